"""Drafting a sub-device's `routes` and `routing`, and guessing the routes that were not shown."""

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.device_info import DeviceInfo, NodeInfo
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap
from v4l2_mock.importing.drafting.merged_cameras import merges_cameras, route_cameras
from v4l2_mock.profile.ports import Direction
from v4l2_mock.video.routes import (
    MEDIA_PAD_FL_INTERNAL,
    ROUTING_FLAGS,
    PadStream,
    Route,
    RoutingTable,
    broken_restriction,
)

_USUAL = ("no_1_to_n", "no_n_to_1")


def draft_routes(node: NodeInfo, draft: CommentedMap) -> None:
    if node.routes is None:
        return
    draft.put("routes", list(map(str, node.routes)), assumed=node.routes_are_guessed)
    if node.routing is not None:
        draft["routing"] = [name for name, bit in ROUTING_FLAGS.items() if bit.bit_count() == 1 and bit & node.routing]
    else:
        tables = node.routes, *node.accepted_tables
        kept = [name for name in _USUAL if not any(broken_restriction(each, ROUTING_FLAGS[name]) for each in tables)]
        draft.assume("routing", kept, "it may refuse more")


def draft_captured_stream(node: NodeInfo, draft: CommentedMap) -> None:
    """Guess which stream of its link a video node takes. Nodes that share a routed pad take one each, in order."""
    link = next((each for each in node.incoming if each.state != "disabled" and each.source.routes is not None), None)
    if not link:
        return
    source, pad = link.source, link.source_pad
    tables = (RoutingTable(table) for table in (source.routes or (), *source.accepted_tables))
    shown = sorted({stream for table in tables for stream in table.streams.get(pad, ())})
    sharing = [each.sink for each in source.outgoing if each.source_pad == pad and each.state != "disabled"]
    place = [each for each in sharing if not each.has_pads].index(node)
    if stream := shown[place] if place < len(shown) else place:
        draft.assume("stream", stream)


def complete_routes(device: DeviceInfo, draft: CommentedMap) -> None:
    """Give `routes` to each sub-device that has streams or needs them, and hide them if the device showed none."""
    subdevs = [node for node in device.nodes if node.is_subdev]
    has_api = any(map(_shows_streams, subdevs))
    for node in subdevs:
        if _shows_streams(node) or (has_api and _seems_to_have_an_empty_table(node)):
            _complete_table(node)
    for node in filter(merges_cameras, subdevs):
        route_cameras(node)
        if not has_api:
            draft.assume("streams_api", False, "no routes were shown, but each camera needs one to its own node")
    for node in subdevs:
        _pass_streams_through(node)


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
            node.set_pad(inner, "sink", MEDIA_PAD_FL_INTERNAL)
            routes[index], node.routes_are_guessed = route._replace(sink=PadStream(inner, index)), True
    node.routes = routes


def _unrouted_streams(node: NodeInfo, direction: Direction) -> list[PadStream]:
    pads = (index for index in sorted(node.ports) if node.port(index).direction == direction)
    ends = (PadStream(pad, number) for pad in pads for number in node.port(pad).streams)
    return [end for end in ends if node.stream(end).is_shown and end not in RoutingTable(node.routes or ()).opposite]
