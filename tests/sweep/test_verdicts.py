"""Verdicts on made-up runs, on machines of any speed and under any load."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import pytest

from v4l2_mock.sweep import crashes, spins, verdicts
from v4l2_mock.sweep.baseline import Baseline
from v4l2_mock.sweep.fault import Fault, user_fault
from v4l2_mock.sweep.history import History
from v4l2_mock.sweep.observation import CpuTimes, FailedCall, Observation
from v4l2_mock.sweep.verdicts import Step

INTERVAL, TIMEOUT = 0.05, 3.0
CALL, BUSY = ("video0", "STREAMON"), FailedCall("STREAMON", "EBUSY")
FAULT = Fault("STREAMON:error=EBUSY", CALL)
FINITE = Baseline(seconds=1.0, calls=Counter([CALL]), first_seen={CALL: 0.1})
ENDLESS = replace(FINITE, endless=True, seconds=TIMEOUT)
either_kind = pytest.mark.parametrize("baseline", [FINITE, ENDLESS], ids=["finite", "endless"])


class Pace(NamedTuple):
    """What happens in each second by the wall clock."""

    failures: float = 0
    prompt: float = 0
    frames: float = 0
    thread: CpuTimes = CpuTimes()
    other_thread: CpuTimes = CpuTimes()
    server: CpuTimes = CpuTimes()
    fired: bool = True

    def after(self, seconds: float) -> Observation:
        def total(rate: CpuTimes) -> CpuTimes:
            return CpuTimes(rate.running * seconds, rate.waiting * seconds, int(rate.turns * seconds), rate.runnable)

        return Observation(
            seconds,
            Counter({CALL: int((self.failures + self.frames) * seconds)}),
            Counter({BUSY: int(self.failures * seconds)}),
            Counter({BUSY: int(self.prompt * seconds)}),
            int(self.frames * seconds),
            self.fired,
            {1: total(self.thread), 2: total(self.other_thread)},
            total(self.server),
        )


def watch(pace: Pace, baseline: Baseline, fault: Fault = FAULT, limit: float = 200) -> tuple[str, float]:
    """The verdict, "stop" or "watch", and the seconds by the wall clock that it took."""
    history = History()
    for step in range(1, int(limit / INTERVAL)):
        history.add(pace.after(step * INTERVAL))
        decision = verdicts.judge_running(history, baseline, fault, TIMEOUT)
        if decision is not Step.WATCH:
            return "stop" if decision is Step.STOP else decision.verdict, history.latest.seconds
    return "watch", limit


SPINS = {
    "idle machine": Pace(20000, 20000, thread=CpuTimes(0.25, 0, 20000), server=CpuTimes(0.75, 0, 20000)),
    "slow machine": Pace(600, 600, thread=CpuTimes(0.25, 0, 600), server=CpuTimes(0.75, 0, 600)),
    "heavy load": Pace(700, 350, thread=CpuTimes(0.01, 0.45, 700), server=CpuTimes(0.04, 0.7, 700)),
    "starved command": Pace(300, 100, thread=CpuTimes(0.01, 0.97, 300), server=CpuTimes(0.02, 0, 300)),
    "starved server": Pace(300, 300, thread=CpuTimes(0.01, 0, 300), server=CpuTimes(0.02, 0.97, 300)),
    "kernel with no accounts": Pace(5000, 5000),
}
RETRIES = {
    "a millisecond's sleep": Pace(900, thread=CpuTimes(0.02, 0, 1800), server=CpuTimes(0.08, 0, 900)),
    "heavy load": Pace(160, thread=CpuTimes(0.01, 0.1, 320), server=CpuTimes(0.02, 0.85, 160)),
    "server busy throughout": Pace(800, thread=CpuTimes(0.02, 0, 1600), server=CpuTimes(1, 0, 10)),
    "bursts of three": Pace(300, 200, thread=CpuTimes(0.01, 0, 400), server=CpuTimes(0.03, 0, 300)),
    "bursts beside a busy thread": Pace(300, 200, thread=CpuTimes(0.01, 0, 400), other_thread=CpuTimes(1, 0, 50)),
    "kernel with no accounts": Pace(900),
}


@either_kind
@pytest.mark.parametrize("name", SPINS)
def test_a_loop_that_never_rests_is_a_spin_at_any_rate(name, baseline):
    assert watch(SPINS[name], baseline)[0] == "spin"


@pytest.mark.parametrize("name", RETRIES)
def test_a_retry_that_sleeps_is_no_spin(name):
    assert (watch(RETRIES[name], FINITE)[0], watch(RETRIES[name], ENDLESS)[0]) == ("hang", "stop")


def test_a_few_failures_with_each_frame_are_no_spin():
    assert watch(Pace(300, 270, frames=30, thread=CpuTimes(1, 0, 400)), FINITE)[0] == "stop"


def test_a_spin_shorter_than_a_second_is_none():
    history, spin = History(), SPINS["idle machine"]
    for step in range(1, 100):
        history.add(replace(spin.after(min(step * INTERVAL, 0.6)), seconds=step * INTERVAL))
    assert not history.spins


@pytest.mark.parametrize(("failures", "usual"), [(20000, {BUSY}), (300, {BUSY}), (30, set())])
def test_a_loop_is_usual_even_in_a_starved_first_run_but_a_failure_for_each_frame_is_not(failures, usual):
    assert spins.usual_loops(Pace(failures, frames=30).after(1)) == usual


def test_a_usual_loop_is_no_finding():
    assert watch(SPINS["idle machine"], replace(ENDLESS, spins={BUSY}))[0] == "stop"


@pytest.mark.parametrize(("baseline", "seconds"), [(FINITE, 1 + TIMEOUT), (ENDLESS, 0.1 + TIMEOUT)])
@pytest.mark.parametrize(
    ("pace", "slowdown"),
    [
        (Pace(), 1),
        (Pace(thread=CpuTimes(1, 0, 10, True)), 1),
        (Pace(thread=CpuTimes(0.1, 0.9, 40, True)), 10),
        (Pace(server=CpuTimes(0.1, 0.9, 40, True)), 10),
        (Pace(thread=CpuTimes(0.1, 0.9, 40, True), server=CpuTimes(0.1, 0.9, 40, True)), 10),
    ],
    ids=["asleep", "computing", "starved", "server starved", "both starved"],
)
def test_a_hang_takes_a_time_out_not_counting_waits_for_a_processor(pace, slowdown, baseline, seconds):
    assert watch(pace, baseline) == ("hang", pytest.approx(seconds * slowdown, rel=0.05))


@either_kind
def test_a_program_that_never_gets_a_processor_does_not_hang(baseline):
    assert watch(Pace(thread=CpuTimes(runnable=True), server=CpuTimes(0.2, 0, 30)), baseline)[0] == "watch"


def test_a_wait_that_is_entered_late_is_still_deducted():
    history = History()
    for seconds in (1.0, 1.2, 1.4, 2.0):
        history.add(Observation(seconds, threads={1: CpuTimes(waiting=0.6 * (seconds > 1), turns=1)}))
    assert history.now == pytest.approx(1.4)


@either_kind
def test_a_program_whose_frames_flow_is_stopped_and_not_hung(baseline):
    assert watch(Pace(frames=30), baseline)[0] == "stop"


def test_a_finite_program_that_takes_frames_for_ever_hangs():
    assert watch(Pace(frames=30), replace(FINITE, frames=30)) == ("hang", pytest.approx(7, abs=0.1))


def test_an_endless_program_may_wait_for_a_device_that_is_gone():
    assert watch(Pace(), ENDLESS, FAULT._replace(may_wait=True))[0] == "stop"


@pytest.mark.parametrize(
    ("pace", "verdict"),
    [
        (Pace(thread=CpuTimes(1, 0, 10, True)), "spin"),
        (Pace(thread=CpuTimes(0.3, 0, 9000), server=CpuTimes(0.6, 0, 9000)), "spin"),
        (Pace(thread=CpuTimes(0.1, 0.9, 40, True)), "spin"),
        (Pace(thread=CpuTimes(0.2, 0, 30)), "stop"),
    ],
    ids=["by itself", "with polls", "starved", "drawing a slate"],
)
def test_but_it_may_not_keep_a_processor_busy_meanwhile(pace, verdict):
    assert watch(pace, ENDLESS, FAULT._replace(may_wait=True))[0] == verdict


@either_kind
@pytest.mark.parametrize(("pace", "timeouts"), [(Pace(), 1), (Pace(other_thread=CpuTimes(0.001, 0, 1)), 6)])
def test_a_stall_is_waited_out_for_longer_if_a_thread_may_be_a_watchdog(baseline, pace, timeouts):
    expected = ("hang", pytest.approx(timeouts * TIMEOUT, abs=0.2))
    assert watch(pace, baseline, FAULT._replace(is_stall=True)) == expected


@either_kind
def test_a_pause_is_no_part_of_the_time_out(baseline):
    assert watch(Pace(), baseline, FAULT._replace(pause=10))[1] > 10 + TIMEOUT


def test_an_endless_program_is_stopped_once_its_fault_is_overdue_or_lies_in_its_shutdown():
    pace = Pace(frames=30, fired=False)
    assert watch(pace, ENDLESS) == ("stop", pytest.approx(0.1 + TIMEOUT, abs=0.1))
    assert watch(pace, replace(ENDLESS, first_seen={})) == ("stop", pytest.approx(0.2, abs=0.1))
    assert watch(pace, ENDLESS, user_fault("frame:when=60:stall")) == ("stop", pytest.approx(TIMEOUT, abs=0.1))


def retry_every(gap, baseline, tries=1000, sign="calls"):
    """As `watch`, for a program that sleeps between tries and then exits."""
    history = History()
    for step in range(1, int(gap * tries / INTERVAL)):
        done = int(step * INTERVAL / gap) + 1
        signs = {
            "calls": {"calls": Counter({CALL: done})},
            "polls": {"timed_out_polls": done},
            "opens": {"unplugged": True, "threads": {1: CpuTimes(turns=done)}},
            "waking": {"threads": {1: CpuTimes(turns=done)}},
        }
        history.add(Observation(step * INTERVAL, fired=True, **signs[sign]))
        if (decision := verdicts.judge_running(history, baseline, FAULT, TIMEOUT)) is not Step.WATCH:
            return decision.verdict, history.now
    return "exit", history.now


@pytest.mark.parametrize("sign", ["calls", "polls", "opens"])
def test_a_program_that_retries_slowly_has_six_time_outs_to_exit(sign):
    assert retry_every(2, FINITE, 8, sign)[0] == "exit"
    assert retry_every(2, FINITE, sign=sign) == ("hang", pytest.approx(1 + 6 * TIMEOUT, abs=0.1))


@pytest.mark.parametrize(("calls_at", "verdict"), [((0, 2, 4), "hang"), ((0, 0.1), "stop"), ((0, 2, 2.1), "stop")])
def test_an_endless_program_may_be_slow_to_find_a_device_again_but_may_not_retry_its_dead_handle(calls_at, verdict):
    history, decision = History(), Step.WATCH
    while decision is Step.WATCH:
        now = history.now + INTERVAL
        failures = Counter({FailedCall("DQBUF", "ENODEV"): sum(time < now for time in calls_at)})
        history.add(Observation(now, failures=failures, fired=True, ignores_replug=True))
        decision = verdicts.judge_running(history, ENDLESS, FAULT._replace(may_wait=True), TIMEOUT)
    assert ("stop" if decision is Step.STOP else decision.verdict) == verdict


@either_kind
@pytest.mark.parametrize(("limit", "seconds"), [(1, TIMEOUT), (TIMEOUT, 1.5 * TIMEOUT), (10, 11.5), (3600, TIMEOUT)])
def test_a_silence_is_no_hang_while_a_poll_may_still_time_out_soon(baseline, limit, seconds):
    history, decision = History(), Step.WATCH
    while decision is Step.WATCH:
        history.add(Observation(history.now + INTERVAL, fired=True, poll_time_limit=limit))
        decision = verdicts.judge_running(history, replace(baseline, seconds=0), FAULT, TIMEOUT)
    assert (decision.verdict, history.now) == ("hang", pytest.approx(seconds, abs=0.2))


def test_a_timer_that_only_wakes_a_program_is_no_retry():
    assert retry_every(2, FINITE, sign="waking") == ("hang", pytest.approx(1 + TIMEOUT, abs=0.1))


def test_a_rule_from_the_start_is_not_held_against_a_program_until_it_would_have_met_it():
    slow_starter = replace(ENDLESS, first_seen={CALL: 2.5})
    assert watch(Pace(), slow_starter, FAULT._replace(may_wait=True)) == ("stop", pytest.approx(4.5, abs=0.1))


@pytest.mark.parametrize(("status", "crashed"), [(0, False), (1, False), (-15, False), (-11, True), (134, True)])
def test_only_a_crashs_signal_makes_an_exit_a_finding(status, crashed):
    assert bool(crashes.from_status(status)) == crashed
