"""The door for the preload library: it accepts connections, each of which is one handle."""

import contextlib
import os
import socket
from pathlib import Path

from v4l2_mock.doors.preload.connection import Connection
from v4l2_mock.doors.preload.context import DoorContext
from v4l2_mock.server import unix_sockets

_MOST_SILENT = 1024  # connections that have not yet said what they open


class PreloadDoor:
    def __init__(self, context: DoorContext, path: Path) -> None:
        self._context = context
        self._silent: dict[Connection, None] = {}  # oldest first
        self._listener = unix_sockets.listen(path, socket.SOCK_SEQPACKET, 0o666 if context.redeem else 0o600)
        self._spare = os.open(os.devnull, os.O_RDONLY)
        context.loop.watch(self._listener.fileno(), self._accept)

    def _accept(self) -> None:
        try:
            end, _ = self._listener.accept()
        except (BlockingIOError, ConnectionError):
            return
        except OSError:  # out of descriptors: turn the caller away, or this would be called for ever
            os.close(self._spare)
            with contextlib.suppress(OSError):
                self._listener.accept()[0].close()
            self._spare = os.open(os.devnull, os.O_RDONLY)
            return
        if len(self._silent) >= _MOST_SILENT:
            next(iter(self._silent)).hang_up()
        Connection(self._context, end, self._silent).read()
