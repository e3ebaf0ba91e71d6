"""run.py [NAME]...: measure the figures of docs/performance.md. The exit status is 1 if one misses its target."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bench import (
    BUILT,
    COMMAND,
    HERE,
    Figure,
    Run,
    build_camera,
    number,
    on_one_cpu,
    program,
    seconds,
    side_by_side,
    stolen_seconds,
)
from v4l2_mock import Mock

SCRATCH = tempfile.TemporaryDirectory()


def profile_file(name: str, profile: dict[str, Any]) -> str:
    (path := Path(SCRATCH.name, f"{name}.yaml")).write_text(json.dumps({"version": 1} | profile))
    return str(path)


def hdmi(timings: str) -> str:
    change = {"inputs": {0: {"dv_timings": {"default": timings, "signal": timings}}}}
    return profile_file(timings, {"extends": "hdmi-capture", "nodes": {"capture": change}})


def capture(run: Run, nodes: int, count: int) -> tuple[int, float, list[float]]:
    """The frames lost, the seconds taken, and each frame's lateness in milliseconds."""
    commands = ([program("frames"), f"/dev/video{node}", str(count)] for node in range(nodes))
    clients = [subprocess.Popen(command, env=run.environment, stdout=subprocess.PIPE) for command in commands]
    outputs = [list(map(float, client.communicate()[0].split())) for client in clients]
    late = [each / 1000 for output in outputs for each in output[2:]]
    return int(sum(output[0] for output in outputs)), outputs[0][1], late


def ioctl() -> Iterator[Figure]:
    calls, umockdev = program("calls"), program("umockdev", "umockdev-1.0")
    with on_one_cpu(), Run() as run:
        bare, ours, theirs = side_by_side(
            9,
            lambda: number(calls, "bare", 20000),
            lambda: number(calls, "ioctl", 20000, env=run.environment),
            lambda: number("umockdev-wrapper", umockdev, calls, "ioctl", 2000),
        )
    yield Figure(
        "G_DV_TIMINGS", f"{ours:.1f} µs, {ours / bare:.2f} x a bare trip of {bare:.1f}", "<= 3 x", ours <= 3 * bare
    )
    yield Figure(
        "against umockdev", f"{theirs / ours:.1f} x faster than its {theirs:.0f} µs", ">= 4 x", theirs >= 4 * ours
    )


def static() -> Iterator[Figure]:
    """env has the library, which starts a static program through the loader."""
    with on_one_cpu(), Run() as run:
        preloaded, trapped, free, caught = side_by_side(
            9,
            lambda: number(program("calls"), "ioctl", 20000, env=run.environment),
            lambda: number("env", program("calls", static=True), "ioctl", 20000, env=run.environment),
            lambda: number(program("calls", static=True), "files", 50000),
            lambda: number("env", program("calls", static=True), "files", 50000, env=run.environment),
        )
    measured = f"{trapped:.1f} µs, {trapped / preloaded:.2f} x the library's {preloaded:.1f}"
    yield Figure("G_DV_TIMINGS, static", measured, "<= 2.5 x", trapped <= 2.5 * preloaded)
    yield Figure("poll and read, static", f"{(caught - free) / 2:.1f} µs more for each", "none", True)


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


def start() -> Iterator[Figure]:
    trio, ours = side_by_side(
        21,
        lambda: seconds(sys.executable, "-c", "import trio"),
        lambda: seconds(COMMAND, "run", "-p", "hdmi-capture", "--", "true"),
    )
    measured = f"{ours * 1000:.0f} ms, {ours / trio:.2f} x importing trio in {trio * 1000:.0f}"
    yield Figure("run -- true", measured, "<= 3 x", ours <= 3 * trio)


def uhd() -> Iterator[Figure]:
    with Run("-p", hdmi("3840x2160p60")) as run:
        before = run.cpu_seconds()
        lost, taken, _ = capture(run, 1, 30 * 60)
        share = (run.cpu_seconds() - before) / taken
    yield Figure("2160p60 for 30 s", f"{lost} lost, {share:.0%} of a core", "0 lost, < 25%", not lost and share < 0.25)


