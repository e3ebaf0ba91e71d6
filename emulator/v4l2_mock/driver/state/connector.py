"""One input or output of a video node, with the format that it is set to."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from v4l2_mock.abi import v4l2
from v4l2_mock.arithmetic.buscodes import carries
from v4l2_mock.arithmetic.intervals import Interval, Intervals
from v4l2_mock.arithmetic.pixels import Plane, pixel_format
from v4l2_mock.arithmetic.sizes import Rect, Size
from v4l2_mock.driver.state.modes import Colours, Mode, find_format, first_mode, nearest_mode, scanned
from v4l2_mock.driver.state.signal_port import Cable
from v4l2_mock.driver.state.subdev import BusFrame, State, Subdev
from v4l2_mock.pictures.canvas import Canvas
from v4l2_mock.profile.ports import BusFormat, FrameSize, Input, Output, PixelFormat

_MOST_PADDING = 1 << 16  # bytes on a line


class Frame(NamedTuple):
    """A whole format of a video node."""

    format: PixelFormat
    whole: Size  # before cropping, with both fields
    crop: Rect | None
    field: int
    colours: Colours
    planes: tuple[Plane, ...]
    mode: Mode | None  # where the connector's own list of sizes decides
    source_state: State | None  # what its source must be set to

    @property
    def size(self) -> Size:
        return scanned(self.crop.size if self.crop else self.whole, self.field)

    @property
    def canvas(self) -> Canvas:
        return Canvas(self.format.fourcc, *self.size, self.planes, *self.colours[:3])


class Feed:
    def __init__(self, spec: Input | Output, source: Subdev | None) -> None:
        self.spec = spec
        self.source = source
        self._pad = (source and source.spec.output_pad) or 0
        self.cable = source.cable if source else Cable(spec, transmitter=isinstance(spec, Output))
        chosen = find_format(spec.formats, spec.default.fourcc if spec.default else None) or spec.formats[0]
        mode = first_mode(chosen.sizes, spec.default) if chosen.sizes else None
        self.frame = self._plan(chosen, mode.size if mode else None, mode and mode.interval)
        self.adopt(self.frame)
        self.cable.followers.append(self.follow)
        if source:
            source.followers.append(self.follow)

    def _bus_format(self, chosen: PixelFormat) -> BusFormat:
        """The source's present format if it will do, and otherwise its first that does."""
        pad = self.source and self.source.active[self._pad]
        assert self.source and pad
        formats = (pad.format, *self.source.spec.pads[self._pad].formats)
        return next(bus for bus in formats if carries(bus.code, chosen.fourcc))

    def sizes(self, chosen: PixelFormat) -> Sequence[FrameSize]:
        """Empty where the size follows timings or a standard."""
        return self._bus_format(chosen).sizes if self.source else chosen.sizes

    @property
    def mode(self) -> Mode | None:
        pad = self.source and self.source.active[self._pad]
        return pad.mode if pad else self.frame.mode

    @property
    def offered(self) -> Intervals | None:
        return self.mode.entry.offered if self.mode else None

    @property
    def interval(self) -> Interval | None:
        return (self.mode and self.mode.interval) or (self.source or self.cable).interval

    def set_interval(self, request: Interval) -> None:
        assert self.mode
        if self.source and (pad := self.source.active[self._pad]):
            self.source.active = list(self.source.active)
            self.source.active[self._pad] = replace(pad, mode=self.mode.at(request))
        else:
            self.frame = self.frame._replace(mode=self.mode.at(request))

    def attempt(self, fourcc: int, size: Size, field: int, strides: Sequence[int]) -> Frame:
        """The nearest format to a request. Nothing changes."""
        now = self.frame
        chosen = find_format(self.spec.formats, self.cable.signal.fourcc or fourcc) or self.spec.formats[0]
        as_now = size == now.size or (size.width, size.height * 2) == (now.crop.size if now.crop else now.whole)
        wanted = now.whole if as_now and now.crop else size
        return self._plan(chosen, wanted, self.interval, field, strides, now)

    def _plan(
        self,
        chosen: PixelFormat,
        size: Size | None,
        interval: Interval | None,
        field: int = v4l2.FIELD_ANY,
        strides: Sequence[int] = (),
        before: Frame | None = None,
    ) -> Frame:
        layout = pixel_format(chosen.fourcc)
        usual = {"bayer": v4l2.COLORSPACE_RAW, "rgb": v4l2.COLORSPACE_SRGB}.get(layout.family, self.cable.colorspace)
        mode = state = None
        if self.source:
            present = self.source.frame(self.source.active, self._pad)
            asked = BusFrame(self._bus_format(chosen).code, size or present.size, present.field, present.colours)
            state = self.source.active
            if asked.code != present.code or (asked.size != present.size and self.sizes(chosen)):
                state = self.source.with_format(state, self._pad, asked)
            bus = self.source.frame(state, self._pad)
            whole = Size(bus.size.width, bus.size.height * (2 if bus.field == v4l2.FIELD_ALTERNATE else 1))
        elif chosen.sizes and size:
            mode = nearest_mode(chosen.sizes, size, interval)
            whole = mode.size
        else:
            assert self.cable.size
            whole = self.cable.size
        field = self._field(chosen, field, listed=bool(self.sizes(chosen)))
        crop = before.crop if before and before.whole == whole else None
        frame = Frame(chosen, whole, crop, field, Colours.of(chosen, usual), (), mode, state)
        return self.laid_out(frame, strides)

    def _field(self, chosen: PixelFormat, asked: int, *, listed: bool) -> int:
        order = self.cable.field_order
        if listed:
            return chosen.field if chosen.field and chosen.field != v4l2.FIELD_ALTERNATE else v4l2.FIELD_NONE
        if order == v4l2.FIELD_NONE:
            return order
        if asked in (v4l2.FIELD_INTERLACED, v4l2.FIELD_ALTERNATE, order):
            return asked
        if chosen.field not in (None, v4l2.FIELD_ANY, v4l2.FIELD_NONE):
            return chosen.field or order
        # Plain INTERLACED leaves the order to the analogue standard, and DV timings have none.
        return v4l2.FIELD_INTERLACED if self.cable.standard else order

    def laid_out(self, frame: Frame, strides: Sequence[int] = ()) -> Frame:
        layout = pixel_format(frame.format.fourcc)
        entry = frame.mode.entry if frame.mode and not frame.crop else None
        least = layout.planes(*frame.size, [entry.bytesperline] if entry and entry.bytesperline else ())
        strides = [*strides, *[0] * len(least)]
        wanted = [
            stride if plane.bytesperline < stride <= plane.bytesperline + _MOST_PADDING else plane.bytesperline
            for plane, stride in zip(least, strides, strict=False)
        ]
        wanted = [stride + -stride % frame.format.align_bytes for stride in wanted]
        width, height = frame.size
        first, *rest = layout.planes(width, height + -height % frame.format.align_lines, wanted)
        if entry and entry.sizeimage:
            first = first._replace(sizeimage=max(entry.sizeimage, 0 if layout.compressed else first.sizeimage))
        return frame._replace(planes=(first, *rest))

    def adopt(self, frame: Frame) -> None:
        if self.source and frame.source_state:
            self.source.activate(frame.source_state)
        self.frame = frame

    def follow(self) -> None:
        """Take up new timings, or the source's new format."""
        chosen = self.frame.format
        if self.source:
            code = self.source.frame(self.source.active, self._pad).code
            chosen = next((each for each in (chosen, *self.spec.formats) if carries(code, each.fourcc)), chosen)
        self.frame = self._plan(chosen, self.frame.mode and self.frame.mode.size, self.interval)

    @property
    def has_dictated_format(self) -> bool:
        return self.cable.signal.fourcc in (None, self.frame.format.fourcc)

    def obey_source(self) -> None:
        """Switch to the pixel format that the signal dictates."""
        if not self.has_dictated_format:
            self.adopt(self.attempt(0, self.frame.size, self.frame.field, ()))
