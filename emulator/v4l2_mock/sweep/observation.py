"""What can be seen of a run from outside. Every verdict is drawn from a series of these."""

import contextlib
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from v4l2_mock.server.system.process_table import threads_of

OBSERVATION_INTERVAL = 0.05  # seconds


class CpuTimes(NamedTuple):
    """What the scheduler knows of a thread: how long it has run, and how long it has waited for a processor."""

    running: float = 0.0  # seconds
    waiting: float = 0.0  # seconds; a wait is entered only once it is over
    turns: int = 0  # how often it has been given a processor
    runnable: bool = False  # it has a processor or wants one, at this moment

    def since(self, earlier: "CpuTimes") -> "CpuTimes":
        if self.turns < earlier.turns:  # the number now belongs to another thread
            return self
        return CpuTimes(
            self.running - earlier.running, self.waiting - earlier.waiting, self.turns - earlier.turns, self.runnable
        )

    @property
    def awake(self) -> float:
        return self.running + self.waiting


class FailedCall(NamedTuple):
    call: str
    error: str


@dataclass(frozen=True)
class Observation:
    """Totals since the command started, or with `since`, the totals of an interval."""

    seconds: float = 0.0  # by the wall clock
    calls: Counter[tuple[str, str]] = field(default_factory=Counter)  # by node and call
    failures: Counter[FailedCall] = field(default_factory=Counter)
    quick_retries: Counter[FailedCall] = field(default_factory=Counter)  # within a millisecond of the last
    frames: int = 0
    fired: bool = False
    threads: dict[int, CpuTimes] = field(default_factory=dict)  # the command's
    server: CpuTimes = field(default_factory=CpuTimes)
    sleeps: dict[tuple[int, int], float] = field(default_factory=dict)  # seconds left, by a thread and its turns
    timed_out_polls: int = 0
    poll_time_limit: float = 0.0  # seconds; the longest that a poll of a node has had
    streaming: bool = False  # some node, at this moment
    unplugged: bool = False  # some device is away, or has been
    ignores_replug: bool = False  # some device is back, and nobody has opened it

    def since(self, earlier: "Observation") -> "Observation":
        return replace(
            self,
            seconds=self.seconds - earlier.seconds,
            calls=self.calls - earlier.calls,
            failures=self.failures - earlier.failures,
            quick_retries=self.quick_retries - earlier.quick_retries,
            frames=self.frames - earlier.frames,
            threads={each: times.since(earlier.threads.get(each, CpuTimes())) for each, times in self.threads.items()},
            server=self.server.since(earlier.server),
            timed_out_polls=self.timed_out_polls - earlier.timed_out_polls,
        )


def _times_of_thread(pid: int, thread: int) -> CpuTimes:
    """Return zeros if the thread has gone, or if the kernel keeps no such times."""
    folder = Path(f"/proc/{pid}/task/{thread}")
    try:
        running, waiting, turns = map(int, (folder / "schedstat").read_bytes().split())
        state, _ = (folder / "stat").read_bytes().rpartition(b")")[2].split(maxsplit=1)
    except (OSError, ValueError):
        return CpuTimes()
    return CpuTimes(running / 1e9, waiting / 1e9, turns, state == b"R") if turns else CpuTimes()


def times_of_process_tree(root: int) -> dict[int, CpuTimes]:
    """Return the times of each thread of a process and of its descendants."""
    times: dict[int, CpuTimes] = {}
    processes = [root]
    for pid in processes:
        for thread in threads_of(pid):
            times[thread] = _times_of_thread(pid, thread)
            with contextlib.suppress(OSError):
                processes += map(int, Path(f"/proc/{pid}/task/{thread}/children").read_bytes().split())
    return times


def times_of_server(pid: int) -> CpuTimes:
    """Return the sum of the server's times and its frame worker's, for which a call may wait as well."""
    times = times_of_process_tree(pid).values()
    return CpuTimes(
        sum(each.running for each in times),
        sum(each.waiting for each in times),
        sum(each.turns for each in times),
        any(each.runnable for each in times),
    )
