"""What the driver needs from the server, since it does no I/O and reads no clock itself."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Protocol

from v4l2_mock.arithmetic.sizes import Rect
from v4l2_mock.driver.caller import PlaneMemory
from v4l2_mock.pictures.canvas import Canvas, Painter
from v4l2_mock.profile.values import BuiltinPicture


class Time(Protocol):
    now: int  # nanoseconds of CLOCK_MONOTONIC, set before the driver is entered
    fast: bool  # a frame is due as soon as there is a buffer for it

    def later(self, delay: int, action: Callable[[], None]) -> None: ...


class Host(Protocol):
    @property
    def clock(self) -> Time: ...

    def allocate(self, size: int) -> PlaneMemory: ...

    def painter(self, picture: BuiltinPicture | Path, canvas: Canvas, crop: tuple[Canvas, Rect] | None) -> Painter:
        """`crop` gives the whole picture, and the part of it that `canvas` shows."""

    def convert(self, source: Canvas, planes: Sequence[bytes], target: Canvas) -> Sequence[memoryview]: ...

    def save(self, path: Path, planes: Sequence[bytes]) -> None: ...
