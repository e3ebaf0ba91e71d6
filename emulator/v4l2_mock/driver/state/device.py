"""What all nodes share: handles, and the events that wait on them."""

import errno
import select
from typing import TYPE_CHECKING, Any

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_event
from v4l2_mock.driver.contract import Caller, Errno

if TYPE_CHECKING:
    from v4l2_mock.driver.state.controls import Control
    from v4l2_mock.driver.state.probe import Device
    from v4l2_mock.driver.state.signal_port import Cable

MOST_HANDLES = 1024  # for each node
MOST_SUBSCRIPTIONS = 4096  # for each handle


class Handle:
    """One open file."""

    def __init__(self, node: "Node") -> None:
        self.node: Any = node
        self.priority = v4l2.PRIORITY_DEFAULT
        self.client_caps = 0
        self.try_state: Any = None
        self.subscriptions: dict[tuple[int, int], int] = {}  # the flags, by type and ID
        self.events: dict[tuple[int, int], v4l2_event] = {}  # oldest first
        self._sequence = -1

    def post(self, event: v4l2_event) -> None:
        """Queue an event, if it is subscribed to. A subscription holds one, with the changes of any it replaced."""
        key = (event.type, event.id)
        if key not in self.subscriptions:
            return
        event = v4l2_event.from_buffer_copy(event)
        if replaced := self.events.pop(key, None):
            event.u.src_change.changes |= replaced.u.src_change.changes  # a control's are at the same offset
        self._sequence += 1
        event.sequence = self._sequence
        event.timestamp = divmod(self.node.device.host.now, 10**9)
        self.events[key] = event
        self.node.wake()


class Node:
    kind = ""  # the start of its name in /dev

    def __init__(self, device: "Device", key: str, title: str) -> None:
        self.device = device
        self.key = key
        self.title = title
        self.name = ""  # in /dev, once the server has numbered it
        self.devnum = (0, 0)
        self.handles: set[Handle] = set()
        self.features: set[str] = set()  # which rows of the ioctl table it has
        self.lacks: frozenset[str] = frozenset()
        self.read_only = False
        self.controls: dict[int, Control] = {}  # in the order of their IDs
        self.control_ids: list[int] = []
        self.event_types = 0  # a bit for each type
        self.cables: list[Cable] = []  # by input, output or pad

    def open(self) -> Handle:
        if len(self.handles) >= MOST_HANDLES:
            raise Errno(errno.ENOMEM)
        handle = Handle(self)
        self.handles.add(handle)
        self.device.priorities[handle.priority] += self.kind != "media"
        return handle

    def release(self, handle: Handle) -> None:
        self.handles.remove(handle)
        self.device.priorities[handle.priority] -= self.kind != "media"

    def wake(self) -> None:
        self.device.host.wake(self)

    def post(self, event: v4l2_event) -> None:
        for handle in self.handles:
            handle.post(event)

    def poll(self, handle: Handle, wanted: int, *, looking: bool = False) -> int:
        """What holds now. A program's own poll can start a stream; `looking` on its behalf changes nothing."""
        if self.device.unplugged:
            return select.POLLERR | select.POLLHUP | select.POLLPRI
        return self._poll(handle, wanted, looking) | (select.POLLPRI if handle.events else 0)

    def _poll(self, handle: Handle, wanted: int, looking: bool) -> int:
        return 0

    def transfer(self, call: Any) -> int:
        """read() or write()."""
        raise Errno(errno.EINVAL)

    def map(self, caller: Caller, protection: int, flags: int, length: int, offset: int) -> None:
        raise Errno(errno.ENODEV)
