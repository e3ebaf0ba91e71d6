"""Piecing the media graph together from v4l2-ctl, which shows a node's corner of it, and media-ctl, which shows all."""

from v4l2_mock.importing.dumps import words
from v4l2_mock.importing.facts import Facts, NodeFacts
from v4l2_mock.profile.model import LinkState


def merge(facts: Facts, node: NodeFacts, duplicate: NodeFacts) -> None:
    """Two parts of the paste turn out to be about one node, unless they only share a name, as UVC's two nodes do."""
    have_different_paths = node.path and duplicate.path and node.path != duplicate.path
    if duplicate.identity or have_different_paths:
        return
    node.function = node.function or duplicate.function
    node.entity_flags = duplicate.entity_flags if node.entity_flags is None else node.entity_flags
    node.pad_flags |= duplicate.pad_flags
    node.path = node.path or duplicate.path
    node.ports = duplicate.ports | node.ports
    facts.nodes.remove(duplicate)


def function(name: str) -> int | None:
    return words.FUNCTIONS.find(name.removeprefix("FAIL:"))


def link_state(flags: str) -> LinkState:
    """Older media-ctl says ACTIVE for enabled."""
    flags = flags.lower()
    if "immutable" in flags:
        return "immutable"
    return "enabled" if "enabled" in flags or "active" in flags else "disabled"
