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
from typing import Literal, NamedTuple

from v4l2_mock.doors.preload.environment import preload_environment
from v4l2_mock.launch.background import RemoteServer
from v4l2_mock.sweep.faults import Fault

Verdict = Literal["orderly", "crash", "hang", "spin", "not-reached"]
FINDINGS = ("crash", "hang", "spin")

_CRASHES = (signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGFPE, signal.SIGILL, signal.SIGTRAP, signal.SIGSYS)
_GLANCE = 0.05  # seconds between looks at the server's counts
_SPIN_WINDOW = 0.5  # seconds; two in a row make a spin
_SPIN_RATE = 1500  # failures a second, which a retry with a millisecond's sleep never reaches
_OBSERVED = 2.0  # seconds that an endless program is watched after a fault, if it does not recover
_RECOVERED = 5  # frames


class Outcome(NamedTuple):
    verdict: Verdict
    detail: str


@dataclass
class Job:
    command: Sequence[str]
    profiles: Sequence[str]
    clock: str
    timeout: float
    cancelled: threading.Event = field(default_factory=threading.Event)


@dataclass
class Habits:
    """How the command behaves with no fault."""

    outcome: Outcome
    seconds: float
    endless: bool
    busy: bool  # it was still making calls when it was stopped
    stops: bool  # it exits when asked to
    calls: Counter[tuple[str, str]]
    first_seen: dict[tuple[str, str], float]  # seconds after its start, without the calls of its shutdown
    spins: set[tuple[str, str]]  # the calls and errors that it loops on anyway, such as DQBUF's EAGAIN
    nonblocking: bool
    receivers: set[str]


