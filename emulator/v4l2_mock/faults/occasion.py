"""One call or frame, as the conditions of rules see it."""

from collections.abc import Callable
from functools import cached_property

from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.core.device import Handle, Node
from v4l2_mock.faults.conditions import Condition, Field
from v4l2_mock.faults.control_items import Item, asks_for_defaults, read_items
from v4l2_mock.faults.control_names import ControlName, value_named
from v4l2_mock.faults.facts import Facts, read_facts
from v4l2_mock.faults.rule import Rule


class Occasion:
    def __init__(
        self, node: Node, handle: Handle | None, ioctl: Ioctl | None, count_streams: Callable[[], int]
    ) -> None:
        self.node, self._handle, self._ioctl, self._count_streams = node, handle, ioctl, count_streams

    @cached_property
    def _facts(self) -> Facts:
        return read_facts(self.node, self._handle, self._count_streams())

    @cached_property
    def _items(self) -> list[Item]:
        return read_items(self._ioctl) if self._ioctl else []

    def places_that_meet(self, rule: Rule) -> list[int]:
        """Of the controls that the rule picks, where its conditions hold. Without `control=`, a call is place 0."""
        if not rule.control or not self._ioctl:
            return [0] if self._meets(rule, self._ioctl.data if self._ioctl else b"") else []
        if rule.trigger != self._ioctl.name and asks_for_defaults(self._ioctl):  # which G_CTRL cannot do
            return []
        picked = rule.control.ids_on(self.node)
        return [item.place for item in self._items if item.control_id in picked and self._meets(rule, item.argument)]

    def _meets(self, rule: Rule, argument: bytes) -> bool:
        return all(self._holds(condition, argument) for condition in rule.conditions)

    def _holds(self, condition: Condition, argument: bytes) -> bool:
        subject = condition.subject
        if isinstance(subject, Field):
            return condition.holds_for(subject.read(argument))
        if not isinstance(subject, ControlName):
            return condition.holds_for(self._facts.get(subject))
        control = subject.nearest_to(self.node, self._handle)
        if not control or not isinstance(control.value, int):
            return False
        value = value_named(condition.item, control) if condition.item else condition.value
        return value is not None and condition.compare(control.value, value)
