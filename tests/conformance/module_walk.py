"""What the walks of the kernel's test drivers share: the listing that they start with, and controls and buffers."""

import ctypes
import errno
import os
import random
import select
import sys
from pathlib import Path

from uvc_walk import fields, words

from client import MMAP, Node
from v4l2_mock.abi import media, requests, structs, v4l2
from v4l2_mock.video.pixel_formats import fourcc_code, fourcc_text

CAPTURE, OUTPUT = v4l2.BUF_TYPE_VIDEO_CAPTURE, v4l2.BUF_TYPE_VIDEO_OUTPUT
VALUES = [0, 0, 1, 1, 2, 3, 4, 21, 22, 128, -1, -200, 2000]
TOPOLOGY = {
    "entities": (media.media_v2_entity, "id name function flags"),
    "interfaces": (media.media_v2_interface, "id intf_type"),
    "pads": (media.media_v2_pad, "id entity_id flags index"),
    "links": (media.media_v2_link, "id source_id sink_id flags"),
}


def opened(name):
    return Node(f"/dev/{name}", os.O_RDWR | os.O_NONBLOCK)


def all_controls(node):
    control = structs.v4l2_query_ext_ctrl()
    while not node.error("QUERY_EXT_CTRL", control := type(control)(control.id | v4l2.CTRL_FLAG_NEXT_CTRL)):
        yield control


def list_media_node(node):
    yield fields(node.call("MEDIA_IOC_DEVICE_INFO"), "driver model serial bus_info hw_revision")
    arrays = {name: (kind * 64)() for name, (kind, _) in TOPOLOGY.items()}
    room = {f"num_{name}": 64 for name in arrays} | {f"ptr_{name}": ctypes.addressof(arrays[name]) for name in arrays}
    topology = node.call("MEDIA_IOC_G_TOPOLOGY", **room)
    for name, (_, shown) in TOPOLOGY.items():
        yield [fields(each, shown) for each in arrays[name][: getattr(topology, f"num_{name}")]]
    entities = (node.call("MEDIA_IOC_ENUM_ENTITIES", id=each.id) for each in arrays["entities"] if each.id)
    yield [fields(each, "type flags pads links") for each in entities]


def list_v4l2_node(name):
    """List a node. The first fact is the requests that it has, each tried with an argument that it will refuse."""
    node, asked = opened(name), (each for each in requests.BY_NAME.values() if not each.name.startswith("MEDIA"))
    yield [each.name for each in asked if opened(name).error(each.name, nonsense()) != "ENOTTY"]
    for control in all_controls(node):
        items = (structs.v4l2_querymenu(control.id, index) for index in range(min(control.maximum + 1, 32)))
        menu = [item.name for item in items if not node.error("QUERYMENU", item)]
        yield hex(control.id), fields(control, "name type minimum maximum step default_value flags"), menu
    if name.startswith("video"):
        yield fields(node.call("QUERYCAP"), "driver card bus_info capabilities device_caps")
        yield [fields(each, "name type status capabilities") for each in node.listed("ENUMINPUT")]
        for side in (CAPTURE, OUTPUT):
            yield [(fourcc_text(each.pixelformat), each.flags) for each in node.listed("ENUM_FMT", type=side)]
    else:
        for pad in (0, 1):
            yield [hex(each.code) for each in node.listed("SUBDEV_ENUM_MBUS_CODE", pad=pad)]


def nonsense():
    return ctypes.create_string_buffer(bytes([0xFF] * 4), 4096)


def listing():
    """Yield a line for each fact of each node, but for one that an earlier node has too."""
    seen = {}
    for folder in sorted([*Path("/sys/class/video4linux").iterdir(), *Path("/sys/bus/media/devices").iterdir()]):
        name, is_media = folder.name, folder.name.startswith("media")
        attributes = [(folder / each).read_text() for each in (["model"] if is_media else ["name", "index"])]
        yield f"{folder.resolve()}: {attributes}"
        facts = list(map(str, list_media_node(opened(name)) if is_media else list_v4l2_node(name)))
        yield from (fact for fact in facts if fact not in seen)
        yield f"{name} has the facts {[seen.setdefault(fact, len(seen)) for fact in facts]}"


