"""One input or output of a video node, with the format that it is set to.

A request for a format is never refused: `nearest_format` adjusts it. The size comes from one of three places:

- the sub-device that is the input's `source`, which may have to be set to another format for it;
- the sizes that the profile lists for the pixel format;
- the DV timings or the analogue standard that are set.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.state.modes import Colours, Mode, find_format, first_mode, nearest_format, nearest_mode
from v4l2_mock.driver.state.signal_port import SignalPort
from v4l2_mock.driver.state.subdev import PadState, Subdev, SubdevState, with_pad
from v4l2_mock.driver.state.video_format import VideoFormat
from v4l2_mock.profile.ports import BusFormat, FrameSize, Input, Output, PixelFormat
from v4l2_mock.video.bus_codes import carries
from v4l2_mock.video.flips import EVERY_FLIP, Flips
from v4l2_mock.video.intervals import Interval, Intervals
from v4l2_mock.video.pixel_formats import pixel_format
from v4l2_mock.video.sizes import Size


class _Sizing(NamedTuple):
    """A size, and what it takes to get it."""

    whole: Size
    mode: Mode | None = None
    source_state: SubdevState | None = None


class Connector:
    def __init__(self, spec: Input | Output, source: Subdev | None) -> None:
        self.spec = spec
        self.source = source
        self.port = source.port if source else SignalPort(spec, transmitter=isinstance(spec, Output))
        self._pad_number = (source.spec.output_pad or 0) if source else 0
        self.formats = spec.formats  # in its source's present Bayer order
        self.has_buffers: Callable[[], bool] = lambda: False  # which hold the format as it is
        self._awaited: VideoFormat | None = None  # what it will be once they have gone
        self.format = self._first_format()
        self.adopt(self.format)
        self.port.on_raster.append(self._follow)
        if source:
            source.on_format.append(self._follow)
            source.on_flip.append(self._flip)

    def _first_format(self) -> VideoFormat:
        start = self.spec.default
        pixels = find_format(self.spec.formats, start.fourcc if start else None) or self.spec.formats[0]
        if not pixels.sizes:
            return self._plan(pixels, None, None).laid_out()
        mode = first_mode(pixels.sizes, start)
        return self._plan(pixels, mode.size, mode.interval).laid_out()

    # Sizes and intervals

    @property
    def _source_pad(self) -> PadState | None:
        return self.source.active[self._pad_number] if self.source else None

    def _bus_format_for(self, source: Subdev, pixels: PixelFormat) -> BusFormat:
        """The source's present format if it will do, and otherwise its first that does."""
        present = source.active[self._pad_number]
        assert present
        formats = (present.spec, *source.formats[self._pad_number])
        return next((bus for bus in formats if carries(bus.code, pixels.fourcc)), present.spec)

    def sizes(self, pixels: PixelFormat) -> Sequence[FrameSize]:
        """Empty where the size follows timings or a standard."""
        return self._bus_format_for(self.source, pixels).sizes if self.source else pixels.sizes

    @property
    def _mode(self) -> Mode | None:
        pad = self._source_pad
        return pad.mode if pad else self.format.mode

    @property
    def offered_intervals(self) -> Intervals | None:
        mode = self._mode
        return mode.offered if mode else None

    @property
    def interval(self) -> Interval | None:
        mode = self._mode
        if mode and mode.interval:
            return mode.interval
        return self.source.interval if self.source else self.port.interval

    def set_interval(self, request: Interval) -> None:
        assert self._mode
        mode = self._mode.at(request)
        if self.source and (pad := self._source_pad):
            self.source.active = with_pad(self.source.active, self._pad_number, replace(pad, mode=mode))
        else:
            self.format = self.format._replace(mode=mode)

    # Choosing a format

    def nearest_format(self, fourcc: int, size: Size, field: int, strides: Sequence[int]) -> VideoFormat:
        """What TRY_FMT answers. Nothing changes."""
        present = self.format
        pixels = self._nearest_pixels(self.port.signal.fourcc or fourcc)
        # Asking for the cropped size again, or for one field of it, is no wish for another mode.
        if present.crop and (size == present.size or Size(size.width, size.height * 2) == present.cropped):
            size = present.whole
        planned = self._plan(pixels, size, self.interval, field)
        if planned.whole == present.whole:
            planned = planned._replace(crop=present.crop)
        return planned.laid_out(strides)

    def _nearest_pixels(self, fourcc: int) -> PixelFormat:
        """Behind a sensor that can flip, a Bayer format in any order stands for the one that it sends."""
        can_flip = self.source and self.source.can_flip
        fourccs = [flips.of_fourcc(fourcc) for flips in EVERY_FLIP] if can_flip else [fourcc]
        return nearest_format(self.formats, fourccs)

    def _plan(
        self, pixels: PixelFormat, size: Size | None, interval: Interval | None, field: int = v4l2.FIELD_ANY
    ) -> VideoFormat:
        """A format with no crop, and no planes yet. Without a size, it keeps the one that it is given."""
        sizing = self._choose_size(pixels, size, interval)
        field = self._choose_field(pixels, field)
        colours = Colours.of(pixels, self._usual_colorspace(pixels))
        return VideoFormat(pixels, sizing.whole, None, field, colours, sizing.mode, sizing.source_state)

    def _choose_size(self, pixels: PixelFormat, size: Size | None, interval: Interval | None) -> _Sizing:
        if self.source:
            return self._size_from_source(self.source, pixels, size)
        if pixels.sizes and size:
            mode = nearest_mode(pixels.sizes, size, interval)
            return _Sizing(mode.size, mode=mode)
        assert self.port.size
        return _Sizing(self.port.size)

    def _size_from_source(self, source: Subdev, pixels: PixelFormat, size: Size | None) -> _Sizing:
        """The source is asked for another format only if it must be, since that resets its crop."""
        state, bus = source.active, self._bus_format_for(source, pixels)
        present = source.pad_format(state, self._pad_number)
        asked = present._replace(code=bus.code, size=size or present.size)
        needs_other_code = asked.code != present.code
        may_have_other_size = asked.size != present.size and bool(bus.sizes)
        if needs_other_code or may_have_other_size:
            state = source.with_format(state, self._pad_number, asked)
        sent = source.pad_format(state, self._pad_number)
        fields = 2 if sent.field == v4l2.FIELD_ALTERNATE else 1
        return _Sizing(Size(sent.size.width, sent.size.height * fields), source_state=state)

    def _choose_field(self, pixels: PixelFormat, asked: int) -> int:
        if self.sizes(pixels):  # a listed size has one field order, and whole frames
            return pixels.field if pixels.field and pixels.field != v4l2.FIELD_ALTERNATE else v4l2.FIELD_NONE
        order = self.port.field_order
        if order == v4l2.FIELD_NONE:
            return order
        if asked in (v4l2.FIELD_INTERLACED, v4l2.FIELD_ALTERNATE, order):
            return asked
        if pixels.field and pixels.field != v4l2.FIELD_NONE:
            return pixels.field
        # Plain INTERLACED leaves the order to the analogue standard, and DV timings have none.
        return v4l2.FIELD_INTERLACED if self.port.standard else order

    def _usual_colorspace(self, pixels: PixelFormat) -> int:
        family = pixel_format(pixels.fourcc).family
        if family == "bayer":
            return v4l2.COLORSPACE_RAW
        return v4l2.COLORSPACE_SRGB if family == "rgb" else self.port.colorspace

    # Changing the format

    def adopt(self, chosen: VideoFormat) -> None:
        if self.source and chosen.source_state:
            self.source.activate(chosen.source_state)
        self.format, self._awaited = chosen, None

    def _flip(self, flips: Flips) -> None:
        self.formats = [each.renumbered(flips.of_fourcc(each.fourcc)) for each in self.formats]
        self._follow()

    def _follow(self) -> None:
        """Take up new timings, or the source's new format."""
        pixels, mode = self.format.spec, self.format.mode
        if self.source:
            code = self.source.pad_format(self.source.active, self._pad_number).code
            candidates = (self._nearest_pixels(pixels.fourcc), *self.formats)
            pixels = next((each for each in candidates if carries(code, each.fourcc)), pixels)
        followed = self._plan(pixels, mode.size if mode else None, self.interval).laid_out()
        if self.has_buffers():
            self._awaited = followed
        else:
            self.format, self._awaited = followed, None

    @property
    def is_behind_its_source(self) -> bool:
        awaited = self._awaited
        return awaited is not None and (awaited.fourcc, awaited.whole) != (self.format.fourcc, self.format.whole)

    @property
    def has_dictated_format(self) -> bool:
        return self.port.signal.fourcc in (None, self.format.fourcc)

    def obey_source(self) -> None:
        """Take up what buffers have held off, and switch to the pixel format that the signal dictates, if listed."""
        if self._awaited:
            self._follow()
        dictated = self.port.signal.fourcc
        if dictated and dictated != self.format.fourcc and find_format(self.formats, dictated):
            self.adopt(self.nearest_format(0, self.format.size, self.format.field, ()))
