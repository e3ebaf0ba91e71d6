"""A whole sweep: it learns from one run, and shares the rest among several servers."""

import contextlib
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from queue import PriorityQueue
from typing import NamedTuple

from v4l2_mock.launch.background import BackgroundServer
from v4l2_mock.sweep.catalogue import faults_for
from v4l2_mock.sweep.evidence import Evidence
from v4l2_mock.sweep.fault import Fault, given_fault
from v4l2_mock.sweep.habits import Habits
from v4l2_mock.sweep.job import Job
from v4l2_mock.sweep.outcome import FINDINGS, Outcome, Result
from v4l2_mock.sweep.selection import Known, only
from v4l2_mock.sweep.trial import Trial

_LONGEST_OUTPUT = 8000  # characters in a report; the file has more


class FirstRun(NamedTuple):
    habits: Habits
    output: str
    results: list[Result]  # of what needs none of the sweep's own faults
    obstacle: str | None = None  # to sweeping the command at all
    is_enough: bool = False  # the user's own rules break the command, so that every further run would say the same

    @property
    def has_started(self) -> bool:
        """A shell and the dynamic linker say by their exit status that a program could not start."""
        return bool(self.habits.calls) or self.habits.status not in (126, 127)


class Progress(NamedTuple):
    result: Result
    done: int
    total: int
    repeated: bool  # the counts are those of the runs that are repeated alone


class Runner:
    def __init__(self, job: Job, jobs: int, known: Known) -> None:
        self._job, self._jobs, self._known = job, jobs, known
        self.evidence = Evidence()
        self._servers: dict[int, BackgroundServer] = {}
        self._idle: PriorityQueue[int] = PriorityQueue()
        for number in range(jobs):
            self._idle.put(number)

    def close(self) -> None:
        for server in self._servers.values():
            server.close()

    def first_run(self) -> FirstRun:
        """The user's rules are tried against the command's plain habits, and then become part of its habits."""
        plain = self._learn(())
        if not self._job.rules:
            return plain
        faults = [given_fault(rule) for rule in self._job.rules]
        together = faults[-1]._replace(
            may_wait=any(fault.may_wait for fault in faults), is_hidden=any(fault.is_hidden for fault in faults)
        )
        if plain.obstacle:  # it may need the rules in order to work at all
            return self._learn(self._job.rules, can_verify=not together.is_hidden)
        tried = self._attempt(plain.habits, together, self._job.rules[:-1])
        if tried.verdict in ("crash", "hang", "spin"):
            return plain._replace(results=[tried], is_enough=True)
        first = self._learn(self._job.rules, can_verify=not together.is_hidden)
        return first._replace(results=first.results or [tried])

    def _learn(self, rules: Sequence[str], *, can_verify: bool = True) -> FirstRun:
        with self._trial(rules) as (trial, server):
            lesson = trial.learn(can_verify=can_verify)
            base = given_fault(rules[-1]) if rules else Fault("", ("", ""), "no fault")
            results = [self._result(base, each, trial, server) for each in lesson.findings]
            return FirstRun(lesson.habits, trial.output[-_LONGEST_OUTPUT:], results, lesson.obstacle)

    def sweep(self, habits: Habits, patterns: Sequence[str], on_progress: Callable[[Progress], None]) -> list[Result]:
        """A result for each fault, in the faults' order."""
        faults = only(faults_for(habits), patterns, self._job.rules)
        results: dict[str, Result] = {}

        def run(chosen: list[Fault], at_a_time: int, *, repeated: bool) -> None:
            with contextlib.closing(self._run_all(habits, chosen, at_a_time)) as finished:
                for done, result in enumerate(finished, 1):
                    results[result.rule] = result
                    on_progress(Progress(result, done, len(chosen), repeated))

        # Those that may have to wait for a time-out start first, so that the others fill the wait.
        run(sorted(faults, key=lambda fault: not (fault.may_wait or fault.may_decline)), self._jobs, repeated=False)
        if self._jobs > 1:
            run([fault for fault in faults if _may_have_been_crowded_out(results[fault.rule])], 1, repeated=True)
        return [results[fault.rule] for fault in faults]

    def _run_all(self, habits: Habits, faults: list[Fault], at_a_time: int) -> Generator[Result, None, None]:
        pool = ThreadPoolExecutor(at_a_time)
        try:
            attempts = [pool.submit(self._attempt, habits, fault, self._job.rules) for fault in faults]
            for finished in as_completed(attempts):
                yield finished.result()
        except BaseException:
            self._job.cancelled.set()
            raise
        finally:
            pool.shutdown(cancel_futures=True)

    def _attempt(self, habits: Habits, fault: Fault, other_rules: Sequence[str]) -> Result:
        start = time.monotonic()
        with self._trial([*other_rules, fault.rule]) as (trial, server):
            result = self._result(fault, trial.judge(habits, fault), trial, server)
        result.seconds = time.monotonic() - start
        return result

    @contextlib.contextmanager
    def _trial(self, rules: Sequence[str]) -> Iterator[tuple[Trial, BackgroundServer]]:
        number = self._idle.get()
        try:
            if number not in self._servers:
                self._servers[number] = BackgroundServer()
            server = self._servers[number]
            with Trial(self._job, server, number, rules) as trial:
                yield trial, server
            # The command has then met a failure that no rule caused.
            if failure := server.ask("failure"):
                raise OSError(f"the sweep cannot go on, since {failure}")
        finally:
            self._idle.put(number)

    def _result(self, fault: Fault, outcome: Outcome, trial: Trial, server: BackgroundServer) -> Result:
        result = Result(fault.rule, outcome.verdict, outcome.detail, outcome.cause or fault.family)
        result.met_its_fault, result.is_known = trial.met_its_fault, self._known.accepts(result)
        if result.verdict in FINDINGS:
            result.output = trial.output[-_LONGEST_OUTPUT:]
        if result.is_finding:
            self.evidence.keep(result, trial.output, server.ask("trace"))
        return result


def _may_have_been_crowded_out(result: Result) -> bool:
    """Runs side by side can be in each other's way, over a port or a file."""
    return not result.met_its_fault or result.verdict == "gave-up"
