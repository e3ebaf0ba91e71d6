"""Which timings a receiver or transmitter takes, and what it makes of a request."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal

from v4l2_mock.abi import v4l2
from v4l2_mock.video import cvt_gtf
from v4l2_mock.video.timings import Timings, as_sdi, kernel_presets, sdi_presets

Measures = Literal["all", "porches", "totals"]

_LONGEST_VERTICAL = 10240
_CLOCK_TOLERANCE = 250_000


@dataclass(frozen=True)
class TimingsLimits:
    """The timings that a receiver or transmitter supports: v4l2_bt_timings_cap, and how its driver behaves."""

    width: tuple[int, int]
    height: tuple[int, int]
    pixelclock: tuple[int, int]
    standards: int
    capabilities: int
    transmitter: bool
    reduced_fps: bool
    listed: tuple[Timings, ...] | None = None  # replaces the standard presets
    measures: Measures = "all"  # with less, it knows no polarities, and so recognises no preset
    as_given: bool = False  # it does not look a request up among its presets

    def objection(self, timings: Timings) -> str | None:
        """Return why timings are out of bounds, or None if they are within them."""
        for name in ("width", "height", "pixelclock"):
            (low, high), value = getattr(self, name), getattr(timings, name)
            if not low <= value <= high:
                return f"{name} {value} is outside {low} to {high}"
        foreign = self.standards and timings.standards and not timings.standards & self.standards
        if foreign and not self.capabilities & v4l2.DV_BT_CAP_CUSTOM:
            return "the device has neither their standard nor the custom capability"
        scan = "interlaced" if timings.interlaced else "progressive"
        if not self.capabilities & v4l2.family("DV_BT_CAP_")[scan]:
            return f"the device lacks the {scan} capability"
        second_field = (timings.il_vfrontporch, timings.il_vsync, timings.il_vbackporch)
        if any(second_field) and not timings.interlaced:
            return "a progressive format has no second field"
        if max(timings.hfrontporch, timings.hsync, timings.hbackporch) > 3 * timings.width:
            return "a horizontal porch or sync is over three widths"
        if max(timings.vfrontporch, timings.vsync, timings.vbackporch, *second_field) > _LONGEST_VERTICAL:
            return f"a vertical porch or sync is over {_LONGEST_VERTICAL} lines"
        return None

    @cached_property
    def presets(self) -> tuple[Timings, ...]:
        """The timings that ENUM_DV_TIMINGS lists."""
        if self.listed is None:
            candidates = kernel_presets() + (sdi_presets() if self.standards & v4l2.DV_BT_STD_SDI else ())
        else:
            candidates = tuple(map(self.carried, self.listed))
        fitting = [preset for preset in candidates if not self.objection(preset)]
        if self.transmitter and not self.reduced_fps:
            fitting = [self._with_rate_flags(preset, reduce=False) for preset in fitting]
        return tuple(fitting)

    def carried(self, timings: Timings) -> Timings:
        """Return named timings as this connector carries them: on SDI alone, 1920x1080p60 means SDI's."""
        if self.standards == v4l2.DV_BT_STD_SDI and timings.standards & v4l2.DV_BT_STD_CEA861:
            return as_sdi(timings)
        return timings

    def settle(self, request: Timings) -> Timings | None:
        """Return what S_DV_TIMINGS makes of a request, or None where it says EINVAL."""
        if self.objection(request):
            return None
        if self.as_given:
            return request
        found = next((preset for preset in self.presets if preset.shape == request.shape), None)
        found = found or self._by_formula(request)
        if not found and self.capabilities & v4l2.DV_BT_CAP_CUSTOM:
            found = request._replace(standards=0, flags=0, picture_aspect=(0, 0), cea861_vic=0, hdmi_vic=0)
        return found and self._with_rate_flags(found, reduce=request.flags & v4l2.DV_FL_REDUCED_FPS)

    def _by_formula(self, request: Timings) -> Timings | None:
        wanted = self.standards & (request.standards or self.standards)
        # A transmitter makes the signal, so it keeps the formula's own figures. A receiver measures one.
        candidates = _generated(request) if self.transmitter else []
        candidates += filter(None, (cvt_gtf.recognise_cvt(request), cvt_gtf.recognise_gtf(request)))
        return next((found for found in candidates if found.standards & wanted and not self.objection(found)), None)

    def _with_rate_flags(self, timings: Timings, *, reduce: object) -> Timings:
        able = self.reduced_fps and timings.flags & v4l2.DV_FL_CAN_REDUCE_FPS
        timings = timings.with_flag(v4l2.DV_FL_REDUCED_FPS, able and reduce)
        timings = timings.with_flag(v4l2.DV_FL_CAN_DETECT_REDUCED_FPS, able and not self.transmitter)
        return timings.with_flag(v4l2.DV_FL_CAN_REDUCE_FPS, able) if self.transmitter else timings

    def detect(self, signal: Timings) -> Timings:
        """Return what QUERY_DV_TIMINGS reports of a signal."""
        if self.measures == "totals":
            return _totals_of(signal)
        if self.measures == "porches":
            return _porches_of(signal)
        return self._with_rate_flags(signal, reduce=signal.flags & v4l2.DV_FL_REDUCED_FPS)

    def locks(self, current: Timings, signal: Timings) -> bool:
        """Return whether a receiver set to `current` gets pictures from `signal`."""
        seen = self.detect(signal)
        if self.objection(seen):
            return False
        return (
            _same_raster(seen, current if self.measures == "all" else self.detect(current))
            or self.settle(seen) == current
        )


