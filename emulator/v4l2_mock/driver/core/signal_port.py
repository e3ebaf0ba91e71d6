"""The receiver or transmitter behind an input, an output or a pad.

It keeps two things apart, as hardware does: the timings or standard that the application has set, and the signal that
arrives. It is locked, and frames flow, only while the two agree.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_dv_timings
from v4l2_mock.driver.host import Time
from v4l2_mock.notation.parsing import choice_name
from v4l2_mock.notation.signals import Signal, short_name
from v4l2_mock.profile.formats import PixelFormat
from v4l2_mock.profile.ports import Port
from v4l2_mock.profile.timings_and_standards import ARRIVAL, LOSS
from v4l2_mock.video import standards
from v4l2_mock.video.intervals import Interval
from v4l2_mock.video.sizes import Size
from v4l2_mock.video.timings import Timings

STATUS_WITHOUT_LOCK = {
    "no-link": v4l2.IN_ST_NO_SIGNAL,
    "no-lock": v4l2.IN_ST_NO_H_LOCK,
    "out-of-range": v4l2.IN_ST_NO_H_LOCK,
}
_NO_LINK, _ASLEEP = Signal("no-link"), Signal("asleep")


def television_colorspace(timings: Timings | None, standard: int) -> int:
    """Return the usual colorspace of timings or a standard, which is sRGB for what is not television."""
    if standard:
        return v4l2.COLORSPACE_SMPTE170M
    if timings and (timings.flags & v4l2.DV_FL_IS_CE_VIDEO or timings.standards & v4l2.DV_BT_STD_SDI):
        return v4l2.COLORSPACE_SMPTE170M if timings.height <= 576 else v4l2.COLORSPACE_REC709
    return v4l2.COLORSPACE_SRGB


class SignalPort:
    """A receiver or a transmitter. A video node's input shares the port of the sub-device that is its `source`."""

    def __init__(self, spec: Port, *, transmitter: bool) -> None:
        self.spec = spec
        self.transmitter = transmitter
        self.limits = spec.dv_timings.limits(transmitter=transmitter) if spec.dv_timings else None
        self.timings = spec.dv_timings.initial(self.limits) if spec.dv_timings and self.limits else None
        self.packed_timings = bytes(self.timings.to_struct()) if self.timings else b""
        self.has_forgotten = False  # it says that its timings are zeros, and `timings` has the last real ones
        self.stops = 0  # how often it has stopped sending until the next STREAMON
        self.why_stopped = ""
        self.source_number: int | None = None  # for the stamp, if pictures start here; the server counts them
        self._pauses = 0  # of the hotplug line, after S_EDID, that have not ended
        self._cycle: Sequence[Signal] = ()
        self._queries = 0  # that have met a cycle
        self._is_from_control = False  # the signal is the device's own doing, which a replug undoes
        self.standard = spec.analogue.default if spec.analogue else 0
        self._edid = spec.edid
        self.on_signal: list[Callable[[], None]] = []  # told when what arrives changes
        self.on_source_change: list[Callable[[], None]] = []  # told before that, if the driver sends its event
        self.on_raster: list[Callable[[], None]] = []  # told when other timings or another standard are set
        self.busy: Callable[[], bool] = lambda: False  # whether buffers or a stream forbid that
        self.input_formats: list[Sequence[PixelFormat]] = []  # of each input that it feeds
        self._last_locked = self.sent = Signal(timings=self.timings, standard=self.standard or None)
        if (raster := spec.dv_timings or spec.analogue) and raster.signal:
            self._remember(raster.signal)
        self.locked = self._locks()

    @property
    def has_edid(self) -> bool:
        return self._edid is not None  # an empty one counts

    @property
    def edid(self) -> bytes | None:
        if self._edid == "default":  # few programs ask, so start-up does not make it
            from v4l2_mock.video.edid import default_edid

            self._edid = default_edid(self.limits.pixelclock[1]) if self.limits else default_edid()
        return self._edid

    # What is set

    def settle(self, request: Timings) -> Timings | None:
        """Return what S_DV_TIMINGS makes of a request, or None where it says EINVAL."""
        return self.limits.settle(request) if self.limits else None

    def set_timings(self, timings: Timings) -> None:
        self.timings, self.packed_timings = timings, bytes(timings.to_struct())
        self.has_forgotten = False
        self._stop("its timings were set")
        self._follow()

    def _stop(self, when: str) -> None:
        self.stops += 1
        self.why_stopped = f"the receiver stopped when {when}, and sends nothing until the stream is started again"

    def set_standard(self, standard: int) -> None:
        self.standard = standard
        self._follow()

    def _follow(self) -> None:
        self.locked = self._locks()
        for follow in self.on_raster:
            follow()

    def set_edid(self, edid: bytes, clock: Time) -> None:
        before, self._edid = self.signal, edid
        if pause := self.spec.dv_timings and self.spec.dv_timings.hotplug_pause:
            self._pauses += 1
            clock.later(pause, self._end_pause)
        if self.signal != before:
            self._announce(before)

    def _end_pause(self) -> None:
        before = self.signal
        self._pauses -= 1
        if self.signal != before:
            self._announce(before)

    @property
    def size(self) -> Size | None:
        if self.timings:
            return self.timings.size
        return standards.raster(self.standard).size if self.standard else None

    @property
    def interval(self) -> Interval | None:
        if self.timings:
            return Interval.of(self.timings.period)
        return standards.raster(self.standard).interval if self.standard else None

    @property
    def field_order(self) -> int:
        """Return NONE, or which field comes first. Only 525-line systems send the bottom one first."""
        if self.timings and self.timings.interlaced:
            bottom_first = self.timings.total_height == 525
        elif self.standard:
            bottom_first = bool(self.standard & v4l2.STD_525_60)
        else:
            return v4l2.FIELD_NONE
        return v4l2.FIELD_INTERLACED_BT if bottom_first else v4l2.FIELD_INTERLACED_TB

    @property
    def colorspace(self) -> int:
        return television_colorspace(self.timings, self.standard)

    # What arrives

    @property
    def signal(self) -> Signal:
        """Return what arrives. A source sends nothing to a receiver that shows it no EDID."""
        if self._edid == b"" and not self.transmitter:
            return _NO_LINK
        if self._pauses and self.is_powered:
            return _ASLEEP
        sent = self.sent
        return sent._replace(timings=self.timings, standard=self.standard or None) if sent.as_set else sent

    @property
    def is_powered(self) -> bool:
        return self.sent.lock != "no-link"

    def query(self) -> Signal:
        """Return what QUERYSTD or QUERY_DV_TIMINGS finds, which in a cycle is another signal each time."""
        if not (self._cycle and self.signal.as_set):
            return self.signal
        self._queries += 1
        return self._cycle[(self._queries - 1) % len(self._cycle)]

    @property
    def why_out_of_range(self) -> str | None:
        """Say which limit the signal breaks as the receiver measures it, if any."""
        return self.objection_to(self.signal.timings) if self.signal.timings else None

    def objection_to(self, sent: Timings) -> str | None:
        return self.limits.objection(self.limits.detect(sent)) if self.limits else None

    @property
    def status(self) -> int:
        signal = self.signal
        if signal.status is not None:
            return signal.status
        without_lock = STATUS_WITHOUT_LOCK | (self.spec.dv_timings.status if self.spec.dv_timings else {})
        if self.why_out_of_range:
            return without_lock["out-of-range"]
        return without_lock.get("no-link" if signal.lock == "asleep" else signal.lock or "", 0)

    @property
    def has_wrong_colour_system(self) -> bool:
        """Return whether a decoder has the lines and fields of its signal, but not the standard for its colour."""
        sent = self.signal.standard
        return bool(sent and self.locked and not standards.share_colour_system(sent, self.standard))

    @property
    def period(self) -> Fraction | None:
        """Return a frame's seconds. A receiver has its source's rate, even where it cannot tell 59.94 from 60."""
        if self.timings:
            received = self.signal.timings if self.locked and not self.transmitter else None
            return (received or self.timings).period
        return self.interval.seconds if self.interval else None

    def accepts(self, signal: Signal) -> bool:
        suits_timings = bool(self.limits or not signal.timings)
        suits_standard = bool(self.standard or not signal.standard)
        return not self.transmitter and suits_timings and suits_standard

    def can_dictate(self, fourcc: int) -> bool:
        """Return whether the port feeds inputs, and each of them has this pixel format."""
        offered = [{each.fourcc for each in formats} for formats in self.input_formats]
        return bool(offered) and all(fourcc in fourccs for fourccs in offered)

    def why_unlocked(self) -> str:
        signal = self.signal
        if self._edid == b"":
            return "the source sends nothing, since the receiver has no EDID"
        if self._pauses:
            return "the source is reading the new EDID"
        if objection := self.why_out_of_range:
            return f"the signal {signal} is out of range: {objection}"
        if signal.timings and self.has_forgotten:
            return "the receiver forgot its timings when it lost the link, and none have been set since"
        if signal.timings and self.timings:
            sent, expected = short_name(signal.timings), short_name(self.timings)
            if sent == expected:
                return f"the signal's blanking or pixel clock is not that of the {expected} that is set"
            return f"the signal is {sent}, but the timings {expected} are set"
        if signal.standard:
            return f"the signal is {signal}, but {choice_name(self.standard, standards.STANDARDS)} is set"
        return f"the input has no usable signal ({signal})"

    def receive_from_control(self, signals: Sequence[Signal]) -> None:
        """Receive one signal, or a cycle of several."""
        self.receive(signals[0] if len(signals) == 1 else Signal(as_set=True))
        self._cycle, self._is_from_control = signals if len(signals) > 1 else (), True

    def receive(self, signal: Signal) -> None:
        before, self._cycle, self._is_from_control = self.signal, (), False
        self._remember(signal)
        if signal.lock == "no-link" and self.spec.dv_timings and self.spec.dv_timings.forgets_without_link:
            self.has_forgotten, self.packed_timings = True, bytes(v4l2_dv_timings())
        self._announce(before, is_fresh=signal.lock is not None)

    def take_over_from(self, other: "SignalPort") -> None:
        """Receive from the source that was plugged into `other`."""
        if not other._is_from_control:
            self.sent, self._last_locked = other.sent, other._last_locked
        self.source_number = other.source_number
        self.locked = self._locks()

    def _remember(self, signal: Signal) -> None:
        if signal.timings and self.limits:
            signal = signal._replace(timings=self.limits.carried(signal.timings))
        if signal.lock is None:
            given = {name: value for name, value in signal._asdict().items() if value is not None and name != "as_set"}
            signal = self.sent._replace(**given)
        elif signal.lock == "locked" and not (signal.timings or signal.standard or signal.as_set):
            last = self._last_locked
            signal = signal._replace(timings=last.timings, standard=last.standard, as_set=last.as_set)
        self.sent = signal
        if signal.lock == "locked":
            self._last_locked = signal

    def _locks(self) -> bool:
        signal = self.signal
        if self.transmitter:
            return True
        if self.has_forgotten:
            return False
        if self.limits and self.timings and signal.timings:
            return self.limits.locks(self.timings, signal.timings)
        if signal.standard:
            return standards.raster(signal.standard) == standards.raster(self.standard)
        return signal.lock == "locked"

    def _announce(self, before: Signal, *, is_fresh: bool = True) -> None:
        """React to a change of what arrives. One that is not fresh has changed only a detail of the same signal."""
        spec, timings = self.spec.dv_timings, self.signal.timings
        arrives, is_lost = is_fresh and timings, before.timings and timings != before.timings
        if spec and self.limits and timings and arrives and spec.follows_signal and not self.why_out_of_range:
            self.set_timings(self.limits.detect(timings))
        if spec and is_lost and spec.stream_stops_at & LOSS:
            self._stop("it lost its signal")
        elif spec and arrives and spec.stream_stops_at & ARRIVAL:
            self._stop("a signal arrived")
        self.locked = self._locks()
        if not spec or spec.source_change_at & ((ARRIVAL if timings else LOSS) | (LOSS if is_lost else 0)):
            for tell in self.on_source_change:
                tell()
        for tell in self.on_signal:
            tell()
