"""Querying a real sub-device's routes and streams. Other tables are only tried, which changes nothing for others."""

import ctypes
from collections.abc import Callable
from itertools import combinations, product

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.subdev import v4l2_subdev_route
from v4l2_mock.importing.device_info import NodeInfo, PortState
from v4l2_mock.importing.live.open_node import OpenNode
from v4l2_mock.video.routes import (
    MOST_ROUTES,
    ROUTING_FLAGS,
    PadStream,
    Route,
    RoutingTable,
    broken_restriction,
    pack_routes,
    unpack_routes,
)

_CLIENT_CAPS = v4l2.SUBDEV_CLIENT_CAP_STREAMS | v4l2.SUBDEV_CLIENT_CAP_INTERVAL_USES_WHICH


def query_routing(node: NodeInfo, opened: OpenNode, query_stream: Callable[[PortState, PadStream, int], None]) -> None:
    """Query the table, its streams, the restrictions, and what a new table makes of each pad."""
    opened.ask("SUBDEV_S_CLIENT_CAP", capabilities=_CLIENT_CAPS)
    node.routes = _table(opened, "SUBDEV_G_ROUTING", v4l2.SUBDEV_FORMAT_ACTIVE, [])
    if node.routes is None:
        return
    for end in sorted(RoutingTable(node.routes).opposite):
        query_stream(node.stream(end), end, v4l2.SUBDEV_FORMAT_ACTIVE)

    def query_after(table: list[Route]) -> None:
        for end in RoutingTable(_tried(opened, table) or ()).opposite:
            if end.stream not in (states := node.port(end.pad).after_routing):
                query_stream(states.setdefault(end.stream, PortState()), end, v4l2.SUBDEV_FORMAT_TRY)

    query_after([Route(route.sink, route.source) for route in node.routes])
    sinks, sources = ([at for at, pad in node.ports.items() if pad.direction == way] for way in ("sink", "source"))
    for sink, source in product(sinks, sources):
        if not (node.port(sink).after_routing and node.port(source).after_routing):
            query_after([Route(PadStream(sink), PadStream(source))])
    ends = ([PadStream(*end) for end in product(pads[:2], (0, 1))] for pads in (sinks, sources))
    node.routing = _restrictions(opened, node.routes, [Route(sink, source) for sink, source in product(*ends)])


def _restrictions(opened: OpenNode, present: list[Route], samples: list[Route]) -> int | None:
    """Return the restrictions that some refused pair of routes breaks and no accepted one, or None if none can tell."""
    answers = {route: _tried(opened, [route]) for route in samples}
    if answers and all(answer == present for answer in answers.values()):
        return ROUTING_FLAGS["fixed"]
    possible = [route for route, answer in answers.items() if answer == [route]]
    accepted, refused = [present], list[list[Route]]()
    for pair in map(list, combinations(possible, 2)):
        (accepted if _tried(opened, pair) == pair else refused).append(pair)
    bits = (bit for bit in ROUTING_FLAGS.values() if bit.bit_count() == 1)
    return sum(bit for bit in bits if _breaks(refused, bit) and not _breaks(accepted, bit)) if possible else None


def _breaks(tables: list[list[Route]], restriction: int) -> bool:
    return any(broken_restriction(table, restriction) for table in tables)


def _tried(opened: OpenNode, routes: list[Route]) -> list[Route] | None:
    return _table(opened, "SUBDEV_S_ROUTING", v4l2.SUBDEV_FORMAT_TRY, routes)


def _table(opened: OpenNode, ioctl: str, which: int, routes: list[Route]) -> list[Route] | None:
    """Return the table that G_ROUTING or S_ROUTING answers with, or None if it fails."""
    array = ctypes.create_string_buffer(pack_routes(routes), MOST_ROUTES * ctypes.sizeof(v4l2_subdev_route))
    sizes = {"len_routes": MOST_ROUTES, "num_routes": len(routes)}
    if not (answer := opened.ask(ioctl, which=which, routes=ctypes.addressof(array), **sizes)):
        return None
    return [Route(each.sink, each.source, int(each.active)) for each in unpack_routes(array.raw, answer.num_routes)]
