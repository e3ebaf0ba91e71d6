"""The buffer queue, with videobuf2's rules. One class serves capture and output, with any number of planes.

A buffer goes round: from the application to `incoming` at QBUF, to `done` once the stream has filled or emptied it,
and back at DQBUF. The queue keeps the records. The bytes are in each plane's PlaneMemory, where the frame worker may
still be busy with those of a buffer that is done.
"""

import errno
import mmap
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NoReturn, Protocol

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_timecode
from v4l2_mock.driver.caller import PlaneMemory
from v4l2_mock.driver.host import Host
from v4l2_mock.driver.job import Job
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.driver.state.device import Handle
from v4l2_mock.profile import model

_PAGE = mmap.PAGESIZE


@dataclass
class BufferPlane:
    least: int  # the size that it was created for
    length: int
    place: int = 0  # the mmap offset, the user pointer or the descriptor
    memory: PlaneMemory | None = None
    bytesused: int = 0
    data_offset: int = 0
    filled: int = 0  # the bytes of a captured frame, whatever `bytesused` claims

    def let_go(self) -> None:
        if self.memory:
            self.memory.close()
        self.memory = None


@dataclass(eq=False)
class Buffer:
    index: int
    planes: list[BufferPlane]
    state: int = 0  # QUEUED, DONE, or 0 while the application has it
    prepared: bool = False
    error: bool = False
    flags: int = 0
    field_order: int = 0
    sequence: int = 0
    timestamp: int = 0
    timestamp_type: int = v4l2.BUF_FLAG_TIMESTAMP_MONOTONIC
    timecode: v4l2_timecode = field(default_factory=v4l2_timecode)
    job: Job | None = None  # on its bytes, while it is done
    claimed_bytes: int | None = None  # a rule's bytesused, in place of the job's


class FileIO:
    """How far read() or write() has come."""

    def __init__(self, unused: list[Buffer]) -> None:
        self.unused = deque(unused)  # an output's buffers that have not been queued yet
        self.current: Buffer | None = None
        self.position = 0

    @property
    def has_room(self) -> bool:
        return bool(self.current or self.unused)


class Waiter(Protocol):
    """A call that may block until a buffer is done."""

    waiting: bool

    def sleep(self, error_if_nonblocking: int) -> NoReturn: ...


