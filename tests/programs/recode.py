"""A careful user of a codec, in which a mistake can be planted.

    recode.py NODE SOURCE RESULT [MISTAKE]

A SOURCE that is a camera is encoded. Any other is H.264 with delimiters, and is decoded to YUV4MPEG.
"""

import errno
import mmap
import os
import re
import select
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parent.parent))

from client import Application, Node
from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_format
from v4l2_mock.video.pixel_formats import fourcc_code

PATH, SOURCE, RESULT, MISTAKE = (*sys.argv[1:], "")[:4]
IS_ENCODER = SOURCE.startswith("/dev/")


class Queue(Application):
    def __init__(self, node, buffer_type):
        self.node, self.ioctl, self.type, self.maps = node, node.ioctl, buffer_type, []

    def format(self, fourcc=None, width=0, height=0):
        request = v4l2_format(self.type)
        request.fmt.pix_mp = (width, height, fourcc_code(fourcc) if fourcc else 0)
        return self.call("S_FMT" if fourcc else "G_FMT", request).fmt.pix_mp

    def start(self):
        planes = (self.buffer("QUERYBUF", index).planes[0] for index in range(self.allocate(4)))
        self.maps = [mmap.mmap(self.node.fd, plane.length, offset=plane.m.mem_offset) for plane in planes]
        self.call("STREAMON", value=self.type)
        return list(range(len(self.maps)))

    def send(self, index, data):
        self.maps[index][: len(data)] = data
        buffer = self.buffer("QUERYBUF", index)
        buffer.planes[0].bytesused = len(data)
        self.call("QBUF", buffer)


class Codec:
    def __init__(self, result):
        self.node, self.result, self.has_ended = Node(PATH, os.O_RDWR | os.O_NONBLOCK), result, False
        self.output = Queue(self.node, v4l2.BUF_TYPE_VIDEO_OUTPUT_MPLANE)
        self.capture = Queue(self.node, v4l2.BUF_TYPE_VIDEO_CAPTURE_MPLANE)

    def start_capture(self):
        if not IS_ENCODER:
            self.coded = self.visible = self.capture.format()
            if MISTAKE != "believes-coded-size":
                self.visible = self.node.call("G_SELECTION", type=self.capture.type, target=v4l2.SEL_TGT_COMPOSE).r
            self.result.write(f"YUV4MPEG2 W{self.visible.width} H{self.visible.height} F30:1\n".encode())
        free = self.capture.start()
        for index in free[:4] if MISTAKE == "believes-in-four-buffers" else free:
            self.capture.buffer("QBUF", index)

    def wait(self, events):
        if not (found := self.node.poll(events, -1 if MISTAKE == "waits-for-ever" else 3)) or found & select.POLLERR:
            sys.exit("the codec has failed")
        return found

    def step(self):
        found = self.wait(select.POLLIN | select.POLLOUT | (0 if self.capture.maps else select.POLLPRI))
        try:
            if found & select.POLLPRI:
                self.node.call("DQEVENT")
                self.start_capture()
            if found & select.POLLOUT:
                self.free.append(self.output.buffer("DQBUF").index)
            if found & select.POLLIN:
                self.take(self.capture.buffer("DQBUF"))
        except OSError as error:
            self.has_ended = error.errno == errno.EPIPE
            if not self.has_ended:
                raise

    def take(self, buffer):
        is_bad = buffer.flags & v4l2.BUF_FLAG_ERROR and MISTAKE != "ignores-error-flag"
        if not is_bad and (buffer.planes[0].bytesused or MISTAKE == "saves-empty-buffers"):
            data = self.capture.maps[buffer.index]
            self.result.write(data[: buffer.planes[0].bytesused] if IS_ENCODER else self.cropped(data))
        self.has_ended = bool(buffer.flags & v4l2.BUF_FLAG_LAST)
        self.capture.buffer("QBUF", buffer.index)

    def cropped(self, data):
        stride = self.coded.width if MISTAKE == "believes-stride" else self.coded.plane_fmt[0].bytesperline
        luma, lines = stride * self.coded.height, []
        for start, step in ((0, 1), (luma, 2), (luma * 5 // 4, 2)):
            starts = (start + row * stride // step for row in range(self.visible.height // step))
            lines += (data[each : each + self.visible.width // step] for each in starts)
        return b"FRAME\n" + b"".join(lines)

    def run(self, frames):
        self.free = self.output.start()
        for data in frames:
            while not self.free:
                self.step()
            self.output.send(self.free.pop(), data)
        while not self.capture.maps or len(self.free) < len(self.output.maps):
            self.step()
        if MISTAKE != "never-drains":
            self.node.call("ENCODER_CMD" if IS_ENCODER else "DECODER_CMD", cmd=v4l2.ENC_CMD_STOP)
            while not self.has_ended:
                self.step()
        elif not IS_ENCODER:
            while self.node.poll(select.POLLIN, 0) & select.POLLIN:
                self.step()


def encode(codec):
    camera = Node(SOURCE)
    sent = camera.set_format("YUYV", 640, 480)
    stride = codec.output.format("YUYV", sent.width, sent.height).plane_fmt[0].bytesperline
    stride = sent.bytesperline if MISTAKE == "believes-stride" else stride
    codec.start_capture()
    camera.start()
    starts = range(0, sent.bytesperline * sent.height, sent.bytesperline)
    pictures = (camera.picture() for _ in range(20))
    codec.run(b"".join(each[at : at + 2 * sent.width].ljust(stride) for at in starts) for each in pictures)


def decode(codec):
    codec.node.subscribe()
    codec.output.format("H264")
    codec.run(re.split(b"(?=\0\0\0\1\x09)", Path(SOURCE).read_bytes())[1:])


try:
    with open(RESULT, "wb") as result:
        (encode if IS_ENCODER else decode)(Codec(result))
except OSError as error:
    sys.exit(str(error))
