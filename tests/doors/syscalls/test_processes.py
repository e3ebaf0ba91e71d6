"""A program whose system calls are caught is still a process like any other."""

import os
import pty
import shutil
import signal
import subprocess
from pathlib import Path

import rig
from go_camera import NO_CAMERA, ONE_FRAME, run
from shell import COMMAND, children, eventually, state_of


def test_it_exits_and_dies_as_itself(each_trap, camera):
    assert run(camera, "start", "false").returncode == 3
    # The child outlasts it, or its exit could come before the signal's handler has run.
    script = "kill -TERM $PPID; while kill -0 $PPID; do :; done"
    assert run(camera, "start", "sh", "-c", script).returncode == -signal.SIGTERM


def test_ctrl_z_fg_and_ctrl_c_reach_a_program_that_is_blocked_in_a_call(camera):
    terminal, its_end = pty.openpty()
    capture = f"{COMMAND} run -p webcam --fault DQBUF:when=2:hang -- {camera} blocking 2 calm"
    script = f"set -m; {capture}; echo stopped $?; read line; fg >/dev/null"
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), its_end)
    process = subprocess.Popen([rig.need("setsid"), "--ctty", "bash", "-c", script], **streams)
    os.close(its_end)

    with open(terminal, "r+b", buffering=0) as screen:
        assert [screen.readline(), screen.readline()] == [b"/dev/video0 v4l2-mock webcam\r\n", b"0 0\r\n"]
        (program,) = [pid for pid in children(os.tcgetpgrp(terminal)) if name_of(pid) == "camera"]
        screen.write(b"\x1a")
        eventually(lambda: screen.readline().endswith(b"stopped 148\r\n"))  # the echo of ^Z may come before it
        eventually(lambda: state_of(program) == "T")
        screen.write(b"\n")
        eventually(lambda: state_of(program) == "S")
        screen.write(b"\x03")
        assert process.wait() in (-signal.SIGINT, 128 + signal.SIGINT)


def name_of(pid):
    return Path(f"/proc/{pid}/comm").read_text().strip()


def test_a_program_that_outlives_run_keeps_its_files_and_starts_others(each_trap, camera, tmp_path):
    """The shell waits until `run` has gone. Its Go child must then start, under any filter of its Go parent."""
    os.mkfifo(tmp_path / "go-on")
    later = f"read line <go-on; {camera} start cat /etc/passwd; {camera} blocking 1"
    script = f"{camera} start sh -c 'touch started; {later}' >output 2>&1 & until test -e started; do :; done"
    assert run("sh", "-c", script, cwd=tmp_path).returncode == 0
    (tmp_path / "go-on").write_text("\n")
    expected = Path("/etc/passwd").read_text() + NO_CAMERA + "camera: exit status 3\n"
    eventually(lambda: (tmp_path / "output").read_text() == expected)


def test_a_static_program_runs_in_an_empty_root_under_the_filter(seccomp_filter, camera, tmp_path):
    if os.geteuid():
        rig.unavailable("only root can change its root")
    shutil.copy(camera, tmp_path)
    result = run(camera, "start", rig.need("chroot"), tmp_path, "/camera", "start", "/camera", *ONE_FRAME)
    assert result.stderr.startswith(NO_CAMERA)
