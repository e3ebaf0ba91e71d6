"""QUERYCAP, priorities, and the choice of input or output."""

import errno
from typing import TYPE_CHECKING

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.layout import fit
from v4l2_mock.abi.structs import plain_int, v4l2_capability, v4l2_input, v4l2_output
from v4l2_mock.driver.contract import Errno
from v4l2_mock.driver.state.connector import Feed
from v4l2_mock.driver.state.video_node import QueueNode, VideoNode
from v4l2_mock.profile.ports import Input

if TYPE_CHECKING:
    from v4l2_mock.driver.calls import Ioctl


def querycap(node: QueueNode, call: "Ioctl", cap: v4l2_capability) -> None:
    device, spec = node.device, node.spec
    cap.driver = fit(spec.driver or device.profile.driver, 16)
    cap.card = fit(spec.card or device.profile.card)
    cap.bus_info = fit(spec.bus_info or device.bus_info)
    cap.version = device.profile.driver_version
    cap.device_caps = node.device_caps
    cap.capabilities = device.capabilities | v4l2.CAP_DEVICE_CAPS


def g_priority(node: QueueNode, call: "Ioctl", priority: plain_int) -> None:
    priority.value = node.device.highest_priority


def s_priority(node: QueueNode, call: "Ioctl", priority: plain_int) -> None:
    if not v4l2.PRIORITY_BACKGROUND <= priority.value <= v4l2.PRIORITY_RECORD:
        raise Errno(errno.EINVAL)
    node.device.priorities[call.handle.priority] -= 1
    call.handle.priority = priority.value
    node.device.priorities[priority.value] += 1


def _describe(node: VideoNode, entry: v4l2_input | v4l2_output) -> Feed:
    if entry.index >= len(node.feeds):
        raise Errno(errno.EINVAL)
    feed: Feed = node.feeds[entry.index]
    analogue = feed.cable.spec.analogue
    entry.name = fit(feed.spec.name)
    entry.std = analogue.supported if analogue else 0
    # Outputs use the same numbers.
    entry.type = v4l2.INPUT_TYPE_CAMERA
    entry.capabilities = (v4l2.IN_CAP_DV_TIMINGS if feed.cable.limits else 0) | (v4l2.IN_CAP_STD if analogue else 0)
    return feed


def enuminput(node: VideoNode, call: "Ioctl", entry: v4l2_input) -> None:
    feed = _describe(node, entry)
    assert isinstance(feed.spec, Input)
    entry.status = feed.cable.status | feed.spec.status


def enumoutput(node: VideoNode, call: "Ioctl", entry: v4l2_output) -> None:
    _describe(node, entry)


def g_connector(node: VideoNode, call: "Ioctl", index: plain_int) -> None:
    index.value = node.selected


def s_connector(node: VideoNode, call: "Ioctl", index: plain_int) -> None:
    if index.value >= len(node.feeds):
        raise Errno(errno.EINVAL)
    if index.value != node.selected:
        if node.queue.busy:
            raise Errno(errno.EBUSY)
        node.select(index.value)
        node.device.graph.follow_input(node)
