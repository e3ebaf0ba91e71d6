"""The runs with faults: side by side where they can be, and once more alone if they have something to report."""

import contextlib
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import NamedTuple

from v4l2_mock.sweep.catalogue import faults_for
from v4l2_mock.sweep.command_run import NeedsItsTurn
from v4l2_mock.sweep.fault import Fault
from v4l2_mock.sweep.first_run import FirstRun
from v4l2_mock.sweep.flaws import TIMING_FLAWS
from v4l2_mock.sweep.jobs import Jobs
from v4l2_mock.sweep.outcome import Result
from v4l2_mock.sweep.rounds import next_round
from v4l2_mock.sweep.selection import select_faults


class Progress(NamedTuple):
    result: Result
    done: int
    total: int  # so far; results may call for further runs


class Runner:
    def __init__(self, jobs: Jobs, first: FirstRun, on_progress: Callable[[Progress], None]) -> None:
        self._jobs, self._baseline, self._on_progress = jobs, first.baseline, on_progress
        self._take_turns = bool(first.shared)
        self._results: dict[str, Result] = {}
        self._causes: set[tuple[str, str]] = set()  # that have been found, and found again
        self._total = 0
        self._at_a_time = 1

    def sweep(self, patterns: Sequence[str]) -> tuple[list[Result], list[str]]:
        """Try the faults. Return the results in the faults' order, and the rules that were spared."""
        faults = select_faults(faults_for(self._baseline), patterns, self._jobs.settings.rules)
        while chosen := next_round(faults, self._results):
            self._total += len(chosen)
            if self._take_turns:  # a program may retry for long before it gives up, so those runs wait side by side
                self._run_all([fault for fault in chosen if not fault.ends_early], 1)
                self._run_all([fault for fault in chosen if fault.ends_early], self._jobs.count)
            left = [fault for fault in chosen if fault.rule not in self._results]
            self._run_all(left, 1 if self._take_turns else self._jobs.count)
        for fault in faults:  # a flaw may since have turned out to come and go
            if (result := self._results.get(fault.rule)) and result.is_finding and result.flaw in self._baseline.flaws:
                self._results[fault.rule] = self._attempt(fault)
        results = [self._results[fault.rule] for fault in faults if fault.rule in self._results]
        return results, [fault.rule for fault in faults if fault.rule not in self._results]

    def _run_all(self, faults: list[Fault], at_a_time: int) -> None:
        """Run faults. Those that go out of turn and then turn out to need it get no result."""
        pool = ThreadPoolExecutor(at_a_time)
        self._at_a_time = at_a_time
        try:
            self._keep_busy(pool, deque(faults))
        except BaseException:
            self._jobs.settings.cancelled.set()
            raise
        finally:
            pool.shutdown(cancel_futures=True)

    def _keep_busy(self, pool: ThreadPoolExecutor, waiting: deque[Fault]) -> None:
        """A finding with a new cause holds up the other runs, so that it can be repeated alone and told at once."""
        running: dict[Future[Result], Fault] = {}
        doubtful: list[tuple[Fault, Result]] = []
        while waiting or running or doubtful:
            doubtful.sort(key=lambda pair: not self._is_news(pair[1]))
            while waiting and len(running) < self._at_a_time and not (doubtful and self._is_news(doubtful[0][1])):
                fault = waiting.popleft()
                running[pool.submit(self._attempt, fault, is_alone=self._at_a_time == 1)] = fault
            if not running:
                fault, result = doubtful.pop(0)
                self._finish(self._repeated(fault, result) if self._needs_repeating(result) else result)
                continue
            for finished in wait(running, return_when=FIRST_COMPLETED).done:
                fault = running.pop(finished)
                with contextlib.suppress(NeedsItsTurn):
                    if self._needs_repeating(result := finished.result()):
                        doubtful.append((fault, result))
                    else:
                        self._finish(result)

    def _attempt(self, fault: Fault, *, is_alone: bool = True) -> Result:
        is_out_of_turn = self._take_turns and not is_alone
        return self._jobs.attempt(self._baseline, fault, self._jobs.settings.rules, is_out_of_turn=is_out_of_turn)

    def _is_news(self, result: Result) -> bool:
        return result.is_finding and (result.verdict, result.cause) not in self._causes

    def _needs_repeating(self, result: Result) -> bool:
        if result.is_finding:  # a hang or a spin takes long, so one of each cause must do
            return self._is_news(result) or result.verdict not in ("hang", "spin")
        # Another run may have been in this one's way, over something that the sweep cannot see.
        return self._at_a_time > 1 and (result.should_go_on or result.verdict == "not-reached")

    def _repeated(self, fault: Fault, first: Result) -> Result:
        """Run a fault again, alone, and return the result that stands."""
        again = self._attempt(fault)
        if again.flaw in TIMING_FLAWS:
            again = self._attempt(fault)
        if not first.is_finding or again.is_finding or again.is_known:
            return again
        if self._at_a_time == 1 and first.verdict in ("crash", "hang", "spin"):  # no other run was to blame
            first.detail += ", in one run of two"
            return first
        if first.flaw in TIMING_FLAWS:
            self._baseline.flaws.add(first.flaw)
        again.unrepeated = f"{first.verdict}: {first.detail}"
        return again

    def _finish(self, result: Result) -> None:
        self._results[result.rule] = result
        if result.is_finding:
            self._causes.add((result.verdict, result.cause))
        self._on_progress(Progress(result, len(self._results), self._total))
