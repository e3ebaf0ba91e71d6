"""Giving each node a type: what it showed, or what it is likely to be, or a placeholder for what is not emulated."""

import re

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.probe import driver_named
from v4l2_mock.importing.device_info import QUEUES, DeviceInfo, NodeInfo, PortInfo, PortState
from v4l2_mock.importing.drafting.links import identify_link_ends
from v4l2_mock.importing.drafting.loopback import is_loopback, make_loopback
from v4l2_mock.importing.drafting.mem2mem_types import is_mem2mem, make_mem2mem
from v4l2_mock.notation import parsing
from v4l2_mock.profile.model import NodeType
from v4l2_mock.profile.values import CAPABILITIES

_MULTIPLANAR_CAPS = v4l2.CAP_VIDEO_CAPTURE_MPLANE | v4l2.CAP_VIDEO_OUTPUT_MPLANE
_CAPS_OF_ANY_NODE = v4l2.CAP_READWRITE | v4l2.CAP_STREAMING | v4l2.CAP_IO_MC | v4l2.CAP_EXT_PIX_FORMAT
# Words in names, for nodes that show nothing else.
_METADATA = re.compile(r"(?<![a-z])(stats?|statistics|embedded|meta(data)?|histo(gram)?|hg[ot]|3a)(?![a-z])", re.I)
_PARAMETERS = re.compile(r"(?<![a-z])(param(eter)?s?|config)(?![a-z])", re.I)
_PROCESSOR = re.compile(
    r"codec|m2m|mem2mem|pispbe|rpivid|hantro|cedrus|bcm2835-isp|(?<![a-z])((rk)?v?(dec|enc)(oder)?|vpu|rga)(?![a-z])",
    re.I,
)


def choose_types(device: DeviceInfo) -> None:
    """Give each node a type, and remove any that can be neither emulated nor a placeholder."""
    _add_missing_entities(device)
    identify_link_ends(device)
    for node in device.nodes:
        if not node.type and not node.has_devnode:
            _type_by_function(device, node)
    for node in device.nodes:
        if re.match(r"/dev/(vbi|radio|swradio|v4l-touch|dvb|snd)", node.path or ""):
            device.notes.not_emulated("a node that is not for video", node)
            if not node.has_pads:
                _make_placeholder(node)
            node.path, node.has_devnode = None, False
    _type_mem2mem_nodes(device)
    for node in device.nodes:
        if node.has_pads or node.queues:
            continue
        _choose_side(node)
        if is_loopback(node):
            make_loopback(device, node)
        elif node.device_caps is None:
            _guess_type(device, node)
        else:
            _type_by_capabilities(device, node, node.device_caps)
    for node in _fed_only_from_memory(device):
        _replace_by_placeholder(device, node, "memory-to-memory processing between several nodes")
    for node in device.nodes:
        if node.type in ("capture", "output") and node.opposite != PortInfo():
            device.notes.not_emulated("its output side" if node.type == "capture" else "its capture side", node)
    device.nodes = [node for node in device.nodes if node.has_devnode or node.entity]


def _type_mem2mem_nodes(device: DeviceInfo) -> None:
    """Type the scalers and codecs. Of the entities that share a node, the one with its answers stands for it."""
    for node in sorted(device.nodes, key=lambda node: not node.identity):
        is_untyped = node in device.nodes and not node.has_pads and not is_loopback(node)
        if is_untyped and is_mem2mem(device, node) and (cause := make_mem2mem(device, node)):
            for each in device.entities_of(node):
                _replace_by_placeholder(device, each, f"a memory-to-memory node, since {cause}")


def _choose_side(node: NodeInfo) -> None:
    """Type a node by the queue that showed formats, since v4l2-ctl prints a heading even for an empty list."""
    if any(port.state.codes for port in node.ports.values()):
        return
    if node.opposite.state.codes:
        node.type = "capture" if node.type == "output" else "output"
        node.ports, node.opposite = {0: node.opposite}, node.port()
    elif node.metadata.codes and not node.is_metadata:
        node.type = "metadata"


def _add_missing_entities(device: DeviceInfo) -> None:
    for name in dict.fromkeys(end.entity for link in device.links for end in (link.source, link.sink)):
        if not device.entity_named(name):
            device.nodes.append(node := NodeInfo(entity=name, has_devnode=False))
            device.notes.add("only a link shows this entity, so it gets no node and no formats", node)


