"""What every check may know of a program: its handles on one device, their latest calls, and their waits."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from v4l2_mock.driver.core.buffer_queue import AnyQueue
from v4l2_mock.driver.core.device import Handle, Node
from v4l2_mock.driver.core.signal_port import SignalPort
from v4l2_mock.tracing.entry import TraceEntry

# In nanoseconds. A wait this long is no race, and a time-out of half a second exceeds it.
LONG_WAIT = 400_000_000


class Server(Protocol):
    """What calls alone do not tell."""

    def now(self) -> int: ...

    def later(self, delay: int, action: Callable[[], None]) -> None: ...

    def node(self, identity: int) -> Node | None: ...

    def count_mappings(self, handle: Handle) -> int: ...

    def is_only_mapped(self, handle: Handle) -> bool:
        """Its descriptors have all been closed."""

    def is_slept_on(self, handle: Handle) -> bool:
        """A call or a poll holds it, even if another thread has closed it."""

    def has_threads(self, pid: int) -> bool: ...

    def has_ended(self, pid: int) -> bool: ...

    def sleeps_in_epoll(self, pid: int) -> bool: ...


@dataclass
class FrameWait:
    """All of a handle's attempts to get its next frame, so far in vain."""

    since: int
    until: int | None  # None while it sleeps
    in_dqbuf: bool = False

    def length(self, now: int, *, after: int = 0) -> int:
        return (now if self.until is None else self.until) - max(self.since, after)


@dataclass(eq=False)
class OpenHandle:
    handle: Handle
    opening: TraceEntry
    used_at: int  # the program's count of opens, at the last call or poll
    progress_at: int  # the time of its last frame or STREAMON
    latest: dict[str, TraceEntry] = field(default_factory=dict)  # by the call's name
    wait: FrameWait | None = None
    mappings_made: int = 0  # of its latest buffers
    in_epoll_set: bool = False  # for frames

    @property
    def node(self) -> Node:
        return self.handle.node

    @property
    def own_queue(self) -> AnyQueue | None:
        """Return the first video queue whose buffers are this handle's. An exclusive one can be claimed without any."""
        queues = (queue for queue in self.handle.queues if queue.is_video)
        return next((queue for queue in queues if queue.owner is self.handle and queue.busy), None)

    @property
    def video_port(self) -> SignalPort | None:
        """Return the port that gives the handle's video its signal."""
        return self.node.signal_port() if any(queue.is_video for queue in self.handle.queues) else None

    def last(self, *calls: str) -> list[TraceEntry]:
        return [self.latest[call] for call in calls if call in self.latest]


class Program:
    """One process's use of one device, through all its nodes and plugs. A handle is its opener's."""

    def __init__(self, server: Server, pid: int) -> None:
        self.server, self.pid = server, pid
        self.handles: list[OpenHandle] = []  # oldest first
        self.opens = 0
        self.met_a_fault = False  # a rule has refused or falsified a call, so it cannot know the driver's state
        self.has_threads = False  # as far as `look_for_threads` has seen
        self.signal_change: TraceEntry | None = None
        self.signal_changed_at = 0

    def look_for_threads(self) -> None:
        """This must be done while the process lives, and a report may be made after that."""
        self.has_threads = self.has_threads or self.server.has_threads(self.pid)

    def others_on_node(self, opened: OpenHandle) -> list[OpenHandle]:
        identity = opened.node.identity
        return [other for other in self.handles if other is not opened and other.node.identity == identity]

    def last_change(self) -> list[TraceEntry]:
        return [self.signal_change] if self.signal_change else []
