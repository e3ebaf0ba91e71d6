"""A sub-device: its pads, and how their formats depend on each other.

A pad's size comes from its own list, or from the sub-device's timings or standard, or, on a source pad, from the sink
that it passes on. A plain sink has none of these, and takes what it is told. A state is never changed in place, so the
same methods serve the active state and each handle's TRY state.
"""

import errno
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.description import Description, Feature, SizeChoice
from v4l2_mock.driver.core.device import Device, Handle, LinkEnd, Node
from v4l2_mock.driver.core.formats import (
    ANY_SIZE,
    Colours,
    FormatSummary,
    MbusFormat,
    PadState,
    SubdevState,
    find_format,
    first_mode,
    nearest_format,
    nearest_mode,
    size_in_buffer,
)
from v4l2_mock.driver.core.media_graph import GraphPad, Hop
from v4l2_mock.driver.core.pipeline import Pipeline
from v4l2_mock.driver.core.signal_port import SignalPort
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.notation.parsing import choice_name
from v4l2_mock.profile import model
from v4l2_mock.profile.ports import BusFormat, Port, Start
from v4l2_mock.video.bus_codes import bus_code_name, bus_family
from v4l2_mock.video.flips import EVERY_FLIP, Flips
from v4l2_mock.video.intervals import Interval
from v4l2_mock.video.sizes import Rect, Size

UNSET = MbusFormat(0, Size(0, 0), v4l2.FIELD_ANY, Colours(0, 0, 0, 0))


def with_pad(state: SubdevState, index: int, pad: PadState) -> SubdevState:
    return [*state[:index], pad, *state[index + 1 :]]


def _converted(received: MbusFormat, spec: BusFormat) -> MbusFormat:
    """Return what a source pad sends of a sink's format: with its own colours and field order, if it has some."""
    if not received.code:
        return UNSET
    colours = Colours.of(spec, received.colours.colorspace) if spec.has_colours else received.colours
    return MbusFormat(spec.code, received.size, received.field if spec.field is None else spec.field, colours)


