"""DV timings and analogue standards: what a port can receive or send, and what it starts with."""

from functools import lru_cache
from typing import Annotated, Literal

from pydantic import Field

from v4l2_mock.abi import v4l2
from v4l2_mock.notation import signals
from v4l2_mock.profile import values
from v4l2_mock.profile.base_model import Findings, ProfileModel
from v4l2_mock.profile.values import StatusBits, flags, word
from v4l2_mock.video import timings
from v4l2_mock.video.timings_cap import Measures, TimingsLimits

UnsuitableErrno = Literal["EINVAL", "ERANGE"]
LOSS, ARRIVAL = 1, 2  # of a signal; a change of mode is both
_Transitions = Annotated[int, flags({"loss": LOSS, "arrival": ARRIVAL}, "change of signal")]

_limits = lru_cache(256)(TimingsLimits)  # equal limits share one list of presets


class DvTimings(ProfileModel):
    """The limits of a receiver or transmitter, and the timings that it starts with."""

    width: values.Pixels = (16, 4096)
    height: values.Pixels = (16, 2160)
    pixelclock: values.Frequencies = (13_000_000, 600_000_000)
    standards: Annotated[int, flags(v4l2.family("DV_BT_STD_"), "standard")] = v4l2.DV_BT_STD_CEA861 | v4l2.DV_BT_STD_DMT
    capabilities: Annotated[int, flags(v4l2.family("DV_BT_CAP_"), "capability")] = (
        v4l2.DV_BT_CAP_PROGRESSIVE | v4l2.DV_BT_CAP_INTERLACED
    )
    presets: list[values.Timings] | None = Field(default=None, description="Replaces the standard list.")
    reduced_fps: values.Boolean | None = Field(
        default=None, description="Whether 1000/1001 rates can be made or detected."
    )
    default: values.Timings | None = Field(default=None, description="The timings set at the start.")
    signal: values.Signal | None = Field(default=None, description="What a receiver gets at the start.")
    unsuitable_errno: Annotated[UnsuitableErrno, word(UnsuitableErrno, "errno")] = Field(
        default="EINVAL", description="What S_DV_TIMINGS says of timings outside the limits."
    )
    unchecked: values.Boolean = Field(
        default=False, description="Start with `default` just as it is, as some drivers do."
    )
    measures: Annotated[Measures, word(Measures, "kind of measurement")] = Field(
        default="all", description="A receiver may know only the `porches`, or only the `totals` and a whole rate."
    )
    set_as_given: values.Boolean = Field(
        default=False, description="S_DV_TIMINGS stores any valid timings unchanged, and on a sub-device at any time."
    )
    forgets_without_link: values.Boolean = Field(
        default=False, description="The timings that are set become zeros when the cable is pulled."
    )
    stream_stops_at: _Transitions = Field(default=0, description="What stops the frames until the next STREAMON.")
    source_change_at: _Transitions = Field(default=LOSS | ARRIVAL, description="What sends that event.")
    follows_signal: values.Boolean = Field(default=False, description="The driver sets each new signal's timings.")
    hotplug_pause: values.Duration = Field(default=0, description="How long the source is silent after S_EDID.")
    status: dict[Annotated[signals.NoLock, word(signals.NoLock, "state of the signal")], StatusBits] = Field(
        default={}, description="The input's status in each state without a lock, where it is not the usual one."
    )

    def limits(self, *, transmitter: bool) -> TimingsLimits:
        reduced_fps = transmitter if self.reduced_fps is None else self.reduced_fps
        listed = None if self.presets is None else tuple(self.presets)
        return _limits(
            self.width,
            self.height,
            self.pixelclock,
            self.standards,
            self.capabilities,
            transmitter,
            reduced_fps,
            listed,
            measures=self.measures,
            as_given=self.set_as_given,
        )

    def initial(self, limits: TimingsLimits) -> timings.Timings | None:
        """Return the timings set at the start: the default, else the signal's, else the first preset."""
        if self.default:
            return self.default if self.unchecked else limits.settle(limits.carried(self.default))
        sent = self.signal.timings if self.signal else None
        if sent and (settled := limits.settle(limits.carried(sent))):
            return settled
        return next(filter(None, map(limits.settle, limits.presets)), None)

    def check(self, *, transmitter: bool) -> Findings:
        limits = self.limits(transmitter=transmitter)
        for index, preset in enumerate(self.presets or ()):
            if objection := limits.objection(limits.carried(preset)):
                yield ("presets", index), f"the preset is outside the limits: {objection}"
        if self.default and not self.initial(limits):
            objection = limits.objection(limits.carried(self.default))
            why = objection or "they are no preset or formula of the device, which lacks the custom capability"
            name = signals.short_name(self.default)
            yield ("default",), f"the default timings {name} are outside the limits: {why}"
        elif not self.initial(limits):
            yield (), "no preset is within these limits, so `default` must give the timings"
        if self.signal and transmitter:
            yield ("signal",), "a transmitter receives no signal"
        elif self.signal and self.signal.standard:
            yield ("signal",), "an analogue standard is no signal for DV timings"


class Analogue(ProfileModel):
    """The analogue standards of a connector."""

    supported: values.Standards
    default: values.Standards = Field(description="The standard set at the start.")
    signal: values.Signal | None = None

    def contradictions(self) -> Findings:
        if not self.default or self.default & ~self.supported:
            yield ("default",), "the default is not among the supported standards"
        if self.signal and self.signal.timings:
            yield ("signal",), "DV timings are no signal for an analogue connector"
