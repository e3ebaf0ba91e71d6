"""Reading and writing the bytes of a plane through its descriptor, in the server or in the worker."""

import contextlib
import mmap
import os
import socket
import struct
from array import array
from collections.abc import Iterator
from typing import Literal, NamedTuple

Bytes = bytes | bytearray | memoryview
Access = Literal["file", "mapped", "mapped to read", "pieces"]

_PIECE = struct.Struct("=QII")  # of a udmabuf: an offset, a size, and which of the message's files
_LONGEST_LIST, _ROOM_FOR_FILES = 1024 * _PIECE.size, socket.CMSG_SPACE(253 * 4)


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

    def view(self, offset: int, length: int) -> memoryview:
        """Return the bytes without a copy. The view must be gone before `close`."""
        return memoryview(self._map)[offset : offset + length]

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


def peek_at_pieces(udmabuf: int) -> tuple[bytes, list[int]]:
    """Return the message in a udmabuf's socket, as client/udmabuf.h describes it. The caller closes the files."""
    end = socket.socket(fileno=udmabuf)
    try:
        flags = socket.MSG_PEEK | socket.MSG_DONTWAIT | socket.MSG_CMSG_CLOEXEC
        listed, ancillary, _, _ = end.recvmsg(_LONGEST_LIST, _ROOM_FOR_FILES, flags)
    finally:
        end.detach()
    return listed, [file for _, kind, data in ancillary if kind == socket.SCM_RIGHTS for file in array("i", data)]


def size_of_pieces(listed: bytes, files: list[int]) -> int:
    """Return a udmabuf's size. Raise ValueError unless each piece lies within one of the files."""
    sizes = [os.fstat(file).st_size for file in files]
    pieces = [] if len(listed) % _PIECE.size else list(_PIECE.iter_unpack(listed))
    if not pieces or any(file >= len(files) or start + size > sizes[file] for start, size, file in pieces):
        raise ValueError("not a udmabuf")
    return sum(size for _, size, _ in pieces)


class PiecedBytes:
    """The pieces of a udmabuf, end to end. The caller keeps the descriptor."""

    def __init__(self, udmabuf: int) -> None:
        self._listed, self._files = peek_at_pieces(udmabuf)

    def _parts(self, offset: int, length: int) -> Iterator[tuple[int, int, slice]]:
        """Yield each file that holds some of a range, with the place in the file and the part of the range."""
        for start, size, file in _PIECE.iter_unpack(self._listed):
            if -length < offset < size:
                yield self._files[file], start + max(offset, 0), slice(max(-offset, 0), min(size - offset, length))
            offset -= size

    def read(self, offset: int, length: int) -> bytes:
        return b"".join(os.pread(file, part.stop - part.start, at) for file, at, part in self._parts(offset, length))

    def write(self, offset: int, data: Bytes) -> None:
        with contextlib.suppress(OSError):
            for file, at, part in self._parts(offset, len(data)):
                os.pwrite(file, data[part], at)

    def close(self) -> None:
        for file in self._files:
            os.close(file)


PlaneBytes = MappedBytes | FileBytes | PiecedBytes


def open_plane(place: PlaneLocation, size: int, *, populate: bool = False) -> PlaneBytes:
    if place.access == "pieces":
        return PiecedBytes(place.descriptor)
    if place.access == "file":
        return FileBytes(place.descriptor, place.start)
    return MappedBytes(place.descriptor, size, writable=place.access == "mapped", populate=populate)


def free_pages(memfd: int) -> None:
    """Free a memfd's memory, since others may keep the file open or mapped for much longer."""
    with mmap.mmap(memfd, 0) as whole:
        whole.madvise(mmap.MADV_REMOVE)
