"""vivid_walk.py SEED STEPS: make random calls on vivid's four video nodes, and print each answer.

What depends on time is left out, and so are the differences that the manual lists: each is masked or avoided here.
"""

import ctypes
import errno
import os
import random
import select
import sys

from client import MMAP, Node, refusal
from v4l2_mock.abi import structs, v4l2
from v4l2_mock.notation.signals import parse_timings
from v4l2_mock.video.edid import default_edid
from v4l2_mock.video.pixel_formats import fourcc_code

CAPTURE, OUTPUT, META_CAPTURE, META_OUTPUT = range(4)
FOURCCS = [
    fourcc_code(name) for name in ("YUYV", "YUYV", "NV12", "YU12", "RGB3", "HSV3", "GREY", "BA81", "AYUV", "MJPG")
]
FOURCCS += map(fourcc_code, ("NV16M", "NV61M", "YUV420M"))
TIMINGS = "1280x720p60 1920x1080i60 720x576p50 800x600p60 640x480p60 1920x1080p30 720x480i60 cvt-1024x576p60"
STANDARDS = v4l2.STD_PAL, v4l2.STD_NTSC, v4l2.STD_SECAM, v4l2.STD_PAL_60, 0x4000000
USER, VIVID = 0x98F900, 0xF0F000
GAIN, FRAME_COUNTER = 0x980913, USER + 12
# All that hold one number, but for the modes of the signal, and those that make frames come at random.
PLAIN = [*range(0x980900, 0x980904), 0x980905, 0x980914, *range(USER, USER + 8), 0xA00904, 0xA00964, 0xA00901]
PLAIN += [VIVID + offset for offset in (0, 20, 21, *range(24, 37), 38, 42, 43, 111, 112, 113, 128)]
MODES = {1: VIVID + 60, 2: VIVID + 60, 3: VIVID + 62}  # by input
DISCONNECT, FLAG_ERROR, REQBUFS_ERROR, QBUF_ERROR, STREAMON_ERROR, FATAL_ERROR = range(VIVID + 65, VIVID + 71)
STEPS = {
    "formats": "s_fmt s_fmt s_fmt try_fmt g_fmt g_fmt enumerate parm parm selection selection selection crop",
    "signals": "connector connector connectors audio standard timings edid mode mode queries",
    "controls": "control control control query array subscribe events events",
    "buffers": "reqbufs release release release release create_bufs streamon frames inject reopen",
}


def fields(structure, names):
    return [getattr(structure, name) for name in names.split()]


def words(structure):
    return list(memoryview(bytes(structure)).cast("i"))


