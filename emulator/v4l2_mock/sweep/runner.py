"""The runs with faults: side by side where they can be, and once more alone if they have something to report."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import NamedTuple

from v4l2_mock.sweep.catalogue import faults_for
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
        self._at_a_time = 1 if first.shared else jobs.count
        self._results: dict[str, Result] = {}
        self._causes: set[tuple[str, str]] = set()  # that have been found, and found again
        self._total = 0

    def sweep(self, patterns: Sequence[str]) -> tuple[list[Result], list[str]]:
        """Try the faults. Return the results in the faults' order, and the rules that were spared."""
        faults = select_faults(faults_for(self._baseline), patterns, self._jobs.settings.rules)
        pool = ThreadPoolExecutor(self._at_a_time)
        try:
            while chosen := next_round(faults, self._results):
                self._total += len(chosen)
                self._run_all(pool, deque(chosen))
        except BaseException:
            self._jobs.settings.cancelled.set()
            raise
        finally:
            pool.shutdown(cancel_futures=True)
        for fault in faults:  # a flaw may since have turned out to come and go
            if (result := self._results.get(fault.rule)) and result.is_finding and result.flaw in self._baseline.flaws:
                self._results[fault.rule] = self._attempt(fault)
        results = [self._results[fault.rule] for fault in faults if fault.rule in self._results]
        return results, [fault.rule for fault in faults if fault.rule not in self._results]

    def _run_all(self, pool: ThreadPoolExecutor, waiting: deque[Fault]) -> None:
        """Run the faults. A finding with a new cause holds up the rest, so that it can be repeated and told at once."""
        running: dict[Future[Result], Fault] = {}
        doubtful: list[tuple[Fault, Result]] = []
        while waiting or running or doubtful:
            has_news = any(self._is_news(result) for _, result in doubtful)
            while waiting and len(running) < self._at_a_time and not has_news:
                fault = waiting.popleft()
                running[pool.submit(self._attempt, fault)] = fault
            if not running:
                doubtful.sort(key=lambda pair: not self._is_news(pair[1]))
                fault, result = doubtful.pop(0)
                self._finish(self._repeated(fault, result) if self._needs_repeating(result) else result)
                continue
            for finished in wait(running, return_when=FIRST_COMPLETED).done:
                fault, result = running.pop(finished), finished.result()
                if self._needs_repeating(result):
                    doubtful.append((fault, result))
                else:
                    self._finish(result)

    def _attempt(self, fault: Fault) -> Result:
        return self._jobs.attempt(self._baseline, fault, self._jobs.settings.rules)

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
