"""vivid's metadata nodes, which work only while the capture node's input is a webcam."""

import errno
import struct
from collections.abc import Iterator

from v4l2_mock.abi import uvc
from v4l2_mock.driver.core.buffer_queue import Buffer, Producer
from v4l2_mock.driver.core.device import Node
from v4l2_mock.driver.nodes.metadata import MetadataNode
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.driver.producers.metadata import Frame, MetadataSink, MetadataStream
from v4l2_mock.driver.producers.stream import Stream
from v4l2_mock.driver.vivid import controls

_HEADER = struct.Struct("<QHBB10s")  # uvc_meta_buf, with room for a PTS and an SCR
_SETTINGS = struct.Struct("=HHHh")  # brightness, contrast, saturation and hue
_CLOCK_UNIT = 10  # nanoseconds


class _Headers(MetadataStream):
    """A stream with one payload header for each frame. It counts from its own start, and needs no video."""

    _leader: Stream | None = None
    _lead = 0  # of its own numbers over the camera's

    @property
    def follows_another(self) -> bool:
        return any(camera.streaming and camera.next_buffer for camera in self._cameras)

    def note_frame_of(self, leader: Stream, buffer: Buffer) -> None:
        if leader is not self._leader:
            self._leader, self._lead = leader, self.periods - buffer.sequence
        super().note_frame_of(leader, buffer)
        number = buffer.sequence + self._lead
        self.frames[-1] = self.frames[-1]._replace(number=number, sequence=number)
        self.periods, self._own_frame_at = self.frames[0].number, self._clock.now + round(self.period)

    def _payload_headers(self, frame: Frame) -> Iterator[bytes]:
        flags = uvc.UVC_STREAM_EOH | uvc.UVC_STREAM_EOF | ~frame.sequence & uvc.UVC_STREAM_FID
        times, usb_frame = b"", frame.sequence * 30
        if controls.value_of(self.node, controls.HAS_PTS, 1):
            flags |= uvc.UVC_STREAM_PTS
            times += struct.pack("<I", (frame.timestamp - round(self.period)) // _CLOCK_UNIT & 0xFFFFFFFF)
        if controls.value_of(self.node, controls.HAS_SCR, 1):
            flags |= uvc.UVC_STREAM_SCR
            times += struct.pack("<IH", frame.timestamp // _CLOCK_UNIT & 0xFFFFFFFF, usb_frame % 1000)
        yield _HEADER.pack(frame.timestamp % 2**64, usb_frame & 0xFFFF, _HEADER.size - 10, flags, times)


class _Settings(MetadataSink):
    """A stream whose buffers set the capture node's picture controls."""

    def _fill(self, buffer: Buffer, frame: Frame) -> None:
        memory = buffer.planes[0].memory
        if memory and (camera := _camera_of(self.node)) and buffer.planes[0].length >= _SETTINGS.size:
            for control_id, value in enumerate(_SETTINGS.unpack(memory.read(0, _SETTINGS.size)), controls.BRIGHTNESS):
                controls.set_own(camera, control_id, value)


def _camera_of(node: Node) -> Node | None:
    return next((each for each in node.device.by_key.values() if each.type == "capture"), None)


class VividMetadata(MetadataNode):
    def finish_probe(self) -> None:
        super().finish_probe()
        self.queue.before_allocating, self.queue.on_prepare = self.need_webcam, self._prepare

    def need_webcam(self) -> None:
        if (camera := _camera_of(self)) and camera.port and camera.port.size:
            raise Errno(errno.EINVAL, "vivid has metadata only while its input is a webcam")

    def _prepare(self, buffer: Buffer) -> None:
        buffer.planes[0].bytesused = self.queue.format.buffersize

    def new_stream(self) -> Producer:
        return (_Settings if self.queue.output else _Headers)(self, self.queue, self.cameras())
