"""Nodes that have a buffer queue: video capture and output, and metadata."""

import errno
import select
from typing import TYPE_CHECKING, Any

from v4l2_mock.abi import v4l2
from v4l2_mock.driver import file_operations
from v4l2_mock.driver.contract import Caller, Errno
from v4l2_mock.driver.state.buffer_queue import Queue
from v4l2_mock.driver.state.connector import Feed, Frame
from v4l2_mock.driver.state.device import Handle, Node
from v4l2_mock.driver.state.signal_port import Cable
from v4l2_mock.driver.state.stream import CaptureStream, OutputStream, Stream
from v4l2_mock.profile import model
from v4l2_mock.profile.ports import Input, Output

if TYPE_CHECKING:
    from v4l2_mock.driver.state.probe import Device

READABLE = select.POLLIN | select.POLLRDNORM
WRITABLE = select.POLLOUT | select.POLLWRNORM
METADATA_SIZE = 10240


class QueueNode(Node):
    kind = "video"

    def __init__(self, device: "Device", key: str, spec: model.Node, buffer_type: int, capability: int) -> None:
        super().__init__(device, key, spec.name or spec.card or device.profile.card)
        self.spec = spec
        self.queue = Queue(self, buffer_type, spec)
        self.stream: Stream | None = None
        self.device_caps = capability | spec.capabilities | v4l2.CAP_EXT_PIX_FORMAT
        self.device_caps |= v4l2.CAP_STREAMING if self.queue.memories else 0

    def plane_sizes(self) -> list[int]:
        raise NotImplementedError

    def start(self) -> None:
        """The queue is about to stream."""

    def stop(self) -> None:
        """The queue has stopped streaming."""

    def release(self, handle: Handle) -> None:
        if self.queue.owner is handle:
            self.queue.release()
        super().release(handle)

    def _poll(self, handle: Handle, wanted: int, looking: bool) -> int:
        queue = self.queue
        ready = WRITABLE if queue.output else READABLE
        if not wanted & ready:
            return 0
        if not queue.buffers and self.device_caps & v4l2.CAP_READWRITE and not looking:
            try:
                file_operations.begin(queue, handle)
            except Errno:
                return select.POLLERR
        if not queue.streaming or queue.failed or queue.waiting_for_buffers:
            return select.POLLERR
        return ready if queue.done or (queue.output and queue.fileio and queue.fileio.has_room) else 0

    def transfer(self, call: Any) -> int:
        if not self.device_caps & v4l2.CAP_READWRITE or self.queue.output != (call.name == "write"):
            raise Errno(errno.EINVAL)
        return file_operations.transfer(self.queue, call)

    def map(self, caller: Caller, protection: int, flags: int, length: int, offset: int) -> None:
        self.queue.map(caller, protection, flags, length, offset)


class MetadataNode(QueueNode):
    """The second node of a USB camera, which programs must know to pass over. It delivers nothing."""

    def __init__(self, device: "Device", key: str, spec: model.Node) -> None:
        super().__init__(device, key, spec, v4l2.BUF_TYPE_META_CAPTURE, v4l2.CAP_META_CAPTURE)

    def plane_sizes(self) -> list[int]:
        return [METADATA_SIZE]


class VideoNode(QueueNode):
    no_timings = errno.ENODATA

    def __init__(self, device: "Device", key: str, spec: model.Node) -> None:
        variant = f"video_{spec.type}{'_mplane' if spec.multiplanar else ''}"
        super().__init__(device, key, spec, v4l2.family("BUF_TYPE_")[variant], v4l2.family("CAP_")[variant])
        self.device_caps |= v4l2.CAP_READWRITE if spec.io & model.IO_METHODS["read"] else 0
        self.device_caps |= v4l2.CAP_IO_MC if spec.media_controller else 0
        connectors: list[Input | Output] = [*spec.inputs, *spec.outputs]
        self.feeds = [Feed(each, device.subdevs.get(getattr(each, "source", None) or "")) for each in connectors]
        self.cables = [feed.cable for feed in self.feeds]
        self.select(spec.selected)
        for index, feed in enumerate(self.feeds):
            feed.cable.watchers.append((self, index))
            if not feed.source:
                feed.cable.busy = lambda: self.queue.busy

    def select(self, index: int) -> None:
        self.selected = index
        self.feed = self.feeds[index]
        self.cable = self.feed.cable

    def cable_at(self, pad: int) -> Cable:
        return self.cable  # a video node takes no notice of `pad`

    @property
    def frame(self) -> Frame:
        """The present format. Buffers hold it fixed, even against a source that dictates another."""
        if not self.queue.busy:
            self.feed.obey_source()
        return self.feed.frame

    def plane_sizes(self) -> list[int]:
        return [plane.sizeimage for plane in self.frame.planes]

    def start(self) -> None:
        pipeline = self.device.graph.validated_pipeline(self)
        self.stream = (OutputStream if self.queue.output else CaptureStream)(self, pipeline)
        for subdev in pipeline:
            subdev.streams += 1

    def stop(self) -> None:
        assert self.stream
        for subdev in self.stream.pipeline:
            subdev.streams -= 1
        self.stream = None
