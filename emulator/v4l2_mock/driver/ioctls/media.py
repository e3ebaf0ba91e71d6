"""The media controller's ioctls, on /dev/media."""

import ctypes
import errno
from collections.abc import Sequence
from operator import attrgetter

from v4l2_mock.abi import media, v4l2
from v4l2_mock.abi.layout import clear, fit
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.core.media_graph import FIXED_LINK, Entity, GraphLink, GraphPad
from v4l2_mock.driver.nodes.plain import MediaNode
from v4l2_mock.driver.nodes.subdev import Subdev
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.profile.model import MediaInfo

_DEVNODE_UNKNOWN = 0x1FFFF


def device_info(node: MediaNode, call: Ioctl, _: media.media_device_info) -> media.media_device_info:
    profile = node.device.profile
    version, info = profile.driver_version, profile.media_info or MediaInfo()
    usb = node.device.usb
    return media.media_device_info(
        fit(info.driver or profile.driver, 16),
        fit(info.model or profile.card),
        fit(info.serial or (usb.spec.serial if usb else ""), 40),
        fit(node.device.bus_info if info.bus_info is None else info.bus_info),
        version,
        info.hw_revision or (usb.spec.revision if usb else 0),
        version,
    )


def _entity(node: MediaNode, asked: int) -> Entity:
    plain = asked & ~v4l2.MEDIA_ENT_ID_FLAG_NEXT
    for entity in node.graph.entities:
        matches = entity.id > plain if asked & v4l2.MEDIA_ENT_ID_FLAG_NEXT else entity.id == plain
        if matches:
            return entity
    raise Errno(errno.EINVAL)


def enum_entities(node: MediaNode, call: Ioctl, request: media.media_entity_desc) -> media.media_entity_desc:
    entity = _entity(node, request.id)
    # This older call knows only the older functions.
    known = v4l2.MEDIA_ENT_F_IO_V4L <= entity.function <= v4l2.MEDIA_ENT_F_TUNER
    spec = node.device.by_key[entity.key].spec
    is_subdev = spec.type != "placeholder" and not spec.is_mem2mem
    unknown = v4l2.MEDIA_ENT_F_V4L2_SUBDEV_UNKNOWN if is_subdev else _DEVNODE_UNKNOWN
    kind = entity.function if known else unknown
    answer = media.media_entity_desc(entity.id, fit(entity.name), kind, flags=entity.flags, pads=len(entity.pads))
    answer.links = len(node.graph.links_out_of(entity))
    answer.dev = node.device.by_key[entity.interface.key].devnum if entity.interface else (0, 0)
    return answer


def _pad_desc(pad: GraphPad) -> media.media_pad_desc:
    return media.media_pad_desc(pad.entity.id, pad.number, pad.flags)


def _store_arrays(call: Ioctl, *arrays: tuple[int, Sequence[ctypes.Structure]]) -> None:
    filled = [(address, b"".join(map(bytes, items))) for address, items in arrays if address and items]
    for address, data in filled:
        call.caller.load(address, len(data))
    for address, data in filled:
        call.caller.store(address, data)


def enum_links(node: MediaNode, call: Ioctl, request: media.media_links_enum) -> None:
    entity = _entity(node, request.entity)
    links = [
        media.media_link_desc(_pad_desc(link.source), _pad_desc(link.sink), link.flags)
        for link in node.graph.links_out_of(entity)
    ]
    _store_arrays(call, (request.pads, [_pad_desc(pad) for pad in entity.pads]), (request.links, links))
    clear(request.reserved)


def _is_taken(sink: GraphPad) -> bool:
    """Return whether a sink pad has its one enabled link already. A whole multiplexer has only one."""
    rivals = sink.entity.pads if sink.entity.function == v4l2.MEDIA_ENT_F_VID_MUX else [sink]
    return any(pad.is_sink and pad.is_connected for pad in rivals)


def _set_link(node: MediaNode, link: GraphLink, flags: int) -> None:
    if flags == link.flags:
        return
    if flags ^ link.flags != v4l2.MEDIA_LNK_FL_ENABLED or link.flags & v4l2.MEDIA_LNK_FL_IMMUTABLE:
        raise Errno(errno.EINVAL)
    streaming = link.source.users or link.sink.users
    if (streaming and not link.flags & v4l2.MEDIA_LNK_FL_DYNAMIC) or link.implied:
        raise Errno(errno.EBUSY)
    sink = node.device.by_key[link.sink.entity.key]
    if not link.enabled and _is_taken(link.sink) and not (isinstance(sink, Subdev) and sink.takes_several_links):
        raise Errno(errno.EBUSY)
    link.flags = flags
    if isinstance(sink, Subdev):
        sink.follow_links()
    for each in node.device.by_key.values():
        for producer in each.producers:
            producer.follow_links()


def setup_link(node: MediaNode, call: Ioctl, request: media.media_link_desc) -> None:
    wanted = [(_entity(node, end.entity), end.index) for end in (request.source, request.sink)]
    for link in node.graph.links:
        if [(pad.entity, pad.number) for pad in (link.source, link.sink)] == wanted:
            clear(request.reserved)
            return _set_link(node, link, request.flags)
    raise Errno(errno.EINVAL)


def g_topology(node: MediaNode, call: Ioctl, topology: media.media_v2_topology) -> None:
    graph = node.graph
    parts: dict[str, list[ctypes.Structure]] = {"entities": [], "interfaces": [], "pads": [], "links": []}
    for entity in graph.entities:
        parts["entities"].append(media.media_v2_entity(entity.id, fit(entity.name, 64), entity.function, entity.flags))
        parts["pads"] += (media.media_v2_pad(pad.id, entity.id, pad.flags, pad.number) for pad in entity.pads)
        if entity.interface:
            interface_id, link_id, key = entity.interface
            owner = node.device.by_key[key]
            kind = v4l2.MEDIA_INTF_T_V4L_SUBDEV if owner.kind == "v4l-subdev" else v4l2.MEDIA_INTF_T_V4L_VIDEO
            if entity is owner.entity:
                parts["interfaces"].append(media.media_v2_interface(interface_id, kind, devnode=owner.devnum))
            flags = v4l2.MEDIA_LNK_FL_INTERFACE_LINK | FIXED_LINK
            parts["links"].append(media.media_v2_link(link_id, interface_id, entity.id, flags))
    parts["links"] += (media.media_v2_link(link.id, link.source.id, link.sink.id, link.flags) for link in graph.links)
    flags = v4l2.MEDIA_LNK_FL_ANCILLARY_LINK | FIXED_LINK
    parts["links"] += (media.media_v2_link(*link, flags) for link in graph.ancillary_links)
    for items in parts.values():
        items.sort(key=attrgetter("id"))
    arrays = [(getattr(topology, f"ptr_{name}"), items) for name, items in parts.items()]
    for (address, items), name in zip(arrays, parts, strict=True):
        if address and len(items) > getattr(topology, f"num_{name}"):
            raise Errno(errno.ENOSPC)
        setattr(topology, f"num_{name}", len(items))
    _store_arrays(call, *arrays)
    topology.topology_version = graph.version
    topology.reserved1 = topology.reserved2 = topology.reserved3 = topology.reserved4 = 0
