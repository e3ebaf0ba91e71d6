"""The ioctls for analogue standards."""

import errno

from v4l2_mock.abi.structs import v4l2_standard, v4l2_std_id
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.ioctls.row import entry_at
from v4l2_mock.driver.nodes.subdev import Subdev
from v4l2_mock.driver.nodes.video import VideoNode
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.video import standards


def _supported(node: VideoNode | Subdev) -> int:
    if not (analogue := node.port.spec.analogue):
        raise Errno(errno.ENODATA)
    return analogue.supported


def enumstd(node: VideoNode | Subdev, call: Ioctl, entry: v4l2_standard) -> None:
    if isinstance(node, Subdev) and not node.port.standard:
        raise Errno(errno.EINVAL)  # the core's answer, where other ioctls would get ENOTTY
    listed = standards.enumerate_standards(_supported(node))
    name, entry.id = entry_at(listed, entry.index)
    raster = standards.raster(entry.id)
    entry.name, entry.frameperiod, entry.framelines = name.encode(), raster.interval, raster.lines


def g_std(node: VideoNode | Subdev, call: Ioctl, standard: v4l2_std_id) -> None:
    _supported(node)
    standard.value = node.port.standard


def s_std(node: VideoNode | Subdev, call: Ioctl, standard: v4l2_std_id) -> None:
    if not (wanted := standard.value & _supported(node)):
        raise Errno(errno.EINVAL)
    if wanted != node.port.standard:
        if node.port.busy():
            raise Errno(errno.EBUSY)
        node.port.set_standard(wanted)


def querystd(node: VideoNode | Subdev, call: Ioctl, standard: v4l2_std_id) -> None:
    standard.value = _supported(node) & (node.port.query().standard or 0)
