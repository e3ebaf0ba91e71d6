"""The kernel's CUSE protocol: one open of /dev/cuse for each node."""

import contextlib
import errno
import logging
import os
import secrets
import select
import struct
from itertools import count

from v4l2_mock.abi.requests import IOC_READ, IOC_WRITE, size_of
from v4l2_mock.doors.cuse.caller import CuseCaller
from v4l2_mock.doors.preload import wire
from v4l2_mock.driver.calls import Call, Ioctl, Open, Transfer
from v4l2_mock.server.emulator import Machine
from v4l2_mock.server.event_loop import Reactor
from v4l2_mock.server.open_file import OpenFile

CUSE_DEVICE = "/dev/cuse"

_OPEN, _READ, _WRITE, _RELEASE, _INTERRUPT, _IOCTL, _POLL, _INIT = 14, 15, 16, 18, 36, 39, 40, 4096
_IN_HEADER = struct.Struct("=IIQQIII4x")  # length, opcode, unique, node, uid, gid, pid
_OUT_HEADER = struct.Struct("=IiQ")  # length, error, unique
_TRANSFER_IN = struct.Struct("=QQI4x8xI4x")  # handle, offset, size, file flags
_IOCTL_IN = struct.Struct("=QIIQII")  # handle, flags, request, argument, bytes in, bytes out
_IOCTL_OUT = struct.Struct("=iIII")  # result, flags, ranges in, ranges out
_POLL_IN = struct.Struct("=QQII")  # handle, the kernel's handle, flags, events
_UNRESTRICTED_IOCTL, _IOCTL_RETRY, _NOTIFY_POLL = 1, 4, 1
_ERESTARTSYS = 512
_LARGEST_PIECE = 128 * 1024

log = logging.getLogger("v4l2-mock")


class CuseFile:
    """An open file, with what CUSE keeps for it."""

    def __init__(self, node: "CuseNode", file: OpenFile) -> None:
        self.node, self.file = node, file
        self.ticket = 0
        self.poller: int | None = None  # the kernel's handle, while it wants to hear of changes
        # An ioctl comes again, as a new request, for each level of pointers.
        self.retrying: dict[tuple[int, int, int], CuseCaller] = {}

    def refresh(self) -> None:
        if self.poller is not None:
            self.node.reply(0, _NOTIFY_POLL, struct.pack("=Q", self.poller))


