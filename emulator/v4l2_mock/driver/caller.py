"""What the driver needs from the program behind a call: its memory and its descriptors. Each door provides it."""

from typing import Protocol

from v4l2_mock.worker.plane_bytes import Bytes, Place


class PlaneMemory(Protocol):
    """The bytes behind one plane of a buffer."""

    size: int

    @property
    def place(self) -> Place:
        """For the frame worker."""

    def read(self, offset: int, length: int) -> bytes: ...

    def write(self, offset: int, data: Bytes) -> None: ...

    def overwrite(self, data: Bytes, caller: "Caller") -> None:
        """Write where the application looks, although the buffer is queued."""

    def take_back(self, caller: "Caller") -> None:
        """A pinned buffer is being queued again: what the application has written since must now be here."""

    def hand_over(self, caller: "Caller", length: int) -> None:
        """The buffer is about to be dequeued: its first bytes must now be where the application looks."""

    def in_use(self) -> bool:
        """Whether an application has it mapped or exported."""

    def close(self) -> None: ...


class Caller(Protocol):
    """The program behind one call, as its door shows it. Any method may raise Missing."""

    passes_descriptors: bool
    address_space: int | None  # differs between programs and after an exec; None where the door cannot tell

    def nonblocking(self) -> bool: ...

    def load(self, address: int, length: int) -> bytes: ...

    def check_writable(self, address: int, length: int) -> None:
        """Raise EFAULT now, if a store would fail."""

    def store(self, address: int, data: Bytes, *, pinned: bool = False) -> None:
        """In an ioctl, only to where the same call has loaded from. A fault fails the call, unless in pinned memory."""

    def copy_in(self, address: int, length: int, memory: PlaneMemory, offset: int) -> None:
        """As `load`, but for as much as a frame, which goes into the host's own memory."""

    def copy_out(self, address: int, length: int, memory: PlaneMemory, offset: int) -> None:
        """As `store`, but from the host's own memory, and with EFAULT at once."""

    def pin(self, address: int, length: int, *, writable: bool) -> PlaneMemory:
        """The memory at a user pointer."""

    def borrow(self, descriptor: int, *, writable: bool) -> PlaneMemory:
        """The memory behind a DMABUF descriptor."""

    def give(self, memory: PlaneMemory, flags: int, offset: int = 0) -> None:
        """Pass memory on: to be mapped, or as a descriptor whose number goes `offset` bytes into the argument."""

    def cannot_map(self) -> None:
        """The caller has asked for buffers that its door cannot map."""
