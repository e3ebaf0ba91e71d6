"""uvc_walk.py SEED STEPS: make random calls on a USB camera, with unplugs between them, and print each answer.

Under v4l2-mock the camera is the profile uvc-webcam. Elsewhere it is rig/usb_camera.py on the real uvcvideo, and
uvc-*.txt are what that printed on Linux 6.12. What depends on time, or on how a camera fills its frames, is left out.
"""

import contextlib
import ctypes
import errno
import mmap
import os
import random
import select
import subprocess
import sys
import time
from pathlib import Path

from client import MMAP, USERPTR, Node
from v4l2_mock.abi import structs, uvc, v4l2
from v4l2_mock.video.pixel_formats import fourcc_code

VIDEO, META = v4l2.BUF_TYPE_VIDEO_CAPTURE, v4l2.BUF_TYPE_META_CAPTURE
PATHS = ["/dev/video0"] * 3 + ["/dev/video1"] * 2  # of the handles
FOURCCS = [fourcc_code(name) for name in ("YUYV", "YUYV", "MJPG", "H264", "NV12")]
# Brightness, contrast, hue, automatic white balance, gamma, mains, temperature, exposure mode, time and priority.
STANDARD = [0x980900, 0x980901, 0x980903, 0x98090C, 0x980910, 0x980918, 0x98091A, 0x9A0901, 0x9A0902, 0x9A0903]
MAPPED = [0x0A046D01, 0x0A046D02, 0x0A046D03, 0x980914, 0x980903, 0x08000000]
CONTROLS = [*STANDARD * 2, *MAPPED * 2, 0x980001, 0x9A0001, 0x990001, 0x9A090A]
VALUES = [0, 0, 0, 1, 1, 1, 2, 3, 3, -1, 50, 101, 300, -1000, 4605, 2**31 - 1, -(2**31)]
PATIENCE = 120  # seconds


def fields(structure, names):
    return [getattr(structure, name) for name in names.split()]


def words(structure):
    return list(memoryview(bytes(structure)).cast("i"))


def wait_until(condition):
    give_up = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.005)


class RealCamera:
    def plug(self):
        command = [sys.executable, "-S", Path(__file__).parents[1] / "rig/usb_camera.py"]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE)
        self.process.stdout.readline()

    def unplug(self):
        self.process.terminate()
        self.process.communicate()
        wait_until(lambda: not list(Path("/sys/bus/usb/drivers/uvcvideo").glob("*:*")))


class EmulatedCamera:
    def plug(self):
        subprocess.run(["v4l2-mock", "ctl", "plug", "camera"], check=True, stdout=subprocess.DEVNULL)

    def unplug(self):
        subprocess.run(["v4l2-mock", "ctl", "unplug", "camera"], check=True, stdout=subprocess.DEVNULL)


