"""One channel of the preload library: it carries a call at a time, and is that call's caller.

The server cannot reach the program's memory or descriptors. When the driver needs one, the channel asks the library
for it and raises WaitForCaller. With the library's answer in hand, it runs the call again.
"""

import errno
import os
import socket
from collections.abc import Callable
from typing import Literal, NamedTuple

from v4l2_mock.abi.descriptors import memfd_create
from v4l2_mock.abi.requests import IOC_WRITE
from v4l2_mock.doors.preload import wire
from v4l2_mock.doors.preload.services import DoorServices
from v4l2_mock.doors.preload.wire import HEADER
from v4l2_mock.driver.caller import PlaneMemory
from v4l2_mock.driver.calls import Call, Ioctl, Mmap, Transfer
from v4l2_mock.driver.outcomes import Errno, WaitForCaller
from v4l2_mock.server.frames import plane_memory
from v4l2_mock.server.frames.host import LARGEST_FRAME
from v4l2_mock.server.frames.plane_memory import CopiedMemory
from v4l2_mock.server.frames.tracked_files import TrackedMapping
from v4l2_mock.server.open_file import OpenFile
from v4l2_mock.server.system import unix_sockets
from v4l2_mock.server.waits import Polling
from v4l2_mock.worker.plane_bytes import Bytes

_SUCCESS = wire.done(0)
_HEADER_SIZE = HEADER.size
_POLLING = {each.value: each for each in Polling}  # by a WIRE_POLL's length


class ChannelEnds(NamedTuple):
    own: socket.socket
    library: int  # its end of the same socket, of which only the flags are touched
    lifeline: int  # hangs up when the library closes, which `own` cannot while the server holds both ends


class _Step(NamedTuple):
    """Something that the server asks of the library in the middle of a call."""

    kind: int
    subject: int  # an address, or a descriptor to lend
    length: int = 0
    file: int | None = None  # with which the program's memory is copied, if not the scratch file
    offset: int = 0
    version: int = 0  # of the file's bytes


