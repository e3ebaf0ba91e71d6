"""The buffer queue, with videobuf2's rules. One class serves every kind of node, with any number of planes.

A buffer goes round: from the application to `incoming` at QBUF, to `done` once the queue's producer has filled or
emptied it, and back at DQBUF. The queue keeps the records and their format. The bytes are in each plane's PlaneMemory,
where the frame worker may still be busy with those of a buffer that is done.
"""

import errno
import mmap
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Generic, NoReturn, Protocol, TypeVar

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_timecode
from v4l2_mock.driver.caller import PlaneMemory
from v4l2_mock.driver.core.controls import Control
from v4l2_mock.driver.core.formats import FormatSummary
from v4l2_mock.driver.host import Host, Job, Payload
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.profile import model
from v4l2_mock.video.pixel_formats import round_up

_OFFSETS_PER_BUFFER = v4l2.VIDEO_MAX_PLANES * mmap.PAGESIZE


@dataclass
class BufferPlane:
    least: int  # the size that it was created for
    length: int
    place: int = 0  # the mmap offset, the user pointer or the descriptor
    memory: PlaneMemory | None = None
    bytesused: int = 0
    data_offset: int = 0
    filled: int = 0  # the bytes of a captured frame, whatever `bytesused` claims

    def free_memory(self) -> None:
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

    @property
    def is_mapped(self) -> bool:
        return any(plane.memory and plane.memory.in_use() for plane in self.planes)

    @property
    def payloads(self) -> list[Payload]:
        return [Payload(plane.data_offset, plane.bytesused - plane.data_offset) for plane in self.planes]


@dataclass
class FileIO:
    """How far read() or write() has come."""

    unused: deque[Buffer]  # an output's buffers that have not been queued yet
    current: Buffer | None = None
    position: int = 0


class BlockingCall(Protocol):
    """A call that may wait for a buffer, or for a stream to start."""

    waiting: bool
    warm_up: Job | None

    def sleep(self, error_if_nonblocking: int) -> NoReturn: ...


class Producer:
    """What finishes a queue's buffers from STREAMON to STREAMOFF, as vb2_ops do. This base class finishes none."""

    def warm_up(self, call: BlockingCall) -> None:
        """Do the slow part of starting, before the call changes anything."""

    def start(self) -> None:
        """Start, or raise the Errno of STREAMON."""

    def flush(self) -> None:
        """Hold STREAMOFF back until sent frames have been read, since the application may then write over them."""

    def stop(self) -> None:
        """Stop, and touch no buffer again."""

    def follow_signal(self) -> None:
        """React to a change of signal somewhere in the device."""

    def follow_links(self) -> None:
        """React to a link of the device that has been switched."""

    def follow_format(self) -> None:
        """React to another interval, picture, rectangle or colorimetry, where those can change in mid-stream."""

    def follow_control(self, control: Control) -> None:
        """React to a control's new value or flags, or to the press of a button."""

    def note_end_of_video(self) -> None:
        """React to the end of a stream that this one follows."""

    def note_wait_for_bytes(self, buffer: Buffer, job: Job) -> None:
        """Take note that a call waits for the frame worker, although its buffer is done."""

    def why_no_frames(self) -> str | None:
        """Say what would keep a queued buffer from being finished, if anything."""
        return None


class QueueFormat(Protocol):
    @property
    def plane_sizes(self) -> Sequence[int]: ...

    @property
    def summary(self) -> FormatSummary | None: ...


F = TypeVar("F", bound=QueueFormat, covariant=True)


