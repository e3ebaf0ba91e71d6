"""One run of the command, watched until there is a verdict."""

import contextlib
import os
import signal
import subprocess
import threading
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from v4l2_mock.launch import programs
from v4l2_mock.launch.background import BackgroundServer
from v4l2_mock.sweep import cpu_accounts, spins, verdicts
from v4l2_mock.sweep.faults import Fault
from v4l2_mock.sweep.history import History
from v4l2_mock.sweep.observation import Failure, Observation
from v4l2_mock.sweep.verdicts import Habits, Outcome, Step

_GLANCE = 0.05  # seconds between observations
_MOVE_A_FRAME = ("DQBUF", "read", "write")


@dataclass
class Job:
    command: Sequence[str]
    profiles: Sequence[str]
    clock: str
    timeout: float
    cancelled: threading.Event = field(default_factory=threading.Event)


class Trial:
    def __init__(self, job: Job, server: BackgroundServer, number: int, rule: str | None) -> None:
        self._job, self._server = job, server
        self._history = History()
        self._plug_devices(rule)
        self._server_at_start = cpu_accounts.of_thread(server.pid, server.pid)
        self._start = time.monotonic()
        self._program = self._start_command(number)
        self._process = self._program.process

    def __enter__(self) -> "Trial":
        return self

    def __exit__(self, *exception: object) -> None:
        programs.kill(self._server.folder, [self._program])
        self._signal(signal.SIGKILL)  # a 32-bit program in the group may have neither a parent nor the library's link

    def learn(self) -> Habits:
        history, timeout = self._history, self._job.timeout
        endless = not self._exits_within(timeout)
        seconds, first_seen = history.latest.seconds, dict(history.first_seen)
        busy = history.now - history.last_call < timeout / 2
        receivers = self._receivers()
        stops = not endless or self._stop()
        return Habits(
            outcome=verdicts.of_exit(self._process.returncode) if stops else Outcome("orderly", "killed"),
            seconds=seconds,
            endless=endless,
            busy=busy,
            stops=stops,
            calls=history.latest.calls,
            first_seen=first_seen,
            spins=history.spins | spins.habitual(history.latest),
            nonblocking=self._is_nonblocking(),
            receivers=receivers,
        )

    def judge(self, habits: Habits, fault: Fault) -> Outcome:
        outcome = self._watch(habits, fault)
        if outcome.verdict == "orderly" and not self._history.fired:
            return Outcome("not-reached", "the rule never fired")
        return outcome

    def _watch(self, habits: Habits, fault: Fault) -> Outcome:
        while self._still_runs():
            decision = verdicts.of_running(self._history, habits, fault, self._job.timeout)
            if isinstance(decision, Outcome):
                return decision
            if decision is Step.STOP:
                return self._judge_stopping(habits)
        return verdicts.of_exit(self._process.returncode)

    def _judge_stopping(self, habits: Habits) -> Outcome:
        if not habits.stops:
            return Outcome("orderly", "killed")
        if self._stop():
            return verdicts.of_exit(self._process.returncode)
        return Outcome("hang", f"no exit {self._job.timeout:g} s after SIGTERM")

    # The command's process

    def _start_command(self, number: int) -> programs.Program:
        # A sanitizer's report would otherwise look like an orderly exit with status 1.
        sanitizer = f"abort_on_error=1:detect_leaks=0:{os.environ.get('ASAN_OPTIONS', '')}"
        environment = os.environ | {"V4L2_MOCK_JOB": str(number), "ASAN_OPTIONS": sanitizer}
        no_streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        return programs.start(self._server, self._job.command, environment, {**no_streams, "start_new_session": True})

    def _signal(self, number: int) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, number)

    def _stop(self) -> bool:
        """Ask the command to end, and say whether it did."""
        self._signal(signal.SIGTERM)
        return self._exits_within(self._job.timeout)

    def _exits_within(self, seconds: float) -> bool:
        limit = self._history.now + seconds
        while self._still_runs():
            if self._history.now > limit:
                return False
        return True

    def _still_runs(self) -> bool:
        """Wait a moment, and take stock."""
        if self._job.cancelled.is_set():
            raise KeyboardInterrupt
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(_GLANCE)
        self._history.add(self._observe())
        return self._process.returncode is None

    # The server

    def _plug_devices(self, rule: str | None) -> None:
        self._server.reset(self._job.clock)
        self._server.ask("add", profiles=self._job.profiles, folder=os.getcwd())
        self._server.ask("fault", rules=[rule] if rule else [])

    def _observe(self) -> Observation:
        tally = self._server.ask("tally")
        calls: Counter[tuple[str, str]] = Counter()
        failures: Counter[Failure] = Counter()
        frames = 0
        for node, call, error, times in tally["calls"]:
            if node:
                calls[node, call] += times
            if error:
                failures[Failure(call, error)] += times
            elif call in _MOVE_A_FRAME:
                frames += times
        return Observation(
            calls=calls,
            failures=failures,
            prompt_failures=self._prompt_failures(failures),
            frames=frames,
            fired=tally["fired"],
            seconds=time.monotonic() - self._start,
            threads=cpu_accounts.of_process_tree(self._process.pid),
            server=cpu_accounts.of_thread(self._server.pid, self._server.pid).since(self._server_at_start),
        )

    def _prompt_failures(self, failures: Counter[Failure]) -> Counter[Failure]:
        if failures == self._history.latest.failures:
            return self._history.latest.prompt_failures
        return Counter({Failure(call, error): times for call, error, times in self._server.ask("prompt_failures")})

    def _receivers(self) -> set[str]:
        nodes = self._server.ask("status")["nodes"]
        return {node["name"] for node in nodes if node["signal"] and (node["timings"] or node["standard"])}

    def _is_nonblocking(self) -> bool:
        opens = self._server.ask("calls", name="open", node=None)
        opened_so = any(call["args"]["flags"] & os.O_NONBLOCK for call in opens)
        return opened_so or any(failure.error == "EAGAIN" for failure in self._history.latest.failures)
