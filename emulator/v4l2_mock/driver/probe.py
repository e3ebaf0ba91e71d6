"""Building a device from its profile, as a driver's probe does: the nodes, their controls, then the media graph."""

from collections.abc import Callable
from functools import partial

from v4l2_mock.abi import v4l2
from v4l2_mock.driver import vimc
from v4l2_mock.driver.core.device import Device, Node
from v4l2_mock.driver.core.media_graph import FIXED_LINK
from v4l2_mock.driver.generic_driver import GenericDriver
from v4l2_mock.driver.host import Host
from v4l2_mock.driver.ioctls.row import TableEntry
from v4l2_mock.driver.ioctls.table import TABLES as GENERIC_TABLES
from v4l2_mock.driver.mem2mem import bcm2835_codec, vim2m
from v4l2_mock.driver.mem2mem import ioctls as mem2mem
from v4l2_mock.driver.mem2mem.node import Mem2MemNode
from v4l2_mock.driver.nodes.loopback import LoopbackNode
from v4l2_mock.driver.nodes.metadata import MetadataNode, VideoAndMetadataNode
from v4l2_mock.driver.nodes.plain import MediaNode, PlaceholderNode
from v4l2_mock.driver.nodes.sensor import link_sensor_controls
from v4l2_mock.driver.nodes.subdev import Subdev
from v4l2_mock.driver.nodes.video import VideoNode
from v4l2_mock.driver.uvcvideo import nodes as uvcvideo
from v4l2_mock.driver.uvcvideo.driver import Uvcvideo
from v4l2_mock.driver.vivid import ioctls as vivid
from v4l2_mock.driver.vivid.driver import Vivid
from v4l2_mock.profile import model
from v4l2_mock.profile.implied_routes import implied_routes
from v4l2_mock.profile.links import Link
from v4l2_mock.profile.model import EVENTS, Profile
from v4l2_mock.profile.routing import routes_of_pads
from v4l2_mock.video.routes import MEDIA_PAD_FL_INTERNAL, PadStream

_NODE_CLASSES: dict[str, type[Node]] = {
    "capture": VideoNode,
    "output": VideoNode,
    "subdev": Subdev,
    "metadata": MetadataNode,
    "metadata_output": MetadataNode,
    "loopback": LoopbackNode,
    "placeholder": PlaceholderNode,
    **dict.fromkeys(Mem2MemNode.context_classes, Mem2MemNode),
}
TABLES = GENERIC_TABLES | uvcvideo.TABLES | vivid.TABLES | mem2mem.TABLES | bcm2835_codec.TABLES
TABLES |= vim2m.TABLES | vimc.TABLES
_GENERIC = GenericDriver()
_DRIVERS = {each.name: each for each in [Uvcvideo(), Vivid(), bcm2835_codec.Bcm2835Codec(), vim2m.Vim2m(), vimc.Vimc()]}

_LINK_FLAGS = {"immutable": FIXED_LINK, "enabled": v4l2.MEDIA_LNK_FL_ENABLED, "disabled": 0}
_DIRECTIONS = {"sink": v4l2.MEDIA_PAD_FL_SINK, "source": v4l2.MEDIA_PAD_FL_SOURCE}


def driver_named(name: str | None) -> GenericDriver:
    return _DRIVERS.get(name or "", _GENERIC)


def driver_of(profile: Profile, node: model.Node) -> GenericDriver:
    return driver_named(node.driver or profile.driver)


def ioctls_of(node_type: str) -> dict[int, TableEntry]:
    """Return the ioctl table for a profile's `type` of node."""
    return TABLES[_NODE_CLASSES[node_type]]


def probe(profile: Profile, host: Host, wake: Callable[[Node], None]) -> Device:
    device = Device(profile, host, wake)
    _add_nodes(device)
    _build_graph(device)
    for node in device.by_key.values():
        node.set_event_types(_event_types(node))
        node.finish_probe()
    _expect_upstream_formats(device)
    for node in device.by_key.values():
        if isinstance(node, Subdev):
            link_sensor_controls(node)
    for port in {port for node in device.by_key.values() for port in node.ports}:
        port.on_signal.append(device.signal_changed)
    device.signal_changed()
    return device


def _add_nodes(device: Device) -> None:
    profile = device.profile
    implied = implied_routes(profile).items()
    specs = profile.nodes | {key: profile.nodes[key].model_copy(update={"routes": [route]}) for key, route in implied}
    has_routes = any(spec.routes is not None for spec in specs.values())
    device.has_streams_api = has_routes if profile.streams_api is None else profile.streams_api
    # Sub-devices are made first, since video nodes take their formats and show their controls.
    for key, spec in sorted(specs.items(), key=lambda item: item[1].type != "subdev"):
        driver = driver_of(profile, spec)
        usual = VideoAndMetadataNode if spec.metadata else _NODE_CLASSES[spec.type]
        spec = driver.named_for(driver.with_defaults(spec), device.bus_info)
        node = (driver.node_class(spec) or usual)(device, key, spec)
        node.new_controls = partial(driver.new_controls, node)
        node.controls = node.new_controls()
        device.by_key[key] = node
        if node.kind == "video" and not node.module:
            device.capabilities |= node.device_caps
    device.by_key = {key: device.by_key[key] for key in profile.nodes}
    device.nodes += (node for node in device.by_key.values() if node.spec.has_own_node)
    if profile.has_media_node:
        device.nodes += (MediaNode(device, interface) for interface in device.graphs)