class Subdev(Node):
    kind = "v4l-subdev"
    no_timings = errno.EINVAL
    port: SignalPort

    def __init__(self, device: Device, key: str, spec: model.Node) -> None:
        super().__init__(device, key, spec)
        self.attach_ports([SignalPort(pad, transmitter=pad.transmitter and pad.has_raster) for pad in spec.pads])
        self.port = self._main_port()
        self.on_format: list[Callable[[], None]] = []  # told when a pad's active format changes
        self.on_setting: list[Callable[[], None]] = []  # told when the active state is set, even to what it was
        self.on_flip: list[Callable[[Flips], None]] = []  # told when the Bayer order changes
        self.can_flip = False
        self.formats = [pad.formats for pad in spec.pads]  # in the present Bayer order
        self.holds: list[Callable[[], bool]] = []  # whether a video node has buffers of its present size
        self._linked_sinks: set[int] = set()  # those with an enabled link
        self.defaults: SubdevState = [self._first_state(index) for index in range(len(spec.pads))]
        self.active: SubdevState = list(self.defaults)
        self.try_states: dict[Handle, SubdevState] = {}  # of the handles that have changed theirs
        for port in self.ports:
            port.on_raster.append(self._follow_raster)
            port.busy = self.busy

    def _main_port(self) -> SignalPort:
        """Return the first port that has timings, which G, S and QUERY_DV_TIMINGS mean since they name no pad."""
        if not self.ports:
            return SignalPort(Port(), transmitter=False)
        return next((port for port in self.ports if port.spec.has_raster), self.ports[0])

    def _port_behind(self, index: int) -> SignalPort:
        """Return the receiver whose signal leaves at a pad: the main one, unless the pad passes on only others."""
        passed_on = [self.ports[sink] for sink in self.spec.pads[index].passes_on if self.ports[sink].size]
        return passed_on[0] if passed_on and self.port not in passed_on else self.port

    def _first_state(self, index: int) -> PadState | None:
        pad = self.spec.pads[index]
        if not pad.formats:
            return None
        start = pad.default or Start()
        chosen = find_format(pad.formats, start.code) or pad.formats[0]
        mode = first_mode(chosen.sizes, start) if chosen.sizes else None
        unset = UNSET._replace(field=start.field)
        return PadState(chosen, mode, unset if pad.starts_unset else None, start.crop, start.compose)

    def _follow_raster(self) -> None:
        self.active = [pad and replace(pad, crop=None, compose=None) for pad in self.active]

    def port_at(self, pad: int) -> SignalPort:
        if pad >= len(self.ports):
            raise Errno(errno.EINVAL)
        return self.ports[pad]

    @property
    def streaming(self) -> bool:
        return any(pad.users for pad in self.entity.pads)

    def busy(self) -> bool:
        return self.streaming or any(held() for held in self.holds)

    def would_disturb(self, state: SubdevState) -> bool:
        """Return whether a state changes the format of a pad that streams, or that a video node has buffers for."""
        is_held = any(held() for held in self.holds)
        held_pads = self.main_pad.interdependent_pads() if self.main_pad and is_held else []
        reshaped = (self.entity.pads[index] for index in self._reshaped_pads(state))
        return any(pad.users or pad in held_pads for pad in reshaped)

    def release(self, handle: Handle) -> None:
        self.try_states.pop(handle, None)
        super().release(handle)

    def is_plain_sink(self, index: int) -> bool:
        return self.spec.pads[index].direction == "sink" and not self.port.size

    def _mirrored_sink(self, state: SubdevState, index: int) -> int | None:
        """Return the sink whose format a source pad without sizes passes on."""
        pad, spec = state[index], self.spec.pads[index]
        if not pad or pad.mode or self.port.size or spec.direction == "sink":
            return None
        sinks = spec.passes_on or self.spec.sinks_with_formats[:1]
        return next((sink for sink in sinks if sink in self._linked_sinks), sinks[0])

    def note_links(self) -> None:
        self._linked_sinks = {pad.number for pad in self.entity.pads if pad.is_sink and pad.is_connected}

    def follow_links(self) -> None:
        """Let each source pad pass on the format of the sink that is now linked."""
        before = [self._mirrored_sink(self.active, index) for index in range(len(self.active))]
        self.note_links()
        for index, old_sink in enumerate(before):
            sink = self._mirrored_sink(self.active, index)
            if sink is not None and sink != old_sink:
                self.active = with_pad(self.active, index, self._following(self.active, index, sink))
                self._announce_format()

    def uncropped_format(self, state: SubdevState, index: int) -> MbusFormat:
        pad = state[index]
        assert pad
        if pad.explicit:
            return pad.explicit
        if (sink := self._mirrored_sink(state, index)) is not None:
            return _converted(self._cropped(state, sink), pad.spec)
        port, raw = self._port_behind(index), bus_family(pad.spec.code) == "bayer"
        colours = Colours.of(pad.spec, v4l2.COLORSPACE_RAW if raw else port.colorspace)
        if not pad.mode and port.size:
            order = port.field_order
            field = order if order == v4l2.FIELD_NONE else pad.spec.field or v4l2.FIELD_INTERLACED
            return MbusFormat(pad.spec.code, size_in_buffer(port.size, field), field, colours)
        start = self.spec.pads[index].default
        size = pad.mode.size if pad.mode else (start and start.size) or ANY_SIZE.default
        field = v4l2.FIELD_NONE if pad.spec.field is None else pad.spec.field
        return MbusFormat(pad.spec.code, size, field, colours)

    def _cropped(self, state: SubdevState, index: int) -> MbusFormat:
        """Return a pad's format after its crop and scaling."""
        whole, pad = self.uncropped_format(state, index), state[index]
        rectangle = pad and (pad.compose or pad.crop)
        return whole._replace(size=rectangle.size) if rectangle else whole

    def pad_format(self, state: SubdevState, index: int) -> MbusFormat:
        """Return a pad's format. A sink pad crops what it has received, and a source pad what it will send."""
        sink = self.spec.pads[index].direction == "sink"
        return self.uncropped_format(state, index) if sink else self._cropped(state, index)

    def shown_format(self, state: SubdevState, index: int) -> MbusFormat:
        """Return the format that applications and link validation see. Forgotten timings give it no size."""
        present, pad = self.pad_format(state, index), state[index]
        return present._replace(size=UNSET.size) if self.port.has_forgotten and pad and not pad.mode else present

    def with_format(self, state: SubdevState, index: int, request: MbusFormat) -> SubdevState:
        """Return the state after S_FMT."""
        spec, before = self.spec.pads[index], state[index]
        assert before
        present = self.pad_format(state, index)
        # A source pad chooses its own field order and colours, so a request for others is no reason to lose its crop.
        if spec.direction == "source" and (request == present or (before.crop and request[:2] == present[:2])):
            return state
        chosen = self._nearest_code(index, request.code)
        mode = nearest_mode(chosen.sizes, request.size, before.mode and before.mode.interval) if chosen.sizes else None
        after = with_pad(state, index, PadState(chosen, mode))
        if self.is_plain_sink(index) or self.pad_format(after, index) == UNSET:
            field = request.field if request.field <= v4l2.FIELD_INTERLACED_BT else v4l2.FIELD_NONE
            if field == v4l2.FIELD_ANY and spec.picks_field:
                field = chosen.field or v4l2.FIELD_NONE
            size = mode.size if mode else ANY_SIZE.nearest(request.size)
            after[index] = PadState(chosen, mode, MbusFormat(chosen.code, size, field, request.colours))
        for other in range(len(state)):
            if self._takes_code_from(state, other, index):
                after[other] = self._following(after, other, index)
        return after

    def _nearest_code(self, index: int, code: int) -> BusFormat:
        """Return the nearest bus format. A sensor that can flip takes any Bayer order for the one that it sends."""
        codes = [flips.of_code(code) for flips in EVERY_FLIP] if self.can_flip else [code]
        return nearest_format(self.formats[index], codes)

    def _following(self, state: SubdevState, follower: int, leader: int) -> PadState:
        """Return the follower's state with the leader's code, if it has that.

        A converter keeps its own code against one that only `others` gives it.
        """
        pad, led = state[follower], state[leader]
        assert pad and led
        same = find_format(self.formats[follower], led.spec.code)
        if not same or same.sizes or (same.is_other and self._converts(leader, follower)):
            return PadState(pad.spec, None)
        return PadState(same, None)

    def _converts(self, sink: int, source: int) -> bool:
        """Return whether the profile names two different codes for the pads to start with."""
        starts = [self._first_state(sink), self._first_state(source)]
        return len({pad.spec.code for pad in starts if pad and not pad.explicit and not pad.spec.is_other}) == 2

    def _takes_code_from(self, state: SubdevState, follower: int, changed: int) -> bool:
        """Return whether a pad follows the changed one: without sizes, it follows its sink, or under timings any."""
        pad = state[follower]
        if not pad or pad.mode or follower == changed:
            return False
        return bool(self.port.size) or self._mirrored_sink(state, follower) == changed

    def activate(self, state: SubdevState) -> None:
        reshaped = self._reshaped_pads(state)
        self.active = state
        for follow in self.on_setting:
            follow()
        if reshaped:
            self._announce_format()

    def flip(self, flips: Flips) -> None:
        """Mirror the Bayer order that the sensor sends, in every state."""
        index = self.spec.output_pad
        assert index is not None

        def flipped(bus: BusFormat) -> BusFormat:
            return bus.renumbered(flips.of_code(bus.code))

        def flipped_state(state: SubdevState) -> SubdevState:
            pad = state[index]
            assert pad
            return with_pad(state, index, replace(pad, spec=flipped(pad.spec)))

        self.formats[index] = list(map(flipped, self.formats[index]))
        self.active, self.defaults = flipped_state(self.active), flipped_state(self.defaults)
        self.try_states = {handle: flipped_state(state) for handle, state in self.try_states.items()}
        for follow in self.on_flip:
            follow(flips)

    def _announce_format(self) -> None:
        for follow in self.on_format:
            follow()

    def _reshaped_pads(self, state: SubdevState) -> list[int]:
        pads = (index for index, pad in enumerate(state) if pad)
        return [index for index in pads if self.pad_format(state, index) != self.pad_format(self.active, index)]

    # Its part in a pipeline

    def port_on(self, hop: Hop) -> SignalPort:
        return self._port_behind(hop.pad.number)

    def interval_on(self, hop: Hop) -> Interval | None:
        """Return the interval of the pads that a path uses. Where several have one, frames leave at a source pad's."""
        used = (hop.pad.number, hop.sink_number)
        pads = sorted(hop.pad.interdependent_pads(), key=lambda pad: (pad.is_sink, pad.number not in used))
        states = (self.active[pad.number] for pad in pads)
        listed = (state.mode.interval for state in states if state and state.mode)
        return next(filter(None, listed), self.port_on(hop).interval)

    def frame_seconds_on(self, hop: Hop) -> Fraction | None:
        interval = self.interval_on(hop)
        return interval.seconds if interval else self._seconds_by_blanking()

    def sizes_on(self, hop: Hop) -> SizeChoice | None:
        pad = None if hop.pad.is_sink else self.active[hop.pad.number]
        return SizeChoice(pad.spec.sizes, pad.mode.size, pad.mode.interval) if pad and pad.mode else None

    def bus_format_on(self, pad: GraphPad) -> MbusFormat | None:
        return self.shown_format(self.active, pad.number) if self.active[pad.number] else None

    def rectangles_on(self, pad: GraphPad) -> dict[int, Rect]:
        state, number = self.active[pad.number], pad.number
        if not state:
            return {}
        return state.rectangles(self.spec.pads[number], self.uncropped_format(self.active, number).size)

    def link_end(self, pad: GraphPad, other_end: MbusFormat | None) -> LinkEnd:
        if not (bus := self.bus_format_on(pad)):
            return {}
        end: LinkEnd = {**bus.size._asdict(), "code": bus_code_name(bus.code)}
        if not pad.is_sink or bus.field != v4l2.FIELD_NONE:  # a sink that is set to NONE takes any
            end["field"] = choice_name(bus.field, v4l2.family("FIELD_"))
        return end

    def _seconds_by_blanking(self) -> Fraction | None:
        """Return the time that a frame's pixels and blanking take, on a raw sensor that has no interval to ask for."""
        pad = self.spec.output_pad
        if not self.spec.rate_from_blanking or pad is None:
            return None
        ids = v4l2.CID_HBLANK, v4l2.CID_VBLANK, v4l2.CID_PIXEL_RATE
        across, down, pixel_rate = (self.controls[each].number for each in ids)
        width, height = self.pad_format(self.active, pad).size
        if min(width + across, height + down, pixel_rate) > 0:
            return Fraction((width + across) * (height + down), pixel_rate)
        return None

    # What it says of itself

    def sysfs_attributes(self) -> dict[str, str | bytes]:
        return {"name": self.spec.name or self.key}

    @property
    def interval(self) -> Interval | None:
        return self.interval_on(Hop(self.main_pad)) if self.main_pad else None

    def signal_port(self) -> SignalPort | None:
        return Pipeline(self).port

    def receivers(self, named_input: str | None) -> list[SignalPort]:
        if named_input:  # its inputs are the pads that have timings or a standard
            return [port for pad, port in enumerate(self.ports) if str(pad) == named_input and port.spec.has_raster]
        return [*Pipeline(self).receivers, *self.ports]

    def describe(self, handle: Handle | None = None) -> Description:
        pipeline, pad = Pipeline(self), self.spec.output_pad
        port, bus = pipeline.port, None if pad is None else self.pad_format(self.active, pad)
        return Description(
            port=port,
            signal=port.signal if port else None,
            format=bus and FormatSummary(bus_code_name(bus.code), bus.size),
            interval=self.interval,
            sizes=pipeline.sizes,
        )

    def find_features(self) -> dict[Feature, bool]:
        pads = self.spec.pads
        return super().find_features() | {
            Feature.PAD_FORMATS: any(pad.formats for pad in pads),
            Feature.FRAME_SIZES: any(each.sizes for pad in pads for each in pad.formats),
            Feature.FRAME_INTERVALS: any(pad.has_intervals for pad in pads),
            Feature.SELECTION: any(pad.shows_crop or pad.shows_compose for pad in pads),
            Feature.CROP: any(pad.crop == "true" or pad.compose for pad in pads),
        }
