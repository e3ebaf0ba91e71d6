"""Adding fault rules: finding the nodes that each applies to, and refusing one that suits none."""

from collections.abc import Iterable, Sequence

from v4l2_mock.driver.core.device import Device, Node
from v4l2_mock.driver.core.signal_port import SignalPort
from v4l2_mock.faults import variants
from v4l2_mock.faults.active_rule import ActiveRule
from v4l2_mock.faults.injector import Injector
from v4l2_mock.faults.rule import Rule, RuleError, control_mistakes_on_node
from v4l2_mock.notation.signals import Signal
from v4l2_mock.server.devices.numbering import RefusedError
from v4l2_mock.server.devices.registry import find_node, receiver_for

MOST_RULES = 10_000


def add_rules(injector: Injector, rules: Iterable[tuple[Rule, Sequence[Node]]], *, from_profile: bool) -> None:
    """Add all of the rules or none. A profile's rule covers only its nodes; any other also covers later ones."""
    resolved = [_resolve(rule, nodes, from_profile=from_profile) for rule, nodes in rules]
    if len(injector.active_rules) + len(resolved) > MOST_RULES:
        raise RuleError(f"the limit is {MOST_RULES} rules")
    for active, targets in resolved:
        injector.add(active)
        if active.rule.fires_when_added:
            injector.start(active, targets)


def _resolve(rule: Rule, nodes: Sequence[Node], *, from_profile: bool) -> tuple[ActiveRule, list[Node]]:
    """Return the rule with the nodes on which it fires, if it fires as soon as it is added."""
    try:
        nodes = [find_node(rule.node, nodes)] if rule.node else nodes
        targets = _targets(rule, nodes)
    except RefusedError as error:
        raise RuleError(f"bad rule {rule.text!r}: {error}") from None
    covered = frozenset(node.identity for node in nodes) if from_profile or rule.node else None
    return ActiveRule(rule, covered, from_profile=from_profile), targets


def _check_suits(rule: Rule, node: Node) -> None:
    if cause := next(control_mistakes_on_node(rule, node), None):
        raise RefusedError(cause)
    for change in rule.changes:
        if change.variant and (cause := variants.why_no_effect(node.device.profile, change.variant)):
            raise RefusedError(cause)


def _may_be_routed(node: Node, signal: Signal) -> bool:
    """Return whether routes that a program sets could lead the node to a receiver for the signal."""
    ports = (port for each in node.device.by_key.values() for port in each.ports if port.source_number is not None)
    return node.device.has_streams_api and any(port.accepts(signal) for port in ports)


def _targets(rule: Rule, nodes: Sequence[Node]) -> list[Node]:
    """Return one node for each port that the rule's signals suit, or without signals one for each device."""
    signals = [(change.signal, change.input) for change in rule.changes if change.signal]
    targets: dict[tuple[SignalPort, ...] | Device, Node] = {}
    refusals = []
    for node in nodes:
        try:
            _check_suits(rule, node)
            present = (each for each in signals if rule.fires_when_added or not _may_be_routed(node, each[0]))
            ports = tuple(receiver_for(node, signal, named_input) for signal, named_input in present)
            targets.setdefault(ports or node.device, node)
        except RefusedError as refusal:
            refusals.append(refusal)
    if not targets and refusals:
        raise refusals[0]
    if not targets and rule.fires_when_added:
        raise RefusedError("there is no device yet")
    return list(targets.values())
