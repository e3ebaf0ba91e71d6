"""A program that cannot have the door that it needs runs as it is, and is told why."""

import errno
import os
import platform
import shutil
import subprocess
import sys

import pytest

import rig
from go_camera import CAPTURED, NO_CAMERA, ONE_FRAME, run
from shell import COMMAND, PROGRAMS, cli


def complaint(program, reason):
    return f"v4l2-mock: {program} bypasses libc, and will see no emulated device: {reason}\n"


@pytest.mark.parametrize("program", ["camera", "cgo_camera"])
@pytest.mark.parametrize("starter", [[], ["env"]], ids=["run", "descendant"])
@pytest.mark.parametrize("obstacle", ["denied", "debugger"])
def test_where_it_cannot_be_caught_it_runs_and_one_line_says_why(request, without, program, starter, obstacle):
    program = request.getfixturevalue(program)
    wrapper, reason = {
        "denied": ([without, "traps"], "this machine refuses the seccomp filter that catches system calls"),
        "debugger": ([rig.need("strace"), "-f", "-o", os.devnull], "system calls are not caught under a debugger"),
    }[obstacle]
    command = [*wrapper, COMMAND, "run", "-p", "webcam", "--", *starter, program, *ONE_FRAME]
    result = subprocess.run(command, capture_output=True, text=True)
    said, its_own = result.stderr.splitlines(keepends=True)
    assert (result.returncode, said) == (3, complaint(program, reason))
    assert its_own.startswith("camera: ")


def test_gdb_still_stops_a_static_program_at_a_breakpoint(camera):
    steps = ["-ex", "break main.findCamera", "-ex", "run"]
    result = run(rig.need("gdb"), "-q", "-batch", *steps, "--args", camera, *ONE_FRAME)
    assert "Breakpoint 1, main.findCamera" in result.stdout and "under a debugger" in result.stderr


def test_a_debugger_that_is_written_in_go_passes_no_filter_on(seccomp_filter, camera, tmp_path):
    delve = shutil.copy(camera, tmp_path / "dlv")
    asked = "grep Seccomp_filters /proc/self/status"
    assert run(delve, "start", *asked.split()).stdout == run(*asked.split()).stdout


def test_intercept_preload_catches_nothing(camera, cgo_camera):
    result = run(camera, *ONE_FRAME, options=["--intercept", "preload"])
    assert result.stderr == complaint(camera, "--intercept is preload") + NO_CAMERA
    result = run("env", "-i", cgo_camera, *ONE_FRAME, env=os.environ | {"V4L2_MOCK_INTERCEPT": "preload"})
    assert result.returncode == 3 and "v4l2-mock" not in result.stderr


def test_a_libc_program_that_is_refused_the_filter_keeps_the_library(without):
    command = [without, "traps", COMMAND, "run", "--intercept", "syscalls", "--", "sh", "-c", "ls /dev/video*"]
    result = subprocess.run(command, capture_output=True, text=True)
    (said,) = result.stderr.splitlines()
    assert result.stdout == "/dev/video0\n" and "sh will see the emulated devices only through libc" in said


def test_a_wrong_choice_in_the_variable_is_named(v4l2_mock):
    environment = os.environ | {"V4L2_MOCK_INTERCEPT": "ptrace"}
    assert [cli(name, "--", "true", env=environment, check=False).returncode for name in ("run", "sweep")] == [125, 2]
    with pytest.raises(ValueError, match="V4L2_MOCK_INTERCEPT is 'ptrace'"):
        v4l2_mock.run(["true"], env=environment)


def test_a_debugger_or_a_privileged_program_under_an_inherited_filter_is_told_what_it_loses(
    seccomp_filter, camera, tmp_path
):
    result = run(camera, "start", rig.need("strace"), "-o", os.devnull, camera, *ONE_FRAME)
    assert result.stdout == CAPTURED and "where a debugger may not find it" in result.stderr
    if os.geteuid():
        rig.unavailable("only root can give a file to another user")
    os.chown(privileged := shutil.copy(camera, tmp_path), 65534, -1)
    os.chmod(privileged, 0o4755)
    assert "gets no privileges" in run(camera, "start", privileged, *ONE_FRAME).stderr


def test_pytest_in_process_says_that_it_needs_the_library(tmp_path):
    (tmp_path / "pytest.ini").write_text("[pytest]\nv4l2_mock_in_process = true\n")
    result = run(sys.executable, "-m", "pytest", options=["--intercept", "syscalls"], cwd=tmp_path)
    assert result.returncode == pytest.ExitCode.USAGE_ERROR and "needs the preload library" in result.stderr


def test_doctor_and_sweep_say_when_it_is_denied(without, camera):
    denied = [without, "traps", COMMAND]
    report = subprocess.check_output([*denied, "doctor"], text=True)
    assert "run (preload library):   works" in report and "run (system calls):      no: " in report
    refused = subprocess.run([*denied, "sweep", "--", camera], capture_output=True, text=True)
    assert refused.returncode == 2 and "refuses the seccomp filter" in refused.stderr


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the program is for x86")
def test_a_32_bit_program_is_told_the_truth_by_every_starter(v4l2_mock, camera, tmp_path):
    program = rig.compile_32_bit(PROGRAMS / "narrow.c", tmp_path)
    truth = f"v4l2-mock: {program} cannot be given the emulated devices: it is a 32-bit program, and no door supports"
    for starter in ([], ["env"], [camera, "start"]):
        for door in ("auto", "syscalls"):
            assert run(*starter, program, options=["--intercept", door]).stderr.startswith(truth)
    with pytest.warns(UserWarning, match="32-bit"):
        try:
            assert v4l2_mock.run([program]).returncode == errno.ENOENT
        except OSError:
            rig.unavailable("this kernel runs no 32-bit program")
