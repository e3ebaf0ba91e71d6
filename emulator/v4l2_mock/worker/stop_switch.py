"""How the server stops the worker's writing to a stream's buffers, at once and for certain.

After STREAMOFF the buffers are the application's, which may free them. So the worker writes only while it holds the
switch's lock, and looks at the switch between chunks. The server throws the switch, and then waits for the lock.
"""

import fcntl
import mmap
import os
from collections.abc import Callable, Iterable
from typing import TypeVar

from v4l2_mock.abi.descriptors import memfd_create

Chunk = TypeVar("Chunk")


class Stopped(Exception):
    """The stream has ended, and nobody wants this frame."""


def new_switch() -> int:
    switch = memfd_create("v4l2-mock-stop")
    os.ftruncate(switch, 1)
    return switch


def throw(switch: int) -> None:
    """Stop the worker's writing, from the server. The lock ends when the descriptor is closed."""
    os.pwrite(switch, b"\1", 0)
    fcntl.lockf(switch, fcntl.LOCK_EX)


class StopSwitch:
    """The worker's side of a switch. The caller keeps the descriptor."""

    def __init__(self, switch: int) -> None:
        self._fd = os.dup(switch)
        self._thrown = mmap.mmap(switch, 1)

    def check(self) -> None:
        if self._thrown[0]:
            raise Stopped

    def write(self, write: Callable[[int, Chunk], None], chunks: Iterable[tuple[int, Chunk]]) -> None:
        thrown = self._thrown
        fcntl.lockf(self._fd, fcntl.LOCK_EX)
        try:
            for offset, chunk in chunks:
                if thrown[0]:
                    raise Stopped
                write(offset, chunk)
        finally:
            fcntl.lockf(self._fd, fcntl.LOCK_UN)

    def close(self) -> None:
        self._thrown.close()
        os.close(self._fd)
