"""Pixel formats: their codes, their descriptions, and how much memory a frame takes."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from math import gcd, lcm
from typing import Literal, NamedTuple, get_args

from v4l2_mock.suggestions import did_you_mean

Family = Literal["yuv", "rgb", "bayer", "grey", "other"]
_FAMILIES: dict[str, Family] = {family: family for family in get_args(Family)}

_BIG_ENDIAN = 1 << 31
_SMALLEST_COMPRESSED_BUFFER = 4096
_ALIASES = {
    "GRAY": "GREY",
    "GRAY8": "GREY",
    "Y8": "GREY",
    "YUY2": "YUYV",
    "I420": "YUV420",
    "YUV420P": "YUV420",
    "SUNXI_TILED_NV12": "NV12_32L32",
}


class Plane(NamedTuple):
    """One memory plane of a frame."""

    bytesperline: int
    sizeimage: int


class Block(NamedTuple):
    """The unit of one colour plane: `size` bytes hold `width` by `height` pixels."""

    size: int
    width: int = 1
    height: int = 1


class Region(NamedTuple):
    """Where one colour plane lies in a frame's memory."""

    memory_plane: int
    offset: int
    stride: int
    rows: int
    block: Block


# A row of pixel_formats.txt: the name, the family, the layout and the description.
_Row = tuple[str, Family, str, str]
_UNKNOWN: _Row = ("", "other", "2", "")


