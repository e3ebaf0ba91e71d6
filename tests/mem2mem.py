"""A program that uses a memory-to-memory node of a doorless server, and clips for its decoders."""

import ctypes
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import av
import numpy as np

from client import refusal
from doorless import Handle
from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_buffer, v4l2_format, v4l2_plane
from v4l2_mock.video.pixel_formats import fourcc_code

KEY, P, B = v4l2.BUF_FLAG_KEYFRAME, v4l2.BUF_FLAG_PFRAME, v4l2.BUF_FLAG_BFRAME
ERROR, LAST = v4l2.BUF_FLAG_ERROR, v4l2.BUF_FLAG_LAST


class Taken(NamedTuple):
    """A dequeued buffer. A frame is named by its timestamp's seconds."""

    index: int
    stamp: int
    sequence: int
    flags: int
    data: bytes


class Side:
    """One queue of a handle."""

    def __init__(self, video, buffer_type):
        self.video, self.type = video, buffer_type
        self.multiplanar = buffer_type in v4l2.MULTIPLANAR_BUF_TYPES
        self.queue = video.handle.node.queue_for(video.handle, buffer_type)

    def format(self, name="G_FMT", fourcc=None, size=None, stride=0, sizeimage=0, **fields):
        request = self.video.call("G_FMT", v4l2_format(self.type))
        pix = request.fmt.pix_mp if self.multiplanar else request.fmt.pix
        if name != "G_FMT":
            pix.pixelformat = fourcc_code(fourcc) if fourcc else pix.pixelformat
            pix.width, pix.height = size or (pix.width, pix.height)
            for plane in pix.plane_fmt if self.multiplanar else [pix]:
                plane.bytesperline, plane.sizeimage = stride, sizeimage
            for key, value in fields.items():
                setattr(pix, key, value)
            self.video.call(name, request)
        return pix

    def set(self, fourcc=None, size=None, **fields):
        return self.format("S_FMT", fourcc, size, **fields)

    @property
    def size(self):
        return self.format().width, self.format().height

    def rect(self, target, asked=None):
        name = "S_SELECTION" if asked else "G_SELECTION"
        rect = self.video.call(name, type=self.type, target=target, r=asked or (0, 0, 0, 0)).r
        return rect.left, rect.top, rect.width, rect.height

    def allocate(self, count):
        return self.video.call("REQBUFS", count=count, type=self.type, memory=v4l2.MEMORY_MMAP).count

    def on(self):
        self.video.call("STREAMON", value=self.type)

    def off(self):
        self.video.call("STREAMOFF", value=self.type)

    def _buffer(self, name, index=0, used=0, **fields):
        buffer, planes = v4l2_buffer(index, self.type, used, memory=v4l2.MEMORY_MMAP, **fields), (v4l2_plane * 8)()
        if self.multiplanar:
            buffer.m.planes, buffer.length, planes[0].bytesused = ctypes.addressof(planes), 8, used
        return self.video.call(name, buffer)

    def put(self, index, data=b"", stamp=0):
        """Queue a buffer. The data is spread over its planes."""
        planes, rest = self.queue.buffers[index].planes, data
        for plane in planes:
            plane.memory.write(0, rest[: plane.length])
            rest = rest[plane.length :]
        self._buffer("QBUF", index, min(len(data), planes[0].length), timestamp=(stamp, 0))

    def take(self):
        buffer = self._buffer("DQBUF")
        data = b"".join(plane.memory.read(0, plane.bytesused) for plane in self.queue.buffers[buffer.index].planes)
        return Taken(buffer.index, buffer.timestamp.tv_sec, buffer.sequence, buffer.flags, data)

    @property
    def free(self):
        return [index for index, buffer in self.queue.buffers.items() if not buffer.state]


class Program:
    """A non-blocking handle. It is subscribed to the events that its node has."""

    def __init__(self, server, name="video0"):
        self.server, self.video = server, Handle(server, name, False, 0)
        self.capture, self.output = (Side(self.video, queue.type) for queue in self.video.handle.queues)
        for kind in (v4l2.EVENT_EOS, v4l2.EVENT_SOURCE_CHANGE):
            refusal(self.video.subscribe, kind)
        self.returned = []  # the OUTPUT buffers that `send` has dequeued

    def start_output(self, count=4):
        self.output.allocate(count)
        self.output.on()
        return self

    def start_capture(self, count=4):
        self.capture.off()
        for index in range(self.capture.allocate(count)):
            self.capture.put(index)
        self.capture.on()
        return self

    def start(self, count=4):
        return self.start_output(count).start_capture(count)

    def send(self, data, stamp=0):
        self.settle()
        while self.output.queue.done:
            self.returned.append(self.output.take())
        self.output.put(self.output.free[0], data, stamp)

    def settle(self):
        """Let a lazy worker catch up."""
        while self.server.worker.pending:
            self.server.worker.drain()
            self.server.wait(0)
        self.server.wait(0)

    def command(self, cmd):
        self.video.call(f"{self.video.handle.node.type.upper()}_CMD", cmd=cmd)

    def events(self):
        self.settle()
        return [self.video.call("DQEVENT").type for _ in list(self.video.handle.events.pending)]

    def collect(self):
        """Dequeue what has come, and queue each buffer again."""
        taken = []
        self.settle()
        while self.capture.queue.done:
            taken.append(self.capture.take())
            self.capture.put(taken[-1].index)
            self.settle()
        return taken

    def run(self, frames, first_stamp=0):
        """Send frames one by one. A decoder's CAPTURE is set up at each SOURCE_CHANGE."""
        taken = []
        for stamp, data in enumerate(frames, first_stamp):
            self.send(data, stamp)
            taken += self._follow()
        return taken

    def drain(self):
        self.command(v4l2.ENC_CMD_STOP)
        return self._follow()

    def _follow(self):
        taken = self.collect()
        while any(event.type == v4l2.EVENT_SOURCE_CHANGE for event in self.video.handle.events.pending):
            self.events()
            taken += self.start_capture().collect()
        return taken


def pictures(size=(320, 240), count=10):
    """Make frames of YUV420 that move, and that take some bits."""
    width, height = size
    texture = np.random.default_rng(1).integers(16, 236, (height * 3 // 8 + 1, width // 4 + count), np.uint8)
    texture = texture.repeat(4, 0).repeat(4, 1)
    return [texture[: height * 3 // 2, 2 * number : 2 * number + width].tobytes() for number in range(count)]


@cache
def clip(library="libx264", size=(320, 240), count=10, pix_fmt="yuv420p", **options):
    """Encode `pictures` with the library itself, by default with B-frames. Return each frame's place and bytes."""
    context = av.CodecContext.create(library, "w")
    context.width, context.height, context.pix_fmt, context.time_base = *size, pix_fmt, Fraction(1, 30)
    quiet = {"x265-params": "log-level=none:b-adapt=0"} if library == "libx265" else {}
    context.options = {"b_strategy": "0"} | quiet | options
    packets = []
    for number, data in enumerate(pictures(size, count)):
        frame = av.VideoFrame.from_ndarray(np.frombuffer(data, np.uint8).reshape(-1, size[0]), format="yuv420p")
        frame.pts = number
        packets += context.encode(frame)
    return [(packet.pts, bytes(packet)) for packet in (*packets, *context.encode(None))]


def decoded(name, packets):
    """Decode with the library itself, and return its frames."""
    context = av.CodecContext.create(name, "r")
    return [frame for data in (*packets, None) for frame in context.decode(data and av.Packet(data))]
