"""A sub-device: its pads, and how their formats depend on each other."""

import errno
import select
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from v4l2_mock.abi import v4l2
from v4l2_mock.arithmetic.buscodes import bus_family
from v4l2_mock.arithmetic.intervals import Interval
from v4l2_mock.arithmetic.sizes import Rect, Size, SizeRange
from v4l2_mock.driver.contract import Errno
from v4l2_mock.driver.state.device import Handle, Node
from v4l2_mock.driver.state.modes import Colours, Mode, find_format, first_mode, nearest_mode, scanned
from v4l2_mock.driver.state.signal_port import Cable
from v4l2_mock.profile import model
from v4l2_mock.profile.ports import BusFormat, Port

if TYPE_CHECKING:
    from v4l2_mock.driver.state.probe import Device

ANY_SIZE = SizeRange(Size(1, 1), Size(16384, 16384), Size(1, 1), Size(640, 480))


class BusFrame(NamedTuple):
    """v4l2_mbus_framefmt."""

    code: int
    size: Size
    field: int
    colours: Colours


@dataclass(frozen=True)
class PadState:
    format: BusFormat
    mode: Mode | None  # where the format lists sizes
    told: BusFrame | None = None  # what a plain sink pad was last told to expect
    crop: Rect | None = None


State = list[PadState | None]  # None for a pad without formats


class Subdev(Node):
    kind = "v4l-subdev"
    no_timings = errno.EINVAL

    def __init__(self, device: "Device", key: str, spec: model.Node) -> None:
        super().__init__(device, key, spec.name or key)
        self.spec = spec
        self.read_only = spec.read_only
        self.cables = [Cable(pad, transmitter=pad.transmitter and pad.has_raster) for pad in spec.pads]
        # G, S and QUERY_DV_TIMINGS name no pad. They mean the first that has timings.
        with_raster = [cable for cable in self.cables if cable.spec.has_raster]
        self.cable = (
            with_raster[0] if with_raster else self.cables[0] if self.cables else Cable(Port(), transmitter=False)
        )
        self.streams = 0  # how many running pipelines it is in
        self.followers: list[Callable[[], None]] = []
        self.defaults: State = [self._first_state(index) for index in range(len(spec.pads))]
        self.active: State = list(self.defaults)
        for index, cable in enumerate(self.cables):
            cable.watchers.append((self, index))
            cable.followers.append(self._follow_raster)
            cable.busy = self.busy

    def _first_state(self, index: int) -> PadState | None:
        pad = self.spec.pads[index]
        if not pad.formats:
            return None
        chosen = find_format(pad.formats, pad.default.code if pad.default else None) or pad.formats[0]
        return PadState(chosen, first_mode(chosen.sizes, pad.default) if chosen.sizes else None)

    def _follow_raster(self) -> None:
        self.active = [pad and replace(pad, crop=None) for pad in self.active]

    def cable_at(self, pad: int) -> Cable:
        if pad >= len(self.cables):
            raise Errno(errno.EINVAL)
        return self.cables[pad]

    def busy(self) -> bool:
        """It streams, or a video node that it feeds has buffers of its present size."""
        fed = (node for node in self.device.videos if node.feed.source is self)
        return bool(self.streams) or any(node.queue.busy for node in fed)

    def _poll(self, handle: Handle, wanted: int, looking: bool) -> int:
        return 0 if self.event_types else select.POLLERR

    def is_plain_sink(self, index: int) -> bool:
        return self.spec.pads[index].direction == "sink" and not self.cable.size

    def _mirrored_sink(self, state: State, index: int) -> int | None:
        """The sink whose frames a source pad without sizes passes on."""
        pad = state[index]
        if not pad or pad.mode or self.cable.size or self.spec.pads[index].direction == "sink":
            return None
        return next(at for at, spec in enumerate(self.spec.pads) if spec.direction == "sink" and spec.formats)

    def whole_frame(self, state: State, index: int) -> BusFrame:
        """A pad's format before any cropping."""
        pad = state[index]
        assert pad
        if pad.told:
            return pad.told
        if (sink := self._mirrored_sink(state, index)) is not None:
            return self._cropped(state, sink)._replace(code=pad.format.code)
        raw = bus_family(pad.format.code) == "bayer"
        colours = Colours.of(pad.format, v4l2.COLORSPACE_RAW if raw else self.cable.colorspace)
        if not pad.mode and self.cable.size:
            order = self.cable.field_order
            field = order if order == v4l2.FIELD_NONE else pad.format.field or v4l2.FIELD_INTERLACED
            return BusFrame(pad.format.code, scanned(self.cable.size, field), field, colours)
        start = self.spec.pads[index].default
        size = pad.mode.size if pad.mode else (start and start.size) or ANY_SIZE.default
        return BusFrame(
            pad.format.code, size, v4l2.FIELD_NONE if pad.format.field is None else pad.format.field, colours
        )

    def _cropped(self, state: State, index: int) -> BusFrame:
        frame, pad = self.whole_frame(state, index), state[index]
        return frame._replace(size=pad.crop.size) if pad and pad.crop else frame

    def frame(self, state: State, index: int) -> BusFrame:
        """A sink pad crops what it has received, and a source pad what it will send."""
        sink = self.spec.pads[index].direction == "sink"
        return self.whole_frame(state, index) if sink else self._cropped(state, index)

    def with_format(self, state: State, index: int, request: BusFrame) -> State:
        """The state after S_FMT."""
        spec, before = self.spec.pads[index], state[index]
        assert before
        if request == self.frame(state, index):
            return state
        chosen = find_format(spec.formats, request.code) or spec.formats[0]
        mode = nearest_mode(chosen.sizes, request.size, before.mode and before.mode.interval) if chosen.sizes else None
        told = None
        if self.is_plain_sink(index):
            field = request.field if request.field <= v4l2.FIELD_INTERLACED_BT else v4l2.FIELD_NONE
            told = BusFrame(chosen.code, mode.size if mode else ANY_SIZE.nearest(request.size), field, request.colours)
        after = list(state)
        after[index] = PadState(chosen, mode, told)
        for at, other in enumerate(state):
            follows = self._mirrored_sink(state, at) == index or (self.cable.size and at != index)
            if other and follows and not other.mode:
                same = find_format(self.spec.pads[at].formats, chosen.code)
                after[at] = PadState(same if same and not same.sizes else other.format, None)
        return after

    def activate(self, state: State) -> None:
        reshaped = self.reshapes(state)
        self.active = state
        for follow in self.followers if reshaped else ():
            follow()

    def reshapes(self, state: State) -> bool:
        pads = (index for index, pad in enumerate(state) if pad)
        return any(self.frame(state, index) != self.frame(self.active, index) for index in pads)

    @property
    def interval(self) -> Interval | None:
        listed = (pad.mode.interval for pad in self.active if pad and pad.mode and pad.mode.interval)
        return next(listed, self.cable.interval)
