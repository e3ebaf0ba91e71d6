"""The links of the media graph: from names to nodes and pads, and on to a profile's `links`."""

from typing import NamedTuple

from v4l2_mock.importing.drafting.commented_yaml import CommentedMap
from v4l2_mock.importing.facts import Facts, FrameFacts, LinkFacts, NodeFacts, PortFacts
from v4l2_mock.profile.model import LinkState
from v4l2_mock.profile.ports import Direction


class Link(NamedTuple):
    source: NodeFacts
    source_pad: int
    sink: NodeFacts
    sink_pad: int
    state: LinkState


def resolve_links(facts: Facts) -> list[Link]:
    """Each link once, although it is shown at both its ends. A pad that was not shown is made up."""
    links: dict[tuple[NodeFacts, int, NodeFacts, int], Link] = {}
    # Those with both pads come first, so that no pad is made up for a link that is shown in full elsewhere.
    for shown in sorted(facts.links, key=_lacks_a_pad):
        source, sink = facts.entity_named(shown.source), facts.entity_named(shown.sink)
        if not source or not sink:
            facts.not_emulated(f"the link from {shown.source!r} to {shown.sink!r}")
            continue
        between_them = (link for link in links.values() if link.source is source and link.sink is sink)
        if not any(_pads_agree(shown, link) for link in between_them):
            source_pad = _claim_pad(source, shown.source_pad, "source")
            sink_pad = _claim_pad(sink, shown.sink_pad, "sink")
            links[source, source_pad, sink, sink_pad] = Link(source, source_pad, sink, sink_pad, shown.state)
    return list(links.values())


def _lacks_a_pad(shown: LinkFacts) -> bool:
    return shown.source_pad is None or shown.sink_pad is None


def _pads_agree(shown: LinkFacts, link: Link) -> bool:
    return shown.source_pad in (None, link.source_pad) and shown.sink_pad in (None, link.sink_pad)


def _claim_pad(node: NodeFacts, index: int | None, direction: Direction) -> int:
    """The pad at one end of a link, which has that end's direction unless it is known to have the other."""
    if not node.is_subdev:
        return 0
    if index is None:
        index = _likely_pad(node, direction)
    pad = node.port(index)
    pad.direction = pad.direction or direction
    return index


def _likely_pad(node: NodeFacts, direction: Direction) -> int:
    """The first that can have this direction, or else a new one."""
    for index in sorted(node.ports):
        if node.ports[index].direction in (None, direction):
            return index
    return max(node.ports, default=-1) + 1


def free_unlinked_pads(facts: Facts, links: list[Link]) -> None:
    """A pad that must be connected, and whose link is not known, would stop every stream."""
    linked = {(link.source, link.source_pad) for link in links} | {(link.sink, link.sink_pad) for link in links}
    for node in facts.nodes:
        pads: dict[int, NodeFacts | PortFacts] = dict(node.ports) if node.is_subdev else {0: node}
        for index, pad in pads.items():
            if pad.pad_flags and (node, index) not in linked:
                pad.pad_flags = 0
                facts.note(f"pad {index} of {node} must be connected, but no link to it is known, so it need not be")


def linked_frame(node: NodeFacts, links: list[Link]) -> FrameFacts | None:
    """The present format of the first sub-device's pad that has one and is linked to this video node."""
    for link in links:
        if link.sink is node:
            other, pad = link.source, link.source_pad
        elif link.source is node:
            other, pad = link.sink, link.sink_pad
        else:
            continue
        if other.is_subdev and (frame := other.port(pad).state.current):
            return frame
    return None


def draft_link(link: Link, keys: dict[NodeFacts, str]) -> CommentedMap:
    draft = CommentedMap()
    draft["from"] = f"{keys[link.source]}:{link.source_pad}"
    draft["to"] = f"{keys[link.sink]}:{link.sink_pad}"
    if link.state != "immutable":
        draft["state"] = link.state
    return draft
