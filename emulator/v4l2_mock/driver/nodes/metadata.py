"""Nodes with a queue of metadata: a camera's second node, one for statistics or parameters, or a video node's own."""

from collections.abc import Collection

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.buffer_queue import AnyQueue, BufferQueue, Producer
from v4l2_mock.driver.core.device import Device, Handle, LinkEnd, Node
from v4l2_mock.driver.core.formats import MbusFormat, MetaFormat
from v4l2_mock.driver.core.pipeline import Pipeline
from v4l2_mock.driver.nodes.queue_node import QueueNode, buffer_link_end
from v4l2_mock.driver.nodes.video import VideoNode
from v4l2_mock.driver.producers.metadata import MetadataSink, MetadataStream
from v4l2_mock.profile import model
from v4l2_mock.profile.formats import MetadataFormat
from v4l2_mock.video.bus_codes import carries
from v4l2_mock.video.pixel_formats import pixel_format
from v4l2_mock.video.routes import PadStream
from v4l2_mock.video.sizes import Size

_SECOND_QUEUE_OFFSET = 1 << 30  # for mmap


class WithMetadata(QueueNode):
    """A node whose last queue is for metadata."""

    def add_metadata_queue(self, formats: list[MetadataFormat]) -> BufferQueue[MetaFormat]:
        self._caps |= v4l2.CAP_META_OUTPUT if self.spec.is_output else v4l2.CAP_META_CAPTURE
        buffer_type = v4l2.BUF_TYPE_META_OUTPUT if self.spec.is_output else v4l2.BUF_TYPE_META_CAPTURE
        self.metadata_formats = formats
        first, host = self.nearest_metadata(formats[0].fourcc), self.device.host
        self.metadata = BufferQueue(buffer_type, first, self.new_stream, self.spec, host, self.wake)
        self.queues.append(self.metadata)
        return self.metadata

    def nearest_metadata(self, dataformat: int, size: Size | None = None) -> MetaFormat:
        chosen = next((each for each in self.metadata_formats if each.fourcc == dataformat), self.metadata_formats[0])
        if not chosen.size:
            return MetaFormat(chosen.fourcc, chosen.buffersize)
        size = chosen.size.nearest(size) if size else chosen.size.default
        lines = pixel_format(chosen.fourcc).planes(*size)[0]
        return MetaFormat(chosen.fourcc, lines.sizeimage, *size, lines.bytesperline)

    def link_end(self, end: PadStream, other_end: MbusFormat | None) -> LinkEnd:
        fourcc, _, width, height, _ = self.metadata.format
        if not (other_end and width):
            return {}
        return buffer_link_end(Size(width, height), fourcc, other_end.code if carries(other_end.code, fourcc) else None)

    def cameras(self) -> list[Node]:
        """List the capture nodes whose frames it describes: those with its source, or else the one before it."""
        if self.spec.video_node:
            return [self.device.by_key[self.spec.video_node]]
        nodes = list(self.device.by_key.values())
        captures = [node for node in nodes if node.type == "capture"]
        if (source := Pipeline(self).keys[-1]) != self.key:
            return [node for node in captures if Pipeline(node).keys[-1] == source]
        return [node for node in captures if nodes.index(node) <= nodes.index(self)][-1:] or captures[:1]

    def new_stream(self) -> Producer:
        return (MetadataSink if self.spec.is_output else MetadataStream)(self, self.metadata, self.cameras())


class MetadataNode(WithMetadata):
    file_operations: Collection[str] = ()

    def __init__(self, device: Device, key: str, spec: model.Node) -> None:
        super().__init__(device, key, spec)
        self.queue = self.add_metadata_queue(spec.formats or [MetadataFormat.model_validate("UVCH")])
        if "io" in spec.model_fields_set and "read" in self._io:
            self._caps |= v4l2.CAP_READWRITE
            self.file_operations = QueueNode.file_operations

    def finish_probe(self) -> None:
        super().finish_probe()
        if isinstance(shared := self.device.by_key.get(self.spec.video_node or ""), VideoNode):
            self.video_node = shared
            self._caps |= shared.device_caps & v4l2.CAP_AUDIO
            shared.metadata_queues.append(self.queue)


class VideoAndMetadataNode(VideoNode, WithMetadata):
    """A receiver's channel that captures either kind of data. As in the kernel, only one at a time has buffers."""

    def __init__(self, device: Device, key: str, spec: model.Node) -> None:
        super().__init__(device, key, spec)
        metadata = self.add_metadata_queue(spec.metadata)
        metadata.first_offset, metadata.rival, self.queue.rival = _SECOND_QUEUE_OFFSET, self.queue, metadata

    def queue_for(self, handle: Handle, buffer_type: int) -> AnyQueue:
        return self.metadata if buffer_type == self.metadata.type else self.queue

    def link_end(self, end: PadStream, other_end: MbusFormat | None) -> LinkEnd:
        return (WithMetadata if self.metadata.busy else VideoNode).link_end(self, end, other_end)

    def polled_queue(self, handle: Handle) -> AnyQueue:
        return self.metadata if self.metadata.busy else self.queue
