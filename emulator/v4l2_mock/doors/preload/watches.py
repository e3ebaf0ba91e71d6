"""What the library sleeps on in poll, select and epoll: sockets that are readable while a handle's events hold."""

import contextlib
import select
import socket
from collections.abc import Callable

from v4l2_mock.doors.preload import wire
from v4l2_mock.server.open_file import OpenFile

_WATCHABLE = select.POLLIN | select.POLLRDNORM | select.POLLOUT | select.POLLWRNORM | select.POLLPRI


class _Watch:
    """The server keeps both ends, so it can empty the socket."""

    def __init__(self, file: OpenFile, wanted: int) -> None:
        self._file, self._wanted = file, wanted
        self._near, self.far = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._raised = 0
        file.add_poller(self)
        self.refresh()

    def refresh(self) -> None:
        holds = self._file.look(self._wanted) & (self._wanted | select.POLLERR | select.POLLHUP)
        with contextlib.suppress(OSError):
            if holds:  # a new byte first, so that the socket is never empty in between
                self._near.send(b"!", wire.QUIETLY)
                self._raised += 1
            while self._raised > bool(holds):
                self._raised -= 1
                self.far.recv(1, socket.MSG_DONTWAIT)

    def close(self, discard: Callable[[int], object]) -> None:
        self._file.remove_poller(self)
        discard(self._near.detach())
        discard(self.far.detach())


class Watches:
    """Those of one handle: one for each set of events that has been waited for."""

    def __init__(self, file: OpenFile) -> None:
        self._file = file
        self._by_events: dict[int, _Watch] = {}

    def descriptor_for(self, wanted: int) -> int:
        wanted &= _WATCHABLE
        if wanted not in self._by_events:
            self._by_events[wanted] = _Watch(self._file, wanted)
        return self._by_events[wanted].far.fileno()

    def close(self, discard: Callable[[int], object]) -> None:
        for watch in self._by_events.values():
            watch.close(discard)
        self._by_events.clear()
