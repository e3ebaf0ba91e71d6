"""The machine-readable frame number and source: where they lie, what they say, and how to read them back.

The stamp is two rows of light and dark cells, placed in fractions of the picture so that scaling keeps
them. Each row has 24 bits between two pairs of guard cells. The guards show what light and dark have
become, and fail on a picture that is mirrored or shifted. The 48 bits are the number and a 16-bit CRC.

The source, which is the number of the camera, lights a mark at the right edge for each bit that it has set, and changes
the CRC. So marks that are damaged, or are another camera's, do not suit the rows. Source 0 does neither.

A device whose flip controls are set mirrors the stamp with all the rest. It then lights a mark beside the stamp for
each flip, which tells such a picture from one that a program has mirrored by mistake.
"""

import binascii
import io
import os
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from v4l2_mock.pictures.picture_files import MOST_PICTURE_BYTES
from v4l2_mock.user_files.input_file import read_input
from v4l2_mock.video.flips import EVERY_FLIP, Flips

GRID = (32, 36)
"""The picture's width and height, in the units that place the stamp."""
LEFT, TOP = 2, 32
ROW_HEIGHT = 1.5
GUARDS = ((1, 0), (0, 1))
"""For each row, the cells before and after its bits."""
BITS_PER_ROW = 24
FLIP_MARK = 28.5
"""In cells from the stamp's left. The upper row has the mark of a horizontal flip, and the lower of a vertical one."""
SOURCE_MARKS = [(left, top, left + 1, top + ROW_HEIGHT) for top in (26, 27.5, 29, 30.5) for left in (30, 31)]
"""Each mark's left, top, right and bottom, from the lowest bit. So the first cameras differ above their captions."""
SOURCES = 1 << len(SOURCE_MARKS)

_COLUMNS = BITS_PER_ROW + 4
_LEAST_CONTRAST = 0.3
_DOUBT = 0.3
"""How far a cell may stray from light or dark, as a share of the distance between them."""

Pixels = NDArray[np.integer | np.floating | np.bool_]
Picture = Image.Image | NDArray[np.generic] | str | os.PathLike[str] | bytes | bytearray | memoryview


class Reading(NamedTuple):
    number: int
    source: int
    flips: Flips
    """The device's flips that the picture still shows."""
    has_stray_marks: bool
    """Whether marks are lit although the source is 0, whose stamp stays readable whatever covers their place."""


def stamp_bits(number: int, source: int) -> int:
    """Return the stamp's 48 bits for a frame. Numbers wrap at 32 bits, as V4L2's sequence does."""
    number &= 0xFFFFFFFF
    # With these shifts, stamps of two sources differ in at least four bits, as any two of one source do.
    mask = source ^ source << 3 ^ source << 7 ^ source << 8
    return number << 16 | binascii.crc_hqx(number.to_bytes(4), 0xFFFF) ^ mask


def lit_marks(source: int) -> list[tuple[int, float, int, float]]:
    return [mark for bit, mark in enumerate(SOURCE_MARKS) if source >> bit & 1]


def read_frame_number(picture: Picture) -> int:
    """Read the number from a frame of the colour bars.

    `picture` is a Pillow image, a numpy array (grey, RGB or BGR, with or without alpha), the path of an
    image file, or the bytes of one. It may have been compressed, scaled, stretched or letterboxed, and
    flipped by the device's own controls.

    Raise ValueError if it has no intact number: if it is something else, or is cropped, mirrored by a program,
    too small, or a blend of two frames.
    """
    return read_stamp(picture).number


def read_frame_source(picture: Picture) -> int:
    """Read which source, or camera, made a frame of the colour bars. It is the `source` in the node's status.

    `picture` and the errors are those of `read_frame_number`.
    """
    return read_stamp(picture).source


def read_stamp(picture: Picture) -> Reading:
    pixels = _pixels(picture)
    reading = _read_any_way(pixels) or _read_any_way(_without_borders(pixels))
    if not reading:
        height, width = pixels.shape[:2]
        raise ValueError(f"this {width}x{height} picture shows no intact v4l2-mock frame number")
    return reading


