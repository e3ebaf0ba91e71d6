"""Giving each node a type: what it showed, or what it is likely to be, or a placeholder for what is not emulated."""

import re
from collections import Counter

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.facts import MEMORY_TO_MEMORY, Facts, NodeFacts, PortFacts
from v4l2_mock.notation import parsing
from v4l2_mock.profile.model import NodeType
from v4l2_mock.profile.values import CAPABILITIES

_CAPS_OF_TYPE: dict[NodeType, int] = {
    "capture": v4l2.CAP_VIDEO_CAPTURE | v4l2.CAP_VIDEO_CAPTURE_MPLANE,
    "output": v4l2.CAP_VIDEO_OUTPUT | v4l2.CAP_VIDEO_OUTPUT_MPLANE,
    "metadata": v4l2.CAP_META_CAPTURE,
}
_MULTIPLANAR_CAPS = v4l2.CAP_VIDEO_CAPTURE_MPLANE | v4l2.CAP_VIDEO_OUTPUT_MPLANE
# The bits that follow from a node's other keys.
_EMULATED_CAPS = (
    v4l2.CAP_VIDEO_CAPTURE | v4l2.CAP_VIDEO_OUTPUT | v4l2.CAP_VIDEO_CAPTURE_MPLANE | v4l2.CAP_VIDEO_OUTPUT_MPLANE
    | v4l2.CAP_META_CAPTURE | v4l2.CAP_READWRITE | v4l2.CAP_STREAMING | v4l2.CAP_EXT_PIX_FORMAT
    | v4l2.CAP_DEVICE_CAPS | v4l2.CAP_IO_MC
)  # fmt: skip
# Words in names, for nodes that show nothing else.
_METADATA = re.compile(r"(?<![a-z])(stats?|statistics|embedded|meta(data)?|histo(gram)?|hg[ot]|3a)(?![a-z])", re.I)
_PARAMETERS = re.compile(r"(?<![a-z])(param(eter)?s?|config)(?![a-z])", re.I)
_PROCESSOR = re.compile(
    r"codec|m2m|mem2mem|pispbe|rpivid|hantro|cedrus|bcm2835-isp|(?<![a-z])((rk)?v?(dec|enc)(oder)?|vpu|rga)(?![a-z])",
    re.I,
)
_CONVERSION = "memory-to-memory processing"


def choose_types(facts: Facts) -> None:
    """A node that can neither be emulated nor hold a place is taken out."""
    _add_missing_entities(facts)
    for node in facts.nodes:
        if not node.type and not node.has_devnode:
            _type_by_function(facts, node)
    sharers = Counter(node.path for node in facts.nodes if node.entity and node.path)
    for node in facts.nodes:
        if node.has_pads:
            continue
        if sharers[node.path or ""] > 1 or (node.device_caps or 0) & MEMORY_TO_MEMORY:
            _hold_place(facts, node, _CONVERSION)
        elif re.match(r"/dev/(vbi|radio|swradio|v4l-touch|dvb|snd)", node.path or ""):
            _hold_place_without_node(facts, node)
        elif node.device_caps is None:
            _type_by_signs(facts, node)
        else:
            _type_by_capabilities(facts, node, node.device_caps)
    for node in _fed_only_from_memory(facts):
        _hold_place(facts, node, _CONVERSION)
    facts.nodes = [node for node in facts.nodes if node.has_devnode or node.entity]


def unemulated_capabilities(node: NodeFacts) -> list[str]:
    return parsing.flag_names((node.device_caps or 0) & ~_EMULATED_CAPS, CAPABILITIES)


def _add_missing_entities(facts: Facts) -> None:
    for name in dict.fromkeys(name for link in facts.links for name in (link.source, link.sink)):
        if not facts.entity_named(name):
            facts.nodes.append(node := NodeFacts(entity=name, has_devnode=False))
            facts.note("only a link shows this entity, so it gets no node and no formats", node)


def _type_by_function(facts: Facts, node: NodeFacts) -> None:
    """Of an entity for which no node was shown. media-ctl shows none at all where it cannot read sysfs."""
    if node.function != v4l2.MEDIA_ENT_F_IO_V4L:
        node.type = "subdev"
    elif node.in_topology and (any(each.path for each in facts.nodes) or node.pad_direction == "source"):
        _become_placeholder(node)
    else:
        node.has_devnode = True
        facts.note("its node was not shown, and it is taken to have one", node)


