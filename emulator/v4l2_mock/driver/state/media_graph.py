"""The media graph: entities, the links between their pads, and whether a pipeline can stream."""

import errno
from dataclasses import dataclass
from itertools import count
from typing import TYPE_CHECKING, NamedTuple

from v4l2_mock.abi import v4l2
from v4l2_mock.arithmetic.buscodes import carries
from v4l2_mock.driver.contract import Errno
from v4l2_mock.driver.state.signal_port import Cable
from v4l2_mock.driver.state.subdev import BusFrame, Subdev
from v4l2_mock.driver.state.video_node import QueueNode, VideoNode

if TYPE_CHECKING:
    from v4l2_mock.driver.state.probe import Device

# An object's type is in the top byte of its ID.
_PAD, _LINK, _INTERFACE = 1 << 24, 2 << 24, 3 << 24
_FIXED = v4l2.MEDIA_LNK_FL_ENABLED | v4l2.MEDIA_LNK_FL_IMMUTABLE
_STATES = {"immutable": _FIXED, "enabled": v4l2.MEDIA_LNK_FL_ENABLED, "disabled": 0}


@dataclass(eq=False)
class Entity:
    id: int
    node: QueueNode | Subdev
    name: str
    function: int
    pads: list["Pad"]
    interface: tuple[int, int] | None  # the IDs of its interface, and of the link to that


class Pad(NamedTuple):
    id: int
    entity: Entity
    number: int
    flags: int


@dataclass(eq=False)
class Link:
    id: int
    source: Pad
    sink: Pad
    flags: int

    @property
    def enabled(self) -> bool:
        return bool(self.flags & v4l2.MEDIA_LNK_FL_ENABLED)


def _function(node: QueueNode | Subdev) -> int:
    if not isinstance(node, Subdev):
        return v4l2.MEDIA_ENT_F_IO_V4L
    if node.spec.function is not None:
        return node.spec.function
    if node.cable.limits:
        return v4l2.MEDIA_ENT_F_DV_ENCODER if node.cable.transmitter else v4l2.MEDIA_ENT_F_DV_DECODER
    if node.cable.standard:
        return v4l2.MEDIA_ENT_F_ATV_DECODER
    if any(pad.direction == "sink" for pad in node.spec.pads):
        return v4l2.MEDIA_ENT_F_VID_IF_BRIDGE
    return v4l2.MEDIA_ENT_F_CAM_SENSOR if node.spec.pads else v4l2.MEDIA_ENT_F_LENS


