"""Streams of metadata: one with a buffer for each frame of its camera, and one that takes the buffers of an output."""

import random
import struct
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from v4l2_mock.abi import uvc, v4l2
from v4l2_mock.driver.core.buffer_queue import BlockingCall, Buffer, BufferQueue
from v4l2_mock.driver.core.device import Node
from v4l2_mock.driver.core.formats import USUAL_INTERVAL, MetaFormat
from v4l2_mock.driver.core.pipeline import Pipeline, PipelineUser
from v4l2_mock.driver.producers.stream import Stream, streams_on
from v4l2_mock.video.pixel_formats import fourcc_code

_MOST_FRAMES_BEHIND = 1024
_WITH_PAYLOAD_HEADERS = tuple(map(fourcc_code, ("UVCH", "UVCM", "D4XX")))
_HEADER = struct.Struct("<QHBBIIH")  # uvc_meta_buf, with a PTS and an SCR
_CAMERA_CLOCK = 48  # MHz


class Frame(NamedTuple):
    """A frame whose metadata is still to be delivered."""

    number: int  # of its period
    sequence: int
    timestamp: int
    field: int
    error: bool


class MetadataStream(Stream):
    """A stream that takes the number and the time of each frame that its camera delivers.

    While no camera has buffers, it has frames of its own at the same rate.
    """

    runs_alone = True

    def __init__(self, node: Node, queue: BufferQueue[MetaFormat], cameras: list[Node]) -> None:
        super().__init__(Pipeline(node, upstream=not queue.output), queue)
        self._video_nodes = cameras
        self._meta, self._cameras = queue.format, [camera.queues[0] for camera in cameras]
        self.frames: deque[Frame] = deque(maxlen=_MOST_FRAMES_BEHIND)
        self._port = self.pipeline.port or next((camera.describe().port for camera in cameras), None)
        self.follow_format()
        self._own_frame_at = self._clock.now + round(self.period)

    def follow_format(self) -> None:
        interval = next(filter(None, (node.describe().interval for node in self._video_nodes)), USUAL_INTERVAL)
        seconds = (self._port and self._port.period) or self.pipeline.frame_seconds or interval.seconds
        self._period = seconds.numerator * 10**9, seconds.denominator

    # Its few bytes need no frame worker.

    def warm_up(self, call: BlockingCall) -> None:
        pass

    def start(self) -> None:
        self.running = True
        for camera in self._cameras:
            camera.followers.append(self)
        self._count_in_video_node(+1)
        PipelineUser.start(self)

    def stop(self) -> None:
        self.running = False
        for camera in self._cameras:
            camera.followers.remove(self)
        self._count_in_video_node(-1)
        PipelineUser.stop(self)

    def _count_in_video_node(self, step: int) -> None:
        for control in self.node.video_node.controls.values() if self.node.video_node else ():
            control.count_streams(step)

    def corrupt(self, buffer: Buffer) -> None:
        plane = buffer.planes[0]
        assert plane.memory
        half = plane.filled // 2
        plane.memory.write(half, random.Random(buffer.sequence).randbytes(plane.filled - half))

    # Which frames it has

    @property
    def follows_another(self) -> bool:
        return not self.runs_alone or any(camera.busy for camera in self._cameras)

    def note_frame_of(self, leader: Stream, buffer: Buffer) -> None:
        if leader not in streams_on(self._cameras)[:1]:
            return
        self._period = leader.period.as_integer_ratio()
        described = buffer.sequence, buffer.timestamp, buffer.field_order, buffer.error
        self.frames.append(Frame(leader.periods - 1, *described))
        self.periods = self.frames[0].number
        self.node.wake()

    def note_end_of_video(self) -> None:
        self._own_frame_at = self._clock.now + round(self.period)

    @property
    def due(self) -> int | None:
        if (self._clock.fast and not self.queue.incoming) or (self.follows_another and not self.frames):
            return None
        # Even on the fast clock, a program has a period in which to start its camera too.
        is_at_once = self.frames or (self._clock.fast and self.periods)
        return max(self._not_before, 0 if is_at_once else self._own_frame_at)

    def why_no_frames(self) -> str | None:
        if self.why_cut:
            return self.why_cut
        if not self.follows_another:
            return self._port.why_unlocked() if self._port and not self._port.locked else None
        if self.frames or not self.queue.incoming:
            return None
        camera = next(iter(streams_on(self._cameras)), None)
        cause = camera.queue.why_no_frames() if camera else "the node does not stream"
        return cause and f"metadata comes only with the frames of its video node, and there {cause}"

    def _next_frame(self) -> Frame | None:
        """Take the frame that is due: the camera's, or else one of the stream's own if there is a signal."""
        if self.frames:
            return self.frames.popleft()
        if self.follows_another:
            return None
        end, period = self._own_frame_at, round(self.period)
        self._own_frame_at = end + period if self._clock.fast else max(end + period, self._clock.now)
        start = end - period if self.queue.stamps_the_start else end
        has_signal = not self.why_cut and (not self._port or self._port.locked)
        return Frame(self.periods, self.periods, start, v4l2.FIELD_NONE, False) if has_signal else None

    def _end_period(self) -> None:
        self.periods = self.frames[0].number if self.frames else self.periods + 1

    def skip(self) -> None:
        self._next_frame()
        self._lose_frame()

    def _lose_frame(self) -> None:
        if not self.follows_another and self._clock.fast:
            self.postpone(round(self.period))
        self._end_period()

    def take(self) -> Buffer | None:
        frame = self._next_frame()
        if not frame or not self.queue.incoming or self.queue.failed:
            self._lose_frame()
            return None
        buffer = self.queue.incoming.popleft()
        buffer.sequence, buffer.timestamp = frame.sequence & 0xFFFFFFFF, frame.timestamp
        buffer.field_order, buffer.error = buffer.field_order if self.queue.output else frame.field, frame.error
        buffer.timestamp_type = v4l2.BUF_FLAG_TIMESTAMP_MONOTONIC
        self._fill(buffer, frame)
        self._end_period()
        return buffer

    # What is in a buffer

    def _fill(self, buffer: Buffer, frame: Frame) -> None:
        """Write payload headers for UVC's formats. Any other fills its buffer with what was there."""
        plane = buffer.planes[0]
        plane.bytesused = plane.filled = self._meta.buffersize
        if self._meta.dataformat in _WITH_PAYLOAD_HEADERS or not self.runs_alone:
            assert plane.memory
            headers = b"".join(list(self._payload_headers(frame))[: self._meta.buffersize // _HEADER.size])
            plane.memory.write(0, headers)
            plane.bytesused = plane.filled = len(headers)

    def _payload_headers(self, frame: Frame) -> Iterator[bytes]:
        """Yield two headers, with the frame's timestamp as their PTS, and the time of their arrival as their SCR."""
        flags = uvc.UVC_STREAM_EOH | uvc.UVC_STREAM_SCR | uvc.UVC_STREAM_PTS | frame.sequence & uvc.UVC_STREAM_FID
        last = uvc.UVC_STREAM_EOF | (uvc.UVC_STREAM_ERR if frame.error else 0)
        for share, more in ((4, 0), (2, last)):
            arrival = frame.timestamp + round(self.period / share)
            usb_frame = arrival // 10**6 & 0x7FF
            pts, stc = (time * _CAMERA_CLOCK // 1000 & 0xFFFFFFFF for time in (frame.timestamp, arrival))
            yield _HEADER.pack(arrival % 2**64, usb_frame, _HEADER.size - 10, flags | more, pts, stc, usb_frame)


class MetadataSink(MetadataStream):
    """The stream of a metadata output, which gives a buffer back in each frame period of its video node."""

    def __init__(self, node: Node, queue: BufferQueue[MetaFormat], video_nodes: list[Node]) -> None:
        super().__init__(node, queue, video_nodes)
        self._cameras = []

    def _fill(self, buffer: Buffer, frame: Frame) -> None:
        """Leave the application's bytes as they are."""
