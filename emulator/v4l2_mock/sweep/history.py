"""What a run has done so far, gathered from its observations. Times are the fair clock's, unless they say not."""

from dataclasses import dataclass
from typing import NamedTuple

from v4l2_mock.sweep import spins
from v4l2_mock.sweep.fair_clock import FairClock
from v4l2_mock.sweep.observation import Failure, Observation

_SHORTEST_SPIN = 1.0  # seconds
_LONGEST_LULL = 0.25  # seconds without a failure, after which its streak is over


class Moment(NamedTuple):
    time: float
    frames: int


@dataclass
class _Streak:
    """A time in which one failure has kept coming."""

    before: Observation
    start: float
    end: float


class History:
    def __init__(self) -> None:
        self.latest = Observation()
        self.last_call = 0.0
        self.last_frame = 0.0
        self.last_try = 0.0  # at a call, at a poll, or at a device that is away
        self.tries = 0  # in how many observations since the last frame
        self.calls_on_dead_handles: list[float] = []  # when they were seen, since their device came back
        self.first_seen: dict[tuple[str, str], float] = {}  # for each node and call, by the wall clock
        self.fired: Moment | None = None
        self.spins: set[Failure] = set()
        self._clock = FairClock()
        self._streaks: dict[Failure, _Streak] = {}

    @property
    def now(self) -> float:
        return self._clock.now

    def add(self, observation: Observation) -> None:
        interval, last_looked = observation.since(self.latest), self.now
        self.latest = observation
        self._clock.advance(interval)
        self._note_progress(interval)
        if observation.fired and not self.fired:
            self.fired = Moment(self.now, observation.frames)
        for failure in interval.failures:
            self._extend_streak(failure, last_looked)

    def _note_progress(self, interval: Observation) -> None:
        for call in interval.calls:
            self.first_seen.setdefault(call, self.latest.seconds)
            self.last_call = self.now
        # The open of a node that is gone reaches no server, so any waking up may be one.
        may_have_looked = interval.unplugged and any(thread.turns for thread in interval.threads.values())
        if interval.calls or interval.timed_out_polls or may_have_looked:
            self.last_try, self.tries = self.now, self.tries + 1
        if not interval.ignores_a_return:
            self.calls_on_dead_handles.clear()
        elif any(failure.error in ("ENODEV", "POLLERR") for failure in interval.failures):
            self.calls_on_dead_handles.append(self.now)
        if interval.frames:
            self.last_frame, self.tries = self.now, 0

    def _extend_streak(self, failure: Failure, last_looked: float) -> None:
        streak = self._streaks.get(failure)
        if streak and last_looked - streak.end <= _LONGEST_LULL:
            streak.end = self.now
            if streak.end - streak.start < _SHORTEST_SPIN:
                return
            if spins.is_spin(failure, self.latest.since(streak.before)):
                self.spins.add(failure)
        self._streaks[failure] = _Streak(self.latest, self.now, self.now)