def _event_types(node: Node) -> int:
    if node.spec.events is not None:
        return node.spec.events
    receives = any(port.spec.has_raster and not port.transmitter for port in node.ports)
    return (EVENTS["source_change"] if receives else 0) | (EVENTS["ctrl"] if node.controls else 0)


# The media graph


def _build_graph(device: Device) -> None:
    for node in device.by_key.values():
        if isinstance(node, Mem2MemNode):
            node.add_entities()
        else:
            _add_entity(node)
    for node in device.by_key.values():
        if node.spec.same_node_as:
            node.graph.share_interface(device.by_key[node.spec.same_node_as].entity, node.entity)
    for link in device.profile.links:
        _add_link(device.by_key[link.source.node], device.by_key[link.sink.node], link)
    for node in device.by_key.values():
        if isinstance(node, VideoNode) and not node.entity.pads[0].links:
            _link_sources(node)
        elif node.spec.has_own_node and not node.entity.interface:
            node.graph.add_interface(node.entity)
    for graph in device.graphs.values():
        graph.complete()
    for node in device.by_key.values():
        if isinstance(node, Subdev):
            node.note_links()


def _add_link(source: Node, sink: Node, link: Link) -> None:
    if link.ancillary:
        source.graph.add_ancillary_link(source.entity, sink.entity)
    else:
        flags = _LINK_FLAGS[link.state] | (v4l2.MEDIA_LNK_FL_DYNAMIC if link.dynamic else 0)
        source.graph.add_link(source.entity.pads[link.source.pad], sink.entity.pads[link.sink.pad], flags)


def _add_entity(node: Node) -> None:
    graph, spec = node.graph, node.spec
    name, flags = spec.name or node.key, _entity_flags(node)
    routes = routes_of_pads(spec.pads) if spec.routes is None else spec.routes
    node.entity = entity = graph.add_entity(node.key, name, _function(node), flags, _pad_flags(node), routes)
    entity.has_streams, entity.only_stream = spec.routes is not None, spec.stream
    # Where a profile says nothing, all pads depend on each other, as in the kernel.
    entity.merging_pads = {number for number, pad in enumerate(spec.pads) if not (pad.passes_on or entity.has_streams)}
    if spec.has_own_node and not (isinstance(node, Subdev) and node.has_late_interface):
        graph.add_interface(entity)
    node.main_pad = min(entity.pads, key=lambda pad: (pad.number != spec.output_pad, pad.is_sink), default=None)


def _function(node: Node) -> int:
    if node.spec.function is not None:
        return node.spec.function
    if not isinstance(node, Subdev):
        return v4l2.MEDIA_ENT_F_IO_V4L
    if node.port.limits:
        return v4l2.MEDIA_ENT_F_DV_ENCODER if node.port.transmitter else v4l2.MEDIA_ENT_F_DV_DECODER
    if node.port.standard:
        return v4l2.MEDIA_ENT_F_ATV_DECODER
    starts_inside = MEDIA_PAD_FL_INTERNAL if node.has_streams else 0
    if any(pad.direction == "sink" and not pad.flags & starts_inside for pad in node.spec.pads):
        return v4l2.MEDIA_ENT_F_VID_IF_BRIDGE
    return v4l2.MEDIA_ENT_F_CAM_SENSOR if node.spec.pads else v4l2.MEDIA_ENT_F_LENS


def _entity_flags(node: Node) -> int:
    profile = node.device.profile
    if node.spec.entity_flags is not None:
        return node.spec.entity_flags
    captures = (each for each in node.device.by_key.values() if each.type == "capture" and each.graph is node.graph)
    is_default = node is next(captures, None) and driver_of(profile, node.spec).marks_default_entity
    return v4l2.MEDIA_ENT_FL_DEFAULT if is_default else 0


def _pad_flags(node: Node) -> list[int]:
    profile, spec = node.device.profile, node.spec
    if spec.type in ("subdev", "placeholder"):
        return [_DIRECTIONS[pad.direction] | pad.flags for pad in spec.pads]
    is_used = spec.pad_flags or any(link.sink.node == node.key for link in profile.links)
    if spec.type == "metadata" and not (is_used or driver_of(profile, spec).metadata_has_pad):
        return []
    return [_DIRECTIONS["source" if spec.is_output else "sink"] | spec.pad_flags]


def _link_sources(node: VideoNode) -> None:
    """Make a link of each input's `source`, for a node that none of the profile's own links leads to."""
    never_switches = all(connector.source is node.connector.source for connector in node.connectors)
    for source in node.sources:
        pad = source.entity.pads[source.spec.output_pad or 0]
        node.graph.add_link(pad, node.entity.pads[0], FIXED_LINK if never_switches else 0, implied=True)
    node.switch_implied_links()


def _expect_upstream_formats(device: Device) -> None:
    """Start each sink stream for which the profile sets nothing with the format that its first link would bring."""
    subdevs = [node for node in device.by_key.values() if isinstance(node, Subdev)]
    for _ in range(sum(len(graph.links) for graph in device.graphs.values())):  # once for each hop of the longest path
        if not sum(map(_take_formats_from_links, subdevs)):
            return


def _take_formats_from_links(subdev: Subdev) -> bool:
    """Return whether that has changed anything."""
    state = before = subdev.active
    for end in before.streams:
        links = subdev.entity.pads[end.pad].links
        if links and subdev.is_plain_sink(end) and not (subdev.spec_at(end).default or subdev.start_of(end)):
            source = links[0].source
            sent = subdev.device.by_key[source.entity.key].bus_format_on(PadStream(source.number, end.stream))
            state = subdev.with_format(state, end, sent) if sent and sent.code else state
    if state != before:
        subdev.defaults = state
        subdev.activate(state)
    return state != before
