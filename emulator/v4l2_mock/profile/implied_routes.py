"""Routes for a profile that has none, though several cameras share one link on their way to several video nodes.

Without streams, every such node would show the first camera. So the sub-devices on the way get what their drivers
would have at boot: a table that programs can set, with one route.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from v4l2_mock.abi import v4l2
from v4l2_mock.profile.links import Link, LinkEnd
from v4l2_mock.profile.model import Node, Profile
from v4l2_mock.profile.routing import routes_of_pads
from v4l2_mock.video.routes import Route

_Edges = Mapping[LinkEnd, list[LinkEnd]]


def implied_routes(profile: Profile) -> dict[str, Route]:
    """Return the one route of each such sub-device, by its key."""
    links = {link.sink: link for link in profile.data_links if link.state != "disabled"}
    subdevs = {key: node for key, node in profile.nodes.items() if node.type == "subdev"}
    tables = {key: routes_of_pads(node.pads) if node.routes is None else node.routes for key, node in subdevs.items()}
    inner = [_ends(key, route) for key, table in tables.items() for route in table]
    down: _Edges = defaultdict(list)
    up: _Edges = defaultdict(list)
    for source, sink in (*inner, *((link.source, link.sink) for link in links.values())):
        down[source].append(sink)
        if source.node in subdevs:
            up[sink].append(source)

    sources = {each.source for node in profile.nodes.values() for each in node.inputs}
    relays = {key: node for key, node in subdevs.items() if _could_route(node) and key not in sources}
    implied: dict[str, Route] = {}
    for key, node in relays.items():
        merging = [end for end in _source_pads(key, node) if _merges(node, end, up, links)]
        after = _reached(merging, down)
        if sum(profile.nodes[end.node].type == "capture" for end in after) > 1:
            on_the_way = after | _reached(merging, up)
            for other in relays.keys() & {end.node for end in on_the_way}:
                used = (route for route in tables[other] if set(_ends(other, route)) <= on_the_way)
                if route := next((each for each in used if _ends(other, each)[0] in links), None):
                    implied.setdefault(other, route)
    return {key: implied[key] for key in relays if key in implied}


def _could_route(node: Node) -> bool:
    is_switch = node.function == v4l2.MEDIA_ENT_F_VID_MUX
    return node.routes is None and not is_switch and not any(pad.has_raster for pad in node.pads)


def _ends(key: str, route: Route) -> tuple[LinkEnd, LinkEnd]:
    return LinkEnd(key, route.sink.pad), LinkEnd(key, route.source.pad)


def _source_pads(key: str, node: Node) -> list[LinkEnd]:
    return [LinkEnd(key, number) for number, pad in enumerate(node.pads) if pad.direction == "source"]


def _merges(node: Node, source: LinkEnd, up: _Edges, links: Mapping[LinkEnd, Link]) -> bool:
    """Return whether a source pad is fed by different cameras, between which no link is there to switch."""
    sinks = [sink for sink in up[source] if up[sink]]
    if len(sinks) < 2 or (node.pads[source.pad].passes_on and links[sinks[0]].state != "immutable"):
        return False
    return len({frozenset(end.node for end in _reached([sink], up) if not up[end]) for sink in sinks}) > 1


def _reached(starts: Iterable[LinkEnd], edges: _Edges) -> set[LinkEnd]:
    reached, waiting = set(), list(starts)
    while waiting:
        if (end := waiting.pop()) not in reached:
            reached.add(end)
            waiting += edges[end]
    return reached
