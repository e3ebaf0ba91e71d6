"""streams_walk.py SEED STEPS: make random calls on the graph of streams.yaml, and print each answer.

streams-on.txt is what Linux 6.12 printed with its streams API switched on, and streams-off.txt what it printed as it
ships. The module only stored crops and intervals, so those are set only to valid values, and not in mid-stream.
Nor does an unknown `which` come then, with which the module, like many drivers, would forget to say EBUSY.
"""

import contextlib
import errno
import random
import sys

from client import ACTIVE, TRY, Node

UYVY = 0x200F
SENSOR_A, SENSOR_B, MUX, BRIDGE, FIXED, READ_ONLY_MUX = 0, 1, 2, 3, 4, 7
PADS = {MUX: ((0, 1), (2,)), BRIDGE: ((0,), (1, 1, 2)), FIXED: ((0,), (1,))}  # the sinks and the sources


class Walk:
    def __init__(self, seed):
        self.dice = random.Random(seed)
        self.handles = {}
        self.video, self.is_streaming = Node(), False

    def pick(self, *choices):
        return choices[int(self.dice.random() * len(choices))]

    def step(self):
        self.number = self.pick(SENSOR_A, SENSOR_B, *[MUX, BRIDGE] * 4, FIXED, READ_ONLY_MUX)
        key = self.number, self.pick(0, 0, 0, 1)
        if key not in self.handles or self.pick(*[False] * 30, True):
            self.handles[key] = Node(f"/dev/v4l-subdev{self.number}")
            self.handles[key].call("SUBDEV_S_CLIENT_CAP", capabilities=self.pick(3, 3, 3, 3, 0, 1, 2))
        self.node, self.which = (
            self.handles[key],
            self.pick(*[ACTIVE] * 20, *[TRY] * 5, TRY if self.is_streaming else 7),
        )
        self.at = {"which": self.which, "pad": self.pick(0, 0, 0, 1, 2, 2, 3), "stream": self.pick(0, 0, 0, 1, 1, 2)}
        often, seldom = "stream s_routing s_fmt g_fmt ", "g_routing caps enumerate crop interval"
        name = self.pick(*(often * 3 + seldom).split())
        try:
            answer = getattr(self, name)()
        except OSError as error:
            answer = errno.errorcode[error.errno]
        return f"{self.number} {name}: {answer}"

    def stream(self):
        if not self.is_streaming:  # the module's video node has no S_FMT, and does not validate its own link
            self.video.allocate(0)
            with contextlib.suppress(OSError):
                sent = Node(f"/dev/v4l-subdev{BRIDGE}").call("SUBDEV_G_FMT", which=ACTIVE, pad=1).format
                self.video.set_format("UYVY", sent.width, sent.height)
            self.video.allocate(2)
        self.video.call("STREAMOFF" if self.is_streaming else "STREAMON", value=self.video.type)
        self.is_streaming = not self.is_streaming
        return self.is_streaming

    def caps(self):
        return [self.node.call(name).capabilities for name in ("SUBDEV_QUERYCAP", "SUBDEV_G_CLIENT_CAP")]

    def g_routing(self):
        return self.node.routes(which=self.which, room=self.pick(0, 1, 8, 8, 257))

    def s_routing(self):
        sinks, sources = PADS.get(self.number, PADS[MUX])

        def end(pads):
            return f"{self.pick(*pads * 30, 0, 2, 3)}/{self.pick(*[0] * 30, *[1] * 15, 2, 2, 63, 64)}"

        count = self.pick(0, 1, 1, 1, 2, 2, 2, 2, 3)
        table = ",".join(f"{end(sinks)}->{end(sources)}[{self.pick(1, 1, 1, 1, 1, 0)}]" for _ in range(count))
        return self.node.routes(table, which=self.which, room=self.pick(*[8] * 20, 1))

    def g_fmt(self):
        answer = self.node.call("SUBDEV_G_FMT", **self.at)
        return answer.stream, answer.format.width

    def s_fmt(self):
        answer = self.node.call("SUBDEV_S_FMT", format=(self.pick(640, 640, 640, 320), 480, UYVY, 1), **self.at)
        return answer.stream, answer.format.width

    def enumerate(self):
        return self.node.call("SUBDEV_ENUM_MBUS_CODE", **self.at).stream

    def crop(self):
        if self.number > SENSOR_B and not self.at["pad"] and not self.is_streaming and self.pick(0, 1):
            self.node.call("SUBDEV_S_CROP", rect=(0, 0, self.pick(160, 320), 120), **self.at)
        return self.node.call("SUBDEV_G_SELECTION", **self.at).r.width

    def interval(self):
        asked = None if self.is_streaming else self.pick(None, (1, 15), (1, 60))
        return self.node.pad_interval(asked, **self.at)


if __name__ == "__main__":
    walk = Walk(int(sys.argv[1]))
    for _ in range(int(sys.argv[2])):
        print(walk.step())
