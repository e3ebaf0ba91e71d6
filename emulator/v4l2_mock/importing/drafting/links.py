"""The links of the media graph, and the video nodes that configure the sub-device at the other end.

Without V4L2_CAP_IO_MC, a driver passes formats, timings and controls on to its sensor or receiver, and so the video
node shows them as its own. A profile has them on the sub-device, which the input names as its `source`.
"""

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.device_info import (
    SHOWN_TWICE,
    DeviceInfo,
    FrameFormat,
    LinkInfo,
    NodeInfo,
    PortInfo,
    PortState,
    ResolvedLink,
    ShownEnd,
)
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap
from v4l2_mock.importing.drafting.timings import has_timings_or_standard
from v4l2_mock.profile.ports import Direction
from v4l2_mock.video.bus_codes import carries


def identify_link_ends(device: DeviceInfo) -> None:
    """Give both ends of each link their entities' IDs. Of a link that is shown twice, the later state holds."""
    readings = {shown: _readings(device, shown) for shown in device.links}
    links: dict[tuple[ShownEnd, ShownEnd], LinkInfo] = {}
    for link in (readings[shown][0] for shown in device.links if len(readings[shown]) == 1):
        if (before := links.get(link[:2], link)).state != link.state:
            change = f"its link to {link.sink.entity!r} was {before.state}, and then {link.state}"
            device.notes.add(f"{SHOWN_TWICE}: {change}", device.entity_at(link.source))
        links[link[:2]] = link
    for shown, possible in readings.items():
        if len(possible) > 1 and not any(map(shown.fits, links.values())):
            link = _likeliest_reading(device, shown, possible, list(links.values()))
            links[link[:2]] = link
    device.links = list(links.values())


def _readings(device: DeviceInfo, link: LinkInfo) -> list[LinkInfo]:
    """List the links that one may stand for, since several entities can have the name at its far end."""

    def possible(end: ShownEnd) -> list[ShownEnd]:
        namesakes = [node.end_at(end.pad) for node in device.nodes if node.entity == end.entity]
        return [end] if end in namesakes or not namesakes else namesakes

    return [link._replace(source=one, sink=other) for one in possible(link.source) for other in possible(link.sink)]


def _likeliest_reading(
    device: DeviceInfo, shown: LinkInfo, possible: list[LinkInfo], known: list[LinkInfo]
) -> LinkInfo:
    """Pick the far entity that shows the same link, and of several the first whose link has no other explanation."""
    others = [each for each in device.links if each[:2] != shown[:2] and each[2:] == shown[2:]]
    confirmed = [link for link in possible if any(map(link.fits, others))]
    unexplained = [each for each in others if not any(map(each.fits, known))]
    if len(confirmed) != 1:
        names = f"from {shown.source.entity!r} to {shown.sink.entity!r}"
        device.notes.add(f"several entities have one name, so which of them a link {names} joins is assumed")
    return max(confirmed or possible, key=lambda link: any(map(link.fits, unexplained)))


def resolve_links(device: DeviceInfo) -> list[ResolvedLink]:
    """Give the nodes their links, and return each once, though both ends show it. A pad not shown is made up."""
    links: dict[tuple[NodeInfo, int, NodeInfo, int], ResolvedLink] = {}
    # Those with both pads come first, so that no pad is made up for a link that is shown in full elsewhere.
    for shown in sorted(device.links, key=lambda shown: None in (shown.source.pad, shown.sink.pad)):
        source, sink = device.entity_at(shown.source), device.entity_at(shown.sink)
        if not (source and sink):
            device.notes.not_emulated("a link to an entity that has no name", source or sink or "the media graph")
            continue
        if not _can_have(source, shown.source.pad, "source") or not _can_have(sink, shown.sink.pad, "sink"):
            what = "a link that does not lead from a source pad to a sink pad"
            device.notes.not_emulated(what, f"{source} to {sink}")
            continue
        between_them = (link for link in links.values() if link.source is source and link.sink is sink)
        pads = ((link.source_pad, link.sink_pad) for link in between_them)
        if not any(shown.source.pad in (None, one) and shown.sink.pad in (None, other) for one, other in pads):
            source_pad = _claim_pad(source, shown.source.pad, "source")
            sink_pad = _claim_pad(sink, shown.sink.pad, "sink")
            link = ResolvedLink(source, source_pad, sink, sink_pad, shown.state, shown.dynamic)
            links[link[:4]] = link
    for node in device.nodes:
        node.incoming = [link for link in links.values() if link.sink is node]
        node.outgoing = [link for link in links.values() if link.source is node]
    return list(links.values())


def _can_have(node: NodeInfo, index: int | None, direction: Direction) -> bool:
    if not node.has_pads:
        return direction == ("source" if node.is_output else "sink")
    return index is None or index not in node.ports or node.ports[index].direction in (None, direction)


def _claim_pad(node: NodeInfo, index: int | None, direction: Direction) -> int:
    """Return the pad at one end of a link, and give it that end's direction."""
    if not node.has_pads:
        return 0
    if index is None:
        possible = (each for each in sorted(node.ports) if node.ports[each].direction in (None, direction))
        index = next(possible, max(node.ports, default=-1) + 1)
    node.port(index).direction = direction
    return index


def relax_must_connect(device: DeviceInfo) -> None:
    """Clear MUST_CONNECT on each pad whose link is not known, where it would stop every stream."""
    for node in (node for node in device.nodes if not node.in_topology):
        linked = {link.source_pad for link in node.outgoing} | {link.sink_pad for link in node.incoming}
        pads: dict[int, NodeInfo | PortInfo] = dict(node.ports) if node.has_pads else {0: node}
        for index, pad in pads.items():
            if pad.pad_flags & v4l2.MEDIA_PAD_FL_MUST_CONNECT and index not in linked:
                pad.pad_flags &= ~v4l2.MEDIA_PAD_FL_MUST_CONNECT
                note = "a pad must be connected, but no link to it is known, so it need not be"
                device.notes.add(note, f"{node} pad {index}")


