"""Why a rule that names controls cannot suit a device. A misspelt name must not make a rule that never fires."""

from collections.abc import Iterator

from v4l2_mock.driver.core.device import Node
from v4l2_mock.faults.control_names import ControlName, why_incomparable
from v4l2_mock.faults.rule import Rule
from v4l2_mock.profile.model import Profile


def in_profile(rule: Rule, profile: Profile) -> Iterator[str]:
    if rule.control and not rule.control.definitions_in(profile):
        yield rule.control.unknown_in(profile)
    for condition in rule.conditions:
        if isinstance(name := condition.subject, ControlName):
            causes = [why_incomparable(condition.item, each) for each in name.definitions_in(profile).values()]
            if all(causes):
                yield next(filter(None, causes), name.unknown_in(profile))


def on_node(rule: Rule, node: Node) -> Iterator[str]:
    yield from in_profile(rule, node.device.profile)
    if rule.control and not rule.control.ids_on(node):
        owners = " and ".join(map(repr, rule.control.definitions_in(node.device.profile)))
        yield f"no call on {node.name} reaches {rule.control.key}, which is a control of {owners}"
