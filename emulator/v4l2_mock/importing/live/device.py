"""Finding a real device's nodes, from its media graph or from sysfs, and querying each."""

import contextlib
import re
from collections.abc import Callable
from ctypes import Structure, addressof
from dataclasses import replace
from pathlib import Path

from v4l2_mock.abi import media, v4l2
from v4l2_mock.importing.device_info import DeviceInfo, ImportNotes, LinkInfo, MediaDeviceInfo, NodeInfo, UsbInfo
from v4l2_mock.importing.live.node import query_node
from v4l2_mock.importing.live.open_node import OpenNode, RealNode, from_struct, text
from v4l2_mock.profile.links import LinkState
from v4l2_mock.profile.ports import Direction

_VIDEO_MAJOR = 81
_OLD_TYPE_MASK, _OLD_TYPE_NODE = 0xFF0000, 0x10000
_DIRECTIONS = v4l2.MEDIA_PAD_FL_SINK | v4l2.MEDIA_PAD_FL_SOURCE

_Devnum = tuple[int, int]


def query_device(path: str, notes: ImportNotes, *, switch_inputs: bool) -> DeviceInfo:
    """Query the device that has the node `path`. Only that node must answer; any other that does not is noted."""
    with RealNode(path) as given:
        is_media_node = bool(given.ask("MEDIA_IOC_DEVICE_INFO"))
        if not is_media_node and not _is_v4l2_node(given):
            raise ValueError("it is not a V4L2 or media node")
    kernel_path = _path_of(given.devnum) or path  # which a symbolic link in /dev/v4l stands for
    if is_media_node:
        device = _graph_at(path, notes) or DeviceInfo(notes)
    else:
        device = _find_nodes(kernel_path, given.devnum, notes)
    _add_usb_identity(device, _folder(given.devnum).resolve())
    device.platform_device = _platform_device((_folder(given.devnum) / "device").resolve())
    for node in device.nodes:
        if not node.path or (node.number is None and node.path != kernel_path):  # it is not for video
            continue
        if node is not device.node_at(node.path):  # a codec's two entities have one node
            continue
        is_given = node.path == kernel_path
        try:
            with RealNode(path if is_given else node.path) as opened:
                query_node(notes, node, opened, switch_inputs=switch_inputs)
            if not node.entity and (name := _attribute(_folder(opened.devnum), "name")) != node.identity.card:
                node.uncut_name = name
        except OSError as error:
            if is_given:
                raise
            device.notes.add(f"{node.path} could not be asked: {error.strerror}")
    return device


def _is_v4l2_node(opened: RealNode) -> bool:
    """Return whether a node has QUERYCAP, or else V4L2's major, since older kernels give sub-devices no QUERYCAP."""
    return bool(opened.ask("QUERYCAP") or opened.ask("SUBDEV_QUERYCAP")) or opened.devnum[0] == _VIDEO_MAJOR


def _find_nodes(path: str, devnum: _Devnum, notes: ImportNotes) -> DeviceInfo:
    """Find the nodes of the media graph that has this node, or else those of its parent device."""
    for media_node in _media_nodes(devnum):
        device = _graph_at(media_node, notes)
        if device and device.node_at(path):
            return device
    return DeviceInfo(notes, nodes=[NodeInfo(each) for each in _siblings(devnum) or [path]])


def _graph_at(media_node: str, notes: ImportNotes) -> DeviceInfo | None:
    with contextlib.suppress(OSError, ValueError), RealNode(media_node) as opened:
        return query_graph(opened, _path_of(opened.devnum), notes, _path_of)
    return None


# The media graph


def query_graph(
    opened: OpenNode, path: str | None, notes: ImportNotes, path_of: Callable[[_Devnum], str | None]
) -> DeviceInfo | None:
    """Read a media node's entities, pads and links, or return None if they cannot be read."""
    request = opened.ask("MEDIA_IOC_G_TOPOLOGY")  # for their counts
    if not request:
        return None
    entities = (media.media_v2_entity * request.num_entities)()
    interfaces = (media.media_v2_interface * request.num_interfaces)()
    pads = (media.media_v2_pad * request.num_pads)()
    links = (media.media_v2_link * request.num_links)()
    request.ptr_entities, request.ptr_interfaces = addressof(entities), addressof(interfaces)
    request.ptr_pads, request.ptr_links = addressof(pads), addressof(links)
    if not opened.ioctl("MEDIA_IOC_G_TOPOLOGY", request) or not (info := opened.ask("MEDIA_IOC_DEVICE_INFO")):
        return None

    nodes = {each.id: _entity(opened, each) for each in entities}
    interfaces_by_id, pads_by_id = {each.id: each for each in interfaces}, {each.id: each for each in pads}
    media_info = replace(from_struct(MediaDeviceInfo, info), path=path)
    device = DeviceInfo(notes, list(nodes.values()), media_info)
    for link in links:  # which joins an interface to an entity, two pads, or two entities
        if (interface := interfaces_by_id.get(link.source_id)) and (node := nodes.get(link.sink_id)):
            node.path, node.has_devnode = path_of((interface.devnode.major, interface.devnode.minor)), True
            node.type = "subdev" if interface.intf_type == v4l2.MEDIA_INTF_T_V4L_SUBDEV else node.type
        if (source := pads_by_id.get(link.source_id)) and (sink := pads_by_id.get(link.sink_id)):
            sender, receiver = (nodes[pad.entity_id].end_at(pad.index) for pad in (source, sink))
            dynamic = bool(link.flags & v4l2.MEDIA_LNK_FL_DYNAMIC)
            device.links.append(LinkInfo(sender, receiver, _link_state(link.flags), dynamic))
            if link.flags & v4l2.MEDIA_LNK_FL_IMMUTABLE and not link.flags & v4l2.MEDIA_LNK_FL_ENABLED:
                notes.not_emulated("the flag immutable on a link that is disabled", nodes[source.entity_id])
        if link.source_id in nodes and link.sink_id in nodes:
            nodes[link.source_id].ancillaries.append(nodes[link.sink_id])
    for pad in pads_by_id.values():
        direction: Direction = "sink" if pad.flags & v4l2.MEDIA_PAD_FL_SINK else "source"
        nodes[pad.entity_id].set_pad(pad.index, direction, pad.flags & ~_DIRECTIONS)
    return device


