"""What can be asked of a running server. `ctl`, the control filesystem and Python all come through here.

An operation that is refused raises ValueError, and changes nothing.
"""

import contextlib
from collections.abc import Iterator
from typing import Any

from v4l2_mock.arithmetic.signals import parse_signal
from v4l2_mock.control.status import describe_machine
from v4l2_mock.faults.rule import Change, parse_rule
from v4l2_mock.server.emulator import Machine
from v4l2_mock.server.event_loop import Reactor


class Operations:
    def __init__(self, machine: Machine, reactor: Reactor) -> None:
        self.machine = machine
        self._reactor = reactor

    @contextlib.contextmanager
    def in_order(self) -> Iterator[None]:
        """What programs did before an operation is seen by it, and its effects are out before it returns."""
        self._reactor.settle()
        try:
            yield
        finally:
            self._reactor.settle()

    def status(self) -> dict[str, Any]:
        with self.in_order():
            return describe_machine(self.machine)

    def signal(self, node: str, signal: object) -> None:
        self._apply(node, Change("signal", parse_signal(signal)))

    def unplug(self, node: str) -> None:
        self._apply(node, Change("unplug"))

    def plug(self, node: str) -> None:
        self._apply(node, Change("plug"))

    def _apply(self, node: str, change: Change) -> None:
        with self.in_order():
            self.machine.apply(self.machine.board.find(node), change)

    def fault(self, rules: list[str]) -> None:
        """Add all of the rules, or none."""
        with self.in_order():
            self.machine.add_rules([parse_rule(text) for text in rules])

    def clear(self) -> None:
        with self.in_order():
            self.machine.clear_rules()
