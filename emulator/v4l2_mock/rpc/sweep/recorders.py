"""What the server records during a sweep's run: delivered frames, quick retries, and processes that were killed."""

import contextlib
import fcntl
import os
import struct
from collections import Counter
from weakref import WeakKeyDictionary

from v4l2_mock.abi.descriptors import pidfd_open
from v4l2_mock.driver.core.buffer_queue import Buffer
from v4l2_mock.driver.core.description import ContextSummary
from v4l2_mock.driver.core.device import Handle, Node
from v4l2_mock.driver.producers.stream import Stream
from v4l2_mock.faults.rule import Rule
from v4l2_mock.pictures.checking.delivered import Delivered
from v4l2_mock.server.clock import Clock
from v4l2_mock.tracing.entry import TraceEntry, errno_name

_QUICK = 1_000_000  # nanoseconds; load only lengthens a gap, so a retry that sleeps this long is never quick

_PIDFD_GET_INFO = 0xC040FF0B
_PIDFD_INFO_EXIT = 1 << 3
_INFO = struct.Struct("=Q52xi")  # the mask, and the status as wait gives it
_MOST_WATCHED = 256


class Deliveries:
    """The frames that really reached a buffer, so that a verifier blames no program for the others."""

    def __init__(self) -> None:
        self.streams: list[Delivered] = []
        self.contexts: dict[int, ContextSummary] = {}  # by the node's identity: the latest to make a first frame
        self._losses: Counter[str] = Counter()  # by the node
        self._of_stream: WeakKeyDictionary[Stream, Delivered] = WeakKeyDictionary()

    def note(self, stream: Stream, buffer: Buffer, rules: list[Rule]) -> None:
        if stream.queue.output or not stream.queue.is_video:
            return
        if not (delivered := self._of_stream.get(stream)):
            delivered = self._of_stream[stream] = Delivered(node=stream.node.name, frames=[], bad=[])
            owner = stream.queue.owner if isinstance(stream.queue.owner, Handle) else None
            if contexts := stream.node.describe(owner).contexts:  # whose frames have the numbers of their source
                self.contexts[stream.node.identity] = contexts[0]
            else:
                self.streams.append(delivered)
            if stream.settings and stream.settings.is_stamped:
                delivered["source"] = stream.settings.source
        delivered["frames"].append(stream.last_number)
        if any(map(_spoils, rules)):
            delivered["bad"].append(stream.last_number)

    def note_rules_on_frame(self, node: Node, rules: list[Rule]) -> None:
        """Count the frames that rules cost a memory-to-memory node. A restart loses all that are in its buffers."""
        if not (contexts := node.describe().contexts):
            return
        if any(rule.switches & {"stall", "queue-error"} for rule in rules):
            self._losses[node.name] += max(each.backlog + each.capture.buffers.allocated for each in contexts)
        elif any(_spoils(rule) or "drop" in rule.switches for rule in rules):
            self._losses[node.name] += 1

    @property
    def losses(self) -> list[Delivered]:
        return [Delivered(node=node, frames=[], bad=[], lost=count) for node, count in self._losses.items()]


def _spoils(rule: Rule) -> bool:
    return bool(rule.switches & {"flag-error", "corrupt"} or rule.bytesused is not None or rule.edits)


class QuickRetries:
    """The failed calls that a program repeated without a pause, by which `sweep` tells a spin."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self.failed_polls = 0
        self.counts: Counter[tuple[str, str]] = Counter()  # by call and error
        self._answered: dict[tuple[str, str, str], int] = {}

    def note_failed_poll(self, node: Node) -> None:
        self.failed_polls += 1
        self._note(node.name, "poll", "POLLERR")

    def note_call(self, entry: TraceEntry) -> None:
        if entry.result < 0:
            self._note(entry.node, entry.call, errno_name(-entry.result))

    def _note(self, node: str, call: str, error: str) -> None:
        # `now` is when this call arrived, and the clock is read just before its answer leaves.
        if self._clock.now - self._answered.get((node, call, error), 0) < _QUICK:
            self.counts[call, error] += 1
        self._answered[node, call, error] = self._clock.read()


class DeviceUsers:
    """How the processes that used a device have ended, although they are not the server's children.

    Since Linux 6.15, a pidfd keeps a process's exit status once its parent has reaped it. That also shows the crashes
    that a process cannot note itself: a stack overflow, or one that passes through its own handler.
    """

    def __init__(self) -> None:
        self._living: dict[int, tuple[str, int]] = {}  # by process ID: its name, and a descriptor for it
        self._killed: list[tuple[str, int]] = []

    def note(self, entry: TraceEntry) -> None:
        """Start to watch the entry's process. It is still in its call, so its ID is not yet another's."""
        if entry.pid in self._living or entry.call in ("close", "blocked") or not entry.pid:
            return
        if len(self._living) >= _MOST_WATCHED:
            self._collect()
        with contextlib.suppress(OSError):  # the kernel or a sandbox may lack the call
            self._living[entry.pid] = entry.process, pidfd_open(entry.pid)

    def killed(self) -> list[tuple[str, int]]:
        """Return the name of each process that a signal has ended, and the signal."""
        self._collect()
        return self._killed

    def _collect(self) -> None:
        for pid, (name, descriptor) in list(self._living.items()):
            if (status := _exit_status(descriptor)) is None:
                continue
            del self._living[pid]
            os.close(descriptor)
            if os.WIFSIGNALED(status):
                self._killed.append((name, os.WTERMSIG(status)))

    def close(self) -> None:
        while self._living:
            os.close(self._living.popitem()[1][1])


def _exit_status(descriptor: int) -> int | None:
    """Return a pidfd's wait status: None while the process lasts, and 0 if the kernel has not kept it."""
    try:
        mask, status = _INFO.unpack(fcntl.ioctl(descriptor, _PIDFD_GET_INFO, _INFO.pack(_PIDFD_INFO_EXIT, 0)))
    except OSError:
        return 0
    return status if mask & _PIDFD_INFO_EXIT else None
