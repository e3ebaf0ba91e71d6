"""The parts of a profile that carry video: inputs, outputs and pads, with their formats and timings."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import Annotated, Literal, Self, TypeVar, cast

from pydantic import AfterValidator, Field, PrivateAttr, field_validator

from v4l2_mock.abi import v4l2
from v4l2_mock.notation import signals
from v4l2_mock.profile import values
from v4l2_mock.profile.base_model import Findings, ListEntry, ProfileModel, prefixed
from v4l2_mock.profile.compression import Compression
from v4l2_mock.profile.controls import ControlDefinition
from v4l2_mock.profile.timings_and_standards import Analogue, DvTimings, StatusBits
from v4l2_mock.profile.values import NestedMistakes, choice, word
from v4l2_mock.video.bus_codes import bus_code, carries, known_codes
from v4l2_mock.video.intervals import Interval, Intervals, is_offered
from v4l2_mock.video.pixel_formats import fourcc_code, fourcc_text, known_formats, pixel_format
from v4l2_mock.video.routes import LAST_STREAM
from v4l2_mock.video.sizes import Size

Direction = Literal["sink", "source"]
FieldOrder = Annotated[int, choice(v4l2.family("FIELD_"), "field order")]
# With "fixed", the selection can be read but is always the whole frame. With "zoom", a pad's format keeps its size.
Crop = Literal["false", "fixed", "true", "zoom"]

# The pixel formats that `others` stands for.
_USUAL_FOURCCS = (
    *("UYVY", "YUYV", "YVYU", "VYUY", "NV12", "NV21", "NV16", "NV61", "YU12", "YV12", "422P"),
    *("RGB3", "BGR3", "RGBP", "XR24", "AR24", "BX24", "BA24", "GREY", "Y10", "Y12", "Y16"),
)
_BAYER_DEPTHS = ("8", "10", "10P", "12", "12P", "14", "16")


class ModeRange(ListEntry):
    """A control's default in one mode of a sensor, and its range where that differs."""

    main_key = "default"

    default: values.Signed64
    min: values.Signed64 | None = None
    max: values.Signed64 | None = None

    def contradictions(self) -> Findings:
        if self.min is not None and self.default < self.min:
            yield ("default",), f"{self.default} is below min {self.min}"
        if self.max is not None and self.default > self.max:
            yield ("default",), f"{self.default} is above max {self.max}"

    def suits(self, control: ControlDefinition) -> bool:
        """Return whether a control can take this: an integer any range that fits its type, a menu an item's index."""
        if control.menu:
            return self.default in control.menu and self.min is None and self.max is None
        fits_32_bits = all(-(2**31) <= number < 2**31 for number in (self.default, self.min or 0, self.max or 0))
        return control.is_a_range and (fits_32_bits or control.type == v4l2.CTRL_TYPE_INTEGER64)


class FrameSize(ListEntry):
    """A size or a range of sizes, and its frame intervals."""

    main_key = "size"

    size: values.Sizes
    intervals: values.Intervals | None = Field(default=None, description="In seconds: a list, or min, max and step.")
    fps: values.Rates | None = Field(default=None, description="The intervals as rates.")
    top_fps: values.TopRates = Field(default={}, description="The highest rate up to each of some sizes.")
    bytesperline: Annotated[int, values.number(1, 1 << 20)] | None = Field(default=None, description="A padded stride.")
    sizeimage: Annotated[int, values.number(1, 1 << 30)] | None = Field(default=None, description="A larger buffer.")
    crop: values.Rectangle | None = Field(default=None, description="The part of a sensor that this mode reads.")
    controls: dict[values.Key, ModeRange] = Field(default={}, description="What this mode makes of its controls.")

    @property
    def offered(self) -> Intervals | None:
        return self.intervals or self.fps

    def offered_at(self, size: Size) -> Intervals | None:
        """Return a size's intervals, up to the best `top_fps` that it fits, or the worst if it fits none."""
        if not (self.offered and self.top_fps):
            return self.offered
        fitting = [top for most, top in self.top_fps.items() if size.width <= most.width and size.height <= most.height]
        worst = max(self.top_fps.values(), key=lambda top: top.seconds)
        return self.offered.no_faster_than(min(fitting, key=lambda top: top.seconds, default=worst))

    def has_interval(self, size: Size, interval: Interval) -> bool:
        offered = self.offered_at(size)
        return offered is not None and is_offered(offered, interval)

    def contradictions(self) -> Findings:
        if self.intervals and self.fps:
            yield ("fps",), "give either `intervals` or `fps`"
        if self.top_fps and not self.offered:
            yield ("top_fps",), "it limits `intervals` or `fps`, so give one of them"
        if not self.size.discrete:
            yield from self.misplaced("to a range of sizes", "bytesperline", "sizeimage")


