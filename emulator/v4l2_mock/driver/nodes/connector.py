"""One input or output of a video node. It chooses its queue's format, and keeps that while another is selected.

A request for a format is never refused: `nearest_format` adjusts it. The size comes from one of three places:

- the sub-device that is the input's `source`, which may have to be set to another format for it;
- the sizes that the profile lists for the pixel format;
- the DV timings or the analogue standard that are set.
"""

import operator
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core import formats
from v4l2_mock.driver.core.buffer_queue import BufferQueue
from v4l2_mock.driver.core.control_choice import ControlChoice
from v4l2_mock.driver.core.device import Device, Node
from v4l2_mock.driver.core.formats import Colours, Mode, PadState, SubdevState, VideoFormat, find_format
from v4l2_mock.driver.core.signal_port import SignalPort
from v4l2_mock.driver.nodes.subdev import Subdev
from v4l2_mock.profile.formats import BusFormat, FrameSize, PixelFormat
from v4l2_mock.profile.picture_kinds import AnyPicture
from v4l2_mock.profile.ports import Input, Output
from v4l2_mock.video.flips import EVERY_FLIP, Flips
from v4l2_mock.video.intervals import Interval, Intervals
from v4l2_mock.video.pixel_formats import pixel_format
from v4l2_mock.video.sizes import Size


class _Sizing(NamedTuple):
    """A size, with the mode or the state of the source that gives it."""

    whole: Size
    mode: Mode | None = None
    source_state: SubdevState | None = None


