"""The ioctls of a sub-device's pads: formats, sizes and frame intervals."""

import errno
from dataclasses import replace

from v4l2_mock.abi import subdev as abi
from v4l2_mock.abi import v4l2
from v4l2_mock.abi.layout import clear
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.core.formats import (
    ANY_SIZE,
    Colours,
    MbusFormat,
    Mode,
    PadState,
    SubdevState,
    find_format,
    intervals_at,
)
from v4l2_mock.driver.ioctls.row import entry_at
from v4l2_mock.driver.nodes.subdev import Subdev, with_pad
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.video.intervals import Interval, nearest_by_rate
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


def g_client_cap(node: Subdev, call: Ioctl, cap: abi.v4l2_subdev_client_capability) -> None:
    cap.capabilities = call.handle.client_caps


def s_client_cap(node: Subdev, call: Ioctl, cap: abi.v4l2_subdev_client_capability) -> None:
    cap.capabilities &= v4l2.SUBDEV_CLIENT_CAP_INTERVAL_USES_WHICH  # Linux 6.12 ships with streams turned off
    call.handle.client_caps = cap.capabilities


def checked(node: Subdev, call: Ioctl, request: _PadRequest) -> tuple[SubdevState, PadState]:
    """Make the core's checks of a pad operation, and return the state and the pad that it means."""
    request.stream = 0
    clear(request.reserved)
    if request.which not in (v4l2.SUBDEV_FORMAT_TRY, v4l2.SUBDEV_FORMAT_ACTIVE):
        raise Errno(errno.EINVAL)
    is_active = request.which == v4l2.SUBDEV_FORMAT_ACTIVE
    state = node.active if is_active else node.try_states.get(call.handle, node.defaults)
    if request.pad >= len(state) or not (pad := state[request.pad]):
        raise Errno(errno.EINVAL)
    return state, pad


def commit(node: Subdev, call: Ioctl, request: _PadRequest, state: SubdevState) -> None:
    if request.which == v4l2.SUBDEV_FORMAT_TRY:
        node.try_states[call.handle] = state
    elif node.entity.pads[request.pad].users or node.would_disturb(state):
        raise Errno(errno.EBUSY)
    else:
        node.activate(state)


def enum_mbus_code(node: Subdev, call: Ioctl, entry: abi.v4l2_subdev_mbus_code_enum) -> None:
    checked(node, call, entry)
    entry.code = entry_at(node.formats[entry.pad], entry.index).code


def enum_frame_size(node: Subdev, call: Ioctl, entry: abi.v4l2_subdev_frame_size_enum) -> None:
    state, _ = checked(node, call, entry)
    if not (chosen := find_format(node.formats[entry.pad], entry.code)):
        raise Errno(errno.EINVAL)
    implied = ANY_SIZE if node.is_plain_sink(entry.pad) else SizeRange.only(node.pad_format(state, entry.pad).size)
    sizes = entry_at([each.size for each in chosen.sizes] or [implied], entry.index)
    (entry.min_width, entry.min_height), (entry.max_width, entry.max_height) = sizes.min, sizes.max


def enum_frame_interval(node: Subdev, call: Ioctl, entry: abi.v4l2_subdev_frame_interval_enum) -> None:
    checked(node, call, entry)
    chosen = find_format(node.formats[entry.pad], entry.code)
    offered = intervals_at(chosen.sizes, Size(entry.width, entry.height)) if chosen else None
    entry.interval = entry_at(offered.listed if offered else (), entry.index)


def _describe(bus: MbusFormat) -> abi.v4l2_mbus_framefmt:
    return abi.v4l2_mbus_framefmt(*bus.size, bus.code, bus.field, *bus.colours)


def g_fmt(node: Subdev, call: Ioctl, request: abi.v4l2_subdev_format) -> None:
    request.format = _describe(node.shown_format(checked(node, call, request)[0], request.pad))


def s_fmt(node: Subdev, call: Ioctl, request: abi.v4l2_subdev_format) -> None:
    state, _ = checked(node, call, request)
    asked = request.format
    colours = Colours(asked.colorspace, asked.ycbcr_enc, asked.quantization, asked.xfer_func)
    state = node.with_format(
        state, request.pad, MbusFormat(asked.code, Size(asked.width, asked.height), asked.field, colours)
    )
    commit(node, call, request, state)
    g_fmt(node, call, request)  # a signal that dictates the format may have switched it back


def settle_which(call: Ioctl, request: abi.v4l2_subdev_frame_interval) -> None:
    """Take `which` for ACTIVE, unless the handle has said that it knows of that field, which was once reserved."""
    if not call.handle.client_caps & v4l2.SUBDEV_CLIENT_CAP_INTERVAL_USES_WHICH:
        request.which = v4l2.SUBDEV_FORMAT_ACTIVE


def _timed(pad: PadState) -> Mode:
    if not (pad.mode and pad.mode.interval):
        raise Errno(errno.EINVAL)
    return pad.mode


def g_frame_interval(node: Subdev, call: Ioctl, request: abi.v4l2_subdev_frame_interval) -> None:
    request.interval = _timed(checked(node, call, request)[1]).interval


def s_frame_interval(node: Subdev, call: Ioctl, request: abi.v4l2_subdev_frame_interval) -> None:
    state, pad = checked(node, call, request)
    mode, asked = _timed(pad), Interval(request.interval.numerator, request.interval.denominator)
    if node.spec.pads[request.pad].rounds_by_rate and mode.offered:
        asked = nearest_by_rate(mode.offered, asked)
    mode = mode.at(asked)
    commit(node, call, request, with_pad(state, request.pad, replace(pad, mode=mode)))
    request.interval = mode.interval