def linked_frame(node: NodeInfo) -> FrameFormat | None:
    """Return the format of the nearest pad along a video node's pipeline that has one, or is unset and so empty."""
    reached = [node]
    for entity in reached:
        for other, index in _further_ends(entity, downstream=node.is_output):
            if not other.is_subdev or other in reached:
                continue
            state = other.port(index).state
            if state.is_shown or state.codes or other.routes is not None:
                return state.current or next(iter(state.accepted), FrameFormat())
            reached.append(other)
    return None


def _further_ends(node: NodeInfo, *, downstream: bool) -> list[tuple[NodeInfo, int]]:
    enabled_first = sorted(node.outgoing if downstream else node.incoming, key=lambda link: link.state == "disabled")
    return [(link.sink, link.sink_pad) if downstream else (link.source, link.source_pad) for link in enabled_first]


def draft_link(link: ResolvedLink, keys: dict[NodeInfo, str]) -> CommentedMap:
    draft = CommentedMap()
    draft["from"] = f"{keys[link.source]}:{link.source_pad}"
    draft["to"] = f"{keys[link.sink]}:{link.sink_pad}"
    draft.put_unless_default("state", link.state, "immutable")
    draft.put_if_any(dynamic=link.dynamic)
    return draft


def draft_ancillary_links(keys: dict[NodeInfo, str]) -> list[CommentedMap]:
    pairs = ((node, other) for node in keys for other in node.ancillaries if node.is_subdev and other.is_subdev)
    return [CommentedMap(**{"from": keys[node], "to": keys[other]}, ancillary=True) for node, other in pairs]


# Sources


def source_link(node: NodeInfo) -> ResolvedLink | None:
    """Return the link from the sub-device that a capture node configures, if there is one."""
    if node.type != "capture" or len(node.incoming) != 1 or len(node.ports) > 1 or node.has_io_mc:
        return None
    (link,) = node.incoming
    subdev, pad = link.source, link.source.port(link.source_pad).state
    is_for_applications = (link.state != "immutable" and node.device_caps is None) or subdev.routes is not None
    if not subdev.is_subdev or subdev.incoming or link.state == "disabled" or is_for_applications:
        return None
    first_source_pad = min((index for index, each in subdev.ports.items() if each.direction == "source"), default=None)
    return link if link.source_pad == first_source_pad and _carries_every_format(pad, node.port().state) else None


def _carries_every_format(pad: PortState, video: PortState) -> bool:
    return bool(pad.codes) and all(_code_for(fourcc, pad) is not None for fourcc in video.codes)


def _code_for(fourcc: int, pad: PortState) -> int | None:
    """Return the first of a pad's bus codes that carries a pixel format."""
    return next((code for code in pad.codes if carries(code, fourcc)), None)


def move_info_to_source(link: ResolvedLink) -> None:
    """Give a video node's source what the node showed as its own."""
    node, subdev = link.sink, link.source
    connector, receiver, pad = node.port(), subdev.port(), subdev.port(link.source_pad).state
    if has_timings_or_standard(connector):
        _copy_signal(connector.state, receiver.state)
    receiver.capabilities |= connector.capabilities & v4l2.IN_CAP_DV_TIMINGS
    receiver.standards = receiver.standards or connector.standards
    if receiver.edid is None:
        receiver.edid = connector.edid
    if not has_timings_or_standard(receiver):  # which would give the rate
        pad.interval = pad.interval or connector.state.interval
        _copy_pixel_array(connector.state, pad)
    _copy_sizes(connector.state, pad)
    for frame in connector.state.accepted:
        code = _code_for(frame.code, pad) if frame.code else None
        pad.accepted.append(FrameFormat(code, frame.size, interval=frame.interval, is_request=True))
    if not subdev.controls and any(control.id == v4l2.CID_VBLANK for control in node.controls.values()):
        subdev.controls = node.controls  # only a sensor has blanking
    inherited = {control.id for control in subdev.controls.values()}
    node.controls = {key: control for key, control in node.controls.items() if control.id not in inherited}


def _copy_signal(video: PortState, receiver: PortState) -> None:
    receiver.timings = video.timings or receiver.timings
    receiver.signal = video.signal or receiver.signal
    receiver.signal_is_guessed |= video.signal_is_guessed
    receiver.approximate_timings |= video.approximate_timings
    receiver.presets = video.presets or receiver.presets
    receiver.timings_cap = video.timings_cap or receiver.timings_cap
    receiver.standard = video.standard or receiver.standard


def _copy_pixel_array(video: PortState, pad: PortState) -> None:
    """Give a sensor the rectangles that are not the video node's frame. A node with a fixed crop shows them."""
    bounds = video.rectangles.get(v4l2.SEL_TGT_CROP_BOUNDS)
    is_of_the_frame = not bounds or not video.current_size or bounds == (0, 0, *video.current_size)
    if video.crop != "settable" and (v4l2.SEL_TGT_NATIVE_SIZE in video.rectangles or not is_of_the_frame):
        video.crop, pad.rectangles = "fixed", video.rectangles | pad.rectangles


def _copy_sizes(video: PortState, pad: PortState) -> None:
    """Give each bus format without sizes those of the first pixel format that it carries."""
    for bus_format in pad.formats:
        carried = [each for each in video.formats if carries(bus_format.code, each.code)]
        if carried and not bus_format.sizes:
            bus_format.sizes = carried[0].sizes
