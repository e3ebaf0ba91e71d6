"""What the library sleeps on in poll, select and epoll: a socket that is readable while a handle's events hold.

As in the kernel, only an edge wakes a sleeper. Each edge is a new byte, which edge-triggered epoll reports again.
"""

import contextlib
import select
import socket
from collections.abc import Callable

from v4l2_mock.doors.preload import wire
from v4l2_mock.server.open_file import OpenFile

WATCHABLE = select.POLLIN | select.POLLRDNORM | select.POLLOUT | select.POLLWRNORM | select.POLLPRI


class Watch:
    """The server keeps both ends, so it can empty the socket."""

    def __init__(self, file: OpenFile, wanted: int) -> None:
        self._file, self._wanted = file, wanted
        self.near, self.far = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._raised = 0
        self._edges = file.edges
        file.add_poller(self)

    def refresh(self) -> None:
        before, self._edges = self._edges, self._file.edges
        if self._edges != before or self._raised:
            self._show(is_news=self._edges != before)

    def catch_up(self) -> None:
        """For a new sleeper, to whom all that holds is news."""
        self._show(is_news=not self._raised)

    def _show(self, *, is_news: bool) -> None:
        holds = self._file.look(self._wanted) & (self._wanted | select.POLLERR | select.POLLHUP)
        with contextlib.suppress(OSError):
            if holds and is_news:  # the new byte first, so that the socket is never empty in between
                self.near.send(b"!", wire.QUIETLY)
                self._raised += 1
            while self._raised > bool(holds):
                self._raised -= 1
                self.far.recv(1, socket.MSG_DONTWAIT)

    def close(self, discard: Callable[[int], object]) -> None:
        self._file.remove_poller(self)
        discard(self.near.detach())
        discard(self.far.detach())
