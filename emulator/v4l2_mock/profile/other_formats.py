"""What the entry `others` stands for in a list of formats."""

from functools import cache

from v4l2_mock.video.bus_codes import bus_code, known_codes
from v4l2_mock.video.pixel_formats import fourcc_code, known_formats

_USUAL = (
    *("UYVY", "YUYV", "YVYU", "VYUY", "NV12", "NV21", "NV16", "NV61", "YU12", "YV12", "422P"),
    *("RGB3", "BGR3", "RGBP", "XR24", "AR24", "BX24", "BA24", "GREY", "Y10", "Y12", "Y16"),
)
_BAYER_DEPTHS = ("8", "10", "10P", "12", "12P", "14", "16")


@cache
def other_bus_codes() -> list[int]:
    """Without FIXED, which says nothing of what the bus carries."""
    fixed = bus_code("FIXED")
    return [code for code in known_codes() if code != fixed]


@cache
def other_fourccs() -> list[int]:
    """The raw formats that DMA engines write. Each has one memory plane, and is drawn."""
    bayer = (each.code for each in known_formats() if each.family == "bayer" and each.name[5:] in _BAYER_DEPTHS)
    return [*map(fourcc_code, _USUAL), *bayer]
