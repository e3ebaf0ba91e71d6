"""The verdict on a run with a fault."""

from enum import Enum, auto

from v4l2_mock.pages.markup import counted
from v4l2_mock.sweep.baseline import Baseline
from v4l2_mock.sweep.catalogue import Fault
from v4l2_mock.sweep.command_run import CommandRun
from v4l2_mock.sweep.history import History, Moment
from v4l2_mock.sweep.outcome import Outcome, exit_text

_WATCH_TIME = 2.0  # seconds that an endless program is watched after a fault, if it does not recover
_RETRY_GAP = 0.5  # seconds; the longest between the calls of a program that still retries
_RECOVERY_FRAMES = 5
# A finite program that keeps retrying is given up on after the first of these:
_MOST_TIMEOUTS = 6
_MOST_TRIES = 120  # observations in which it tried again, of which there are 20 a second


class Step(Enum):
    """What to do with a run that has no verdict yet."""

    WATCH = auto()
    STOP = auto()


def judge(run: CommandRun, baseline: Baseline, fault: Fault) -> Outcome:
    outcome = _follow(run, baseline, fault)
    if outcome and outcome.verdict in ("hang", "spin"):
        outcome = outcome._replace(detail=outcome.detail + run.why_stuck())
    if outcome := run.crash() or outcome:
        return outcome
    if not run.history.fired:
        return Outcome("not-reached", "the rule never fired")
    return _judge_ended(run, baseline, fault) or Outcome("orderly", exit_text(run.status))


def _follow(run: CommandRun, baseline: Baseline, fault: Fault) -> Outcome | None:
    """Observe the command until it ends, or until it is clear that it will not."""
    while run.still_runs():
        decision = judge_running(run.history, baseline, fault, run.settings.timeout)
        if isinstance(decision, Outcome):
            return decision
        if decision is Step.STOP:
            if baseline.status is not None and not run.stop():  # with no fault, it did exit
                return Outcome("hang", f"no exit {run.settings.timeout:g} s after SIGTERM")
            break
    return None


def _judge_ended(run: CommandRun, baseline: Baseline, fault: Fault) -> Outcome | None:
    """Ask the verifier and the audit about a run that has ended in good order."""
    history, status, script = run.history, run.status, run.settings.verify
    was_stopped = run.was_stopped or status is None
    reports = run.audit(baseline.failed_checks)  # before the verifier's own calls
    # A program that is told to stop while it waits for its device has made no claim to a result.
    claims_success = status == 0 and (not was_stopped or _has_recovered(history) or not baseline.frames)
    # A replug has reset the device, so its status no longer tells what the program was given.
    is_fair = not fault.is_hidden and not history.latest.ignores_replug
    may_verify = baseline.verifies and is_fair and claims_success
    if script is not None and may_verify and (wrong := run.verify(script).finding):
        return wrong
    must_cope = run.settings.strict and fault.must_cope
    if must_cope and (gave_up := _judge_giving_up(history, baseline, status, was_stopped=was_stopped)):
        return gave_up
    return next(iter(reports), None)


# The rules below look only at a run's history, and at no process or clock.


def judge_running(history: History, baseline: Baseline, fault: Fault, timeout: float) -> Outcome | Step:
    if new_spins := history.spins - baseline.spins:
        failure = min(new_spins)
        return Outcome("spin", f"spinning on {failure.call} with {failure.error}", f"a loop on {failure.call}")
    if not baseline.endless:
        return _judge_finite(history, baseline, timeout)
    if not history.fired:
        return Step.STOP if _is_past_its_fault(history, baseline, fault, timeout) else Step.WATCH
    if history.latest.ignores_replug and not _has_recovered(history):
        return _judge_ignored_replug(history, history.fired, timeout)
    # A rule that fires at the start means nothing to a program that is still starting.
    met = max(history.fired.time, baseline.first_seen.get(fault.call, 0.0))
    if _has_recovered(history) or _has_settled(history, met, baseline, fault):
        return Step.STOP
    return _judge_silence(history, max(history.last_call, met), timeout) or Step.WATCH


