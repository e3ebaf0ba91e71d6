"""Unix sockets at paths of any length, and who is at their other end."""

import contextlib
import os
import socket
import struct
from collections.abc import Iterator
from pathlib import Path


def peer_pid(end: socket.socket) -> int:
    return int(struct.unpack("=i8x", end.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))[0])


@contextlib.contextmanager
def _address(path: Path) -> Iterator[str]:
    """An address holds 107 bytes, so a deep folder is named through a descriptor."""
    if len(os.fsencode(path)) < 108:
        yield str(path)
        return
    folder = os.open(path.parent, os.O_PATH | os.O_CLOEXEC)
    try:
        yield f"/proc/self/fd/{folder}/{path.name}"
    finally:
        os.close(folder)


def listen(path: Path, kind: int, mode: int, group: int = -1) -> socket.socket:
    """Nobody can connect before the permissions are in place."""
    listener = socket.socket(socket.AF_UNIX, kind)
    with _address(path) as address:
        listener.bind(address)
    if group != -1:
        os.chown(path, -1, group)
    path.chmod(mode)
    listener.listen(1024)
    listener.setblocking(False)
    return listener


def connect(path: Path) -> socket.socket:
    end = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM)
    try:
        with _address(path) as address:
            end.connect(address)
    except OSError:
        end.close()
        raise
    return end
