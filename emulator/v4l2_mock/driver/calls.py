"""The calls that a program makes on a node, as records. A door fills one in, and dispatch.py answers it."""

from collections.abc import Collection, Mapping
from types import MappingProxyType
from typing import Literal, NoReturn, Protocol

from v4l2_mock.abi import requests
from v4l2_mock.driver.caller import Caller
from v4l2_mock.driver.core.buffer_queue import Buffer
from v4l2_mock.driver.core.device import Handle, Node
from v4l2_mock.driver.host import Job
from v4l2_mock.driver.outcomes import Errno, Wait


class Sender(Protocol):
    """Where a call came from, and where its answer goes. This is for the server: the driver never uses it."""

    @property
    def pid(self) -> int: ...

    def finish(self, call: "Call") -> None: ...

    def expect_restart(self) -> None:
        """Take note that the call stays blocked, but would get another answer if a signal restarted it."""


class SenderAndCaller(Sender, Caller, Protocol):
    """The sender of a call on an open handle, which also lets the driver reach the program's memory."""


class Call:
    name = ""  # as fault rules and traces spell it
    result = 0  # or a negative errno
    answer = b""  # an ioctl's argument as it goes back, if it does
    interrupted = False  # a signal ended it
    will_restart = False  # if a signal ends it, its sender makes it again
    waiting = False  # set by the server while the call is blocked
    slept = False  # the driver has blocked it, so it is past the core's checks
    has_decision = False  # set by the fault rules, which count a call only once
    continues = False  # it is a later piece of a call that its door has split
    warm_up: Job | None = None  # of the stream that it starts
    why: str | None = None  # what caused its error, where the number says too little
    node: Node
    handle: Handle | None  # an open's, once it has succeeded
    sender: Sender


class Open(Call):
    name = "open"
    handle: Handle | None = None

    def __init__(self, node: Node, sender: Sender, flags: int) -> None:
        self.node, self.sender, self.flags = node, sender, flags


class Close(Call):
    name = "close"

    def __init__(self, handle: Handle, sender: Sender) -> None:
        self.node, self.sender, self.handle = handle.node, sender, handle


class Poll(Call):
    """The start of a poll, select or epoll_wait that may sleep. Only rules and traces see it."""

    name = "poll"

    def __init__(self, handle: Handle, sender: Sender, time_limit: int) -> None:
        self.node, self.sender, self.handle = handle.node, sender, handle
        self.time_limit = time_limit  # nanoseconds, or 0 for none


class HandleCall(Call):
    """A call on an open handle."""

    handle: Handle
    caller: Caller

    def sleep(self, error_if_nonblocking: int) -> NoReturn:
        """Block the call, or fail it if O_NONBLOCK was set when it began."""
        if not self.slept and self.caller.nonblocking():
            raise Errno(error_if_nonblocking)
        self.slept = True
        raise Wait


class Transfer(HandleCall):
    """A read() or a write()."""

    may_continue = False  # it is so long that its door may have split it here

    def __init__(
        self, name: Literal["read", "write"], handle: Handle, caller: SenderAndCaller, address: int, length: int
    ) -> None:
        self.node, self.handle, self.sender, self.caller = handle.node, handle, caller, caller
        self.name, self.address, self.length = name, address, length


class Mmap(HandleCall):
    name = "mmap"
    writable_file = True  # without which the kernel takes no mapping for a shared one

    def __init__(
        self, handle: Handle, caller: SenderAndCaller, protection: int, flags: int, length: int, offset: int
    ) -> None:
        self.node, self.handle, self.sender, self.caller = handle.node, handle, caller, caller
        self.protection, self.flags, self.length, self.offset = protection, flags, length, offset


class Ioctl(HandleCall):
    sent_array = b""  # what the argument points to, where its row has an array
    array = bytearray()  # the same, as it goes back
    dequeued: Buffer | None = None
    queued_for_capture: Buffer | None = None
    # What rules make of single controls, by their places in the call's array. G_CTRL and S_CTRL have only place 0.
    item_errors: Mapping[int, int] = MappingProxyType({})
    ignored_items: Collection[int] = ()

    def __init__(self, handle: Handle, caller: SenderAndCaller, number: int, data: bytes) -> None:
        self.node, self.handle = handle.node, handle
        self.sender = self.caller = caller
        self.number, self.data = number, data
        request = requests.BY_NUMBER.get(number)
        self.name = request.name if request else f"{number:#010x}"

    def reach_item(self, index: int) -> bool:
        """Ask the hardware about one control, once the call has passed its checks. Return whether it heeds that."""
        if error := self.item_errors.get(index):
            raise Errno(error)
        return index not in self.ignored_items