def _type_by_function(device: DeviceInfo, node: NodeInfo) -> None:
    """Type an entity for which no node was shown. media-ctl shows none at all where it cannot read sysfs."""
    if node.function != v4l2.MEDIA_ENT_F_IO_V4L:
        node.type = "subdev"
    elif node.in_topology and (any(each.path for each in device.nodes) or node.pad_direction == "source"):
        _make_placeholder(node)
    else:
        node.has_devnode = True
        device.notes.add("its node was not shown, and it is taken to have one", node)


def _type_by_capabilities(device: DeviceInfo, node: NodeInfo, caps: int) -> None:
    """Type a node by its capabilities. Of several, only metadata can be emulated beside another."""
    offered = [node_type for bit, (node_type, _) in QUEUES.items() if caps & bit]
    node.multiplanar |= bool(caps & _MULTIPLANAR_CAPS)
    if not offered:
        lost = ", ".join(parsing.flag_names(caps & ~_CAPS_OF_ANY_NODE, CAPABILITIES)).replace("_", " ")
        _replace_by_placeholder(device, node, lost or "a node that neither captures nor outputs")
    elif node.type not in offered or node.is_metadata:
        node.type = offered[0]


def _guess_type(device: DeviceInfo, node: NodeInfo) -> None:
    """Guess a node's type. v4l2-ctl heads even a metadata node's empty list with Video Capture, so that is no sign."""
    if node.is_output or node.is_metadata or (node.type and node.shows_ports):
        return
    likely = _likely_type(device, node)
    node.type, node.type_is_guessed = None, True
    if likely == "placeholder":
        _replace_by_placeholder(device, node, "a node that does not seem to be a camera")
    else:
        node.type = likely


def _likely_type(device: DeviceInfo, node: NodeInfo) -> NodeType:
    sends = node.pad_direction == "source" or any(device.entity_at(link.source) is node for link in device.links)
    if sends:
        return "placeholder" if _PARAMETERS.search(node.entity or "") else "output"
    if node.shows_ports:
        return "capture"
    if node.entity and device.media and not driver_named(device.media.driver).metadata_has_pad:
        return "metadata" if node.in_topology and not node.pad_direction else "capture"
    if node.entity:
        return "metadata" if _METADATA.search(node.entity) else "capture"
    return "capture" if node.controls else _likely_type_in_list(device, node)


def _likely_type_in_list(device: DeviceInfo, node: NodeInfo) -> NodeType:
    """Guess the type of a node that was only listed. Each camera of a USB device is followed by its metadata node."""
    videos = [each for each in device.nodes if not each.is_subdev and each.has_devnode]
    before = videos[: videos.index(node)]
    if (node.identity.bus_info or "").startswith("usb-"):
        return "metadata" if before and before[-1].type == "capture" else "capture"
    card = videos[0].identity.card or ""
    if before or _PROCESSOR.search(card) or _PARAMETERS.search(card):
        return "placeholder"
    return "metadata" if _METADATA.search(card) else "capture"


def _fed_only_from_memory(device: DeviceInfo) -> list[NodeInfo]:
    """Find the video nodes of an image processor whose frames all come from output nodes, and go to capture nodes."""
    found = []
    for group in _linked_groups(device):
        sinks = {device.entity_at(link.sink) for link in device.links}
        has_a_source = any(node.is_subdev and node not in sinks for node in group)
        types = {node.type for node in group}
        if {"capture", "output"} <= types and not has_a_source:
            found += [node for node in group if not node.has_pads]
    return found


def _linked_groups(device: DeviceInfo) -> list[list[NodeInfo]]:
    groups: list[set[NodeInfo | None]] = []
    for link in device.links:
        ends = {device.entity_at(link.source), device.entity_at(link.sink)}
        groups = [*(each for each in groups if not each & ends), ends.union(*(each for each in groups if each & ends))]
    return [[node for node in device.nodes if node in group] for group in groups]


def _replace_by_placeholder(device: DeviceInfo, node: NodeInfo, what: str) -> None:
    what += "; a placeholder has its names and controls, and no capabilities, formats or streams"
    device.notes.not_emulated(what, node)
    _make_placeholder(node)


def _make_placeholder(node: NodeInfo) -> None:
    pad = PortInfo(direction=node.pad_direction, pad_flags=node.pad_flags)
    node.type, node.ports = "placeholder", {0: pad} if pad.direction else {}
    node.pad_direction, node.pad_flags, node.selected, node.quirks = None, 0, None, []
    node.metadata, node.queues, node.other_entities = PortState(), {}, []
    node.read_buffers = node.max_buffers = node.buffer_caps = node.streaming_methods = None
    node.asked, node.audio_names = set(), {}
