"""From a run's history to its verdict. Nothing here looks at a process or a clock."""

import signal
from collections import Counter
from dataclasses import dataclass
from enum import Enum, auto
from typing import Literal, NamedTuple

from v4l2_mock.sweep.faults import Fault
from v4l2_mock.sweep.history import History, Moment
from v4l2_mock.sweep.observation import Failure

Verdict = Literal["orderly", "crash", "hang", "spin", "not-reached"]
FINDINGS = ("crash", "hang", "spin")

_CRASHES = (signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGFPE, signal.SIGILL, signal.SIGTRAP, signal.SIGSYS)
_OBSERVED = 2.0  # seconds that an endless program is watched after a fault, if it does not recover
_RETRY_GAP = 0.5  # seconds; the longest between the calls of a program that still retries
_RECOVERED = 5  # frames


class Outcome(NamedTuple):
    verdict: Verdict
    detail: str


class Step(Enum):
    """What to do with a run that has no verdict yet."""

    WATCH = auto()
    STOP = auto()


@dataclass
class Habits:
    """How the command behaves with no fault.

    Its times are the wall clock's. They say how long to wait for something, so an error must be on the long side.
    """

    outcome: Outcome
    seconds: float
    endless: bool
    busy: bool  # it was still making calls when it was stopped
    stops: bool  # it exits when asked to
    calls: Counter[tuple[str, str]]
    first_seen: dict[tuple[str, str], float]  # seconds after its start, without the calls of its shutdown
    spins: set[Failure]  # what it loops on anyway
    nonblocking: bool
    receivers: set[str]


def of_exit(status: int) -> Outcome:
    """`status` is negative for a signal, as subprocess has it."""
    # A shell reports its child's signal as 128 more.
    if (number := -status if status < 0 else status - 128) in _CRASHES:
        return Outcome("crash", f"killed by {signal.Signals(number).name}")
    return Outcome("orderly", f"exit status {status}" if status >= 0 else f"ended by signal {-status}")


def of_running(history: History, habits: Habits, fault: Fault, timeout: float) -> Outcome | Step:
    if new_spins := history.spins - habits.spins:
        failure = min(new_spins)
        return Outcome("spin", f"spinning on {failure.call} with {failure.error}")
    if not habits.endless:
        return _of_finite(history, habits, timeout)
    if not history.fired:
        return Step.STOP if _is_past_its_fault(history, habits, fault, timeout) else Step.WATCH
    if _has_recovered(history, history.fired) or _has_settled(history, history.fired, habits, fault):
        return Step.STOP
    if history.now - max(history.last_call, history.fired.time) > timeout:
        return Outcome("hang", f"no call and no exit for {timeout:g} s")
    return Step.WATCH


def _of_finite(history: History, habits: Habits, timeout: float) -> Outcome | Step:
    if history.now <= habits.seconds + timeout:
        return Step.WATCH
    frames_flow = history.now - history.last_frame < timeout / 2
    return Step.STOP if frames_flow else Outcome("hang", f"no exit {timeout:g} s after its usual time")


def _is_past_its_fault(history: History, habits: Habits, fault: Fault, timeout: float) -> bool:
    """Whether running on will not set the fault off."""
    belongs_to_shutdown = fault.call not in habits.first_seen
    if belongs_to_shutdown:
        return history.latest.frames >= _RECOVERED or history.now > habits.seconds
    return history.now > habits.first_seen[fault.call] + timeout


def _has_recovered(history: History, fired: Moment) -> bool:
    return history.latest.frames >= fired.frames + _RECOVERED


def _has_settled(history: History, fired: Moment, habits: Habits, fault: Fault) -> bool:
    """Whether it has long been retrying, or waiting where that is right."""
    if history.now - fired.time <= _OBSERVED:
        return False
    retries = history.last_call > fired.time + _RETRY_GAP and history.now - history.last_call < _RETRY_GAP
    return retries or fault.may_wait or not habits.busy
