"""Whether one device's slow work holds up the calls and the frames of another."""

import contextlib
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import av
import numpy as np

from bench import SCRATCH, Figure, Run, hdmi, profile_file, program
from mem2mem import HD, raw_file

_SECONDS = 8


def _camera(name: str, fourcc: str, size: str, picture: str = "bars") -> str:
    formats = [{"fourcc": fourcc, "sizes": [{"size": size, "fps": [30]}]}]
    node = {"type": "capture", "inputs": [{"name": "In", "formats": formats, "picture": picture}]}
    return profile_file(name, {"nodes": {"capture": node}})


def _video() -> str:
    """Write a video that is too long for its frames to be kept, so that every one is decoded."""
    path = Path(SCRATCH.name, "video.mp4")
    noise = np.random.default_rng(0).integers(0, 255, (135, 240, 3), np.uint8).repeat(8, 0).repeat(8, 1)
    with av.open(path, "w") as file:
        stream = file.add_stream("libx264", rate=30, width=1920, height=1080, options={"preset": "ultrafast"})
        for number in range(90):
            file.mux(stream.encode(av.VideoFrame.from_ndarray(np.roll(noise, 4 * number, 1))))
        file.mux(stream.encode())
    return str(path)


@contextlib.contextmanager
def _busy_loops(count: int) -> Iterator[None]:
    loops = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(count)]
    try:
        yield
    finally:
        for loop in loops:
            loop.kill()
            loop.wait()


def _beside(other: str, command: list[object]) -> tuple[float, int]:
    """Return the longest ioctl in ms, and the frames lost at 60 Hz, while another device streams again and again."""
    with Run("-p", hdmi("1920x1080p60"), "-p", other) as run:
        pipes = {"env": run.environment, "stdout": subprocess.PIPE}
        bystander = subprocess.Popen([program("bystander")], stdin=subprocess.PIPE, **pipes)
        bystander.stdout.readline()
        steady = subprocess.Popen([program("frames"), "mmap", "/dev/video0", str(60 * _SECONDS)], **pipes)
        while steady.poll() is None:
            subprocess.run(list(map(str, command)), check=True, **pipes)
        return float(bystander.communicate()[0]), int(steady.communicate()[0].split()[0])


def stalls() -> Iterator[Figure]:
    capture = [program("frames"), "mmap", "/dev/video1"]
    others = {
        "4K starts": (hdmi("3840x2160p60"), [*capture, 6]),
        "a 1080p video": (_camera("video", "YUYV", "1920x1080", _video()), [*capture, 60]),
        "HEVC at 1080p": (_camera("hevc", "HEVC", "1920x1080"), [*capture, 60]),
        "an H.264 encoder": ("codec", [program("jobs"), "/dev/video1", "YU12", HD, "H264", HD, raw_file(), 60]),
    }
    for what, (other, command) in others.items():
        longest, lost = _beside(other, command)
        measured = f"{lost} lost, the longest ioctl {longest:.1f} ms"
        yield Figure(f"beside {what}", measured, "0 lost, < 10 ms", not lost and longest < 10)
        with _busy_loops(2):
            longest, lost = _beside(other, command)
        yield Figure("  and two busy loops", f"{lost} lost, the longest ioctl {longest:.1f} ms", "0 lost", not lost)
