"""One run of the command on fresh devices: starting it, looking at it from outside, and ending it."""

import os
import signal
import time
from collections import Counter
from collections.abc import Sequence

from v4l2_mock.launch.background import BackgroundServer
from v4l2_mock.server.runtime_folders import JOB_VARIABLE
from v4l2_mock.sweep import cpu_accounts, crashes
from v4l2_mock.sweep.captured import Captured
from v4l2_mock.sweep.history import History
from v4l2_mock.sweep.job import Job
from v4l2_mock.sweep.observation import Failure, Observation
from v4l2_mock.sweep.outcome import Outcome
from v4l2_mock.tracing.entry import FRAME_CALLS

GLANCE = 0.05  # seconds between observations


class Watch:
    def __init__(self, job: Job, server: BackgroundServer, number: int, rules: Sequence[str]) -> None:
        """The last of the `rules` is the one that is being tried."""
        self._job, self._server, self._tried = job, server, rules[-1].strip() if rules else None
        self.history = History()
        self.was_stopped = False
        self._killed: list[tuple[str, int]] = []
        self._prepare_server(rules)
        self._notes = crashes.Notes(server.folder.root)
        self._server_at_start = cpu_accounts.of_server(server.pid)
        self._start = time.monotonic()
        self.environment = _environment(number)
        self.command = Captured(server, job.command, self.environment | crashes.python_path(self.environment))

    def _prepare_server(self, rules: Sequence[str]) -> None:
        self._server.reset(self._job.clock)
        self._server.ask("add", profiles=self._job.profiles, folder=os.getcwd())
        self._server.ask("begin_run")
        self._server.ask("fault", rules=rules)

    @property
    def status(self) -> int | None:
        return self.command.process.returncode

    def still_runs(self) -> bool:
        """Wait a moment, and take stock."""
        if self._job.cancelled.is_set():
            raise KeyboardInterrupt
        self.command.wait(GLANCE)
        self.history.add(self._observe())
        return self.status is None

    def exits_within(self, seconds: float) -> bool:
        limit = self.history.now + seconds
        while self.still_runs():
            if self.history.now > limit:
                return False
        return True

    def stop(self) -> bool:
        """Ask the command to end, and say whether it did."""
        self.was_stopped = True
        self.command.signal(signal.SIGTERM)
        return self.exits_within(self._job.timeout)

    def crash(self) -> Outcome | None:
        """The runtime's own words come first, since they say where."""
        notes = self._notes.lines()
        return (
            crashes.of_runtimes(notes, self.command.output, failed=bool(self.status))
            or crashes.of_status(self.status or 0)
            or crashes.of_descendants(notes, self._killed)
        )

    def _observe(self) -> Observation:
        tally = self._server.ask("tally")
        self._killed = tally["killed"]
        calls: Counter[tuple[str, str]] = Counter()
        failures: Counter[Failure] = Counter()
        frames = 0
        for node, call, error, times in tally["calls"]:
            if node:
                calls[node, call] += times
            if error:
                failures[Failure(call, error)] += times
            elif call in FRAME_CALLS:
                frames += times
        return Observation(
            calls=calls,
            failures=failures,
            prompt_failures=self._prompt_failures(failures),
            frames=frames,
            fired=bool(calls) and self._tried in tally["fired"],
            seconds=time.monotonic() - self._start,
            threads=cpu_accounts.of_process_tree(self.command.process.pid),
            server=cpu_accounts.of_server(self._server.pid).since(self._server_at_start),
            timed_out_polls=tally["timed_out_polls"],
            poll_time_limit=tally["poll_time_limit"],
            streaming=tally["streaming"],
            unplugged=tally["unplugged"],
            ignores_a_return=tally["ignores_a_return"],
        )

    def _prompt_failures(self, failures: Counter[Failure]) -> Counter[Failure]:
        if failures == self.history.latest.failures:
            return self.history.latest.prompt_failures
        return Counter({Failure(call, error): times for call, error, times in self._server.ask("prompt_failures")})


def _environment(number: int) -> dict[str, str]:
    # A sanitizer's report would otherwise look like an orderly exit with status 1.
    sanitizer = f"abort_on_error=1:detect_leaks=0:{os.environ.get('ASAN_OPTIONS', '')}"
    return os.environ | {JOB_VARIABLE: str(number), "ASAN_OPTIONS": sanitizer}
