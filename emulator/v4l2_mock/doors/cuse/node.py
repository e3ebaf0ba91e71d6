"""One real node: turning the kernel's requests into calls, and their answers into replies.

The kernel knows nothing of V4L2's structures, so an ioctl first comes with no data. The server asks for a retry with
the argument, and for another whenever the driver follows a pointer. Each retry is a new request, which is matched to
its call by thread, request number and address.
"""

import errno
import logging
import secrets
import struct
from itertools import count

from v4l2_mock.abi.requests import IOC_READ, IOC_WRITE, size_of
from v4l2_mock.doors.cuse import protocol
from v4l2_mock.doors.cuse.caller import CuseCaller, IoctlKey
from v4l2_mock.doors.cuse.protocol import CuseChannel, CuseRequest
from v4l2_mock.doors.preload.wire import TICKET_IOCTL
from v4l2_mock.driver.calls import Call, Ioctl, Open, Transfer
from v4l2_mock.server.emulator import Emulator
from v4l2_mock.server.event_loop import EventLoop
from v4l2_mock.server.open_file import OpenFile
from v4l2_mock.server.waits import Polling

_ERESTARTSYS = 512
_IN_PAYLOAD = 1  # for the address of a read or a write, which the kernel has checked and does not tell
_MOST_RETRIES = 1024  # for each open file

log = logging.getLogger("v4l2-mock")


class CuseFile:
    """An open file, with what CUSE keeps for it."""

    def __init__(self, channel: CuseChannel, file: OpenFile) -> None:
        self._channel, self.file = channel, file
        self.ticket = 0  # with which `run --attach` takes the file to the other door
        self.poll_handle: int | None = None  # the kernel's, once it wants to hear of changes
        self.retrying: dict[IoctlKey, CuseCaller] = {}
        self._edges = file.handle.edges

    def listen(self, poll_handle: int) -> None:
        if self.poll_handle is None:
            self._edges = self.file.handle.edges
            self.file.add_poller(self)
        self.poll_handle = poll_handle

    def refresh(self) -> None:
        before, self._edges = self._edges, self.file.handle.edges
        if self.poll_handle is not None and self._edges != before:
            self._channel.notify_poll(self.poll_handle)


