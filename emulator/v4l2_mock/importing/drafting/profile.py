"""From facts to a whole profile that passes `check`."""

from v4l2_mock.arithmetic import notation
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap
from v4l2_mock.importing.drafting.comparison import draft_differences
from v4l2_mock.importing.drafting.controls import draft_control
from v4l2_mock.importing.drafting.identity import draft_identity, draft_node_identity
from v4l2_mock.importing.drafting.links import Link, draft_link, free_unlinked_pads, linked_frame, resolve_links
from v4l2_mock.importing.drafting.nodes import emulable_nodes, node_keys
from v4l2_mock.importing.drafting.pruning import prune_until_valid
from v4l2_mock.importing.drafting.sources import SourcePad, find_sources, move_facts_to_source
from v4l2_mock.importing.drafting.subdev import draft_subdev
from v4l2_mock.importing.drafting.video import Source, draft_video
from v4l2_mock.importing.facts import Facts, Identity, NodeFacts
from v4l2_mock.profile.model import VERSION
from v4l2_mock.profile.values import ENTITY_FLAGS, PAD_FLAGS


def draft_profile(facts: Facts, description: str) -> CommentedMap:
    """Raise ValueError if no node is of a kind that can be emulated. What is left out is added to the notes."""
    facts.nodes = emulable_nodes(facts)
    if not facts.nodes:
        raise ValueError("it describes no capture, output or sub-device node")
    keys = node_keys(facts.nodes)
    links = resolve_links(facts)
    free_unlinked_pads(facts, links)
    sources = find_sources(facts.nodes, links)
    for node, source in sources.items():
        move_facts_to_source(node, source)

    draft = CommentedMap(version=VERSION, description=description)
    identity = draft_identity(facts, draft)
    nodes = {node: _start_node(node, identity) for node in facts.nodes}
    _finish_nodes(facts, nodes, keys, links, sources)
    draft["nodes"] = _by_key(nodes, keys)
    # An input's `source` stands for its link.
    if explicit_links := [link for link in links if link.sink not in sources]:
        draft["links"] = [draft_link(link, keys) for link in explicit_links]

    profile = prune_until_valid(facts, draft)
    draft_differences(facts, profile, draft, nodes, keys)
    return draft


def _start_node(node: NodeFacts, identity: Identity) -> CommentedMap:
    draft = CommentedMap(type=node.type)
    if node.entity:
        draft["name"] = node.entity
    is_default_by_habit = node.type == "capture" and (node.identity.driver or identity.driver) == "uvcvideo"
    if node.entity_flags or (node.entity_flags == 0 and is_default_by_habit):
        draft["entity_flags"] = notation.flag_names(node.entity_flags, ENTITY_FLAGS)
    if node.pad_flags and not node.is_subdev:
        draft["pad_flags"] = notation.flag_names(node.pad_flags, PAD_FLAGS)
    draft_node_identity(node, identity, draft)
    return draft


def _finish_nodes(
    facts: Facts,
    drafts: dict[NodeFacts, CommentedMap],
    keys: dict[NodeFacts, str],
    links: list[Link],
    sources: dict[NodeFacts, SourcePad],
) -> None:
    """Sub-devices come first, since a video node takes the raster of its source."""
    rasters = {}
    for node, draft in drafts.items():
        if node.is_subdev:
            rasters[node] = draft_subdev(facts, node, draft)
    for node, draft in drafts.items():
        if not node.is_subdev:
            pad = sources.get(node)
            source = Source(keys[pad.subdev], rasters[pad.subdev]) if pad else None
            draft_video(node, draft, source, linked_frame(node, links))
        if node.controls:
            draft["controls"] = {key: draft_control(key, control) for key, control in node.controls.items()}


def _by_key(drafts: dict[NodeFacts, CommentedMap], keys: dict[NodeFacts, str]) -> CommentedMap:
    """Nodes are numbered afresh, so a comment keeps each one's old path."""
    section = CommentedMap()
    for node, key in keys.items():
        section[key] = drafts[node]
        if node.path:
            section.comments[key] = f"was {node.path}"
    return section
