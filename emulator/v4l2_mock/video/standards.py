"""Analogue television standards."""

from typing import NamedTuple

from v4l2_mock.abi import v4l2
from v4l2_mock.video.intervals import Interval
from v4l2_mock.video.sizes import Size

# In the order that ENUMSTD lists them.
_NAMES = (
    "NTSC NTSC-M NTSC-M-JP NTSC-M-KR NTSC-443 PAL PAL-BG PAL-B PAL-B1 PAL-G PAL-H PAL-I PAL-DK PAL-D PAL-D1 "
    "PAL-K PAL-M PAL-N PAL-Nc PAL-60 SECAM SECAM-B SECAM-G SECAM-H SECAM-DK SECAM-D SECAM-K SECAM-K1 SECAM-L "
    "SECAM-Lc"
)
STANDARDS = {name: v4l2.family("STD_")[name.lower().replace("-", "_")] for name in _NAMES.split()}


class FrameGeometry(NamedTuple):
    size: Size
    lines: int
    interval: Interval
    pixel_aspect: tuple[int, int]


def raster(standard: int) -> FrameGeometry:
    if standard & v4l2.STD_525_60:
        return FrameGeometry(Size(720, 480), 525, Interval(1001, 30000), (11, 10))
    return FrameGeometry(Size(720, 576), 625, Interval(1, 25), (54, 59))


def share_colour_system(one: int, other: int) -> bool:
    """Return whether two sets of standards have a way to encode colour in common: a method and a subcarrier."""
    pal = v4l2.STD_PAL | v4l2.STD_PAL_N | v4l2.STD_PAL_60
    systems = pal, v4l2.STD_PAL_M, STANDARDS["PAL-Nc"], v4l2.STD_NTSC, v4l2.STD_NTSC_443, v4l2.STD_SECAM
    return any(one & system and other & system for system in systems)


def enumerate_standards(supported: int) -> list[tuple[str, int]]:
    """Return what ENUMSTD lists. The three families come with their members, and a smaller group hides its own."""
    listed = []
    for name, bits in STANDARDS.items():
        if supported & bits == bits:
            listed.append((name, bits))
            if "-" in name:
                supported &= ~bits
    return listed
