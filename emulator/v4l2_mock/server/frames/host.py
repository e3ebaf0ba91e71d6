"""The driver's host: it provides memory, and the frame worker."""

import contextlib
import errno
import logging
import os
import weakref
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from v4l2_mock.driver.caller import PlaneMemory
from v4l2_mock.driver.host import Job, Payload, StreamWorker
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.pictures.canvas import Canvas
from v4l2_mock.pictures.frame_source import FrameSettings, StreamSettings
from v4l2_mock.server.clock import Clock
from v4l2_mock.server.frames.plane_memory import SharedMemory
from v4l2_mock.server.frames.worker_connection import WorkerConnection
from v4l2_mock.video.pixel_formats import pixel_format
from v4l2_mock.worker import stop_switch

_stream_numbers = count(1)

MOST_BUFFER_BYTES = 4 << 30  # in all MMAP buffers together
LARGEST_FRAME = 512 << 20

log = logging.getLogger("v4l2-mock")


class RemoteStream:
    """One stream's work, as orders to the frame worker. worker/stream_worker.py is the other end."""

    def __init__(
        self, connection: WorkerConnection, stream_settings: StreamSettings | None, on_save: Callable[[Job, Path], None]
    ) -> None:
        self.number, self.is_open = next(_stream_numbers), True
        self._connection, self._on_save = connection, on_save
        is_raw = stream_settings and not pixel_format(stream_settings.canvas.pixelformat).compressed
        self._bytes_filled = (
            [plane.sizeimage for plane in stream_settings.canvas.planes] if stream_settings and is_raw else None
        )
        self._attached: dict[tuple[int, int], PlaneMemory] = {}
        self._frame_settings: FrameSettings | None = None
        self._switch = stop_switch.new_switch()
        self._latest = connection.order((0, "open_stream", (self.number,)), self._switch)

    def _order(self, name: str, *arguments: object, descriptor: int | None = None) -> Job:
        self._latest = self._connection.order((self.number, name, arguments), descriptor)
        return self._latest

    def attach(self, index: int, plane: int, memory: PlaneMemory, length: int) -> None:
        if self._attached.get((index, plane)) is memory:
            return
        self._attached[index, plane] = memory
        descriptor, start, access = memory.place
        is_mostly_filled = bool(self._bytes_filled and length < 2 * self._bytes_filled[plane])
        self._order("attach", index, plane, length, is_mostly_filled, start, access, descriptor=descriptor)
        if isinstance(memory, SharedMemory):
            memory.free_in_worker = self._free_pages

    def _free_pages(self, memfd: int) -> None:
        """Have the worker free a buffer's pages, which is slow, and must come after the last job on them."""
        self._connection.order((0, "free_pages", ()), memfd)

    def paint(self, index: int, frame_settings: FrameSettings, number: int, field: int) -> Job:
        if frame_settings != self._frame_settings:
            self._frame_settings = frame_settings
            self._order("set_frame_settings", frame_settings)
        return self._order("paint", index, number, field)

    def corrupt(self, index: int, seed: int) -> Job:
        return self._order("corrupt", index, seed)

    def send(
        self, index: int, canvas: Canvas, payloads: list[Payload], save: Path | None, receivers: Sequence[StreamWorker]
    ) -> Job:
        numbers = [receiver.number for receiver in receivers]
        job = self._order("send", index, canvas, list(map(tuple, payloads)), save, numbers)
        if save:
            self._on_save(job, save)
        return job

    def show_next_sent(self) -> None:
        self._order("show_next_sent")

    def close(self) -> None:
        if not self._latest.done:
            stop_switch.throw(self._switch)
        os.close(self._switch)
        self._connection.order((0, "close_stream", (self.number,)))
        self._attached.clear()
        self.is_open = False


@dataclass
class _Assignment:
    """A connection to the worker, and the device that has it until it is idle. So no device waits for another."""

    connection: WorkerConnection
    device: Callable[[], object] = lambda: None  # a weak reference
    streams: list[RemoteStream] = field(default_factory=list)

    @property
    def is_free(self) -> bool:
        return self.connection.is_idle and not any(stream.is_open for stream in self.streams)


def _no_worker() -> WorkerConnection:
    raise AssertionError("these devices are only looked at")


class ServerHost:
    def __init__(self, clock: Clock, connect: Callable[[], WorkerConnection] = _no_worker) -> None:
        self.clock, self._connect = clock, connect
        self.lost_frames = False  # whether a frame could not be saved
        self.saving: set[Job] = set()
        self.saved_to: set[Path] = set()  # the files that are open
        self._allocated = 0
        self._assignments: list[_Assignment] = []

    def allocate(self, size: int) -> PlaneMemory:
        if size > LARGEST_FRAME or self._allocated + size > MOST_BUFFER_BYTES:
            raise Errno(errno.ENOMEM)
        try:
            memory = SharedMemory(size, self._free)
        except OSError:
            raise Errno(errno.ENOMEM) from None
        self._allocated += size
        return memory

    def _free(self, size: int) -> None:
        self._allocated -= size

    def warm_up(self, device: object, stream_settings: StreamSettings | None) -> Job:
        with self._assign(device, stream_settings) as assigned:
            return assigned.connection.order((0, "warm_up", (stream_settings,)))

    def stream_worker(self, device: object, stream_settings: StreamSettings | None) -> StreamWorker:
        with self._assign(device, stream_settings) as assigned:
            stream = RemoteStream(assigned.connection, stream_settings, self._follow_saving)
        assigned.streams = [stream, *(each for each in assigned.streams if each.is_open)]
        return stream

    @contextlib.contextmanager
    def _assign(self, device: object, stream_settings: StreamSettings | None) -> Iterator[_Assignment]:
        """Give the device the connection that it last had, or else a free one, or else a new one."""
        if stream_settings and _is_too_large(stream_settings):
            raise Errno(errno.ENOMEM)
        working = self._assignments = [each for each in self._assignments if not each.connection.is_broken]
        usable = [each for each in working if each.device() is device] + [each for each in working if each.is_free]
        try:
            if not usable:
                working.append(_Assignment(self._connect()))
            assigned = usable[0] if usable else working[-1]
            assigned.device = weakref.ref(device)
            yield assigned
        except OSError as error:
            log.error("cannot start the process that makes the frames: %s", error.strerror)
            raise Errno(errno.ENOMEM) from None

    def _follow_saving(self, job: Job, path: Path) -> None:
        def note_outcome() -> None:
            self.lost_frames |= job.failed
            self.saving.discard(job)

        self.saved_to.add(path)
        self.saving.add(job)
        job.when_done(note_outcome)

    def close_files(self) -> None:
        """Close the files of saved frames. This blocks until all are saved, so no calls must be left to serve."""
        if not self.saved_to:
            return
        self.saved_to.clear()
        for each in self._assignments:
            each.connection.drain()
        if connection := next((each.connection for each in self._assignments if not each.connection.is_broken), None):
            closing = connection.order((0, "close_files", ()))
            connection.drain()
            self.lost_frames |= closing.failed


def _is_too_large(stream_settings: StreamSettings) -> bool:
    whole = pixel_format(stream_settings.canvas.pixelformat).planes(*stream_settings.whole)
    return any(
        sum(plane.sizeimage for plane in planes) > LARGEST_FRAME for planes in (whole, stream_settings.canvas.planes)
    )
