"""The sockets that belong to one open file: its channels and its poll sockets.

None of them holds the file, and all end with it. So an epoll set can go on asking about a file through its poll socket,
for as long as a duplicate or a mapping keeps the file open.
"""

import contextlib
import select
import socket
from collections.abc import Callable
from functools import partial

from v4l2_mock.doors.preload import wire
from v4l2_mock.doors.preload.channel import Channel, ChannelEnds
from v4l2_mock.doors.preload.services import DoorServices
from v4l2_mock.server.open_file import OpenFile

_POLLABLE = select.POLLIN | select.POLLRDNORM | select.POLLOUT | select.POLLWRNORM | select.POLLPRI

MOST_CHANNELS = 1024  # for each handle: as many as it has calls in progress


class PollSocket:
    """What the library sleeps on in poll, select and epoll: a socket that is readable while a handle's events hold.

    As in the kernel, only an edge wakes a sleeper. Each edge is a new byte, which edge-triggered epoll reports again.
    The server keeps both ends, so that it can empty the socket.
    """

    def __init__(self, file: OpenFile, wanted: int) -> None:
        self._file, self._wanted = file, wanted
        self.server_end, self.library_end = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._unread = 0
        self._edges = file.handle.edges
        file.add_poller(self)

    def refresh(self) -> None:
        before, self._edges = self._edges, self._file.handle.edges
        if self._edges != before or self._unread:
            self._update(is_edge=self._edges != before)

    def catch_up(self) -> None:
        """Bring the socket up to date for a new sleeper, for whom every event that holds is an edge."""
        self._update(is_edge=not self._unread)

    def _update(self, *, is_edge: bool) -> None:
        holds = self._file.passive_poll(self._wanted) & (self._wanted | select.POLLERR | select.POLLHUP)
        with contextlib.suppress(OSError):
            if holds and is_edge:  # the new byte first, so that the socket is never empty in between
                self.server_end.send(b"!", wire.SEND_FLAGS)
                self._unread += 1
            while self._unread > bool(holds):
                self._unread -= 1
                self.library_end.recv(1, socket.MSG_DONTWAIT)

    def close(self, discard: Callable[[int], object]) -> None:
        self._file.remove_poller(self)
        discard(self.server_end.detach())
        discard(self.library_end.detach())


class FileSockets:
    def __init__(self, services: DoorServices, file: OpenFile) -> None:
        self._services, self.file = services, file
        self._channels: set[Channel] = set()
        self._poll_sockets: dict[int, PollSocket] = {}  # one for each set of events that has been waited for
        self._listening: set[PollSocket] = set()
        file.on_release.append(self._close)

    def accept_channel(self, descriptors: list[int]) -> None:
        """Make a channel of the descriptors, and take them out of the list, if they are fit for one."""
        if len(self._channels) >= MOST_CHANNELS or len(descriptors) != 3 or not all(map(_is_our_kind, descriptors)):
            return
        ends = ChannelEnds(socket.socket(fileno=descriptors[0]), *descriptors[1:])
        descriptors.clear()
        self._channels.add(
            Channel(self._services, ends, self.file, self._poll_socket_for, on_close=self._channels.discard)
        )

    def _poll_socket_for(self, wanted: int) -> int:
        wanted &= _POLLABLE
        if not (poll_socket := self._poll_sockets.get(wanted)):
            poll_socket = self._poll_sockets[wanted] = PollSocket(self.file, wanted)
            self._listening.add(poll_socket)
            self._services.loop.watch(poll_socket.server_end.fileno(), partial(self._read_poll_socket, poll_socket))
        poll_socket.catch_up()
        return poll_socket.library_end.fileno()

    def _read_poll_socket(self, poll_socket: PollSocket) -> None:
        try:
            message, descriptors = wire.receive(poll_socket.server_end)
        except BlockingIOError:
            return
        if message:
            self.accept_channel(descriptors)
        else:
            self._stop_listening(poll_socket)
        for descriptor in descriptors:
            self._services.discard(descriptor)

    def _stop_listening(self, poll_socket: PollSocket) -> None:
        if poll_socket in self._listening:
            self._listening.remove(poll_socket)
            self._services.loop.forget(poll_socket.server_end.fileno())

    def _close(self) -> None:
        for poll_socket in self._poll_sockets.values():
            self._stop_listening(poll_socket)
            poll_socket.close(self._services.discard)
        for channel in list(self._channels):
            channel.close()


def _is_our_kind(descriptor: int) -> bool:
    try:
        end = socket.socket(fileno=descriptor)
    except OSError:
        return False
    kind = end.family, end.type
    end.detach()
    return kind == (socket.AF_UNIX, socket.SOCK_SEQPACKET)
