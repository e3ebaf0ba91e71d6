"""What can be asked of a running server. `ctl`, the control filesystem and Python all come through here.

An operation that is refused raises ValueError, and changes nothing.
"""

import contextlib
from collections.abc import Iterator

import trio

from v4l2_mock.faults.rule import DeviceChange, parse_rule, signal_change
from v4l2_mock.faults.rule_warnings import rule_warnings
from v4l2_mock.rpc.status import read_status
from v4l2_mock.rpc.status_format import Status
from v4l2_mock.server.devices.registry import DeviceSlot, NodeAddress
from v4l2_mock.server.emulator import Emulator
from v4l2_mock.server.event_loop import EventLoop


class Operations:
    def __init__(self, emulator: Emulator, loop: EventLoop) -> None:
        self.emulator = emulator
        self._loop = loop

    @contextlib.contextmanager
    def synchronized(self) -> Iterator[None]:
        """Serve the programs' calls before the block, and deliver its effects to them after it."""
        self._loop.settle()
        try:
            yield
        finally:
            self._loop.settle()

    def status(self) -> Status:
        with self.synchronized():
            return read_status(self.emulator)

    def signal(self, node: NodeAddress, signal: object) -> None:
        self._apply(node, signal_change(signal))

    def unplug(self, node: NodeAddress) -> None:
        self._apply(node, DeviceChange("unplug"))

    async def plug(self, node: NodeAddress, renumber: bool = False, same_names: bool = False) -> list[str]:
        """Plug a device in, wait until it is back, and return the names of its nodes."""
        if renumber and same_names:
            raise ValueError("a plug cannot both renumber a device and keep its names")
        slot = self._apply(
            node, DeviceChange("plug", naming="renumber" if renumber else "same-names" if same_names else None)
        )
        if plug := self.emulator.plugs.pending.get(slot):
            plug.on_end.append((ended := trio.Event()).set)
            await ended.wait()
            if plug.refusal:
                raise plug.refusal
        return [each.name for each in slot.device.nodes]

    def _apply(self, node: NodeAddress, change: DeviceChange) -> DeviceSlot:
        with self.synchronized():
            return self.emulator.change(node, change)

    def fault(self, rules: list[str]) -> list[str]:
        """Add all of the rules or none, and return their warnings."""
        parsed = [parse_rule(text) for text in rules]
        with self.synchronized():
            self.emulator.add_rules(parsed)
        return [f"warning: {line}" for rule in parsed for line in rule_warnings(rule)]

    def clear(self) -> None:
        with self.synchronized():
            self.emulator.clear_rules()
