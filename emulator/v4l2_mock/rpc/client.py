"""The other end of the control socket. It imports little, so that `ctl` starts quickly: see cli/ctl_shortcut.py."""

from __future__ import annotations

import _socket  # `socket` is this and its enums, which take a third as long to make as Python takes to start
import json
import os
from collections.abc import Iterator, Mapping

from v4l2_mock.server.socket_addresses import address_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from v4l2_mock.server.unix_sockets import Peer

ENDED = "the v4l2-mock server has ended"


def _plain(value: object) -> object:
    """A profile's dictionary may hold paths, fractions and other mappings."""
    return dict(value) if isinstance(value, Mapping) else str(value)


class Client:
    """A refusal raises ValueError, a stranger gets PermissionError, and a server that has gone ConnectionError."""

    def __init__(self, path: str | os.PathLike[str], timeout: float | None = None) -> None:
        self.path = path
        self._unread = bytearray()
        self._end = _socket.socket(_socket.AF_UNIX)
        try:
            with address_of(path) as address:
                self._end.connect(address)
        except OSError:
            self.close()
            raise
        self._end.settimeout(timeout)

    @property
    def server(self) -> Peer:
        from v4l2_mock.server.unix_sockets import peer_of

        return peer_of(self._end)

    def fileno(self) -> int:
        """It is readable once the answer to `send` has begun."""
        return self._end.fileno()

    def ask(self, operation: str, **arguments: object) -> Any:
        self.send(operation, **arguments)
        return self.receive()

    def send(self, operation: str, **arguments: object) -> None:
        request = json.dumps({"op": operation, "args": arguments}, default=_plain)
        try:
            self._end.sendall(request.encode() + b"\n", _socket.MSG_NOSIGNAL)
        except ConnectionError:
            raise ConnectionResetError(ENDED) from None

    def receive(self) -> Any:
        items = []
        while "part" in (answer := self._next_line()):
            items += answer["part"]
        return items + answer["result"] if items else answer["result"]

    def each(self, operation: str, **arguments: object) -> Iterator[Any]:
        """The items of a list, as they come."""
        self.send(operation, **arguments)
        while "part" in (answer := self._next_line()):
            yield from answer["part"]
        yield from answer["result"]

    def _next_line(self) -> dict[str, Any]:
        while b"\n" not in self._unread:
            try:
                received = self._end.recv(1 << 16)
            except ConnectionError:
                received = b""
            if not received:
                raise ConnectionResetError(ENDED)
            self._unread += received
        line, _, self._unread = self._unread.partition(b"\n")
        answer: dict[str, Any] = json.loads(line)
        if "error" in answer:
            raise (PermissionError if answer.get("denied") else ValueError)(answer["error"])
        return answer

    def close(self) -> None:
        self._end.close()
