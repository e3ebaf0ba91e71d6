"""What the driver needs from the program behind a call: its memory and its descriptors. Each door provides it."""

from typing import Protocol

from v4l2_mock.worker.plane_bytes import Bytes, PlaneLocation


class PlaneMemory(Protocol):
    """The bytes behind one plane of a buffer."""

    size: int

    @property
    def place(self) -> PlaneLocation:
        """Return the descriptor and offset at which the frame worker finds the bytes."""

    def read(self, offset: int, length: int) -> bytes: ...

    def write(self, offset: int, data: Bytes) -> None: ...

    def overwrite(self, data: Bytes, caller: "Caller") -> None:
        """Write where the application looks, although the buffer is queued."""

    def sync_from_user(self, caller: "Caller") -> None:
        """Fetch what the application has written to a pinned buffer that it queues again."""

    def sync_to_user(self, caller: "Caller", length: int) -> None:
        """Put the first bytes where the application looks, before the buffer is dequeued."""

    def in_use(self) -> bool:
        """Return whether an application has the memory mapped or exported."""

    def close(self) -> None: ...


class Caller(Protocol):
    """The program behind one call, as its door shows it. Any method may raise WaitForCaller."""

    passes_descriptors: bool
    address_space: int | None  # differs between programs and after an exec; None where the door cannot tell

    def nonblocking(self) -> bool: ...

    def load(self, address: int, length: int) -> bytes: ...

    def check_writable(self, address: int, length: int) -> None:
        """Raise EFAULT now, if a store would fail."""

    def store(self, address: int, data: Bytes, *, pinned: bool = False) -> None:
        """Write to the program's memory. An ioctl may store only where it has loaded from.

        A bad address fails the call, unless the memory is pinned.
        """

    def copy_in(self, address: int, length: int, memory: PlaneMemory, offset: int) -> None:
        """Copy as much as a frame from the program into the host's own memory."""

    def copy_out(self, address: int, length: int, memory: PlaneMemory, offset: int) -> None:
        """Copy from the host's own memory to the program. A bad address raises EFAULT at once."""

    def pin(self, address: int, length: int, *, writable: bool) -> PlaneMemory:
        """Return the memory at a user pointer."""

    def import_dmabuf(self, descriptor: int, *, writable: bool) -> PlaneMemory: ...

    def export(self, memory: PlaneMemory, flags: int, offset: int = 0) -> None:
        """Pass memory on: to be mapped, or as a descriptor whose number goes `offset` bytes into the argument."""

    def warn_of_no_mmap(self) -> None:
        """Log that the caller has asked for buffers which its door cannot map."""
