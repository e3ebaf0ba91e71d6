"""How fast, how cheaply and how punctually frames come."""

import os
import statistics
import subprocess
from collections.abc import Iterator

from bench import BUILT, Figure, Run, build_camera, capture, hdmi, number, on_one_cpu, program, side_by_side


def uhd() -> Iterator[Figure]:
    with Run("-p", hdmi("3840x2160p60")) as run:
        before = run.cpu_seconds()
        lost, taken, _ = capture(run, 1, 30 * 60)
        share = (run.cpu_seconds() - before) / taken
    yield Figure("2160p60 for 30 s", f"{lost} lost, {share:.0%} of a core", "0 lost, < 25%", not lost and share < 0.25)


def _fast(what: str, target: float) -> Figure:
    with Run("--clock", "fast") as run:
        copies, ours = side_by_side(
            7,
            lambda: 3000 / number(program("frames"), "memcpy", 1920 * 1080 * 2, 3000),
            lambda: 3000 / capture(run, 1, 3000)[1],
        )
    measured = f"{ours:.0f} frames/s, {ours / copies:.0%} of memcpy's {copies:.0f}"
    return Figure(what, measured, f">= {target:.0%}", ours >= target * copies)


def fast() -> Iterator[Figure]:
    with on_one_cpu():
        yield _fast("1080p, fast clock", 0.4)
    yield _fast("the same, unpinned", 0.6)


def eight() -> Iterator[Figure]:
    with Run(*["-p", hdmi("1920x1080p30")] * 8) as run:
        lost, _, late = capture(run, 8, 30 * 30)
    worst = statistics.quantiles(late, n=100)[98]
    yield Figure(
        "8 x 1080p30 for 30 s", f"{lost} lost, 99% within {worst:.2f} ms", "0 lost, 2 ms", not lost and worst <= 2
    )


def copied() -> Iterator[Figure]:
    ways = ("mmap", "userptr", "read")
    with on_one_cpu(), Run("--clock", "fast") as run:
        mapped, *others = side_by_side(7, *(lambda way=way: capture(run, 1, 1000, way)[1] for way in ways))
    for way, taken in zip(ways[1:], others, strict=True):
        measured = f"{taken * 1000:.0f} µs, {taken / mapped:.2f} x MMAP's {mapped * 1000:.0f}"
        yield Figure(f"a 1080p frame by {way}", measured, "<= 2.5 x", taken <= 2.5 * mapped)


def go() -> Iterator[Figure]:
    build_camera(os.environ)
    with Run("-p", hdmi("1920x1080p60")) as run:
        command = ["env", BUILT / "camera", "poller", str(30 * 60), "calm"]
        frames = subprocess.check_output(command, env=run.environment, text=True).splitlines()[1:]
        plain, ours = side_by_side(21, lambda: build_camera(os.environ), lambda: build_camera(run.environment))
    lost = int(frames[-1].split()[0]) + 1 - len(frames)
    yield Figure("1080p60 from Go for 30 s", f"{lost} lost", "0 lost", not lost)
    measured = f"{ours * 1000:.0f} ms, {ours / plain:.2f} x its own {plain * 1000:.0f}"
    yield Figure("go build, warm cache", measured, "<= 2 x", ours <= 2 * plain)
