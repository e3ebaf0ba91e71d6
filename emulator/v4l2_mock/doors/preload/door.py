"""The preload library's door, and the connections that it accepts. Most are a handle; the others carry uevents."""

import contextlib
import errno
import os
import socket
import weakref
from collections.abc import Callable
from pathlib import Path

from v4l2_mock.doors.preload import wire
from v4l2_mock.doors.preload.file_sockets import FileSockets
from v4l2_mock.doors.preload.services import DoorServices
from v4l2_mock.driver.calls import Call, Open
from v4l2_mock.server.open_file import OpenFile
from v4l2_mock.server.system import unix_sockets

_MOST_UNIDENTIFIED = 1024  # connections that have not yet said what they open


class PreloadDoor:
    def __init__(self, services: DoorServices, path: Path, admits: Callable[[unix_sockets.Peer], bool] | None) -> None:
        """Listen at `path`. With `admits`, any user can connect, and that function says who may stay."""
        self._services, self._admits = services, admits
        self._unidentified: dict[Connection, None] = {}  # oldest first
        self._accepted: weakref.WeakSet[socket.socket] = weakref.WeakSet()
        self._listener = unix_sockets.listen(
            path, socket.SOCK_SEQPACKET, 0o666 if services.is_public or admits else 0o600
        )
        self._spare = os.open(os.devnull, os.O_RDONLY)
        services.loop.watch(self._listener.fileno(), self._accept)

    def _accept(self) -> None:
        try:
            end, _ = self._listener.accept()
        except (BlockingIOError, ConnectionError):
            return
        except OSError:  # out of descriptors: turn the caller away, or this would be called for ever
            wire.report_lack_of_descriptors()
            os.close(self._spare)
            with contextlib.suppress(OSError), self._listener.accept()[0] as end:
                wire.send(end, wire.done(-errno.ENFILE))
            self._spare = os.open(os.devnull, os.O_RDONLY)
            return
        if self._admits and not self._admits(unix_sockets.peer_of(end)):
            with contextlib.suppress(OSError):
                wire.send(end, wire.done(-errno.EACCES))
            self._services.discard(end.detach())
            return
        self._accepted.add(end)
        if len(self._unidentified) >= _MOST_UNIDENTIFIED:
            next(iter(self._unidentified)).hang_up()
        Connection(self._services, end, self._unidentified).read()

    def hang_up_on_all(self) -> None:
        """End every handle, and every open that has begun. The event loop's next turn sees them go."""
        with contextlib.suppress(OSError):
            while True:
                self._listener.accept()[0].close()
        for end in self._accepted:
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)


class Connection:
    """The server's end of the descriptor that a program holds. It is also the sender of its own open()."""

    def __init__(self, services: DoorServices, end: socket.socket, unidentified: dict["Connection", None]) -> None:
        """The connection stays among the door's `unidentified` ones until it says what it opens."""
        self._services, self._unidentified = services, unidentified
        self.pid = unix_sockets.peer_of(end).pid
        self._sockets: FileSockets | None = None  # once it is open
        self._end: socket.socket | None = end
        self._opening: Open | None = None
        unidentified[self] = None
        self._services.loop.watch(end.fileno(), self.read)

    def read(self) -> None:
        if not self._end:
            return
        try:
            message, descriptors = wire.receive(self._end)
        except BlockingIOError:
            return
        header, payload = message[: wire.HEADER.size], message[wire.HEADER.size :]
        kind, flags, value, _, _, ticket, _ = wire.HEADER.unpack(header) if len(header) == wire.HEADER.size else [0] * 7
        if payload:
            if kind == wire.UEVENT and self in self._unidentified and unix_sockets.peer_of(self._end).is_own_user:
                self._services.monitors.deliver([payload])
        elif kind == wire.MONITOR and self in self._unidentified:
            self._become_monitor(self._end, descriptors)
        elif kind == wire.CHANNEL and self._sockets:
            self._sockets.accept_channel(descriptors)
        elif kind == wire.OPEN and self in self._unidentified:
            del self._unidentified[self]
            self._open(flags, (os.major(value & 0xFFFFFFFF), os.minor(value & 0xFFFFFFFF)), ticket)
        elif kind == wire.INTERRUPT and self._opening:
            self._opening.will_restart = bool(value)
            self._services.emulator.calls.interrupt(self._opening)
        elif not message and unix_sockets.has_hung_up(self._end.fileno()):  # stdio can send an empty message
            self.hang_up()
        for descriptor in descriptors:
            self._services.discard(descriptor)
        if message and self._end and unix_sockets.has_hung_up(self._end.fileno()):
            self.read()  # the hang-up behind it must not wait for a later batch

    def _become_monitor(self, end: socket.socket, descriptors: list[int]) -> None:
        if error := self._services.monitors.add(end, descriptors):
            return self._answer(error)
        del self._unidentified[self]
        self._end = None
        with contextlib.suppress(OSError):
            wire.send(end, wire.done(0))

    def _open(self, flags: int, devnum: tuple[int, int], ticket: int) -> None:
        emulator = self._services.emulator
        if self._services.file_for_ticket:
            if file := self._services.file_for_ticket(ticket):
                file.holders += 1
                self._sockets = FileSockets(self._services, file)
            self._answer(0 if file else -errno.ENOKEY)
        elif node := emulator.registry.by_devnum.get(devnum):
            self._opening = Open(node, self, flags)
            emulator.calls.submit(self._opening)
        else:
            self._answer(-errno.ENODEV)

    def finish(self, call: Call) -> None:
        self._opening = None
        if isinstance(call, Open) and call.handle:
            file = OpenFile(self._services.emulator.files, call.handle, call.flags, self)
            self._sockets = FileSockets(self._services, file)
        self._answer(call.result, interrupted=call.interrupted)

    def expect_restart(self) -> None:
        raise AssertionError("no open outlives its device")

    def _answer(self, result: int, *, interrupted: bool = False) -> None:
        assert self._end
        with contextlib.suppress(OSError):
            wire.send(self._end, wire.done(result, interrupted=interrupted))
            self._end.shutdown(socket.SHUT_WR)
        if result < 0:
            self.hang_up()

    def hang_up(self) -> None:
        """End the connection, as when its last descriptor is closed. A call in progress still gets its answer."""
        if not (end := self._end):
            return
        self._end = None
        self._unidentified.pop(self, None)
        self._services.loop.forget(end.fileno())
        self._services.discard(end.detach())
        if self._opening:
            self._services.emulator.calls.abandon(self._opening)
        if sockets := self._sockets:
            self._sockets = None  # the file refers to its opener, and the two would wait for the garbage collector
            sockets.file.drop_holder()