@dataclass(frozen=True)
class PixelFormatInfo:
    """What V4L2 defines about one four-character code."""

    code: int
    description: str
    compressed: bool
    family: Family
    memory_planes: int
    width_step: int
    height_step: int
    name: str = ""
    """The C name without V4L2_PIX_FMT_, or "" for an unknown format."""
    blocks: tuple[tuple[Block, ...], ...] = ()
    """For each memory plane, its colour planes."""
    tile: tuple[int, int] = (1, 1)

    @property
    def flags(self) -> int:
        """The flags that the kernel gives the format in ENUM_FMT."""
        from v4l2_mock.abi import v4l2  # which judging pictures need not load

        return v4l2.FMT_FLAG_COMPRESSED if self.compressed else 0

    @property
    def is_jpeg(self) -> bool:
        return self.name in ("MJPEG", "JPEG")

    @property
    def is_annex_b(self) -> bool:
        """Whether the format is H.264 or HEVC with start codes."""
        return self.name in ("H264", "HEVC")

    def planes(self, width: int, height: int, bytesperline: Sequence[int] = ()) -> tuple[Plane, ...]:
        """Size each memory plane, keeping any stride in `bytesperline` that is long enough."""
        if self.compressed:
            return (Plane(0, max(width * height * 2, _SMALLEST_COMPRESSED_BUFFER)),)
        regions = self.regions(width, height, bytesperline)
        groups = ([r for r in regions if r.memory_plane == index] for index in range(self.memory_planes))
        return tuple(Plane(group[0].stride, sum(r.stride * r.rows for r in group)) for group in groups)

    def regions(self, width: int, height: int, bytesperline: Sequence[int] = ()) -> tuple[Region, ...]:
        """Locate each colour plane. A compressed format has none."""
        regions = []
        for index, blocks in enumerate(self.blocks):
            first = blocks[0]
            wanted = bytesperline[index] if index < len(bytesperline) else 0
            stride = self._stride(blocks, width, wanted)
            offset = 0
            for block in blocks:
                # Colour planes that share memory are padded in proportion to the first.
                share = stride * block.size * first.width // (block.width * first.size)
                rows = round_up(-(-height // block.height), self.tile[1])
                regions.append(Region(index, offset, share, rows, block))
                offset += share * rows
        return tuple(regions)

    def _stride(self, blocks: tuple[Block, ...], width: int, wanted: int) -> int:
        first = blocks[0]
        unit = lcm(self.tile[0], *(block.width for block in blocks))
        unit_size = unit // first.width * first.size
        shortest = -(-width // unit) * unit_size
        # Padding after a lone, untiled plane need only keep its samples aligned.
        alignment = gcd(unit_size, 4) if len(blocks) == 1 and self.tile == (1, 1) else unit_size
        return max(shortest, round_up(wanted, alignment))


def fourcc_code(text: str) -> int:
    """Turn a four-character code ("YUYV", "Y16-BE"), a name ("MJPEG") or "0x56595559" into its number."""
    literal = _literal_code(text)
    if literal is not None and literal in _rows():
        return literal
    name = text.upper().removeprefix("V4L2_").removeprefix("PIX_FMT_")
    for meant in (_codes_by_name().get(_ALIASES.get(name, name)), _literal_code(text.upper())):
        if meant is not None and meant in _rows():
            return meant
    if literal is not None:
        return literal
    if re.fullmatch(r"0[xX][0-9a-fA-F]{8}", text):
        return int(text, 16)
    advice = ": write up to four ASCII characters, such as YUYV, or a name, such as RGB24"
    raise ValueError(f"{text!r} is not a pixel format{did_you_mean(name, _codes_by_name()) or advice}")


def fourcc_text(code: int) -> str:
    """Spell a code as `fourcc_code` reads it: as characters where they are unambiguous, else in hex."""
    characters = (code & 0x7FFFFFFF).to_bytes(4, "little").decode("latin-1").rstrip(" ")
    text = characters + ("-BE" if code & _BIG_ENDIAN else "")
    if _literal_code(text) == code and fourcc_code(text) == code:
        return text
    return f"0x{code:08x}"


@lru_cache(maxsize=512)
def pixel_format(code: int) -> PixelFormatInfo:
    """Look up a format. An unknown one takes two bytes a pixel."""
    name, family, layout, description = _rows().get(code, _UNKNOWN)
    if layout == "compressed":
        return PixelFormatInfo(code, description, True, "other", 1, 1, 1, name)
    planes, _, tile = layout.partition("@")
    tile_width, tile_height = map(int, (tile or "1x1").split("x"))
    blocks = tuple(
        tuple(Block(*map(int, re.split("[/x]", block))) for block in plane.split("+")) for plane in planes.split(",")
    )
    cell = 2 if family == "bayer" else 1
    return PixelFormatInfo(
        code=code,
        description=description,
        compressed=False,
        family=family,
        memory_planes=len(blocks),
        # Tiles are filled up with padding, so they put no limit on the picture's width.
        width_step=2 if tile else lcm(cell, *(block.width for plane in blocks for block in plane)),
        height_step=lcm(cell, *(block.height for plane in blocks for block in plane)),
        name=name,
        blocks=blocks,
        tile=(tile_width, tile_height),
    )


def is_line_based(code: int) -> bool:
    """Return whether a format is generic metadata, which has a width and a height as a picture does."""
    return pixel_format(code).name.startswith("META_FMT_GENERIC_")


def known_formats() -> tuple[PixelFormatInfo, ...]:
    """Return every format of Linux 6.12."""
    return tuple(map(pixel_format, _rows()))


def unknown_format(code: int) -> str:
    """Return the message for a code that Linux does not know."""
    text = fourcc_text(code)
    return f"Linux knows no pixel format {text!r}{did_you_mean(text, map(fourcc_text, _rows()))}"


def _literal_code(text: str) -> int | None:
    flag = 0
    if len(text) > 4 and text.endswith("-BE"):
        text, flag = text.removesuffix("-BE"), _BIG_ENDIAN
    if len(text) > 4 or not (text.strip() and text.isascii() and text.isprintable()):
        return None
    return int.from_bytes(text.ljust(4).encode(), "little") | flag


@cache
def _rows() -> dict[int, _Row]:
    rows = {}
    with open(os.path.join(os.path.dirname(__file__), "pixel_formats.txt"), encoding="ascii") as table:
        for line in table:
            if line.strip() and not line.startswith("#"):
                text, name, family, layout, description = line.rstrip().split(maxsplit=4)
                code = _literal_code(text)
                assert code is not None, line
                rows[code] = (name, _FAMILIES[family], layout, description)
    return rows


@cache
def _codes_by_name() -> dict[str, int]:
    return {row[0]: code for code, row in _rows().items()}


def round_up(value: int, step: int) -> int:
    return -(-value // step) * step
