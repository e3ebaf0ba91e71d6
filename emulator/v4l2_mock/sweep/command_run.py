"""One run of the command on fresh devices: starting it, observing it from outside, and ending it."""

import os
import signal
import threading
import time
from collections import Counter
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, field

from v4l2_mock.launch.background import BackgroundServer
from v4l2_mock.rpc.status_format import blocked_text
from v4l2_mock.server.system.runtime_folders import JOB_VARIABLE
from v4l2_mock.sweep import crashes, sleeps, verifier
from v4l2_mock.sweep.history import History
from v4l2_mock.sweep.observation import (
    OBSERVATION_INTERVAL,
    CpuTimes,
    FailedCall,
    Observation,
    times_of_process_tree,
    times_of_server,
)
from v4l2_mock.sweep.outcome import REMARK, Outcome
from v4l2_mock.sweep.process import CapturedProcess
from v4l2_mock.sweep.written import WriteLog
from v4l2_mock.tracing.audit.report import report_text

_MOST_COMPARED = 30  # calls of one kind; how many a loop makes beyond that is a matter of timing


@dataclass
class SweepSettings:
    """What all the runs of a sweep share."""

    command: Sequence[str]
    profiles: Sequence[str]
    clock: str
    timeout: float
    rules: Sequence[str] = ()  # in force in every run
    verify: str | None = None
    strict: bool = False
    cancelled: threading.Event = field(default_factory=threading.Event)


class NeedsItsTurn(Exception):
    """A run that went out of turn has come to a file or a port, or to the verifier."""


