"""A rule in force, and what it has counted on each node."""

import random
from dataclasses import dataclass

from v4l2_mock.driver.core.device import Handle, Node
from v4l2_mock.faults.rule import End, Rule


@dataclass
class Tally:
    seen: int = 0
    fired: int = 0
    latched: bool = False  # a rule with `until` goes on firing once it has fired
    over: bool = False  # and never fires again after that end
    handle: Handle | None = None  # the one whose close is the end
    dice: random.Random | None = None


class ArmedRule:
    def __init__(self, rule: Rule, nodes: frozenset[int] | None, *, from_profile: bool) -> None:
        self.rule = rule
        self.nodes = nodes  # their identities, or None for every node, present or future
        self.from_profile = from_profile  # so that `clear` leaves it
        self.tallies: dict[int, Tally] = {}
        self.removed = False

    @property
    def fired(self) -> int:
        return sum(tally.fired for tally in self.tallies.values())

    def covers(self, node: Node) -> bool:
        return self.nodes is None or node.identity in self.nodes

    def tally(self, node: Node) -> Tally:
        return self.tallies.setdefault(node.identity, Tally())

    def fires(self, node: Node, handle: Handle | None, count: int | None) -> bool:
        """Count an occasion that meets its conditions. A frame brings its own count, which starts with each stream."""
        rule, tally = self.rule, self.tally(node)
        if tally.over:
            return False
        tally.seen += 1
        if rule.once and tally.fired and not tally.latched:
            return False
        if not tally.latched:
            if not rule.when.includes(count or tally.seen):
                return False
            if rule.chance is not None:
                tally.dice = tally.dice or random.Random(f"{rule.seed} {node.name} {rule.text}")
                if tally.dice.random() >= rule.chance:
                    return False
            tally.latched, tally.handle = bool(rule.until), handle
        tally.fired += 1
        return True

    def end(self, event: End, node: Node, handle: Handle | None) -> None:
        """STREAMOFF and unplugging count for the whole device, and a close for its handle."""
        if self.rule.until != event:
            return
        for each in [node] if event == "close" else node.device.nodes:
            tally = self.tallies.get(each.identity)
            if tally and tally.latched and (event != "close" or tally.handle in (None, handle)):
                tally.latched, tally.over, tally.handle = False, True, None
                each.wake()

    def holds_back(self, node: Node) -> bool:
        """Whether a hang or stall that this rule caused still lasts."""
        return not self.removed and not self.tally(node).over
