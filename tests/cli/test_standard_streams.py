"""No command loses its text in silence, or with a traceback."""

import fcntl
import json
import os
import subprocess
import termios

import pytest

from scarcity import run, with_own_mounts, with_size_limit
from shell import CHECKOUT, COMMAND, cli, eventually

FAILED = "v4l2-mock: cannot write to standard output: "
PRINTING = (
    *("--help", "--version", "ctl status --help", "profiles", "profiles webcam", "check webcam", "schema", "doctor"),
    *("import tests/release/stored/dump.txt", "clone /dev/video0", "ctl status", "ctl status --json"),
)


@pytest.fixture
def full():
    with open("/dev/full", "w") as file:
        yield file


@pytest.mark.parametrize("line", PRINTING)
def test_every_command_tells_of_a_full_standard_output(full, line):
    devices = (COMMAND, "run", "--") if line.startswith(("clone", "ctl")) else ()
    result = run(*devices, COMMAND, *line.split(), stdout=full, cwd=CHECKOUT)
    assert result.returncode == 1 and result.stderr.endswith(f"{FAILED}No space left on device\n")
    assert all(each.startswith("v4l2-mock: ") for each in result.stderr.splitlines())


def test_the_help_of_run_fails_as_run_does(full):
    result = run(COMMAND, "run", "--help", stdout=full)
    assert (result.returncode, result.stderr) == (125, f"{FAILED}No space left on device\n")


def test_completions_tell_of_a_full_standard_output(full):
    result = run(COMMAND, stdout=full, env=os.environ | {"_V4L2_MOCK_COMPLETE": "zsh_source"})
    assert (result.returncode, result.stderr) == (1, f"{FAILED}No space left on device\n")


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_write_that_is_cut_short_is_a_failure(tmp_path, unbuffered):
    with open(tmp_path / "schema", "w") as file:
        environment = os.environ | {"PYTHONUNBUFFERED": unbuffered}
        result = run(*with_size_limit(100), COMMAND, "schema", stdout=file, env=environment)
    assert (result.returncode, result.stderr) == (1, f"{FAILED}File too large\n")


def test_a_disk_that_fills_is_a_failure(tmp_path):
    script = 'mount -t tmpfs -o size=4k tmpfs "$0" && "$1" schema >"$0/schema"'
    result = run(*with_own_mounts(), "sh", "-c", script, tmp_path, COMMAND)
    assert (result.returncode, result.stderr) == (1, f"{FAILED}No space left on device\n")


def test_a_closed_pipe_is_a_failure():
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe:
        result = run(COMMAND, "--version", stdout=pipe)
    assert (result.returncode, result.stderr) == (1, f"{FAILED}Broken pipe\n")


def test_a_non_blocking_pipe_that_fills_is_waited_for():
    reader, writer = os.pipe()
    size = fcntl.fcntl(writer, fcntl.F_SETPIPE_SZ, 4096)
    os.set_blocking(writer, False)
    with subprocess.Popen([COMMAND, "schema"], stdout=writer) as schema, open(reader) as pipe:
        os.close(writer)
        eventually(lambda: memoryview(fcntl.ioctl(reader, termios.FIONREAD, bytes(4))).cast("i")[0] == size)
        assert "$schema" in json.load(pipe)
    assert schema.returncode == 0


def test_a_full_standard_error_keeps_a_failures_status(full):
    assert run(COMMAND, "check", "missing.yaml", stderr=full).returncode == 2


def test_a_full_standard_error_fails_a_command_once_its_work_is_done(full):
    result = run(COMMAND, "sweep", "-j", "1", "sh", "-c", "true </dev/video0", stderr=full)
    assert result.returncode == 1 and "0 with findings" in result.stdout


def test_a_device_that_cannot_be_cloned_now_is_not_bad_input():
    result = cli("run", "--fault", "open:error=EBUSY", "--", COMMAND, "clone", "/dev/video0", check=False)
    assert (result.returncode, result.stderr) == (1, "v4l2-mock: cannot clone /dev/video0: Device or resource busy\n")