class Walk:
    def __init__(self, seed):
        self.seeds = random.Random(seed)
        self.multiplanar = Node().call("QUERYCAP").device_caps & v4l2.CAP_VIDEO_CAPTURE_MPLANE
        video = v4l2.MULTIPLANAR_BUF_TYPES if self.multiplanar else (1, 2)
        self.types = *video, v4l2.BUF_TYPE_META_CAPTURE, v4l2.BUF_TYPE_META_OUTPUT
        self.nodes = [self.opened(number) for number in range(4)]

    def pick(self, *choices):
        return choices[int(self.dice.random() * len(choices))]

    def opened(self, number):
        return Node(f"/dev/video{number}", os.O_RDWR | os.O_NONBLOCK, self.types[number])

    def step(self):
        self.dice = random.Random(self.seeds.random())  # so that one wrong answer changes no later call
        self.number = self.pick(*[CAPTURE] * 9, *[OUTPUT] * 4, META_CAPTURE, META_OUTPUT)
        self.node, self.is_video = self.nodes[self.number], self.number < META_CAPTURE
        name = self.pick(*" ".join(STEPS.values()).split())
        try:
            answer = getattr(self, name)()
        except OSError as error:
            answer = errno.errorcode[error.errno]
        return f"{self.number} {name}: {answer}"

    def reopen(self):
        self.node.close()
        self.nodes[self.number] = self.opened(self.number)

    # Formats

    def format_call(self, name, *sizes):
        request = structs.v4l2_format(self.node.type)
        pix = request.fmt.pix_mp if self.multiplanar else request.fmt.pix
        (pix.width, pix.height), pix.pixelformat, pix.field = (
            self.pick(*sizes),
            self.pick(*FOURCCS),
            self.pick(*range(10)),
        )
        (pix.plane_fmt[0] if self.multiplanar else pix).bytesperline = self.pick(
            0, 0, 0, 4096, 1 << 20 if name != "S_FMT" else 0
        )
        request.fmt.pix.priv = 0 if self.multiplanar else v4l2.PIX_FMT_PRIV_MAGIC
        pix.flags, pix.colorspace = self.pick(0, 0, v4l2.PIX_FMT_FLAG_SET_CSC), self.pick(0, 1, 3, 7, 10, 13)
        pix.ycbcr_enc, pix.quantization, pix.xfer_func = (
            self.pick(0, 2, 9, 129),
            self.pick(0, 1, 2, 3),
            self.pick(0, 1, 8),
        )
        return self.shown(self.node.call(name, request if self.is_video else structs.v4l2_format(self.node.type)))

    def shown(self, answer):
        if not self.is_video:
            return words(answer.fmt.meta)
        pix = answer.fmt.pix_mp if self.multiplanar else answer.fmt.pix
        planes = pix.plane_fmt[: pix.num_planes] if self.multiplanar else [pix]
        names = "width height pixelformat field colorspace ycbcr_enc quantization xfer_func flags"
        return fields(pix, names), [fields(each, "bytesperline sizeimage") for each in planes]

    def size(self, most):
        return tuple(4 * int(self.dice.random() * side / 4) for side in most)

    def s_fmt(self):
        return self.format_call("S_FMT", (640, 480), (720, 288), (0, 0), self.size((1400, 800)), self.size((300, 200)))

    def try_fmt(self):
        return self.format_call("TRY_FMT", self.size((5000, 3000)), self.size((20000, 9000)), self.size((64, 64)))

    def g_fmt(self):
        return self.shown(self.node.call("G_FMT", type=self.node.type))

    def enumerate(self):
        fourcc, (width, height) = self.pick(*FOURCCS), self.pick((640, 480), (1920, 1080), (15, 16), (333, 77))
        sizes = [words(each)[2:9] for each in self.node.listed("ENUM_FRAMESIZES", pixel_format=fourcc)]
        intervals = self.node.listed("ENUM_FRAMEINTERVALS", pixel_format=fourcc, width=width, height=height)
        entry = structs.v4l2_fmtdesc(self.pick(0, *range(0, 95, 3)), self.node.type)
        listed = self.node.error("ENUM_FMT", entry) or fields(entry, "flags pixelformat description")
        return listed, sizes[-1:], len(sizes), [words(each.discrete) for each in intervals[-1:]], len(intervals)

    def parm(self):
        request = structs.v4l2_streamparm(self.node.type)
        asked = self.pick((1, 1 + int(self.dice.random() * 130)), (0, 0), (0, 1), (2, 25), (3, 1), (1001, 30000))
        request.parm.capture = (7, self.pick(0, 3), asked, 1, self.pick(0, 4))
        name = self.pick("G_PARM", "S_PARM", "S_PARM")
        return (
            words(self.node.call(name, request).parm.capture)[:6]
            if self.is_video
            else bool(self.node.error(name, request))
        )

    def rect(self):
        corner = (self.pick(0, 0, 8, 101, -5, 700) for _ in range(2))
        return (*corner, *self.pick(self.size((1400, 800)), self.size((200, 200)), (641, 479), (5000, 100), (640, 480)))

    def after_selection(self):
        """Set the format again, since the driver keeps the old stride for a size that a selection has made larger."""
        present = self.node.call("G_FMT", type=self.node.type)
        pix = present.fmt.pix_mp if self.multiplanar else present.fmt.pix
        size = pix.width, pix.height
        if size != self.size_before:
            pix.width, pix.height = (side + -side % 4 for side in size)
            self.node.call("S_FMT", present)
        return size

    def note_size(self):
        self.size_before = tuple(words(self.node.call("G_FMT", type=self.node.type).fmt.pix)[:2])

    def selection(self):
        targets = 0, 1, 2, 0x100, 0x101, 0x102
        request = structs.v4l2_selection(
            self.node.type, self.pick(0, 0x100, 0, 0x100, 1), self.pick(0, 0, 1, 2, 3), self.rect()
        )
        self.note_size()
        outcome = self.node.error("S_SELECTION", request) or words(request.r)
        asked = [structs.v4l2_selection(self.node.type, target) for target in targets]
        return (
            outcome,
            [self.node.error("G_SELECTION", each) or words(each.r) for each in asked],
            self.after_selection(),
        )

    def crop(self):
        self.note_size()
        outcome = self.node.error("S_CROP", type=self.node.type, c=self.rect())
        asked = structs.v4l2_crop(self.node.type), structs.v4l2_cropcap(self.node.type)
        answers = [
            self.node.error(name, each) or words(each) for name, each in zip(("G_CROP", "CROPCAP"), asked, strict=True)
        ]
        return outcome, answers, self.after_selection()

    # Inputs, outputs and their signals

    def connector(self):
        name = "S_OUTPUT" if self.number % 2 else self.pick(*["S_INPUT"] * 9, "S_OUTPUT")
        self.node.call(name, value=self.pick(0, 1, 1, 2) if self.number % 2 else self.pick(0, 0, 1, 2, 3, 3, 3, 4))

    def connectors(self):
        side = "OUTPUT" if self.number % 2 else "INPUT"
        entry = self.node.call(f"ENUM{side}", index=self.node.call(f"G_{side}").value)
        return fields(entry, "index name std capabilities audioset"), getattr(entry, "status", None)

    def audio(self):
        kind = self.pick(*["AUDOUT" if self.number % 2 else "AUDIO"] * 9, "AUDIO")
        error, listed = self.node.error(f"S_{kind}", index=self.pick(0, 1, 2)), self.node.listed(f"ENUM{kind}")
        return error, [fields(each, "index name capability") for each in (self.node.call(f"G_{kind}"), *listed)]

    def standard(self):
        error = self.node.error("S_STD", value=self.pick(*STANDARDS))
        return error, self.node.call("G_STD").value, len(self.node.listed("ENUMSTD"))

    def timings(self):
        asked = parse_timings(self.pick(*TIMINGS.split()))
        if self.number == OUTPUT and self.pick(0, 1):
            asked = asked._replace(hsync=asked.hsync + 8)
        error = self.node.error("S_DV_TIMINGS", asked.to_struct())
        return error, tuple(self.node.timings()), words(self.node.call("DV_TIMINGS_CAP"))[4:14]

    def edid(self):
        data = ctypes.create_string_buffer(default_edid()[:128] * 3)
        request = structs.v4l2_edid(self.pick(3, 3, 3, 1, 9), 0, self.pick(0, 1, 1, 1, 1, 1, 3))
        request.edid = ctypes.addressof(data)
        counted = structs.v4l2_edid(1 if self.number % 2 else 3)
        return (
            self.node.error("S_EDID", request),
            request.blocks,
            self.node.error("G_EDID", counted) or counted.blocks or "ENODATA",
        )

    def mode(self):
        """Set the signal's mode, or the menu after it, for the input that is selected."""
        node = self.nodes[CAPTURE]
        if mode := MODES.get(node.call("G_INPUT").value):
            value = self.pick(0, 0, 1, 2, 3, 4, 4, 4, 5, 14)
            error = node.error("S_CTRL", id=mode + self.pick(0, 0, 1), value=value)
            settings = [
                (node.call("G_CTRL", id=each).value, node.call("QUERYCTRL", id=each).flags) for each in (mode, mode + 1)
            ]
            return error, settings, self.queries()
        return None

    def queries(self):
        standard, timings = structs.v4l2_std_id(), structs.v4l2_dv_timings()
        found = self.node.error("QUERYSTD", standard) or standard.value
        return found, self.node.error("QUERY_DV_TIMINGS", timings) or words(timings)[:18]

    # Controls and events

    def control(self):
        control, value = self.pick(*PLAIN), self.pick(0, 0, 1, 1, 1, 2, 2, 3, 6, 200, 400, -3)
        return (
            hex(control),
            self.node.error("S_CTRL", id=control, value=value),
            self.node.call("G_CTRL", id=control).value,
        )

    def query(self):
        answer = self.node.call(
            "QUERY_EXT_CTRL", id=self.pick(*PLAIN, *range(USER + 8, USER + 17), VIVID + 61, VIVID + 63)
        )
        return fields(answer, "id minimum maximum default_value flags elems"), answer.dims[:]

    def array(self):
        data = ctypes.create_string_buffer(self.dice.randbytes(480), 480)
        item = structs.v4l2_ext_control(self.pick(USER + 13, USER + 13, USER + 15), self.pick(0, 3, 8, 14, 400, 480))
        item.string, name = ctypes.addressof(data), self.pick("G", "S", "TRY")
        request = structs.v4l2_ext_controls(count=1, controls=ctypes.addressof(item))
        return name, self.node.error(f"{name}_EXT_CTRLS", request), item.size, data.raw[:16].hex()

    def subscribe(self):
        control = self.pick(*PLAIN, USER + 14, VIVID + 61, VIVID + 63)
        kind, number = self.pick((v4l2.EVENT_CTRL, control), (v4l2.EVENT_SOURCE_CHANGE, self.pick(0, 1, 2, 3)))
        self.node.subscribe(kind, id=number, flags=self.pick(0, 1, 2))

    def events(self):
        found = []
        while not self.node.error("DQEVENT", event := structs.v4l2_event()):
            found.append((event.type, hex(event.id), *fields(event.u.ctrl, "changes value flags")))
        return sorted(found)

    # Buffers

    def reqbufs(self):
        request = self.node.call("REQBUFS", count=self.pick(1, 3), type=self.node.type, memory=MMAP)
        return request.count, request.capabilities & ~v4l2.BUF_CAP_SUPPORTS_REQUESTS

    def release(self):
        for node in self.pick([self.node], self.nodes):
            node.stop()
            node.allocate(0)

    def create_bufs(self):
        request = structs.v4l2_create_buffers(count=self.pick(0, 1), memory=MMAP)
        request.format = self.node.call("G_FMT", type=self.node.type)
        return fields(self.node.call("CREATE_BUFS", request), "index count max_num_buffers")

    def streamon(self):
        if self.is_video:
            self.node.call("STREAMON", value=self.node.type)

    def start(self):
        """Start a stream with two buffers, and return what QBUF says of the last."""
        self.node.stop()
        self.node.allocate(2)
        field = v4l2.FIELD_TOP if self.number == OUTPUT else 0
        queued = [self.node.buffer("QBUF", index, field=field) for index in range(2)]
        self.node.call("STREAMON", value=self.node.type)
        return self.described(queued[-1])

    def described(self, buffer):
        planes = buffer.planes[: buffer.length] if hasattr(buffer, "planes") else []
        own = fields(buffer, "index flags bytesused length")
        return own, [fields(each, "bytesused length data_offset") for each in planes]

    def first_frame(self):
        events = self.node.poll(select.POLLIN | select.POLLOUT, seconds=120)
        buffer = self.node.buffer("DQBUF")
        return events, self.described(buffer), buffer.sequence > 1 << 30, buffer.timecode.type

    def frames(self):
        try:
            return self.start(), self.first_frame()
        finally:
            self.node.stop()

    def inject(self):
        """Press a button, and then make the calls that it is for. Every node has the same buttons."""
        button = self.pick(DISCONNECT, FLAG_ERROR, REQBUFS_ERROR, QBUF_ERROR, STREAMON_ERROR, FATAL_ERROR)
        for node in self.nodes:
            node.stop()
            node.allocate(0)
        self.node.call("G_FMT", type=self.node.type)  # which fails if the node cannot stream
        if button == FATAL_ERROR:
            self.node.allocate(2)
            self.node.call("STREAMON", value=self.node.type)
        self.pick(*self.nodes).call("S_CTRL", id=button)
        if button == DISCONNECT:
            errors = [(node.error("QUERYCAP"), node.poll(seconds=0), refusal(self.opened, 0)) for node in self.nodes]
            for node in self.nodes:
                node.close()
            self.nodes = [self.opened(number) for number in range(4)]
            return errors
        if button == FATAL_ERROR:
            return refusal(self.node.buffer, "DQBUF"), self.node.stop()
        return refusal(self.start) or self.first_frame(), self.frames()


if __name__ == "__main__":
    walk = Walk(int(sys.argv[1]))
    for _ in range(int(sys.argv[2])):
        print(walk.step())
