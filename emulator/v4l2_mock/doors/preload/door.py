"""The door for the preload library: it accepts connections, each of which is one handle."""

import contextlib
import errno
import os
import select
import socket
from collections.abc import Callable
from pathlib import Path

from v4l2_mock.doors.preload import wire
from v4l2_mock.doors.preload.channel import Channel
from v4l2_mock.driver.calls import Open
from v4l2_mock.server import unix_sockets
from v4l2_mock.server.emulator import Machine
from v4l2_mock.server.event_loop import Reactor
from v4l2_mock.server.open_file import OpenFile

MOST_CHANNELS = 1024  # for each handle: as many as it has calls in progress
_MOST_SILENT = 1024  # connections that have not yet said what they open
_IN, _OUT = select.POLLIN | select.POLLRDNORM, select.POLLOUT | select.POLLWRNORM


class SocketDoor:
    def __init__(
        self,
        machine: Machine,
        reactor: Reactor,
        path: Path,
        redeem: Callable[[int], OpenFile | None] | None = None,
    ) -> None:
        """With `redeem`, the door is open to every user, and admits those who bring a ticket from a real node."""
        self.machine, self.reactor, self.redeem = machine, reactor, redeem
        self.silent: dict[Connection, None] = {}
        self.discard: Callable[[int], None] = _Bin().put if redeem else os.close
        self._listener = unix_sockets.listen(path, socket.SOCK_SEQPACKET, 0o666 if redeem else 0o600)
        self._spare = os.open(os.devnull, os.O_RDONLY)
        reactor.watch(self._listener.fileno(), self._accept)

    def _accept(self) -> None:
        try:
            end, _ = self._listener.accept()
        except (BlockingIOError, ConnectionError):
            return
        except OSError:  # out of descriptors: turn the caller away, or this would be called for ever
            os.close(self._spare)
            with contextlib.suppress(OSError):
                self._listener.accept()[0].close()
            self._spare = os.open(os.devnull, os.O_RDONLY)
            return
        if len(self.silent) >= _MOST_SILENT:
            next(iter(self.silent)).hang_up()
        Connection(self, end).read()


class _Bin:
    """Closes other users' descriptors on a thread of its own.

    A close can block for as long as the file's owner likes, and for ever if the file is one of this server's nodes.
    """

    def __init__(self) -> None:
        from concurrent.futures import ThreadPoolExecutor

        self._pool = ThreadPoolExecutor(16)

    def put(self, descriptor: int) -> None:
        self._pool.submit(os.close, descriptor)


class Watch:
    """A socket that is readable while the events hold. The server keeps both ends, so it can empty it."""

    def __init__(self, file: OpenFile, wanted: int) -> None:
        self._file, self._wanted = file, wanted
        self._near, self.far = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._raised = 0
        file.add_watcher(self)
        self.refresh()

    def refresh(self) -> None:
        holds = self._file.look(self._wanted) & (self._wanted | select.POLLERR | select.POLLHUP)
        with contextlib.suppress(OSError):
            if holds:  # a new byte first, so that the socket is never empty in between
                self._near.send(b"!", wire.QUIETLY)
                self._raised += 1
            while self._raised > bool(holds):
                self._raised -= 1
                self.far.recv(1, socket.MSG_DONTWAIT)

    def close(self, discard: Callable[[int], None]) -> None:
        self._file.remove_watcher(self)
        discard(self._near.detach())
        discard(self.far.detach())


class Connection:
    """The server's end of the descriptor that a program holds. It is also the caller of its own open()."""

    def __init__(self, door: SocketDoor, end: socket.socket) -> None:
        self.door = door
        self.pid = unix_sockets.peer_pid(end)
        self.file: OpenFile | None = None
        self.channels: set[Channel] = set()
        self._end: socket.socket | None = end
        self._opening: Open | None = None
        self._watches: dict[int, Watch] = {}
        door.silent[self] = None
        door.reactor.watch(end.fileno(), self.read)

    def read(self) -> None:
        if not self._end:
            return
        try:
            message, descriptors = wire.receive(self._end)
        except BlockingIOError:
            return
        kind, flags, value, _, _, ticket, _ = (
            wire.HEADER.unpack(message) if len(message) == wire.HEADER.size else [0] * 7
        )
        if kind == wire.CHANNEL and self.file and descriptors and len(self.channels) < MOST_CHANNELS:
            self._add_channel(self.file, descriptors.pop())
        elif kind == wire.OPEN and self in self.door.silent:
            del self.door.silent[self]
            self._open(flags, (os.major(value & 0xFFFFFFFF), os.minor(value & 0xFFFFFFFF)), ticket)
        elif kind == wire.INTERRUPT and self._opening:
            self.door.machine.interrupt(self._opening)
        elif not message and self._has_hung_up():
            self.hang_up()
        for descriptor in descriptors:
            self.door.discard(descriptor)
        if message and self._end and self._has_hung_up():
            self.read()  # the hang-up behind it must not wait for a later batch

    def _has_hung_up(self) -> bool:
        """An empty message also reads as nothing, and stdio can send one past the library."""
        assert self._end
        poller = select.poll()
        poller.register(self._end, select.POLLRDHUP)
        return bool(poller.poll(0))

    def _add_channel(self, file: OpenFile, descriptor: int) -> None:
        try:
            end = socket.socket(fileno=descriptor)
        except OSError:
            return self.door.discard(descriptor)
        if (end.family, end.type) != (socket.AF_UNIX, socket.SOCK_SEQPACKET):
            return self.door.discard(end.detach())
        self.channels.add(Channel(self, file, end))

    def _open(self, flags: int, devnum: tuple[int, int], ticket: int) -> None:
        machine = self.door.machine
        if self.door.redeem:
            self.file = self.door.redeem(ticket)
            if self.file:
                self.file.holders += 1
            self._answer(0 if self.file else -errno.ENOKEY)
        elif node := machine.board.by_devnum.get(devnum):
            self._opening = Open(node, self, flags)  # type: ignore[arg-type]  # open() asks nothing of its caller
            machine.submit(self._opening)
        else:
            self._answer(-errno.ENODEV)

    def finish(self, call: Open) -> None:
        self._opening = None
        if call.handle:
            self.file = OpenFile(self.door.machine, call.handle, call.flags, call.caller)
        self._answer(call.result)

    def _answer(self, result: int) -> None:
        assert self._end
        with contextlib.suppress(OSError):
            wire.send(self._end, wire.HEADER.pack(wire.DONE, 0, result, 0, 0, 0, 0))
            self._end.shutdown(socket.SHUT_WR)
        if result < 0:
            self.hang_up()

    def watch(self, file: OpenFile, wanted: int) -> int:
        wanted &= _IN | _OUT | select.POLLPRI
        if wanted not in self._watches:
            self._watches[wanted] = Watch(file, wanted)
        return self._watches[wanted].far.fileno()

    def hang_up(self) -> None:
        """The last descriptor has been closed. A call in progress still gets its answer."""
        if not (end := self._end):
            return
        self._end = None
        self.door.silent.pop(self, None)
        self.door.reactor.forget(end.fileno())
        self.door.discard(end.detach())
        if self._opening:
            self.door.machine.abandon(self._opening)
        for watch in self._watches.values():
            watch.close(self.door.discard)
        self._watches.clear()
        for channel in list(self.channels):
            channel.retire()
        if self.file:
            self.file.let_go()
