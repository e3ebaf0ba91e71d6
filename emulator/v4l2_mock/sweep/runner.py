"""A whole sweep: a first run with no fault, and then the others, shared among several servers."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from queue import PriorityQueue
from typing import NamedTuple

from v4l2_mock.launch.background import BackgroundServer
from v4l2_mock.sweep.baseline import Baseline, measure_baseline
from v4l2_mock.sweep.catalogue import Fault, faults_for, user_fault
from v4l2_mock.sweep.command_run import CommandRun, SweepSettings
from v4l2_mock.sweep.finding_files import FindingFiles
from v4l2_mock.sweep.outcome import FINDINGS, Outcome, Result
from v4l2_mock.sweep.selection import KnownFindings, select_faults
from v4l2_mock.sweep.verdicts import judge

_LONGEST_OUTPUT = 8000  # characters in a report; the file has more


class FirstRun(NamedTuple):
    baseline: Baseline
    output: str
    results: list[Result]  # of what needs none of the sweep's own faults
    fails_already: bool = False  # the user's own rules break the command, so that every further run would say the same

    @property
    def obstacle(self) -> str | None:
        return self.baseline.obstacle


class Progress(NamedTuple):
    result: Result
    done: int
    total: int
    repeated: bool  # the counts are those of the runs that are repeated alone


class Runner:
    def __init__(self, settings: SweepSettings, jobs: int, known: KnownFindings) -> None:
        self._settings, self._jobs, self._known = settings, jobs, known
        self.finding_files = FindingFiles()
        self._servers: dict[int, BackgroundServer] = {}
        self._idle: PriorityQueue[int] = PriorityQueue()
        for number in range(jobs):
            self._idle.put(number)

    def close(self) -> None:
        for server in self._servers.values():
            server.close()

    def first_run(self) -> FirstRun:
        """Measure the baseline. The user's rules are judged against a plain run, and then become part of it."""
        plain = self._measure(())
        if not self._settings.rules:
            return plain
        faults = [user_fault(rule) for rule in self._settings.rules]
        together = faults[-1]._replace(
            may_wait=any(fault.may_wait for fault in faults), is_hidden=any(fault.is_hidden for fault in faults)
        )
        if plain.obstacle:  # it may need the rules in order to work at all
            return self._measure(self._settings.rules, can_verify=not together.is_hidden)
        tried = self._attempt(plain.baseline, together, self._settings.rules[:-1])
        if tried.verdict in ("crash", "hang", "spin"):
            return plain._replace(results=[tried], fails_already=True)
        first = self._measure(self._settings.rules, can_verify=not together.is_hidden)
        return first._replace(results=first.results or [tried])

    def _measure(self, rules: Sequence[str], *, can_verify: bool = True) -> FirstRun:
        with self._started(rules) as run:
            baseline = measure_baseline(run, can_verify=can_verify)
            base = user_fault(rules[-1]) if rules else Fault("", ("", ""), "no fault")
            results = [self._result(base, each, run) for each in baseline.findings]
            return FirstRun(baseline, run.output[-_LONGEST_OUTPUT:], results)

    def sweep(
        self, baseline: Baseline, patterns: Sequence[str], on_progress: Callable[[Progress], None]
    ) -> list[Result]:
        """Try every fault, and return the results in the faults' order."""
        faults = select_faults(faults_for(baseline), patterns, self._settings.rules)
        # Those that may have to wait for a time-out start first, so that the others fill the wait.
        in_order = sorted(faults, key=lambda fault: not (fault.may_wait or fault.may_decline))
        results = self._run_all(baseline, in_order, on_progress, repeated=False)
        if self._jobs > 1:
            doubtful = [fault for fault in faults if _may_have_been_crowded_out(results[fault.rule])]
            results |= self._run_all(baseline, doubtful, on_progress, repeated=True)
        return [results[fault.rule] for fault in faults]

    def _run_all(
        self, baseline: Baseline, faults: list[Fault], on_progress: Callable[[Progress], None], *, repeated: bool
    ) -> dict[str, Result]:
        pool = ThreadPoolExecutor(1 if repeated else self._jobs)
        try:
            attempts = {each.rule: pool.submit(self._attempt, baseline, each, self._settings.rules) for each in faults}
            for done, finished in enumerate(as_completed(attempts.values()), 1):
                on_progress(Progress(finished.result(), done, len(faults), repeated))
            return {rule: attempt.result() for rule, attempt in attempts.items()}
        except BaseException:
            self._settings.cancelled.set()
            raise
        finally:
            pool.shutdown(cancel_futures=True)

    def _attempt(self, baseline: Baseline, fault: Fault, other_rules: Sequence[str]) -> Result:
        start = time.monotonic()
        with self._started([*other_rules, fault.rule]) as run:
            result = self._result(fault, judge(run, baseline, fault), run)
        result.seconds = time.monotonic() - start
        return result

    @contextlib.contextmanager
    def _started(self, rules: Sequence[str]) -> Iterator[CommandRun]:
        """Start the command on the first idle server."""
        number = self._idle.get()
        try:
            if number not in self._servers:
                self._servers[number] = BackgroundServer()
            server = self._servers[number]
            with contextlib.closing(CommandRun(self._settings, server, number, rules)) as run:
                yield run
            # The command has then met a failure that no rule caused.
            if failure := server.ask("failure"):
                raise OSError(f"the sweep cannot go on, since {failure}")
        finally:
            self._idle.put(number)

    def _result(self, fault: Fault, outcome: Outcome, run: CommandRun) -> Result:
        result = Result(fault.rule, outcome.verdict, outcome.detail, outcome.cause or fault.family)
        result.fault_fired, result.is_known = bool(run.history.fired), self._known.accepts(result)
        if result.verdict in FINDINGS:
            result.output = run.output[-_LONGEST_OUTPUT:]
        if result.is_finding:
            self.finding_files.keep(result, run.output, run.server.ask("trace"))
        return result


def _may_have_been_crowded_out(result: Result) -> bool:
    """Whether another run may have been in this one's way, over a port or a file."""
    return not result.fault_fired or result.verdict == "gave-up"
