"""A handle as the doors hold it: the kernel's struct file.

It ends with its last holder. Each door that has a descriptor for it is a holder, and so is a call in progress, and so
is a mapping. The first two say when they end. Mappings cannot, so a file that only they hold is checked regularly.
"""

import errno
import fcntl
import mmap
import os
from collections.abc import Callable

from v4l2_mock.abi.descriptors import memfd_create
from v4l2_mock.driver.calls import Mmap, Sender, Transfer
from v4l2_mock.driver.core.device import Handle, Node
from v4l2_mock.server.calls import CallRunner
from v4l2_mock.server.clock import Clock
from v4l2_mock.server.frames.tracked_files import UNLOCK_WHOLE_FILE, TrackedMapping, reopen
from v4l2_mock.server.wakeups import Poller, Wakeups

_CHECK_INTERVAL = 50_000_000  # nanoseconds


class NodeLocks:
    """The files that programs lock when they lock a node.

    Each node gets an empty memfd, and each handle its own open file of it. A door has the program lock that file in the
    handle's place, so the kernel's own rules decide among flock, OFD and POSIX locks.
    """

    def __init__(self) -> None:
        self._files: dict[Node, dict[Handle, int]] = {}

    def file_for(self, handle: Handle, access: int) -> int:
        files = self._files.get(handle.node, {})
        if handle not in files:
            files[handle] = reopen(next(iter(files.values())), access) if files else _new_lock_file(access)
            self._files[handle.node] = files
        return files[handle]

    def release(self, handle: Handle) -> None:
        """Unlock and close a handle's file. Closing is not enough, since a program may still have a copy."""
        files = self._files.get(handle.node, {})
        if (descriptor := files.pop(handle, None)) is None:
            return
        fcntl.flock(descriptor, fcntl.LOCK_UN)
        fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, UNLOCK_WHOLE_FILE)
        os.close(descriptor)
        if not files:
            del self._files[handle.node]


def _new_lock_file(access: int) -> int:
    memfd = memfd_create("v4l2-mock-locks")
    try:
        return reopen(memfd, access)
    finally:
        os.close(memfd)


class OpenFiles:
    """What the open files of a server share."""

    def __init__(self, clock: Clock, wakeups: Wakeups, calls: CallRunner) -> None:
        self._clock, self.wakeups, self.calls = clock, wakeups, calls
        self.locks = NodeLocks()
        self.by_handle: dict[Handle, OpenFile] = {}
        self.only_mapped: list[OpenFile] = []
        self._timer_runs = False

    def watch_mappings_of(self, file: "OpenFile") -> None:
        self.only_mapped.append(file)
        self._start_timer()

    def release_unmapped(self) -> None:
        """Release the files whose last mapping has gone. This comes before each batch of calls."""
        for file in [file for file in self.only_mapped if not file.is_mapped()]:
            self.only_mapped.remove(file)
            file.release()

    def _start_timer(self) -> None:
        """Check the mappings by the clock too, for programs that wait without making calls."""
        if self.only_mapped and not self._timer_runs:
            self._timer_runs = True
            self._clock.later(_CHECK_INTERVAL, self._on_timer)

    def _on_timer(self) -> None:
        self._timer_runs = False
        self.release_unmapped()
        self._start_timer()

    def reset(self) -> None:
        """Release the files that only mappings hold. The clock's timers must have been cancelled."""
        self._timer_runs = False
        while self.only_mapped:
            self.only_mapped.pop().release()


class OpenFile:
    def __init__(self, files: OpenFiles, handle: Handle, flags: int, opener: Sender) -> None:
        self._files = files
        self.handle = handle
        self.flags = flags
        self._access = flags & os.O_ACCMODE
        self.opener = opener
        self.holders = 1  # apart from the mappings
        self.copies_out = 0  # from its buffers, by calls that have ended
        self._mappings: list[TrackedMapping] = []
        self.on_release: list[Callable[[], None]] = []
        files.by_handle[handle] = self

    # Its lifetime

    def drop_holder(self) -> None:
        self.holders -= 1
        if self.holders:
            return
        if self.is_mapped():
            self._files.watch_mappings_of(self)
        else:
            self.release()

    def add_mapping(self, mapping: TrackedMapping) -> None:
        for ended in [each for each in self._mappings if not each.lasts()]:
            self._mappings.remove(ended)
            ended.close()
        self._mappings.append(mapping)

    def is_mapped(self) -> bool:
        while self._mappings and not self._mappings[-1].lasts():
            self._mappings.pop().close()
        return bool(self._mappings)

    def count_mappings(self) -> int:
        return sum(mapping.lasts() for mapping in self._mappings)

    def release(self) -> None:
        self._files.by_handle.pop(self.handle, None)
        while self._mappings:
            self._mappings.pop().close()
        while self.on_release:
            self.on_release.pop()()
        self._files.calls.release(self.handle, self.opener)
        self._files.locks.release(self.handle)

    # What the kernel does for every file, before any driver

    def access_error(self, call: Transfer | Mmap) -> int:
        """Return the errno with which the file's access mode refuses a call, or 0."""
        readable, writable = (self._access in (os.O_RDWR, alone) for alone in (os.O_RDONLY, os.O_WRONLY))
        if isinstance(call, Transfer):
            return 0 if (readable if call.name == "read" else writable) else errno.EBADF
        call.writable_file = writable
        writes_through = call.flags & mmap.MAP_SHARED and call.protection & mmap.PROT_WRITE
        return errno.EACCES if not readable or (writes_through and not writable) else 0

    def lock_file(self) -> int:
        return self._files.locks.file_for(self.handle, self._access)

    # Polling

    def add_poller(self, poller: Poller) -> None:
        self._files.wakeups.add_poller(self.handle.node, poller)

    def remove_poller(self, poller: Poller) -> None:
        self._files.wakeups.remove_poller(self.handle.node, poller)

    def passive_poll(self, wanted: int) -> int:
        return self.handle.node.poll(self.handle, wanted, passive=True)
