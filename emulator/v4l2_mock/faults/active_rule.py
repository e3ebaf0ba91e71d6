"""A rule in force, and whether it fires on a call or a frame."""

import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from v4l2_mock.abi import requests
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.core.controls import Control
from v4l2_mock.driver.core.description import Description
from v4l2_mock.driver.core.device import Handle, Node
from v4l2_mock.driver.producers.stream import Stream
from v4l2_mock.faults.conditions import Condition, NodeFacts, read_node_facts
from v4l2_mock.faults.controls import ControlItem, ControlName, asks_for_defaults, read_items, value_named
from v4l2_mock.faults.fields import ArgumentField, find_field
from v4l2_mock.faults.rule import Rule, UntilEvent
from v4l2_mock.video.routes import PadStream


@dataclass
class RuleState:
    """What one rule has counted and remembers on one node."""

    seen: int = 0
    fired: int = 0
    latched: bool = False  # a rule with `until` goes on firing once it has fired
    ended: bool = False  # that end has come, and it never fires again
    handle: Handle | None = None  # for `until=close`: the one on which it first fired
    generator: random.Random | None = None


class ActiveRule:
    def __init__(self, rule: Rule, nodes: frozenset[int] | None, *, from_profile: bool) -> None:
        self.rule = rule
        self.nodes = nodes  # their identities, or None for every node, present or future
        self.from_profile = from_profile  # so that `clear` leaves it
        self.states: dict[int, RuleState] = {}
        self.removed = False

    @property
    def fired(self) -> int:
        return sum(state.fired for state in self.states.values())

    def covers(self, node: Node) -> bool:
        return self.nodes is None or node.identity in self.nodes

    def covers_frames(self, stream: Stream) -> bool:
        """Return whether the rule covers a stream's node, or a sub-device and stream that its frames pass.

        Metadata that follows a camera's frames is covered only by name, since other rules have had their turn at those.
        """
        rule, device = self.rule, stream.node.device
        if not rule.stream and self.covers(stream.node):
            return bool(rule.node) or not stream.follows_another
        if not rule.stream and (stream.follows_another or not rule.node):
            return False
        hops = (hop for hop in stream.pipeline.hops[1:] if self.covers(device.by_key[hop.entity.key]))
        return any(rule.stream in (None, hop.end, hop.sink) for hop in hops)

    def concerns(self, node: Node) -> bool:
        return self.covers(node) or node.identity in self.states

    def state_on(self, node: Node) -> RuleState:
        return self.states.setdefault(node.identity, RuleState())

    def fires(self, node: Node, handle: Handle | None, count: int | None) -> bool:
        """Count a call or frame that meets the rule's conditions, and return whether the rule fires on it.

        A frame brings its own `count`, which starts with each stream.
        """
        rule, state = self.rule, self.state_on(node)
        if state.ended:
            return False
        state.seen += 1
        if rule.once and state.fired and not state.latched:
            return False
        if not state.latched:
            if not rule.when.includes(count or state.seen):
                return False
            if rule.chance is not None:
                state.generator = state.generator or random.Random(f"{rule.seed} {node.name} {rule.text}")
                if state.generator.random() >= _chance(rule.chance, node, handle):
                    return False
            state.latched, state.handle = bool(rule.until), handle
        state.fired += 1
        return True

    def end(self, event: UntilEvent, node: Node, handle: Handle | None) -> None:
        """End the rule if its `until` names the event. A close counts for its handle, the others for the device.

        A node that streams waits for a STREAMOFF of its own.
        """
        if self.rule.until != event:
            return
        for each in [node] if event == "close" else node.device.nodes:
            state = self.states.get(each.identity)
            if event == "streamoff" and each is not node and each.streaming:
                continue
            if state and state.latched and (event != "close" or state.handle in (None, handle)):
                state.latched, state.ended, state.handle = False, True, None
                each.wake()

    def still_blocks(self, node: Node) -> bool:
        """Return whether a hang or stall that this rule caused still lasts."""
        return not self.removed and not self.state_on(node).ended


def _chance(chance: float | ControlName, node: Node, handle: Handle | None) -> float:
    """Return a rule's chance. That of a control is its place in its range."""
    if not isinstance(chance, ControlName):
        return chance
    control = chance.nearest_to(node, handle)
    if not (control and isinstance(control.value, int)):
        return 0
    return (control.value - control.minimum) / max(control.maximum - control.minimum, 1)


class TriggerContext:
    """One call or frame, as the conditions of rules see it. Each value is read only if a rule needs it."""

    def __init__(
        self, node: Node, handle: Handle | None, ioctl: Ioctl | None, count_streams: Callable[[], int]
    ) -> None:
        self.node, self._handle, self._ioctl, self._count_streams = node, handle, ioctl, count_streams

    @cached_property
    def _state(self) -> Description:
        return self.node.describe(self._handle)

    @cached_property
    def _facts(self) -> NodeFacts:
        return read_node_facts(self.node, self._state, self._count_streams())

    @cached_property
    def _items(self) -> list[ControlItem]:
        return read_items(self._ioctl) if self._ioctl else []

    def matching_indexes(self, rule: Rule) -> list[int]:
        """Return the indexes of the picked controls for which the conditions hold. A whole call is at 0."""
        if not self._names_its_stream(rule) or (rule.button and not self.pressed_button(rule)):
            return []
        if not rule.control or not self._ioctl:
            return [0] if self._meets(rule, self._ioctl.data if self._ioctl else b"") else []
        if rule.trigger != self._ioctl.name and asks_for_defaults(self._ioctl):  # which G_CTRL cannot do
            return []
        picked = rule.control.ids_on(self.node)
        return [item.position for item in self._items if item.control_id in picked and self._meets(rule, item.argument)]

    def pressed_button(self, rule: Rule) -> Control | None:
        """Return the rule's button, if it has a press that no rule has used."""
        button = rule.button.nearest_to(self.node, self._handle) if rule.button else None
        return button if button and button.is_pressed else None

    def _names_its_stream(self, rule: Rule) -> bool:
        if not (rule.stream and self._ioctl):
            return True
        structure = requests.BY_NUMBER[self._ioctl.number].argument
        return rule.stream == tuple(find_field(structure, name).read(self._ioctl.data) for name in PadStream._fields)

    def _meets(self, rule: Rule, argument: bytes) -> bool:
        return all(self._holds(condition, argument) for condition in rule.conditions)

    def _holds(self, condition: Condition, argument: bytes) -> bool:
        subject = condition.subject
        if isinstance(subject, ArgumentField):
            return condition.holds_for(subject.read(argument))
        if subject == "fourcc" and any(each.output.format.fourcc == condition.value for each in self._state.contexts):
            return condition.holds_for(condition.value)  # a context has the formats of both its queues
        if not isinstance(subject, ControlName):
            return condition.holds_for(self._facts.get(subject))
        control = subject.nearest_to(self.node, self._handle)
        if not control or not isinstance(control.value, int):
            return False
        value = value_named(condition.value_name, control) if condition.value_name else condition.value
        return value is not None and condition.compare(control.value, value)
