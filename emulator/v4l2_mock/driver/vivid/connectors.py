"""vivid's inputs and outputs. Those with timings or a standard, and a range of sizes, have a scaler."""

from collections.abc import Sequence
from fractions import Fraction

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.formats import Colours, Scaling, VideoFormat, fields_apart, size_in_buffer
from v4l2_mock.driver.core.signal_port import SignalPort
from v4l2_mock.driver.host import Time
from v4l2_mock.driver.nodes.connector import Connector
from v4l2_mock.driver.vivid.scaler import Abilities, Scaler
from v4l2_mock.profile.formats import PixelFormat
from v4l2_mock.profile.picture_kinds import AnyPicture
from v4l2_mock.video.intervals import Interval
from v4l2_mock.video.pixel_formats import pixel_format
from v4l2_mock.video.sizes import Rect, Size
from v4l2_mock.video.timings import Timings


class VividPort(SignalPort):
    """A pattern generator, which has frames in the timings or the standard that are set, whatever a query finds."""

    has_cable = True
    has_wrong_colour_system = False

    def _locks(self) -> bool:
        return self.transmitter or self.sent.lock == "locked"

    def objection_to(self, sent: Timings) -> None:
        return None

    def settle(self, request: Timings) -> Timings | None:
        """Let a transmitter take the word of timings that claim to follow a formula."""
        settled, claims = super().settle(request), request.standards & (v4l2.DV_BT_STD_CVT | v4l2.DV_BT_STD_GTF)
        return request if self.transmitter and claims and not (settled and settled.shape == request.shape) else settled

    @property
    def is_powered(self) -> bool:
        return self.has_cable and super().is_powered

    @property
    def interval(self) -> Interval | None:
        """Return a fraction that is not reduced."""
        if not (timings := self.timings):
            return Interval(1000, 25000) if self.standard and not self.standard & v4l2.STD_525_60 else super().interval
        clock = timings.pixelclock * 1000 // (1001 if timings.flags & v4l2.DV_FL_REDUCED_FPS else 1000)
        return Interval(max(timings.total_width * timings.total_height // 100, 1), max(clock // 100, 1))

    @property
    def period(self) -> Fraction | None:
        return self.interval.seconds if self.interval else None

    def reduce_rate(self, is_wanted: bool) -> None:
        """Flag the timings for 1000/1001 of their rate, if they have such a one."""
        if timings := self.timings:
            is_cvt_rb2 = timings.standards & v4l2.DV_BT_STD_CVT and timings.vsync == 8
            is_able = is_cvt_rb2 or timings.flags & v4l2.DV_FL_CAN_REDUCE_FPS
            self.timings = timings.with_flag(v4l2.DV_FL_REDUCED_FPS, is_able and is_wanted)
            self.packed_timings = bytes(self.timings.to_struct())

    def set_edid(self, edid: bytes, clock: Time) -> None:
        """Store an EDID, with no event."""
        self._edid = edid


class VividConnector(Connector):
    port_class = VividPort
    port: VividPort
    abilities = Abilities()
    tv_field = v4l2.FIELD_INTERLACED  # the last that was set under a standard
    cabled_picture: AnyPicture | None = None  # in place of the generator's

    @property
    def picture(self) -> AnyPicture:
        return self.cabled_picture or super().picture

    def has_scaler(self, pixels: PixelFormat) -> bool:
        return bool(self.port.size and pixels.sizes and not pixels.sizes[0].size.discrete)

    def scaler(self, pixels: PixelFormat, field: int) -> Scaler:
        assert self.port.size
        raster = Rect(0, 0, *self.port.size)
        scaling = self.format.scaling or Scaling(raster.size, raster, raster)
        return Scaler(self.abilities, pixels.sizes[0].size, 2 if fields_apart(field) else 1, scaling)

    def _field_for(self, asked: int) -> int:
        if self.port.timings:
            return v4l2.FIELD_ALTERNATE if self.port.timings.interlaced else v4l2.FIELD_NONE
        least = v4l2.FIELD_INTERLACED if self.port.transmitter else v4l2.FIELD_TOP
        return asked if least <= asked <= v4l2.FIELD_INTERLACED_BT else v4l2.FIELD_INTERLACED

    def _scaled(self, pixels: PixelFormat, whole: Size, field: int, scaling: Scaling) -> VideoFormat:
        return VideoFormat(pixels, whole, field, Colours.of(pixels, self.port.colorspace), scaling=scaling)

    def nearest_format(self, fourcc: int, size: Size, field: int, strides: Sequence[int]) -> VideoFormat:
        pixels = self._nearest_pixels(self.port.signal.fourcc or fourcc)
        layout = pixel_format(pixels.fourcc)
        strides = [min(asked, most.bytesperline) for asked, most in zip(strides, layout.planes(16384, 2), strict=False)]
        if not self.has_scaler(pixels):
            return super().nearest_format(fourcc, size, field, strides)
        field = self._field_for(field)
        scaler = self.scaler(pixels, field)
        width, height = scaler.nearest_size(size)
        height -= height % layout.height_step if layout.family == "yuv" and not self.port.transmitter else 0
        scaling = scaler.with_size(Size(width, height))
        return self._scaled(pixels, Size(width, height * scaler.fields), field, scaling).laid_out(strides)

    def start_over(self, fourcc: int) -> None:
        """Go back to the signal's own size, or to the listed one that was last set, with no padding."""
        pixels, raster = self._nearest_pixels(fourcc), self.port.size
        if raster and self.has_scaler(pixels):
            field = self._field_for(self.tv_field)
            scaling = Scaling(raster, Rect(0, 0, *raster), Rect(0, 0, *size_in_buffer(raster, field)))
            self.adopt(self._scaled(pixels, raster, field, scaling).laid_out())
        else:
            self.adopt(self._plan(pixels, self.format.whole, self.interval).laid_out())
