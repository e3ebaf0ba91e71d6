"""Drafting whole profiles that pass `check`, and their nodes' order, keys and numbers."""

import re
from collections import Counter

from v4l2_mock.driver.probe import driver_named
from v4l2_mock.importing.device_info import DeviceInfo, Identity, NodeInfo, number_in
from v4l2_mock.importing.drafting import gaps
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap, as_yaml
from v4l2_mock.importing.drafting.controls import draft_controls
from v4l2_mock.importing.drafting.identity import draft_identity
from v4l2_mock.importing.drafting.links import (
    draft_ancillary_links,
    draft_link,
    linked_frame,
    move_info_to_source,
    relax_must_connect,
    resolve_links,
    source_link,
)
from v4l2_mock.importing.drafting.loopback import draft_loopback
from v4l2_mock.importing.drafting.mem2mem import draft_mem2mem
from v4l2_mock.importing.drafting.metadata import expect_embedded_data
from v4l2_mock.importing.drafting.node_types import choose_types
from v4l2_mock.importing.drafting.routes import complete_routes, draft_captured_stream
from v4l2_mock.importing.drafting.subdev import draft_placeholder, draft_subdev
from v4l2_mock.importing.drafting.validation import validate_draft
from v4l2_mock.importing.drafting.video import SourceSubdev, draft_video, seems_to_convert, video_node_of
from v4l2_mock.importing.drafting.vivid import draft_vivid, is_vivid
from v4l2_mock.importing.facts import node_facts
from v4l2_mock.notation import parsing
from v4l2_mock.profile.document import MOST_BYTES, MOST_DOCUMENTS
from v4l2_mock.profile.model import VERSION
from v4l2_mock.profile.values import ENTITY_FLAGS, PAD_FLAGS

_CONVERSION = "scaling or converting; it streams only in the format of the pad before it"
_HIGHEST_NUMBER = 255
_LAST = 1 << 32  # where what has no number is sorted
_LONGEST_STEM = 24
_MOST_NAMED = 4  # of the nodes that get other names

_Numbers = dict[NodeInfo | None, int]  # None stands for the media node


def draft_profiles(devices: list[DeviceInfo], description: str, *, keep_numbers: bool) -> str:
    """Return the text of a file with a YAML document for each device. Raise ValueError if none can be emulated."""
    for device in devices:
        choose_types(device)
        device.nodes = _in_order(device.nodes, keep_numbers=keep_numbers)
        if not device.nodes and device.media:
            name = device.media.path or device.media.model
            device.notes.add("left out, since the paste shows none of its nodes", name)
    devices = sorted((device for device in devices if device.nodes), key=_cameras_first)
    if not devices:
        raise ValueError("it describes no video node or sub-device")
    if len(devices) > MOST_DOCUMENTS:
        raise ValueError(f"it shows {len(devices)} devices, and a file holds {MOST_DOCUMENTS}")
    if not keep_numbers:
        _note_new_names(devices)
    taken: set[str] = set()
    drafts = [_draft_profile(each, description, _own_numbers(each, taken) if keep_numbers else {}) for each in devices]
    text = "---\n".join(map(as_yaml, drafts))
    if len(text.encode()) > MOST_BYTES:
        raise ValueError(f"its profile would be over the size limit of {MOST_BYTES >> 10} KiB")
    return text


