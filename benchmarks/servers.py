"""What a server costs: to start, to steer, to plug into, to keep, and to sweep with."""

import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial

from bench import COMMAND, Figure, Run, number, program, seconds, side_by_side
from v4l2_mock import Mock


def start() -> Iterator[Figure]:
    trio, ours = side_by_side(
        21,
        lambda: seconds(sys.executable, "-c", "import trio"),
        lambda: seconds(COMMAND, "run", "-p", "hdmi-capture", "--", "true"),
    )
    measured = f"{ours * 1000:.0f} ms, {ours / trio:.2f} x importing trio in {trio * 1000:.0f}"
    yield Figure("run -- true", measured, "<= 3 x", ours <= 3 * trio)
    small, large = side_by_side(
        21, *(partial(seconds, COMMAND, "run", "-p", each, "--", "true") for each in ("webcam", "vivid"))
    )
    measured = f"{large * 1000:.0f} ms, {large / small:.2f} x with webcam in {small * 1000:.0f}"
    yield Figure("run -p vivid -- true", measured, "<= 1.5 x", large <= 1.5 * small)


def first() -> Iterator[Figure]:
    def until_a_frame() -> float:
        begun = time.perf_counter()
        command = [COMMAND, "run", "-p", "hdmi-capture", "--", program("frames"), "mmap", "/dev/video0", "1"]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as run:
            assert run.stdout and run.stdout.readline()
            return time.perf_counter() - begun

    trio, ours = side_by_side(21, lambda: seconds(sys.executable, "-c", "import trio"), until_a_frame)
    measured = f"{ours * 1000:.0f} ms, {ours / trio:.2f} x importing trio in {trio * 1000:.0f}"
    yield Figure("run, to the first frame", measured, "<= 2.5 x", ours <= 2.5 * trio)


def ctl() -> Iterator[Figure]:
    """Time an order. It pays for the preload library, as in a script under `run`, and the bare Python does not."""
    with Run() as run:
        python, ours = side_by_side(
            101,
            lambda: seconds(sys.executable, "-c", "pass"),
            lambda: seconds(COMMAND, "ctl", "signal", "video0", "no-link", env=run.environment),
        )
    measured = f"{ours * 1000:.0f} ms, {ours / python:.2f} x Python's start in {python * 1000:.0f}"
    yield Figure("ctl signal", measured, "<= 4 x", ours <= 4 * python)


def plug() -> Iterator[Figure]:
    with Mock() as mock:

        def once() -> float:
            begun = time.perf_counter()
            mock.plug("hdmi-capture")
            mock.reset()
            return (time.perf_counter() - begun) * 1000

        (taken,) = side_by_side(200, once)
    yield Figure("plug and clean-up", f"{taken:.1f} ms", "< 10 ms", taken < 10)


def footprint() -> Iterator[Figure]:
    with Run("-p", "hdmi-capture", "-p", "webcam", "--clock", "fast") as run:

        def work(calls: int, cycles: int) -> tuple[float, int]:
            number(program("calls"), "ioctl", calls, env=run.environment)
            number(program("calls"), "cycles", cycles, "/dev/video1", env=run.environment)
            time.sleep(0.1)
            return run.megabytes(), run.descriptors()

        warm, after = work(10_000, 300), work(1_000_000, 10_000)
        switches = run.wake_ups()
        time.sleep(5)
        wakeups = run.wake_ups() - switches
    yield Figure("idle for 5 s", f"{wakeups} wake-ups", "0", not wakeups)
    yield Figure("memory", f"{after[0]:.0f} MB", "< 100 MB", after[0] < 100)
    growth, leaked = after[0] - warm[0], after[1] - warm[1]
    measured = f"{growth:+.1f} MB, {leaked:+} descriptors"
    yield Figure("10^6 calls, 10^4 cycles", measured, "flat", growth < 2 and not leaked)


def scale() -> Iterator[Figure]:
    """Plug the nodes, add the rules, open the handles, and list every control of every node."""
    client = "import os, subprocess, sys\nheld = [os.open('/dev/video0', 2) for _ in range(int(sys.argv[1]) * 10)]\n"
    client += "for node in range(int(sys.argv[1])): subprocess.run(['v4l2-ctl', '-d', str(node), '-l'], check=True)"

    def once(size: int) -> float:
        small = {"type": "capture", "inputs": [{"name": "In", "formats": [{"fourcc": "GREY", "sizes": ["64x64"]}]}]}
        controls = {f"c{at}": {"id": 0x981000 + at} for at in range(size * 10)}
        nodes = {f"n{at}": small | ({} if at else {"controls": controls}) for at in range(size)}
        begun = time.perf_counter()
        mock.plug({"nodes": nodes})
        mock.inject(*(f"QUERYCAP:node=n{at}:error=EIO:when=99" for at in range(size)))
        mock.run([sys.executable, "-S", "-c", client, str(size)], capture_output=True, check=True)
        mock.reset()
        return time.perf_counter() - begun

    with Mock() as mock:
        usual, large = side_by_side(7, lambda: once(5), lambda: once(50))
    yield Figure(
        "10 x nodes, handles, controls, rules", f"{large / usual:.1f} x the time", "<= 10 x", large <= 10 * usual
    )
