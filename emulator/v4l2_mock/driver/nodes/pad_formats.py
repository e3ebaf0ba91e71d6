"""The formats of a sub-device's pads and streams, and how they depend on each other.

A stream's size comes from its own list, or from the sub-device's timings or standard, or, on a source pad, from the
sink stream that it passes on. A plain sink has none of these, and takes what it is told. Without routes, each pad has
stream 0 alone. A state is never changed in place, so the same methods serve the active state and each TRY state.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.device import Device, Node
from v4l2_mock.driver.core.formats import (
    ANY_SIZE,
    ASK_FOR_DEFAULT,
    Colours,
    MbusFormat,
    PadState,
    SubdevState,
    find_format,
    first_mode,
    nearest_format,
    nearest_mode,
    size_in_buffer,
)
from v4l2_mock.driver.core.signal_port import SignalPort
from v4l2_mock.profile import model
from v4l2_mock.profile.formats import BusFormat, Start
from v4l2_mock.profile.ports import Pad, Port
from v4l2_mock.profile.values import UNKNOWN
from v4l2_mock.video.bus_codes import bus_family, is_generic_metadata
from v4l2_mock.video.flips import EVERY_FLIP
from v4l2_mock.video.intervals import nearest_interval
from v4l2_mock.video.routes import PadStream, Route, RoutingTable
from v4l2_mock.video.sizes import Size

UNSET = MbusFormat(0, Size(0, 0), v4l2.FIELD_ANY, Colours(0, 0, 0, 0))
_NO_START = Start()


def _converted(received: MbusFormat, spec: BusFormat) -> MbusFormat:
    """Return what a source pad sends of a sink's format: with its own colours and field order, if it has some."""
    if not received.code:
        return UNSET
    colours = Colours.of(spec, received.colours.colorspace) if spec.has_colours else received.colours
    return MbusFormat(spec.code, received.size, received.field if spec.field is None else spec.field, colours)


def _usual_colorspace(code: int, port: SignalPort) -> int:
    if is_generic_metadata(code):
        return v4l2.COLORSPACE_DEFAULT
    return v4l2.COLORSPACE_RAW if bus_family(code) == "bayer" else port.colorspace


