"""Subscribing to events, and dequeuing them."""

import errno
from typing import TYPE_CHECKING

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_event, v4l2_event_subscription
from v4l2_mock.driver.contract import Errno, Wait
from v4l2_mock.driver.state.device import MOST_SUBSCRIPTIONS, Node

if TYPE_CHECKING:
    from v4l2_mock.driver.calls import Ioctl


def subscribe_event(node: Node, call: "Ioctl", wanted: v4l2_event_subscription) -> None:
    handle, key = call.handle, (wanted.type, wanted.id)
    if wanted.type >= 32 or not node.event_types >> wanted.type & 1:
        raise Errno(errno.EINVAL)
    if key in handle.subscriptions:
        return
    control = node.controls.get(wanted.id & v4l2.CTRL_ID_MASK) if wanted.type == v4l2.EVENT_CTRL else None
    if wanted.type == v4l2.EVENT_CTRL and not control:
        raise Errno(errno.EINVAL)
    if len(handle.subscriptions) >= MOST_SUBSCRIPTIONS:
        raise Errno(errno.ENOMEM)
    handle.subscriptions[key] = wanted.flags
    if control and control.type != v4l2.CTRL_TYPE_CTRL_CLASS and wanted.flags & v4l2.EVENT_SUB_FL_SEND_INITIAL:
        readable = not control.flags & v4l2.CTRL_FLAG_WRITE_ONLY
        handle.post(control.event(v4l2.EVENT_CTRL_CH_FLAGS | (v4l2.EVENT_CTRL_CH_VALUE if readable else 0)))


def unsubscribe_event(node: Node, call: "Ioctl", unwanted: v4l2_event_subscription) -> None:
    handle = call.handle
    for key in list(handle.subscriptions) if unwanted.type == v4l2.EVENT_ALL else [(unwanted.type, unwanted.id)]:
        handle.subscriptions.pop(key, None)
        handle.events.pop(key, None)
    node.wake()


def dqevent(node: Node, call: "Ioctl", _: v4l2_event) -> v4l2_event:
    events = call.handle.events
    if not events:
        raise Errno(errno.ENOENT) if call.caller.nonblocking() else Wait
    event = events.pop(next(iter(events)))
    event.pending = len(events)
    node.wake()
    return event