class Graph:
    def __init__(self, device: "Device") -> None:
        self._ids = count(1)
        self.entities = {key: self._entity(node) for key, node in device.by_key.items()}
        self.links: list[Link] = []
        for link in device.profile.links:
            source, sink = (self.entities[end.node].pads[end.pad] for end in (link.source, link.sink))
            self.links.append(Link(next(self._ids) | _LINK, source, sink, _STATES[link.state]))
        self._implied: dict[VideoNode, list[Link]] = {}
        for node in device.videos:
            self._link_sources(node)
        self.version = next(self._ids)
        self._expect_upstream_formats()

    def _entity(self, node: QueueNode | Subdev) -> Entity:
        if isinstance(node, Subdev):
            directions = [pad.direction for pad in node.spec.pads]
        else:
            directions = ["source" if node.queue.output else "sink"]
        entity = Entity(next(self._ids), node, node.spec.name or node.key, _function(node), [], None)
        flags = v4l2.family("MEDIA_PAD_FL_")
        entity.pads += (Pad(next(self._ids) | _PAD, entity, at, flags[way]) for at, way in enumerate(directions))
        if node.spec.devnode:
            entity.interface = next(self._ids) | _INTERFACE, next(self._ids) | _LINK
        return entity

    def _link_sources(self, node: VideoNode) -> None:
        """An input's `source` is a link, unless the profile's own links lead to the node."""
        sink = self.entities[node.key].pads[0]
        if any(link.sink is sink for link in self.links):
            return
        sources = dict.fromkeys(feed.source for feed in node.feeds if feed.source)
        pads = [self.entities[source.key].pads[source.spec.output_pad or 0] for source in sources]
        flags = _FIXED if all(feed.source is node.feed.source for feed in node.feeds) else 0
        self._implied[node] = [Link(next(self._ids) | _LINK, pad, sink, flags) for pad in pads]
        self.links += self._implied[node]
        self.follow_input(node)

    def follow_input(self, node: VideoNode) -> None:
        for link in self._implied.get(node, ()):
            link.flags &= ~v4l2.MEDIA_LNK_FL_ENABLED
            link.flags |= v4l2.MEDIA_LNK_FL_ENABLED if link.source.entity.node is node.feed.source else 0

    def _expect_upstream_formats(self) -> None:
        """A sink pad for which the profile sets nothing starts with what its link would bring."""
        for _ in self.links:  # once for each hop of the longest path
            changed = False
            for link in self.links:
                sink, number, sent = link.sink.entity.node, link.sink.number, self._frame_at(link.source)
                if not (isinstance(sink, Subdev) and sent and self._frame_at(link.sink) and sink.is_plain_sink(number)):
                    continue
                first = next(each for each in self.links if each.sink is link.sink)
                if link is first and not sink.spec.pads[number].default:
                    state = sink.with_format(sink.active, number, sent)
                    changed |= state != sink.active
                    sink.defaults = state
                    sink.activate(state)
            if not changed:
                return

    @staticmethod
    def _frame_at(pad: Pad) -> BusFrame | None:
        node = pad.entity.node
        return node.frame(node.active, pad.number) if isinstance(node, Subdev) and node.active[pad.number] else None

    def upstream(self, node: VideoNode | Subdev) -> list[Subdev]:
        """The sub-devices that enabled links lead from, nearest first."""
        reached = [self.entities[node.key]]
        for entity in reached:
            feeding = (link.source.entity for link in self.links if link.enabled and link.sink.entity is entity)
            reached += [each for each in feeding if each not in reached]
        return [entity.node for entity in reached[1:] if isinstance(entity.node, Subdev)]

    def governing_cable(self, node: VideoNode | Subdev) -> Cable:
        """Where a node's signal arrives: at the node itself, or further up its pipeline."""
        cables = [node.cable, *(subdev.cable for subdev in self.upstream(node))]
        return next((cable for cable in cables if cable.size), cables[-1])

    def validated_pipeline(self, node: VideoNode) -> list[Subdev]:
        """The sub-devices that a node streams through, nearest first."""
        output = node.queue.output
        reached = [self.entities[node.key]]
        for entity in reached:
            attached = [link for link in self.links if (link.source if output else link.sink).entity is entity]
            implied = entity.node is node and node in self._implied
            if attached and not implied and not any(link.enabled for link in attached):
                raise Errno(errno.ENOLINK)
            for link in (link for link in attached if link.enabled):
                if not implied and not self._agrees(link):
                    raise Errno(errno.EPIPE)
                if (further := (link.sink if output else link.source).entity) not in reached:
                    reached.append(further)
        return [entity.node for entity in reached if isinstance(entity.node, Subdev)]

    def _agrees(self, link: Link) -> bool:
        sent, expected = self._frame_at(link.source), self._frame_at(link.sink)
        if sent and expected:
            # A sink that expects progressive frames takes any field order.
            return sent[:2] == expected[:2] and expected.field in (sent.field, v4l2.FIELD_NONE)
        bus = sent or expected
        for node in (link.source.entity.node, link.sink.entity.node):
            if bus and isinstance(node, VideoNode):
                size = node.frame.size if node.spec.media_controller else node.frame.whole
                return size == bus.size and carries(bus.code, node.frame.format.fourcc)
        return True

    def set_link(self, link: Link, flags: int) -> None:
        if flags == link.flags:
            return
        if flags ^ link.flags != v4l2.MEDIA_LNK_FL_ENABLED or link.flags & v4l2.MEDIA_LNK_FL_IMMUTABLE:
            raise Errno(errno.EINVAL)
        ends = (link.source.entity.node, link.sink.entity.node)
        streaming = any(node.streams if isinstance(node, Subdev) else node.queue.streaming for node in ends)
        taken = not link.enabled and any(other.enabled and other.sink is link.sink for other in self.links)
        if streaming or taken or any(link in implied for implied in self._implied.values()):
            raise Errno(errno.EBUSY)
        link.flags = flags
