"""What the driver needs from the server, since it does no I/O, reads no clock and touches no frame itself."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

from v4l2_mock.driver.caller import PlaneMemory
from v4l2_mock.driver.outcomes import WaitForJob
from v4l2_mock.pictures.canvas import Canvas
from v4l2_mock.pictures.frame_source import FrameSettings, StreamSettings
from v4l2_mock.pictures.mem2mem.messages import EngineKind, Outcome, Source
from v4l2_mock.video.sizes import Rect


class Time(Protocol):
    now: int  # nanoseconds of CLOCK_MONOTONIC, set before the driver is entered
    fast: bool  # a frame is due as soon as there is a buffer for it

    def later(self, delay: int, action: Callable[[], None]) -> None: ...


class Painted(NamedTuple):
    """What a job has put into a capture buffer."""

    used: list[int]  # the bytes in each plane
    flags: int


class Job:
    """Slow work on a frame's bytes, which the frame worker does while the driver goes on."""

    def __init__(self) -> None:
        self.done = False
        self.failed = False
        self.painted: Painted | None = None
        self.outcomes: Sequence[Outcome] = ()  # of a context's step
        self._waiting: list[Callable[[], None]] = []

    def when_done(self, action: Callable[[], None]) -> None:
        if self.done:
            action()
        else:
            self._waiting.append(action)

    def require(self) -> None:
        """Hold the call in progress back until this job is done."""
        if not self.done:
            raise WaitForJob(self.when_done)

    def end(self, painted: Painted | None = None, *, failed: bool = False) -> None:
        self.done, self.painted, self.failed = True, painted, failed
        while self._waiting:
            self._waiting.pop(0)()


class Payload(NamedTuple):
    """Where a frame lies in a plane of an output buffer."""

    start: int
    size: int


class Worker(Protocol):
    """The frame worker, as one stream or context uses it. Jobs are done in order, and buffers go by their indexes.

    Once a job has failed, so do all the later ones.
    """

    number: int

    def attach(self, index: int, plane: int, memory: PlaneMemory, length: int) -> None:
        """Give the worker a plane's memory, which it needs before any job on that buffer."""

    def corrupt(self, index: int, seed: int) -> Job:
        """Lose the second half of the frame that was last written."""

    def close(self) -> None:
        """Stop all writing to buffers. Frames that were sent are still saved."""


class StreamWorker(Worker, Protocol):
    def paint(self, index: int, frame_settings: FrameSettings, number: int, field: int) -> Job: ...

    def send(
        self,
        index: int,
        canvas: Canvas,
        payloads: list[Payload],
        save: Path | None,
        receivers: Sequence["StreamWorker"],
    ) -> Job:
        """Read an output's frame, for a file and for capture streams."""

    def show_next_sent(self) -> None:
        """Paint from the oldest frame that an output has sent, and that has not been shown."""


class ContextWorker(Worker, Protocol):
    """The engine of a memory-to-memory context. It keeps what it has made until a CAPTURE buffer is named."""

    opening: Job

    def feed(self, index: int, payloads: list[Payload], source: Source) -> Job:
        """Queue an OUTPUT buffer, which is read at some time before its Consumed."""

    def drain(self) -> Job:
        """Queue a drain, which ends with Drained."""

    def step(self) -> Job:
        """Do about one frame's worth of what is queued. The job has the outcomes."""

    def fill(self, index: int, canvas: Canvas, compose: Rect) -> Job:
        """Write the oldest Made into a CAPTURE buffer."""

    def discard(self) -> Job:
        """Forget the oldest Made."""

    def reset(self) -> Job:
        """Forget all that is queued or made."""


class Host(Protocol):
    @property
    def clock(self) -> Time: ...

    def allocate(self, size: int) -> PlaneMemory: ...

    def warm_up(self, device: object, settings: StreamSettings | None) -> Job:
        """Do the slow part of starting a stream on this device. An output has no settings."""

    def stream_worker(self, device: object, settings: StreamSettings | None) -> StreamWorker: ...

    def context_worker(self, node: object, kind: EngineKind) -> ContextWorker:
        """Open a context. Those of one node take turns, as they do on hardware."""
