"""What the driver and the painters agree on. Importing this loads neither numpy nor Pillow."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from v4l2_mock.arithmetic.pixels import Plane


@dataclass(frozen=True)
class Canvas:
    """The format of a stream. The colour fields hold V4L2's numbers, where 0 asks for the default."""

    pixelformat: int
    width: int
    height: int
    planes: tuple[Plane, ...]
    colorspace: int
    ycbcr_enc: int
    quantization: int


class Painter(Protocol):
    """A source of frames for one canvas."""

    def paint(self, number: int) -> Sequence[memoryview]:
        """Give frame `number` as one flat view of bytes for each memory plane.

        A view's length is the plane's bytesused, and its content holds until the next call.
        Numbers rise, but may skip.
        """


class PictureError(Exception):
    """The user's own content cannot be shown. The message names the file and the cause."""
