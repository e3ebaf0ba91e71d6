"""The verdict on a run with a fault."""

from enum import Enum, auto

from v4l2_mock.pages.markup import counted
from v4l2_mock.sweep import saved_pictures
from v4l2_mock.sweep.baseline import Baseline
from v4l2_mock.sweep.command_run import CommandRun
from v4l2_mock.sweep.fault import Fault
from v4l2_mock.sweep.flaws import Flaw
from v4l2_mock.sweep.history import History, Moment
from v4l2_mock.sweep.outcome import Ending, Outcome, exit_text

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
        cure = next((report.cure for report in run.audit(baseline.failed_checks)), "")
        outcome = outcome._replace(detail=outcome.detail + run.why_stuck(), cure=cure)
    if outcome := run.crash() or outcome:
        return outcome
    if not run.history.fired:
        return Outcome("not-reached", "the rule never fired")
    return _judge_ended(run, baseline, fault)


def _follow(run: CommandRun, baseline: Baseline, fault: Fault) -> Outcome | None:
    """Observe the command until it ends, or until it is clear that it will not."""
    while run.still_runs():
        decision = judge_running(run.history, baseline, fault, run.settings.timeout)
        if isinstance(decision, Outcome):
            return decision
        if decision is Step.STOP and not _owes_a_picture(run, baseline, fault):
            if baseline.status is not None and not run.stop():  # with no fault, it did exit
                return Outcome("hang", f"no exit {run.settings.timeout:g} s after SIGTERM")
            break
    return None


def _owes_a_picture(run: CommandRun, baseline: Baseline, fault: Fault) -> bool:
    """Whether a program that never exits is capturing, and has yet to save something, as after a time to warm up."""
    series, history = baseline.pictures.series, run.history
    if not (series and baseline.endless and _has_recovered(history, fault)) or history.now > baseline.seconds:
        return False
    return not any(file.series in series and file.status.st_size for file in run.write_log.read().files)


def _judge_ended(run: CommandRun, baseline: Baseline, fault: Fault) -> Outcome:
    """Judge the result and the calls of a run that has ended in good order."""
    reports = run.audit(baseline.failed_checks)  # before a verifier's own calls
    ending = _ending(run, baseline, fault)
    how = "had to be stopped" if run.was_stopped or run.status is None else exit_text(run.status)
    detail = f"{how} after {counted(run.history.latest.frames, 'frame')}"
    if flaw := next((each for each in _flaws(run, baseline, fault, ending) if each.key not in baseline.flaws), None):
        return Outcome("wrong", flaw.text, flaw=flaw.key, cure=reports[0].cure if reports else "")
    if run.settings.strict and fault.must_cope and ending != "recovered":
        return Outcome("gave-up", detail, ending=ending)
    return reports[0] if reports else Outcome("orderly", detail, ending=ending)


def _ending(run: CommandRun, baseline: Baseline, fault: Fault) -> Ending:
    if run.was_stopped or run.status is None:
        came_at_shutdown = fault.call in baseline.calls and fault.call not in baseline.first_seen
        has_gone_on = _has_recovered(run.history, fault) or came_at_shutdown or baseline.frames < _RECOVERY_FRAMES
        return "recovered" if has_gone_on else "still waited"
    if baseline.endless or run.status not in (0, baseline.status):
        return "gave up"
    if fault.pause and run.history.latest.seconds < baseline.seconds + _RETRY_GAP < fault.pause:
        return "recovered"  # it runs for a set time, which has ended within the pause
    # Some programs exit 0 whatever happens.
    calls = [call for call in baseline.frames_by_call if call[0] == fault.call[0]] or list(baseline.frames_by_call)
    frames, usual = (sum(counts[call] for call in calls) for counts in (run.frames_by_call(), baseline.frames_by_call))
    return "recovered" if frames >= min(usual, max(fault.frame + 1, 2)) else "gave up"


