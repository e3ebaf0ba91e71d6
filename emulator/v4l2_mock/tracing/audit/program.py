"""The audit's record of a program: its handles on one device, their latest calls and waits, and its checks.

A check reports in two ways. It calls `report` for what no later call can excuse. And `pending_findings` gives what
holds against the program if it does nothing more, which is how a finding is still there after a kill.
"""

import ctypes
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, Protocol, TypeVar

from v4l2_mock.driver.core.buffer_queue import AnyQueue
from v4l2_mock.driver.core.description import ContextSummary
from v4l2_mock.driver.core.device import Handle, Node
from v4l2_mock.driver.core.signal_port import SignalPort
from v4l2_mock.tracing.audit.report import ReportRecord
from v4l2_mock.tracing.entry import RawIoctl, TraceEntry
from v4l2_mock.tracing.formatting.lines import format_line

# In nanoseconds. A wait this long is no race, and a time-out of half a second exceeds it.
LONG_WAIT = 400_000_000

Structure = TypeVar("Structure", bound=ctypes.Structure)


class ServerView(Protocol):
    """What the audit asks the server, because the calls alone do not tell it."""

    def now(self) -> int: ...

    def later(self, delay: int, action: Callable[[], None]) -> None: ...

    def node(self, identity: int) -> Node | None: ...

    def count_mappings(self, handle: Handle) -> int: ...

    def is_only_mapped(self, handle: Handle) -> bool:
        """Return whether all of a handle's descriptors are closed, so that only mappings keep it open."""

    def is_slept_on(self, handle: Handle) -> bool:
        """Return whether a call or a poll holds a handle, even if another thread has closed it."""

    def has_threads(self, pid: int) -> bool: ...

    def has_ended(self, pid: int) -> bool: ...

    def sleeps_in_epoll(self, pid: int) -> bool: ...


class AuditFinding(NamedTuple):
    """A mistake that a check has found, with the calls that show it."""

    check: str
    open_entry: TraceEntry  # of the handle that it was made on
    summary: str
    cure: str
    calls: list[TraceEntry]

    @property
    def key(self) -> tuple[str, int, int]:
        return self.check, self.open_entry.identity, self.open_entry.pid

    def as_json(self) -> ReportRecord:
        return {
            "check": self.check,
            "node": self.open_entry.node,
            "process": self.open_entry.process,
            "pid": self.open_entry.pid,
            "summary": self.summary,
            "cure": self.cure,
            "calls": [format_line(entry.as_json()) for entry in sorted(self.calls, key=lambda entry: entry.time)],
        }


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
    """The audit's record of one handle."""

    program: "AuditedProgram"
    handle: Handle
    open_entry: TraceEntry
    used_at: int  # the program's count of opens, at the last call or poll
    progress_at: int  # the time of its last frame or STREAMON
    latest: dict[str, TraceEntry] = field(default_factory=dict)  # by the call's name
    on_queues: dict[tuple[str, str | None], TraceEntry] = field(default_factory=dict)  # and by its queue too
    context: ContextSummary | None = None  # on a memory-to-memory node; during `note`, as it was before the call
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

    def own_queue_for(self, entry: TraceEntry) -> AnyQueue | None:
        """Return `own_queue`, or of a handle's two the one that the call names."""
        return self.handle.queues[entry.queue == "output"] if entry.queue else self.own_queue

    @property
    def video_port(self) -> SignalPort | None:
        """Return the port that gives the handle's video its signal."""
        return self.node.signal_port() if any(queue.is_video for queue in self.handle.queues) else None

    def others_on_node(self) -> list["OpenHandle"]:
        """Return the program's other handles on this node, with those from before a replug."""
        identity = self.node.identity
        return [other for other in self.program.handles if other is not self and other.node.identity == identity]

    def rivals(self) -> list["OpenHandle"]:
        """Return those of `others_on_node` that this handle may replace. Contexts rightly work side by side."""
        return [other for other in self.others_on_node() if not other.context or other.node.device.unplugged]

    def last(self, *calls: str, queue: str | None = None) -> list[TraceEntry]:
        found = (self.on_queues.get((call, queue)) if queue else self.latest.get(call) for call in calls)
        return [entry for entry in found if entry]


class AuditedProgram:
    """One process's use of one device, through all its nodes and plugs. A handle belongs to its opener."""

    def __init__(
        self, server: ServerView, pid: int, checks: Iterable[type["Check"]], report: Callable[[AuditFinding], None]
    ) -> None:
        self.server, self.pid, self.report = server, pid, report
        self.handles: list[OpenHandle] = []  # oldest first
        self.opens = 0
        self.misled_by_rule = False  # a rule has refused or falsified a call, so it cannot know the driver's state
        self.has_threads = False  # as far as `check_for_threads` has seen
        self.signal_change: TraceEntry | None = None
        self.signal_changed_at = 0
        self.checks = [check(self) for check in checks]
        self.checks_by_call: dict[str, list[Check]] = defaultdict(list)
        for check in self.checks:
            for call in check.calls:
                self.checks_by_call[call].append(check)

    def pending_findings(self) -> list[AuditFinding]:
        return [finding for check in self.checks for finding in check.pending_findings()]

    def check_for_threads(self) -> None:
        """Note whether the process has threads while it lives, since a report may come later."""
        self.has_threads = self.has_threads or self.server.has_threads(self.pid)

    def last_signal_change(self) -> list[TraceEntry]:
        return [self.signal_change] if self.signal_change else []


class Check:
    """The base class of checks. Each program has its own instance of each."""

    name: ClassVar[str]
    cure: ClassVar[str]
    calls: ClassVar[tuple[str, ...]]  # those that `note` hears of

    def __init__(self, program: AuditedProgram) -> None:
        self.program, self.server, self.report = program, program.server, program.report

    def note(self, opened: OpenHandle, entry: TraceEntry) -> None:
        """Take note of a finished call. The handle's `wait` is still as it was before the call."""

    def note_wait(self, opened: OpenHandle) -> None:
        """Take note that a DQBUF or a poll has found no frame."""

    def note_state(self, opened: OpenHandle) -> None:
        """Take note that the state of a handle's context has changed."""

    def note_event_poll(self, opened: OpenHandle, found: int) -> None:
        """Take note that a poll has asked for POLLPRI, or that a DQEVENT has blocked and so found nothing."""

    def note_left_open(self, old: OpenHandle, plug: TraceEntry) -> None:
        """Take note that a plug has waited in vain for a dead handle to close."""

    def pending_findings(self) -> Iterable[AuditFinding]:
        """Return the findings that hold if the program does nothing more. This must change nothing."""
        return ()

    def finding(self, opened: OpenHandle, summary: str, calls: list[TraceEntry]) -> AuditFinding:
        return AuditFinding(self.name, opened.open_entry, summary, self.cure, calls)


def argument_of(entry: TraceEntry, kind: type[Structure]) -> Structure:
    assert isinstance(entry.arguments, RawIoctl)
    return kind.from_buffer_copy(entry.arguments.sent)


def answer_of(entry: TraceEntry, kind: type[Structure]) -> Structure:
    assert isinstance(entry.arguments, RawIoctl)
    return kind.from_buffer_copy(entry.arguments.answer)
