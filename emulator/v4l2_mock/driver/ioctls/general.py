"""The ioctls of a node as a whole: QUERYCAP, LOG_STATUS and priorities. The table says which a priority guards."""

import errno

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.layout import fit
from v4l2_mock.abi.structs import plain_int, v4l2_capability
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.core.device import Node
from v4l2_mock.driver.ioctls.row import NoArgument
from v4l2_mock.driver.outcomes import Errno


def querycap(node: Node, call: Ioctl, cap: v4l2_capability) -> None:
    profile = node.device.profile
    cap.driver, cap.card, cap.bus_info = fit(node.spec.driver or profile.driver, 16), fit(node.card), fit(node.bus_info)
    cap.version = profile.driver_version
    cap.device_caps = node.device_caps
    cap.capabilities = node.device_caps | node.device.capabilities | v4l2.CAP_DEVICE_CAPS


def log_status(node: Node, call: Ioctl, _: NoArgument) -> None:
    """Succeed, and write nothing: the text would go to the kernel's log, which is not ours."""


def g_priority(node: Node, call: Ioctl, priority: plain_int) -> None:
    priority.value = node.device.highest_priority


def s_priority(node: Node, call: Ioctl, priority: plain_int) -> None:
    if not v4l2.PRIORITY_BACKGROUND <= priority.value <= v4l2.PRIORITY_RECORD:
        raise Errno(errno.EINVAL)
    node.device.priorities[call.handle.priority] -= 1
    call.handle.priority = priority.value
    node.device.priorities[priority.value] += 1
