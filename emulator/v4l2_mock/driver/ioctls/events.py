"""Subscribing to events, and dequeuing them."""

import errno

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_event, v4l2_event_subscription
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.core.device import Handle, Node
from v4l2_mock.driver.core.events import MOST_SUBSCRIPTIONS
from v4l2_mock.driver.ioctls.controls import find_control
from v4l2_mock.driver.outcomes import Errno


def add_subscription(handle: Handle, wanted: v4l2_event_subscription) -> bool:
    """Subscribe a handle, and return whether the subscription is new."""
    subscriptions, key = handle.events.subscriptions, (wanted.type, wanted.id)
    if key in subscriptions:
        return False
    if len(subscriptions) >= MOST_SUBSCRIPTIONS:
        raise Errno(errno.ENOMEM)
    subscriptions[key] = wanted.flags
    return True


def subscribe_event(node: Node, call: Ioctl, wanted: v4l2_event_subscription) -> None:
    if wanted.type >= 32 or not node.event_types >> wanted.type & 1:
        raise Errno(errno.EINVAL)
    control = find_control(call.handle, wanted.id) if wanted.type == v4l2.EVENT_CTRL else None
    wants_initial = add_subscription(call.handle, wanted) and wanted.flags & v4l2.EVENT_SUB_FL_SEND_INITIAL
    if wants_initial and control and control.type != v4l2.CTRL_TYPE_CTRL_CLASS:
        call.handle.events.post(control.initial_event())


def unsubscribe_event(node: Node, call: Ioctl, unwanted: v4l2_event_subscription) -> None:
    events = call.handle.events
    for key in list(events.subscriptions) if unwanted.type == v4l2.EVENT_ALL else [(unwanted.type, unwanted.id)]:
        events.unsubscribe(key)
    node.wake()


def dqevent(node: Node, call: Ioctl, _: v4l2_event) -> v4l2_event:
    pending = call.handle.events.pending
    if not pending:
        call.sleep(errno.ENOENT)
    event = pending.pop(0)
    event.pending = len(pending)
    node.wake()
    return event
