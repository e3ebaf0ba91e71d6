"""Reading and writing the bytes of a plane through its descriptor, in the server or in the worker."""

import contextlib
import mmap
import os
from typing import Literal, NamedTuple

Bytes = bytes | bytearray | memoryview
Access = Literal["file", "mapped", "mapped to read"]


class PlaneLocation(NamedTuple):
    descriptor: int
    start: int
    access: Access


class MappedBytes:
    """A file that cannot shrink: a sealed memfd, or a dma-buf. The caller keeps the descriptor."""

    def __init__(self, descriptor: int, size: int, *, writable: bool, populate: bool) -> None:
        """Map the file. New pages are slow to allocate, and only with `populate` do other threads run meanwhile."""
        flags = mmap.MAP_SHARED | (mmap.MAP_POPULATE if populate else 0)
        self._map = mmap.mmap(descriptor, size, flags, mmap.PROT_READ | (mmap.PROT_WRITE if writable else 0))

    def read(self, offset: int, length: int) -> bytes:
        return self._map[offset : offset + length]

    def write(self, offset: int, data: Bytes) -> None:
        self._map[offset : offset + len(data)] = data

    def close(self) -> None:
        self._map.close()


class FileBytes:
    """A range of a file that an application controls. It is not mapped, since it could shrink or vanish."""

    def __init__(self, descriptor: int, start: int) -> None:
        self._fd, self._start = os.dup(descriptor), start

    def read(self, offset: int, length: int) -> bytes:
        try:
            return os.pread(self._fd, length, self._start + offset).ljust(length, b"\0")
        except OSError:
            return bytes(length)

    def write(self, offset: int, data: Bytes) -> None:
        with contextlib.suppress(OSError):
            os.pwrite(self._fd, data, self._start + offset)

    def close(self) -> None:
        os.close(self._fd)


def open_plane(place: PlaneLocation, size: int, *, populate: bool = False) -> MappedBytes | FileBytes:
    if place.access == "file":
        return FileBytes(place.descriptor, place.start)
    return MappedBytes(place.descriptor, size, writable=place.access == "mapped", populate=populate)


def free_pages(memfd: int) -> None:
    """Free a memfd's memory, since others may keep the file open or mapped for much longer."""
    with mmap.mmap(memfd, 0) as whole:
        whole.madvise(mmap.MADV_REMOVE)
