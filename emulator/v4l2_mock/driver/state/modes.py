"""Choosing a format, a size and an interval from a profile's lists, for video nodes and pads alike."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar

from v4l2_mock.abi import v4l2
from v4l2_mock.profile.ports import Format, FrameSize, Start
from v4l2_mock.video.intervals import Interval, Intervals, nearest_interval
from v4l2_mock.video.sizes import Size, nearest_size

F = TypeVar("F", bound=Format)
DEFAULT = Interval(0, 0)
ONE_FIELD = (v4l2.FIELD_TOP, v4l2.FIELD_BOTTOM, v4l2.FIELD_ALTERNATE)


class Mode(NamedTuple):
    entry: FrameSize
    size: Size
    interval: Interval | None

    @property
    def offered(self) -> Intervals | None:
        return self.entry.offered_at(self.size)

    def at(self, request: Interval) -> "Mode":
        offered = self.offered
        return self._replace(interval=nearest_interval(offered, request) if offered else None)


class Colours(NamedTuple):
    colorspace: int
    ycbcr_enc: int
    quantization: int
    xfer_func: int

    @classmethod
    def of(cls, spec: Format, usual: int) -> "Colours":
        colorspace = usual if spec.colorspace is None else spec.colorspace
        return cls(colorspace, spec.ycbcr_enc, spec.quantization, spec.xfer_func)


def find_format(formats: Sequence[F], number: int | None) -> F | None:
    return next((each for each in formats if each.number == number), None)


def nearest_format(formats: Sequence[F], numbers: Iterable[int]) -> F:
    """That of the first number which is offered, or else the first format."""
    return next(filter(None, (find_format(formats, number) for number in numbers)), formats[0])


def nearest_mode(sizes: Sequence[FrameSize], size: Size, interval: Interval | None) -> Mode:
    """A change of size moves the interval to the nearest that the new size has."""
    index, size = nearest_size([entry.size for entry in sizes], size)
    return Mode(sizes[index], size, None).at(interval or DEFAULT)


def first_mode(sizes: Sequence[FrameSize], start: Start | None) -> Mode:
    start = start or Start()
    return nearest_mode(sizes, start.size or sizes[0].size.default, start.interval or start.fps)


def intervals_at(sizes: Sequence[FrameSize], size: Size) -> Intervals | None:
    return next((entry.offered_at(size) for entry in sizes if entry.size.includes(size)), None)


def scanned(size: Size, field: int) -> Size:
    """The size of what one buffer holds."""
    return Size(size.width, max(size.height // 2, 1)) if field in ONE_FIELD else size