class Channel:
    passes_descriptors = True

    def __init__(
        self,
        services: DoorServices,
        ends: ChannelEnds,
        file: OpenFile,
        poll_socket_for: Callable[[int], int],
        *,
        on_close: Callable[["Channel"], None],
    ) -> None:
        self.pid = unix_sockets.peer_of(ends.own).pid
        self.address_space: int | None = None
        self._services, self._calls = services, services.emulator.calls
        self._file, self._poll_socket_for, self._on_close = file, poll_socket_for, on_close
        self._end, self._library_end, self._lifeline = ends
        self._open = True
        self._scratch: int | None = None  # a memfd, through which the program's memory is copied
        # Of the call in progress:
        self._call: Call | None = None
        self._flags = 0
        self._interrupted = False
        self._expects_restart = False
        self._step: _Step | None = None  # that the library has yet to answer
        self._fetched: dict[_Step, bytes | int | None] = {}  # None where it failed
        self._stores: list[tuple[int, Bytes, bool]] = []  # the last says that the memory is pinned
        self._export: tuple[int, int, int] | None = None  # a descriptor, its flags, and where its number goes
        self._services.loop.watch(self._end.fileno(), self._read)
        self._services.loop.watch(self._lifeline, self._check_lifeline)

    def _check_lifeline(self) -> None:
        if unix_sockets.has_hung_up(self._lifeline):
            self.close()

    def _read(self) -> None:
        descriptors: list[int] = []
        try:
            if self._call or self._services.is_public:
                message, descriptors = wire.receive(self._end)
            else:  # a request brings no file, and any that a program of our own user has added can be dropped
                message = self._end.recv(wire.LARGEST_MESSAGE, wire.SEND_FLAGS)
        except BlockingIOError:
            return
        except ConnectionError:
            message = b""
        try:
            if len(message) < _HEADER_SIZE:
                return self.close()
            kind, flags, value, address, length, offset, image = HEADER.unpack_from(message)
            if self._call:
                return self._continue(self._call, kind, value, descriptors)
            if kind == wire.IOCTL:
                number, data = value & 0xFFFFFFFF, message[_HEADER_SIZE:]
                if len(data) != (number >> 16 & 0x3FFF if number & IOC_WRITE else 0):
                    return self.close()
                call: Call | None = Ioctl(self._file.handle, self, number, data)
            else:
                call = self._other_request(kind, value, address, length, offset)
            if call:
                self._call, self._flags, self.address_space = call, flags, image ^ self.pid
                self._file.holders += 1
                self._calls.submit(call)
        except OSError as error:
            self._close_after_error(error)
        finally:
            for descriptor in descriptors:
                self._services.discard(descriptor)

    def _other_request(self, kind: int, value: int, address: int, length: int, offset: int) -> Call | None:
        file = self._file
        if kind in (wire.READ, wire.WRITE):
            name: Literal["read", "write"] = "read" if kind == wire.READ else "write"
            return self._if_allowed(Transfer(name, file.handle, self, address, length))
        if kind == wire.MMAP:
            return self._if_allowed(Mmap(file.handle, self, value, address, length, offset))
        if kind == wire.POLL:
            error = self._calls.begin_wait(file.handle, self, offset) if address else 0
            if error or address == wire.WAIT_ONLY_BEGINS:
                self._send(wire.DONE, address=error)
            else:
                events = self._calls.poll(file.handle, self, value, _POLLING.get(length, Polling.SLEEPS))
                self._send(wire.DONE, self._poll_socket_for(value) if length else None, value=events)
        elif kind == wire.LOCK:
            self._send(wire.DONE, file.lock_file() if length else None)
        elif kind == wire.NEW_FLAGS:
            self._calls.expect_restarts(file.handle)
            self._send(wire.DONE)
        elif kind != wire.INTERRUPT:  # which can cross the answer to the call that it meant
            self.close()
        return None

    def _if_allowed(self, call: Transfer | Mmap) -> Call | None:
        if error := self._file.access_error(call):
            self._send(wire.DONE, value=-error)
        return None if error else call

    def _continue(self, call: Call, kind: int, value: int, descriptors: list[int]) -> None:
        if kind == wire.INTERRUPT:
            self._interrupted, call.will_restart = True, bool(value)
        elif kind == wire.STEPPED and self._step:
            step, self._step = self._step, None
            self._fetched[step] = None if value else self._result_of(step, descriptors)
            self._calls.submit(call)
        else:
            return self.close()
        if self._interrupted:
            self._calls.interrupt(call)

    def _result_of(self, step: _Step, descriptors: list[int]) -> bytes | int | None:
        if step.kind == wire.LEND:
            return descriptors.pop() if descriptors else None
        if step.kind == wire.LOAD and step.file is None:
            return os.pread(self._scratch_file(), step.length, 0).ljust(step.length, b"\0")
        return b""

    def _send(
        self,
        kind: int,
        descriptor: int | None = None,
        *,
        value: int = 0,
        address: int = 0,
        length: int = 0,
        offset: int = 0,
    ) -> None:
        wire.send(self._end, HEADER.pack(kind, 0, value, address, length, offset, 0), descriptor)

    def _scratch_file(self) -> int:
        if self._scratch is None:
            self._scratch = memfd_create("v4l2-mock-scratch")
        return self._scratch

    def _fetch(self, step: _Step) -> bytes | int | None:
        if step in self._fetched:
            return self._fetched[step]
        self._step = step
        self._stores.clear()
        try:
            if step.kind == wire.LEND:
                self._send(step.kind, value=step.subject)
            else:
                file = self._scratch_file() if step.kind == wire.LOAD and step.file is None else step.file
                self._send(step.kind, file, address=step.subject, length=step.length, offset=step.offset)
        except OSError as error:
            self._close_after_error(error)
        raise WaitForCaller

    # What the driver asks of a caller

    def nonblocking(self) -> bool:
        return bool(self._flags & os.O_NONBLOCK)

    def load(self, address: int, length: int) -> bytes:
        data = self._fetch(_Step(wire.LOAD, address, length)) if length else b""
        if not isinstance(data, bytes):
            raise Errno(errno.EFAULT)
        return data

    def check_writable(self, address: int, length: int) -> None:
        if length and self._fetch(_Step(wire.CHECK, address, length)) is None:
            raise Errno(errno.EFAULT)

    def store(self, address: int, data: Bytes, *, pinned: bool = False) -> None:
        self._stores.append((address, data, pinned))

    def copy_in(self, address: int, length: int, memory: PlaneMemory, offset: int) -> None:
        """Copy from the program. The library never writes a shared buffer, whose same part other threads may want."""
        if isinstance(memory, CopiedMemory):
            return self._copy(_Step(wire.LOAD, address, length, memory.place.descriptor, offset))
        self._copy(_Step(wire.LOAD, address, length, self._scratch_file()))
        os.lseek(memory.place.descriptor, offset, os.SEEK_SET)
        os.sendfile(memory.place.descriptor, self._scratch_file(), 0, length)

    def copy_out(self, address: int, length: int, memory: PlaneMemory, offset: int) -> None:
        """Have the library copy to the program. If another call takes the bytes meanwhile, this one copies again."""
        self._copy(_Step(wire.COPY_OUT, address, length, memory.place.descriptor, offset, self._file.copies_out))

    def _copy(self, step: _Step) -> None:
        if step.length and self._fetch(step) is None:
            raise Errno(errno.EFAULT)

    def pin(self, address: int, length: int, *, writable: bool) -> PlaneMemory:
        if address + length >= 1 << 64:
            raise Errno(errno.EFAULT)
        if writable:
            self.check_writable(address, length)
        elif length > LARGEST_FRAME:
            raise Errno(errno.ENOMEM)
        try:
            return CopiedMemory(
                address, length, self, loaded=None if writable else self._load_into_memfd(address, length)
            )
        except OSError:
            raise Errno(errno.ENOMEM) from None

    def _load_into_memfd(self, address: int, length: int) -> int:
        """Return a new memfd with the program's bytes."""
        kept = _Step(wire.LOAD, address, length, offset=-1)  # never sent: it keeps the file for the next run
        if not isinstance(memfd := self._fetched.get(kept), int):
            memfd = self._fetched[kept] = plane_memory.new_memfd(length)
        if self._fetch(_Step(wire.LOAD, address, length, memfd)) is None:
            raise Errno(errno.EFAULT)
        return os.dup(memfd)

    def import_dmabuf(self, descriptor: int, *, writable: bool) -> PlaneMemory:
        received = self._fetch(_Step(wire.LEND, descriptor))
        if not isinstance(received, int):
            raise Errno(errno.EINVAL)
        same_user, discard = not self._services.is_public, self._services.discard
        return plane_memory.import_dmabuf(received, writable=writable, same_user=same_user, discard=discard)

    def export(self, memory: PlaneMemory, flags: int, offset: int = 0) -> None:
        assert isinstance(memory, plane_memory.SharedMemory)
        try:
            exported = memory.export(flags & os.O_ACCMODE)
            self._export = exported, flags & os.O_CLOEXEC, offset
            if isinstance(self._call, Mmap):
                self._file.add_mapping(TrackedMapping(exported))
        except OSError:
            raise Errno(errno.ENOMEM) from None

    def warn_of_no_mmap(self) -> None:
        raise AssertionError("this door maps")

    # The end of a call

    def expect_restart(self) -> None:
        """Make the library's recvmsg() return if a signal restarts it. This does not wake the library."""
        self._expects_restart = True
        os.set_blocking(self._library_end, False)

    def finish(self, call: Call) -> None:
        if not self._open:
            return
        answer = call.answer
        try:
            if self._expects_restart:
                self._expects_restart = False
                os.set_blocking(self._library_end, True)
            if self._stores:
                self._send_stores()
            if self._export:
                descriptor, flags, offset = self._export
                wire.send(
                    self._end,
                    HEADER.pack(wire.DONE, flags, call.result, 0, 0, offset, 0) + answer,
                    descriptor,
                )
            else:
                header = wire.done(call.result, interrupted=call.interrupted) if call.result else _SUCCESS
                self._end.send(header + answer, wire.SEND_FLAGS)
        except OSError as error:
            return self._close_after_error(error)
        self._end_call()

    def _send_stores(self) -> None:
        offset = 0
        for address, data, pinned in self._stores:
            os.pwrite(self._scratch_file(), data, offset)
            self._send(wire.STORE, self._scratch, value=pinned, address=address, length=len(data), offset=offset)
            offset += len(data)

    def _end_call(self) -> None:
        self._call, self._interrupted = None, False
        if self._fetched or self._stores or self._export:
            for step, fetched in self._fetched.items():
                self._file.copies_out += step.kind == wire.COPY_OUT
                if isinstance(fetched, int):
                    self._services.discard(fetched)
            if self._export:
                os.close(self._export[0])
            self._fetched, self._stores, self._export = {}, [], None
        self._file.drop_holder()

    def _close_after_error(self, error: OSError) -> None:
        if error.errno == errno.EMFILE:
            wire.report_lack_of_descriptors()
        self.close()

    def close(self) -> None:
        if not self._open:
            return
        self._open = False
        self._on_close(self)
        self._services.loop.forget(self._end.fileno())
        self._services.loop.forget(self._lifeline)
        for descriptor in (self._end.detach(), self._library_end, self._lifeline):
            self._services.discard(descriptor)
        if self._scratch is not None:
            os.close(self._scratch)
        if self._call:
            self._calls.abandon(self._call)
            self._end_call()