def _flaws(run: CommandRun, baseline: Baseline, fault: Fault, ending: Ending) -> list[Flaw]:
    """Return what is wrong with a run's result, if the program has claimed one and could have got it right."""
    script = run.settings.verify
    # A program that is told to stop while it waits for its device has made no claim.
    if fault.is_hidden or ending == "still waited" or run.status is None:
        return []
    if script is None:
        if not baseline.pictures.series or run.status not in (0, baseline.status):
            return []
        files, delivered = run.write_log.read().files, run.server.ask("delivered")
        was_cut_short = run.was_stopped or run.status != 0
        return saved_pictures.judge_later(files, delivered, baseline.pictures, fault, was_cut_short=was_cut_short)
    # A replug has reset the device, so its status no longer tells what the program was given.
    if run.status != 0 or run.history.latest.ignores_replug:
        return []
    verified = run.verify(script)
    if verified.cannot_run:
        raise OSError(f"the sweep cannot go on, since after {fault.rule} {verified.flaws[0].text}")
    return verified.flaws


# The rules below look only at a run's history, and at no process or clock.


def judge_running(history: History, baseline: Baseline, fault: Fault, timeout: float) -> Outcome | Step:
    if new_spins := history.spins - baseline.spins:
        failure = min(new_spins)
        return Outcome("spin", f"spinning on {failure.call} with {failure.error}", f"a loop on {failure.call}")
    if fault.is_stall and history.fired and not _has_recovered(history, fault):
        return _judge_stall(history, history.fired, timeout)
    if not baseline.endless:
        return _judge_finite(history, baseline, history.now - baseline.seconds - fault.pause, timeout)
    if not history.fired:
        return Step.STOP if _is_past_its_fault(history, baseline, fault, timeout) else Step.WATCH
    if history.latest.ignores_replug and not _has_recovered(history, fault):
        decision = _judge_ignored_replug(history, history.fired, timeout)
        return _judge_waiting(history, timeout) if decision is Step.STOP else decision
    # A rule that fires at the start means nothing to a program that is still starting.
    met = max(history.fired.time + fault.pause, baseline.first_seen.get(fault.call, 0.0))
    if _has_recovered(history, fault):
        return Step.STOP
    if _has_settled(history, met, baseline, fault):
        return _judge_waiting(history, timeout) if baseline.busy else Step.STOP
    return _judge_silence(history, max(history.last_call, met), timeout) or Step.WATCH


def _judge_waiting(history: History, timeout: float) -> Outcome | Step:
    """Stop a program that is right to wait for its device, unless it keeps a processor busy meanwhile."""
    if not history.is_busy_in_silence:
        return Step.STOP
    if history.now - history.last_call <= timeout:
        return Step.WATCH
    return Outcome("spin", f"busy for {timeout:g} s with no call")


def _judge_stall(history: History, fired: Moment, timeout: float) -> Outcome | Step:
    """Wait for a program to notice that its frames have stopped. Any thread that wakes may be its watchdog."""
    since = max(history.last_frame, fired.time)
    if history.now - since > _MOST_TIMEOUTS * timeout:
        return Outcome("hang", f"no restart and no exit for {_MOST_TIMEOUTS * timeout:g} s")
    return _judge_silence(history, max(history.last_waking, history.last_try, since), timeout) or Step.WATCH


def _judge_silence(history: History, since: float, timeout: float) -> Outcome | None:
    """Return a hang if there has been no call for too long.

    A poll or a sleep that will end by itself is waited for, as OpenCV's must be, which takes ten seconds.
    """
    own_limit, longest = history.latest.poll_time_limit, _MOST_TIMEOUTS * timeout
    allowed = max(timeout, round(own_limit, 1) + timeout / 2) if own_limit < longest else timeout
    if history.now - since <= allowed:
        return None
    ends = (end for seen, end in history.sleeps.values() if seen <= since + allowed and end < since + longest)
    if history.now <= max(ends, default=0.0) + _RETRY_GAP:
        return None
    return Outcome("hang", f"no call and no exit for {allowed:g} s")


def _judge_finite(history: History, baseline: Baseline, overdue: float, timeout: float) -> Outcome | Step:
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


def _has_recovered(history: History, fault: Fault) -> bool:
    """Whether frames have come since the fault. Those that were done before it may still be dequeued after it."""
    return history.latest.frames >= max(history.fired.frames if history.fired else 0, fault.frame) + _RECOVERY_FRAMES


def _has_settled(history: History, met: float, baseline: Baseline, fault: Fault) -> bool:
    """Whether the program has long been retrying since it met the fault, or waiting where that is right."""
    if history.now - met <= _WATCH_TIME:
        return False
    retries = history.last_call > met + _RETRY_GAP and history.now - history.last_call < _RETRY_GAP
    declines = fault.may_decline and not history.latest.streaming
    return retries or declines or fault.may_wait or not baseline.busy
