"""A faster path for ctl's plain orders inside a `run`, where a test may give one between two frames.

Importing click takes longer than all the rest, so an order without options is sent before that. If there is nothing to
print, the process ends here. Otherwise the usual command runs, on the answer that has come.
"""

import contextlib
import os
import sys

from v4l2_mock.rpc.client import Client
from v4l2_mock.server.system import runtime_folders

_PARAMETERS = {"signal": ("node", "signal"), "unplug": ("node",), "plug": ("node",), "fault": ("rule",), "clear": ()}


class _AskedOnce(Client):
    """A client that sends only its first request, and repeats that one's answer or exception for any other."""

    _outcome: tuple[object] | Exception | None = None

    def ask(self, operation: str, **arguments: object) -> object:
        if self._outcome is None:
            try:
                self._outcome = (super().ask(operation, **arguments),)
            except (OSError, ValueError) as error:
                self._outcome = error
        if isinstance(self._outcome, Exception):
            raise self._outcome
        return self._outcome[0]


def run_if_plain(words: list[str]) -> None:
    """Carry out the words after `ctl` and exit, or else return with nothing done."""
    if not _is_plain(words) or not (server := _only_server()):
        return
    order, *values = words
    arguments = {"rules": values} if order == "fault" else dict(zip(_PARAMETERS[order], values, strict=True))
    with contextlib.suppress(OSError, ValueError):
        answer = server.ask(order, **arguments)  # a fault's warnings, or the names of the nodes that a plug brings
        if not answer or (order == "plug" and isinstance(answer, list) and values[0].removeprefix("/dev/") in answer):
            sys.exit(0)
    from v4l2_mock.cli import standard_streams
    from v4l2_mock.cli.ctl.commands import ctl
    from v4l2_mock.cli.ctl.servers import Servers

    with standard_streams.checked():
        ctl.main(words, obj=Servers([server]))


def _is_plain(words: list[str]) -> bool:
    if not words or any(word.startswith("-") for word in words) or os.environ.get("_V4L2_MOCK_COMPLETE"):
        return False
    return words[0] in _PARAMETERS and len(words[1:]) == len(_PARAMETERS[words[0]])


def _only_server() -> _AskedOnce | None:
    root = os.environ.get(runtime_folders.ROOT_VARIABLE)
    paths = runtime_folders.control_sockets(root) if root else []
    try:
        return _AskedOnce(paths[0]) if len(paths) == 1 else None
    except OSError:
        return None
