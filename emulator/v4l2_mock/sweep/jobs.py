"""Running the command on idle servers, each time with a job number that no other run has at the moment."""

import contextlib
import threading
import time
from collections.abc import Iterator, Sequence
from queue import PriorityQueue

from v4l2_mock.launch.background import BackgroundServer
from v4l2_mock.sweep.baseline import Baseline, measure_baseline
from v4l2_mock.sweep.command_run import CommandRun, SweepSettings
from v4l2_mock.sweep.fault import Fault
from v4l2_mock.sweep.finding_files import FindingFiles
from v4l2_mock.sweep.outcome import FINDINGS, Outcome, Result
from v4l2_mock.sweep.selection import KnownFindings
from v4l2_mock.sweep.verdicts import judge
from v4l2_mock.sweep.written import WrittenFile

_LONGEST_OUTPUT = 8000  # characters in a report; the file has more


class Jobs:
    def __init__(self, settings: SweepSettings, count: int, known: KnownFindings) -> None:
        self.settings, self.count, self._known = settings, count, known
        self.finding_files = FindingFiles()
        self._servers: dict[int, BackgroundServer] = {}
        self._idle: PriorityQueue[int] = PriorityQueue()
        for number in range(count):
            self._idle.put(number)
        self._picture_series: set[str] = set()
        self._leftovers: list[WrittenFile] = []
        self._tidying = threading.Lock()

    def close(self) -> None:
        for server in self._servers.values():
            server.close()

    def measure(self, fault: Fault, rules: Sequence[str], number: int = 0) -> tuple[Baseline, str, list[Result]]:
        """Run with the user's rules alone, which `fault` stands for. Return the baseline, output and findings."""
        with self._started(rules, number) as run:
            baseline = measure_baseline(run, is_deceived=fault.is_hidden)
            self._picture_series |= baseline.pictures.series
            results = [self._result(fault, each, run) for each in baseline.findings]
            return baseline, run.output[-_LONGEST_OUTPUT:], results

    def attempt(
        self, baseline: Baseline, fault: Fault, other_rules: Sequence[str], *, is_out_of_turn: bool = False
    ) -> Result:
        start = time.monotonic()
        with self._started([*other_rules, fault.rule], is_out_of_turn=is_out_of_turn) as run:
            result = self._result(fault, judge(run, baseline, fault), run)
        result.seconds = time.monotonic() - start
        return result

    def _note_leftovers(self, run: CommandRun) -> None:
        """Have the pictures that a run has made removed before the next, which may refuse to overwrite them."""
        made = [file for file in run.write_log.read().files if file.is_new and file.series in self._picture_series]
        with self._tidying:
            self._leftovers += made

    @contextlib.contextmanager
    def _started(self, rules: Sequence[str], number: int = 0, *, is_out_of_turn: bool = False) -> Iterator[CommandRun]:
        """Start the command on the first idle server. Its job has that server's number, unless it is given one."""
        idle = self._idle.get()
        try:
            with self._tidying:
                while self._leftovers:
                    self._leftovers.pop().remove_if_unchanged()
            if idle not in self._servers:
                self._servers[idle] = BackgroundServer()
            server = self._servers[idle]
            run = CommandRun(self.settings, server, number or idle, rules, is_out_of_turn=is_out_of_turn)
            with contextlib.closing(run):
                yield run
            if self._picture_series:
                self._note_leftovers(run)
            # The command has then met a failure that no rule caused.
            if failure := server.ask("failure"):
                raise OSError(f"the sweep cannot go on, since {failure}")
        finally:
            self._idle.put(idle)

    def _result(self, fault: Fault, outcome: Outcome, run: CommandRun) -> Result:
        result = Result(fault.rule, **outcome._replace(cause=outcome.cause or fault.family)._asdict())
        history = run.history
        result.times_fired, result.reaction = run.times_fired, (result.verdict, run.reaction())
        result.patience = history.latest.seconds - history.fired.seconds if history.fired else 0.0
        result.should_go_on = fault.must_cope and result.verdict == "orderly" and result.ending != "recovered"
        result.is_known = self._known.accepts(result)
        if result.verdict in FINDINGS or result.should_go_on:
            result.output = run.output[-_LONGEST_OUTPUT:]
        if result.is_finding:
            self.finding_files.keep(result, run.output, run.server.ask("trace"))
        return result
