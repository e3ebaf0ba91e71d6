"""The driver's host: it provides memory, and the frame worker."""

import contextlib
import errno
import logging
import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from v4l2_mock.driver.caller import PlaneMemory
from v4l2_mock.driver.host import Job, StreamWorker
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.pictures.frame_source import Recipe
from v4l2_mock.server.clock import Clock
from v4l2_mock.server.plane_memory import SharedMemory
from v4l2_mock.server.remote_stream import RemoteStream
from v4l2_mock.server.worker_line import Line
from v4l2_mock.video.pixel_formats import pixel_format

MOST_BUFFER_BYTES = 4 << 30  # in all MMAP buffers together
LARGEST_FRAME = 512 << 20

log = logging.getLogger("v4l2-mock")


@dataclass
class _Lease:
    """A device has a line to itself, so that no other's frames wait for its own. It is passed on once it is idle."""

    line: Line
    device: Callable[[], object] = lambda: None  # a weak reference
    streams: list[RemoteStream] = field(default_factory=list)

    @property
    def is_free(self) -> bool:
        return self.line.is_idle and not any(stream.is_open for stream in self.streams)


def _no_line() -> Line:
    raise AssertionError("these devices are only looked at")


class ServerHost:
    def __init__(self, clock: Clock, new_line: Callable[[], Line] = _no_line) -> None:
        self.clock, self._new_line = clock, new_line
        self.lost_frames = False  # that were to be saved
        self.saving: set[Job] = set()
        self.saved_to: set[Path] = set()  # the files that are open
        self._allocated = 0
        self._leases: list[_Lease] = []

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

    def warm_up(self, device: object, recipe: Recipe | None) -> Job:
        with self._lease_for(device, recipe) as lease:
            return lease.line.order((0, "rehearse", (recipe,)))

    def stream_worker(self, device: object, recipe: Recipe | None) -> StreamWorker:
        with self._lease_for(device, recipe) as lease:
            stream = RemoteStream(lease.line, recipe, self._follow_saving)
        lease.streams = [stream, *(each for each in lease.streams if each.is_open)]
        return stream

    @contextlib.contextmanager
    def _lease_for(self, device: object, recipe: Recipe | None) -> Iterator[_Lease]:
        if recipe and _is_too_large(recipe):
            raise Errno(errno.ENOMEM)
        leases = self._leases = [lease for lease in self._leases if not lease.line.is_broken]
        usable = [lease for lease in leases if lease.device() is device] + [each for each in leases if each.is_free]
        try:
            if not usable:
                leases.append(_Lease(self._new_line()))
            lease = usable[0] if usable else leases[-1]
            lease.device = weakref.ref(device)
            yield lease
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
        """This waits for the last frames to be saved, so it is for a server that has no calls left to serve."""
        if not self.saved_to:
            return
        self.saved_to.clear()
        for lease in self._leases:
            lease.line.drain()
        if line := next((lease.line for lease in self._leases if not lease.line.is_broken), None):
            closing = line.order((0, "close_files", ()))
            line.drain()
            self.lost_frames |= closing.failed


def _is_too_large(recipe: Recipe) -> bool:
    whole = pixel_format(recipe.canvas.pixelformat).planes(*recipe.whole)
    return any(sum(plane.sizeimage for plane in planes) > LARGEST_FRAME for planes in (whole, recipe.canvas.planes))