class ModuleWalk:
    """A subclass picks `node` and `side` for each step, and has the FOURCCS and SIZES to ask for."""

    def __init__(self, seed):
        self.dice = random.Random(seed)

    def pick(self, *choices):
        return choices[int(self.dice.random() * len(choices))]

    def answer(self, name):
        try:
            return f"{name}: {getattr(self, name)()}"
        except OSError as error:
            return f"{name}: {errno.errorcode[error.errno]}"

    @classmethod
    def main(cls):
        print(*listing(), sep="\n")
        walk = cls(int(sys.argv[1]))
        for _ in range(int(sys.argv[2])):
            print(walk.step())

    # Formats

    def size(self):
        odd = int(self.dice.random() * 200), int(self.dice.random() * 200)
        return self.pick(*self.SIZES, odd, odd)

    def field(self):
        return self.pick(*[0, 1] * 5, 2, 4, 7, 20)

    def colours(self):
        return [self.pick(0, 0, 0, 8, 8, 3, 4, 12, 13), *(self.pick(0, 0, 0, 1, 2, 7, 8, 9) for _ in range(3))]

    def format(self):
        request, name = structs.v4l2_format(self.side), self.pick("G_FMT", "TRY_FMT", "S_FMT", "S_FMT")
        pix = request.fmt.pix
        pix.width, pix.height = self.pick(self.size(), self.size(), (2**32 - 1, 5000) if name != "S_FMT" else (0, 0))
        pix.pixelformat, pix.field = fourcc_code(self.pick(*self.FOURCCS)), self.field()
        pix.bytesperline, pix.priv = self.pick(0, 4096), self.pick(0, *[v4l2.PIX_FMT_PRIV_MAGIC] * 3)
        pix.colorspace, pix.ycbcr_enc, pix.quantization, pix.xfer_func = self.colours()
        answer = self.node.call(name, request).fmt.pix
        shown = "width height field bytesperline sizeimage colorspace ycbcr_enc quantization xfer_func"
        return name, fourcc_text(answer.pixelformat), *fields(answer, shown)

    def sizes(self):
        listed = self.node.listed("ENUM_FRAMESIZES", pixel_format=fourcc_code(self.pick(*self.FOURCCS)))
        return [(each.type, *words(each.stepwise)) for each in listed]

    # Buffers

    def capabilities(self, answer):
        return answer.capabilities & ~0x8  # SUPPORTS_REQUESTS, since requests are not emulated

    def reqbufs(self):
        answer = self.node.call("REQBUFS", count=self.pick(0, 0, 1, 2, 3, 40), type=self.side, memory=MMAP)
        return answer.count, self.capabilities(answer)

    def create_bufs(self):
        request = structs.v4l2_create_buffers(count=self.pick(0, 1, 2), memory=MMAP)
        request.format.type, request.format.fmt.pix.sizeimage = self.side, self.pick(0, 100, 1 << 20)
        return fields(self.node.call("CREATE_BUFS", request), "index count"), self.capabilities(request)

    def poll(self):
        return self.node.poll(self.pick(select.POLLIN, select.POLLOUT, select.POLLIN | select.POLLPRI), seconds=0)

    def transfer(self):
        return os.write(self.node.fd, bytes(10)) if self.pick(0, 1) else len(os.read(self.node.fd, 10))

    # Controls

    def control_id(self):
        return self.pick(*(each.id for each in all_controls(self.node)), 0x980910)

    def control(self):
        return self.node.call(self.pick("G_CTRL", "S_CTRL"), id=self.control_id(), value=self.pick(*VALUES)).value

    def subscribe(self):
        kind = self.pick(*[v4l2.EVENT_CTRL] * 5, v4l2.EVENT_SOURCE_CHANGE, v4l2.EVENT_EOS)
        self.node.call("SUBSCRIBE_EVENT", type=kind, id=self.control_id(), flags=self.pick(0, 1, 2, 3))

    def events(self):
        found = []
        while not (error := self.node.error("DQEVENT", event := structs.v4l2_event())):
            found.append((hex(event.id), *fields(event.u.ctrl, "changes value flags")))
        return found, error
