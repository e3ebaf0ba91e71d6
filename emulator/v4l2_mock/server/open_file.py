"""A handle as the doors hold it: the kernel's struct file."""

from v4l2_mock.driver import file_operations
from v4l2_mock.driver.calls import Sender
from v4l2_mock.driver.state.device import Handle
from v4l2_mock.server.emulator import Emulator
from v4l2_mock.server.wakeups import Poller


class OpenFile:
    """It ends with its last holder. A call in progress is a holder, and so is each door that has it."""

    def __init__(self, emulator: Emulator, handle: Handle, flags: int, opener: Sender) -> None:
        self._emulator = emulator
        self.handle = handle
        self.flags = flags
        self._opener = opener
        self.holders = 1

    def let_go(self) -> None:
        self.holders -= 1
        if not self.holders:
            self._emulator.calls.release(self.handle, self._opener)

    def add_poller(self, poller: Poller) -> None:
        self._emulator.wakeups.add_poller(self.handle.node, poller)

    def remove_poller(self, poller: Poller) -> None:
        self._emulator.wakeups.remove_poller(self.handle.node, poller)

    def look(self, wanted: int) -> int:
        return file_operations.poll(self.handle, wanted, looking=True)
