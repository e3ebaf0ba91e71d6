"""From a run's history to its verdict. Nothing here looks at a process or a clock."""

from enum import Enum, auto

from v4l2_mock.pages.markup import counted
from v4l2_mock.sweep.fault import Fault
from v4l2_mock.sweep.habits import Habits
from v4l2_mock.sweep.history import History, Moment
from v4l2_mock.sweep.outcome import Outcome

_OBSERVED = 2.0  # seconds that an endless program is watched after a fault, if it does not recover
_RETRY_GAP = 0.5  # seconds; the longest between the calls of a program that still retries
_RECOVERED = 5  # frames
# A finite program that keeps retrying is given up on after the first of these:
_PATIENCE = 6  # time-outs
_MOST_TRIES = 120  # observations in which it tried again, of which there are 20 a second


class Step(Enum):
    """What to do with a run that has no verdict yet."""

    WATCH = auto()
    STOP = auto()


def ending(status: int | None) -> str:
    """`status` is negative for a signal, as subprocess has it."""
    if status is None:
        return "killed"
    return f"exit status {status}" if status >= 0 else f"ended by signal {-status}"


def of_running(history: History, habits: Habits, fault: Fault, timeout: float) -> Outcome | Step:
    if new_spins := history.spins - habits.spins:
        failure = min(new_spins)
        return Outcome("spin", f"spinning on {failure.call} with {failure.error}", f"a loop on {failure.call}")
    if not habits.endless:
        return _of_finite(history, habits, timeout)
    if not history.fired:
        return Step.STOP if _is_past_its_fault(history, habits, fault, timeout) else Step.WATCH
    if history.latest.ignores_a_return and not has_recovered(history):
        return _of_ignored_return(history, history.fired, timeout)
    if has_recovered(history) or _has_settled(history, history.fired, habits, fault):
        return Step.STOP
    return _of_silence(history, max(history.last_call, _when_met(history.fired, habits, fault)), timeout) or Step.WATCH


def _of_silence(history: History, since: float, timeout: float) -> Outcome | None:
    """A poll that will time out by itself is waited for, as OpenCV's must be, which takes ten seconds."""
    own_limit = history.latest.poll_time_limit
    allowed = max(timeout, round(own_limit, 1) + timeout / 2) if own_limit < _PATIENCE * timeout else timeout
    return Outcome("hang", f"no call and no exit for {allowed:g} s") if history.now - since > allowed else None


def _of_finite(history: History, habits: Habits, timeout: float) -> Outcome | Step:
    overdue = history.now - habits.seconds
    if overdue <= timeout:
        return Step.WATCH
    is_out_of_time = overdue > _PATIENCE * timeout
    if history.now - history.last_frame < timeout / 2:
        if habits.frames and history.latest.frames > _enough_frames(habits):
            return Outcome("hang", f"no exit after {history.latest.frames} frames, where {habits.frames} are usual")
        return Step.STOP if is_out_of_time else Step.WATCH
    if hang := _of_silence(history, history.last_try, timeout):
        return hang
    if is_out_of_time or history.tries > _MOST_TRIES:
        return Outcome("hang", f"still retrying {overdue:.0f} s after its usual time")
    return Step.WATCH


def _of_ignored_return(history: History, fired: Moment, timeout: float) -> Outcome | Step:
    """It may take its time to look for the device. But tidying up takes a moment, and no retry can revive a handle."""
    if history.now - fired.time <= _OBSERVED + timeout:
        return Step.WATCH
    late = [time for time in history.calls_on_dead_handles if time > fired.time + _OBSERVED / 2]
    if late and late[-1] - late[0] > _OBSERVED / 2:
        return Outcome("hang", "still retrying its dead handle, although the device is back")
    return Step.STOP


def _enough_frames(habits: Habits) -> int:
    """Even for a program that starts afresh at each change of a burst, or on a device that is twice as fast."""
    return 6 * habits.frames + 30


def _is_past_its_fault(history: History, habits: Habits, fault: Fault, timeout: float) -> bool:
    """Whether running on will not set the fault off."""
    if fault.call not in habits.calls:  # a rule of the user's, which may fire at any time
        return history.now > habits.seconds
    belongs_to_shutdown = fault.call not in habits.first_seen
    if belongs_to_shutdown:
        return history.latest.frames >= _RECOVERED or history.now > habits.seconds
    return history.now > habits.first_seen[fault.call] + timeout


def has_recovered(history: History) -> bool:
    return history.latest.frames >= (history.fired.frames if history.fired else 0) + _RECOVERED


def _when_met(fired: Moment, habits: Habits, fault: Fault) -> float:
    """A rule that fires at the start means nothing to a program that is still starting."""
    return max(fired.time, habits.first_seen.get(fault.call, 0.0))


def _has_settled(history: History, fired: Moment, habits: Habits, fault: Fault) -> bool:
    """Whether it has long been retrying, or waiting where that is right."""
    met = _when_met(fired, habits, fault)
    if history.now - met <= _OBSERVED:
        return False
    retries = history.last_call > met + _RETRY_GAP and history.now - history.last_call < _RETRY_GAP
    declines = fault.may_decline and not history.latest.streaming
    return retries or declines or fault.may_wait or not habits.busy


def of_coping(history: History, habits: Habits, status: int | None, *, was_stopped: bool) -> Outcome | None:
    """For a device that differs in nothing that should matter."""
    frames = history.latest.frames
    if was_stopped:
        has_given_up = habits.frames >= _RECOVERED > frames
    else:
        has_given_up = habits.endless or status not in (0, habits.status) or frames < min(habits.frames, 2)
    how = "had to be stopped" if was_stopped else ending(status)
    return Outcome("gave-up", f"{how} after {counted(frames, 'frame')}") if has_given_up else None