class Trial:
    def __init__(self, job: Job, server: RemoteServer, number: int, rule: str | None) -> None:
        self._job, self._server = job, server
        server.ask("reset", clock=job.clock)
        for profile in job.profiles:
            server.ask("add", profile=profile, folder=os.getcwd())
        server.ask("fault", rules=[rule] if rule else [])
        environment = preload_environment(os.environ, server.root) | {"V4L2_MOCK_JOB": str(number)}
        # A sanitizer's report would otherwise look like an orderly exit with status 1.
        environment["ASAN_OPTIONS"] = "abort_on_error=1:detect_leaks=0:" + environment["ASAN_OPTIONS"]
        nothing = subprocess.DEVNULL
        self._process = subprocess.Popen(
            job.command, env=environment, stdin=nothing, stdout=nothing, stderr=nothing, start_new_session=True
        )
        self._start = self._now = self._last_call = self._last_frame = self._window_start = time.monotonic()
        self._calls: Counter[tuple[str, str]] = Counter()
        self._first_seen: dict[tuple[str, str], float] = {}
        self._frames = 0
        self._fired: tuple[float, int] | None = None  # when, and after how many frames
        self._failures: Counter[tuple[str, str]] = Counter()
        self._before_window: Counter[tuple[str, str]] = Counter()
        self._fast: set[tuple[str, str]] = set()  # failures that came at a spin's rate in the last window
        self._spins: set[tuple[str, str]] = set()

    def __enter__(self) -> "Trial":
        return self

    def __exit__(self, *exception: object) -> None:
        self._signal(signal.SIGKILL)
        self._process.wait()

    def _signal(self, number: int) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, number)

    def _runs(self) -> bool:
        """Wait a moment, and take stock."""
        if self._job.cancelled.is_set():
            raise KeyboardInterrupt
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(_GLANCE)
        tally, self._now = self._server.ask("tally"), time.monotonic()
        calls: Counter[tuple[str, str]] = Counter()
        self._failures, frames = Counter(), 0
        for node, call, error, times in tally["calls"]:
            if node:
                calls[node, call] += times
                self._first_seen.setdefault((node, call), self._now - self._start)
            if error:
                self._failures[call, error] += times
            elif call in ("DQBUF", "read", "write"):
                frames += times
        if tally["fired"] and not self._fired:
            self._fired = self._now, frames
        self._last_call = self._now if calls != self._calls else self._last_call
        self._last_frame = self._now if frames != self._frames else self._last_frame
        self._calls, self._frames = calls, frames
        if (elapsed := self._now - self._window_start) >= _SPIN_WINDOW:
            recent = self._failures - self._before_window
            fast = {key for key, times in recent.items() if times / elapsed >= _SPIN_RATE}
            self._spins |= fast & self._fast
            self._fast, self._before_window, self._window_start = fast, self._failures, self._now
        return self._process.returncode is None

    def _ended(self) -> Outcome:
        status = self._process.returncode
        # A shell reports its child's signal as 128 more.
        if (number := -status if status < 0 else status - 128) in _CRASHES:
            return Outcome("crash", f"killed by {signal.Signals(number).name}")
        return Outcome("orderly", f"exit status {status}" if status >= 0 else f"ended by signal {-status}")

    def _stop(self) -> bool:
        """Ask the command to end, and say whether it did."""
        self._signal(signal.SIGTERM)
        limit = self._now + self._job.timeout
        while self._runs():
            if self._now > limit:
                return False
        return True

    def learn(self) -> Habits:
        timeout = self._job.timeout
        while (endless := self._runs()) and self._now - self._start < timeout:
            pass
        seconds, first_seen = self._now - self._start, dict(self._first_seen)
        busy, nodes = self._now - self._last_call < timeout / 2, self._server.ask("status")["nodes"]
        stops = not endless or self._stop()
        opens = self._server.ask("calls", name="open", node=None)
        nonblocking = any(call["args"]["flags"] & os.O_NONBLOCK for call in opens)
        return Habits(
            self._ended() if stops else Outcome("orderly", "killed"),
            seconds,
            endless,
            busy,
            stops,
            self._calls,
            first_seen,
            self._spins | {key for key, times in self._failures.items() if times / seconds > _SPIN_RATE / 4},
            nonblocking or any(error == "EAGAIN" for _, error in self._failures),
            {node["name"] for node in nodes if node["signal"] and (node["timings"] or node["standard"])},
        )

    def judge(self, habits: Habits, fault: Fault) -> Outcome:
        outcome = self._watch(habits, fault)
        if outcome.verdict == "orderly" and not self._fired:
            return Outcome("not-reached", "the rule never fired")
        return outcome

    def _watch(self, habits: Habits, fault: Fault) -> Outcome:
        timeout = self._job.timeout
        while self._runs():
            if spins := self._spins - habits.spins:
                return Outcome("spin", "spinning on {} with {}".format(*min(spins)))
            if habits.endless:
                if self._seen_enough(habits, fault):
                    break
                if self._fired and self._now - max(self._last_call, self._fired[0]) > timeout:
                    return Outcome("hang", f"no call and no exit for {timeout:g} s")
            elif self._now - self._start > habits.seconds + timeout:
                if self._now - self._last_frame < timeout / 2:
                    break  # it is late, but frames still flow
                return Outcome("hang", f"no exit {timeout:g} s after its usual time")
        else:
            return self._ended()
        if not habits.stops:
            return Outcome("orderly", "killed")
        return self._ended() if self._stop() else Outcome("hang", f"no exit {timeout:g} s after SIGTERM")

    def _seen_enough(self, habits: Habits, fault: Fault) -> bool:
        """Whether it is time to stop a program that never exits by itself."""
        if not self._fired:
            if fault.call not in habits.first_seen:  # it belongs to the shutdown
                return self._frames >= _RECOVERED or self._now - self._start > habits.seconds
            return self._now - self._start > habits.first_seen[fault.call] + self._job.timeout
        when, frames = self._fired
        if self._frames >= frames + _RECOVERED:
            return True
        retrying = self._last_call > when + _SPIN_WINDOW and self._now - self._last_call < _SPIN_WINDOW
        return self._now - when > _OBSERVED and (retrying or fault.may_wait or not habits.busy)
