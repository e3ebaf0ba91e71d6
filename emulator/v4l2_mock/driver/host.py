"""What the driver needs from the server, since it does no I/O, reads no clock and touches no frame itself."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

from v4l2_mock.driver.caller import PlaneMemory
from v4l2_mock.driver.job import Job
from v4l2_mock.pictures.canvas import Canvas
from v4l2_mock.pictures.frame_source import Recipe, Style


class Time(Protocol):
    now: int  # nanoseconds of CLOCK_MONOTONIC, set before the driver is entered
    fast: bool  # a frame is due as soon as there is a buffer for it

    def later(self, delay: int, action: Callable[[], None]) -> None: ...


class Payload(NamedTuple):
    """Where a frame lies in a plane of an output buffer."""

    start: int
    size: int


class StreamWork(Protocol):
    """The frame worker, as one stream uses it. A device's jobs are done in order, and buffers go by their indexes.

    Once a job has failed, so do all the stream's later ones.
    """

    number: int

    def attach(self, index: int, plane: int, memory: PlaneMemory, length: int) -> None:
        """Before a job on this buffer."""

    def paint(self, index: int, style: Style, number: int, field: int) -> Job: ...

    def corrupt(self, index: int, seed: int) -> Job:
        """Lose the second half of the frame that was last painted."""

    def send(
        self, index: int, canvas: Canvas, payloads: list[Payload], save: Path | None, receivers: Sequence["StreamWork"]
    ) -> Job:
        """Read an output's frame, for a file and for capture streams."""

    def show_next_sent(self) -> None:
        """Paint from the oldest frame that an output has sent, and that has not been shown."""

    def close(self) -> None:
        """From now on no buffer is written. Frames that were sent are still saved."""


class Host(Protocol):
    @property
    def clock(self) -> Time: ...

    def allocate(self, size: int) -> PlaneMemory: ...

    def rehearse(self, device: object, recipe: Recipe | None) -> Job:
        """Do the slow part of starting a stream on this device. An output has no recipe."""

    def stream_work(self, device: object, recipe: Recipe | None) -> StreamWork: ...