class BufferQueue:
    def __init__(
        self,
        buffer_type: int,
        spec: model.Node,
        host: Host,
        *,
        wake: Callable[[], None],
        stop_stream: Callable[[], None],
        note_held: Callable[[Buffer, Job], None],
    ) -> None:
        self._host, self._wake, self._stop_stream, self._note_held = host, wake, stop_stream, note_held
        self.type = buffer_type
        self.output = spec.type == "output"
        self.multiplanar = spec.multiplanar
        self.least, self.most = spec.min_buffers, spec.max_buffers
        self.memories = {
            number for name, number in v4l2.family("MEMORY_").items() if spec.io & model.IO_METHODS.get(name, 0)
        }
        self.exclusive = spec.exclusive
        self.stamps_the_start = spec.timestamp_source == "soe"
        self.memory = 0
        self.owner: Handle | None = None
        self.buffers: dict[int, Buffer] = {}
        self.incoming: deque[Buffer] = deque()
        self.done: deque[Buffer] = deque()
        self.busy = False  # it has had buffers since the last REQBUFS of none
        self.on_release: Callable[[], None] = lambda: None  # told when it has ceased to be busy
        self.streaming = False
        self.failed = False
        self.waiting_for_buffers = False  # nothing has been queued yet, so poll says POLLERR
        self.file_io: FileIO | None = None
        self.edges = 0  # how often it has woken those who poll
        self._waiter: Waiter | None = None

    def _wake_pollers(self) -> None:
        self.edges += 1
        self._wake()

    def check_owner(self, handle: Handle) -> None:
        if self.owner not in (None, handle):
            raise Errno(errno.EBUSY)

    def claim(self, handle: Handle) -> None:
        """An exclusive queue is a handle's from its first setting on, even if that then fails, and not from REQBUFS."""
        if self.exclusive:
            self.check_owner(handle)
            self.owner = handle

    def check_claimed(self, handle: Handle) -> None:
        if self.exclusive and self.owner is not handle:
            raise Errno(errno.EBUSY)

    def check_no_waiter(self, call: Waiter) -> None:
        """One call at a time may wait for a buffer."""
        if self._waiter and self._waiter is not call and self._waiter.waiting:
            raise Errno(errno.EBUSY)

    # Making and freeing buffers

    def add(self, count: int, sizes: list[int], least: int) -> range:
        """Make up to `count` buffers with consecutive indexes, as many as there is room and memory for."""
        indexes = self._free_run(count)
        for made, index in enumerate(indexes):
            planes = [BufferPlane(size, size) for size in sizes]
            self.buffers[index] = Buffer(index, planes)
            try:
                for number, plane in enumerate(planes if self.memory == v4l2.MEMORY_MMAP else ()):
                    plane.place = (index * v4l2.VIDEO_MAX_PLANES + number) * _PAGE
                    plane.memory = self._host.allocate(plane.length)
            except Errno:
                if made < least:
                    self.remove(indexes[: made + 1])
                    raise
                self.remove(indexes[made : made + 1])
                indexes = indexes[:made]
                break
        self.busy = True
        self._wake()
        return indexes

    def plane_at(self, mmap_offset: int) -> BufferPlane:
        index, number = divmod(mmap_offset // _PAGE, v4l2.VIDEO_MAX_PLANES)
        if index not in self.buffers or number >= len(self.buffers[index].planes):
            raise Errno(errno.EINVAL)
        return self.buffers[index].planes[number]

    def _free_run(self, count: int) -> range:
        """The first gap that holds `count` indexes, or else the first of the longest."""
        taken = [-1, *sorted(self.buffers), self.most]
        gaps = (range(low + 1, high)[:count] for low, high in pairwise(taken))
        return max(gaps, key=len)

    def remove(self, indexes: range | list[int]) -> None:
        """Mappings and exported descriptors keep their memory."""
        for index in indexes:
            for plane in self.buffers.pop(index).planes:
                plane.let_go()
        if not self.buffers:
            self.memory = 0
        self._wake()

    def release(self) -> None:
        self.cancel()
        self.remove(list(self.buffers))
        self.owner = self.file_io = None
        was_busy, self.busy = self.busy, False
        if was_busy:
            self.on_release()

    # Streaming

    def enqueue(self, buffer: Buffer) -> None:
        buffer.state, buffer.prepared, buffer.error = v4l2.BUF_FLAG_QUEUED, True, False
        buffer.job = buffer.claimed_bytes = None
        self.incoming.append(buffer)
        self.waiting_for_buffers = False
        self._wake()

    def finish(self, buffer: Buffer) -> None:
        buffer.state = v4l2.BUF_FLAG_DONE
        self.done.append(buffer)
        self._wake_pollers()

    def fail(self) -> None:
        """From now until STREAMOFF, QBUF and DQBUF say EIO."""
        if not self.failed:
            self.failed = True
            self._wake_pollers()

    def next_done(self, call: Waiter) -> Buffer:
        self.check_no_waiter(call)
        if not self.streaming:
            raise Errno(errno.EINVAL)
        if self.failed:
            raise Errno(errno.EIO)
        if not self.done:
            self._waiter = call
            call.sleep(errno.EAGAIN)
        buffer = self.done[0]
        self.require_bytes(buffer)
        if buffer.job and buffer.job.failed:
            self.fail()
            raise Errno(errno.EIO)
        return buffer

    def require_bytes(self, buffer: Buffer) -> None:
        """Bring a buffer's record up to date with the work on it."""
        if buffer.state != v4l2.BUF_FLAG_DONE:
            return
        if job := buffer.job:
            if not job.done:
                self._note_held(buffer, job)
                job.require()
            if job.painted:
                buffer.flags |= job.painted.flags
                for plane, used in zip(buffer.planes, job.painted.used, strict=True):
                    plane.bytesused = plane.filled = used
        if buffer.claimed_bytes is not None:
            buffer.planes[0].bytesused = buffer.claimed_bytes

    def dequeue(self) -> Buffer:
        buffer = self.done.popleft()
        buffer.state, buffer.prepared = 0, False
        self._waiter = None
        self._wake()
        return buffer

    def cancel(self) -> None:
        if self.streaming:
            self._stop_stream()
        self.streaming = self.failed = False
        self.waiting_for_buffers = not self.output
        self.incoming.clear()
        self.done.clear()
        for buffer in self.buffers.values():
            buffer.state, buffer.prepared, buffer.error = 0, False, False
        self._wake_pollers()
