"""What becomes of the programs that a test has started, and of those that they have started."""

import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import v4l2_mock as package
from client import Node
from shell import cli, eventually, has_ended

SLEEPER = "sh -c 'echo $$; exec sleep 1000'"
RENAMED = "perl -e '$0 = q(x) x 100000; $| = 1; print qq($$\\n); sleep 1000'"  # which overwrites its variables
# Each prints the number of a process that lives on.
ESCAPES = {
    "child": f"{SLEEPER}; true",
    "orphan": f"{SLEEPER} &",
    "setsid": f"setsid -f {SLEEPER}",
    "no-environment": f"env -i setsid -f env -i {SLEEPER}",
    "no-devices": f"V4L2_MOCK_ROOT= setsid -f {SLEEPER}",
    "no-library": f"V4L2_MOCK_ROOT= LD_PRELOAD= setsid {SLEEPER}; true",
    "renamed": f"{RENAMED}; true",
}
escapes = pytest.mark.parametrize("script", ESCAPES.values(), ids=ESCAPES)


def descendant(mock, script):
    with mock.popen(script, shell=True, stdout=subprocess.PIPE).stdout as output:
        return int(output.readline())


@pytest.fixture
def bystander():
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        yield process


@escapes
def test_reset_kills_descendants_and_nothing_else(v4l2_mock, bystander, script):
    pid = descendant(v4l2_mock, script)
    v4l2_mock.reset()
    assert has_ended(pid) and bystander.communicate(b"alive")[0] == b"alive"


def test_close_kills_descendants_and_not_another_mocks(v4l2_mock):
    others = descendant(v4l2_mock, ESCAPES["no-environment"])
    with package.Mock() as mock:
        pid = descendant(mock, ESCAPES["no-environment"])
    assert has_ended(pid) and not has_ended(others)


@escapes
def test_a_run_that_times_out_kills_its_own_descendants_alone(v4l2_mock, tmp_path, script):
    others, output = descendant(v4l2_mock, script), tmp_path / "pid"
    output.touch()
    for timeout in (0.2, 2, 20):  # until the descendant has had time to start
        with output.open("w") as file, pytest.raises(subprocess.TimeoutExpired):
            v4l2_mock.run(script, shell=True, stdout=file, stderr=subprocess.PIPE, timeout=timeout)
        if output.read_text():
            break
    assert has_ended(int(output.read_text())) and not has_ended(others)


def test_a_run_that_ends_leaves_its_daemon_until_the_reset(v4l2_mock):
    pid = int(v4l2_mock.run("sleep 1000 >/dev/null & echo $!", shell=True, stdout=subprocess.PIPE).stdout)
    assert not has_ended(pid)
    v4l2_mock.reset()
    assert has_ended(pid)


def test_programs_that_keep_starting_others_are_all_killed(v4l2_mock):
    for _ in range(20):
        script = "echo; while :; do (env -i setsid -f sleep 1000); done"
        with v4l2_mock.popen(script, shell=True, stdout=subprocess.PIPE).stdout as output:
            output.readline()
            v4l2_mock.reset()
            os.set_blocking(output.fileno(), False)
            assert os.read(output.fileno(), 1) == b""  # nobody holds the pipe


def test_a_child_that_is_born_just_before_the_kill_is_killed_too(v4l2_mock, monkeypatch):
    """SIGSTOP lets a fork that has begun finish. Here it does nothing at all, which makes that moment certain."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    program = v4l2_mock.popen(f"read line; {SLEEPER}; true", shell=True, **pipes)
    children, kill = [], os.kill

    def fork_before_dying(pid, number):
        if (pid, number) == (program.pid, signal.SIGKILL) and not children:
            program.stdin.write(b"\n")
            children.append(int(program.stdout.readline()))
        if number != signal.SIGSTOP:
            kill(pid, number)

    with program, monkeypatch.context() as patch:
        patch.setattr(os, "kill", fork_before_dying)
        v4l2_mock.reset()
    assert has_ended(children[0])


def test_reset_waits_for_an_orphan_that_is_ending_by_itself(v4l2_mock):
    slow_to_end = """if True:
        import mmap, os
        if not os.fork():
            mappings = [mmap.mmap(-1, 1) for _ in range(20000)]
            print(os.getpid(), flush=True)
            os._exit(0)
    """
    program = v4l2_mock.popen([sys.executable, "-c", slow_to_end], stdout=subprocess.PIPE)
    program.wait()
    with program.stdout as output:
        pid = int(output.readline())
    with contextlib.suppress(OSError):
        while Path(f"/proc/{pid}/environ").read_bytes():  # its variables go first, and its descriptors much later
            pass
    v4l2_mock.reset()
    assert has_ended(pid)


def test_a_program_is_a_direct_child_in_the_tests_own_group(v4l2_mock):
    program = v4l2_mock.popen(["sh", "-c", "echo $$ $PPID; exec sleep 1000"], stdout=subprocess.PIPE)
    with program.stdout as output:
        assert [int(word) for word in output.readline().split()] == [program.pid, os.getpid()]
    assert os.getpgid(program.pid) == os.getpgrp()
    v4l2_mock.reset()
    assert program.returncode == -signal.SIGKILL


@pytest.mark.parametrize("inherited", [False, True], ids=["environment", "in-process"])
def test_a_program_started_another_way_lives_on_and_reaches_nothing(v4l2_mock, inherited):
    v4l2_mock.plug("webcam")
    first = "exec 3</dev/video0; cd /sys/class/video4linux; echo; read line"
    opens = "true <../../../dev/video0; ls /dev/video0; head -c1 /dev/video0"
    later = f"{opens}; head -c1 <&3; v4l2-mock ctl unplug video0; echo alive"
    environment = None if inherited else v4l2_mock.environment()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(f"{first}; {later}", shell=True, env=environment, **pipes) as survivor:
        survivor.stdout.readline()
        v4l2_mock.reset()
        webcam = v4l2_mock.plug("webcam")
        assert survivor.communicate(b"\n")[0] == b"alive\n"
    assert v4l2_mock.calls() == [] and webcam.status()["plugged"]


def test_an_open_that_began_before_a_reset_gets_no_later_device(v4l2_mock):
    v4l2_mock.plug("webcam")
    v4l2_mock.inject("open:hang")
    with subprocess.Popen(["sh", "-c", "true </dev/video0"]) as survivor:
        eventually(lambda: v4l2_mock.status()["rules"][0]["fired"])
        v4l2_mock.reset()
        v4l2_mock.plug("webcam")
    assert survivor.returncode != 0 and v4l2_mock.calls() == []


def test_the_test_itself_and_a_kept_environment_follow_a_reset(v4l2_mock):
    environment = v4l2_mock.environment()
    v4l2_mock.reset()
    v4l2_mock.plug("webcam")
    assert Node().error("QUERYCAP") is None
    assert subprocess.run(["test", "-c", "/dev/video0"], env=environment).returncode == 0


def test_a_temporary_folder_that_ld_preload_cannot_name_does_no_harm(tmp_path, monkeypatch):
    (folder := tmp_path / "a b:c").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    with package.Mock() as mock:
        mock.plug("webcam")
        assert mock.run(["test", "-c", "/dev/video0"]).returncode == 0


def test_sweep_leaves_no_descendant_of_any_run(tmp_path):
    script = "true </dev/video0; setsid env -i sleep 1000 & echo $! >>pids"
    cli("sweep", "-j", "1", "-p", "webcam", "--", "bash", "-c", script, cwd=tmp_path)
    pids = (tmp_path / "pids").read_text().split()
    assert len(pids) > 2 and all(map(has_ended, pids))
