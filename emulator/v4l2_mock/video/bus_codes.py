"""Media bus codes: the formats on the links between sub-devices."""

import os
import re
from functools import cache

from v4l2_mock.suggestions import did_you_mean
from v4l2_mock.video.pixel_formats import Family, is_line_based, pixel_format

_PREFIX = "MEDIA_BUS_FMT_"
_FAMILY_BY_RANGE: dict[int, Family] = {0x1: "rgb", 0x2: "yuv", 0x3: "bayer"}
_BAYER = re.compile(r"S([RGB]{4})(\d+)_?(ALAW8|DPCM8)?")


def bus_code(text: str) -> int:
    """Turn a name ("UYVY8_1X16", in any case, with or without its prefix) or "0x200f" into its number."""
    name = text.strip().upper().removeprefix(_PREFIX)
    if re.fullmatch(r"0X[0-9A-F]{1,8}", name):
        return int(name, 16)
    codes = {known: code for code, known in _names().items()}
    if name in codes:
        return codes[name]
    raise ValueError(f"{text!r} is not a media bus code{did_you_mean(name, codes) or ', such as UYVY8_1X16'}")


def bus_code_name(code: int) -> str:
    """Name a code without its prefix, or in hex if it is unknown."""
    return _names().get(code, f"0x{code:04x}")


def known_codes() -> list[int]:
    return list(_names())


def bus_family(code: int) -> Family:
    """Return what kind of samples a bus code carries."""
    name = _names().get(code)
    if name is None:
        return "other"
    if re.match(r"Y\d", name):
        return "grey"
    return _FAMILY_BY_RANGE.get(code >> 12, "other")


def is_generic_metadata(code: int) -> bool:
    """Return whether a bus code is one of those for embedded data, such as META_8."""
    return bus_code_name(code).startswith("META_")


def carries(bus_code: int, fourcc: int) -> bool:
    """Return whether a DMA engine, which rearranges samples but computes nothing, could store a bus in a format.

    An unknown bus code or pixel format suits any other.
    """
    bus_name, family = _names().get(bus_code, ""), bus_family(bus_code)
    pixels = pixel_format(fourcc)
    if not bus_name or not pixels.name or bus_name == "FIXED":
        return True
    if "JPEG" in bus_name:
        return "JPEG" in pixels.description
    if is_line_based(fourcc):
        return bus_name == f"META_{pixels.name.rpartition('_')[2]}"
    if family == pixels.family == "bayer":
        sent, stored = _BAYER.search(bus_name), _BAYER.search(pixels.name)
        return sent is None or stored is None or sent.groups() == stored.groups()
    if family == "other":
        return pixels.family == "other" and not pixels.compressed
    return family == pixels.family


@cache
def _names() -> dict[int, str]:
    with open(os.path.join(os.path.dirname(__file__), "bus_codes.txt"), encoding="ascii") as table:
        rows = [line.split() for line in table if line.startswith("0x")]
    return {int(code, 16): name for code, name in rows}
