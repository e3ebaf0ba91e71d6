"""What the driver needs from the world around it, and how it answers."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

from v4l2_mock.arithmetic.sizes import Rect
from v4l2_mock.pictures.canvas import Canvas, Painter

Bytes = bytes | bytearray | memoryview


class Errno(Exception):
    """The call's answer is this error."""

    def __init__(self, number: int) -> None:
        self.number = number


class Wait(Exception):
    """The call blocks. It is run again from its start each time that its node wakes."""


class Missing(Exception):
    """A door must first get something from the caller. It then runs the call again from its start.

    So a handler asks for all that it needs before it changes anything.
    """


class Memory(Protocol):
    """One plane of a buffer."""

    size: int

    def read(self, offset: int, length: int) -> bytes: ...

    def write(self, offset: int, data: Bytes) -> None: ...

    def hand_over(self, caller: "Caller") -> None:
        """The buffer is being dequeued: what was written must now be where the application looks."""

    def in_use(self) -> bool:
        """Whether an application has it mapped or exported."""

    def close(self) -> None: ...


class Caller(Protocol):
    """The program behind one call, as its door shows it. Any method may raise Missing."""

    passes_descriptors: bool

    @property
    def pid(self) -> int: ...

    def finish(self, call: Any) -> None:
        """Take the answer back. The server calls this, not the driver."""

    def nonblocking(self) -> bool: ...

    def load(self, address: int, length: int) -> bytes: ...

    def store(self, address: int, data: Bytes) -> None:
        """In an ioctl, only to where the same call has loaded from."""

    def pin(self, address: int, length: int, *, writable: bool) -> Memory: ...

    def borrow(self, descriptor: int, *, writable: bool) -> Memory: ...

    def give(self, memory: Memory, flags: int, offset: int = 0) -> None:
        """Pass memory on: to be mapped, or as a descriptor whose number goes `offset` bytes into the argument."""

    def cannot_map(self) -> None:
        """The caller has asked for buffers that its door cannot map."""


class Host(Protocol):
    """The machine that devices are plugged into."""

    now: int  # nanoseconds of CLOCK_MONOTONIC, set before the driver is entered
    fast: bool

    def allocate(self, size: int) -> Memory: ...

    def painter(self, picture: str | Path, canvas: Canvas, crop: tuple[Canvas, Rect] | None) -> Painter:
        """`crop` gives the whole picture, and the part of it that `canvas` shows."""

    def convert(self, source: Canvas, planes: Sequence[bytes], target: Canvas) -> Sequence[memoryview]: ...

    def save(self, path: Path, planes: Sequence[bytes]) -> None: ...

    def wake(self, node: object) -> None:
        """What poll says of the node, or whether its blocked calls can go on, may have changed."""