class WithPadFormats(Node):
    """The part of a sub-device that works out states. Nothing here changes the active one."""

    port: SignalPort

    def __init__(self, device: Device, key: str, spec: model.Node) -> None:
        super().__init__(device, key, spec)
        self.attach_ports([SignalPort(pad, transmitter=pad.transmitter and pad.has_raster) for pad in spec.pads])
        self.port = self._main_port()
        self.has_streams = spec.routes is not None
        self.can_flip = False
        self._formats = [pad.formats for pad in spec.pads]  # in the present Bayer order
        self._linked_sinks: set[int] = set()  # those with an enabled link

    def _main_port(self) -> SignalPort:
        """Return the first port that has timings, which G, S and QUERY_DV_TIMINGS mean since they name no pad."""
        if not self.ports:
            return SignalPort(Port(), transmitter=False)
        return next((port for port in self.ports if port.spec.has_raster), self.ports[0])

    def spec_at(self, end: PadStream) -> Pad:
        return self.spec.pads[end.pad].for_stream(end.stream)

    def formats_at(self, end: PadStream) -> Sequence[BusFormat]:
        spec = self.spec_at(end)
        return self._formats[end.pad] if spec is self.spec.pads[end.pad] else spec.formats

    def is_plain_sink(self, end: PadStream) -> bool:
        return self.spec.pads[end.pad].direction == "sink" and not self.port.size

    # Which sink stream leaves where

    def _passed_on(self, state: SubdevState, source: PadStream) -> list[PadStream]:
        spec = self.spec.pads[source.pad]
        if self.has_streams and spec.direction == "source":
            return state.routing.opposite.get(source, [])
        return [PadStream(sink) for sink in spec.passes_on]

    def _port_behind(self, state: SubdevState, end: PadStream) -> SignalPort:
        """Return the receiver whose signal leaves at a pad: the main one, unless the pad passes on only others."""
        passed_on = [self.ports[sink.pad] for sink in self._passed_on(state, end) if self.ports[sink.pad].size]
        return passed_on[0] if passed_on and self.port not in passed_on else self.port

    def _mirrored_sink(self, state: SubdevState, end: PadStream) -> PadStream | None:
        """Return the sink stream whose format a source stream without sizes passes on."""
        if state.streams[end].mode or self.port.size or self.spec.pads[end.pad].direction == "sink":
            return None
        named = self._passed_on(state, end) or [PadStream(sink) for sink in self.spec.sinks_with_formats[:1]]
        sinks = (sink for sink in named if sink in state.streams)
        return min(sinks, key=lambda sink: sink.pad not in self._linked_sinks, default=None)

    # New states

    def state_with(self, routes: Iterable[Route]) -> SubdevState:
        """Return the state after S_ROUTING, in which every stream has its pad's default."""
        routing, pads = RoutingTable(routes), self.spec.pads
        ends = sorted(routing.opposite) if self.has_streams else map(PadStream, range(len(pads)))
        return SubdevState(routing, {end: self._first_state(end) for end in ends if pads[end.pad].formats})

    def start_of(self, end: PadStream) -> Start | None:
        stream = self.spec.pads[end.pad].streams.get(end.stream)
        return stream.start if stream else None

    def _state_at_boot(self) -> SubdevState:
        state = self.state_with(self.spec.routes or ())
        started = {end: self._first_state(end, start) for end in state.streams if (start := self.start_of(end))}
        state = state.with_streams(started)
        for end in started:
            state = state.with_streams(self._followers(state, end) | started)
        return state

    def _first_state(self, end: PadStream, start: Start | None = None) -> PadState:
        pad = self.spec_at(end)
        start = start or pad.default or _NO_START
        written = find_format(pad.formats, start.code) or pad.formats[0]
        chosen = self.formats_at(end)[next(index for index, each in enumerate(pad.formats) if each is written)]
        mode = first_mode(chosen.sizes, start) if chosen.sizes else None
        unset = UNSET._replace(field=start.field) if start.code == UNKNOWN else None
        wanted = start.interval or start.fps or ASK_FOR_DEFAULT
        interval = nearest_interval(pad.offered, wanted) if pad.offered else None
        return PadState(chosen, mode, unset, start.crop, start.compose, start.size or ANY_SIZE.default, interval)

    def with_format(self, state: SubdevState, end: PadStream, request: MbusFormat) -> SubdevState:
        """Return the state after S_FMT."""
        spec, before, present = self.spec_at(end), state.streams[end], self.pad_format(state, end)
        # A source pad chooses its own field order and colours, so a request for others is no reason to lose its crop.
        if spec.direction == "source" and (request == present or (before.crop and request[:2] == present[:2])):
            return state
        chosen = self._nearest_code(end, request.code)
        mode = nearest_mode(chosen.sizes, request.size, before.mode and before.mode.interval) if chosen.sizes else None
        after = state.with_streams({end: before.with_code(chosen, mode)})
        if self.is_plain_sink(end) or self.pad_format(after, end) == UNSET:
            field = request.field if request.field <= v4l2.FIELD_INTERLACED_BT else v4l2.FIELD_NONE
            if field == v4l2.FIELD_ANY and spec.picks_field:
                field = chosen.field or v4l2.FIELD_NONE
            size = mode.size if mode else ANY_SIZE.nearest(request.size)
            explicit = MbusFormat(chosen.code, size, field, request.colours)
            after = after.with_streams({end: replace(after.streams[end], explicit=explicit)})
        return after.with_streams(self._followers(after, end))

    def _nearest_code(self, end: PadStream, code: int) -> BusFormat:
        """Return the nearest bus format. A sensor that can flip takes any Bayer order for the one that it sends."""
        codes = [flips.of_code(code) for flips in EVERY_FLIP] if self.can_flip else [code]
        return nearest_format(self.formats_at(end), codes)

    def _followers(self, state: SubdevState, leader: PadStream) -> dict[PadStream, PadState]:
        """Return the streams that follow one. Without sizes, a stream follows its sink, or under timings any."""
        near = state.routing.opposite[leader] if self.has_streams else state.streams
        ends = (end for end in near if end != leader and end in state.streams and not state.streams[end].mode)
        following = (end for end in ends if self.port.size or self._mirrored_sink(state, end) == leader)
        return {end: self._following(state, end, leader) for end in following}

    def _following(self, state: SubdevState, follower: PadStream, leader: PadStream) -> PadState:
        """Return the follower's state with the leader's code, if it has that.

        A converter keeps its own code against one that only `others` gives it.
        """
        pad = state.streams[follower]
        same = find_format(self.formats_at(follower), state.streams[leader].spec.code)
        if not same or same.sizes or (same.is_other and self._converts(leader, follower)):
            return pad.with_code(pad.spec)
        return pad.with_code(same)

    def _converts(self, sink: PadStream, source: PadStream) -> bool:
        """Return whether the profile names two different codes for the pads to start with."""
        starts = self._first_state(sink), self._first_state(source)
        return len({pad.spec.code for pad in starts if not pad.explicit and not pad.spec.is_other}) == 2

    # Reading a state

    def uncropped_format(self, state: SubdevState, end: PadStream) -> MbusFormat:
        pad = state.streams[end]
        if pad.explicit:
            return pad.explicit
        if sink := self._mirrored_sink(state, end):
            return _converted(self._cropped(state, sink), pad.spec)
        port = self._port_behind(state, end)
        colours = Colours.of(pad.spec, _usual_colorspace(pad.spec.code, port))
        if not pad.mode and port.size:
            order = port.field_order
            field = order if order == v4l2.FIELD_NONE else pad.spec.field or v4l2.FIELD_INTERLACED
            return MbusFormat(pad.spec.code, size_in_buffer(port.size, field), field, colours)
        field = v4l2.FIELD_NONE if pad.spec.field is None else pad.spec.field
        return MbusFormat(pad.spec.code, pad.mode.size if pad.mode else pad.first_size, field, colours)

    def _cropped(self, state: SubdevState, end: PadStream) -> MbusFormat:
        """Return a stream's format after its crop and scaling."""
        whole, pad = self.uncropped_format(state, end), state.streams[end]
        rectangle = pad.compose or pad.crop
        return whole._replace(size=rectangle.size) if rectangle and self.spec_at(end).crop != "zoom" else whole

    def pad_format(self, state: SubdevState, end: PadStream) -> MbusFormat:
        """Return a stream's format. A sink pad crops what it has received, and a source pad what it will send."""
        sink = self.spec.pads[end.pad].direction == "sink"
        return self.uncropped_format(state, end) if sink else self._cropped(state, end)

    def shown_format(self, state: SubdevState, end: PadStream) -> MbusFormat:
        """Return the format that applications and link validation see. Forgotten timings give it no size."""
        present = self.pad_format(state, end)
        return present._replace(size=UNSET.size) if self.port.has_forgotten and not state.streams[end].mode else present