class BufferQueue(Generic[F]):
    def __init__(
        self,
        buffer_type: int,
        first_format: F,
        new_producer: Callable[[], Producer],
        spec: model.Node,
        host: Host,
        wake: Callable[[], None],
    ) -> None:
        """Make a queue. Each STREAMON calls `new_producer`, which changes nothing, and may raise that call's Errno."""
        self.type, self.format, self.new_producer = buffer_type, first_format, new_producer
        self._host, self._wake = host, wake
        self.output = buffer_type in (*v4l2.OUTPUT_BUF_TYPES, v4l2.BUF_TYPE_META_OUTPUT)
        self.multiplanar = buffer_type in v4l2.MULTIPLANAR_BUF_TYPES
        self.is_video = buffer_type in (*v4l2.OUTPUT_BUF_TYPES, *v4l2.CAPTURE_BUF_TYPES)
        self._always_least = spec.min_buffers
        self.least, self.most, self.spare_bytes = spec.min_buffers, spec.max_buffers, spec.spare_bytes
        self.memories = {
            number for name, number in v4l2.family("MEMORY_").items() if spec.io & model.IO_METHODS.get(name, 0)
        }
        self.held = spec.held_buffers
        self.stamps_the_start = spec.timestamp_source != "eof"
        self.timestamp_flag = v4l2.BUF_FLAG_TSTAMP_SRC_SOE if spec.timestamp_source == "soe" else 0
        self.timestamp_type = v4l2.BUF_FLAG_TIMESTAMP_MONOTONIC
        self.first_offset = 0  # for mmap; one of a handle's two queues has higher ones
        self.partner: AnyQueue | None = None  # in a memory-to-memory context, which fails as a whole
        self.rival: AnyQueue | None = None  # which cannot have buffers at the same time
        self.followers: list[Producer] = []  # the streams of metadata that describe its frames
        self.memory = 0
        self.owner: object | None = None  # a handle
        self.buffers: dict[int, Buffer] = {}
        self.incoming: deque[Buffer] = deque()
        self.done: deque[Buffer] = deque()
        self.busy = False  # it has had buffers since the last REQBUFS of none
        self.on_release: Callable[[], None] = lambda: None  # told when it has ceased to be busy
        self.on_change: Callable[[], None] = lambda: None  # told when a buffer moves, and at STREAMON and STREAMOFF
        self.before_allocating: Callable[[], None] = lambda: None  # may refuse, as the driver's queue_setup
        self.on_prepare: Callable[[Buffer], None] = lambda buffer: None  # may refuse, as the driver's buf_prepare
        self.producer: Producer | None = None  # while it streams
        self.failed = False
        self.has_ended = False  # a codec has no more frames, so DQBUF says EPIPE
        self.waiting_for_buffers = False  # nothing has been queued yet, so poll says POLLERR
        self.file_io: FileIO | None = None
        self.edges = 0  # how often it has woken those who poll
        self._waiter: BlockingCall | None = None

    @property
    def streaming(self) -> bool:
        return self.producer is not None

    @property
    def next_buffer(self) -> Buffer | None:
        """Return the buffer that the next frame would go into."""
        return self.incoming[0] if len(self.incoming) > self.held and not self.failed else None

    def wake_pollers(self) -> None:
        self.edges += 1
        self._wake()

    def check_type(self, buffer_type: int) -> None:
        if buffer_type != self.type:
            raise Errno(errno.EINVAL)

    def passes_core_check(self, buffer_type: int) -> bool:
        """Return whether the V4L2 core lets a type reach the driver, as it does a multi-planar queue's plain twin."""
        single_planar = v4l2.BUF_TYPE_VIDEO_OUTPUT if self.output else v4l2.BUF_TYPE_VIDEO_CAPTURE
        return buffer_type == self.type or (self.multiplanar and buffer_type == single_planar)

    def check_owner(self, handle: object) -> None:
        if self.owner not in (None, handle):
            raise Errno(errno.EBUSY)

    def check_no_waiter(self, call: BlockingCall) -> None:
        """Raise EBUSY if another call waits for a buffer, which only one at a time may."""
        if self._waiter and self._waiter is not call and self._waiter.waiting:
            raise Errno(errno.EBUSY)

    def why_no_frames(self) -> str | None:
        if not self.producer:
            return "the node does not stream"
        if self.failed:
            return "the queue has failed, until STREAMOFF"
        lacking = "the driver gives up a buffer only when another is queued" if self.incoming else "no buffer is queued"
        return self.producer.why_no_frames() or (None if self.next_buffer or self.done else lacking)

    # Making and freeing buffers

    def need_buffers(self, count: int, control: Control) -> None:
        """Raise the least that REQBUFS gives, and have a control tell it."""
        self.least = min(max(count, self._always_least), self.most)
        control.set_range(min(control.minimum, self.least), max(control.maximum, self.least), control.default)
        control.set(self.least)

    def add(self, memory: int, count: int, sizes: Sequence[int], least: int) -> range:
        """Make up to `count` buffers with consecutive indexes, as many as there is room and memory for."""
        if self.rival and self.rival.busy:
            raise Errno(errno.EBUSY)
        self.before_allocating()
        if not self.buffers:
            self.memory, self.waiting_for_buffers = memory, not self.output
        indexes = self._free_indexes(count)
        for made, index in enumerate(indexes):
            planes = [BufferPlane(size, size) for size in sizes]
            self.buffers[index] = Buffer(index, planes, timestamp_type=self.timestamp_type)
            try:
                for number, plane in enumerate(planes if memory == v4l2.MEMORY_MMAP else ()):
                    plane.place = self.first_offset + index * _OFFSETS_PER_BUFFER + number * mmap.PAGESIZE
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

    def _free_indexes(self, count: int) -> range:
        """Return the first gap that holds `count` indexes, or else the first of the longest."""
        taken = [-1, *sorted(self.buffers), self.most]
        gaps = (range(low + 1, high)[:count] for low, high in pairwise(taken))
        return max(gaps, key=len)

    def plane_at(self, mmap_offset: int) -> tuple[int, BufferPlane]:
        """Return the plane that has this offset, after its number in its buffer."""
        for buffer in self.buffers.values() if self.memory == v4l2.MEMORY_MMAP else ():
            for number, plane in enumerate(buffer.planes):
                if plane.place == mmap_offset:
                    return number, plane
        raise Errno(errno.EINVAL)

    def memory_at(self, mmap_offset: int, length: int) -> PlaneMemory:
        _, plane = self.plane_at(mmap_offset)
        if length > round_up(plane.length, mmap.PAGESIZE):
            raise Errno(errno.EINVAL)
        assert plane.memory
        return plane.memory

    def remove(self, indexes: Sequence[int]) -> None:
        """Free buffers. Mappings and exported descriptors keep their memory."""
        for index in indexes:
            for plane in self.buffers.pop(index).planes:
                plane.free_memory()
        if not self.buffers:
            self.memory = 0
        self._wake()

    def release(self) -> None:
        """Stop streaming, free every buffer, and belong to no handle."""
        self.cancel()
        self.remove(list(self.buffers))
        self.owner = self.file_io = None
        was_busy, self.busy = self.busy, False
        if was_busy:
            self.on_release()

    # Streaming

    def start(self, producer: Producer) -> None:
        producer.start()
        self.producer = producer
        self._wake()
        self.on_change()

    def enqueue(self, buffer: Buffer) -> None:
        buffer.state, buffer.prepared, buffer.error = v4l2.BUF_FLAG_QUEUED, True, False
        buffer.job = buffer.claimed_bytes = None
        self.incoming.append(buffer)
        self.waiting_for_buffers = False
        self._wake()
        self.on_change()

    def finish(self, buffer: Buffer) -> None:
        """Make a buffer ready for DQBUF: vb2_buffer_done."""
        buffer.state = v4l2.BUF_FLAG_DONE
        self.done.append(buffer)
        self.wake_pollers()
        self.on_change()

    def end(self) -> None:
        """Make DQBUF say EPIPE once the buffers that are done have gone."""
        self.has_ended = True
        self.wake_pollers()

    def fail(self) -> None:
        """Make QBUF and DQBUF say EIO until STREAMOFF: vb2_queue_error."""
        if not self.failed:
            self.failed = True
            self.wake_pollers()
            if self.partner and self.partner.streaming:
                self.partner.fail()

    def next_done(self, call: BlockingCall) -> Buffer:
        self.check_no_waiter(call)
        if not self.producer:
            raise Errno(errno.EINVAL)
        if self.failed:
            raise Errno(errno.EIO)
        if not self.done:
            if self.has_ended:
                raise Errno(errno.EPIPE, "the frames have ended")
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
                if self.producer:
                    self.producer.note_wait_for_bytes(buffer, job)
                job.require()
            if job.painted:
                buffer.flags |= job.painted.flags
                for plane, used in zip(buffer.planes, job.painted.used, strict=True):
                    plane.bytesused = plane.filled = used
        if buffer.claimed_bytes is not None:
            buffer.planes[0].bytesused = buffer.claimed_bytes

    def dequeue(self, buffer: Buffer) -> Buffer:
        self.done.remove(buffer)
        buffer.state, buffer.prepared = 0, False
        self._waiter = None
        self.has_ended |= not self.output and bool(buffer.flags & v4l2.BUF_FLAG_LAST)
        self._wake()
        return buffer

    def cancel(self) -> None:
        """Stop streaming, and give every buffer back to the application."""
        if self.producer:
            self.producer.stop()
            for follower in self.followers:
                follower.note_end_of_video()
        self.producer, self.failed, self.has_ended = None, False, False
        self.waiting_for_buffers = not self.output
        self.incoming.clear()
        self.done.clear()
        for buffer in self.buffers.values():
            buffer.state, buffer.prepared, buffer.error = 0, False, False
        self.wake_pollers()
        self.on_change()


AnyQueue = BufferQueue[QueueFormat]
