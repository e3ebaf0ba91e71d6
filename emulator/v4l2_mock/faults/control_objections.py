"""Why a rule that names controls cannot suit a device."""

from collections.abc import Iterator

from v4l2_mock.driver.core.device import Node
from v4l2_mock.faults.controls import ControlName
from v4l2_mock.faults.rule import Rule
from v4l2_mock.profile.model import Profile


def in_profile(rule: Rule, profile: Profile) -> Iterator[str]:
    """Yield the mistakes in the controls that a rule names. A misspelt name must not make a rule that never fires."""
    if rule.control and (cause := rule.control.why_unknown(profile)):
        yield cause
    for condition in rule.conditions:
        name = condition.subject
        if isinstance(name, ControlName) and (cause := name.why_incomparable(profile, condition.value_name)):
            yield cause


def on_node(rule: Rule, node: Node) -> Iterator[str]:
    yield from in_profile(rule, node.device.profile)
    if rule.control and (cause := rule.control.why_unreachable(node)):
        yield cause
