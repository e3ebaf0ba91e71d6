"""The program behind a CUSE request, as far as the protocol and /proc show it.

The thread that made a request cannot go away until it is answered, so until then its ID is safe to use.
"""

import contextlib
import errno
import os
import time
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Protocol

from v4l2_mock.doors.cuse.protocol import CuseRequest, Range
from v4l2_mock.driver.caller import PlaneMemory
from v4l2_mock.driver.calls import Call, Ioctl
from v4l2_mock.driver.outcomes import Errno, WaitForCaller
from v4l2_mock.server.frames.plane_memory import Memory
from v4l2_mock.worker.plane_bytes import Bytes, PlaneLocation

_LONGEST_WAIT_FOR_SLEEP = 0.2  # seconds for a thread to get from sending its request to sleeping on it
_HAS_TAGS = os.uname().machine == "aarch64"


def _untagged(address: int) -> int:
    """Drop a pointer's top byte on arm64, where HWASan and MTE keep a tag. Bit 55 marks the kernel's addresses."""
    return address % (1 << 56) if _HAS_TAGS and not address & 1 << 55 else address


class IoctlKey(NamedTuple):
    """What an ioctl's retries have in common."""

    file_number: int
    thread: int
    request: int
    address: int


class Replier(Protocol):
    """The node that a request came to."""

    def finish(self, caller: "CuseCaller", call: Call) -> None: ...

    def retry(self, caller: "CuseCaller") -> None:
        """Have the ioctl made again, with the caller's ranges."""

    def warn_once(self, message: str) -> None: ...


class CuseCaller:
    passes_descriptors = False
    address_space: int | None = None

    def __init__(self, node: Replier, request: CuseRequest, flags: int, ioctl: IoctlKey | None = None) -> None:
        self._node, self._thread = node, request.thread
        self.unique, self.flags = request.unique, flags
        self.payload = b""  # of a read or a write
        # Of an ioctl:
        self.ioctl = ioctl
        self.call: Ioctl | None = None
        self.ranges_in: list[Range] = []
        self.ranges_out: list[Range] = []
        self._loaded: dict[Range, bytes] = {}  # what lies behind its pointers
        self._has_stored = False

    @cached_property
    def pid(self) -> int:
        try:
            return int(self._proc("status").partition("\nTgid:")[2].split()[0])
        except (OSError, IndexError):
            return self._thread

    def _proc(self, name: str) -> str:
        return Path(f"/proc/{self._thread}/{name}").read_text(errors="replace")

    def finish(self, call: Call) -> None:
        self._node.finish(self, call)

    def expect_restart(self) -> None:
        """Do nothing, since the kernel makes a new request of a restarted call."""

    def nonblocking(self) -> bool:
        """Read O_NONBLOCK from /proc: an ioctl brings no file flags, and programs set it after open()."""
        if self.ioctl:
            try:
                give_up = time.monotonic() + _LONGEST_WAIT_FOR_SLEEP
                while (words := self._proc("syscall").split())[0] == "running" and time.monotonic() < give_up:
                    time.sleep(0.0001)
                descriptor = int(words[1], 16) & 0xFFFFFFFF
                self.flags = int(self._proc(f"fdinfo/{descriptor}").partition("flags:")[2].split()[0], 8)
            except (OSError, IndexError, ValueError):
                pass  # the flags of open() must do
        return bool(self.flags & os.O_NONBLOCK)

    def unpack_loaded(self, data: bytes) -> None:
        for place in self._loaded:
            self._loaded[place], data = data[: place[1]], data[place[1] :]

    def pack_loaded(self) -> bytes:
        """Return what goes back behind the pointers. Memory that the call has only read may be constant."""
        return b"".join(self._loaded.values()) if self._has_stored else b""

    def load(self, address: int, length: int) -> bytes:
        if not self.ioctl:
            return self.payload[:length]
        if (address, length) in self._loaded:
            return self._loaded[address, length]
        if _untagged(address) + length >= 1 << 63:
            raise Errno(errno.EFAULT)
        if self._loaded:  # a pointer in an array, whose fault must leave the handler a chance to say which
            self._check_access(address, length, "r")
        self._loaded[address, length] = b""
        self.ranges_in.append((address, length))
        self.ranges_out.append((address, length))
        self._node.retry(self)
        raise WaitForCaller

    def check_writable(self, address: int, length: int) -> None:
        if self.ioctl:
            self._check_access(address, length, "rw")

    def _check_access(self, address: int, length: int, access: str) -> None:
        with contextlib.suppress(OSError):  # without /proc, the kernel still fails the call when it copies
            if not self._is_mapped(address, length, access):
                raise Errno(errno.EFAULT)

    def store(self, address: int, data: Bytes, *, pinned: bool = False) -> None:
        if not self.ioctl:
            self.payload = bytes(data)
        self._has_stored = True
        for place, old in self._loaded.items():
            if place[0] == address:
                self._loaded[place] = (bytes(data) + old[len(data) :])[: place[1]]

    def copy_in(self, address: int, length: int, memory: PlaneMemory, offset: int) -> None:
        memory.write(offset, self.load(address, length))

    def copy_out(self, address: int, length: int, memory: PlaneMemory, offset: int) -> None:
        self.store(address, memory.read(offset, length))

    def pin(self, address: int, length: int, *, writable: bool) -> PlaneMemory:
        """Reach the memory through /proc/TID/mem, which stays tied to it through exec and the reuse of IDs."""
        try:
            descriptor = os.open(f"/proc/{self._thread}/mem", (os.O_RDWR if writable else os.O_RDONLY) | os.O_CLOEXEC)
        except OSError as error:
            self._node.warn_once(
                f"USERPTR needs /proc/PID/mem of the program ({error.strerror}): serve as root, in its PID namespace"
            )
            raise Errno(errno.EFAULT) from None
        if not self._is_mapped(address, length, "rw" if writable else "r"):
            os.close(descriptor)
            raise Errno(errno.EFAULT)
        return Memory(PlaneLocation(descriptor, _untagged(address), "file"), length)

    def _is_mapped(self, address: int, length: int, access: str) -> bool:
        """Return whether the range is mapped with this access. /proc/TID/mem takes no notice of protection."""
        start = _untagged(address)
        end = start + length
        for line in self._proc("maps").split("\n")[:-1]:
            span, permissions, _ = line.split(maxsplit=2)
            low, high = (int(edge, 16) for edge in span.split("-"))
            if low <= start < high and permissions.startswith(access):
                start = high
        return start >= end

    def import_dmabuf(self, descriptor: int, *, writable: bool) -> PlaneMemory:
        raise Errno(errno.EINVAL)

    def export(self, memory: PlaneMemory, flags: int, offset: int = 0) -> None:
        raise Errno(errno.ENODEV)

    def warn_of_no_mmap(self) -> None:
        self._node.warn_once(
            "CUSE cannot map MMAP buffers: start a program that maps them with `v4l2-mock run --attach`"
        )
