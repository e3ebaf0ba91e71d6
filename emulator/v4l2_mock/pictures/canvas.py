"""The format and memory of a frame that is painted. Importing this loads neither numpy nor Pillow."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from v4l2_mock.abi import v4l2
from v4l2_mock.video.pixel_formats import Plane, pixel_format

Planes = Sequence[memoryview]
"""One flat view of bytes for each memory plane of a frame. A view's length is the plane's bytesused."""


class Band(NamedTuple):
    """A range of a plane whose bytes repeat, so that a copy can read them all from the processor's cache."""

    plane: int
    start: int
    end: int
    period: int


class BandedPlanes(tuple[memoryview, ...]):
    """A frame's planes, with the ranges in which their bytes repeat."""

    bands: Sequence[Band] = ()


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
    field: int = v4l2.FIELD_NONE
    data_offsets: tuple[int, ...] = ()  # the bytes before each plane's picture in a buffer, which sizeimage omits

    def unpadded(self, pixelformat: int, width: int, height: int) -> "Canvas":
        """Return a canvas with the same colours, another format and size, and no padding."""
        planes = pixel_format(pixelformat).planes(width, height)
        return replace(self, pixelformat=pixelformat, width=width, height=height, planes=planes, data_offsets=())


class PictureError(Exception):
    """Frames cannot be made or saved. The message names the cause, and any file."""


@contextmanager
def as_picture_error(path: Path, *errors: type[Exception]) -> Iterator[None]:
    """Turn an OSError, or one of `errors`, into a PictureError that names the file."""
    caught: tuple[type[Exception], ...] = (OSError, *errors)
    try:
        yield
    except caught as error:
        raise PictureError(f"{path}: {getattr(error, 'strerror', None) or error}") from error