class CuseNode:
    def __init__(self, name: str, devnum: tuple[int, int]) -> None:
        """Have the kernel make the device. FileExistsError says that its name or number is taken."""
        self.name = name
        self.tickets: dict[int, OpenFile] = {}
        self._files: dict[int, CuseFile] = {}
        self._numbers = count(1)
        self._in_progress: dict[int, Call] = {}
        self._said: set[str] = set()
        self._fd = os.open(CUSE_DEVICE, os.O_RDWR | os.O_CLOEXEC)
        try:
            self._register(devnum)
        except OSError:
            os.close(self._fd)
            raise

    def _register(self, devnum: tuple[int, int]) -> None:
        request = os.read(self._fd, 2 * _LARGEST_PIECE)
        _, opcode, unique, *_ = _IN_HEADER.unpack_from(request)
        if opcode != _INIT:
            raise OSError(errno.EPROTO, f"{CUSE_DEVICE} did not start with CUSE_INIT")
        settings = struct.pack("=8I40x", 7, 31, 0, _UNRESTRICTED_IOCTL, _LARGEST_PIECE, _LARGEST_PIECE, *devnum)
        self.reply(unique, 0, settings + f"DEVNAME={self.name}\0".encode())
        os.set_blocking(self._fd, False)
        poller = select.poll()
        poller.register(self._fd, 0)
        if poller.poll(0):  # the kernel's only way to refuse is to break the channel
            raise FileExistsError(errno.EEXIST, f"the kernel refused {self.name}")

    def serve(self, machine: Machine, reactor: Reactor) -> None:
        self._machine, self._reactor = machine, reactor
        reactor.watch(self._fd, self._read)

    def close(self) -> None:
        os.close(self._fd)

    def reply(self, unique: int, error: int, body: bytes = b"") -> None:
        with contextlib.suppress(FileNotFoundError):  # the request is no longer wanted
            os.write(self._fd, _OUT_HEADER.pack(_OUT_HEADER.size + len(body), error, unique) + body)

    def _read(self) -> None:
        try:
            request = os.read(self._fd, _LARGEST_PIECE + 4096)
        except (BlockingIOError, FileNotFoundError):
            return
        except OSError as error:
            log.error("the kernel has ended %s: %s", self.name, error.strerror)
            return self._reactor.forget(self._fd)
        _, opcode, unique, _, _, _, thread = _IN_HEADER.unpack_from(request)
        body = request[_IN_HEADER.size :]
        try:
            self._dispatch(opcode, unique, thread, body)
        except Exception:
            self.reply(unique, -errno.EIO)  # or the program would wait for ever, and could not be killed
            raise

    def _dispatch(self, opcode: int, unique: int, thread: int, body: bytes) -> None:
        first = int.from_bytes(body[:8], "little")
        if opcode == _OPEN:
            caller = CuseCaller(self, unique, thread, first & 0xFFFFFFFF)
            if node := self._machine.board.nodes.get(self.name):
                return self._submit(Open(node, caller, caller.flags), unique)
            self.reply(unique, -errno.ENODEV)
        elif opcode == _INTERRUPT:
            if call := self._in_progress.get(first):
                self._machine.interrupt(call)
        elif opcode == _IOCTL:
            self._ioctl(self._files[first], unique, thread, body)
        elif opcode in (_READ, _WRITE):
            _, offset, size, flags = _TRANSFER_IN.unpack_from(body)
            caller = CuseCaller(self, unique, thread, flags)
            caller.payload = body[_TRANSFER_IN.size :]
            transfer = Transfer("read" if opcode == _READ else "write", self._files[first].file.handle, caller, 0, size)
            transfer.continues = offset > 0
            self._submit(transfer, unique)
        elif opcode == _POLL:
            self._poll(self._files[first], unique, body)
        elif opcode == _RELEASE:
            held = self._files.pop(first)
            self.tickets.pop(held.ticket, None)
            held.file.remove_watcher(held)
            held.file.let_go()
            self.reply(unique, 0)
        else:
            self.reply(unique, -errno.ENOSYS)

    def _submit(self, call: Call, unique: int) -> None:
        self._in_progress[unique] = call
        self._machine.submit(call)

    def _poll(self, held: CuseFile, unique: int, body: bytes) -> None:
        _, poller, wants_notice, events = _POLL_IN.unpack_from(body)
        if wants_notice:
            held.poller = poller
            held.file.add_watcher(held)
        self.reply(unique, 0, struct.pack("=I4x", self._machine.poll(held.file.handle, events)))

    def _ioctl(self, held: CuseFile, unique: int, thread: int, body: bytes) -> None:
        _, _, number, address, bytes_in, bytes_out = _IOCTL_IN.unpack_from(body)
        size, data = size_of(number), body[_IOCTL_IN.size :]
        key = (thread, number, address)
        caller = held.retrying.pop(key, None)
        # The kernel drops a retry that faults, so what is kept may be of an earlier call.
        if not caller or bytes_in != sum(length for _, length in caller.ranges_in):
            caller = CuseCaller(self, unique, thread, held.file.flags)
            caller.ioctl = held, key
            caller.ranges_in = [(address, size)] if size and number & IOC_WRITE else []
            caller.ranges_out = [(address, size)] if size and number & IOC_READ else []
            if (bytes_in, bytes_out) != (size * len(caller.ranges_in), size * len(caller.ranges_out)):
                return self.retry(caller)
        caller.unique = unique
        if number == wire.TICKET_IOCTL:
            held.ticket = held.ticket or secrets.randbits(63) + 1
            self.tickets[held.ticket] = held.file
            return self.reply(unique, 0, _IOCTL_OUT.pack(0, 0, 0, 0) + struct.pack("=Q", held.ticket))
        argument = data[: size if number & IOC_WRITE else 0]
        caller.take_in(data[len(argument) :])
        caller.call = caller.call or Ioctl(held.file.handle, caller, number, argument)
        self._submit(caller.call, unique)

    def retry(self, caller: CuseCaller) -> None:
        """Ask the kernel to make the ioctl again, with these ranges of the program's memory."""
        assert caller.ioctl
        held, key = caller.ioctl
        self._in_progress.pop(caller.unique, None)
        if caller.call:
            if len(held.retrying) >= 1024:
                del held.retrying[next(iter(held.retrying))]
            held.retrying[key] = caller
        ranges = b"".join(struct.pack("=QQ", *each) for each in (*caller.ranges_in, *caller.ranges_out))
        self.reply(
            caller.unique,
            0,
            _IOCTL_OUT.pack(0, _IOCTL_RETRY, len(caller.ranges_in), len(caller.ranges_out)) + ranges,
        )

    def finish(self, caller: CuseCaller, call: Call) -> None:
        del self._in_progress[caller.unique]
        if isinstance(call, Ioctl):
            # The kernel then restarts the call or says EINTR, as the signal's handler asks.
            result = -_ERESTARTSYS if call.interrupted else call.result
            data = call.answer and call.answer + caller.stored()
            self.reply(caller.unique, 0, _IOCTL_OUT.pack(result, 0, 0, 0) + data)
        elif call.result < 0:
            self.reply(caller.unique, call.result)
        elif isinstance(call, Open) and call.handle:
            number = next(self._numbers)
            self._files[number] = CuseFile(self, OpenFile(self._machine, call.handle, call.flags, caller))
            self.reply(caller.unique, 0, struct.pack("=Q8x", number))
        elif call.name == "read":
            self.reply(caller.unique, 0, caller.payload.ljust(call.result, b"\0"))
        else:
            self.reply(caller.unique, 0, struct.pack("=I4x", call.result))

    def warn_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            log.warning("%s: %s", self.name, message)
