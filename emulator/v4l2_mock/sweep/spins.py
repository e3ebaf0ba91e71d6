"""Telling a spin from a retry that sleeps.

A rate cannot: beside busy processes, a spin makes fewer calls than a sleeping retry does on an idle machine. What
marks a spin is that it never rests. Two signs show that, and each covers the other's blind spot. The gaps between
calls miss the sleep after a burst of tries. The scheduler's accounts miss a sleep while the server is busy.
"""

from v4l2_mock.sweep.observation import CpuTimes, FailedCall, Observation

_FEWEST_FAILURES = 100
_FEWEST_PER_FRAME = 20
_QUICK_SHARE = 0.1  # load stretches many of a spin's gaps, but a sleeping retry has no short gap at all
_SHORTEST_REST = 0.0006  # seconds for each failure

# These are far below a spin's, since a first run may be short and starved.
_FEWEST_IN_FIRST_RUN = 20
_FEWEST_PER_FRAME_IN_FIRST_RUN = 4


def is_spin(failure: FailedCall, interval: Observation) -> bool:
    times = interval.failures[failure]
    # A few failures with each frame are a program at its work.
    is_a_loop = times >= max(_FEWEST_FAILURES, interval.frames * _FEWEST_PER_FRAME)
    comes_straight_back = interval.quick_retries[failure] >= times * _QUICK_SHARE
    return is_a_loop and comes_straight_back and _idle_time(interval) < times * _SHORTEST_REST


def usual_loops(first_run: Observation) -> set[FailedCall]:
    """Return what the command loops on with no fault at all, such as DQBUF's EAGAIN."""
    fewest = max(_FEWEST_IN_FIRST_RUN, first_run.frames * _FEWEST_PER_FRAME_IN_FIRST_RUN)
    return {failure for failure, times in first_run.failures.items() if times >= fewest}


def _idle_time(interval: Observation) -> float:
    """Return the seconds in which neither the looping thread nor the server had anything to do."""
    # Each call gives up the processor, so the thread that loops has the most turns.
    looping = max(interval.threads.values(), key=lambda thread: thread.turns, default=CpuTimes())
    return interval.seconds - looping.awake - interval.server.awake
