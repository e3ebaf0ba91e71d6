"""A sub-device: its pads, and how their formats depend on each other.

A pad's size comes from its own list, or from the sub-device's timings or standard, or, on a source pad, from the sink
that it passes on. A plain sink has none of these, and takes what it is told. A state is never changed in place, so the
same methods serve the active state and each handle's TRY state.
"""

import errno
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.driver.state.device import Device, Handle, V4l2Node
from v4l2_mock.driver.state.modes import Colours, Mode, find_format, first_mode, nearest_format, nearest_mode, scanned
from v4l2_mock.driver.state.signal_port import SignalPort
from v4l2_mock.profile import model
from v4l2_mock.profile.ports import BusFormat, Port, Start
from v4l2_mock.video.bus_codes import bus_family
from v4l2_mock.video.flips import EVERY_FLIP, Flips
from v4l2_mock.video.intervals import Interval
from v4l2_mock.video.sizes import Rect, Size, SizeRange

ANY_SIZE = SizeRange(Size(1, 1), Size(16384, 16384), Size(1, 1), Size(640, 480))


class MbusFormat(NamedTuple):
    """v4l2_mbus_framefmt."""

    code: int
    size: Size
    field: int
    colours: Colours


UNSET = MbusFormat(0, Size(0, 0), v4l2.FIELD_ANY, Colours(0, 0, 0, 0))


@dataclass(frozen=True)
class PadState:
    spec: BusFormat
    mode: Mode | None  # where the format lists sizes
    told: MbusFormat | None = None  # what it was last set to, where nothing else gives it a format
    crop: Rect | None = None
    compose: Rect | None = None  # what the crop is scaled to


SubdevState = list[PadState | None]  # None for a pad without formats


def with_pad(state: SubdevState, index: int, pad: PadState) -> SubdevState:
    return [*state[:index], pad, *state[index + 1 :]]


def _converted(received: MbusFormat, spec: BusFormat) -> MbusFormat:
    """What a source pad sends of it. Colours and a field order are its own where the profile gives it some."""
    if not received.code:
        return UNSET
    colours = Colours.of(spec, received.colours.colorspace) if spec.has_colours else received.colours
    return MbusFormat(spec.code, received.size, received.field if spec.field is None else spec.field, colours)


