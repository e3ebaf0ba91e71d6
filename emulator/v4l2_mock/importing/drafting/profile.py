"""From facts to a whole profile that passes `check`."""

from v4l2_mock.importing.drafting.commented_yaml import CommentedMap
from v4l2_mock.importing.drafting.comparison import draft_differences
from v4l2_mock.importing.drafting.identity import draft_identity, draft_node_identity
from v4l2_mock.importing.drafting.links import Link, draft_link, free_unlinked_pads, linked_frame, resolve_links
from v4l2_mock.importing.drafting.lists import list_what_was_seen
from v4l2_mock.importing.drafting.nodes import node_keys, owner_of_node
from v4l2_mock.importing.drafting.pruning import prune_until_valid
from v4l2_mock.importing.drafting.relations import draft_controls
from v4l2_mock.importing.drafting.sources import SourcePad, find_sources, move_facts_to_source
from v4l2_mock.importing.drafting.subdev import draft_placeholder, draft_subdev
from v4l2_mock.importing.drafting.video import Source, draft_video, seems_to_convert
from v4l2_mock.importing.facts import Facts, Identity, NodeFacts
from v4l2_mock.notation import parsing
from v4l2_mock.profile.model import VERSION
from v4l2_mock.profile.values import ENTITY_FLAGS, PAD_FLAGS

Numbers = dict[NodeFacts | None, int]  # None stands for the media node


def draft_profile(facts: Facts, description: str, numbers: Numbers) -> CommentedMap:
    """The nodes have their types and their order. Raise ValueError if no valid profile can be made."""
    keys = node_keys(facts.nodes)
    links = resolve_links(facts)
    free_unlinked_pads(facts, links)
    for node in facts.nodes:
        list_what_was_seen(node)
    sources = find_sources(facts.nodes, links)
    for node, source in sources.items():
        move_facts_to_source(node, source)

    draft = CommentedMap(version=VERSION, description=description)
    identity = draft_identity(facts, draft, media_number=numbers.get(None))
    nodes = {node: _start_node(node, identity, numbers.get(node)) for node in facts.nodes}
    _finish_nodes(facts, nodes, keys, links, sources, is_uvc=identity.driver == "uvcvideo")
    draft["nodes"] = _by_key(nodes, keys)
    # An input's `source` stands for an immutable link.
    if explicit_links := [link for link in links if link.sink not in sources or link.state != "immutable"]:
        draft["links"] = [draft_link(link, keys) for link in explicit_links]

    profile = prune_until_valid(facts, draft)
    draft_differences(facts, profile, draft, nodes, keys)
    return draft


def _start_node(node: NodeFacts, identity: Identity, number: int | None) -> CommentedMap:
    draft = CommentedMap()
    draft.put("type", node.type, assumed=node.type_is_guessed)
    if number is not None:
        draft["number"] = number
    if node.entity:
        draft["name"] = node.entity
    is_default_by_habit = node.type == "capture" and (node.identity.driver or identity.driver) == "uvcvideo"
    if node.entity_flags or (node.entity_flags == 0 and is_default_by_habit):
        draft["entity_flags"] = parsing.flag_names(node.entity_flags, ENTITY_FLAGS)
    if node.pad_flags and not node.has_pads:
        draft["pad_flags"] = parsing.flag_names(node.pad_flags, PAD_FLAGS)
    if node.logs_status and node.has_devnode:
        draft["log_status"] = True
    draft_node_identity(node, identity, draft)
    return draft


def _finish_nodes(
    facts: Facts,
    drafts: dict[NodeFacts, CommentedMap],
    keys: dict[NodeFacts, str],
    links: list[Link],
    sources: dict[NodeFacts, SourcePad],
    *,
    is_uvc: bool,
) -> None:
    """Sub-devices come first, since a video node takes the raster of its source."""
    rasters = {}
    for node, draft in drafts.items():
        if node.is_subdev:
            rasters[node] = draft_subdev(facts, node, links, draft)
    for node, draft in drafts.items():
        if node.type == "placeholder":
            owner = owner_of_node(node, facts.nodes)
            draft_placeholder(node, keys[owner] if owner else None, draft)
        elif not node.is_subdev:
            pad = sources.get(node)
            source = Source(keys[pad.subdev], rasters[pad.subdev], pad.pad.state.codes) if pad else None
            linked = linked_frame(node, links)
            if linked and not source and seems_to_convert(node, linked):
                facts.not_emulated("scaling or converting; it streams only in the format of the pad before it", node)
            draft_video(node, draft, source, linked, is_uvc=is_uvc)
        if node.controls:
            draft_controls(facts, node, draft, is_uvc=is_uvc)


def _by_key(drafts: dict[NodeFacts, CommentedMap], keys: dict[NodeFacts, str]) -> CommentedMap:
    """A comment keeps the old path of each node that is numbered afresh."""
    section = CommentedMap()
    for node, key in keys.items():
        section[key] = drafts[node]
        if node.path and "number" not in drafts[node]:
            section.comments[key] = f"was {node.path}"
    return section
