"""A sub-device: its active and TRY states, when they may change, and its part in a pipeline."""

import errno
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.description import Description, Feature, SizeChoice, StreamSummary
from v4l2_mock.driver.core.device import Device, Handle, LinkEnd
from v4l2_mock.driver.core.formats import FormatSummary, MbusFormat, SubdevState
from v4l2_mock.driver.core.media_graph import GraphPad, Hop
from v4l2_mock.driver.core.pipeline import Pipeline
from v4l2_mock.driver.core.signal_port import SignalPort
from v4l2_mock.driver.nodes.pad_formats import WithPadFormats
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.notation.parsing import choice_name
from v4l2_mock.profile import model
from v4l2_mock.profile.formats import BusFormat
from v4l2_mock.video.bus_codes import bus_code_name
from v4l2_mock.video.flips import Flips
from v4l2_mock.video.intervals import Interval
from v4l2_mock.video.routes import PadStream
from v4l2_mock.video.sizes import CROP_STEP, Rect


class Subdev(WithPadFormats):
    kind = "v4l-subdev"
    no_timings = errno.EINVAL
    crop_step = CROP_STEP
    takes_several_links = False  # enabled ones, at one sink pad
    has_late_interface = False  # its node enters the graph after all the links, so that it shifts no entity's ID

    def __init__(self, device: Device, key: str, spec: model.Node) -> None:
        super().__init__(device, key, spec)
        self.output = PadStream(spec.output_pad or 0)  # the stream that a sensor's controls, or a `source`, mean
        self.on_format: list[Callable[[], None]] = []  # told when a pad's active format changes
        self.on_setting: list[Callable[[], None]] = []  # told when the active state is set, even to what it was
        self.on_flip: list[Callable[[Flips], None]] = []  # told when the Bayer order changes
        self.holds: list[Callable[[], bool]] = []  # whether a video node has buffers of its present size
        self.active = self.defaults = self._state_at_boot()
        self.try_states: dict[Handle, SubdevState] = {}  # of the handles that have changed theirs
        for port in self.ports:
            port.on_raster.append(self._follow_raster)
            port.busy = self.busy

    def port_at(self, pad: int) -> SignalPort:
        if pad >= len(self.ports):
            raise Errno(errno.EINVAL)
        return self.ports[pad]

    def release(self, handle: Handle) -> None:
        self.try_states.pop(handle, None)
        super().release(handle)

    # When its active state is busy

    @property
    def streaming(self) -> bool:
        return bool(self.entity.running_streams)

    def is_in_use(self, pads: Sequence[GraphPad]) -> bool:
        """Return whether a stream depends on some pads. With routes, one on any pad holds all the others."""
        if not self.spec.busy_in_pipeline:
            return self.streaming
        return any(pad.users for pad in (self.entity.pads if self.has_streams else pads))

    def busy(self) -> bool:
        return self.is_in_use(self.entity.pads) or any(held() for held in self.holds)

    def would_disturb(self, state: SubdevState) -> bool:
        """Return whether a state changes the format of a pad that streams, or that a video node has buffers for."""
        is_held = any(held() for held in self.holds)
        held_pads = self.main_pad.interdependent_pads() if self.main_pad and is_held else []
        reshaped = [self.entity.pads[end.pad] for end in self._reshaped(state)]
        return self.is_in_use(reshaped) or any(pad in held_pads for pad in reshaped)

    def _reshaped(self, state: SubdevState) -> Iterator[PadStream]:
        for end in state.streams:
            if end not in self.active.streams or self.pad_format(state, end) != self.pad_format(self.active, end):
                yield end

    # Changes of its active state

    def activate(self, state: SubdevState) -> None:
        is_reshaped = any(self._reshaped(state))
        self.active = state
        if self.has_streams:
            self.entity.routing = state.routing
        for follow in self.on_setting:
            follow()
        if is_reshaped:
            self._announce_format()

    def _announce_format(self) -> None:
        for follow in self.on_format:
            follow()

    def _follow_raster(self) -> None:
        uncropped = {end: replace(pad, crop=None, compose=None) for end, pad in self.active.streams.items()}
        self.active = self.active.with_streams(uncropped)

    def note_links(self) -> None:
        self._linked_sinks = {pad.number for pad in self.entity.pads if pad.is_sink and pad.is_connected}

    def follow_links(self) -> None:
        """Let each source pad pass on the format of the sink that is now linked."""
        before = {end: self._mirrored_sink(self.active, end) for end in self.active.streams}
        self.note_links()
        for end, old_sink in before.items():
            if (sink := self._mirrored_sink(self.active, end)) and sink != old_sink:
                self.active = self.active.with_streams({end: self._following(self.active, end, sink)})
                self._announce_format()

    def flip(self, flips: Flips) -> None:
        """Mirror the Bayer order that the sensor sends, in every state."""

        def flipped(bus: BusFormat) -> BusFormat:
            return bus.renumbered(flips.of_code(bus.code))

        def flipped_state(state: SubdevState) -> SubdevState:
            sent = {end: pad for end, pad in state.streams.items() if end.pad == self.output.pad}
            return state.with_streams({end: replace(pad, spec=flipped(pad.spec)) for end, pad in sent.items()})

        self._formats[self.output.pad] = list(map(flipped, self._formats[self.output.pad]))
        self.active, self.defaults = flipped_state(self.active), flipped_state(self.defaults)
        self.try_states = {handle: flipped_state(state) for handle, state in self.try_states.items()}
        for follow in self.on_flip:
            follow(flips)

    # Its part in a pipeline

    def port_on(self, hop: Hop) -> SignalPort:
        return self._port_behind(self.active, hop.end)

    def interval_on(self, hop: Hop) -> Interval | None:
        """Return the interval of the streams that a path uses. Where several have one, frames leave at a source's."""
        pads, streams, used = self.entity.pads, self.active.streams, (hop.end, hop.sink)
        if self.has_streams and not hop.starts_inside:
            ends = [end for end in used if end and end in streams]
        else:  # such as a sensor, whose embedded data has the rate of its image
            tied = pads if self.has_streams else hop.pad.interdependent_pads()
            ends = [end for end in streams if pads[end.pad] in tied]
        ends.sort(key=lambda end: (pads[end.pad].is_sink, end not in used))
        return next(filter(None, (streams[end].interval for end in ends)), self.port_on(hop).interval)

    def frame_seconds_on(self, hop: Hop) -> Fraction | None:
        interval = self.interval_on(hop)
        return interval.seconds if interval else self._seconds_by_blanking()

    def sizes_on(self, hop: Hop) -> SizeChoice | None:
        pad = None if hop.pad.is_sink else self.active.streams.get(hop.end)
        return SizeChoice(pad.spec.sizes, pad.mode.size, pad.mode.interval) if pad and pad.mode else None

    def bus_format_on(self, end: PadStream) -> MbusFormat | None:
        return self.shown_format(self.active, end) if end in self.active.streams else None

    def rectangles_at(self, state: SubdevState, end: PadStream) -> dict[int, Rect]:
        return state.streams[end].rectangles(self.spec_at(end), self.uncropped_format(state, end).size)

    def link_end(self, end: PadStream, other_end: MbusFormat | None) -> LinkEnd:
        if not (bus := self.bus_format_on(end)):
            return {}
        fields: LinkEnd = {**bus.size._asdict(), "code": bus_code_name(bus.code)}
        if not self.entity.pads[end.pad].is_sink or bus.field != v4l2.FIELD_NONE:  # a sink with NONE takes any
            fields["field"] = choice_name(bus.field, v4l2.family("FIELD_"))
        return fields

    def _seconds_by_blanking(self) -> Fraction | None:
        """Return the time that a frame's pixels and blanking take, on a raw sensor that has no interval to ask for."""
        if not self.spec.rate_from_blanking or self.output not in self.active.streams:
            return None
        ids = v4l2.CID_HBLANK, v4l2.CID_VBLANK, v4l2.CID_PIXEL_RATE
        across, down, pixel_rate = (self.controls[each].number for each in ids)
        width, height = self.pad_format(self.active, self.output).size
        if min(width + across, height + down, pixel_rate) > 0:
            return Fraction((width + across) * (height + down), pixel_rate)
        return None

    def number_sources(self, numbers: Iterator[int]) -> None:
        if any(pad.links for pad in self.entity.pads if not pad.is_sink):
            receivers = [port for port in self.ports if port.size and not port.transmitter]
            for port in receivers or ([] if self.is_fed else [self.port]):
                port.source_number = next(numbers)

    # What it says of itself

    def sysfs_attributes(self) -> dict[str, str | bytes]:
        return {"name": self.spec.name or self.key}

    @property
    def interval(self) -> Interval | None:
        return self.interval_on(Hop(self.main_pad)) if self.main_pad else None

    def _routed_cameras(self, named: str | None = None) -> list[SignalPort]:
        """List the ports of the cameras that are routed through it, or through the pad or the PAD/STREAM `named`."""
        ends = (end for end in self.active.routing.opposite if named in (None, str(end.pad), str(end)))
        pipelines = (Pipeline(self, start=Hop(self.entity.pads[end.pad], end.stream)) for end in ends)
        return list(dict.fromkeys(each.port for each in pipelines if each.port and not each.why_unrouted))

    def signal_port(self) -> SignalPort | None:
        if not self._routes_signals:
            return Pipeline(self).port
        return ports[0] if len(ports := self._routed_cameras()) == 1 else None

    @property
    def _routes_signals(self) -> bool:
        return self.has_streams and self.is_fed and not self.port.size

    def receivers(self, named_input: str | None) -> list[SignalPort]:
        if self._routes_signals:
            if len(ports := self._routed_cameras(named_input)) > 1:
                example = max(self.active.routing.opposite)
                raise ValueError(f"{self.name} carries several cameras; name a sensor, or add input={example}")
            return ports
        if named_input:  # its inputs are the pads that have timings or a standard
            return [port for pad, port in enumerate(self.ports) if str(pad) == named_input and port.spec.has_raster]
        return [self.port, *self.ports] if self.has_streams else [*Pipeline(self).receivers, *self.ports]

    def _summary(self, end: PadStream) -> FormatSummary:
        bus = self.pad_format(self.active, end)
        return FormatSummary(bus_code_name(bus.code), bus.size)

    def describe(self, handle: Handle | None = None) -> Description:
        port, streams = self.signal_port(), self.active.streams
        is_sent = self.spec.output_pad is not None and self.output in streams
        common = Description(
            port=port,
            signal=port.signal if port else None,
            format=self._summary(self.output) if is_sent else None,
            interval=self.interval,
            sizes=Pipeline(self).sizes,
        )
        if not self.has_streams:
            return common
        summaries = [StreamSummary(end, self._summary(end), pad.interval) for end, pad in streams.items()]
        return common._replace(routes=self.active.routing.routes, streams=summaries)

    def find_features(self) -> dict[Feature, bool]:
        pads = [pad.for_stream(stream) for pad in self.spec.pads for stream in pad.streams] + self.spec.pads
        return super().find_features() | {
            Feature.PAD_FORMATS: any(pad.formats for pad in pads),
            Feature.FRAME_SIZES: any(each.sizes for pad in pads for each in pad.formats),
            Feature.FRAME_INTERVALS: any(pad.has_intervals for pad in pads),
            Feature.SELECTION: any(pad.shows_crop or pad.shows_compose for pad in pads),
            Feature.CROP: any(pad.sets_crop or pad.compose for pad in pads),
            Feature.ROUTING: self.has_streams and self.device.has_streams_api,
        }