def _judge_silence(history: History, since: float, timeout: float) -> Outcome | None:
    """Return a hang if there has been no call for too long.

    A poll that will time out by itself is waited for, as OpenCV's must be, which takes ten seconds.
    """
    own_limit = history.latest.poll_time_limit
    allowed = max(timeout, round(own_limit, 1) + timeout / 2) if own_limit < _MOST_TIMEOUTS * timeout else timeout
    return Outcome("hang", f"no call and no exit for {allowed:g} s") if history.now - since > allowed else None


def _judge_finite(history: History, baseline: Baseline, timeout: float) -> Outcome | Step:
    overdue = history.now - baseline.seconds
    if overdue <= timeout:
        return Step.WATCH
    is_out_of_time = overdue > _MOST_TIMEOUTS * timeout
    if history.now - history.last_frame < timeout / 2:
        if baseline.frames and history.latest.frames > _most_frames(baseline):
            return Outcome("hang", f"no exit after {history.latest.frames} frames, where {baseline.frames} are usual")
        return Step.STOP if is_out_of_time else Step.WATCH
    if hang := _judge_silence(history, history.last_try, timeout):
        return hang
    if is_out_of_time or history.tries > _MOST_TRIES:
        return Outcome("hang", f"still retrying {overdue:.0f} s after its usual time")
    return Step.WATCH


def _judge_ignored_replug(history: History, fired: Moment, timeout: float) -> Outcome | Step:
    """Judge a program whose device is back, and that has not opened it.

    It may take its time to look for the device. But tidying up takes a moment, and no retry can revive a handle.
    """
    if history.now - fired.time <= _WATCH_TIME + timeout:
        return Step.WATCH
    late = [time for time in history.calls_on_dead_handles if time > fired.time + _WATCH_TIME / 2]
    if late and late[-1] - late[0] > _WATCH_TIME / 2:
        return Outcome("hang", "still retrying its dead handle, although the device is back")
    return Step.STOP


def _most_frames(baseline: Baseline) -> int:
    """Return a limit that suits a restart at each change of a burst, and a device that is twice as fast."""
    return 6 * baseline.frames + 30


def _is_past_its_fault(history: History, baseline: Baseline, fault: Fault, timeout: float) -> bool:
    """Whether running on will not set the fault off."""
    if fault.call not in baseline.calls:  # a rule of the user's, which may fire at any time
        return history.now > baseline.seconds
    belongs_to_shutdown = fault.call not in baseline.first_seen
    if belongs_to_shutdown:
        return history.latest.frames >= _RECOVERY_FRAMES or history.now > baseline.seconds
    return history.now > baseline.first_seen[fault.call] + timeout


def _has_recovered(history: History) -> bool:
    return history.latest.frames >= (history.fired.frames if history.fired else 0) + _RECOVERY_FRAMES


def _has_settled(history: History, met: float, baseline: Baseline, fault: Fault) -> bool:
    """Whether the program has long been retrying since it met the fault, or waiting where that is right."""
    if history.now - met <= _WATCH_TIME:
        return False
    retries = history.last_call > met + _RETRY_GAP and history.now - history.last_call < _RETRY_GAP
    declines = fault.may_decline and not history.latest.streaming
    return retries or declines or fault.may_wait or not baseline.busy


def _judge_giving_up(history: History, baseline: Baseline, status: int | None, *, was_stopped: bool) -> Outcome | None:
    """Return a finding if the program gave up on a device that differs in nothing that should matter."""
    frames = history.latest.frames
    if was_stopped:
        has_given_up = baseline.frames >= _RECOVERY_FRAMES > frames
    else:
        has_given_up = baseline.endless or status not in (0, baseline.status) or frames < min(baseline.frames, 2)
    how = "had to be stopped" if was_stopped else exit_text(status)
    return Outcome("gave-up", f"{how} after {counted(frames, 'frame')}") if has_given_up else None
