"""Drafting a sub-device's `routes` and `routing`, and guessing the routes that were not shown."""

import math
from itertools import product

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.device_info import DeviceInfo, FrameFormat, NodeInfo, ResolvedLink
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap
from v4l2_mock.importing.drafting.timings import has_timings_or_standard
from v4l2_mock.profile.ports import Direction
from v4l2_mock.profile.values import PAD_FLAGS
from v4l2_mock.video.routes import ROUTING_FLAGS, PadStream, Route, RoutingTable, broken_restriction

_USUAL = ("no_1_to_n", "no_n_to_1")


def draft_routes(device: DeviceInfo, node: NodeInfo, draft: CommentedMap) -> None:
    if node.routes is None:
        return
    draft.put("routes", list(map(str, node.routes)), assumed=node.routes_are_guessed)
    if node.routing is not None:
        draft["routing"] = [name for name, bit in ROUTING_FLAGS.items() if bit.bit_count() == 1 and bit & node.routing]
    else:
        tables = node.routes, *node.accepted_tables
        kept = [name for name in _USUAL if not any(broken_restriction(each, ROUTING_FLAGS[name]) for each in tables)]
        draft.assume("routing", kept, "it may refuse more")
    streams = RoutingTable(node.routes).streams
    for link in (link for link in node.outgoing if not link.sink.has_pads and any(streams.get(link.source_pad, ()))):
        device.notes.not_emulated("capturing another stream of its link than stream 0", link.sink)


def complete_routes(device: DeviceInfo, draft: CommentedMap) -> None:
    """Give `routes` to each sub-device that has streams or needs them, and hide them if the device showed none."""
    subdevs = [node for node in device.nodes if node.is_subdev]
    has_api = any(map(_shows_streams, subdevs))
    for node in subdevs:
        if _shows_streams(node) or (has_api and _seems_to_have_an_empty_table(node)):
            _complete_table(node)
    for node in filter(_merges_cameras, subdevs):
        links = {link.sink_pad: link for link in _feeding(node)}
        _spread(node, {PadStream(pad): _camera(links[pad])[1] for pad in _in_use(node, sorted(links))})
        if not has_api:
            draft.assume("streams_api", False, "no routes were shown, but each camera needs one to its own node")
    for node in subdevs:
        _pass_streams_through(node)


# Tables that were shown in part


def _shows_streams(node: NodeInfo) -> bool:
    claims_them = (node.identity.capabilities or 0) & v4l2.SUBDEV_CAP_STREAMS
    has_several = any(pad.other_streams for pad in node.ports.values())
    return bool(node.routes is not None or node.route_count or node.accepted_tables or claims_them or has_several)


def _seems_to_have_an_empty_table(node: NodeInfo) -> bool:
    return node.route_count == 0 and node.has_devnode and _is_a_blank_relay(node)


def _is_a_blank_relay(node: NodeInfo) -> bool:
    return bool(node.is_subdev and node.incoming and node.outgoing and not node.shows_formats)


def _pass_streams_through(node: NodeInfo) -> None:
    """Route a sub-device's further streams through each one after it that shows nothing, as if cut from the paste."""
    for link in node.outgoing:
        relay, streams = link.sink, RoutingTable(node.routes or ()).streams.get(link.source_pad, ())
        if any(streams) and relay.routes is None and _is_a_blank_relay(relay):
            out = relay.outgoing[0].source_pad
            relay.routes = [Route(PadStream(link.sink_pad, each), PadStream(out, each)) for each in streams]
            relay.routes_are_guessed = True
            _pass_streams_through(relay)


def _complete_table(node: NodeInfo) -> None:
    """Join in order the streams that show a format and no route, and start each route at a sink pad."""
    routes = node.routes or []
    for sink, source, *_ in (route for table in (routes, *node.accepted_tables) for route in table):
        node.port(source.pad).direction = node.port(source.pad).direction or "source"
        node.port(sink.pad).direction = node.port(sink.pad).direction or "sink"
    if node.routes is None or len(routes) < (node.route_count or 0):
        sinks, sources = _unrouted_streams(node, "sink"), _unrouted_streams(node, "source")
        has_sinks = any(pad.direction == "sink" for pad in node.ports.values())
        routes += map(Route, sinks if has_sinks else sources, sources)
        node.routes_are_guessed = True
    inner = max(node.ports, default=0) + 1
    for index, route in enumerate(routes):
        if node.port(route.sink.pad).direction == "source":  # as in sensors from before internal pads
            node.set_pad(inner, "sink", PAD_FLAGS["internal"])
            routes[index], node.routes_are_guessed = route._replace(sink=PadStream(inner, index)), True
    node.routes = routes


def _unrouted_streams(node: NodeInfo, direction: Direction) -> list[PadStream]:
    pads = (index for index in sorted(node.ports) if node.port(index).direction == direction)
    ends = (PadStream(pad, number) for pad in pads for number in node.port(pad).streams)
    return [end for end in ends if node.stream(end).is_shown and end not in RoutingTable(node.routes or ()).opposite]


# Cameras that share a link without routes, as on a kernel that has no streams


def _feeding(node: NodeInfo) -> list[ResolvedLink]:
    return [link for link in node.incoming if link.state != "disabled" and link.source.is_subdev]


def _camera(link: ResolvedLink) -> tuple[NodeInfo, FrameFormat | None]:
    """Return the sub-device at which a link's frames start, and the format that it sends."""
    passed = set()
    while link not in passed and (earlier := _feeding(link.source)):
        passed.add(link)
        link = earlier[0]
    return link.source, link.source.port(link.source_pad).state.current


def _merges_cameras(node: NodeInfo) -> bool:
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
