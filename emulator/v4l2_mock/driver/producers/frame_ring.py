"""The writer of a loopback node, as the producer of its queue.

Writer and reader map the same buffers, and neither ever waits for the other. A writer that runs ahead overwrites what
the reader is looking at, and a reader that falls behind skips to the newest frame.
"""

import errno
import mmap
from collections import deque
from collections.abc import Callable

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.buffer_queue import AnyQueue, Buffer, Producer
from v4l2_mock.driver.host import Time
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.video.pixel_formats import round_up


class FrameRing(Producer):
    def __init__(self, queue: AnyQueue, clock: Time) -> None:
        self._queue, self._clock = queue, clock
        self.buffer_size = 0  # while the queue has buffers, it has all that it can hold
        self.count = 0  # that REQBUFS has given out
        self.written = 0  # frames, ever
        self._for_writer: deque[int] = deque()  # indexes, the longest unused first
        self._by_sequence: dict[int, int] = {}  # the index of each of the last `count` frames, by its place in the ring

    @property
    def is_mapped(self) -> bool:
        return any(buffer.is_mapped for buffer in self._queue.buffers.values())

    def allocate(self, sizeimage: int) -> None:
        """Make the buffers. Those of the same size stay, with their pictures."""
        queue, size = self._queue, round_up(sizeimage, mmap.PAGESIZE)
        if self.is_mapped:
            raise Errno(errno.EBUSY)
        if size == self.buffer_size:
            return
        self.free()
        queue.add(v4l2.MEMORY_MMAP, queue.most, [size], queue.most)
        self.buffer_size = size
        for index, buffer in queue.buffers.items():
            buffer.planes[0].place, buffer.planes[0].bytesused = index * size, sizeimage
            buffer.field_order, buffer.timestamp = v4l2.FIELD_NONE, self._clock.now

    def free(self) -> None:
        self._queue.done.clear()
        self._queue.remove(list(self._queue.buffers))
        self.buffer_size = 0

    def reset(self, count: int) -> None:
        """Use the first `count` buffers from now on, and give all of them to the writer."""
        self.count = count
        kept = [index for index in self._for_writer if index < count]
        self._for_writer = deque(kept + [index for index in range(count) if index not in kept])
        for sequence, index in enumerate(self._for_writer, self.written):
            self._by_sequence[sequence % count] = index
            self._take_back(self._queue.buffers[index])

    def next_to_write(self) -> Buffer:
        """Return the buffer for the next write(), which goes round in order."""
        return self._queue.buffers[self.written % self.count]

    def publish(self, buffer: Buffer) -> None:
        self._take_back(buffer)
        self._move_to_the_back(buffer)
        buffer.sequence = self.written & 0xFFFFFFFF
        self._by_sequence[self.written % self.count] = buffer.index
        self.written += 1
        self._queue.finish(buffer)

    def hand_to_writer(self) -> Buffer:
        """Return the buffer that is longest unused. There is always one, whether or not it was queued."""
        buffer = self._queue.buffers[self._for_writer[0]]
        self._take_back(buffer)
        self._move_to_the_back(buffer)
        return buffer

    def _take_back(self, buffer: Buffer) -> None:
        if buffer.state:
            self._queue.dequeue(buffer)

    def _move_to_the_back(self, buffer: Buffer) -> None:
        if buffer.index in self._for_writer:
            self._for_writer.remove(buffer.index)
        self._for_writer.append(buffer.index)

    def with_sequence(self, sequence: int) -> Buffer:
        return self._queue.buffers[self._by_sequence[sequence % self.count]]


class Timer:
    """A timer for when the writer is late. `ring` returns the delay until it is to ring again, or 0."""

    def __init__(self, clock: Time, ring: Callable[[], int]) -> None:
        self._clock, self._ring = clock, ring
        self._setting: object | None = None

    def start(self, delay: int) -> None:
        """Start the timer, unless it is running already or the delay is 0."""
        if delay and not self._setting:
            self._setting = setting = object()
            self._clock.later(delay, lambda: self._expire(setting))

    def stop(self) -> None:
        self._setting = None

    def _expire(self, setting: object) -> None:
        if setting is self._setting:
            self._setting = None
            self.start(self._ring())
