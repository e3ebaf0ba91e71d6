"""The kernel's CUSE protocol, on one open of /dev/cuse. Each such channel is one character device."""

import contextlib
import errno
import mmap
import os
import select
import struct
from typing import NamedTuple

CUSE_DEVICE = "/dev/cuse"

OPEN, READ, WRITE, RELEASE, INTERRUPT, IOCTL, POLL, _INIT = 14, 15, 16, 18, 36, 39, 40, 4096
TRANSFER_IN = struct.Struct("=QQI4x8xI4x")  # handle, offset, size, file flags
IOCTL_IN = struct.Struct("=QIIQII")  # handle, flags, request, argument, bytes in, bytes out
FROM_32_BIT = 1  # in an ioctl's flags
POLL_IN = struct.Struct("=QQII")  # handle, the kernel's handle, flags, events

_IN_HEADER = struct.Struct("=IIQQIII4x")  # length, opcode, unique, node, uid, gid, pid
_OUT_HEADER = struct.Struct("=IiQ")  # length, error, unique
_IOCTL_OUT = struct.Struct("=iIII")  # result, flags, ranges in, ranges out
_UNRESTRICTED_IOCTL, _IOCTL_RETRY, _NOTIFY_POLL = 1, 4, 1
_LARGEST_PIECE = 128 * 1024
SMALLEST_FULL_PIECE = _LARGEST_PIECE - mmap.PAGESIZE + 1  # of a read or write whose memory starts within a page

Range = tuple[int, int]  # of a program's memory: the address and the length


class CuseRequest(NamedTuple):
    opcode: int
    unique: int  # its answer bears the same number
    thread: int
    body: bytes


class CuseChannel:
    def __init__(self, name: str, devnum: tuple[int, int]) -> None:
        """Have the kernel make the device. FileExistsError says that its name or number is taken."""
        self.descriptor = os.open(CUSE_DEVICE, os.O_RDWR | os.O_CLOEXEC)
        try:
            self._register(name, devnum)
        except OSError:
            self.close()
            raise

    def _register(self, name: str, devnum: tuple[int, int]) -> None:
        request = self.read()
        if request.opcode != _INIT:
            raise OSError(errno.EPROTO, f"{CUSE_DEVICE} did not start with CUSE_INIT")
        settings = struct.pack("=8I40x", 7, 31, 0, _UNRESTRICTED_IOCTL, _LARGEST_PIECE, _LARGEST_PIECE, *devnum)
        self.reply(request.unique, 0, settings + f"DEVNAME={name}\0".encode())
        os.set_blocking(self.descriptor, False)
        poller = select.poll()
        poller.register(self.descriptor, 0)
        if poller.poll(0):  # the kernel's only way to refuse is to break the channel
            raise FileExistsError(errno.EEXIST, f"the kernel refused {name}")

    def close(self) -> None:
        os.close(self.descriptor)

    def read(self) -> CuseRequest:
        message = os.read(self.descriptor, _LARGEST_PIECE + 4096)
        _, opcode, unique, _, _, _, thread = _IN_HEADER.unpack_from(message)
        return CuseRequest(opcode, unique, thread, message[_IN_HEADER.size :])

    def reply(self, unique: int, error: int, body: bytes = b"") -> None:
        with contextlib.suppress(FileNotFoundError):  # the request is no longer wanted
            os.write(self.descriptor, _OUT_HEADER.pack(_OUT_HEADER.size + len(body), error, unique) + body)

    def answer_ioctl(self, unique: int, result: int, data: bytes) -> None:
        self.reply(unique, 0, _IOCTL_OUT.pack(result, 0, 0, 0) + data)

    def retry_ioctl(self, unique: int, ranges_in: list[Range], ranges_out: list[Range]) -> None:
        """Ask the kernel to make the ioctl again, with these ranges of the program's memory."""
        header = _IOCTL_OUT.pack(0, _IOCTL_RETRY, len(ranges_in), len(ranges_out))
        ranges = b"".join(struct.pack("=QQ", *each) for each in ranges_in + ranges_out)
        self.reply(unique, 0, header + ranges)

    def notify_poll(self, kernel_handle: int) -> None:
        self.reply(0, _NOTIFY_POLL, struct.pack("=Q", kernel_handle))