class CommandRun:
    def __init__(
        self,
        settings: SweepSettings,
        server: BackgroundServer,
        number: int,
        rules: Sequence[str],
        *,
        is_out_of_turn: bool = False,
    ) -> None:
        """Start the command, with `number` as its $V4L2_MOCK_JOB. The last of the `rules` is the one being tried."""
        self.settings, self.server = settings, server
        self.history = History()
        self.was_stopped = False
        self.has_rules, self.times_fired = bool(rules), 0
        self._is_out_of_turn = is_out_of_turn
        self._tried = rules[-1].strip() if rules else None
        self._killed: list[tuple[str, int]] = []
        self._remarks = ""  # that follow the command's own output
        server.reset(settings.clock)
        server.ask("add", profiles=settings.profiles, folder=os.getcwd())
        server.ask("begin_run")
        server.ask("fault", rules=rules)
        self._crash_log = crashes.start_log(server.folder.root)
        self.write_log = WriteLog(server.folder.root, is_out_of_turn=is_out_of_turn)
        self._server_at_start = times_of_server(server.pid)
        self._start = time.monotonic()
        self._environment = _environment(number)
        self._command = CapturedProcess(
            server, settings.command, self._environment | crashes.python_path(self._environment)
        )

    def close(self) -> None:
        self._command.close()

    @property
    def output(self) -> str:
        return self._command.output + self._remarks

    @property
    def status(self) -> int | None:
        return self._command.process.returncode

    def still_runs(self) -> bool:
        """Wait a moment, add an observation to the history, and say whether the command is still running."""
        if self.settings.cancelled.is_set():
            raise KeyboardInterrupt
        self._command.wait(OBSERVATION_INTERVAL)
        if self._is_out_of_turn and not self.write_log.is_empty:
            raise NeedsItsTurn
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
        self._command.signal(signal.SIGTERM)
        return self.exits_within(self.settings.timeout)

    def crash(self) -> Outcome | None:
        """Return the command's crash, if any. Its runtime's own words come first, since they say where it was."""
        notes = self._crash_log.read_text(errors="replace").splitlines()
        if uncaught := crashes.from_runtimes(notes, self._command.output, failed=bool(self.status)):
            return uncaught
        killed = crashes.from_status(self.status or 0) or crashes.from_descendants(notes, self._killed)
        return crashes.with_stack(killed, notes)

    def reaction(self) -> Hashable:
        """Return what the command has done, as far as the devices and its exit status show."""
        calls = frozenset((call, min(times, _MOST_COMPARED)) for call, times in self.history.latest.calls.items())
        return self.status, self.was_stopped, calls

    def frames_by_call(self) -> Counter[tuple[str, str]]:
        """Count the frames by node and call. A loop on EAGAIN makes many calls for each, and so do short reads."""
        frames: Counter[tuple[str, str]] = Counter()
        for node, call, times in self.server.ask("tally")["frames"]:
            frames[node, call] += times
        delivered: Counter[tuple[str, str]] = Counter()
        for stream in self.server.ask("delivered"):
            delivered[stream["node"], "read"] += len(stream["frames"])
        return Counter({call: min(times, delivered.get(call, times)) for call, times in frames.items()})

    def why_stuck(self) -> str:
        """Return why the command is stuck, as the end of a sentence, or nothing if the devices cannot tell."""
        nodes = self.server.ask("status")["nodes"]
        waits = [wait for node in nodes for wait in node["blocked"]]
        self._remarks += "".join(f"{REMARK}blocked: {blocked_text(wait)}\n" for wait in waits)
        no_frames = [node["no_frames"] for node in nodes if node["no_frames"]]
        if wait := max(waits, key=lambda wait: wait["why"] in no_frames, default=None):
            return f", blocked in {wait['call']}: {wait['why']}"
        return f", and {no_frames[0]}" if no_frames else ""

    def audit(self, ignored_checks: Collection[str] = ()) -> list[Outcome]:
        """Return a finding for each check that the command has failed."""
        reports = self.server.ask("audit")
        ignored = {*ignored_checks, *(["no-drain"] if self.was_stopped else [])}  # it has been cut short
        fresh = {each["check"]: each for each in reports if each["check"] not in ignored}
        self._remarks += "".join(f"{REMARK}audit: {report_text(each)}\n" for each in fresh.values())
        return [Outcome("audit", f"{name}: {each['summary']}", name, cure=each["cure"]) for name, each in fresh.items()]

    def verify(self, script: str) -> verifier.VerifierResult:
        if self._is_out_of_turn:
            raise NeedsItsTurn
        result = verifier.verify(script, self.server, self._environment, self.settings.timeout, self.settings.cancelled)
        if result.flaws and result.output:
            self._remarks += f"{REMARK}the verifier said:\n{result.output}"
        return result

    def _observe(self) -> Observation:
        tally = self.server.ask("tally")
        self._killed, self.times_fired = tally["killed"], tally["fired"].get(self._tried, 0)
        threads = times_of_process_tree(self._command.process.pid)
        calls: Counter[tuple[str, str]] = Counter()
        failures: Counter[FailedCall] = Counter()
        for node, call, error, times in tally["calls"]:
            if node:
                calls[node, call] += times
            if error:
                failures[FailedCall(call, error)] += times
        return Observation(
            calls=calls,
            failures=failures,
            quick_retries=self._quick_retries(failures),
            frames=sum(times for _, _, times in tally["frames"]),
            fired=bool(calls and self.times_fired),
            seconds=time.monotonic() - self._start,
            threads=threads,
            sleeps=self._sleeps(threads),
            server=times_of_server(self.server.pid).since(self._server_at_start),
            timed_out_polls=tally["timed_out_polls"],
            poll_time_limit=tally["poll_time_limit"],
            streaming=tally["streaming"],
            unplugged=tally["unplugged"],
            ignores_replug=tally["ignores_a_return"],
        )

    def _sleeps(self, threads: dict[int, CpuTimes]) -> dict[tuple[int, int], float]:
        """Return the sleeps that will end by themselves, once the command's silence begins to look like a hang."""
        if self.history.now - self.history.last_call < self.settings.timeout / 2:
            return {}
        limits = {(thread, times.turns): sleeps.time_limit_of(thread) for thread, times in threads.items()}
        return {sleep: seconds for sleep, seconds in limits.items() if seconds}

    def _quick_retries(self, failures: Counter[FailedCall]) -> Counter[FailedCall]:
        if failures == self.history.latest.failures:
            return self.history.latest.quick_retries
        return Counter({FailedCall(call, error): times for call, error, times in self.server.ask("quick_retries")})


def _environment(number: int) -> dict[str, str]:
    # A sanitizer's report would otherwise look like an orderly exit with status 1.
    sanitizer = f"abort_on_error=1:detect_leaks=0:{os.environ.get('ASAN_OPTIONS', '')}"
    return os.environ | {JOB_VARIABLE: str(number), "ASAN_OPTIONS": sanitizer}
