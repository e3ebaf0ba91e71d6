"""The parts of a profile that carry video: inputs, outputs and pads."""

from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Literal

from pydantic import Field, ValidationInfo, field_validator

from v4l2_mock.notation import signals
from v4l2_mock.profile import values
from v4l2_mock.profile.base_model import Findings, ProfileModel, prefixed
from v4l2_mock.profile.formats import (
    BusFormats,
    Format,
    FrameSize,
    PixelFormat,
    PixelFormats,
    Start,
    as_written,
    check_start,
    first_format,
)
from v4l2_mock.profile.timings_and_standards import Analogue, DvTimings
from v4l2_mock.profile.values import KeyPath, StatusBits, word
from v4l2_mock.video.intervals import Intervals
from v4l2_mock.video.routes import LAST_STREAM

Direction = Literal["sink", "source"]
# With "fixed", the selection can be read but is always the whole frame. With "zoom", a pad's format keeps its size.
Crop = Literal["false", "fixed", "true", "zoom"]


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
    audio: list[values.Name] = Field(default=[], description="The audio inputs or outputs that can go with it.")
    sizes: list[FrameSize] = Field(default=[], description="Of the formats that list none.")
    formats: PixelFormats = Field(min_length=1)

    @field_validator("formats")
    @classmethod
    def _share_sizes(cls, formats: list[PixelFormat], info: ValidationInfo) -> list[PixelFormat]:
        if not (sizes := info.data.get("sizes")):
            return formats
        return [each if each.sizes else each.model_copy(update={"sizes": sizes}) for each in formats]

    def lists_of_sizes(self) -> list[tuple[KeyPath, Sequence[FrameSize]]]:
        """Return each `sizes` as it was written, with the path of the mapping that has it."""
        own = [(("formats", index), each.sizes) for index, each in enumerate(as_written(self.formats))]
        return [((), self.sizes), *(each for each in own if each[1] is not self.sizes)]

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
    picture: values.Picture = Field("bars", description='bars, noise, blank, "#RRGGBB", a path, or {from: OUTPUT}.')
    no_signal: Annotated[signals.NoSignal, word(signals.NoSignal, "behaviour")] = "nothing"
    status: StatusBits = Field(0, description="Bits always set.")
    signal_by: values.SignalsByControl = Field(default={}, description="Controls, with the signal at each value.")
    picture_by: values.PictureByControl = Field(default={}, description="Controls, with the picture at each value.")
    status_by: values.StatusByControl = Field(default={}, description="Controls, with status bits for their values.")

    def contradictions(self) -> Findings:
        yield from self.check(self.formats, transmitter=False)
        if self.source:
            yield from self.misplaced("on an input whose source has it", "dv_timings", "analogue", "edid", "sizes")
        else:
            yield from self._check_sizes()
        for key, table in self.signal_by.items():
            for signal in (signal for listed in table.values() for signal in listed if not self.source):
                if (signal.timings and not self.dv_timings) or (signal.standard and not self.analogue):
                    yield ("signal_by", key), f"the input cannot receive {signal}"
                    break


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

    def lists_of_sizes(self) -> list[tuple[KeyPath, Sequence[FrameSize]]]:
        return [(("formats", index), each.sizes) for index, each in enumerate(as_written(self.formats))]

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
