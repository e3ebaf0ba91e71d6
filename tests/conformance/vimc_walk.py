"""vimc_walk.py SEED STEPS: list vimc's nodes, make random calls on them, and print each answer.

vimc.txt is what it printed on Linux 6.12, after `rig.load_command`. What depends on time is left out, and so
is the bus code 0, which the module takes for a BGR one.
"""

import contextlib

from module_walk import CAPTURE, MMAP, OUTPUT, ModuleWalk, opened
from uvc_walk import fields, wait_until, words

from client import ACTIVE, TRY
from v4l2_mock.abi import media, structs, v4l2
from v4l2_mock.video.bus_codes import bus_code
from v4l2_mock.video.pixel_formats import fourcc_text

SENSOR_A, SENSOR_B, DEBAYER_A, DEBAYER_B, INPUT, SCALER, LENS_A = range(7)
BAYER = [bus_code(name) for name in ("SRGGB8_1X8", "SBGGR10_1X10", "SGBRG12_1X12")]
RGB = [bus_code(name) for name in ("RGB888_1X24", "BGR888_3X8", "GBR888_1X24", "ARGB8888_1X32")]
CODES = [*BAYER, *RGB, 0x7777, *map(bus_code, ("SGRBG10_DPCM8_1X8", "UYVY8_1X16", "RGB888_3X8_DELTA"))]
# The entities and pads at both ends: three into the scaler, an immutable one, and one that does not exist.
LINKS = [(5, 1, 21, 0), (8, 1, 21, 0), (19, 0, 21, 0)] * 3 + [(1, 0, 5, 0), (1, 0, 21, 0)]


class Walk(ModuleWalk):
    FOURCCS = ("RGB3", "BGR3", "BA24", "RGGB", "BG10", "aBA8", "YUYV")
    SIZES = ((64, 48), (64, 48), (32, 16), (0, 0))

    def __init__(self, seed):
        super().__init__(seed)
        self.media = opened("media0")
        self.subdevs = [opened(f"v4l-subdev{number}") for number in range(7)]
        self.videos = [opened(f"video{number}") for number in range(3)]
        self.streaming = set()

    def step(self):
        self.side = self.pick(*[CAPTURE] * 20, OUTPUT)
        self.at = {"which": self.pick(*[ACTIVE] * 12, TRY, TRY, TRY, 7), "pad": self.pick(0, 0, 0, 0, 1, 1, 2)}
        if self.pick(True, False):
            self.number = self.pick(*range(7), DEBAYER_A, SCALER, SCALER, SCALER)
            self.node, label = self.subdevs[self.number], f"subdev{self.number}"
            names = "pad_format pad_format pad_format pad_sizes crop crop link control subscribe events reopen"
        else:
            self.number = self.pick(0, 1, 2, 2)
            self.node, label = self.videos[self.number], f"video{self.number}"
            names = "format sizes formats_of_code reqbufs create_bufs poll transfer frame frame "
            names += "streamon streamoff release release configure configure configure start start"
        answer = self.answer(self.pick(*names.split()))
        wait_until(lambda: not any(map(self.has_queued, self.streaming)))
        return f"{label} {answer}"

    def has_queued(self, node):
        return any(each.flags & v4l2.BUF_FLAG_QUEUED for each in node.listed("QUERYBUF", type=CAPTURE))

    # Sub-devices

    def reopen(self):
        self.subdevs[self.number] = opened(f"v4l-subdev{self.number}")

    def pad_format(self):
        name = self.pick("SUBDEV_G_FMT", "SUBDEV_S_FMT", "SUBDEV_S_FMT")
        size = self.pick(self.size(), self.size(), (2**32 - 1, 5000) if self.at["which"] == TRY else (17, 17))
        answer = self.node.call(name, format=(*size, self.pick(*CODES), self.field(), *self.colours()), **self.at)
        return name, *fields(answer.format, "width height code field colorspace ycbcr_enc quantization xfer_func")

    def pad_sizes(self):
        listed = self.node.listed("SUBDEV_ENUM_FRAME_SIZE", code=self.pick(*CODES), **self.at)
        return [fields(each, "min_width max_width min_height max_height") for each in listed]

    def crop(self):
        asked = (self.pick(0, 3, -5, 1000), self.pick(0, 7, 2**31 - 1), *self.pick(self.size(), (2**32 - 1, 21)))
        name, target = self.pick("SUBDEV_G_SELECTION", "SUBDEV_S_SELECTION"), self.pick(0, 0, 0, 0, 1, 2, 3, 0x100)
        return name, words(self.node.call(name, target=target, r=asked, **self.at).r)

    def link(self):
        return self.set_link(self.pick(*LINKS), self.pick(0, 0, 0, 1, 1, 1, 3))

    def set_link(self, ends, flags):
        request = media.media_link_desc(ends[:2], ends[2:], flags)
        return self.media.error("MEDIA_IOC_SETUP_LINK", request)

    # Video nodes

    def formats_of_code(self):
        listed = self.node.listed("ENUM_FMT", type=self.side, mbus_code=self.pick(*CODES))
        return [fourcc_text(each.pixelformat) for each in listed]

    def configure(self):
        """Make the links valid as a program would, since single calls at random seldom add up to a stream."""
        feeder, errors = self.pick(0, 1, 2, 2, None), []
        for index in range(3) if self.pick(1, 1, 0) else ():
            errors.append(self.set_link(LINKS[index], index == feeder))
        size, field, colours = self.pick((64, 48), (32, 32)), self.pick(1, 1, 1, self.field()), self.colours()
        codes = dict.fromkeys((SENSOR_A, DEBAYER_A, SENSOR_B, DEBAYER_B), self.pick(*BAYER))
        codes |= dict.fromkeys((INPUT, SCALER), self.pick(*RGB) if feeder == 2 else RGB[0])
        for number, code in codes.items():
            request = {"which": ACTIVE, "format": (*size, code, field, *colours)}
            errors.append(self.subdevs[number].error("SUBDEV_S_FMT", **request))
        for number, video in zip((SENSOR_A, SENSOR_B, SCALER), self.videos, strict=True):
            sent = self.subdevs[number].call("SUBDEV_G_FMT", which=ACTIVE, pad=number == SCALER).format
            (stored,) = video.listed("ENUM_FMT", type=CAPTURE, mbus_code=sent.code)
            request, own = structs.v4l2_format(CAPTURE), self.pick(*[colours] * 8, self.colours())
            request.fmt.pix = (sent.width, sent.height, stored.pixelformat, self.pick(1, sent.field), 0, 0, own[0])
            request.fmt.pix.priv, request.fmt.pix.quantization = v4l2.PIX_FMT_PRIV_MAGIC, own[2]
            video.error("REQBUFS", type=CAPTURE, memory=MMAP)
            errors.append(video.error("S_FMT", request))
        return " ".join(error or "-" for error in errors), self.answer("start")

    def streamon(self):
        self.node.call("STREAMON", value=self.side)
        self.streaming.add(self.node)

    def streamoff(self):
        self.node.call("STREAMOFF", value=self.side)
        self.streaming.discard(self.node)

    def start(self):
        with contextlib.suppress(OSError):
            for index in range(self.node.allocate(2)):
                self.node.buffer("QBUF", index)
        self.streamon()

    def release(self):
        for video in self.pick([self.node], self.videos):
            video.stop()
            video.allocate(0)
            self.streaming.discard(video)

    def frame(self):
        return fields(self.node.frame(), "index flags field sequence bytesused length")


if __name__ == "__main__":
    Walk.main()
