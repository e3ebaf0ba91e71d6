"""The frame worker as a process: while it is held up, when it dies, and when its server ends."""

import contextlib
import os
import select
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from client import Node
from doorless import capture
from shell import COMMAND, children, eventually, has_ended, state_of
from v4l2_mock.abi import v4l2

GREY = {"formats": [{"fourcc": "GREY", "sizes": [{"size": "640x480", "fps": [30]}]}]}
SIZE = 640 * 480


@pytest.fixture
def server(v4l2_mock):
    return v4l2_mock._server.pid


def worker_of(server):
    (worker,) = children(server)
    return worker


@contextlib.contextmanager
def stopped(pid):
    os.kill(pid, signal.SIGSTOP)
    try:
        eventually(lambda: all(state_of(thread) == "T" for thread in os.listdir(f"/proc/{pid}/task")))
        yield
    finally:
        os.kill(pid, signal.SIGCONT)


def streaming_without_buffers():
    """Return a node that streams, with no buffer queued, so that the worker has nothing to do."""
    video = Node(flags=os.O_RDWR | os.O_NONBLOCK)
    video.allocate()
    video.call("STREAMON", value=video.type)
    return video


def test_only_a_call_that_needs_the_bytes_waits_for_the_worker(v4l2_mock, server):
    v4l2_mock.set_clock("fast")
    v4l2_mock.plug(capture(GREY)), v4l2_mock.plug("hdmi-capture")
    video, other = streaming_without_buffers(), Node("/dev/video1")
    other.allocate()
    with ThreadPoolExecutor() as threads:
        with stopped(worker_of(server)):
            video.buffer("QBUF")
            assert video.poll() == select.POLLIN
            frame, start = threads.submit(video.buffer, "DQBUF"), threads.submit(other.call, "STREAMON", value=1)
            for _ in range(200):
                assert video.format().width == 640 and other.timings().width == 1920
            assert not frame.done() and not start.done()
        assert frame.result().bytesused == SIZE and start.result()


def test_nothing_is_written_to_a_buffer_after_streamoff(v4l2_mock, server):
    v4l2_mock.set_clock("fast")
    v4l2_mock.plug(capture(GREY))
    video = streaming_without_buffers()
    memory = video.map(0)
    with stopped(worker_of(server)):
        video.buffer("QBUF")
        assert video.poll() == select.POLLIN
        video.stop()
        memory[:] = b"m" * SIZE
    video.call("STREAMON", value=video.type)  # which the worker comes to after all that it was given before
    assert memory[:] == b"m" * SIZE


def test_a_server_that_is_held_up_loses_no_frame(v4l2_mock, server):
    v4l2_mock.plug(capture(GREY))
    video = Node().start(16)
    numbers = [video.frame().sequence]
    with stopped(server):
        time.sleep(25 / 30)
    numbers += (video.frame().sequence for _ in range(39))
    assert numbers == list(range(40))


def test_a_worker_that_dies_fails_its_streams_and_is_replaced():
    script = """
import os, signal
from client import Node
from shell import children
video = Node().start()
video.frame()
server = children(os.getppid())[0]
os.kill(*children(server), signal.SIGKILL)
try:
    while True:
        video.frame()
except OSError as error:
    print(error.strerror)
video.stop()
print(video.start().frame().sequence)
"""
    result = run_python(script)
    assert result.stdout.splitlines() == ["Input/output error", "0"] and result.returncode == 125
    assert "the process that makes the frames has died" in result.stderr and "Traceback" not in result.stderr


def run_python(script):
    command = [COMMAND, "run", "-p", "webcam", "--", sys.executable, "-c", script]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
    return subprocess.run(command, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("ending", ["pass", "os.kill(server, 9)"])
def test_the_worker_ends_with_its_server(ending):
    script = f"""
import os
from client import Node
from shell import children
Node().start().frame()
server = children(os.getppid())[0]
print(*children(server), flush=True)
{ending}
"""
    worker = int(run_python(script).stdout)
    eventually(lambda: has_ended(worker))


def test_a_stream_loads_neither_numpy_nor_trio_into_the_server_of_a_run():
    script = f"""
import os, pathlib, subprocess
from client import Node
from shell import children
video = Node().start()
video.frame()
server = children(os.getppid())[0]
libraries = pathlib.Path(f"/proc/{{server}}/maps").read_text()
print("numpy" in libraries, "_ssl" in libraries)
subprocess.run([{COMMAND!r}, "ctl", "unplug", "video0"], check=True)
print(video.error("QUERYCAP"))
"""
    assert run_python(script).stdout.split() == ["False", "False", "ENODEV"]


def test_saving_to_a_pipe_that_nobody_reads_holds_up_no_other_device(v4l2_mock, tmp_path):
    os.mkfifo(pipe := tmp_path / "frames")
    v4l2_mock.set_clock("fast")
    v4l2_mock.plug({"nodes": {"out": {"type": "output", "outputs": [{"name": "Out", "save": str(pipe), **GREY}]}}})
    v4l2_mock.plug("webcam")
    output = Node(type=v4l2.BUF_TYPE_VIDEO_OUTPUT)
    os.write(output.fd, b"s" * SIZE)
    camera = Node("/dev/video1").start()
    assert [camera.frame().sequence for _ in range(5)] == list(range(5))
    with pipe.open("rb") as saved:
        assert saved.read(SIZE) == b"s" * SIZE
