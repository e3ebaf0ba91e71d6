"""The ioctls of a sub-device's pads: formats, sizes and frame intervals."""

import errno

from v4l2_mock.abi import subdev as abi
from v4l2_mock.abi import v4l2
from v4l2_mock.abi.layout import clear
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.core.description import Feature
from v4l2_mock.driver.core.formats import (
    ANY_SIZE,
    Colours,
    MbusFormat,
    SubdevState,
    find_format,
    intervals_at,
)
from v4l2_mock.driver.ioctls.row import entry_at
from v4l2_mock.driver.nodes.subdev import Subdev
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.profile.formats import BusFormat
from v4l2_mock.video.intervals import Interval, nearest_by_rate, nearest_interval
from v4l2_mock.video.routes import PadStream
from v4l2_mock.video.sizes import Size, SizeRange

RectRequest = abi.v4l2_subdev_selection | abi.v4l2_subdev_crop
# Each has `pad`, `which`, `stream` and `reserved`.
_PadRequest = (
    abi.v4l2_subdev_format
    | abi.v4l2_subdev_mbus_code_enum
    | abi.v4l2_subdev_frame_size_enum
    | abi.v4l2_subdev_frame_interval
    | abi.v4l2_subdev_frame_interval_enum
    | RectRequest
)


def querycap(node: Subdev, call: Ioctl, cap: abi.v4l2_subdev_capability) -> None:
    cap.version = node.device.profile.driver_version
    cap.capabilities = v4l2.SUBDEV_CAP_RO_SUBDEV if node.spec.read_only else 0
    cap.capabilities |= v4l2.SUBDEV_CAP_STREAMS if Feature.ROUTING in node.features else 0


def g_client_cap(node: Subdev, call: Ioctl, cap: abi.v4l2_subdev_client_capability) -> None:
    cap.capabilities = call.handle.client_caps


def s_client_cap(node: Subdev, call: Ioctl, cap: abi.v4l2_subdev_client_capability) -> None:
    streams = v4l2.SUBDEV_CLIENT_CAP_STREAMS if node.device.has_streams_api else 0
    cap.capabilities &= streams | v4l2.SUBDEV_CLIENT_CAP_INTERVAL_USES_WHICH
    call.handle.client_caps = cap.capabilities


def state_for(node: Subdev, call: Ioctl, which: int) -> SubdevState:
    return node.try_states.get(call.handle, node.defaults) if which == v4l2.SUBDEV_FORMAT_TRY else node.active


def checked(node: Subdev, call: Ioctl, request: _PadRequest) -> tuple[SubdevState, PadStream]:
    """Make the core's checks of a pad operation, and return the state and the stream that it means."""
    if not call.handle.client_caps & v4l2.SUBDEV_CLIENT_CAP_STREAMS:
        request.stream = 0
    clear(request.reserved)
    if request.which not in (v4l2.SUBDEV_FORMAT_TRY, v4l2.SUBDEV_FORMAT_ACTIVE):
        raise Errno(errno.EINVAL)
    state, end = state_for(node, call, request.which), PadStream(request.pad, request.stream)
    if end not in state.streams:
        is_unrouted = node.has_streams and end not in state.routing.opposite
        raise Errno(errno.EINVAL, f"no active route has the stream {end}" if is_unrouted else None)
    return state, end


def commit(node: Subdev, call: Ioctl, which: int, state: SubdevState, end: PadStream | None = None) -> None:
    """Keep the state that a call has made, by setting the stream `end` or the whole table."""
    if which == v4l2.SUBDEV_FORMAT_TRY:
        node.try_states[call.handle] = state
    elif end and (node.is_in_use([node.entity.pads[end.pad]]) or node.would_disturb(state)):
        raise Errno(errno.EBUSY)
    else:
        node.activate(state)


def enum_mbus_code(node: Subdev, call: Ioctl, entry: abi.v4l2_subdev_mbus_code_enum) -> None:
    _, end = checked(node, call, entry)
    entry.code = entry_at(node.formats_at(end), entry.index).code


def _sizes_of(node: Subdev, state: SubdevState, end: PadStream, chosen: BusFormat) -> list[SizeRange]:
    implied = ANY_SIZE if node.is_plain_sink(end) else SizeRange.only(node.pad_format(state, end).size)
    return [each.size for each in chosen.sizes] or [implied]


def enum_frame_size(node: Subdev, call: Ioctl, entry: abi.v4l2_subdev_frame_size_enum) -> None:
    state, end = checked(node, call, entry)
    if not (chosen := find_format(node.formats_at(end), entry.code)):
        raise Errno(errno.EINVAL)
    sizes = entry_at(_sizes_of(node, state, end, chosen), entry.index)
    (entry.min_width, entry.min_height), (entry.max_width, entry.max_height) = sizes.min, sizes.max


def enum_frame_interval(node: Subdev, call: Ioctl, entry: abi.v4l2_subdev_frame_interval_enum) -> None:
    state, end = checked(node, call, entry)
    chosen, size = find_format(node.formats_at(end), entry.code), Size(entry.width, entry.height)
    if not (chosen and any(each.includes(size) for each in _sizes_of(node, state, end, chosen))):
        raise Errno(errno.EINVAL)
    offered = node.spec_at(end).offered or intervals_at(chosen.sizes, size)
    entry.interval = entry_at(offered.listed if offered else (), entry.index)


def _describe(bus: MbusFormat) -> abi.v4l2_mbus_framefmt:
    return abi.v4l2_mbus_framefmt(*bus.size, bus.code, bus.field, *bus.colours)


def g_fmt(node: Subdev, call: Ioctl, request: abi.v4l2_subdev_format) -> None:
    request.format = _describe(node.shown_format(*checked(node, call, request)))


def s_fmt(node: Subdev, call: Ioctl, request: abi.v4l2_subdev_format) -> None:
    state, end = checked(node, call, request)
    asked = request.format
    colours = Colours(asked.colorspace, asked.ycbcr_enc, asked.quantization, asked.xfer_func)
    state = node.with_format(state, end, MbusFormat(asked.code, Size(asked.width, asked.height), asked.field, colours))
    commit(node, call, request.which, state, end)
    g_fmt(node, call, request)  # a signal that dictates the format may have switched it back


def settle_which(call: Ioctl, request: abi.v4l2_subdev_frame_interval) -> None:
    """Take `which` for ACTIVE, unless the handle has said that it knows of that field, which was once reserved."""
    if not call.handle.client_caps & v4l2.SUBDEV_CLIENT_CAP_INTERVAL_USES_WHICH:
        request.which = v4l2.SUBDEV_FORMAT_ACTIVE


def g_frame_interval(node: Subdev, call: Ioctl, request: abi.v4l2_subdev_frame_interval) -> None:
    state, end = checked(node, call, request)
    if not (interval := state.streams[end].interval):
        raise Errno(errno.EINVAL)
    request.interval = interval


def s_frame_interval(node: Subdev, call: Ioctl, request: abi.v4l2_subdev_frame_interval) -> None:
    state, end = checked(node, call, request)
    spec, pad = node.spec_at(end), state.streams[end]
    if not (offered := spec.offered or (pad.mode and pad.mode.offered)):
        raise Errno(errno.EINVAL)
    nearest = nearest_by_rate if spec.rounds_by_rate else nearest_interval
    interval = nearest(offered, Interval(request.interval.numerator, request.interval.denominator))
    commit(node, call, request.which, state.with_streams({end: pad.with_interval(interval)}), end)
    request.interval = interval
