"""Frame sizes and rectangles, and the nearest to a request."""

from collections.abc import Sequence
from ctypes import c_int32
from typing import NamedTuple


class Size(NamedTuple):
    width: int
    height: int

    def __str__(self) -> str:
        return f"{self.width}x{self.height}"


class SizeRange(NamedTuple):
    """A range of frame sizes, or one size where `min` and `max` are the same."""

    min: Size
    max: Size
    step: Size
    default: Size
    stepwise: bool = False  # drivers may call a range that, even where its step is 1

    @classmethod
    def only(cls, size: Size) -> "SizeRange":
        return cls(size, size, Size(1, 1), size)

    @property
    def discrete(self) -> bool:
        return self.min == self.max

    @property
    def continuous(self) -> bool:
        return self.step == (1, 1) and not self.stepwise

    def nearest(self, request: Size) -> Size:
        return Size(*map(_snap, request, self.min, self.max, self.step))

    def includes(self, size: Size) -> bool:
        return self.nearest(size) == size


def _snap(value: int, low: int, high: int, step: int) -> int:
    if value >= high:
        return high
    return min(low + (max(value - low, 0) + step // 2) // step * step, high)


def nearest_size(offered: Sequence[SizeRange], request: Size) -> tuple[int, Size]:
    """Return the index in `offered`, and the size there, that is least far off in width plus height.

    As in the kernel, the first exact match wins, any other tie goes to the last, and differences
    are signed 32-bit numbers.
    """

    def distance(entry: tuple[int, Size]) -> tuple[int, int]:
        index, size = entry
        error = sum(abs(c_int32(ours - theirs).value) for ours, theirs in zip(size, request, strict=True))
        return error, -index if error else index

    return min(enumerate(sizes.nearest(request) for sizes in offered), key=distance)


class Rect(NamedTuple):
    left: int
    top: int
    width: int
    height: int

    @property
    def size(self) -> Size:
        return Size(self.width, self.height)


CROP_STEP = 4  # whole chroma samples, Bayer cells and packed groups in every format, and in each field
_SMALLEST_CROP = 16


def nearest_crop(bounds: Size, request: Rect, step: int = CROP_STEP) -> Rect:
    """Return the request, rounded down to whole steps and moved inside `bounds`."""

    def span(start: int, length: int, room: int) -> tuple[int, int]:
        length = room if length >= room else min(max(length - length % step, _SMALLEST_CROP), room)
        start = min(max(start, 0), room - length)
        return start - start % step, length

    left, width = span(request.left, request.width, bounds.width)
    top, height = span(request.top, request.height, bounds.height)
    return Rect(left, top, width, height)
