"""The bytes behind the planes of buffers: the server's own for MMAP, and what applications lend it."""

import contextlib
import errno
import fcntl
import mmap
import os
from collections.abc import Callable

from v4l2_mock.arithmetic.pixels import round_up
from v4l2_mock.driver.caller import Bytes, Caller
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.server import lending

_SEALS = fcntl.F_SEAL_SHRINK | fcntl.F_SEAL_GROW | fcntl.F_SEAL_SEAL


class Unshared:
    """Memory that needs nothing done at QBUF or DQBUF, and that no application maps through the node."""

    def take_back(self, caller: Caller) -> None:
        pass

    def hand_over(self, caller: Caller) -> None:
        pass

    def in_use(self) -> bool:
        return False


class SharedMemory(Unshared):
    """A sealed memfd, so that no application can shrink it under the server."""

    def __init__(self, size: int, on_close: Callable[[int], None]) -> None:
        self.size = size
        self._on_close = on_close
        self._lent = False
        self._fd = os.memfd_create("v4l2-mock-buffer", os.MFD_CLOEXEC | os.MFD_ALLOW_SEALING)
        try:
            os.ftruncate(self._fd, round_up(size, mmap.PAGESIZE))
            fcntl.fcntl(self._fd, fcntl.F_ADD_SEALS, _SEALS)
            self._map = mmap.mmap(self._fd, size)
        except OSError:
            os.close(self._fd)
            raise

    def read(self, offset: int, length: int) -> bytes:
        return self._map[offset : offset + length]

    def write(self, offset: int, data: Bytes) -> None:
        self._map[offset : offset + len(data)] = data

    def lend(self, access: int) -> int:
        self._lent = True
        return lending.lend(self._fd, access)

    def in_use(self) -> bool:
        return self._lent and lending.is_lent(self._fd)

    def close(self) -> None:
        if self._lent and not lending.is_lent(self._fd):
            self._map.madvise(mmap.MADV_REMOVE)  # a handle may go on watching for a mapping that has ended
        self._map.close()
        os.close(self._fd)
        self._on_close(self.size)


class FileMemory(Unshared):
    """A stretch of a file that an application controls. It is not mapped, since it could shrink or vanish."""

    def __init__(self, descriptor: int, start: int, size: int) -> None:
        self._fd, self._start, self.size = descriptor, start, size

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


class DmaBuf(Unshared):
    """A real dma-buf, which has a fixed size and can only be mapped."""

    def __init__(self, descriptor: int, *, writable: bool) -> None:
        self.size = os.lseek(descriptor, 0, os.SEEK_END)
        self._map = mmap.mmap(descriptor, self.size, access=mmap.ACCESS_WRITE if writable else mmap.ACCESS_READ)

    def read(self, offset: int, length: int) -> bytes:
        return self._map[offset : offset + length]

    def write(self, offset: int, data: Bytes) -> None:
        self._map[offset : offset + len(data)] = data

    def close(self) -> None:
        self._map.close()


def imported(descriptor: int, *, writable: bool, same_user: bool) -> FileMemory | DmaBuf:
    """What a DMABUF descriptor stands for: a memfd or a dma-buf. The caller keeps `descriptor`."""
    try:
        if os.readlink(f"/proc/self/fd/{descriptor}").startswith(("/dmabuf:", "anon_inode:dmabuf")):
            return DmaBuf(descriptor, writable=writable)
        fcntl.fcntl(descriptor, fcntl.F_GET_SEALS)
        size = os.fstat(descriptor).st_size
        if fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE in (
            os.O_RDWR,
            os.O_WRONLY if writable else os.O_RDONLY,
        ):
            return FileMemory(os.dup(descriptor), 0, size)
        if same_user:  # a device takes no notice of how a buffer was exported
            return FileMemory(lending.lend(descriptor, os.O_RDWR), 0, size)
    except (OSError, ValueError):
        pass
    raise Errno(errno.EINVAL)
