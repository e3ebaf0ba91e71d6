"""Giving a buffer's memfd to a program, and learning when the program no longer has it.

The server never hears of munmap, exec or a forked child. But a mapping keeps its file open, and an open file keeps its
locks. So each mmap or export gets a tracked file: a new open file of the memfd, with an OFD lock on a byte of its own.
The program has the memory for exactly as long as that byte is locked.
"""

import fcntl
import os
import struct
from itertools import count

_FLOCK = struct.Struct("=hh4xqqi4x")  # type, whence, start, length, pid
_UNLOCKED = struct.pack("=h", fcntl.F_UNLCK)
WHOLE_FILE = _FLOCK.pack(fcntl.F_WRLCK, os.SEEK_SET, 0, 0, 0)
UNLOCK_WHOLE_FILE = _FLOCK.pack(fcntl.F_UNLCK, os.SEEK_SET, 0, 0, 0)

# Far past any buffer's end, and unlike another server's. The preload library knows an export by this number.
_file_numbers = count((1 << 60) + (os.getpid() << 32))


def reopen(descriptor: int, access: int) -> int:
    """Open a descriptor's file again. Unlike a duplicate, the result has locks and a position of its own."""
    return os.open(f"/proc/self/fd/{descriptor}", access | os.O_CLOEXEC)


def open_tracked(memfd: int, access: int) -> int:
    """Return a new tracked file. Its position in the memfd is its number, which is also the byte that it locks."""
    descriptor = reopen(memfd, os.O_RDONLY if access == os.O_ACCMODE else access)
    try:
        number = os.lseek(descriptor, next(_file_numbers), os.SEEK_SET)
        kind = fcntl.F_WRLCK if access == os.O_WRONLY else fcntl.F_RDLCK
        fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, _FLOCK.pack(kind, os.SEEK_SET, number, 1, 0))
    except OSError:
        os.close(descriptor)
        raise
    return descriptor


def has_tracked_files(memfd: int, span: bytes = WHOLE_FILE) -> bool:
    return not fcntl.fcntl(memfd, fcntl.F_OFD_GETLK, span).startswith(_UNLOCKED)


class TrackedMapping:
    """A tracked file that a program is about to map. It can be checked even after its buffer has been freed."""

    def __init__(self, tracked: int) -> None:
        self._byte = _FLOCK.pack(fcntl.F_WRLCK, os.SEEK_SET, os.lseek(tracked, 0, os.SEEK_CUR), 1, 0)
        self._memfd = reopen(tracked, os.O_RDONLY)

    def lasts(self) -> bool:
        return has_tracked_files(self._memfd, self._byte)

    def close(self) -> None:
        os.close(self._memfd)