class CuseNode:
    def __init__(self, name: str, devnum: tuple[int, int]) -> None:
        """Register the node with the kernel. FileExistsError says that the name or the number is taken."""
        self.name = name
        self.tickets: dict[int, OpenFile] = {}
        self._channel = CuseChannel(name, devnum)
        self._files: dict[int, CuseFile] = {}
        self._file_numbers = count(1)
        self._in_progress: dict[int, Call] = {}  # by their requests' unique numbers
        self._warned: set[str] = set()

    def serve(self, emulator: Emulator, loop: EventLoop) -> None:
        self._emulator, self._loop = emulator, loop
        loop.watch(self._channel.descriptor, self._read)

    def close(self) -> None:
        self._channel.close()

    # Requests

    def _read(self) -> None:
        try:
            request = self._channel.read()
        except (BlockingIOError, FileNotFoundError):
            return
        except OSError as error:
            log.error("the kernel has ended %s: %s", self.name, error.strerror)
            return self._loop.forget(self._channel.descriptor)
        try:
            self._dispatch(request)
        except Exception:
            # Or the program would wait for ever, and could not be killed.
            self._channel.reply(request.unique, -errno.EIO)
            raise

    def _dispatch(self, request: CuseRequest) -> None:
        first_field = int.from_bytes(request.body[:8], "little")
        match request.opcode:
            case protocol.OPEN:
                self._open(request, flags=first_field & 0xFFFFFFFF)
            case protocol.INTERRUPT:
                if call := self._in_progress.get(first_field):
                    self._emulator.calls.interrupt(call)
            case protocol.IOCTL:
                self._ioctl(request)
            case protocol.READ | protocol.WRITE:
                self._transfer(request)
            case protocol.POLL:
                self._poll(request)
            case protocol.RELEASE:
                self._release(request, self._files.pop(first_field))
            case _:
                self._channel.reply(request.unique, -errno.ENOSYS)

    def _submit(self, request: CuseRequest, call: Call) -> None:
        self._in_progress[request.unique] = call
        self._emulator.calls.submit(call)

    def _open(self, request: CuseRequest, flags: int) -> None:
        if node := self._emulator.registry.nodes.get(self.name):
            self._submit(request, Open(node, CuseCaller(self, request, flags), flags))
        else:
            self._channel.reply(request.unique, -errno.ENODEV)

    def _release(self, request: CuseRequest, cuse_file: CuseFile) -> None:
        self.tickets.pop(cuse_file.ticket, None)
        cuse_file.file.remove_poller(cuse_file)
        cuse_file.file.drop_holder()
        self._channel.reply(request.unique, 0)

    def _transfer(self, request: CuseRequest) -> None:
        file_number, offset, size, flags = protocol.TRANSFER_IN.unpack_from(request.body)
        caller = CuseCaller(self, request, flags)
        caller.payload = request.body[protocol.TRANSFER_IN.size :]
        handle = self._files[file_number].file.handle
        transfer = Transfer("read" if request.opcode == protocol.READ else "write", handle, caller, _IN_PAYLOAD, size)
        transfer.continues = offset > 0
        transfer.may_continue = size >= protocol.SMALLEST_FULL_PIECE
        self._submit(request, transfer)

    def _poll(self, request: CuseRequest) -> None:
        file_number, poll_handle, wants_notice, wanted = protocol.POLL_IN.unpack_from(request.body)
        cuse_file = self._files[file_number]
        if wants_notice:
            cuse_file.listen(poll_handle)
        sender, polling = CuseCaller(self, request, cuse_file.file.flags), Polling(bool(wants_notice))
        events = self._emulator.calls.poll(cuse_file.file.handle, sender, wanted, polling)
        self._channel.reply(request.unique, 0, struct.pack("=I4x", events))

    def _ioctl(self, request: CuseRequest) -> None:
        file_number, flags, number, address, bytes_in, bytes_out = protocol.IOCTL_IN.unpack_from(request.body)
        if flags & protocol.FROM_32_BIT:
            self.warn_once("a 32-bit program is using it, and only 64-bit ones are supported: many ioctls will fail")
        cuse_file, key = self._files[file_number], IoctlKey(file_number, request.thread, number, address)
        size_in = size_of(number) if number & IOC_WRITE else 0
        size_out = size_of(number) if number & IOC_READ else 0

        caller = cuse_file.retrying.pop(key, None)
        # The kernel drops a retry that faults, so what is kept may be of an earlier call.
        if not caller or bytes_in != sum(length for _, length in caller.ranges_in):
            caller = CuseCaller(self, request, cuse_file.file.flags, key)
            caller.ranges_in = [(address, size_in)] if size_in else []
            caller.ranges_out = [(address, size_out)] if size_out else []
            if (bytes_in, bytes_out) != (size_in, size_out):
                return self.retry(caller)
        caller.unique = request.unique
        if number == TICKET_IOCTL:
            return self._give_ticket(request, cuse_file)

        data = request.body[protocol.IOCTL_IN.size :]
        caller.unpack_loaded(data[size_in:])
        caller.call = caller.call or Ioctl(cuse_file.file.handle, caller, number, data[:size_in])
        self._submit(request, caller.call)

    def _give_ticket(self, request: CuseRequest, cuse_file: CuseFile) -> None:
        cuse_file.ticket = cuse_file.ticket or secrets.randbits(63) + 1
        self.tickets[cuse_file.ticket] = cuse_file.file
        self._channel.answer_ioctl(request.unique, 0, struct.pack("=Q", cuse_file.ticket))

    # What a caller needs of its node

    def retry(self, caller: CuseCaller) -> None:
        assert caller.ioctl
        self._in_progress.pop(caller.unique, None)
        if caller.call:
            retrying = self._files[caller.ioctl.file_number].retrying
            if len(retrying) >= _MOST_RETRIES:
                del retrying[next(iter(retrying))]
            retrying[caller.ioctl] = caller
        self._channel.retry_ioctl(caller.unique, caller.ranges_in, caller.ranges_out)

    def finish(self, caller: CuseCaller, call: Call) -> None:
        channel, unique = self._channel, caller.unique
        del self._in_progress[unique]
        if isinstance(call, Ioctl):
            # The kernel then restarts the call or says EINTR, as the signal's handler asks.
            result = -_ERESTARTSYS if call.interrupted else call.result
            channel.answer_ioctl(unique, result, call.answer + caller.pack_loaded() if call.answer else b"")
        elif call.result < 0:
            channel.reply(unique, call.result)
        elif isinstance(call, Open) and call.handle:
            number = next(self._file_numbers)
            self._files[number] = CuseFile(channel, OpenFile(self._emulator.files, call.handle, call.flags, caller))
            channel.reply(unique, 0, struct.pack("=Q8x", number))
        elif call.name == "read":
            channel.reply(unique, 0, caller.payload.ljust(call.result, b"\0"))
        else:
            channel.reply(unique, 0, struct.pack("=I4x", call.result))

    def warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            log.warning("%s: %s", self.name, message)
