"""The formats of a profile, with their sizes and intervals, and which one is set at the start."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Annotated, Self, TypeVar, cast

from pydantic import AfterValidator, Field, PrivateAttr

from v4l2_mock.abi import v4l2
from v4l2_mock.profile import values
from v4l2_mock.profile.base_model import Findings, ListEntry, ProfileModel, prefixed
from v4l2_mock.profile.compression import Compression
from v4l2_mock.profile.controls import ControlDefinition
from v4l2_mock.profile.values import NestedMistakes, choice
from v4l2_mock.video.bus_codes import bus_code, carries, known_codes
from v4l2_mock.video.intervals import Interval, Intervals, is_offered
from v4l2_mock.video.pixel_formats import fourcc_code, fourcc_text, is_line_based, known_formats, pixel_format
from v4l2_mock.video.sizes import Size

FieldOrder = Annotated[int, choice(v4l2.family("FIELD_"), "field order")]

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
    data_offsets: list[Annotated[int, values.number(0, 1 << 16)]] = Field(
        default=[], description="How many bytes come before the picture in each plane, on a multi-planar node."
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
        if self.data_offsets and len(self.data_offsets) != (planes := pixel_format(self.fourcc).memory_planes):
            yield ("data_offsets",), f"{fourcc_text(self.fourcc)} needs {planes}, one for each of its planes"
        if self.compression:
            yield from prefixed(("compression",), self.compression.check(self.fourcc))


class BusFormat(Format):
    """A format of a pad."""

    main_key = "code"

    code: values.BusCodeOrOthers


class MetadataFormat(ListEntry):
    """A format of a metadata node."""

    main_key = "fourcc"

    fourcc: values.Fourcc
    buffersize: Annotated[int, values.number(1, 1 << 26)] = 10240
    size: values.Sizes | None = Field(default=None, description="Of a format in lines, which gives its buffersize.")
    description: values.Name | None = Field(default=None, description="In place of the kernel's name for the format.")

    def contradictions(self) -> Findings:
        if self.size and not is_line_based(self.fourcc):
            yield ("size",), f"{fourcc_text(self.fourcc)} has no lines, unlike MET8 and the other generic formats"
        if self.size:
            yield from self.misplaced("beside `size`", "buffersize")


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


PixelFormats = Annotated[
    list[PixelFormat], AfterValidator(lambda listed: _with_others_expanded(listed, _other_fourccs))
]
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
        elif each.data_offsets:
            yield ("formats", index, "data_offsets"), "it needs `multiplanar: true`"
