"""Following the media graph from a node: where its signal arrives, and whether it can stream."""

import errno

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.driver.state.device import Device, Node
from v4l2_mock.driver.state.frame_streams import CaptureStream, OutputStream
from v4l2_mock.driver.state.media_graph import Entity, Link, MediaGraph, Pad
from v4l2_mock.driver.state.signal_port import SignalPort
from v4l2_mock.driver.state.stream import Starter, Stream, StreamPath
from v4l2_mock.driver.state.subdev import MbusFormat, Subdev
from v4l2_mock.driver.state.video_node import QueueNode, VideoNode
from v4l2_mock.video.bus_codes import carries


def governing_port(node: VideoNode | Subdev) -> SignalPort:
    """Where a node's signal arrives: at the node itself, or further up its pipeline."""
    upstream = _subdevs_among(node.device, node.device.graph.upstream(node.entity))
    ports = [node.port, *(subdev.port for subdev in upstream)]
    return next((port for port in ports if port.size), ports[-1])


def receivers_to_be_linked(node: VideoNode | Subdev) -> list[SignalPort]:
    """Those that could feed a node whose links do not lead to any source yet."""
    graph = node.device.graph
    furthest = [node.entity, *graph.upstream(node.entity)][-1]
    if governing_port(node).size or not graph.links_into(furthest):
        return []
    subdevs = _subdevs_among(node.device, graph.upstream(furthest, by_any_link=True))
    return [subdev.port for subdev in subdevs if subdev.port.size]


def arriving_signal(node: Node) -> str | None:
    """None for a node that receives none."""
    if not isinstance(node, VideoNode | Subdev):
        return None
    port = governing_port(node)
    return None if port.transmitter else str(port.signal)


def format_on_pad(device: Device, pad: Pad) -> MbusFormat | None:
    """None for a video node's pad, and for one without formats."""
    node = device.by_key[pad.entity.key]
    if isinstance(node, Subdev) and node.active[pad.number]:
        return node.shown_format(node.active, pad.number)
    return None


def rehearse_streaming(node: QueueNode, call: Starter) -> None:
    """Before a call that may start a stream changes anything."""
    if isinstance(node, VideoNode) and not node.queue.streaming:
        _new_stream(node).rehearse(call)


def start_streaming(node: QueueNode) -> None:
    queue = node.queue
    if queue.streaming:
        return
    if not queue.buffers:
        raise Errno(errno.EINVAL)
    if isinstance(node, VideoNode):
        stream = _new_stream(node)
        stream.start()
        node.stream = stream
    queue.streaming = True
    node.wake()


def _new_stream(node: VideoNode) -> Stream:
    if node.connector.is_behind_its_source:
        raise Errno(errno.EPIPE)
    path = StreamPath(node, node.queue, node.connector, _validated_pipeline(node), governing_port(node))
    if node.queue.output:
        return OutputStream(path, node.format, lambda: _capture_streams(node.device))
    return CaptureStream(path, node.format)


def _capture_streams(device: Device) -> list[CaptureStream]:
    streams = (node.stream for node in device.by_key.values() if isinstance(node, VideoNode))
    return [stream for stream in streams if isinstance(stream, CaptureStream)]


def _subdevs_among(device: Device, entities: list[Entity]) -> list[Subdev]:
    nodes = (device.by_key[entity.key] for entity in entities)
    return [node for node in nodes if isinstance(node, Subdev)]


def _validated_pipeline(node: VideoNode) -> list[Subdev]:
    """The sub-devices that a node streams through, nearest first."""
    graph, output = node.device.graph, node.queue.output
    reached = [node.entity]
    for entity in reached:
        links = graph.links_out_of(entity) if output else graph.links_into(entity)
        # The driver keeps an input and its own source in step, and other inputs need no link at all.
        follows_input = entity is node.entity and all(link.implied for link in graph.links_into(entity))
        enabled = [link for link in links if link.enabled]
        if (links and not enabled and not follows_input) or _has_a_loose_pad(graph, entity):
            raise Errno(errno.ENOLINK)
        for link in enabled:
            if not follows_input and not _ends_agree(node.device, link):
                raise Errno(errno.EPIPE)
            further = link.sink.entity if output else link.source.entity
            if further not in reached:
                reached.append(further)
    return _subdevs_among(node.device, reached)


def _has_a_loose_pad(graph: MediaGraph, entity: Entity) -> bool:
    """One that must be connected, and has no enabled link."""
    connected = {pad.id for link in graph.links if link.enabled for pad in (link.source, link.sink)}
    return any(pad.flags & v4l2.MEDIA_PAD_FL_MUST_CONNECT and pad.id not in connected for pad in entity.pads)


def _ends_agree(device: Device, link: Link) -> bool:
    sent, expected = format_on_pad(device, link.source), format_on_pad(device, link.sink)
    if sent and expected:
        takes_any_field = expected.field == v4l2.FIELD_NONE
        same_picture = (sent.code, sent.size) == (expected.code, expected.size)
        return same_picture and (takes_any_field or expected.field == sent.field)
    bus = sent or expected
    for pad in (link.source, link.sink):
        node = device.by_key[pad.entity.key]
        if bus and isinstance(node, VideoNode):
            size = node.format.size if node.spec.media_controller else node.format.whole
            return size == bus.size and carries(bus.code, node.format.fourcc)
    return True