class Connector:
    port_class = SignalPort

    def __init__(self, spec: Input | Output, device: Device) -> None:
        self.spec = spec
        source = device.by_key[spec.source] if isinstance(spec, Input) and spec.source else None
        assert source is None or isinstance(source, Subdev)
        self.source = source
        self.port = source.port if source else self.port_class(spec, transmitter=isinstance(spec, Output))
        self.formats = spec.formats  # in its source's present Bayer order
        self._queue: BufferQueue[VideoFormat] | None = None  # while it is selected
        self.awaited: VideoFormat | None = None  # the format that it will take once the queue's buffers have gone
        self._kept_format = self._first_format()
        self.adopt(self._kept_format)
        self.port.input_formats.append(spec.formats)
        self.port.on_raster.append(self._follow)
        if source:
            source.on_format.append(self._follow)
            source.on_flip.append(self._flip)
            source.holds.append(self._has_buffers)

    def attach(self, queue: BufferQueue[VideoFormat]) -> None:
        self._queue, queue.format = queue, self._kept_format

    def detach(self) -> None:
        self._queue, self._kept_format = None, self.format

    def _has_buffers(self) -> bool:
        return bool(self._queue and self._queue.busy)

    @property
    def format(self) -> VideoFormat:
        return self._queue.format if self._queue else self._kept_format

    @format.setter
    def format(self, chosen: VideoFormat) -> None:
        if self._queue:
            self._queue.format = chosen
        else:
            self._kept_format = chosen

    def _first_format(self) -> VideoFormat:
        start = self.spec.default
        pixels = find_format(self.spec.formats, start.fourcc if start else None) or self.spec.formats[0]
        if not pixels.sizes:
            return self._plan(pixels, None, None).laid_out()
        mode = formats.first_mode(pixels.sizes, start)
        return self._plan(pixels, mode.size, mode.interval).laid_out()

    # What controls choose for an input

    def follow_controls(self, node: Node) -> None:
        assert isinstance(self.spec, Input)
        self._picture_by = ControlChoice(self.spec.picture_by, node.spec, node.controls, node.follow_format)
        self._status_by = ControlChoice(self.spec.status_by, node.spec, node.controls)
        self.signal_by = ControlChoice(self.spec.signal_by, node.spec, node.controls, self._send_chosen_signal)
        has_first_signal = any(each and each.signal for each in (self.port.spec.dv_timings, self.port.spec.analogue))
        if not has_first_signal or any(control.value != control.default for control in self.signal_by.tables):
            self._send_chosen_signal()

    def _send_chosen_signal(self) -> None:
        if self._queue and (signals := self.signal_by.chosen):
            self.port.receive_from_control(signals)

    @property
    def picture(self) -> AnyPicture:
        assert isinstance(self.spec, Input)
        return self._picture_by.chosen or self.spec.picture

    @property
    def status(self) -> int:
        assert isinstance(self.spec, Input)
        return reduce(operator.or_, self._status_by.entries, self.port.status | self.spec.status)

    # Sizes and intervals

    @property
    def _source_pad(self) -> PadState | None:
        return self.source.active.streams[self.source.output] if self.source else None

    def _bus_format_for(self, source: Subdev, pixels: PixelFormat) -> BusFormat:
        """Return the source's present format if it carries these pixels, and otherwise its first that does."""
        present = source.active.streams[source.output]
        offered = (present.spec, *source.formats_at(source.output))
        return next((bus for bus in offered if pixels.suits(bus.code)), present.spec)

    def sizes(self, pixels: PixelFormat) -> Sequence[FrameSize]:
        """List a pixel format's sizes, of which there are none where the size follows timings or a standard."""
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

    @property
    def chosen_interval(self) -> Interval | None:
        """Return the interval if S_PARM can choose it."""
        return self.interval if self.offered_intervals else None

    def set_interval(self, request: Interval) -> None:
        assert self._mode
        mode = self._mode.at(request)
        if self.source and (pad := self._source_pad):
            self.source.active = self.source.active.with_streams({self.source.output: replace(pad, mode=mode)})
        else:
            self.format = self.format._replace(mode=mode)

    # Choosing a format

    def nearest_format(self, fourcc: int, size: Size, field: int, strides: Sequence[int]) -> VideoFormat:
        """Return what TRY_FMT answers. Nothing changes."""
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
        """Return the nearest pixel format. Behind a sensor that can flip, any Bayer order means the one it sends."""
        can_flip = self.source and self.source.can_flip
        fourccs = [flips.of_fourcc(fourcc) for flips in EVERY_FLIP] if can_flip else [fourcc]
        return formats.nearest_format(self.formats, fourccs)

    def _plan(
        self, pixels: PixelFormat, size: Size | None, interval: Interval | None, field: int = v4l2.FIELD_ANY
    ) -> VideoFormat:
        """Return a format with no crop, and no planes yet. Without a `size`, the source or the port decides."""
        sizing = self._choose_size(pixels, size, interval)
        field = self._choose_field(pixels, field)
        colours = Colours.of(pixels, self._usual_colorspace(pixels))
        return VideoFormat(pixels, sizing.whole, field, colours, mode=sizing.mode, source_state=sizing.source_state)

    def _choose_size(self, pixels: PixelFormat, size: Size | None, interval: Interval | None) -> _Sizing:
        if self.source:
            return self._size_from_source(self.source, pixels, size)
        if pixels.sizes and size:
            mode = formats.nearest_mode(pixels.sizes, size, interval)
            return _Sizing(mode.size, mode=mode)
        assert self.port.size
        return _Sizing(self.port.size)

    def _size_from_source(self, source: Subdev, pixels: PixelFormat, size: Size | None) -> _Sizing:
        """Return the size that the source would send. It gets another format only if need be, which resets its crop."""
        state, bus = source.active, self._bus_format_for(source, pixels)
        present = source.pad_format(state, source.output)
        asked = present._replace(code=bus.code, size=size or present.size)
        needs_other_code = asked.code != present.code
        may_have_other_size = asked.size != present.size and bool(bus.sizes)
        if needs_other_code or may_have_other_size:
            state = source.with_format(state, source.output, asked)
        sent = source.pad_format(state, source.output)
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
        self.format, self.awaited = chosen, None

    def _flip(self, flips: Flips) -> None:
        self.formats = [each.renumbered(flips.of_fourcc(each.fourcc)) for each in self.formats]
        self._follow()

    def _follow(self) -> None:
        """Take up new timings, or the source's new format."""
        pixels, mode = self.format.spec, self.format.mode
        if self.source:
            code = self.source.pad_format(self.source.active, self.source.output).code
            candidates = (self._nearest_pixels(pixels.fourcc), *self.formats)
            pixels = next((each for each in candidates if each.suits(code)), pixels)
        followed = self._plan(pixels, mode.size if mode else None, self.interval).laid_out()
        if self._has_buffers():
            self.awaited = followed
        else:
            self.format, self.awaited = followed, None

    @property
    def has_dictated_format(self) -> bool:
        return self.port.signal.fourcc in (None, self.format.fourcc)

    def obey_source(self) -> None:
        """Take up what buffers have held off, and switch to the pixel format that the signal dictates, if listed."""
        if self.awaited:
            self._follow()
        dictated = self.port.signal.fourcc
        if dictated and dictated != self.format.fourcc and find_format(self.formats, dictated):
            self.adopt(self.nearest_format(0, self.format.size, self.format.field, ()))
