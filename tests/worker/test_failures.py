"""Nothing reports success once the frame worker has failed, however well the program took it."""

import os
import signal
import sys

import pytest

from scarcity import run
from shell import CHECKOUT, COMMAND, children, cli, eventually, has_ended
from v4l2_mock import Mock

READ = ["dd", "if=/dev/video0", "of=/dev/null", "count=1", "status=none"]
KILLED = "the process that makes the frames has died of signal 9 (Killed)"
# A program that has had a frame, and finds the worker among its parent's grandchildren.
WITH_WORKER = """
import os, resource, signal
from client import Node
from shell import children, eventually, has_ended
video = Node().start()
video.frame()
video.stop()
server = children(os.getppid())[0]
(worker,) = children(server)
"""


def python(script):
    return ["-p", "webcam", "env", f"PYTHONPATH={CHECKOUT / 'tests'}", sys.executable, "-c", WITH_WORKER + script]


@pytest.mark.parametrize(("own_status", "status"), [(0, 125), (7, 7)])
def test_a_run_fails_even_if_the_worker_dies_at_the_last_moment(own_status, status):
    result = cli("run", *python(f"os.kill(worker, 9); os._exit({own_status})"), check=False)
    assert result.returncode == status and KILLED in result.stderr


def test_a_run_fails_if_the_worker_runs_out_of_memory():
    script = """
resource.prlimit(worker, resource.RLIMIT_AS, (0, 0))
video.allocate(0)
try:
    video.start(32).frame()
except OSError:
    pass
"""
    result = cli("run", *python(script), check=False)
    assert result.returncode == 125 and "lacks memory" in result.stderr


def test_a_worker_that_is_only_stopped_is_ended_in_good_order():
    assert cli("run", *python("os.kill(worker, signal.SIGSTOP)")).stderr == ""


def test_signals_that_the_caller_ignores_do_not_change_the_workers_end():
    result = run("bash", "-c", 'trap "" CHLD VTALRM; exec "$@"', "bash", COMMAND, "run", *python(""))
    assert (result.returncode, result.stderr) == (0, "")


def test_a_sweep_gives_no_verdict_on_a_run_whose_worker_died():
    result = cli(
        "sweep",
        "-j1",
        "--timeout",
        60,
        *python("os.kill(worker, 9); eventually(lambda: has_ended(worker))"),
        check=False,
    )
    assert (result.returncode, result.stdout) == (2, "") and f"cannot go on, since {KILLED}" in result.stderr


def kill_worker(mock):
    mock.plug("webcam")
    mock.run(READ, check=True)
    (worker,) = children(mock._server.pid)
    os.kill(worker, signal.SIGKILL)
    eventually(lambda: has_ended(worker))


def test_a_mock_raises_until_it_has_been_reset(v4l2_mock):
    kill_worker(v4l2_mock)
    for action in (lambda: v4l2_mock.run(["true"]), v4l2_mock.reset):
        with pytest.raises(RuntimeError, match="died of signal 9"):
            action()
    v4l2_mock.plug("webcam")
    v4l2_mock.run(READ, check=True)


def test_a_mock_raises_as_it_closes_and_closes_all_the_same():
    with pytest.raises(RuntimeError, match="died of signal 9"), Mock() as mock:
        kill_worker(mock)
    assert not mock._server.alive


def test_a_mock_raises_if_frames_could_not_be_saved():
    output = {"name": "Out", "save": "/dev/full", "formats": [{"fourcc": "GREY", "sizes": ["16x16"]}]}
    with pytest.raises(RuntimeError, match="could not be saved"), Mock(clock="fast") as mock:
        mock.plug({"nodes": {"out": {"type": "output", "outputs": [output]}}})
        mock.run(["dd", "if=/dev/zero", "of=/dev/video0", "bs=256", "count=20"])
