"""The formats of video nodes and pads, and choosing the nearest from a profile's lists."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

from v4l2_mock.abi import v4l2
from v4l2_mock.pictures.canvas import Canvas
from v4l2_mock.profile.formats import BusFormat, Format, FrameSize, PixelFormat, Start
from v4l2_mock.profile.ports import Pad
from v4l2_mock.video.intervals import Interval, Intervals, nearest_interval
from v4l2_mock.video.pixel_formats import Plane, fourcc_text, pixel_format, round_up
from v4l2_mock.video.routes import PadStream, RoutingTable
from v4l2_mock.video.sizes import Rect, Size, SizeRange, nearest_size

F = TypeVar("F", bound=Format)

ANY_SIZE = SizeRange(Size(1, 1), Size(16384, 16384), Size(1, 1), Size(640, 480))  # for a pad that lists none
ASK_FOR_DEFAULT = Interval(0, 0)
USUAL_INTERVAL = Interval(1, 30)  # where a profile gives none
_MOST_PADDING = 1 << 16  # bytes on a line


class Mode(NamedTuple):
    """A size and an interval that are set, and the entry of the profile's `sizes` that offers them."""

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
    """Return the format of the first fourcc or code that is offered, or else the first format."""
    return next(filter(None, (find_format(formats, number) for number in numbers)), formats[0])


def nearest_mode(sizes: Sequence[FrameSize], size: Size, interval: Interval | None) -> Mode:
    """Return the nearest size, at the nearest interval that this size has."""
    index, size = nearest_size([entry.size for entry in sizes], size)
    return Mode(sizes[index], size, None).at(interval or ASK_FOR_DEFAULT)


def first_mode(sizes: Sequence[FrameSize], start: Start | None) -> Mode:
    start = start or Start()
    return nearest_mode(sizes, start.size or sizes[0].size.default, start.interval or start.fps)


def intervals_at(sizes: Sequence[FrameSize], size: Size) -> Intervals | None:
    return next((entry.offered_at(size) for entry in sizes if entry.size.includes(size)), None)


def fields_apart(field: int) -> bool:
    """Return whether a buffer holds one field, and so half a frame's lines."""
    return field in (v4l2.FIELD_TOP, v4l2.FIELD_BOTTOM, v4l2.FIELD_ALTERNATE)


