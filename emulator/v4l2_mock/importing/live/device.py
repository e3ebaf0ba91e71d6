"""From a real device to facts: finding its nodes, and reading its media graph."""

import contextlib
import re
from pathlib import Path
from typing import Any

from v4l2_mock.abi import media, v4l2
from v4l2_mock.importing.facts import Facts, LinkFacts, NodeFacts
from v4l2_mock.importing.live.node import survey_node
from v4l2_mock.importing.live.open_node import LiveNode, address, text

_PARTS = {
    "entities": media.media_v2_entity,
    "interfaces": media.media_v2_interface,
    "pads": media.media_v2_pad,
    "links": media.media_v2_link,
}


def survey(path: str, *, switch: bool) -> Facts:
    facts = Facts()
    with LiveNode(path) as live:
        is_media = bool(live.ask("MEDIA_IOC_DEVICE_INFO"))
        if not (is_media or live.ask("QUERYCAP") or live.ask("SUBDEV_QUERYCAP") or live.devnum[0] == 81):
            raise ValueError("it is not a V4L2 or media node")
    own = _path_of(live.devnum) or path
    for candidate in [path] if is_media else _media_nodes(live.devnum):
        with contextlib.suppress(OSError, ValueError), LiveNode(candidate) as media_node:
            found = _read_graph(media_node)
            if is_media or any(node.path == own for node in found.nodes):
                facts = found
                break
    if not is_media and not facts.nodes:
        facts.nodes = [NodeFacts(path=each) for each in _siblings(live.devnum) or [own]]
    for node in facts.nodes:
        try:
            if node.path:
                with LiveNode(path if node.path == own else node.path) as each:
                    survey_node(facts, node, each, switch=switch)
        except OSError as error:
            if node.path == own:
                raise
            facts.note(f"{node.path} could not be asked: {error.strerror}")
    return facts


def _sysfs(devnum: tuple[int, int]) -> Path:
    return Path("/sys/dev/char/{}:{}".format(*devnum))


def _path_of(devnum: tuple[int, int]) -> str | None:
    with contextlib.suppress(OSError):
        if found := re.search(r"^DEVNAME=(.+)", (_sysfs(devnum) / "uevent").read_text(), re.MULTILINE):
            return f"/dev/{found[1]}"
    return None


def _media_nodes(devnum: tuple[int, int]) -> list[str]:
    """The node's own device has the likeliest. A sensor's lies with the receiver that it is wired to."""
    near = [f"/dev/{each.name}" for each in (_sysfs(devnum) / "device").glob("media[0-9]*")]
    return list(dict.fromkeys([*near, *map(str, sorted(Path("/dev").glob("media[0-9]*")))]))


def _siblings(devnum: tuple[int, int]) -> list[str]:
    """Without a media graph, the video nodes and sub-devices of the same parent."""
    names = (each.name for each in (_sysfs(devnum) / "device/video4linux").glob("*"))
    return [f"/dev/{name}" for name in sorted(names) if re.fullmatch(r"(video|v4l-subdev)\d+", name)]


def _topology(live: LiveNode) -> dict[str, list[Any]]:
    if not (topology := live.ask("MEDIA_IOC_G_TOPOLOGY")):
        raise ValueError("its media node gives no topology")
    arrays = {name: (kind * getattr(topology, f"num_{name}"))() for name, kind in _PARTS.items()}
    for name, array in arrays.items():
        setattr(topology, f"ptr_{name}", address(array))
    if not live.send("MEDIA_IOC_G_TOPOLOGY", topology):
        raise ValueError("its media graph changed while it was read")
    return {name: list(array) for name, array in arrays.items()}


def _read_graph(live: LiveNode) -> Facts:
    parts, info = _topology(live), live.ask("MEDIA_IOC_DEVICE_INFO")
    facts = Facts(media={name: text(getattr(info, name)) for name in ("driver", "model", "serial", "bus_info")})
    assert facts.media is not None
    facts.media |= {"hw_revision": info.hw_revision, "driver_version": info.driver_version}
    nodes = {
        each.id: NodeFacts(None, "subdev", entity=text(each.name), function=each.function, has_node=False)
        for each in parts["entities"]
    }
    interfaces = {each.id: each for each in parts["interfaces"]}
    for link in parts["links"]:
        if (interface := interfaces.get(link.source_id)) and (node := nodes.get(link.sink_id)):
            if interface.intf_type in (v4l2.MEDIA_INTF_T_V4L_VIDEO, v4l2.MEDIA_INTF_T_V4L_SUBDEV):
                is_video = interface.intf_type == v4l2.MEDIA_INTF_T_V4L_VIDEO
                node.path, node.has_node = _path_of((interface.devnode.major, interface.devnode.minor)), True
                node.kind = None if is_video else "subdev"
            else:
                facts.note(f"not emulated: the node of {nodes.pop(link.sink_id).entity!r}, which is not for video")
    pads = {pad.id: pad for pad in parts["pads"] if pad.entity_id in nodes}
    for pad in pads.values():
        if (node := nodes[pad.entity_id]).kind == "subdev":
            node.port(pad.index).direction = "sink" if pad.flags & v4l2.MEDIA_PAD_FL_SINK else "source"
    for link in parts["links"]:
        if (source := pads.get(link.source_id)) and (sink := pads.get(link.sink_id)):
            fixed, enabled = link.flags & v4l2.MEDIA_LNK_FL_IMMUTABLE, link.flags & v4l2.MEDIA_LNK_FL_ENABLED
            state = "immutable" if fixed else "enabled" if enabled else "disabled"
            names = [str(nodes[pad.entity_id].entity) for pad in (source, sink)]
            facts.links.append(LinkFacts(names[0], source.index, names[1], sink.index, state))
    facts.nodes = list(nodes.values())
    return facts
