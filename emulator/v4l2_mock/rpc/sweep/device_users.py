"""How the processes that used a device have ended, although they are nobody's children here.

Since Linux 6.15, a descriptor for a process keeps its exit status once its parent has reaped it. That also
shows the crashes that a process cannot note itself: a stack overflow, or one that passes through its own handler.
"""

import contextlib
import fcntl
import os
import struct

from v4l2_mock.abi.descriptors import pidfd_open
from v4l2_mock.tracing.entry import TraceEntry

_PIDFD_GET_INFO = 0xC040FF0B
_PIDFD_INFO_EXIT = 1 << 3
_INFO = struct.Struct("=Q52xi")  # the mask, and the status as wait gives it
_MOST_WATCHED = 256


class DeviceUsers:
    def __init__(self) -> None:
        self._living: dict[int, tuple[str, int]] = {}  # by process ID: its name, and a descriptor for it
        self._killed: list[tuple[str, int]] = []

    def note(self, entry: TraceEntry) -> None:
        """The caller is still in its call, so its ID is not yet another's."""
        if entry.pid in self._living or entry.call in ("close", "blocked") or not entry.pid:
            return
        if len(self._living) >= _MOST_WATCHED:
            self._collect()
        with contextlib.suppress(OSError):  # the kernel or a sandbox may lack the call
            self._living[entry.pid] = entry.process, pidfd_open(entry.pid)

    def killed(self) -> list[tuple[str, int]]:
        """The name of each that a signal has ended, and the signal."""
        self._collect()
        return self._killed

    def _collect(self) -> None:
        for pid, (name, descriptor) in list(self._living.items()):
            if (status := _exit_status(descriptor)) is None:
                continue
            del self._living[pid]
            os.close(descriptor)
            if os.WIFSIGNALED(status):
                self._killed.append((name, os.WTERMSIG(status)))

    def close(self) -> None:
        while self._living:
            os.close(self._living.popitem()[1][1])


def _exit_status(descriptor: int) -> int | None:
    """None while the process lasts, and 0 if the kernel has not kept it."""
    try:
        mask, status = _INFO.unpack(fcntl.ioctl(descriptor, _PIDFD_GET_INFO, _INFO.pack(_PIDFD_INFO_EXIT, 0)))
    except OSError:
        return 0
    return status if mask & _PIDFD_INFO_EXIT else None