def _type_by_capabilities(facts: Facts, node: NodeFacts, caps: int) -> None:
    """A real node may have several buffer types, and an emulated node has one."""
    offered = [node_type for node_type, bits in _CAPS_OF_TYPE.items() if caps & bits]
    if offered and node.type not in offered:
        node.type = offered[0]
    node.multiplanar |= bool(caps & _MULTIPLANAR_CAPS)
    others = [node_type for node_type in offered if node_type != node.type]
    lost = ", ".join([*unemulated_capabilities(node), *others]).replace("_", " ")
    if not offered:
        _hold_place(facts, node, lost or "a node that neither captures nor outputs")
    elif lost:
        facts.not_emulated(lost, node)


def _type_by_signs(facts: Facts, node: NodeFacts) -> None:
    """v4l2-ctl heads even a metadata node's empty list with "Video Capture", so that alone is no sign."""
    if node.type in ("output", "metadata") or (node.type and node.shows_ports):
        return
    likely = _likely_type(facts, node)
    node.type, node.type_is_guessed = None, True
    if likely == "placeholder":
        _hold_place(facts, node, "a node that does not seem to be a camera")
    else:
        node.type = likely


def _likely_type(facts: Facts, node: NodeFacts) -> NodeType:
    sends = node.pad_direction == "source" or any(link.source == node.entity for link in facts.links)
    if sends:
        return "placeholder" if _PARAMETERS.search(node.entity or "") else "output"
    if node.shows_ports:
        return "capture"
    if node.entity and facts.media and facts.media.driver == "uvcvideo":
        return "metadata" if node.in_topology and not node.pad_direction else "capture"
    if node.entity:
        return "metadata" if _METADATA.search(node.entity) else "capture"
    return "capture" if node.controls else _likely_type_in_list(facts, node)


def _likely_type_in_list(facts: Facts, node: NodeFacts) -> NodeType:
    """Of a node of which only the device is known. Each camera of a USB device is followed by its metadata node."""
    videos = [each for each in facts.nodes if not each.is_subdev and each.has_devnode]
    before = videos[: videos.index(node)]
    if (node.identity.bus_info or "").startswith("usb-"):
        return "metadata" if before and before[-1].type == "capture" else "capture"
    card = videos[0].identity.card or ""
    if before or _PROCESSOR.search(card) or _PARAMETERS.search(card):
        return "placeholder"
    return "metadata" if _METADATA.search(card) else "capture"


def _fed_only_from_memory(facts: Facts) -> list[NodeFacts]:
    """The video nodes of an image processor whose frames all come from output nodes, and go to capture nodes."""
    found = []
    for group in _linked_groups(facts):
        sinks = {link.sink for link in facts.links}
        has_a_source = any(node.is_subdev and node.entity not in sinks for node in group)
        types = {node.type for node in group}
        if {"capture", "output"} <= types and not has_a_source:
            found += [node for node in group if not node.has_pads]
    return found


def _linked_groups(facts: Facts) -> list[list[NodeFacts]]:
    groups: list[set[str]] = []
    for link in facts.links:
        ends = {link.source, link.sink}
        groups = [*(each for each in groups if not each & ends), ends.union(*(each for each in groups if each & ends))]
    return [[node for node in facts.nodes if node.entity in group] for group in groups]


# Placeholders


def _hold_place(facts: Facts, node: NodeFacts, what: str) -> None:
    facts.not_emulated(f"{what}; a placeholder answers QUERYCAP and controls, and has no formats or streams", node)
    _become_placeholder(node)


def _hold_place_without_node(facts: Facts, node: NodeFacts) -> None:
    facts.not_emulated("a node that is not for video", node)
    _become_placeholder(node)
    node.path, node.has_devnode = None, False


def _become_placeholder(node: NodeFacts) -> None:
    pad = PortFacts(direction=node.pad_direction, pad_flags=node.pad_flags)
    node.type, node.ports = "placeholder", {0: pad} if pad.direction else {}
    node.pad_flags, node.selected, node.oddities = 0, None, []
