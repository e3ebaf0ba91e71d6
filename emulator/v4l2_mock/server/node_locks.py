"""What programs lock when they lock a node.

Each node gets an empty memfd, and each handle its own open file of it. A door has the program lock that file in the
handle's place, so the kernel's own rules decide among flock, OFD and POSIX locks.
"""

import fcntl
import os

from v4l2_mock.abi.descriptors import memfd_create
from v4l2_mock.driver.core.device import Handle, Node
from v4l2_mock.server import lending


class NodeLocks:
    def __init__(self) -> None:
        self._files: dict[Node, dict[Handle, int]] = {}

    def file_for(self, handle: Handle, access: int) -> int:
        files = self._files.get(handle.node, {})
        if handle not in files:
            files[handle] = lending.reopen(next(iter(files.values())), access) if files else _first_file(access)
            self._files[handle.node] = files
        return files[handle]

    def release(self, handle: Handle) -> None:
        """A program may still have a copy of the file, so closing it would not be enough."""
        files = self._files.get(handle.node, {})
        if (descriptor := files.pop(handle, None)) is None:
            return
        fcntl.flock(descriptor, fcntl.LOCK_UN)
        fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, lending.UNLOCK_WHOLE_FILE)
        os.close(descriptor)
        if not files:
            del self._files[handle.node]


def _first_file(access: int) -> int:
    memfd = memfd_create("v4l2-mock-locks")
    try:
        return lending.reopen(memfd, access)
    finally:
        os.close(memfd)