class Format(ListEntry):
    """What the formats of video nodes and of pads have in common."""

    sizes: list[FrameSize] = Field([], description="Without sizes, the format follows the timings or the source.")
    field: FieldOrder | None = None
    colorspace: Annotated[int, choice(v4l2.family("COLORSPACE_"), "colorspace")] | None = None
    xfer_func: Annotated[int, choice(v4l2.family("XFER_FUNC_"), "transfer function")] = 0
    ycbcr_enc: Annotated[int, choice(v4l2.family("YCBCR_ENC_"), "encoding")] = 0
    quantization: Annotated[int, choice(v4l2.family("QUANTIZATION_"), "quantization")] = 0

    _is_other: bool = PrivateAttr(default=False)

    @property
    def is_other(self) -> bool:
        """Whether the format is one of those that the entry `others` stands for."""
        return self._is_other

    def renumbered(self, number: int) -> Self:
        return self if number == self.number else self.model_copy(update={self.main_key: number})

    def as_other(self, number: int) -> Self:
        other = self.renumbered(number)
        other._is_other = True
        return other

    @property
    def has_colours(self) -> bool:
        return not self.model_fields_set.isdisjoint(("colorspace", "xfer_func", "ycbcr_enc", "quantization"))

    @property
    def number(self) -> int:
        """The pixel format or the bus code."""
        return cast(int, getattr(self, self.main_key))

    @property
    def has_intervals(self) -> bool:
        return any(size.offered for size in self.sizes)


def _layout_of(fourcc: int) -> object:
    pixels = pixel_format(fourcc)
    return fourcc if pixels.compressed else pixels.planes(640, 480)


class PixelFormat(Format):
    """A format of a video node."""

    main_key = "fourcc"

    fourcc: values.FourccOrOthers
    description: values.Name | None = Field(default=None, description="In place of the kernel's name for the format.")
    flags: Annotated[int, values.flags(v4l2.family("FMT_FLAG_"), "format flag")] | None = None
    align_bytes: Annotated[int, values.number(1, 4096)] = Field(
        default=1, description="Lines are padded to a multiple."
    )
    align_lines: Annotated[int, values.number(1, 256)] = Field(
        default=1, description="Buffers hold a multiple of lines."
    )
    compression: Compression | None = None
    code: values.BusCode | None = Field(default=None, description="The only bus code that it can be captured from.")
    holds: values.Fourcc | None = Field(default=None, description="What its buffers really hold, if the driver errs.")

    def suits(self, code: int) -> bool:
        """Return whether frames with a bus code can be stored in this format."""
        return code == self.code if self.code else carries(code, self.fourcc)

    def contradictions(self) -> Findings:
        if self.holds and _layout_of(self.holds) != _layout_of(self.fourcc):
            yield ("holds",), f"{fourcc_text(self.holds)} does not have the planes and lines of this format"
        if self.compression:
            yield from prefixed(("compression",), self.compression.check(self.fourcc))


class BusFormat(Format):
    """A format of a pad."""

    main_key = "code"

    code: values.BusCodeOrOthers


F = TypeVar("F", bound=Format)


@cache
def _other_bus_codes() -> list[int]:
    """Return every bus code but FIXED, which says nothing of what the bus carries."""
    fixed = bus_code("FIXED")
    return [code for code in known_codes() if code != fixed]


@cache
def _other_fourccs() -> list[int]:
    """Return the raw formats that DMA engines write. Each has one memory plane, and is drawn."""
    bayer = (each.code for each in known_formats() if each.family == "bayer" and each.name[5:] in _BAYER_DEPTHS)
    return [*map(fourcc_code, _USUAL_FOURCCS), *bayer]


def _with_others_expanded(formats: list[F], every: Callable[[], list[int]]) -> list[F]:
    numbers = [each.number for each in formats]
    if values.OTHERS not in numbers:
        return formats
    if (index := numbers.index(values.OTHERS)) != len(formats) - 1:
        raise NestedMistakes(((index,), "`others` must be the last of the formats"))
    return [*formats[:-1], *(formats[-1].as_other(number) for number in every() if number not in numbers)]


BusFormats = Annotated[list[BusFormat], AfterValidator(lambda listed: _with_others_expanded(listed, _other_bus_codes))]


def as_written(formats: Sequence[F]) -> Sequence[F]:
    """Return a format for each entry that the profile has. The first of the `others` stands for them all."""
    return formats[: 1 + sum(not each.is_other for each in formats)]