def size_in_buffer(size: Size, field: int) -> Size:
    return Size(size.width, max(size.height // 2, 1)) if fields_apart(field) else size


class MbusFormat(NamedTuple):
    """v4l2_mbus_framefmt."""

    code: int
    size: Size
    field: int
    colours: Colours


@dataclass(frozen=True)
class PadState:
    """What is set on one stream of a sub-device's pad."""

    spec: BusFormat
    mode: Mode | None  # where the format lists sizes
    explicit: MbusFormat | None = None  # what it was last set to, where nothing else gives it a format
    crop: Rect | None = None
    compose: Rect | None = None  # what the crop is scaled to
    first_size: Size = ANY_SIZE.default  # until it is set, where nothing else gives it one
    pad_interval: Interval | None = None  # where the pad has intervals, and not its sizes

    @property
    def interval(self) -> Interval | None:
        return self.pad_interval or (self.mode and self.mode.interval)

    def with_interval(self, interval: Interval) -> "PadState":
        if self.mode and self.mode.interval:
            return replace(self, mode=self.mode.at(interval))
        return replace(self, pad_interval=interval)

    def with_code(self, spec: BusFormat, mode: Mode | None = None) -> "PadState":
        """Return the state in another format, which has no rectangles yet."""
        return PadState(spec, mode, first_size=self.first_size, pad_interval=self.pad_interval)

    def array_size(self, pad: Pad) -> Size | None:
        """Return the size of a sensor that reads any window of itself, which its crop and its format both set."""
        has_window = (
            pad.direction == "source" and pad.crop == "true" and self.mode and not self.mode.entry.size.discrete
        )
        return self.mode.entry.size.max if has_window and self.mode else None

    def rectangles(self, pad: Pad, uncropped: Size) -> dict[int, Rect]:
        """Return the pad's selection rectangles, by their targets."""
        frame = Rect(0, 0, *uncropped)
        rectangles = {}
        if pad.has_pixel_array:
            rectangles = self._on_the_sensor(pad, frame)
        elif pad.shows_crop:
            bounds = Rect(0, 0, *(self.array_size(pad) or uncropped))
            rectangles = {v4l2.SEL_TGT_CROP_BOUNDS: bounds, v4l2.SEL_TGT_CROP_DEFAULT: bounds}
            rectangles[v4l2.SEL_TGT_CROP] = self.crop or frame
        if pad.shows_compose:
            unscaled = Rect(0, 0, *(self.crop or frame).size)
            rectangles |= {v4l2.SEL_TGT_COMPOSE_BOUNDS: unscaled, v4l2.SEL_TGT_COMPOSE: self.compose or unscaled}
        return rectangles

    def _on_the_sensor(self, pad: Pad, frame: Rect) -> dict[int, Rect]:
        """Return a sensor's rectangles. One that the profile omits is the next larger, or else the next smaller."""
        native = Rect(0, 0, *pad.native_size) if pad.native_size else None
        crop = self.mode.entry.crop if self.mode else None
        bounds = pad.bounds or native or pad.active_area or crop or frame
        active = pad.active_area or bounds
        rectangles = {
            v4l2.SEL_TGT_CROP_BOUNDS: bounds,
            v4l2.SEL_TGT_CROP_DEFAULT: active,
            v4l2.SEL_TGT_CROP: crop or active,
        }
        return rectangles | ({v4l2.SEL_TGT_NATIVE_SIZE: native} if native else {})


class SubdevState(NamedTuple):
    """v4l2_subdev_state."""

    routing: RoutingTable  # empty on a sub-device without streams
    streams: Mapping[PadStream, PadState]  # of the pads that have formats

    def with_streams(self, changed: Mapping[PadStream, PadState]) -> "SubdevState":
        return SubdevState(self.routing, {**self.streams, **changed})


class FormatSummary(NamedTuple):
    """A format as a node's description gives it. That of a sub-device's pad has only a name and a size."""

    name: str  # the fourcc or the bus code
    size: Size
    fourcc: int | None = None
    planes: Sequence[Plane] = ()
    lines: int = 0  # with those that only pad the buffer
    field: int = v4l2.FIELD_ANY
    whole: Size | None = None  # before cropping, with both fields


class Scaling(NamedTuple):
    """Which part of a signal a video node's scaler joins to which part of its buffers."""

    raster: Size  # of the signal
    window: Rect  # in the raster: the crop of a capture node, and the compose rectangle of an output
    place: Rect  # in a buffer, which may hold one field: the other of the two


class VideoFormat(NamedTuple):
    """The format of a video queue, and how its planes lie in memory."""

    spec: PixelFormat
    whole: Size  # before cropping, with both fields
    field: int
    colours: Colours
    crop: Rect | None = None
    mode: Mode | None = None  # where the connector's own list of sizes decides
    source_state: SubdevState | None = None  # what the connector's source must be set to
    planes: tuple[Plane, ...] = ()  # from `laid_out`, without their data offsets
    scaling: Scaling | None = None  # with it, `whole` is the buffers' size and not the signal's

    @property
    def fourcc(self) -> int:
        return self.spec.fourcc

    @property
    def cropped(self) -> Size:
        return self.crop.size if self.crop else self.whole

    @property
    def size(self) -> Size:
        return size_in_buffer(self.cropped, self.field)

    @property
    def plane_sizes(self) -> list[int]:
        offsets = self.spec.data_offsets or [0] * len(self.planes)
        return [plane.sizeimage + offset for plane, offset in zip(self.planes, offsets, strict=True)]

    @property
    def summary(self) -> FormatSummary:
        lines = round_up(self.size.height, self.spec.align_lines)
        return FormatSummary(
            fourcc_text(self.fourcc), self.size, self.fourcc, self.planes, lines, self.field, self.whole
        )

    @property
    def canvas(self) -> Canvas:
        fourcc, offsets = self.spec.holds or self.fourcc, tuple(self.spec.data_offsets)
        return Canvas(fourcc, *self.size, self.planes, *self.colours[:3], self.field, offsets)

    def with_crop(self, crop: Rect | None) -> "VideoFormat":
        return self._replace(crop=crop).laid_out()

    def laid_out(self, asked_strides: Sequence[int] = ()) -> "VideoFormat":
        """Return the same format with its planes, padded as the profile demands and as the application asks."""
        layout, (width, height) = pixel_format(self.fourcc), self.size
        listed = self.mode.entry if self.mode and not self.crop else None

        least = layout.planes(width, height, [listed.bytesperline] if listed and listed.bytesperline else ())
        asked = dict(enumerate(asked_strides))
        strides = [self._stride(plane.bytesperline, asked.get(number, 0)) for number, plane in enumerate(least)]
        first, *rest = layout.planes(width, round_up(height, self.spec.align_lines), strides)

        if listed and listed.sizeimage:
            # A compressed frame needs no particular room, and a raw one must fit.
            sizeimage = listed.sizeimage if layout.compressed else max(listed.sizeimage, first.sizeimage)
            first = first._replace(sizeimage=sizeimage)
        return self._replace(planes=(first, *rest))

    def _stride(self, least: int, asked: int) -> int:
        is_sensible = least < asked <= least + _MOST_PADDING
        return round_up(asked if is_sensible else least, self.spec.align_bytes)


class MetaFormat(NamedTuple):
    """v4l2_meta_format."""

    dataformat: int
    buffersize: int
    width: int = 0  # of a format in lines
    height: int = 0
    bytesperline: int = 0

    @property
    def plane_sizes(self) -> list[int]:
        return [self.buffersize]

    @property
    def summary(self) -> None:
        return None
