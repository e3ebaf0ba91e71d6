"""Guessing the routes of cameras that share a link and show none, as on a kernel without the streams API."""

import math
from itertools import product

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.device_info import FrameFormat, NodeInfo, ResolvedLink
from v4l2_mock.importing.drafting.timings import has_timings_or_standard
from v4l2_mock.video.routes import PadStream, Route


def _feeding(node: NodeInfo) -> list[ResolvedLink]:
    return [link for link in node.incoming if link.state != "disabled" and link.source.is_subdev]


def _camera(link: ResolvedLink) -> tuple[NodeInfo, FrameFormat | None]:
    """Return the sub-device at which a link's frames start, and the format that it sends."""
    passed = set()
    while link not in passed and (earlier := _feeding(link.source)):
        passed.add(link)
        link = earlier[0]
    return link.source, link.source.port(link.source_pad).state.current


def merges_cameras(node: NodeInfo) -> bool:
    """Return whether a sub-device has no channel for each of its cameras, and leads to several capture nodes."""
    is_switch = node.function == v4l2.MEDIA_ENT_F_VID_MUX or any(map(has_timings_or_standard, node.ports.values()))
    cameras = {_camera(link)[0] for link in _feeding(node)}
    channels = {link.source_pad for link in node.outgoing if node.port(link.source_pad).state.is_shown}
    if node.routes is not None or is_switch or len(cameras) <= max(len(channels), 1):
        return False
    reached = [node]
    for each in reached:
        reached += {link.sink for link in each.outgoing}.difference(reached)
    return sum(each.type == "capture" for each in reached) > 1


def route_cameras(node: NodeInfo) -> None:
    links = {link.sink_pad: link for link in _feeding(node)}
    _spread(node, {PadStream(pad): _camera(links[pad])[1] for pad in _in_use(node, sorted(links))})


def _in_use(node: NodeInfo, pads: list[int]) -> list[int]:
    """Pick the pads that show a format, since one without a route shows none, or else all."""
    return [pad for pad in pads if node.port(pad).state.is_shown] or pads


def _spread(node: NodeInfo, cameras: dict[PadStream, FrameFormat | None]) -> None:
    """Route each camera's stream onwards in order, until it has a pad of its own."""
    for end, frame in cameras.items():
        if frame and not node.stream(end).is_shown:
            node.stream(end).current = frame
    linked = sorted({link.source_pad for link in node.outgoing})
    pads, onward = _in_use(node, linked), [link for link in node.outgoing if link.sink.is_subdev]
    width = math.ceil(len(cameras) / len(pads)) if onward else 1
    node.routes = list(map(Route, cameras, (PadStream(*end) for end in product(pads, range(width)))))
    node.routes_are_guessed = True
    for link in onward if width > 1 or len(linked) == 1 else ():
        sent = (route for route in node.routes if route.source.pad == link.source_pad)
        if link.sink.routes is None:
            _spread(link.sink, {PadStream(link.sink_pad, each.source.stream): cameras[each.sink] for each in sent})
