"""A loopback node's buffers. Its writer and its reader map the same ones, and neither ever waits for the other.

A writer that runs ahead overwrites what the reader is looking at, and a reader that falls behind skips to the newest.
"""

import errno
import mmap
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.caller import PlaneMemory
from v4l2_mock.driver.host import Host
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.video.pixel_formats import round_up


@dataclass
class Frame:
    index: int
    memory: PlaneMemory
    bytesused: int
    timestamp: tuple[int, int]  # seconds and microseconds
    timestamp_flag: int = v4l2.BUF_FLAG_TIMESTAMP_MONOTONIC
    done: bool = False  # it has been written, and the writer has not dequeued it
    sequence: int = 0


class FrameRing:
    def __init__(self, host: Host, most: int) -> None:
        self._host = host
        self.most = most
        self.frames: list[Frame] = []  # all or none
        self.buffer_size = 0
        self.count = 0  # that REQBUFS has given out
        self.written = 0  # frames, ever
        self._for_writer: deque[int] = deque()  # indexes, the longest unused first
        self._by_sequence: dict[int, int] = {}  # the index of each of the last `count` frames, by its place in the ring

    @property
    def is_mapped(self) -> bool:
        return any(frame.memory.in_use() for frame in self.frames)

    def now(self) -> tuple[int, int]:
        return divmod(self._host.clock.now // 1000, 10**6)

    def allocate(self, sizeimage: int) -> None:
        """Buffers of the same size stay, with their pictures."""
        size = round_up(sizeimage, mmap.PAGESIZE)
        if self.is_mapped:
            raise Errno(errno.EBUSY)
        if size == self.buffer_size:
            return
        self.free()
        try:
            for index in range(self.most):
                self.frames.append(Frame(index, self._host.allocate(size), sizeimage, self.now()))
        except Errno:
            self.free()
            raise
        self.buffer_size = size

    def free(self) -> None:
        while self.frames:
            self.frames.pop().memory.close()
        self.buffer_size = 0

    def deal(self, count: int) -> None:
        """So many are in use from now on, and all are the writer's."""
        self.count = count
        kept = [index for index in self._for_writer if index < count]
        self._for_writer = deque(kept + [index for index in range(count) if index not in kept])
        for sequence, index in enumerate(self._for_writer, self.written):
            self._by_sequence[sequence % count] = index
            self.frames[index].done = False

    def next_to_write(self) -> Frame:
        """For write(), which goes round in order."""
        return self.frames[self.written % self.count]

    def publish(self, frame: Frame) -> None:
        frame.sequence, frame.done = self.written & 0xFFFFFFFF, True
        self._to_the_back(frame)
        self._by_sequence[self.written % self.count] = frame.index
        self.written += 1

    def hand_to_writer(self) -> Frame:
        """There is always one, whether or not it was queued."""
        frame = self.frames[self._for_writer[0]]
        frame.done = False
        self._to_the_back(frame)
        return frame

    def _to_the_back(self, frame: Frame) -> None:
        if frame.index in self._for_writer:
            self._for_writer.remove(frame.index)
        self._for_writer.append(frame.index)

    def with_sequence(self, sequence: int) -> Frame:
        return self.frames[self._by_sequence[sequence % self.count]]


class Timer:
    """`ring` returns the delay until it is to ring again, or 0."""

    def __init__(self, host: Host, ring: Callable[[], int]) -> None:
        self._clock, self._ring = host.clock, ring
        self._setting: object | None = None

    def start(self, delay: int) -> None:
        """Unless it is running already, or the delay is 0."""
        if delay and not self._setting:
            self._setting = setting = object()
            self._clock.later(delay, lambda: self._expire(setting))

    def stop(self) -> None:
        self._setting = None

    def _expire(self, setting: object) -> None:
        if setting is self._setting:
            self._setting = None
            self.start(self._ring())