def _draft_profile(device: DeviceInfo, description: str, numbers: _Numbers) -> CommentedMap:
    """Draft a device whose nodes have their types and their order. Raise ValueError if no valid profile is left."""
    keys = _node_keys(device.nodes)
    links = resolve_links(device)
    relax_must_connect(device)
    draft = CommentedMap(version=VERSION, description=description)
    identity = draft_identity(device, draft, media_number=numbers.get(None))
    shown = {node: node_facts(device, node) for node in device.nodes}  # before drafting fills the gaps
    complete_routes(device, draft)
    for node in device.nodes:
        gaps.list_formats_seen(node)
    expect_embedded_data(device)
    sources = {node: link for node in device.nodes if (link := source_link(node))}
    for link in sources.values():
        move_info_to_source(link)

    nodes = {node: _start_node(node, identity, numbers.get(node)) for node in device.nodes}
    # Sub-devices come first, since a video node takes the signal format of its source.
    signal_formats = {node: draft_subdev(device, node, nodes[node]) for node in nodes if node.is_subdev}
    draft["nodes"] = section = CommentedMap(**{keys[node]: nodes[node] for node in nodes})
    if any(node.entity_id is not None for node in nodes):
        draft.comments["nodes"] = "assumed: the IDs in the media graph, which are the emulator's own"
    driver = driver_named(identity.driver)
    for node, node_draft in nodes.items():
        if node.type == "placeholder":
            owner = _owner_of_node(node, device.nodes)
            draft_placeholder(node, keys[owner] if owner else None, node_draft)
        elif node.type == "loopback":
            draft_loopback(node, node_draft)
        elif node.queues:
            draft_mem2mem(node, node_draft)
        elif not node.is_subdev:
            source, linked = None, linked_frame(node)
            if node in sources:
                subdev, pad = sources[node].source, sources[node].source_pad
                source = SourceSubdev(keys[subdev], signal_formats[subdev], subdev.port(pad).state.codes)
            elif linked and seems_to_convert(node, linked):
                device.notes.not_emulated(_CONVERSION, node)
            if video_node := video_node_of(node, device.nodes):
                node_draft["video_node"] = keys[video_node]
            if is_vivid(node):
                draft_vivid(device.notes, node, node_draft)
            draft_video(node, node_draft, source, linked, driver)
            draft_captured_stream(node, node_draft)
        if node.controls:
            draft_controls(device, node, node_draft, driver)
        if node.path and node not in numbers:
            section.comments[keys[node]] = f"was {node.path}"
    # An input's `source` stands for an immutable link.
    explicit_links = [link for link in links if link.sink not in sources or link.state != "immutable" or link.dynamic]
    draft.put_if_any(links=[draft_link(link, keys) for link in explicit_links] + draft_ancillary_links(keys))

    validate_draft(device, draft, nodes, keys, shown)
    return draft


def _start_node(node: NodeInfo, identity: Identity, number: int | None) -> CommentedMap:
    draft = CommentedMap()
    draft.put("type", node.type, assumed=node.type_is_guessed)
    draft.put_unless_default("number", number, None)
    draft.put_unless_default("usb_interface", node.usb_interface, None)
    draft.put_if_any(name=node.uncut_name or node.entity)
    driver = driver_named(node.identity.driver or identity.driver)
    has_default_flag = node.type == "capture" and driver.marks_default_entity
    if node.entity_flags or (node.entity_flags == 0 and has_default_flag):
        draft["entity_flags"] = parsing.flag_names(node.entity_flags, ENTITY_FLAGS)
    if node.pad_flags and not node.has_pads:
        draft["pad_flags"] = parsing.flag_names(node.pad_flags, PAD_FLAGS)
    draft.put_if_any(log_status=node.logs_status and node.has_devnode)
    for key in ("driver", "card", "bus_info"):
        draft.put_unless_default(key, getattr(node.identity, key), getattr(identity, key))
    return draft


# Order and keys


def _in_order(nodes: list[NodeInfo], *, keep_numbers: bool) -> list[NodeInfo]:
    """Sort nodes as the graph has them. Nodes that are numbered afresh also keep their old order within each kind."""
    by_number = sorted(nodes, key=lambda node: (node.is_subdev, _LAST if node.number is None else node.number))
    if any(node.entity_id is None for node in nodes):
        return by_number
    ordered = sorted(nodes, key=lambda node: node.entity_id or 0)
    if keep_numbers:
        return ordered
    numbered = [node for node in by_number if node.has_devnode and not _owner_of_node(node, nodes)]
    kinds = {is_subdev: iter([node for node in numbered if node.is_subdev == is_subdev]) for is_subdev in (False, True)}
    return [next(kinds[node.is_subdev]) if node in numbered else node for node in ordered]