def _same_raster(one: Timings, other: Timings) -> bool:
    same_clock = abs(one.pixelclock - other.pixelclock) <= _CLOCK_TOLERANCE
    return one.raster == other.raster and same_clock and not (one.flags ^ other.flags) & v4l2.DV_FL_REDUCED_FPS


def _porches_of(signal: Timings) -> Timings:
    """Return a signal's sizes, its porches and its true pixel clock, with nothing that names a preset."""
    slowed = Fraction(1000, 1001) if signal.flags & v4l2.DV_FL_REDUCED_FPS else 1
    unnamed = signal._replace(standards=0, flags=0, picture_aspect=(0, 0), cea861_vic=0, hdmi_vic=0)
    return unnamed._replace(polarities=0, pixelclock=round(signal.pixelclock * slowed))


def _totals_of(signal: Timings) -> Timings:
    """Return a signal with all blanking as sync, and the pixel clock worked out from the nearest whole rate."""
    fields, blank_lines = (2 if signal.interlaced else 1), signal.total_height - signal.height
    vsync = blank_lines // fields
    return Timings(
        signal.width,
        signal.height,
        signal.interlaced,
        pixelclock=signal.total_width * signal.total_height * max(round(signal.rate), 1) // fields,
        hsync=signal.total_width - signal.width,
        vsync=vsync,
        il_vsync=blank_lines - vsync,
    )


def same_timings(one: Timings, other: Timings) -> bool:
    return one.shape == other.shape and not (one.flags ^ other.flags) & v4l2.DV_FL_REDUCED_FPS


def _generated(request: Timings) -> list[Timings]:
    """Return the results of CVT and GTF, at a whole rate near the request's, that have the request's shape."""
    rate = round(request.with_flag(v4l2.DV_FL_REDUCED_FPS, False).rate)
    if not cvt_gtf.computable(request.width, request.height, Fraction(rate)):
        return []
    size, interlaced = request.size, bool(request.interlaced)
    made = []
    for near in map(Fraction, (rate, rate + 1)):  # rounding the clock down can cost over half a hertz
        made += [cvt_gtf.cvt(*size, near, interlaced=interlaced, reduced=version) for version in range(3)]
        made += [cvt_gtf.gtf(*size, near, interlaced=interlaced, secondary=curve) for curve in (False, True)]
    return [timings for timings in made if timings.shape == request.shape]
