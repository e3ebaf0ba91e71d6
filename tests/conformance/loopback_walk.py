"""loopback_walk.py SEED STEPS: make random calls on a fresh /dev/video0 of v4l2loopback, and print each answer.

loopback-*.txt are what v4l2loopback 0.15.0 printed on Linux 6.12: see test_conformance.py.
"""

import errno
import mmap
import os
import random
import select
import sys
from pathlib import Path

from client import Node
from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_format, v4l2_streamparm
from v4l2_mock.video.pixel_formats import fourcc_code

CAPTURE, OUTPUT = v4l2.BUF_TYPE_VIDEO_CAPTURE, v4l2.BUF_TYPE_VIDEO_OUTPUT
FOURCCS = [fourcc_code(name) for name in ("YUYV", "YUYV", "YU12", "MJPG", "RGB3", "NV21", "Y10", "Y41P", "ZZZZ")]
KEEP_FORMAT, CLIENT_USAGE = 0x0098F900, 0x10E00001


def fields(structure, names):
    return [getattr(structure, name) for name in names.split()]


class Walk:
    """Handle 0 mostly writes, handle 1 mostly reads, and handle 2 gets in their way."""

    def __init__(self, seed):
        self.dice = random.Random(seed)
        self.handles = [self.opened() for _ in range(3)]
        self.mappings = []

    def opened(self):
        return Node(flags=os.O_RDWR | os.O_NONBLOCK)

    def pick(self, *choices):
        return choices[int(self.dice.random() * len(choices))]

    def step(self):
        self.number = self.pick(0, 0, 0, 0, 1, 1, 1, 1, 2)
        self.node = self.handles[self.number]
        usual = (OUTPUT, CAPTURE, self.pick(OUTPUT, CAPTURE))[self.number]
        self.side = self.pick(*[usual] * 20, OUTPUT, CAPTURE, v4l2.BUF_TYPE_META_CAPTURE)
        self.memory = self.pick(*[v4l2.MEMORY_MMAP] * 20, v4l2.MEMORY_USERPTR)
        often = "reqbufs streamon qbuf dqbuf transfer poll "
        seldom = "s_fmt s_fmt try_fmt g_fmt enumerate parm querycap connectors querybuf streamoff map reopen reopen"
        name = self.pick(*(often * 3 + seldom + " unmap unmap keep_format sysfs event").split())
        try:
            answer = getattr(self, name)()
        except OSError as error:
            answer = errno.errorcode[error.errno]
        return f"{self.number} {name} {self.side}: {answer}"

    def reopen(self):
        self.node.close()
        self.handles[self.number] = self.opened()

    def querycap(self):
        return fields(self.node.call("QUERYCAP"), "driver card bus_info capabilities device_caps")

    def connectors(self):
        index = self.pick(0, 0, 1)
        errors = [self.node.error(name, value=index) for name in ("G_INPUT", "S_INPUT", "G_OUTPUT", "S_OUTPUT")]
        inputs = [fields(each, "name type status") for each in self.node.listed("ENUMINPUT")]
        return errors, inputs, [fields(each, "name type") for each in self.node.listed("ENUMOUTPUT")]

    def format_call(self, name):
        request = v4l2_format(self.side)
        size = self.pick((64, 48), (64, 48), (33, 17), (0, 0), (1, 9000))
        colours = self.pick((0, 0, 0, 0, 0, 0), (3, v4l2.PIX_FMT_PRIV_MAGIC, 0, 2, 1, 1), (99, 0, 1, 2, 1, 1))
        request.fmt.pix = (*size, self.pick(*FOURCCS), self.pick(0, 1, 4), self.pick(0, 500), 0, *colours)
        return list(memoryview(bytes(self.node.call(name, request).fmt.pix)).cast("I"))

    def s_fmt(self):
        return self.format_call("S_FMT")

    def try_fmt(self):
        return self.format_call("TRY_FMT")

    def g_fmt(self):
        return self.format_call("G_FMT")

    def enumerate(self):
        fourcc = self.pick(*FOURCCS)
        sizes = self.node.listed("ENUM_FRAMESIZES", pixel_format=fourcc)
        intervals = self.node.listed("ENUM_FRAMEINTERVALS", pixel_format=fourcc, width=64, height=48)
        ranges = [list(memoryview(bytes(each)).cast("I"))[2:-2] for each in (*sizes, *intervals)]
        return ranges, self.node.error("ENUM_FMT", type=self.side), len(self.node.listed("ENUM_FMT", type=self.side))

    def parm(self):
        request = v4l2_streamparm(self.side)
        request.parm.capture.timeperframe = self.pick((0, 0), (1, 0), (0, 1), (1, 25), (1001, 30000), (1, 5000), (3, 1))
        answer = self.node.call(self.pick("G_PARM", "S_PARM"), request).parm.capture
        return fields(answer, "capability readbuffers"), fields(answer.timeperframe, "numerator denominator")

    def reqbufs(self):
        request = self.node.call("REQBUFS", count=self.pick(0, 1, 2, 4, 4, 4), type=self.side, memory=self.memory)
        return fields(request, "count capabilities")

    def buffer_call(self, name):
        asked = {"bytesused": self.pick(0, 100, 600), "timestamp": self.pick(*[(0, 0)] * 9, (5, 6))}
        buffer = self.node.call(name, index=self.pick(0, 1, 0, 1, 2), type=self.side, memory=self.memory, **asked)
        copied = fields(buffer.timestamp, "tv_sec tv_usec") if buffer.flags & v4l2.BUF_FLAG_TIMESTAMP_COPY else None
        return fields(buffer, "index bytesused flags field sequence length"), buffer.m.offset, copied

    def querybuf(self):
        return self.buffer_call("QUERYBUF")

    def qbuf(self):
        return self.buffer_call("QBUF")

    def dqbuf(self):
        return self.buffer_call("DQBUF")

    def streamon(self):
        self.node.call("STREAMON", value=self.side)

    def streamoff(self):
        self.node.call("STREAMOFF", value=self.side)

    def transfer(self):
        length = self.pick(10, 6144, 100_000)
        return os.write(self.node.fd, bytes(length)) if self.side == OUTPUT else len(os.read(self.node.fd, length))

    def poll(self):
        return self.node.poll(select.POLLIN | select.POLLOUT | select.POLLPRI | select.POLLWRNORM, seconds=0)

    def map(self):
        length, offset = self.pick(4096, 8192, 1 << 24), self.pick(0, 0, 4096, 8192)
        self.mappings.append(mmap.mmap(self.node.fd, length, offset=offset))

    def unmap(self):
        while self.mappings:
            self.mappings.pop().close()

    def keep_format(self):
        self.node.call("S_CTRL", id=KEEP_FORMAT, value=self.pick(0, 0, 0, 1))

    def sysfs(self):
        return [Path("/sys/class/video4linux/video0", name).read_text() for name in ("format", "state", "buffers")]

    def event(self):
        self.node.subscribe(CLIENT_USAGE, flags=self.pick(0, v4l2.EVENT_SUB_FL_SEND_INITIAL))
        event = self.node.call("DQEVENT")
        return event.u.data[0], event.sequence


if __name__ == "__main__":
    walk = Walk(int(sys.argv[1]))
    for _ in range(int(sys.argv[2])):
        print(walk.step())