def _owner_of_node(node: NodeInfo, nodes: list[NodeInfo]) -> NodeInfo | None:
    """Return the other entity whose device node this one shares, as a stateless codec's two entities do."""
    if node.type != "placeholder" or not node.path:
        return None
    sharers = (each for each in nodes if each.path == node.path and each.type == "placeholder")
    owner = min(sharers, key=lambda each: (not each.identity, each.entity_id or 0))
    return None if owner is node else owner


def _node_keys(nodes: list[NodeInfo]) -> dict[NodeInfo, str]:
    """Choose each node's key under `nodes`, such as capture, capture_2 and imx219."""
    keys = {}
    uses = Counter[str]()
    for node in nodes:
        stem = _stem(node)
        uses[stem] += 1
        keys[node] = stem if uses[stem] == 1 else f"{stem}_{uses[stem]}"
    return keys


def _stem(node: NodeInfo) -> str:
    """Return the first two words of a sub-device's or a placeholder's name, or else the node's type."""
    name = node.entity if node.has_pads else None
    words = re.findall(r"(?<![a-z0-9])[a-z][a-z0-9]*", (name or "").lower())
    stem = "-".join(words[:2])[:_LONGEST_STEM] or str(node.type)
    looks_like_a_devnode = re.fullmatch(r"(video|media|v4l-subdev)\d*", stem)
    return f"{stem}-node" if looks_like_a_devnode else stem


# Numbers


def _cameras_first(device: DeviceInfo) -> tuple[bool, int]:
    """Sort devices by their lowest video node, so that /dev/video0 is likely to stay what it was."""
    videos = [node for node in device.nodes if not node.has_pads]
    return not videos, min((node.number for node in videos if node.number is not None), default=_LAST)


def _paths(device: DeviceInfo) -> dict[NodeInfo | None, str | None]:
    """Return the old path of each node that the device will have in /dev. None stands for its media node."""
    paths: dict[NodeInfo | None, str | None] = {
        node: node.path for node in device.nodes if node.has_devnode and not _owner_of_node(node, device.nodes)
    }
    return paths | ({None: device.media.path} if device.media else {})


def _own_numbers(device: DeviceInfo, taken: set[str]) -> _Numbers:
    numbers: _Numbers = {}
    for node, path in _paths(device).items():
        number = number_in(path)
        if number is None or number > _HIGHEST_NUMBER:
            subject = node or f"the media node of {device.nodes[0]}"
            device.notes.add(
                f"no number up to {_HIGHEST_NUMBER} was shown for it, so it takes the first free one", subject
            )
        elif (name := f"{_path_prefix(node)}{number}") in taken:
            device.notes.add("several nodes had this name, and all but the first take free numbers", path)
        else:
            taken.add(name)
            numbers[node] = number
    return numbers


def _path_prefix(node: NodeInfo | None) -> str:
    if not node:
        return "/dev/media"
    return "/dev/v4l-subdev" if node.is_subdev else "/dev/video"


def _note_new_names(devices: list[DeviceInfo]) -> None:
    counts = Counter[str]()
    changes = []
    for node, path in (entry for device in devices for entry in _paths(device).items()):
        kind = _path_prefix(node)
        if number_in(path) not in (None, counts[kind]):
            changes.append(f"{path} becomes {kind}{counts[kind]}")
        counts[kind] += 1
    if changes:
        more = f", and {len(changes) - _MOST_NAMED} more change" if len(changes) > _MOST_NAMED else ""
        devices[0].notes.add(f"{', '.join(changes[:_MOST_NAMED])}{more}; --keep-numbers keeps the names")
