"""What a run has done so far, gathered from its observations.

Unless stated otherwise, times are as the run would have had them on an idle machine. A hung program sleeps or computes,
and a starved one waits for a processor. The clock stands still during such waits, the server's included, so that only
a hung program uses up a time-out.
"""

from dataclasses import dataclass
from typing import NamedTuple

from v4l2_mock.sweep import spins
from v4l2_mock.sweep.observation import CpuTimes, FailedCall, Observation

_SHORTEST_SPIN = 1.0  # seconds
_LONGEST_PAUSE = 0.25  # seconds without a failure, after which its streak is over
_MOST_OWED = 1.0  # seconds; waits overlap, and what is counted twice must not pile up
_BUSY_SHARE = 0.6  # of a processor
_MOST_SERVED = 4  # seconds of the server's that one of the command's polling can account for


def _time_lost(interval: Observation) -> float:
    by_the_command = max((_time_waiting(thread, interval.seconds) for thread in interval.threads.values()), default=0.0)
    return by_the_command + _time_waiting(interval.server, interval.seconds)


def _time_waiting(thread: CpuTimes, seconds: float) -> float:
    waited_throughout = thread.runnable and not thread.running and not thread.turns
    return seconds if waited_throughout else thread.waiting


def _own_work(interval: Observation) -> float:
    """Return the seconds for which the command's busiest thread has run."""
    return max((thread.running for thread in interval.threads.values()), default=0.0)


def _time_used(interval: Observation) -> float:
    """Return the seconds of work for the command. They always count, so that no load stops the clock for good."""
    was_served = interval.calls or interval.failures
    return max(_own_work(interval), interval.server.running if was_served else 0.0)


class Moment(NamedTuple):
    time: float
    frames: int
    seconds: float  # by the wall clock


@dataclass
class _Streak:
    """A time in which one failure has kept coming."""

    before: Observation
    start: float
    end: float


class History:
    def __init__(self) -> None:
        self.now = 0.0
        self.latest = Observation()
        self.last_call = 0.0
        self.last_frame = 0.0
        self.last_try = 0.0  # at a call, at a poll, or at a device that is away
        self.last_waking = 0.0  # of any thread
        self.tries = 0  # in how many observations since the last frame
        self.calls_on_dead_handles: list[float] = []  # when they were seen, since their device came back
        self.first_seen: dict[tuple[str, str], float] = {}  # for each node and call, by the wall clock
        self.fired: Moment | None = None
        self.spins: set[FailedCall] = set()
        self.sleeps: dict[tuple[int, int], tuple[float, float]] = {}  # when each was first seen, and when it ends
        self._work_since_call = 0.0
        self._owed = 0.0  # waits that were entered too late to be taken from their own interval
        self._streaks: dict[FailedCall, _Streak] = {}

    def add(self, observation: Observation) -> None:
        interval, last_looked = observation.since(self.latest), self.now
        self.latest = observation
        self._advance_clock(interval)
        self._note_progress(interval)
        if observation.fired and not self.fired:
            self.fired = Moment(self.now, observation.frames, observation.seconds)
        for sleep, seconds in observation.sleeps.items():
            self.sleeps.setdefault(sleep, (self.now, self.now + seconds))
        for failure in interval.failures:
            self._extend_streak(failure, last_looked)

    @property
    def is_busy_in_silence(self) -> bool:
        """Whether the command has kept a processor busy since its last call, by itself or with polls."""
        return self._work_since_call > _BUSY_SHARE * (self.now - self.last_call)

    def _advance_clock(self, interval: Observation) -> None:
        self._owed += _time_lost(interval)
        deducted = min(self._owed, max(interval.seconds - _time_used(interval), 0.0))
        self._owed = min(self._owed - deducted, _MOST_OWED)
        self.now += interval.seconds - deducted

    def _note_progress(self, interval: Observation) -> None:
        for call in interval.calls:
            self.first_seen.setdefault(call, self.latest.seconds)
            self.last_call = self.now
        own_work = _own_work(interval)
        work = own_work + min(interval.server.running, _MOST_SERVED * own_work)
        self._work_since_call = 0.0 if interval.calls else self._work_since_call + work
        if has_woken := any(thread.turns for thread in interval.threads.values()):
            self.last_waking = self.now
        # The open of a node that is gone reaches no server, so any waking up may be one.
        may_have_looked = interval.unplugged and has_woken
        if interval.calls or interval.timed_out_polls or may_have_looked:
            self.last_try, self.tries = self.now, self.tries + 1
        if not interval.ignores_replug:
            self.calls_on_dead_handles.clear()
        elif any(failure.error in ("ENODEV", "POLLERR") for failure in interval.failures):
            self.calls_on_dead_handles.append(self.now)
        if interval.frames:
            self.last_frame, self.tries = self.now, 0

    def _extend_streak(self, failure: FailedCall, last_looked: float) -> None:
        streak = self._streaks.get(failure)
        if streak and last_looked - streak.end <= _LONGEST_PAUSE:
            streak.end = self.now
            if streak.end - streak.start < _SHORTEST_SPIN:
                return
            if spins.is_spin(failure, self.latest.since(streak.before)):
                self.spins.add(failure)
        self._streaks[failure] = _Streak(self.latest, self.now, self.now)
