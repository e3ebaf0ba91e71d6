"""A sub-device: its pads, and how their formats depend on each other.

A pad's size comes from its own list, or from the sub-device's timings or standard, or, on a source pad, from the sink
that it passes on. A plain sink has none of these, and takes what it is told. A state is never changed in place, so the
same methods serve the active state and each handle's TRY state.
"""

import errno
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from v4l2_mock.abi import v4l2
from v4l2_mock.arithmetic.buscodes import bus_family
from v4l2_mock.arithmetic.intervals import Interval
from v4l2_mock.arithmetic.sizes import Rect, Size, SizeRange
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.driver.state.device import Device, Handle, V4l2Node
from v4l2_mock.driver.state.modes import Colours, Mode, find_format, first_mode, nearest_mode, scanned
from v4l2_mock.driver.state.signal_port import SignalPort
from v4l2_mock.profile import model
from v4l2_mock.profile.ports import BusFormat, Port

ANY_SIZE = SizeRange(Size(1, 1), Size(16384, 16384), Size(1, 1), Size(640, 480))


class MbusFormat(NamedTuple):
    """v4l2_mbus_framefmt."""

    code: int
    size: Size
    field: int
    colours: Colours


@dataclass(frozen=True)
class PadState:
    spec: BusFormat
    mode: Mode | None  # where the format lists sizes
    told: MbusFormat | None = None  # what a plain sink pad was last told to expect
    crop: Rect | None = None


SubdevState = list[PadState | None]  # None for a pad without formats


def with_pad(state: SubdevState, index: int, pad: PadState) -> SubdevState:
    return [*state[:index], pad, *state[index + 1 :]]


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
        self.holds: list[Callable[[], bool]] = []  # whether a video node has buffers of its present size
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
        chosen = find_format(pad.formats, pad.default.code if pad.default else None) or pad.formats[0]
        return PadState(chosen, first_mode(chosen.sizes, pad.default) if chosen.sizes else None)

    def _follow_raster(self) -> None:
        self.active = [pad and replace(pad, crop=None) for pad in self.active]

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
        pad = state[index]
        if not pad or pad.mode or self.port.size or self.spec.pads[index].direction == "sink":
            return None
        return next(at for at, spec in enumerate(self.spec.pads) if spec.direction == "sink" and spec.formats)

    def uncropped_format(self, state: SubdevState, index: int) -> MbusFormat:
        pad = state[index]
        assert pad
        if pad.told:
            return pad.told
        if (sink := self._mirrored_sink(state, index)) is not None:
            return self._cropped(state, sink)._replace(code=pad.spec.code)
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
        whole, pad = self.uncropped_format(state, index), state[index]
        return whole._replace(size=pad.crop.size) if pad and pad.crop else whole

    def pad_format(self, state: SubdevState, index: int) -> MbusFormat:
        """A sink pad crops what it has received, and a source pad what it will send."""
        sink = self.spec.pads[index].direction == "sink"
        return self.uncropped_format(state, index) if sink else self._cropped(state, index)

    def with_format(self, state: SubdevState, index: int, request: MbusFormat) -> SubdevState:
        """The state after S_FMT."""
        spec, before = self.spec.pads[index], state[index]
        assert before
        if request == self.pad_format(state, index):
            return state
        chosen = find_format(spec.formats, request.code) or spec.formats[0]
        mode = nearest_mode(chosen.sizes, request.size, before.mode and before.mode.interval) if chosen.sizes else None
        told = None
        if self.is_plain_sink(index):
            field = request.field if request.field <= v4l2.FIELD_INTERLACED_BT else v4l2.FIELD_NONE
            told = MbusFormat(
                chosen.code, mode.size if mode else ANY_SIZE.nearest(request.size), field, request.colours
            )
        after = with_pad(state, index, PadState(chosen, mode, told))
        for other, pad in enumerate(state):
            if pad and self._takes_code_from(state, other, index):
                same = find_format(self.spec.pads[other].formats, chosen.code)
                after[other] = PadState(same if same and not same.sizes else pad.spec, None)
        return after

    def _takes_code_from(self, state: SubdevState, follower: int, changed: int) -> bool:
        """A pad without sizes follows the sink that it mirrors, or under timings any other pad."""
        pad = state[follower]
        if not pad or pad.mode or follower == changed:
            return False
        return bool(self.port.size) or self._mirrored_sink(state, follower) == changed

    def activate(self, state: SubdevState) -> None:
        reshaped = self.reshapes(state)
        self.active = state
        for follow in self.on_format if reshaped else ():
            follow()

    def reshapes(self, state: SubdevState) -> bool:
        pads = (index for index, pad in enumerate(state) if pad)
        return any(self.pad_format(state, index) != self.pad_format(self.active, index) for index in pads)

    @property
    def interval(self) -> Interval | None:
        listed = (pad.mode.interval for pad in self.active if pad and pad.mode and pad.mode.interval)
        return next(listed, self.port.interval)
