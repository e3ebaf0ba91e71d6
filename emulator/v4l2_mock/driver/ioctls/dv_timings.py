"""The DV timings ioctls, for video nodes and sub-devices alike."""

import errno

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_dv_timings, v4l2_dv_timings_cap, v4l2_enum_dv_timings
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.core.signal_port import SignalPort
from v4l2_mock.driver.ioctls.row import entry_at
from v4l2_mock.driver.nodes.subdev import Subdev
from v4l2_mock.driver.nodes.video import VideoNode
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.notation.signals import NO_LOCK_BY_ERRNO
from v4l2_mock.video.timings import Timings
from v4l2_mock.video.timings_cap import TimingsLimits, same_timings

_QUERY_ERRORS = {str(lock): getattr(errno, name) for name, lock in NO_LOCK_BY_ERRNO.items()}


def _with_timings(node: VideoNode | Subdev, pad: int | None = None) -> tuple[SignalPort, TimingsLimits]:
    port = node.port if pad is None else node.port_at(pad)
    if not port.limits:
        raise Errno(node.no_timings)
    return port, port.limits


def g_dv_timings(node: VideoNode | Subdev, call: Ioctl, _: v4l2_dv_timings) -> bytes:
    return _with_timings(node)[0].packed_timings


def s_dv_timings(node: VideoNode | Subdev, call: Ioctl, struct: v4l2_dv_timings) -> bytes:
    port, limits = _with_timings(node)
    assert port.timings and port.spec.dv_timings
    request = Timings.from_struct(struct)
    if struct.type != v4l2.DV_BT_656_1120 or limits.objection(request):
        raise Errno(getattr(errno, port.spec.dv_timings.unsuitable_errno))
    # A formula's rounding would move its own result, so the current timings are taken as they are.
    present = None if port.has_forgotten else port.timings
    settled = present if present and same_timings(request, present) else port.settle(request)
    if not settled:
        raise Errno(errno.EINVAL)
    if not (present and same_timings(settled, present)):
        can_change_at_any_time = limits.as_given and isinstance(node, Subdev)
        if port.busy() and not can_change_at_any_time:
            raise Errno(errno.EBUSY)
        port.set_timings(settled)
    return port.packed_timings


def query_dv_timings(node: VideoNode | Subdev, call: Ioctl, _: v4l2_dv_timings) -> v4l2_dv_timings:
    port, limits = _with_timings(node)
    signal = port.query()
    if not signal.timings:
        raise Errno(_QUERY_ERRORS.get(signal.lock or "", errno.ENOLINK))
    if port.objection_to(signal.timings):
        raise Errno(errno.ERANGE)
    return (signal.timings if signal.as_set else limits.detect(signal.timings)).to_struct()


def enum_dv_timings(node: VideoNode | Subdev, call: Ioctl, entry: v4l2_enum_dv_timings) -> None:
    presets = _with_timings(node, entry.pad)[1].presets
    entry.timings = entry_at(presets, entry.index).to_struct()


def dv_timings_cap(node: VideoNode | Subdev, call: Ioctl, cap: v4l2_dv_timings_cap) -> None:
    limits = _with_timings(node, cap.pad)[1]
    cap.type = v4l2.DV_BT_656_1120
    cap.pad = cap.pad if isinstance(node, Subdev) else 0
    cap.bt = (*limits.width, *limits.height, *limits.pixelclock, limits.standards, limits.capabilities)
