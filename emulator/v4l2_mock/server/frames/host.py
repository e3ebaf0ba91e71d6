"""The driver's host: it provides memory, and the frame worker."""

import contextlib
import errno
import logging
import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from v4l2_mock.driver.caller import PlaneMemory
from v4l2_mock.driver.host import ContextWorker, Job, StreamWorker
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.pictures.frame_source import StreamSettings
from v4l2_mock.pictures.mem2mem.messages import EngineKind
from v4l2_mock.server.clock import Clock
from v4l2_mock.server.frames.plane_memory import SharedMemory
from v4l2_mock.server.frames.remote_workers import RemoteContext, RemoteStream, RemoteWorker
from v4l2_mock.server.frames.worker_connection import WorkerConnection
from v4l2_mock.video.pixel_formats import pixel_format

W = TypeVar("W", bound=RemoteWorker)

MOST_BUFFER_BYTES = 4 << 30  # in all MMAP buffers together
LARGEST_FRAME = 512 << 20

log = logging.getLogger("v4l2-mock")


@dataclass
class _Assignment:
    """A connection to the worker, and the device that has it until it is idle. So no device waits for another."""

    connection: WorkerConnection
    device: Callable[[], object] = lambda: None  # a weak reference
    streams: list[RemoteWorker] = field(default_factory=list)

    @property
    def is_free(self) -> bool:
        return self.connection.is_idle and not any(stream.is_open for stream in self.streams)

    def adopt(self, stream: W) -> W:
        self.streams = [stream, *(each for each in self.streams if each.is_open)]
        return stream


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
            return assigned.adopt(RemoteStream(assigned.connection, stream_settings, self._follow_saving))

    def context_worker(self, node: object, kind: EngineKind) -> ContextWorker:
        with self._assign(node, None) as assigned:
            return assigned.adopt(RemoteContext(assigned.connection, kind))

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
