"""The calls that a program makes on a node. `run` answers one, or raises Wait or Missing."""

import errno
from typing import Any

from v4l2_mock.abi import requests, v4l2
from v4l2_mock.driver.contract import Caller, Errno
from v4l2_mock.driver.ioctls.table import TABLES
from v4l2_mock.driver.state.buffer_queue import Buffer
from v4l2_mock.driver.state.device import Handle, Node


class Call:
    name = ""  # as fault rules and traces spell it
    result = 0  # or a negative errno
    answer = b""  # an ioctl's argument as it goes back, if it does
    interrupted = False  # a signal ended it
    waiting = False  # set by the server while the call is blocked
    continues = False  # it is a later piece of a call that its door has split
    verdict: Any = None  # the fault layer's
    node: Node
    caller: Caller

    def run(self) -> None:
        try:
            if self.node.device.unplugged:
                raise Errno(errno.ENODEV)
            self.result = self._perform()
        except Errno as error:
            self.result = -error.number

    def _perform(self) -> int:
        raise NotImplementedError

    def pretend(self) -> None:
        """Succeed, and do nothing. Calls that must leave the caller with something are run all the same."""
        self.run()


class Open(Call):
    name = "open"
    handle: Handle | None = None

    def __init__(self, node: Node, caller: Caller, flags: int) -> None:
        self.node, self.caller, self.flags = node, caller, flags

    def _perform(self) -> int:
        self.handle = self.node.open()
        return 0


class Close(Call):
    name = "close"

    def __init__(self, handle: Handle, caller: Caller) -> None:
        self.node, self.caller, self.handle = handle.node, caller, handle

    def run(self) -> None:
        self.node.release(self.handle)


class Transfer(Call):
    def __init__(self, name: str, handle: Handle, caller: Caller, address: int, length: int) -> None:
        self.name, self.node, self.caller, self.handle = name, handle.node, caller, handle
        self.address, self.length = address, length

    def _perform(self) -> int:
        return self.node.transfer(self)

    def pretend(self) -> None:
        self.result = self.length


class Mmap(Call):
    name = "mmap"

    def __init__(self, handle: Handle, caller: Caller, protection: int, flags: int, length: int, offset: int) -> None:
        self.node, self.caller, self.handle = handle.node, caller, handle
        self.protection, self.flags, self.length, self.offset = protection, flags, length, offset

    def _perform(self) -> int:
        self.node.map(self.caller, self.protection, self.flags, self.length, self.offset)
        return 0


class Ioctl(Call):
    """Three stages, as in the kernel: copy the argument in, apply the core's policy, call the handler."""

    sent_array = b""
    array = bytearray()  # what the argument points to, where its row has an array
    dequeued: Buffer | None = None

    def __init__(self, handle: Handle, caller: Caller, number: int, data: bytes) -> None:
        self.node, self.caller, self.handle = handle.node, caller, handle
        self.number, self.data = number, data
        request = requests.BY_NUMBER.get(number)
        self.name = request.name if request else f"{number:#010x}"

    def _perform(self) -> int:
        node = self.node
        entry = TABLES[type(node)].get(self.number)
        if entry is None:
            raise self._lacking()
        row, kind, kept, size = entry
        argument = kind.from_buffer_copy(self.data if kept == size else self.data[:kept].ljust(size, b"\0"))
        address, length = row.array(argument) if row.array else (0, 0)
        if row.array:
            self.sent_array = self.caller.load(address, length) if length else b""
            self.array = bytearray(self.sent_array)
        if row.prepare:
            row.prepare(self, argument)
        if row.changes and node.read_only and (row.changes == "always" or argument.which != v4l2.SUBDEV_FORMAT_TRY):
            raise Errno(errno.EPERM)
        if (row.needs and row.needs not in node.features) or self.name in node.lacks:
            raise self._lacking()
        try:
            if row.priority and self.handle.priority < node.device.highest_priority:
                raise Errno(errno.EBUSY)
            replacement = row.handler(node, self, argument)
        except Errno:
            if row.always_copy:
                self._copy_back(argument, address)
            raise
        self._copy_back(argument if replacement is None else replacement, address)
        return 0

    def _copy_back(self, argument: Any, address: int) -> None:
        if self.array:
            self.caller.store(address, self.array)
        if self.number & requests.IOC_READ:
            self.answer = bytes(argument)

    def _lacking(self) -> Errno:
        is_v4l2 = self.number >> 8 & 0xFF == ord("V") and self.node.kind != "media"
        return Errno(getattr(errno, self.node.device.profile.unsupported_errno) if is_v4l2 else errno.ENOTTY)

    def pretend(self) -> None:
        if self.number & requests.IOC_READ:
            self.answer = self.data.ljust(requests.size_of(self.number), b"\0")
