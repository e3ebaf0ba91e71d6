"""What the /dev/video nodes with buffers share."""

import errno

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.caller import PlaneMemory
from v4l2_mock.driver.core import file_io
from v4l2_mock.driver.core.buffer_queue import AnyQueue
from v4l2_mock.driver.core.description import BufferCounts, Description, Feature
from v4l2_mock.driver.core.device import Device, Handle, LinkEnd, Node, ReadOrWrite
from v4l2_mock.driver.core.pipeline import Pipeline
from v4l2_mock.driver.core.signal_port import SignalPort
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.profile import model
from v4l2_mock.video.bus_codes import bus_code_name
from v4l2_mock.video.pixel_formats import fourcc_text
from v4l2_mock.video.sizes import Size


def count_buffers(queue: AnyQueue) -> BufferCounts:
    return BufferCounts(len(queue.buffers), len(queue.incoming), len(queue.done), queue.memory, queue.output)


def _signal_port(pipeline: Pipeline) -> SignalPort | None:
    return None if pipeline.why_unrouted else pipeline.port


def buffer_link_end(size: Size, fourcc: int, code: int | None) -> LinkEnd:
    """Return a queue's end of its link. `code` is the other end's, if the queue's format can store that."""
    wanted = f"one for pixelformat {fourcc_text(fourcc)}" if code is None else bus_code_name(code)
    return {**size._asdict(), "code": wanted}


class QueueNode(Node):
    """A node whose handles have one queue, which is the node's, or two of their own."""

    def __init__(self, device: Device, key: str, spec: model.Node) -> None:
        super().__init__(device, key, spec)
        self._io = {name for name, bit in model.IO_METHODS.items() if spec.io & bit}
        self._caps |= v4l2.CAP_STREAMING if self._io - {"read", "write"} else 0

    def queue_for(self, handle: Handle, buffer_type: int) -> AnyQueue:
        """Return the queue that a call of this type means, as v4l2_m2m_get_vq does. The type may still be wrong."""
        return handle.queues[-1 if buffer_type in v4l2.OUTPUT_BUF_TYPES else 0]

    def _queue_in_view(self, handle: Handle | None) -> AnyQueue | None:
        """Return the queue that stands for the node or the handle: the first of those that are most in use."""
        return max(handle.queues if handle else self.queues, key=lambda q: (q.streaming, q.busy), default=None)

    def describe(self, handle: Handle | None = None) -> Description:
        pipeline, queue = Pipeline(self), self._queue_in_view(handle)
        port = _signal_port(pipeline)
        connection = Description(port, port.signal if port else None, camera=pipeline.keys[-1], route=pipeline.route)
        if not queue:
            return connection
        return connection._replace(format=queue.format.summary, buffers=count_buffers(queue))

    def why_no_frames(self, handle: Handle | None = None) -> str | None:
        queue = self._queue_in_view(handle)
        return queue.why_no_frames() if queue else super().why_no_frames()

    def signal_port(self) -> SignalPort | None:
        return _signal_port(Pipeline(self))

    def receivers(self, named_input: str | None) -> list[SignalPort]:
        return [] if named_input else [*Pipeline(self).receivers, *self.ports]

    def find_features(self) -> dict[Feature, bool]:
        own = {Feature.BUFFERS: bool(self._io - {"read", "write"}), Feature.EXPORT: "mmap" in self._io}
        return super().find_features() | own

    def release(self, handle: Handle) -> None:
        for queue in handle.queues:
            if queue.owner in (None, handle):
                queue.release()
        super().release(handle)

    def read_or_write(self, call: ReadOrWrite) -> int:
        if not self.device_caps & v4l2.CAP_READWRITE:
            raise Errno(errno.EINVAL)
        return file_io.read_or_write(call.handle.queues[0], call)

    def mmap(self, handle: Handle, offset: int, length: int, protection: int, *, shared: bool) -> PlaneMemory:
        return file_io.memory_to_map(handle.queue_at(offset), offset, length, protection, shared=shared)

    def polled_queue(self, handle: Handle) -> AnyQueue:
        return handle.queues[0]

    def poll_queues(self, handle: Handle, wanted: int, passive: bool) -> int:
        may_start = not passive and bool(self.device_caps & v4l2.CAP_READWRITE)
        return file_io.poll(self.polled_queue(handle), handle, wanted, may_start=may_start)

    def disconnect(self) -> None:
        for queue in self.queues:
            queue.release()
        super().disconnect()