def _entity(opened: OpenNode, entity: Structure) -> NodeInfo:
    node = NodeInfo(entity=text(entity.name), entity_id=entity.id, in_topology=True, has_devnode=False)
    node.function, node.entity_flags = entity.function, entity.flags
    if entity.function != v4l2.MEDIA_ENT_F_IO_V4L:
        older = opened.ask("MEDIA_IOC_ENUM_ENTITIES", id=entity.id)  # which alone says whether it is a sub-device
        node.type = "placeholder" if older and older.type & _OLD_TYPE_MASK == _OLD_TYPE_NODE else "subdev"
    return node


def _link_state(flags: int) -> LinkState:
    if not flags & v4l2.MEDIA_LNK_FL_ENABLED:
        return "disabled"
    return "immutable" if flags & v4l2.MEDIA_LNK_FL_IMMUTABLE else "enabled"


# sysfs


def _folder(devnum: _Devnum) -> Path:
    major, minor = devnum
    return Path(f"/sys/dev/char/{major}:{minor}")


def _path_of(devnum: _Devnum) -> str | None:
    with contextlib.suppress(OSError):
        if found := re.search(r"^DEVNAME=(.+)", (_folder(devnum) / "uevent").read_text(), re.MULTILINE):
            return f"/dev/{found[1]}"
    return None


def _media_nodes(devnum: _Devnum) -> list[str]:
    """List all media nodes, with those of the node's own device first. A sensor's belongs to its receiver."""
    own = [f"/dev/{each.name}" for each in (_folder(devnum) / "device").glob("media[0-9]*")]
    every = [str(each) for each in sorted(Path("/dev").glob("media[0-9]*"))]
    return list(dict.fromkeys(own + every))


def _siblings(devnum: _Devnum) -> list[str]:
    """List the video nodes and sub-devices that have the same parent."""
    names = (each.name for each in (_folder(devnum) / "device/video4linux").glob("*"))
    return [f"/dev/{name}" for name in sorted(names) if re.fullmatch(r"(video|v4l-subdev)\d+", name)]


def _platform_device(parent: Path) -> str | None:
    """Return the name of a parent that a module has made for itself, and that no firmware describes."""
    is_described = (parent / "of_node").exists() or (parent / "firmware_node").exists()
    is_own = parent.parent == Path("/sys/devices/platform") and not parent.name.startswith("v4l2-mock.")
    return parent.name if is_own and not is_described else None


def _add_usb_identity(device: DeviceInfo, node_folder: Path) -> None:
    """Read the nearest USB device above a node, with the video nodes of all its interfaces."""
    usb = next((folder for folder in node_folder.parents if _attribute(folder, "idVendor")), None)
    if not usb:
        return
    vendor, product, revision = (int(_attribute(usb, name), 16) for name in ("idVendor", "idProduct", "bcdDevice"))
    manufacturer, name, serial = (_attribute(usb, name) for name in ("manufacturer", "product", "serial"))
    speed, own = _attribute(usb, "speed"), _interface_above(node_folder)
    megabits = int(speed) if speed.isdigit() else None
    device.usb = UsbInfo(vendor, product, revision, manufacturer, name, serial, own, megabits)
    for folder in sorted(usb.glob("*:*/video4linux/video*")):
        if (interface := _interface_above(folder)) == own:
            continue
        if not (node := device.node_at(f"/dev/{folder.name}")):
            device.nodes.append(node := NodeInfo(f"/dev/{folder.name}"))
            for media_node in folder.parents[1].glob("media[0-9]*"):
                device.notes.not_emulated("the media graph of another USB interface", f"/dev/{media_node.name}")
        node.usb_interface = interface


def _interface_above(node_folder: Path) -> int:
    numbers = (_attribute(folder, "bInterfaceNumber") for folder in node_folder.parents)
    return int(next(filter(None, numbers), "0"), 16)


def _attribute(folder: Path, name: str) -> str:
    try:
        return (folder / name).read_text(errors="replace").removesuffix("\n")
    except OSError:
        return ""