class Walk:
    """Handle 0 mostly captures, and handle 3 takes the metadata. The others get in their way."""

    def __init__(self, seed, camera):
        self.dice, self.camera = random.Random(seed), camera
        self.handles, self.mappings = [], []
        self.user_memory = mmap.mmap(-1, 1 << 22, flags=mmap.MAP_PRIVATE)
        self.plug()

    def pick(self, *choices):
        return choices[int(self.dice.random() * len(choices))]

    def opened(self, number):
        return Node(PATHS[number], os.O_RDWR | os.O_NONBLOCK)

    def step(self):
        self.number = self.pick(*[0] * 9, 1, 1, 2, 3, 3, 3, 4)
        self.node, usual = self.handles[self.number], VIDEO if self.number < 3 else META
        self.side = self.pick(
            *[usual] * 30, VIDEO, META, v4l2.BUF_TYPE_VIDEO_OUTPUT, v4l2.BUF_TYPE_VIDEO_CAPTURE_MPLANE
        )
        self.memory = self.pick(*[MMAP] * 12, USERPTR)
        streaming = "reqbufs streamon streamon qbuf qbuf qbuf qbuf dqbuf dqbuf dqbuf poll querybuf streamoff "
        streaming += "restart next_frames next_frames "
        seldom = "s_fmt try_fmt g_fmt enumerate parm parm selection inputs create_bufs other_buffer_calls transfer "
        seldom += "map unmap reopen priority"
        controls = " control control controls controls controls query subscribe subscribe events events xu_query xu_map"
        name = self.pick(*(streaming * 2 + seldom + controls * (self.number < 3 or self.pick(0, 0, 0, 1))).split())
        self.steps_until_plugging -= 1
        if not self.steps_until_plugging:
            name = "unplug" if self.plugged else "plug"
        try:
            answer = getattr(self, name)()
        except OSError as error:
            answer = errno.errorcode[error.errno]
        self.let_frames_come()
        return f"{self.number} {name} {self.side}: {answer}"

    def let_frames_come(self):
        """Wait until a stream has filled every buffer, so that no answer depends on the time."""

        def is_queued(node, index):
            buffer = structs.v4l2_buffer(index, VIDEO)
            return not node.error("QUERYBUF", buffer) and buffer.flags & v4l2.BUF_FLAG_QUEUED

        if node := self.streamer:
            wait_until(lambda: not any(is_queued(node, index) for index in range(8)))

    # Handles and plugs

    def plug(self):
        self.unmap()
        for node in self.handles:
            node.close()
        self.camera.plug()
        self.handles = [self.opened(number) for number in range(len(PATHS))]
        self.plugged, self.streamer, self.steps_until_plugging = True, None, self.pick(150, 300, 450)

    def unplug(self):
        self.camera.unplug()
        self.plugged, self.streamer, self.steps_until_plugging = False, None, 20

    def reopen(self):
        fresh = self.opened(self.number)
        self.unmap()  # a mapping would keep the handle alive
        self.node.close()
        self.streamer = None if self.streamer is self.node else self.streamer
        self.handles[self.number] = fresh

    def priority(self):
        error = self.node.error("S_PRIORITY", value=self.pick(0, 2, 2, 2, 2, 2, 3) if self.number == 0 else 2)
        return error, self.node.call("G_PRIORITY").value

    def inputs(self):
        errors = [self.node.error(name, value=self.pick(0, 0, 1)) for name in ("G_INPUT", "S_INPUT", "G_OUTPUT")]
        inputs = [fields(each, "name type status capabilities") for each in self.node.listed("ENUMINPUT")]
        return errors, inputs, fields(self.node.call("QUERYCAP"), "driver card capabilities device_caps")

    # Formats

    def format_call(self, name, *sizes):
        request = structs.v4l2_format(self.side)
        rest = self.pick(0, 1, 4), self.pick(0, 0, 2048), self.pick(0, 1 << 22), self.pick(0, 3)
        request.fmt.pix = (*self.pick(*sizes), self.pick(*FOURCCS), *rest)
        return words(self.node.call(name, request).fmt.pix)

    def s_fmt(self):
        return self.format_call("S_FMT", (320, 240), (320, 240), (0, 0), (480, 360), (640, 480))

    def try_fmt(self):
        size = int(self.dice.random() * 2200), int(self.dice.random() * 1400)
        return self.format_call("TRY_FMT", size, size, size, (65536 + 320, 240), (65535, 65535), (2**32 - 1, 1))

    def g_fmt(self):
        return self.format_call("G_FMT", (1, 1))

    def enumerate(self):
        fourcc, (width, height) = self.pick(*FOURCCS), self.pick((640, 480), (1280, 720), (1, 1))
        sizes = self.node.listed("ENUM_FRAMESIZES", pixel_format=fourcc)
        intervals = self.node.listed("ENUM_FRAMEINTERVALS", pixel_format=fourcc, width=width, height=height)
        formats = [fields(each, "flags pixelformat") for each in self.node.listed("ENUM_FMT", type=self.side)]
        return formats, [tuple(words(each.discrete)) for each in (*sizes, *intervals)]

    def parm(self):
        request = structs.v4l2_streamparm(self.side)
        odd = (0, 0), (1, 0), (0, 1), (3, 20), (11, 300), (1001, 30000), (500, 1), (2**32 - 1, 2**32 - 1), (999, 1)
        asked = self.pick((1, 1 + int(self.dice.random() * 40)), self.pick(*odd))
        request.parm.capture = (7, self.pick(0, 3), asked, 1, self.pick(0, 4))
        return words(self.node.call(self.pick("G_PARM", "S_PARM", "S_PARM"), request).parm.capture)[:6]

    def selection(self):
        request = structs.v4l2_selection(self.side, self.pick(0, 1, 2, 3, 0x100, 0x102))
        crop = structs.v4l2_cropcap(self.side)
        errors = [self.node.error(name, type=self.side) for name in ("G_CROP", "S_CROP", "S_SELECTION")]
        return errors, self.node.error("G_SELECTION", request), words(request.r), self.node.error("CROPCAP", crop)

    # Buffers

    def reqbufs(self):
        request = self.node.call("REQBUFS", count=self.pick(0, 1, 2, 3, 3, 3), type=self.side, memory=self.memory)
        return fields(request, "count capabilities")

    def create_bufs(self):
        request = structs.v4l2_create_buffers(count=self.pick(0, 1), memory=self.memory)
        request.format.type = self.side
        request.format.fmt.pix.sizeimage = request.format.fmt.meta.buffersize = self.pick(0, 100, 153600, 614400)
        return fields(self.node.call("CREATE_BUFS", request), "index count capabilities max_num_buffers")

    def buffer_call(self, name):
        request = structs.v4l2_buffer(self.pick(0, 1, 0, 1, 2, 5), self.side, length=0)
        allocated = structs.v4l2_buffer(0, self.side)
        self.node.error("QUERYBUF", allocated)
        request.memory = self.pick(*[allocated.memory or MMAP] * 12, USERPTR)
        if request.memory == USERPTR:
            request.m.userptr = ctypes.addressof(ctypes.c_char.from_buffer(self.user_memory))
            request.length = self.pick(100, 614400, 614400, 614400)
        buffer = self.node.call(name, request)
        offset = buffer.m.offset if buffer.memory == MMAP else None
        return fields(buffer, "index flags field length"), bool(buffer.bytesused), offset

    def querybuf(self):
        return self.buffer_call("QUERYBUF")

    def qbuf(self):
        return self.buffer_call("QBUF")

    def dqbuf(self):
        return self.buffer_call("DQBUF")

    def other_buffer_calls(self):
        exported = structs.v4l2_exportbuffer(self.side, self.pick(0, 5))
        if not (error := self.node.error("EXPBUF", exported)):
            os.close(exported.fd)
        removal = self.node.error("REMOVE_BUFS", count=1, type=self.side)
        return error, removal, self.node.error("PREPARE_BUF", index=1, type=self.side, memory=MMAP)

    def streamon(self):
        self.node.call("STREAMON", value=self.side)
        self.streamer = self.node if self.side == VIDEO else self.streamer

    def streamoff(self):
        self.node.call("STREAMOFF", value=self.side)
        self.streamer = None if self.side == VIDEO else self.streamer

    def restart(self):
        """Start as a program would, since single calls at random seldom add up to a stream."""
        self.unmap()
        with contextlib.suppress(OSError):
            self.streamoff()
        for index in range(self.node.call("REQBUFS", count=self.pick(1, 2, 3), type=self.side, memory=MMAP).count):
            self.node.call("QBUF", index=index, type=self.side, memory=MMAP)
        self.streamon()

    def next_frames(self):
        """Take a buffer of metadata and one of video, and queue each again."""
        taken = []
        for node, side in ((self.handles[3], META), (self.streamer or self.node, VIDEO)):
            if not (error := node.error("DQBUF", buffer := structs.v4l2_buffer(type=side))):
                taken.append((fields(buffer, "index flags field"), bool(buffer.bytesused)))
            taken.append(error or node.error("QBUF", buffer))
        return taken

    def transfer(self):
        return os.write(self.node.fd, bytes(10)) if self.pick(0, 1) else len(os.read(self.node.fd, 10))

    def poll(self):
        return self.node.poll(self.pick(select.POLLIN, select.POLLIN | select.POLLPRI, select.POLLOUT), seconds=0)

    def map(self):
        self.mappings.append(mmap.mmap(self.node.fd, self.pick(4096, 1 << 24), offset=self.pick(0, 32768, 4096)))

    def unmap(self):
        while self.mappings:
            self.mappings.pop().close()

    # Controls

    def control(self):
        return self.node.call(self.pick("G_CTRL", "S_CTRL"), id=self.pick(*CONTROLS), value=self.pick(*VALUES)).value

    def controls(self):
        name, items = self.pick("G", "S", "S", "TRY"), (structs.v4l2_ext_control * self.pick(0, 1, 2, 2, 3))()
        among = self.pick(CONTROLS, STANDARD, [0x9A0901, 0x9A0902], [0x98090C, 0x98091A])
        for item in items:
            item.id, item.value = self.pick(*among), self.pick(*VALUES)
        which = self.pick(*[0] * 12, 0x980000, 0x9A0000, 0x990000, v4l2.CTRL_WHICH_DEF_VAL, v4l2.CTRL_WHICH_REQUEST_VAL)
        request = structs.v4l2_ext_controls(
            which=which, count=len(items), error_idx=9, controls=ctypes.addressof(items)
        )
        error = self.node.error(f"{name}_EXT_CTRLS", request)
        return name, error, request.error_idx, [(hex(item.id), item.value) for item in items]

    def query(self):
        asked = self.pick(*CONTROLS) | self.pick(0, 0, v4l2.CTRL_FLAG_NEXT_CTRL)
        answer = self.node.call(self.pick("QUERYCTRL", "QUERY_EXT_CTRL"), id=asked)
        items = [structs.v4l2_querymenu(answer.id, index) for index in range(5)]
        menu = [self.node.error("QUERYMENU", item) or item.name for item in items if answer.type == v4l2.CTRL_TYPE_MENU]
        return hex(answer.id), fields(answer, "type name minimum maximum step default_value flags"), menu

    def subscribe(self):
        name = self.pick(*["SUBSCRIBE_EVENT"] * 9, "UNSUBSCRIBE_EVENT")
        kind = self.pick(*[v4l2.EVENT_CTRL] * 12, v4l2.EVENT_ALL, v4l2.EVENT_SOURCE_CHANGE)
        self.node.call(name, type=kind, id=self.pick(*CONTROLS, *[0x9A0902, 0x98091A] * 3), flags=self.pick(0, 1, 2, 3))

    def events(self):
        found = []
        while not (error := self.node.error("DQEVENT", event := structs.v4l2_event())):
            found.append((hex(event.id), event.sequence, event.pending, fields(event.u.ctrl, "changes value flags")))
        return found, error

    # The extension unit

    def xu_query(self):
        selector, query = self.pick(1, 1, 1, 2, 3), self.pick(*uvc.QUERIES.values(), *[1, 0x81] * 3, 0x88)
        size = {uvc.UVC_GET_LEN: 2, uvc.UVC_GET_INFO: 1}.get(query, 4 if selector == 1 else 2)
        data = ctypes.create_string_buffer(self.dice.randbytes(4), 8)
        request = uvc.uvc_xu_control_query(self.pick(*[3] * 9, 2), selector, query, self.pick(*[size] * 9, 8))
        request.data = self.pick(*[ctypes.addressof(data)] * 12, 0)
        self.node.call("UVCIOC_CTRL_QUERY", request)
        return data.raw.hex()

    def xu_map(self):
        menu = (uvc.uvc_menu_info * 3)((0, b"None"), (1, b"One"), (5, b"Five"))
        mapping = uvc.uvc_xu_control_mapping(self.pick(*MAPPED * 3, 1 << 28), self.pick(*[b"Knob"] * 9, b""))
        mapping.entity[:] = self.pick(*[b"v4l2mock-xu-test"] * 12, bytes(16))
        mapping.selector = self.pick(1, 1, 1, 1, 2, 3)
        mapping.size, mapping.offset = self.pick((8, 0), (8, 8), (16, 16), (32, 0), (1, 3), (4, 4), (33, 0), (16, 24))
        mapping.v4l2_type, mapping.data_type = self.pick(1, 1, 1, 2, 3, 3, 4, 5), self.pick(0, 1, 2, 2, 3, 4, 5, 6)
        mapping.menu_info, mapping.menu_count = self.pick(*[ctypes.addressof(menu)] * 9, 0), self.pick(3, 3, 3, 2, 0)
        self.node.call("UVCIOC_CTRL_MAP", mapping)
        return hex(mapping.id), fields(mapping, "selector size offset v4l2_type data_type")


if __name__ == "__main__":
    walk = Walk(int(sys.argv[1]), EmulatedCamera() if "V4L2_MOCK_ROOT" in os.environ else RealCamera())
    for _ in range(int(sys.argv[2])):
        print(walk.step())
    walk.camera.unplug()