class Start(ProfileModel):
    """The format at the start, where that is not the first one listed."""

    fourcc: values.Fourcc | None = None
    code: values.BusCodeOrUnknown | None = None
    size: values.OneSize | None = None
    interval: values.OneInterval | None = None
    fps: values.OneRate | None = None
    crop: values.Rectangle | None = None
    compose: values.Rectangle | None = None
    field: FieldOrder = Field(default=0, description="Of an unset pad.")

    def contradictions(self) -> Findings:
        if self.code != values.UNKNOWN:
            yield from self.misplaced("without `code: unknown`; put it on the format", "field")


def first_format(start: Start | None, formats: Sequence[F]) -> F | None:
    """Return the format that is set at the start."""
    wanted = (start.fourcc or start.code) if start else None
    return next((each for each in formats if wanted in (None, values.UNKNOWN, each.number)), None)


def check_start(start: Start, formats: Sequence[Format], offered: Intervals | None = None) -> Findings:
    """Check a start against the formats, and against the intervals that are `offered` at any size."""
    if not (chosen := first_format(start, formats)):
        yield (), "the default format is not in the list"
        return
    size = next((each for each in chosen.sizes if not start.size or each.size.includes(start.size)), None)
    interval = start.interval or start.fps
    if chosen.sizes and not size:
        yield ("size",), f"the default format has no size {start.size}"
    elif interval and offered:
        if not is_offered(offered, interval):
            yield (), f"the pad has no interval {interval}"
    elif interval and size and not size.has_interval(start.size or size.size.default, interval):
        yield (), f"the default size has no interval {interval}"


def check_single_planar(formats: Sequence[PixelFormat]) -> Findings:
    for index, each in enumerate(formats):
        if pixel_format(each.fourcc).memory_planes > 1:
            cause = f"{fourcc_text(each.fourcc)} has several planes, and needs `multiplanar: true`"
            yield ("formats", index), cause


class Port(ProfileModel):
    """An input, an output or a pad."""

    dv_timings: DvTimings | None = None
    analogue: Analogue | None = None
    edid: values.Edid | None = Field(default=None, description="default, empty, hex digits or a file.")
    crop: Annotated[Crop, word(Crop, "kind of crop")] = "false"
    default: Start | None = None

    @property
    def has_raster(self) -> bool:
        """Whether timings or a standard dictate the size and the rate."""
        return bool(self.dv_timings or self.analogue)

    @property
    def offered(self) -> Intervals | None:
        """The intervals that it has at any size."""
        return None

    def first_format(self, formats: Sequence[Format]) -> Format | None:
        return first_format(self.default, formats)

    def check(self, formats: Sequence[Format], *, transmitter: bool) -> Findings:
        if self.dv_timings:
            yield from prefixed(("dv_timings",), self.dv_timings.check(transmitter=transmitter))
            yield from self.misplaced("beside dv_timings", "analogue")
        if self.default:
            yield from prefixed(("default",), check_start(self.default, formats, self.offered))


class ConnectorSpec(Port):
    """An input or an output of a video node."""

    name: values.Name
    formats: list[PixelFormat] = Field(min_length=1)

    @field_validator("formats")
    @classmethod
    def _expand_others(cls, formats: list[PixelFormat]) -> list[PixelFormat]:
        return _with_others_expanded(formats, _other_fourccs)

    def check(self, formats: Sequence[Format], *, transmitter: bool) -> Findings:
        yield from super().check(formats, transmitter=transmitter)
        if self.crop == "zoom":
            yield ("crop",), "only a pad can zoom"

    def _check_sizes(self) -> Findings:
        for index, each in enumerate(as_written(self.formats)):
            if not each.sizes and not self.has_raster:
                yield ("formats", index), "a format needs `sizes` where no timings, standard or source give it one"


class Input(ConnectorSpec):
    """An input of a capture node."""

    source: values.Key | None = Field(default=None, description="The sub-device that feeds this input.")
    picture: values.Picture = Field("bars", description="bars, noise, blank, a file, a folder, or {from: OUTPUT}.")
    no_signal: Annotated[signals.NoSignal, word(signals.NoSignal, "behaviour")] = "nothing"
    status: StatusBits = Field(0, description="Bits always set.")

    def contradictions(self) -> Findings:
        yield from self.check(self.formats, transmitter=False)
        if self.source:
            yield from self.misplaced("on an input whose source has it", "dv_timings", "analogue", "edid")
        else:
            yield from self._check_sizes()


