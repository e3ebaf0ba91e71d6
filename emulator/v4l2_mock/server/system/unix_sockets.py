"""Unix sockets at paths of any length, and who is at their other end."""

import contextlib
import os
import select
import socket
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, Protocol


class Peer(NamedTuple):
    """The process that connected, as it was then."""

    pid: int
    user: int

    @property
    def is_own_user(self) -> bool:
        """Whether the peer is the server's user, or root, as for a file's permissions."""
        return self.user in (0, os.geteuid())


class _Connected(Protocol):
    """A socket of Python's or of trio's."""

    def getsockopt(self, level: int, name: int, size: int, /) -> bytes: ...


def peer_of(end: _Connected) -> Peer:
    return Peer(*struct.unpack("=iI4x", end.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)))


def has_hung_up(descriptor: int, seconds_to_wait: float = 0) -> bool:
    poller = select.poll()
    poller.register(descriptor, select.POLLRDHUP)
    return bool(poller.poll(seconds_to_wait * 1000))


def listen(path: Path, kind: int, mode: int, group: int = -1) -> socket.socket:
    """Return a listening socket, to which nobody can connect before its permissions are in place."""
    listener = socket.socket(socket.AF_UNIX, kind)
    with _address_of(path) as address:
        listener.bind(address)
    if group != -1:
        os.chown(path, -1, group)
    path.chmod(mode)
    listener.listen(1024)
    listener.setblocking(False)
    return listener


def connect(path: str | Path, kind: int = socket.SOCK_STREAM) -> socket.SocketType:
    """Connect without `socket.socket`, which a test suite that forbids the network may have replaced."""
    end = socket.SocketType(socket.AF_UNIX, kind)
    try:
        with _address_of(path) as address:
            end.connect(address)
    except OSError:
        end.close()
        raise
    return end


@contextlib.contextmanager
def _address_of(path: str | os.PathLike[str]) -> Iterator[str]:
    """Name a socket through its folder's descriptor: an address holds 107 bytes, and everyone can read it in /proc."""
    parent, name = os.path.split(path)
    folder = os.open(parent or ".", os.O_PATH | os.O_CLOEXEC)
    try:
        yield f"/proc/self/fd/{folder}/{name}"
    finally:
        os.close(folder)
