"""The media graph: entities, their pads and routes, the links between pads, and the paths that frames take."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Literal, NamedTuple

from v4l2_mock.abi import v4l2

# An object's type is in the top byte of its ID.
_PAD, _LINK, _INTERFACE = 1 << 24, 2 << 24, 3 << 24

# What a walk follows: the way that the frames take; all that must be ready for them; or all that could be linked.
Reach = Literal["frames", "pipeline", "possible"]


class Interface(NamedTuple):
    """An entity's node in /dev."""

    id: int
    link_id: int
    key: str  # of the node, which several entities may share


class Route(NamedTuple):
    """A way through an entity: v4l2_subdev_route."""

    sink_pad: int
    sink_stream: int
    source_pad: int
    source_stream: int


@dataclass(eq=False)
class Entity:
    id: int
    key: str  # of its node
    name: str
    function: int
    flags: int
    routes: list[Route]  # where several end at one pad and stream, the entity switches between them
    pads: list["GraphPad"] = field(default_factory=list)
    merging_pads: set[int] = field(default_factory=set)  # source pads that need every linked route, and do not switch
    interface: Interface | None = None

    def routes_to(self, source_pad: int, stream: int) -> list[Route]:
        return [route for route in self.routes if route[2:] == (source_pad, stream)]

    def route_in_use(self, source_pad: int, stream: int) -> Route | None:
        """Return the first route to a source pad whose sink has an enabled link, or else the first of all."""
        routes = self.routes_to(source_pad, stream)
        return min(routes, key=lambda route: not self.pads[route.sink_pad].is_connected, default=None)

    def is_within(self, reach: Reach, route: Route) -> bool:
        if reach == "possible" or (reach == "pipeline" and route.source_pad in self.merging_pads):
            return True
        return route == self.route_in_use(route.source_pad, route.source_stream)


@dataclass(eq=False)
class GraphPad:
    id: int
    entity: Entity
    number: int
    flags: int
    links: list["GraphLink"] = field(default_factory=list)
    users: int = 0  # how many running streams depend on it

    def __str__(self) -> str:
        return f'"{self.entity.name}":{self.number}'

    @property
    def is_sink(self) -> bool:
        return bool(self.flags & v4l2.MEDIA_PAD_FL_SINK)

    @property
    def is_connected(self) -> bool:
        return any(link.enabled for link in self.links)

    @property
    def lacks_its_link(self) -> bool:
        return bool(self.flags & v4l2.MEDIA_PAD_FL_MUST_CONNECT) and not self.is_connected

    def interdependent_pads(self) -> list["GraphPad"]:
        """Return the entity's pads, this one included, but for those of routes that share no sink with its own."""
        routes = self.entity.routes
        sources = {route.source_pad for route in routes if self.number in (route.sink_pad, route.source_pad)}
        sinks = {route.sink_pad for route in routes if route.source_pad in sources}
        tied = sinks | {route.source_pad for route in routes if route.sink_pad in sinks}
        routed = {number for route in routes for number in (route.sink_pad, route.source_pad)}
        return [pad for pad in self.entity.pads if pad.number in tied or pad.number not in routed or not tied]


@dataclass(eq=False)
class GraphLink:
    id: int
    source: GraphPad
    sink: GraphPad
    flags: int
    implied: bool  # it stands for an input's `source`, and S_INPUT alone switches it

    def __str__(self) -> str:
        return f"{self.source} -> {self.sink}"

    @property
    def enabled(self) -> bool:
        return bool(self.flags & v4l2.MEDIA_LNK_FL_ENABLED)


class Hop(NamedTuple):
    """One entity on a path: the pad and stream at which the walk reaches it, and the link that leads there."""

    pad: GraphPad
    stream: int = 0
    link: GraphLink | None = None

    @property
    def entity(self) -> Entity:
        return self.pad.entity

    @property
    def sink_number(self) -> int | None:
        """Return the number of the pad through which the path's frames enter the entity, if they do."""
        if self.pad.is_sink:
            return self.pad.number
        route = self.entity.route_in_use(self.pad.number, self.stream)
        return route.sink_pad if route else None

    def _exits(self, reach: Reach, *, upstream: bool) -> list[tuple[GraphPad, int]]:
        """Return the pads and streams by which a walk leaves the entity."""
        entity, here = self.entity, (self.pad.number, self.stream)
        if self.pad.is_sink == upstream:  # the walk starts here, and already faces outwards
            return [(self.pad, self.stream)]
        routes = entity.routes_to(*here) if upstream else [each for each in entity.routes if each[:2] == here]
        ends = (route[:2] if upstream else route[2:] for route in routes if entity.is_within(reach, route))
        return [(entity.pads[number], stream) for number, stream in ends]

    def is_dead_end(self, *, upstream: bool) -> bool:
        """Return whether a path stops here for want of a link. An entity that nothing can feed is a source itself."""
        exits = [pad for pad, _ in self._exits("possible" if upstream else "pipeline", upstream=upstream)]
        if any(pad.is_connected for pad in exits):
            return False
        tied = self.pad.interdependent_pads()
        other_channels = [pad for pad in self.entity.pads if upstream and pad.is_sink and pad not in tied]
        return any(pad.links for pad in (*exits, *other_channels))

    def walk(self, reach: Reach, *, upstream: bool) -> list["Hop"]:
        """Return this hop and all that links and routes lead to, nearest first."""
        hops, seen = [self], {self[:2]}
        for hop in hops:
            for pad, stream in hop._exits(reach, upstream=upstream):
                for link in pad.links:
                    further = Hop(link.source if upstream else link.sink, stream, link)
                    if (link.enabled or reach == "possible") and further[:2] not in seen:
                        seen.add(further[:2])
                        hops.append(further)
        return hops


class MediaGraph:
    def __init__(self) -> None:
        self.entities: list[Entity] = []
        self.links: list[GraphLink] = []
        self.version = 0
        self._ids = count(1)

    def add_entity(
        self, key: str, name: str, function: int, flags: int, pad_flags: Sequence[int], routes: list[Route]
    ) -> Entity:
        self.entities.append(entity := Entity(next(self._ids), key, name, function, flags, routes))
        entity.pads += (GraphPad(next(self._ids) | _PAD, entity, number, each) for number, each in enumerate(pad_flags))
        return entity

    def add_interface(self, entity: Entity) -> None:
        entity.interface = Interface(next(self._ids) | _INTERFACE, next(self._ids) | _LINK, entity.key)

    def share_interface(self, owner: Entity, other: Entity) -> None:
        assert owner.interface
        other.interface = owner.interface._replace(link_id=next(self._ids) | _LINK)

    def add_link(self, source: GraphPad, sink: GraphPad, flags: int, *, implied: bool = False) -> None:
        link = GraphLink(next(self._ids) | _LINK, source, sink, flags, implied)
        for links in (self.links, source.links, sink.links):
            links.append(link)

    def complete(self) -> None:
        self.version = next(self._ids)

    def links_out_of(self, entity: Entity) -> list[GraphLink]:
        return [link for link in self.links if link.source.entity is entity]
