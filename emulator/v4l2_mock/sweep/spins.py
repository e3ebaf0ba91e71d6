"""Telling a spin from a retry that sleeps.

A rate cannot: beside busy processes, a spin makes fewer calls than a sleeping retry does on an idle machine. What
marks a spin is that it never rests. Two signs show that, and each covers the other's blind spot. The gaps between
calls miss the sleep after a burst of tries. The scheduler's accounts miss a sleep while the server is busy.
"""

from v4l2_mock.sweep.cpu_accounts import Account
from v4l2_mock.sweep.observation import Failure, Observation

_FEWEST_FAILURES = 100
_FEWEST_PER_FRAME = 20
_PROMPT_SHARE = 0.1  # load stretches many of a spin's gaps, but a sleeping retry has no short gap at all
_SHORTEST_REST = 0.0006  # seconds for each failure

# These are far below a spin's, since a first run may be short and starved.
_FEWEST_FOR_A_HABIT = 20
_FEWEST_PER_FRAME_FOR_A_HABIT = 4


def is_spin(failure: Failure, interval: Observation) -> bool:
    times = interval.failures[failure]
    return (
        _is_a_loop(times, interval.frames)
        and _comes_straight_back(times, interval.prompt_failures[failure])
        and _rest(interval) < times * _SHORTEST_REST
    )


def habitual(first_run: Observation) -> set[Failure]:
    """What the command loops on with no fault at all, such as DQBUF's EAGAIN."""
    fewest = max(_FEWEST_FOR_A_HABIT, first_run.frames * _FEWEST_PER_FRAME_FOR_A_HABIT)
    return {failure for failure, times in first_run.failures.items() if times >= fewest}


def _is_a_loop(failures: int, frames: int) -> bool:
    """A few failures with each frame are a program at its work."""
    return failures >= max(_FEWEST_FAILURES, frames * _FEWEST_PER_FRAME)


def _comes_straight_back(failures: int, prompt_failures: int) -> bool:
    return prompt_failures >= failures * _PROMPT_SHARE


def _rest(interval: Observation) -> float:
    """The seconds in which neither the looping thread nor the server had anything to do."""
    # Each call gives up the processor, so the thread that loops has the most turns.
    looping = max(interval.threads.values(), key=lambda thread: thread.turns, default=Account())
    return interval.seconds - looping.awake - interval.server.awake
