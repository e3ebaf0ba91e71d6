"""`ctl` outside any `run`. Each script has a process table and a /run of its own, so it sees no other test's runs."""

import os
import shlex
import subprocess
import sys

import pytest

import rig
import v4l2_mock
from scarcity import run, with_own_mounts
from shell import COMMAND

# `start NAME [OPTION]...` leaves a run going, with its process in $! and its root in the file NAME.
PRELUDE = f"""
    unset V4L2_MOCK_ROOT LD_PRELOAD
    mount -t tmpfs none /run || exit
    ctl() {{ {COMMAND} ctl "$@"; }}
    start() {{
        name=$1; shift; mkfifo -m 666 $name.fifo
        $AS {COMMAND} run "$@" -- sh -c 'echo "$V4L2_MOCK_ROOT"; exec sleep 1000' $name >$name.fifo &
        head -1 $name.fifo >$name
    }}
"""


@pytest.fixture
def alone(tmp_path):
    def alone(script):
        prefix = [rig.need("unshare")] if os.geteuid() == 0 else with_own_mounts()
        prefix += ["--pid", "--fork", "--kill-child", "--mount-proc"]
        if subprocess.run([*prefix, "true"], capture_output=True).returncode:
            rig.unavailable("this machine allows no namespace of processes")
        environment = os.environ | dict.fromkeys(("TMPDIR", "XDG_RUNTIME_DIR"), str(tmp_path))
        return run(*prefix, "sh", "-c", PRELUDE + script, cwd=tmp_path, env=environment)

    return alone


def test_the_only_run_is_found_whatever_its_tmpdir(alone):
    result = alone("mkdir other; AS='env TMPDIR=other' start a; ctl signal video0 no-lock; ctl wait signal")
    assert (result.returncode, result.stderr) == (0, "") and "signal changes to no-lock" in result.stdout


def test_several_runs_are_listed_with_a_way_to_choose_and_none_is_steered(alone, tmp_path):
    result = alone("""
        start a; start b -p webcam; echo $!; ctl unplug video0 2>told; echo $?
        eval "$(tail -1 told | sed 's/\\.\\.\\./status/')" | head -1
    """)
    pid, status, chosen = result.stdout.splitlines()
    assert (status, chosen) == ("1", "/dev/video0: camera of webcam")
    told = (tmp_path / "told").read_text()
    assert "you have 2 runs" in told and "with hdmi-capture: run -- sh" in told
    assert f"process {pid}, with webcam: run -p webcam -- sh" in told


@pytest.mark.parametrize("victims", ["$!", "$! $(cat /proc/$!/task/$!/children)"], ids=["run", "with its server"])
def test_a_killed_run_is_not_in_the_way(alone, victims):
    result = alone(f"""
        start a -p webcam; start b; read server rest </proc/$!/task/$!/children; kill -9 {victims}
        while grep -qs '^State:.[^Z]' /proc/$server/status; do :; done
        ctl status | head -1
    """)
    assert result.stdout == "/dev/video0: camera of webcam\n"


def test_an_empty_root_takes_ctl_out_of_every_run(alone):
    assert "no server is running" in alone("start a; V4L2_MOCK_ROOT= ctl status").stderr


def test_the_servers_of_a_mock_and_of_a_sweep_are_not_found(alone):
    holder = "import v4l2_mock, time; m = v4l2_mock.Mock(); m.plug('webcam'); print(flush=True); time.sleep(1000)"
    result = alone(f"""
        mkfifo mock sweep
        {sys.executable} -c {shlex.quote(holder)} run >mock &
        {COMMAND} sweep -- sh -c "exec 5</dev/video0; echo >$PWD/sweep; exec sleep 1000" run >/dev/null 2>&1 &
        read line <mock; read line <sweep; ctl status
    """)
    assert result.returncode == 1 and "no server is running" in result.stderr


def test_root_does_not_find_another_users_run(alone):
    if os.geteuid():
        rig.unavailable("only root can become another user")
    drop = f"{rig.need('setpriv')} --reuid=65534 --inh-caps=+dac_read_search --ambient-caps=+dac_read_search"
    result = alone(f"chmod 1777 /run; AS='env TMPDIR=/run {drop}' start a; cat a; ctl status")
    assert result.stdout.startswith("/run/v4l2-mock-") and "no server is running" in result.stderr


def test_a_serve_comes_first_and_the_run_is_told_of(alone):
    with v4l2_mock.Mock() as mock:
        mock.plug("webcam")
        root = mock.environment()["V4L2_MOCK_ROOT"]
        result = alone(f"mkdir /run/v4l2-mock; ln -s {root}/control-* /run/v4l2-mock; start a; ctl status")
    assert result.returncode == 0 and "of webcam" in result.stdout and "hdmi" not in result.stdout
    assert "a `serve` is running" in result.stderr and "V4L2_MOCK_ROOT=/" in result.stderr
