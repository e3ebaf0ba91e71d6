"""How long the command line takes."""

import sys
from collections.abc import Iterator

from bench import COMMAND, Figure, Run, seconds, side_by_side


def ctl() -> Iterator[Figure]:
    """The order pays for the preload library, as it does in a script under `run`, and the bare Python does not."""
    with Run() as run:
        python, ours = side_by_side(
            101,
            lambda: seconds(sys.executable, "-c", "pass"),
            lambda: seconds(COMMAND, "ctl", "signal", "video0", "no-link", env=run.environment),
        )
    measured = f"{ours * 1000:.0f} ms, {ours / python:.2f} x Python's start in {python * 1000:.0f}"
    yield Figure("ctl signal", measured, "<= 2.5 x", ours <= 2.5 * python)
