"""The time that a sweep takes, and how soon it tells of a bug."""

import subprocess
import time
from collections.abc import Iterator
from statistics import median

from bench import BUILT, COMMAND, HERE, SCRATCH, Figure, seconds

SNAPSHOTS = BUILT / "snapshots"
MISTAKES = ("ignores-error-flag", "believes-stride", "believes-size", "divides-by-interval", "believes-order")
PLAIN = (COMMAND, "sweep", "--clock", "fast")


def sweep() -> Iterator[Figure]:
    """Time sweeps of the tests' careful program, which gets through most faults, so that most runs are judged."""
    BUILT.mkdir(parents=True, exist_ok=True)
    subprocess.run(["cc", "-O2", "-o", SNAPSHOTS, HERE.parent / "tests/programs/snapshots.c"], check=True)
    folder = "out$V4L2_MOCK_JOB"
    verifier = ("--strict", "--verify", f"v4l2-mock frames {folder}")
    command = ("sh", "-c", f'rm -rf {folder}; mkdir {folder}; exec "$0" {folder}', str(SNAPSHOTS))
    verified = {}
    for profile in ("webcam", "hdmi-capture"):
        verified[profile] = taken = _seconds(*PLAIN, "-p", profile, *verifier, "--", *command)
        yield Figure(f"a verified sweep on {profile}", f"{taken:.0f} s", "< 60 s", taken < 60)
    taken = _seconds(*PLAIN, "-p", "webcam", "--", SNAPSHOTS, "out")
    yield Figure("a plain sweep, whose runs take turns", f"{taken:.0f} s", "< 60 s", taken < 60)
    firsts = [_first_finding(mistake) for mistake in MISTAKES]
    share = median(firsts) / verified["webcam"]
    measured = f"{median(firsts):.1f} s ({min(firsts):.1f} to {max(firsts):.1f}): {share:.0%} of the verified"
    yield Figure("a plain sweep's first finding", measured, "<= 20%", share <= 0.2)


def _seconds(*arguments: object) -> float:
    return seconds(*arguments, cwd=SCRATCH.name, stderr=subprocess.DEVNULL)


def _first_finding(mistake: str) -> float:
    command, start = [*PLAIN, "-p", "webcam", "--", SNAPSHOTS, "out", mistake], time.monotonic()
    with subprocess.Popen(command, cwd=SCRATCH.name, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as sweeping:
        assert sweeping.stderr
        next(line for line in sweeping.stderr if line.startswith((b"wrong", b"crash")))
        taken = time.monotonic() - start
        sweeping.terminate()
    return taken
