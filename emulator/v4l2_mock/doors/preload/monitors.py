"""Programs' uevent sockets, each of which is a connection to the door: see client/uevent.h.

A monitor hears of this server's devices, of those of servers that share its root, and of the machine's own.
"""

import contextlib
import errno
import fcntl
import socket
import struct
import termios
from collections.abc import Callable, Iterable
from pathlib import Path

from v4l2_mock.doors.overlay.uevents import KERNEL_GROUP, UDEV_GROUP, group_of
from v4l2_mock.doors.preload import wire
from v4l2_mock.server.event_loop import EventLoop
from v4l2_mock.server.system import unix_sockets

_NETLINK_KOBJECT_UEVENT = 15
_MOST_MONITORS = 1024
_HIDDEN = (b"\0SUBSYSTEM=video4linux\0", b"\0SUBSYSTEM=media\0")  # as the machine's own nodes are
_OVERFLOW = b"\0"  # the library makes ENOBUFS of it
_ROOM = 1 << 20  # bytes, as far as the machine allows


class Monitors:
    def __init__(self, loop: EventLoop, discard: Callable[[int], object], shared_door: Path | None) -> None:
        """`shared_door` is this server's, where others may have theirs beside it."""
        self.loop, self.discard, self._shared_door = loop, discard, shared_door
        self.listening: set[Monitor] = set()

    def add(self, end: socket.socket, descriptors: list[int]) -> int:
        """Take over a connection, and any netlink socket that came with it. Return 0, or a negative errno."""
        if len(self.listening) >= _MOST_MONITORS:
            return -errno.ENFILE
        self.listening.add(Monitor(self, end, _take_netlink(descriptors)))
        return 0

    def deliver(self, messages: list[bytes]) -> None:
        """Send uevents to our monitors. Their requests are read first, since a program's bind() does not wait."""
        for monitor in list(self.listening):
            monitor.read_requests()
        for message in messages:
            for monitor in self.listening:
                monitor.offer(message)

    def announce(self, lazy_messages: Iterable[bytes]) -> None:
        if not self.listening and not self._shared_door:
            return
        messages = list(lazy_messages)
        self.deliver(messages)
        if own := self._shared_door:
            for door in own.parent.glob("door-*"):
                if door != own:
                    _relay(door, messages)


def _relay(door: Path, messages: Iterable[bytes]) -> None:
    """Send uevents to another server's door. This never waits, since that server may be doing the same."""
    kind = socket.SOCK_SEQPACKET | socket.SOCK_NONBLOCK
    with contextlib.suppress(OSError), contextlib.closing(unix_sockets.connect(door, kind)) as end:
        for message in messages:
            wire.send(end, wire.HEADER.pack(wire.UEVENT, 0, 0, 0, 0, 0, 0) + message)


def _take_netlink(descriptors: list[int]) -> socket.socket | None:
    """Take a uevent socket out of the list. Any other that a program sends must not be bound with our privilege."""
    if not descriptors:
        return None
    try:
        netlink = socket.socket(fileno=descriptors[0])
    except OSError:
        return None
    if (netlink.family, netlink.proto) != (socket.AF_NETLINK, _NETLINK_KOBJECT_UEVENT):
        netlink.detach()
        return None
    del descriptors[0]
    return netlink


class Monitor:
    def __init__(self, monitors: Monitors, end: socket.socket, netlink: socket.socket | None) -> None:
        self._monitors, self._end, self._netlink = monitors, end, netlink
        self._groups = 0
        self._overflowed = False
        end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _ROOM)
        self._room = end.getsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF) * 7 // 8  # the rest is for _OVERFLOW
        monitors.loop.forget(end.fileno())
        monitors.loop.watch(end.fileno(), self.read_requests)
        if netlink:
            monitors.loop.watch(netlink.fileno(), self._forward)

    def read_requests(self) -> None:
        """Read the library's requests, of which it never has many waiting."""
        for _ in range(16):
            try:
                message, descriptors = wire.receive(self._end)
            except BlockingIOError:
                return
            for descriptor in descriptors:
                self._monitors.discard(descriptor)
            if not message and unix_sockets.has_hung_up(self._end.fileno()):
                return self._close()
            if len(message) == wire.HEADER.size and (fields := wire.HEADER.unpack(message))[0] == wire.GROUPS:
                self._join(fields[2] & (KERNEL_GROUP | UDEV_GROUP))

    def _join(self, groups: int) -> None:
        self._groups = groups
        if self._netlink:
            with contextlib.suppress(OSError):
                self._netlink.bind((self._netlink.getsockname()[0], groups))

    def _forward(self) -> None:
        assert self._netlink
        try:
            message = self._netlink.recv(wire.LARGEST_MESSAGE, socket.MSG_DONTWAIT)
        except BlockingIOError:
            return
        except OSError:
            return self._overflow()
        if message and not any(subsystem in message for subsystem in _HIDDEN):
            self.offer(message)

    def offer(self, message: bytes) -> None:
        """Send a uevent. As on netlink, a reader that falls behind gets ENOBUFS once, then none until it catches up."""
        if not self._groups & group_of(message):
            return
        (unread,) = struct.unpack("=i", fcntl.ioctl(self._end, termios.TIOCOUTQ, bytes(4)))
        self._overflowed &= unread > 0
        if unread > self._room:
            self._overflow()
        elif not self._overflowed:
            self._send(message)

    def _overflow(self) -> None:
        if not self._overflowed:
            self._overflowed = True
            self._send(_OVERFLOW)

    def _send(self, message: bytes) -> None:
        with contextlib.suppress(OSError):  # its hang-up follows
            wire.send(self._end, message)

    def _close(self) -> None:
        self._monitors.listening.remove(self)
        for each in filter(None, (self._end, self._netlink)):
            self._monitors.loop.forget(each.fileno())
            self._monitors.discard(each.detach())
