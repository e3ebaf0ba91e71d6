"""Descriptors for memory and for processes.

They come from libc and not from `os` and `fcntl`, which lack them where Python was built against old headers, as
conda-forge's is.
"""

import ctypes
import os

F_ADD_SEALS, F_GET_SEALS = 1033, 1034
F_SEAL_SEAL, F_SEAL_SHRINK, F_SEAL_GROW = 1, 2, 4
_MFD_CLOEXEC, _MFD_ALLOW_SEALING = 1, 2
_PIDFD_OPEN = 434  # the system call's number. glibc has a function for it only from 2.36

_libc = ctypes.CDLL(None, use_errno=True)


def memfd_create(name: str, *, sealable: bool = False) -> int:
    return _checked(_libc.memfd_create(name.encode(), _MFD_CLOEXEC | (_MFD_ALLOW_SEALING if sealable else 0)))


def pidfd_open(pid: int) -> int:
    return _checked(_libc.syscall(*map(ctypes.c_long, (_PIDFD_OPEN, pid, 0))))


def _checked(descriptor: int) -> int:
    if descriptor < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return descriptor
