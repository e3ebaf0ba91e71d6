"""The door for the preload library: it accepts connections, each of which is one handle."""

import contextlib
import errno
import os
import socket
import weakref
from collections.abc import Callable
from pathlib import Path

from v4l2_mock.doors.preload import wire
from v4l2_mock.doors.preload.connection import Connection
from v4l2_mock.doors.preload.context import DoorContext
from v4l2_mock.server import unix_sockets

_MOST_SILENT = 1024  # connections that have not yet said what they open


class PreloadDoor:
    def __init__(self, context: DoorContext, path: Path, admits: Callable[[unix_sockets.Peer], bool] | None) -> None:
        """With `admits`, any user can connect, and it says who may stay."""
        self._context, self._admits = context, admits
        self._silent: dict[Connection, None] = {}  # oldest first
        self._accepted: weakref.WeakSet[socket.socket] = weakref.WeakSet()
        self._listener = unix_sockets.listen(path, socket.SOCK_SEQPACKET, 0o666 if context.redeem or admits else 0o600)
        self._spare = os.open(os.devnull, os.O_RDONLY)
        context.loop.watch(self._listener.fileno(), self._accept)

    def _accept(self) -> None:
        try:
            end, _ = self._listener.accept()
        except (BlockingIOError, ConnectionError):
            return
        except OSError:  # out of descriptors: turn the caller away, or this would be called for ever
            wire.report_lack_of_descriptors()
            os.close(self._spare)
            with contextlib.suppress(OSError), self._listener.accept()[0] as end:
                wire.send(end, wire.done(-errno.ENFILE))
            self._spare = os.open(os.devnull, os.O_RDONLY)
            return
        if self._admits and not self._admits(unix_sockets.peer_of(end)):
            with contextlib.suppress(OSError):
                wire.send(end, wire.done(-errno.EACCES))
            self._context.discard(end.detach())
            return
        self._accepted.add(end)
        if len(self._silent) >= _MOST_SILENT:
            next(iter(self._silent)).hang_up()
        Connection(self._context, end, self._silent).read()

    def hang_up_on_all(self) -> None:
        """End every handle, and every open that has begun. The event loop's next turn sees them go."""
        with contextlib.suppress(OSError):
            while True:
                self._listener.accept()[0].close()
        for end in self._accepted:
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
