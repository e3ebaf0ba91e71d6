"""The media graph: entities, their pads and routes, the links between pads, and the paths that frames take."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Literal, NamedTuple

from v4l2_mock.abi import v4l2
from v4l2_mock.video.routes import MEDIA_PAD_FL_INTERNAL, PadStream, Route, RoutingTable

# An object's type is in the top byte of its ID.
_PAD, _LINK, _INTERFACE = 1 << 24, 2 << 24, 3 << 24

# What a walk follows: the way that the frames take; all that they need; that and the other streams on its pads, which
# is the kernel's media_pipeline; or all that could be linked.
Reach = Literal["frames", "needed", "pipeline", "possible"]
FIXED_LINK = v4l2.MEDIA_LNK_FL_ENABLED | v4l2.MEDIA_LNK_FL_IMMUTABLE


class Interface(NamedTuple):
    """An entity's node in /dev."""

    id: int
    link_id: int
    key: str  # of the node, which several entities may share


@dataclass(eq=False)
class Entity:
    id: int
    key: str  # of its node
    name: str
    function: int
    flags: int
    routing: RoutingTable  # where several routes end at one stream, the entity switches between them
    has_streams: bool = False  # without them, its table is fixed, and only says which pads pass on which
    only_stream: int = 0  # of each pad, without streams. A video node may take another than 0.
    pads: list["GraphPad"] = field(default_factory=list)
    merging_pads: set[int] = field(default_factory=set)  # source pads that need every linked route, and do not switch
    interface: Interface | None = None
    running_streams: int = 0  # how many pass through it

    def sink_in_use(self, source: PadStream) -> PadStream | None:
        """Return the first sink stream routed to a source whose pad has an enabled link, or else the first of all."""
        sinks = self.routing.opposite.get(source, ())
        return min(sinks, key=lambda sink: not self.pads[sink.pad].is_connected, default=None)

    def is_within(self, reach: Reach, sink: PadStream, source: PadStream) -> bool:
        if reach == "possible" or (reach != "frames" and source.pad in self.merging_pads):
            return True
        return sink == self.sink_in_use(source)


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

    @property
    def streams(self) -> Sequence[int]:
        entity = self.entity
        return entity.routing.streams.get(self.number, ()) if entity.has_streams else (entity.only_stream,)

    def interdependent_pads(self) -> list["GraphPad"]:
        """Return the pads that routes tie to this one, itself included. Without streams, all that have none are."""
        entity, routing = self.entity, self.entity.routing
        if entity.has_streams:
            return [entity.pads[number] for number in routing.tied_pads.get(self.number, [self.number])]
        sources = routing.opposite_pads(self.number) if self.is_sink else {self.number}
        sinks = {sink for source in sources for sink in routing.opposite_pads(source)}
        tied = sinks.union(*map(routing.opposite_pads, sinks))
        return [pad for pad in entity.pads if pad.number in tied or pad.number not in routing.streams or not tied]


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


class AncillaryLink(NamedTuple):
    """A link that carries no frames, from an entity to one that serves it, such as a lens. All three are IDs."""

    id: int
    primary: int
    ancillary: int


class Hop(NamedTuple):
    """One entity on a path: the pad and stream at which the walk reaches it, and the link that leads there."""

    pad: GraphPad
    stream: int = 0
    link: GraphLink | None = None

    @property
    def entity(self) -> Entity:
        return self.pad.entity

    @property
    def end(self) -> PadStream:
        return PadStream(self.pad.number, self.stream)

    def __str__(self) -> str:
        return f"{self.pad}/{self.stream}"

    @property
    def sink(self) -> PadStream | None:
        """Return the stream by which the path's frames enter the entity, if they do."""
        return self.end if self.pad.is_sink else self.entity.sink_in_use(self.end)

    @property
    def starts_inside(self) -> bool:
        """Return whether the path's frames enter the entity by a pad that no link leads to, such as an internal one."""
        return bool((sink := self.sink) and not self.entity.pads[sink.pad].links)

    @property
    def is_unrouted(self) -> bool:
        return self.stream not in self.pad.streams

    def _exits(self, reach: Reach, *, upstream: bool) -> list[tuple[GraphPad, int]]:
        """Return the pads and streams by which a walk leaves the entity."""
        entity, here = self.entity, self.end
        if self.pad.is_sink == upstream:  # the walk starts here, and already faces outwards
            return [(self.pad, self.stream)]
        if reach == "pipeline" and entity.has_streams:
            return [(pad, 0) for pad in self.pad.interdependent_pads() if pad is not self.pad]
        ends = entity.routing.opposite.get(here, ())
        within = (end for end in ends if entity.is_within(reach, *((end, here) if upstream else (here, end))))
        return [(entity.pads[number], stream) for number, stream in within]

    def is_dead_end(self, *, upstream: bool) -> bool:
        """Return whether a path stops here for want of a link. An entity that nothing can feed is a source itself."""
        exits = [pad for pad, _ in self._exits("possible" if upstream else "needed", upstream=upstream)]
        is_internal = self.entity.has_streams and any(pad.flags & MEDIA_PAD_FL_INTERNAL for pad in exits)
        if self.is_unrouted or is_internal or any(pad.is_connected for pad in exits):
            return False
        tied = [] if self.entity.has_streams else self.pad.interdependent_pads()
        other_channels = [pad for pad in self.entity.pads if upstream and pad.is_sink and pad not in tied]
        return any(pad.links for pad in (*exits, *other_channels))

    def walk(self, reach: Reach, *, upstream: bool) -> list["Hop"]:
        """Return this hop and all that links and routes lead to, nearest first."""
        hops, seen = [self], {self[:2]}
        for hop in hops:
            for pad, stream in hop._exits(reach, upstream=not hop.pad.is_sink if hop.link else upstream):
                links = [link for link in pad.links if link.enabled or reach == "possible"]
                for link in links[:1] if reach == "frames" and pad.is_sink else links:  # frames have one source
                    further = Hop(link.source if pad.is_sink else link.sink, stream, link)
                    if further[:2] not in seen:
                        seen.add(further[:2])
                        hops.append(further)
        return hops


class MediaGraph:
    def __init__(self) -> None:
        self.entities: list[Entity] = []
        self.links: list[GraphLink] = []
        self.ancillary_links: list[AncillaryLink] = []
        self.version = 0
        self._ids = count(1)

    def add_entity(
        self, key: str, name: str, function: int, flags: int, pad_flags: Sequence[int], routes: Sequence[Route]
    ) -> Entity:
        self.entities.append(entity := Entity(next(self._ids), key, name, function, flags, RoutingTable(routes)))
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
        next(self._ids)  # the kernel's link back from the sink, which it never shows

    def add_ancillary_link(self, primary: Entity, ancillary: Entity) -> None:
        self.ancillary_links.append(AncillaryLink(next(self._ids) | _LINK, primary.id, ancillary.id))

    def complete(self) -> None:
        self.version = next(self._ids)

    def links_out_of(self, entity: Entity) -> list[GraphLink]:
        return [link for link in self.links if link.source.entity is entity]
