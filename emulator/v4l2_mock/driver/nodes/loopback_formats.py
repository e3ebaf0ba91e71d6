"""The formats and frame intervals of v4l2loopback 0.15, as it answered on Linux 6.12."""

import errno
from functools import cache
from typing import NamedTuple

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_pix_format
from v4l2_mock.driver.core.formats import FormatSummary
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.video.intervals import U32_MAX, Interval
from v4l2_mock.video.pixel_formats import Plane, fourcc_code, fourcc_text, pixel_format
from v4l2_mock.video.sizes import Size

SMALLEST, USUAL, LARGEST = Size(2, 1), Size(640, 480), Size(8192, 8192)
SHORTEST_INTERVAL, USUAL_INTERVAL, LONGEST_INTERVAL = Interval(1, 1000), Interval(1, 30), Interval(U32_MAX, 1)


class LoopbackFormat(NamedTuple):
    """A loopback queue's format. The driver keeps what the writer has said, even in fields that it knows nothing of."""

    pix: v4l2_pix_format

    @property
    def plane_sizes(self) -> list[int]:
        return [self.pix.sizeimage]

    @property
    def summary(self) -> FormatSummary:
        pix = self.pix
        planes = [Plane(pix.bytesperline, pix.sizeimage)]
        return FormatSummary(fourcc_text(pix.pixelformat), Size(pix.width, pix.height), pix.pixelformat, planes)


def _codes(names: str) -> list[int]:
    return [fourcc_code(name) for name in names.split()]


@cache
def listed() -> list[int]:
    """List the pixel formats, in the order of ENUM_FMT."""
    return _codes(
        "BGR4 RGB4 BGR3 RGB3 AR24 AB24 RGB1 R444 RGBO RGBP RGBQ RGBR BGRH YUYV UYVY YVYU VYUY YYUV YUV4 GREY Y04 Y06 "
        "Y10 Y12 Y16 Y444 YUVO YUVP RGGB GRBG GBRG BA81 YVU9 YV12 YUV9 YU12 422P 411P Y41P NV12 MJPG JPEG dvsd MPEG "
        "H264 AVC1 M264 H263 MPG1 MPG2 MPG4 XVID VC1G VC1L VP80 VP90 HEVC"
    )


@cache
def _unlisted() -> list[int]:
    """List the further pixel formats that it takes, since the V4L2 core knows their layout."""
    return _codes(
        "XR24 RA24 RX24 XB24 BA24 BX24 RX30 RA30 AR30 B312 BGR6 RGB6 B412 YUV3 Y312 Y210 Y212 Y216 NV21 NV16 NV61 NV24 "
        "NV42 P010 P012 BG10 GB10 BA10 RG10 aBA8 aGA8 agA8 aRA8 bBA8 bGA8 BD10 bRA8 BG12 GB12 BA12 RG12 HSV3 HSV4"
    )


def _plane(fourcc: int, size: Size) -> Plane:
    """Lay a frame out. Nothing is padded, and a compressed frame gets four bytes a pixel."""
    layout, (width, height) = pixel_format(fourcc), size
    if layout.compressed:
        return Plane(0, width * height * 4)
    if layout.name == "Y41P":  # which it takes for planar
        return Plane(width, width * height * 3 // 2)
    if layout.name in ("Y4", "Y6", "Y10", "Y12"):  # which it takes for packed
        line = width * int(layout.name[1:]) // 8
        return Plane(line, line * height)
    first, *others = layout.blocks[0]
    line = width * first.size // first.width
    rest = sum(-(-width // block.width) * block.size * -(-height // block.height) for block in others)
    return Plane(line, line * height + rest)


def nearest_format(asked: v4l2_pix_format) -> v4l2_pix_format:
    """Return the nearest format. Unlike other drivers, this one refuses a pixel format that it does not know."""
    if asked.pixelformat not in (*listed(), *_unlisted()):
        raise Errno(errno.EINVAL)
    answer, size = v4l2_pix_format.from_buffer_copy(asked), nearest_size(Size(asked.width, asked.height))
    plane = _plane(asked.pixelformat, size)
    answer.width, answer.height = size
    answer.bytesperline = plane.bytesperline or asked.bytesperline
    answer.sizeimage = plane.sizeimage or asked.sizeimage
    answer.field = asked.field or v4l2.FIELD_NONE
    answer.colorspace = asked.colorspace or v4l2.COLORSPACE_SRGB
    answer.priv = v4l2.PIX_FMT_PRIV_MAGIC
    return answer


def nearest_size(asked: Size) -> Size:
    sides = zip(asked, SMALLEST, USUAL, LARGEST, strict=True)
    return Size(*(min(max(side or usual, least), most) for side, least, usual, most in sides))


def nearest_interval(asked: Interval) -> Interval:
    if asked == (0, 0):
        return USUAL_INTERVAL
    if not asked.denominator:
        return LONGEST_INTERVAL
    return SHORTEST_INTERVAL if asked.seconds < SHORTEST_INTERVAL.seconds else asked