class Output(ConnectorSpec):
    """An output of an output node."""

    save: values.File | None = Field(default=None, description="A file for the raw frames that applications send.")

    def contradictions(self) -> Findings:
        yield from self.check(self.formats, transmitter=True)
        for index, each in enumerate(self.formats):
            why = "on an output, which makes no frames"
            yield from prefixed(("formats", index), each.misplaced(why, "compression"))
        yield from self._check_sizes()


class StreamSpec(ProfileModel):
    """What sets one of a pad's streams apart from the others."""

    formats: BusFormats = Field(default=[], description="In place of the pad's formats and rectangles.")
    start: Start | None = Field(default=None, description="What is set until the first S_ROUTING.")


class Pad(Port):
    """A pad of a sub-device."""

    direction: Annotated[Direction, word(Direction, "direction")]
    flags: values.PadFlags = 0
    formats: BusFormats = []
    passes_on: list[values.Count] = Field(default=[], description="The sink pads whose frames a source pad can send.")
    streams: dict[Annotated[int, values.number(0, LAST_STREAM)], StreamSpec] = {}
    intervals: values.Intervals | None = Field(default=None, description="Of a pad whose formats have none.")
    fps: values.Rates | None = Field(default=None, description="The intervals as rates.")
    picks_field: values.Boolean = Field(default=False, description="A sink pad never keeps the field order `any`.")
    rounds_by_rate: values.Boolean = Field(
        default=False, description="An interval is adjusted to the nearest whole rate, and not to the nearest period."
    )
    compose: values.Boolean = Field(default=False, description="It can scale what it has cropped down.")
    native_size: values.OneSize | None = Field(default=None, description="A sensor's whole pixel array.")
    bounds: values.Rectangle | None = Field(default=None, description="The pixels of a sensor that can be read.")
    active_area: values.Rectangle | None = Field(default=None, description="The pixels that are meant for pictures.")

    def for_stream(self, stream: int) -> "Pad":
        own = self.streams.get(stream)
        return Pad.model_construct(direction=self.direction, formats=own.formats) if own and own.formats else self

    @property
    def offered(self) -> Intervals | None:
        return self.intervals or self.fps

    @property
    def sets_crop(self) -> bool:
        return self.crop in ("true", "zoom")

    @cached_property
    def has_pixel_array(self) -> bool:
        """Whether the pad's rectangles are places on a sensor, rather than parts of its frames that can be set."""
        has_crops = any(size.crop for each in self.formats for size in each.sizes)
        return not self.sets_crop and bool(has_crops or self.native_size or self.bounds or self.active_area)

    @property
    def shows_crop(self) -> bool:
        return self.crop != "false" or self.has_pixel_array or bool(self.default and self.default.crop)

    @property
    def shows_compose(self) -> bool:
        return self.compose or bool(self.default and self.default.compose)

    @property
    def transmitter(self) -> bool:
        """Whether the pad transmits. A source pad does unless it has a `signal`, since some receivers have no sink."""
        return self.direction == "source" and not any(each and each.signal for each in (self.dv_timings, self.analogue))

    @property
    def has_intervals(self) -> bool:
        return bool(self.offered) or any(each.has_intervals for each in self.formats)

    def contradictions(self) -> Findings:
        yield from self.check(self.formats, transmitter=self.transmitter)
        if self.direction == "sink":
            yield from self.misplaced("on a sink pad", "passes_on")
        else:
            yield from self.misplaced("on a source pad", "picks_field")
        if self.has_pixel_array and self.default:
            why = "on a sensor's pad; give each of its `sizes` a `crop`"
            yield from prefixed(("default",), self.default.misplaced(why, "crop", "compose"))
        if self.intervals:
            yield from self.misplaced("beside `intervals`", "fps")
        yield from self._check_intervals()
        for number, stream in self.streams.items():
            own = self.for_stream(number)
            if not self.formats:
                yield ("streams", number), "the pad needs `formats` for its other streams"
            elif stream.start:
                yield from prefixed(("streams", number, "start"), check_start(stream.start, own.formats, own.offered))
            if stream.formats:
                yield from prefixed(("streams", number), own._check_intervals())

    def _check_intervals(self) -> Findings:
        if not any(each.has_intervals for each in self.formats):
            return
        yield from self.misplaced("on a pad whose sizes have intervals", "intervals", "fps")
        for index, each in enumerate(as_written(self.formats)):
            if not (each.sizes and all(size.offered for size in each.sizes)):
                cause = "on a pad with frame intervals, every format needs sizes and every size intervals"
                yield ("formats", index), cause
