"""What can be seen of a run from outside. Every verdict is drawn from a series of these."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from v4l2_mock.sweep.cpu_accounts import Account


class Failure(NamedTuple):
    call: str
    error: str


@dataclass(frozen=True)
class Observation:
    """Totals since the command started, or with `since`, the totals of an interval."""

    seconds: float = 0.0  # by the wall clock
    calls: Counter[tuple[str, str]] = field(default_factory=Counter)  # by node and call
    failures: Counter[Failure] = field(default_factory=Counter)
    prompt_failures: Counter[Failure] = field(default_factory=Counter)  # within a millisecond of the last
    frames: int = 0
    fired: bool = False
    threads: dict[int, Account] = field(default_factory=dict)  # the command's
    server: Account = field(default_factory=Account)
    timed_out_polls: int = 0
    poll_time_limit: float = 0.0  # seconds; the longest that a poll of a node has had
    streaming: bool = False  # some node, at this moment
    unplugged: bool = False  # some device is away, or has been
    ignores_a_return: bool = False  # some device is back, and nobody has opened it

    def since(self, earlier: "Observation") -> "Observation":
        return Observation(
            self.seconds - earlier.seconds,
            self.calls - earlier.calls,
            self.failures - earlier.failures,
            self.prompt_failures - earlier.prompt_failures,
            self.frames - earlier.frames,
            self.fired,
            {thread: account.since(earlier.threads.get(thread, Account())) for thread, account in self.threads.items()},
            self.server.since(earlier.server),
            self.timed_out_polls - earlier.timed_out_polls,
            self.poll_time_limit,
            self.streaming,
            self.unplugged,
            self.ignores_a_return,
        )
