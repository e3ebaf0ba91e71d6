"""The client's end of the control socket. listener.py describes the protocol."""

import json
import socket
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from v4l2_mock.server.system import unix_sockets

ENDED = "the v4l2-mock server has ended"


def _jsonable(value: object) -> object:
    """Convert what JSON lacks, since a profile's dictionary may hold paths, fractions and other mappings."""
    return dict(value) if isinstance(value, Mapping) else str(value)


class Client:
    """A connection to a server.

    A refusal raises ValueError, a server that denies this user PermissionError, and one that has gone ConnectionError.
    """

    def __init__(self, path: str | Path, timeout: float | None = None) -> None:
        self.path = path
        self._end = unix_sockets.connect(path)
        self._end.settimeout(timeout)
        self._unread = bytearray()

    @property
    def server(self) -> unix_sockets.Peer:
        return unix_sockets.peer_of(self._end)

    def fileno(self) -> int:
        """Return a descriptor that is readable once the answer to `send` has begun."""
        return self._end.fileno()

    def ask(self, operation: str, **arguments: object) -> Any:
        self.send(operation, **arguments)
        return self.receive()

    def send(self, operation: str, **arguments: object) -> None:
        request = json.dumps({"op": operation, "args": arguments}, default=_jsonable)
        try:
            self._end.sendall(request.encode() + b"\n", socket.MSG_NOSIGNAL)
        except ConnectionError:
            raise ConnectionResetError(ENDED) from None

    def receive(self) -> Any:
        items = []
        while "part" in (answer := self._next_line()):
            items += answer["part"]
        return items + answer["result"] if items else answer["result"]

    def each(self, operation: str, **arguments: object) -> Iterator[Any]:
        """Ask for a list, and yield its items as they come."""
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
