"""The other end of the control socket. It imports little, so that `ctl` and pytest start quickly."""

import json
import socket
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from v4l2_mock.server import unix_sockets


def _plain(value: object) -> object:
    """A profile's dictionary may hold paths, fractions and other mappings."""
    return dict(value) if isinstance(value, Mapping) else str(value)


class Client:
    def __init__(self, path: Path) -> None:
        self._end: socket.socket = unix_sockets.connect(path)
        self._answers = self._end.makefile("rb")

    def ask(self, operation: str, **arguments: object) -> Any:
        """Raise ValueError if the server refuses, PermissionError to a stranger, and ConnectionError if it has gone."""
        self._end.sendall(
            json.dumps({"op": operation, "args": arguments}, default=_plain).encode() + b"\n", socket.MSG_NOSIGNAL
        )
        if not (line := self._answers.readline()):
            raise ConnectionResetError("the v4l2-mock server has ended")
        answer = json.loads(line)
        if "error" in answer:
            raise (PermissionError if answer.get("denied") else ValueError)(answer["error"])
        return answer["result"]

    def close(self) -> None:
        self._answers.close()
        self._end.close()
