"""A handle as the doors hold it."""

from v4l2_mock.driver.contract import Caller
from v4l2_mock.driver.state.device import Handle
from v4l2_mock.server.emulator import Machine, Watcher


class OpenFile:
    """It ends with its last holder. A call in progress is a holder, and so is each door that has it."""

    def __init__(self, machine: Machine, handle: Handle, flags: int, opener: Caller) -> None:
        self.machine = machine
        self.handle = handle
        self.flags = flags
        self._opener = opener
        self.holders = 1

    def let_go(self) -> None:
        self.holders -= 1
        if not self.holders:
            self.machine.release(self.handle, self._opener)

    def add_watcher(self, watcher: Watcher) -> None:
        self.machine.watchers.setdefault(self.handle.node, set()).add(watcher)

    def remove_watcher(self, watcher: Watcher) -> None:
        watchers = self.machine.watchers.get(self.handle.node, set())
        watchers.discard(watcher)
        if not watchers:
            self.machine.watchers.pop(self.handle.node, None)

    def look(self, wanted: int) -> int:
        return int(self.handle.node.poll(self.handle, wanted, looking=True))