class Subdev(V4l2Node):
    kind = "v4l-subdev"
    no_timings = errno.EINVAL

    def __init__(self, device: Device, key: str, spec: model.Node) -> None:
        super().__init__(device, key, spec.name or key, spec)
        self.read_only = spec.read_only
        self.attach_ports([SignalPort(pad, transmitter=pad.transmitter and pad.has_raster) for pad in spec.pads])
        self.port = self._main_port()
        self.streams = 0  # how many running pipelines it is in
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
        """G, S and QUERY_DV_TIMINGS name no pad. They mean the first that has timings."""
        if not self.ports:
            return SignalPort(Port(), transmitter=False)
        return next((port for port in self.ports if port.spec.has_raster), self.ports[0])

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
        return bool(self.streams)

    def busy(self) -> bool:
        return self.streaming or any(held() for held in self.holds)

    def release(self, handle: Handle) -> None:
        self.try_states.pop(handle, None)
        super().release(handle)

    def is_plain_sink(self, index: int) -> bool:
        return self.spec.pads[index].direction == "sink" and not self.port.size

    def _mirrored_sink(self, state: SubdevState, index: int) -> int | None:
        """The sink whose frames a source pad without sizes passes on."""
        pad, spec = state[index], self.spec.pads[index]
        if not pad or pad.mode or self.port.size or spec.direction == "sink":
            return None
        sinks = spec.passes_on or self.spec.sinks_with_formats[:1]
        return next((sink for sink in sinks if sink in self._linked_sinks), sinks[0])

    def note_links(self) -> None:
        self._linked_sinks = {link.sink.number for link in self.device.graph.links_into(self.entity) if link.enabled}

    def follow_links(self) -> None:
        """A link to one of its sinks has been switched, so a source pad may have another's format to pass on."""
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
        if pad.told:
            return pad.told
        if (sink := self._mirrored_sink(state, index)) is not None:
            return _converted(self._cropped(state, sink), pad.spec)
        raw = bus_family(pad.spec.code) == "bayer"
        colours = Colours.of(pad.spec, v4l2.COLORSPACE_RAW if raw else self.port.colorspace)
        if not pad.mode and self.port.size:
            order = self.port.field_order
            field = order if order == v4l2.FIELD_NONE else pad.spec.field or v4l2.FIELD_INTERLACED
            return MbusFormat(pad.spec.code, scanned(self.port.size, field), field, colours)
        start = self.spec.pads[index].default
        size = pad.mode.size if pad.mode else (start and start.size) or ANY_SIZE.default
        field = v4l2.FIELD_NONE if pad.spec.field is None else pad.spec.field
        return MbusFormat(pad.spec.code, size, field, colours)

    def _cropped(self, state: SubdevState, index: int) -> MbusFormat:
        """And scaled."""
        whole, pad = self.uncropped_format(state, index), state[index]
        rectangle = pad and (pad.compose or pad.crop)
        return whole._replace(size=rectangle.size) if rectangle else whole

    def pad_format(self, state: SubdevState, index: int) -> MbusFormat:
        """A sink pad crops what it has received, and a source pad what it will send."""
        sink = self.spec.pads[index].direction == "sink"
        return self.uncropped_format(state, index) if sink else self._cropped(state, index)

    def shown_format(self, state: SubdevState, index: int) -> MbusFormat:
        """What applications and link validation see. Timings that have been forgotten give no size."""
        present, pad = self.pad_format(state, index), state[index]
        return present._replace(size=UNSET.size) if self.port.has_forgotten and pad and not pad.mode else present

    def with_format(self, state: SubdevState, index: int, request: MbusFormat) -> SubdevState:
        """The state after S_FMT."""
        spec, before = self.spec.pads[index], state[index]
        assert before
        if spec.direction == "source" and request == self.pad_format(state, index):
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
        """A sensor that can flip takes a Bayer code in any order for the one that it sends."""
        codes = [flips.of_code(code) for flips in EVERY_FLIP] if self.can_flip else [code]
        return nearest_format(self.formats[index], codes)

    def _following(self, state: SubdevState, follower: int, leader: int) -> PadState:
        """With the leader's code if it has that. A converter keeps its own against one that only `others` gives it."""
        pad, led = state[follower], state[leader]
        assert pad and led
        same = find_format(self.formats[follower], led.spec.code)
        if not same or same.sizes or (same.is_other and self._converts(leader, follower)):
            return PadState(pad.spec, None)
        return PadState(same, None)

    def _converts(self, sink: int, source: int) -> bool:
        """Whether the profile names two different codes for the pads to start with."""
        starts = [self._first_state(sink), self._first_state(source)]
        return len({pad.spec.code for pad in starts if pad and not pad.told and not pad.spec.is_other}) == 2

    def _takes_code_from(self, state: SubdevState, follower: int, changed: int) -> bool:
        """A pad without sizes follows the sink that it mirrors, or under timings any other pad."""
        pad = state[follower]
        if not pad or pad.mode or follower == changed:
            return False
        return bool(self.port.size) or self._mirrored_sink(state, follower) == changed

    def activate(self, state: SubdevState) -> None:
        reshaped = self.reshapes(state)
        self.active = state
        for follow in self.on_setting:
            follow()
        if reshaped:
            self._announce_format()

    def flip(self, flips: Flips) -> None:
        """Turn the Bayer order that it sends over, in every state."""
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

    def reshapes(self, state: SubdevState) -> bool:
        pads = (index for index, pad in enumerate(state) if pad)
        return any(self.pad_format(state, index) != self.pad_format(self.active, index) for index in pads)

    @property
    def interval(self) -> Interval | None:
        """Where several pads have one, frames leave at a source pad's."""
        sinks_last = sorted(zip(self.spec.pads, self.active, strict=True), key=lambda pair: pair[0].direction == "sink")
        listed = (pad.mode.interval for _, pad in sinks_last if pad and pad.mode and pad.mode.interval)
        return next(listed, self.port.interval)

    @property
    def frame_seconds(self) -> Fraction | None:
        return self.interval.seconds if self.interval else self._seconds_by_blanking()

    def _seconds_by_blanking(self) -> Fraction | None:
        """A raw sensor has no interval to ask for. It takes as long as its pixels and their blanking do."""
        pad = self.spec.output_pad
        if not self.spec.rate_from_blanking or pad is None:
            return None
        ids = v4l2.CID_HBLANK, v4l2.CID_VBLANK, v4l2.CID_PIXEL_RATE
        across, down, pixel_rate = (self.controls[each].number for each in ids)
        width, height = self.pad_format(self.active, pad).size
        if min(width + across, height + down, pixel_rate) > 0:
            return Fraction((width + across) * (height + down), pixel_rate)
        return None
