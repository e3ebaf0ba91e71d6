"""The formats and frame intervals of v4l2loopback 0.15, as it answered on Linux 6.12."""

from functools import cache

from v4l2_mock.video.intervals import U32_MAX, Interval
from v4l2_mock.video.pixel_formats import Plane, fourcc_code, pixel_format
from v4l2_mock.video.sizes import Size

SMALLEST, USUAL, LARGEST = Size(2, 1), Size(640, 480), Size(8192, 8192)
SHORTEST_INTERVAL, USUAL_INTERVAL, LONGEST_INTERVAL = Interval(1, 1000), Interval(1, 30), Interval(U32_MAX, 1)


def _codes(names: str) -> list[int]:
    return [fourcc_code(name) for name in names.split()]


@cache
def listed() -> list[int]:
    """In the order of ENUM_FMT."""
    return _codes(
        "BGR4 RGB4 BGR3 RGB3 AR24 AB24 RGB1 R444 RGBO RGBP RGBQ RGBR BGRH YUYV UYVY YVYU VYUY YYUV YUV4 GREY Y04 Y06 "
        "Y10 Y12 Y16 Y444 YUVO YUVP RGGB GRBG GBRG BA81 YVU9 YV12 YUV9 YU12 422P 411P Y41P NV12 MJPG JPEG dvsd MPEG "
        "H264 AVC1 M264 H263 MPG1 MPG2 MPG4 XVID VC1G VC1L VP80 VP90 HEVC"
    )


@cache
def _unlisted() -> list[int]:
    """It takes these too, since the V4L2 core knows their layout."""
    return _codes(
        "XR24 RA24 RX24 XB24 BA24 BX24 RX30 RA30 AR30 B312 BGR6 RGB6 B412 YUV3 Y312 Y210 Y212 Y216 NV21 NV16 NV61 NV24 "
        "NV42 P010 P012 BG10 GB10 BA10 RG10 aBA8 aGA8 agA8 aRA8 bBA8 bGA8 BD10 bRA8 BG12 GB12 BA12 RG12 HSV3 HSV4"
    )


def plane(fourcc: int, size: Size) -> Plane | None:
    """None if the format is refused. Nothing is padded, and a compressed frame gets four bytes a pixel."""
    if fourcc not in listed() and fourcc not in _unlisted():
        return None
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


def nearest_size(asked: Size) -> Size:
    sides = zip(asked, SMALLEST, USUAL, LARGEST, strict=True)
    return Size(*(min(max(side or usual, least), most) for side, least, usual, most in sides))


def nearest_interval(asked: Interval) -> Interval:
    if asked == (0, 0):
        return USUAL_INTERVAL
    if not asked.denominator:
        return LONGEST_INTERVAL
    return SHORTEST_INTERVAL if asked.seconds < SHORTEST_INTERVAL.seconds else asked