def _fast(what: str) -> Figure:
    with Run("--clock", "fast") as run:
        copies, ours = side_by_side(
            7,
            lambda: 3000 / number(program("frames"), "memcpy", 1920 * 1080 * 2, 3000),
            lambda: 3000 / capture(run, 1, 3000)[1],
        )
    measured = f"{ours:.0f} frames/s, {ours / copies:.0%} of memcpy's {copies:.0f}"
    return Figure(what, measured, ">= 40%", ours >= 0.4 * copies)


def fast() -> Iterator[Figure]:
    with on_one_cpu():
        yield _fast("1080p, fast clock")
    yield _fast("the same, unpinned")._replace(target="none", met=True)


def eight() -> Iterator[Figure]:
    with Run(*["-p", hdmi("1920x1080p30")] * 8) as run:
        lost, _, late = capture(run, 8, 30 * 30)
    worst = statistics.quantiles(late, n=100)[98]
    yield Figure(
        "8 x 1080p30 for 30 s", f"{lost} lost, 99% within {worst:.2f} ms", "0 lost, 2 ms", not lost and worst <= 2
    )


def plug() -> Iterator[Figure]:
    with Mock() as mock:

        def once() -> float:
            begun = time.perf_counter()
            mock.plug("hdmi-capture")
            mock.reset()
            return (time.perf_counter() - begun) * 1000

        (taken,) = side_by_side(200, once)
    yield Figure("plug and clean-up", f"{taken:.1f} ms", "< 10 ms", taken < 10)


def bystanders() -> Iterator[Figure]:
    with on_one_cpu(), Run() as run:
        loads = {
            "find /usr": lambda env: seconds("find", "/usr", env=env),
            "poll and read": lambda env: number(program("calls"), "files", 1_000_000, env=env),
        }
        for what, load in loads.items():
            plain, ours = side_by_side(15, lambda load=load: load(None), lambda load=load: load(run.environment))
            yield Figure(what, f"{ours / plain - 1:+.1%}", "<= +10%", ours <= 1.1 * plain)


def footprint() -> Iterator[Figure]:
    with Run("-p", "hdmi-capture", "-p", "webcam", "--clock", "fast") as run:

        def work(calls: int, cycles: int) -> tuple[float, int]:
            number(program("calls"), "ioctl", calls, env=run.environment)
            number(program("calls"), "cycles", cycles, "/dev/video1", env=run.environment)
            time.sleep(0.1)
            return run.megabytes(), run.descriptors()

        warm, after = work(10_000, 300), work(1_000_000, 10_000)
        switches = run.status("voluntary_ctxt_switches")
        time.sleep(5)
        wakeups = run.status("voluntary_ctxt_switches") - switches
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


def sweep() -> Iterator[Figure]:
    """The tests' careful program, which gets through most faults, so that most of its runs are verified."""
    snapshots, folder = BUILT / "snapshots", "out$V4L2_MOCK_JOB"
    BUILT.mkdir(parents=True, exist_ok=True)
    subprocess.run(["cc", "-O2", "-o", snapshots, HERE.parent / "tests/programs/snapshots.c"], check=True)
    options = ("--clock", "fast", "--strict", "--verify", f"v4l2-mock frames {folder}")
    command = ("sh", "-c", f'rm -rf {folder}; mkdir {folder}; exec "$0" {folder}', str(snapshots))
    for profile in ("webcam", "hdmi-capture"):
        arguments = (COMMAND, "sweep", "-p", profile, *options, "--", *command)
        taken = seconds(*arguments, cwd=SCRATCH.name, stderr=subprocess.DEVNULL)
        yield Figure(f"a verified sweep on {profile}", f"{taken:.0f} s", "< 60 s", taken < 60)


def main(names: list[str]) -> int:
    every = (ioctl, static, go, start, uhd, fast, eight, plug, bystanders, footprint, scale, sweep)
    benchmarks = {each.__name__: each for each in every}
    if unknown := set(names) - set(benchmarks):
        sys.exit(f"there is no benchmark {unknown.pop()}; choose from {', '.join(benchmarks)}")
    missed = 0
    for name in names or benchmarks:
        before, begun = stolen_seconds(), time.monotonic()
        for figure in benchmarks[name]():
            stolen = (stolen_seconds() - before) / (time.monotonic() - begun)
            verdict = ("ok" if figure.met else "MISSED") + f" (the hypervisor took {stolen:.0%} of a core)" * (
                stolen > 0.02
            )
            print(f"{figure.what:38}{figure.measured:48}{figure.target:16}{verdict}", flush=True)
            missed += not figure.met
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