def _pixels(picture: Picture) -> Pixels:
    """Return a picture as an array of height by width by one or three channels."""
    if isinstance(picture, str | os.PathLike):
        picture = read_input(picture, MOST_PICTURE_BYTES)
    if isinstance(picture, bytes | bytearray | memoryview):
        try:
            picture = Image.open(io.BytesIO(picture))
            picture.load()
        except (OSError, SyntaxError) as error:
            raise ValueError("not a whole image file; give a raw frame as a numpy array") from error
    if isinstance(picture, Image.Image) and not picture.mode.startswith(("I", "F")):
        picture = picture.convert("L")
    pixels = np.asarray(picture)
    if pixels.ndim == 2:
        pixels = pixels[:, :, np.newaxis]
    if pixels.ndim != 3 or pixels.shape[2] not in (1, 3, 4) or not pixels.size:
        raise ValueError(f"an array of shape {pixels.shape} is not a grey, RGB or BGR picture")
    return pixels[:, :, :3]


def _read_any_way(pixels: Pixels) -> Reading | None:
    return next(filter(None, (_read(pixels, flips) for flips in EVERY_FLIP)), None)


def _read(pixels: Pixels, flips: Flips) -> Reading | None:
    pixels = pixels[:: -1 if flips.vertical else 1, :: -1 if flips.horizontal else 1]
    height, width = pixels.shape[:2]
    if width < GRID[0] or height < GRID[1]:
        return None
    columns = [_middle(LEFT + index, 1, width / GRID[0]) for index in range(_COLUMNS)]
    rows = [_middle(TOP + index * ROW_HEIGHT, ROW_HEIGHT, height / GRID[1]) for index in range(len(GUARDS))]
    lines = [pixels[row].mean(axis=(0, 2), dtype=np.float64) for row in rows]
    cells = np.array([[line[column].mean() for column in columns] for line in lines])

    guards, lit = cells[:, [0, 1, -2, -1]], np.tile(GUARDS, 2) == 1
    light, dark = guards[lit].mean(), guards[~lit].mean()
    if not light - dark > _LEAST_CONTRAST * abs(light):
        return None
    levels = (cells - dark) / (light - dark)
    bits = levels > 0.5
    if (abs(levels - bits) > _DOUBT).any() or (bits[:, [0, 1, -2, -1]] != lit).any():
        return None
    mark = _middle(LEFT + FLIP_MARK, 1, width / GRID[0])
    if any(flip and line[mark].mean() < (light + dark) / 2 for flip, line in zip(flips, lines, strict=True)):
        return None
    value = int.from_bytes(np.packbits(bits[:, 2:-2]).tobytes())
    marked = _marked_source(pixels, (light + dark) / 2)
    for source in (0, marked):
        if stamp_bits(value >> 16, source) == value:
            return Reading(value >> 16, source, flips, has_stray_marks=source != marked)
    return None


def _marked_source(pixels: Pixels, threshold: float) -> int:
    across, down = pixels.shape[1] / GRID[0], pixels.shape[0] / GRID[1]
    return sum(
        1 << bit
        for bit, (left, top, _, _) in enumerate(SOURCE_MARKS)
        if pixels[_middle(top, ROW_HEIGHT, down), _middle(left, 1, across)].mean(dtype=np.float64) > threshold
    )


def _middle(start: float, length: float, scale: float) -> slice:
    """Return the pixels around a cell's centre, away from the edges that scaling and compression blur."""
    centre, reach = (start + length / 2) * scale, max(length * scale / 5 - 0.5, 0)
    return slice(int(centre - reach), int(centre + reach) + 1)


def _without_borders(pixels: Pixels) -> Pixels:
    """Cut off the black that letterboxing adds. Every row and column of the bars is lighter than that."""
    grey = pixels.mean(axis=2, dtype=np.float32)
    black = min(grey[0, 0], grey[0, -1], grey[-1, 0], grey[-1, -1])
    threshold = black + 0.06 * (grey.max() - black)
    rows, columns = (np.flatnonzero(grey.mean(axis=axis) > threshold) for axis in (1, 0))
    if not rows.size or not columns.size:
        return pixels
    return pixels[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
