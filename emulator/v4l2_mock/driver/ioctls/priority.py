"""G_PRIORITY and S_PRIORITY. The table says which other ioctls a priority guards."""

import errno

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import plain_int
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.driver.state.device import V4l2Node


def g_priority(node: V4l2Node, call: Ioctl, priority: plain_int) -> None:
    priority.value = node.device.highest_priority


def s_priority(node: V4l2Node, call: Ioctl, priority: plain_int) -> None:
    if not v4l2.PRIORITY_BACKGROUND <= priority.value <= v4l2.PRIORITY_RECORD:
        raise Errno(errno.EINVAL)
    node.device.priorities[call.handle.priority] -= 1
    call.handle.priority = priority.value
    node.device.priorities[priority.value] += 1
