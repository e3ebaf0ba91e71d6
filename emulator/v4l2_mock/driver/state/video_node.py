"""The /dev/video nodes: video capture and output, metadata, and placeholders."""

import errno
from collections.abc import Mapping
from functools import partial

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.job import Job
from v4l2_mock.driver.state.buffer_queue import Buffer, BufferQueue
from v4l2_mock.driver.state.connector import Connector
from v4l2_mock.driver.state.controls import Control
from v4l2_mock.driver.state.device import Device, Handle, V4l2Node
from v4l2_mock.driver.state.signal_port import SignalPort
from v4l2_mock.driver.state.stream import Stream
from v4l2_mock.driver.state.subdev import Subdev
from v4l2_mock.driver.state.video_format import VideoFormat
from v4l2_mock.profile import model

# The buffer type and the capability, by the node's type and whether it is multi-planar.
_VARIANTS = {
    ("capture", False): (v4l2.BUF_TYPE_VIDEO_CAPTURE, v4l2.CAP_VIDEO_CAPTURE),
    ("capture", True): (v4l2.BUF_TYPE_VIDEO_CAPTURE_MPLANE, v4l2.CAP_VIDEO_CAPTURE_MPLANE),
    ("output", False): (v4l2.BUF_TYPE_VIDEO_OUTPUT, v4l2.CAP_VIDEO_OUTPUT),
    ("output", True): (v4l2.BUF_TYPE_VIDEO_OUTPUT_MPLANE, v4l2.CAP_VIDEO_OUTPUT_MPLANE),
    ("metadata", False): (v4l2.BUF_TYPE_META_CAPTURE, v4l2.CAP_META_CAPTURE),
}


class BareNode(V4l2Node):
    """A /dev/video node with an identity and controls. Alone, it holds the place of one that is not emulated."""

    kind = "video"

    def __init__(self, device: Device, key: str, spec: model.Node) -> None:
        super().__init__(device, key, spec.name or spec.card or device.profile.card, spec)
        self.device_caps = spec.capabilities | v4l2.CAP_EXT_PIX_FORMAT


class QueueNode(BareNode):
    def __init__(self, device: Device, key: str, spec: model.Node) -> None:
        super().__init__(device, key, spec)
        buffer_type, capability = _VARIANTS[spec.type, spec.multiplanar]
        self.queue = BufferQueue(
            buffer_type, spec, device.host, wake=self.wake, stop_stream=self._stop_stream, note_held=self._note_held
        )
        self.stream: Stream | None = None  # see pipeline.start_streaming
        self.device_caps |= capability | (v4l2.CAP_STREAMING if self.queue.memories else 0)

    @property
    def streaming(self) -> bool:
        return self.queue.streaming

    def plane_sizes(self) -> list[int]:
        raise NotImplementedError

    def _stop_stream(self) -> None:
        if self.stream:
            self.stream.stop()
        self.stream = None

    def _note_held(self, buffer: Buffer, job: Job) -> None:
        if self.stream:
            self.stream.note_held(buffer, job)

    def release(self, handle: Handle) -> None:
        if self.queue.owner in (None, handle):
            self.queue.release()
        super().release(handle)

    def follow_signal(self) -> None:
        if self.stream:
            self.stream.retime()

    def follow_control(self, control: Control) -> None:
        if self.stream:
            self.stream.follow_control(control)

    def disconnect(self) -> None:
        self.queue.release()
        super().disconnect()


class MetadataNode(QueueNode):
    """A USB camera's second node, or an ISP's for statistics. Programs must pass it over, and it delivers nothing."""

    def __init__(self, device: Device, key: str, spec: model.Node) -> None:
        super().__init__(device, key, spec)
        self.formats = spec.formats or [model.MetadataFormat.model_validate("UVCH")]
        self.format = self.formats[0]

    def plane_sizes(self) -> list[int]:
        return [self.format.buffersize]


class VideoNode(QueueNode):
    no_timings = errno.ENODATA

    def __init__(self, device: Device, key: str, spec: model.Node, subdevs: Mapping[str, Subdev]) -> None:
        super().__init__(device, key, spec)
        self.device_caps |= v4l2.CAP_READWRITE if spec.io & model.IO_METHODS["read"] else 0
        self.device_caps |= v4l2.CAP_IO_MC if spec.media_controller else 0
        self.connectors = [Connector(each, subdevs[each.source] if each.source else None) for each in spec.inputs]
        self.connectors += (Connector(each, None) for each in spec.outputs)
        self.sources = list(dict.fromkeys(each.source for each in self.connectors if each.source))
        self.attach_ports([connector.port for connector in self.connectors])
        self.select(spec.selected)
        for connector in self.connectors:
            connector.has_buffers = partial(self._has_buffers_for, connector)
            if not connector.source:
                connector.port.busy = lambda: self.queue.busy
        for source in self.sources:
            source.holds.append(partial(self._has_buffers_from, source))
            source.on_format.append(self.obey_source)
        self.queue.on_release = self.obey_source

    def _has_buffers_for(self, connector: Connector) -> bool:
        return self.connector is connector and self.queue.busy

    def _has_buffers_from(self, source: Subdev) -> bool:
        return self.connector.source is source and self.queue.busy

    def select(self, index: int) -> None:
        self.selected = index
        self.connector = self.connectors[index]
        self.port = self.connector.port

    def link_to_source(self) -> None:
        """Let the media graph show which input is selected."""
        source = self.connector.source
        self.device.graph.switch_implied_links(self.entity, source.entity if source else None)

    def port_at(self, pad: int) -> SignalPort:
        return self.port  # a video node takes no notice of `pad`

    def follow_signal(self) -> None:
        self.obey_source()
        super().follow_signal()

    def obey_source(self) -> None:
        """Take up the format that the selected input's source asks for, unless buffers hold the present one fixed."""
        if not self.queue.busy:
            self.connector.obey_source()

    @property
    def format(self) -> VideoFormat:
        return self.connector.format

    def plane_sizes(self) -> list[int]:
        return [plane.sizeimage for plane in self.format.planes]
