"""A picture made ready for measuring, with places given on the stamp's grid of 32 columns and 36 rows."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from v4l2_mock.pictures.stamp import GRID

Plane = NDArray[np.uint8]
Values = NDArray[np.float64]

COLUMNS, ROWS = GRID
SMALLEST = (128, 72)
BORDER_LEVEL = 24
"""The lightest that a letterbox may be: limited range's black, and some noise."""

_SMALL_SIZE = (480, 270)
_LIGHTER_THAN_BORDER = 14

TOO_SMALL_CAUSE = f"a picture must be at least {SMALLEST[0]}x{SMALLEST[1]}"


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float


_STAMP_EDGE, _BAR_EDGE = Box(1.3, 32.5, 2.7, 33), Box(0.5, 19.5, 1.5, 22.5)
_COARSEST = (COLUMNS / SMALLEST[0], ROWS / SMALLEST[1])


class GridView:
    """A picture's full-size luma, since averaging would turn garbage to grey, and a smaller copy for its colours."""

    def __init__(self, image: Image.Image) -> None:
        self.image = image
        self.luma: Plane = np.asarray(image if image.mode == "L" else image.convert("L"))
        factors = (max(image.width // _SMALL_SIZE[0], 1), max(image.height // _SMALL_SIZE[1], 1))
        self.small = image.reduce(factors).convert("RGB")
        self.rgb: Plane = np.asarray(self.small)
        self.content = _find_content(self.luma)
        """Where the bars are, in fractions of the picture."""

    @cached_property
    def pixel_size(self) -> tuple[float, float]:
        """The size of the device's pixel in columns and rows, or of this picture's if that is larger.

        An enlarged picture has the blur of two edges that were sharp: the stamp's first, and the white bar's last.
        """
        across, down = self.unit(self.luma)
        edges = self.part(self.luma, _STAMP_EDGE).mean(axis=0), self.part(self.luma, _BAR_EDGE).mean(axis=1)
        return _pixel_size(edges[0], across, _COARSEST[0]), _pixel_size(edges[1], down, _COARSEST[1])

    @property
    def is_coarse(self) -> bool:
        """Whether a row of the grid is so few pixels that its neighbours bleed into all of it."""
        return self.pixel_size[1] > 1 / 5.5

    def unit(self, plane: Plane) -> tuple[float, float]:
        """Return the pixels in a column, and in a row, of the grid."""
        left, top, right, bottom = self.content
        return (right - left) * plane.shape[1] / COLUMNS, (bottom - top) * plane.shape[0] / ROWS

    def pixels(self, plane: Plane, box: Box) -> Box:
        across, down = self.unit(plane)
        x, y = self.content.left * plane.shape[1], self.content.top * plane.shape[0]
        return Box(x + box.left * across, y + box.top * down, x + box.right * across, y + box.bottom * down)

    def part(self, plane: Plane, box: Box) -> Plane:
        """Return the pixels whose centres are in the box, or else the nearest."""
        left, top, right, bottom = self.pixels(plane, box)
        return plane[_span(top, bottom, plane.shape[0]), _span(left, right, plane.shape[1])]

    def colour(self, box: Box) -> Values:
        """Return the median R, G and B in the box."""
        part = self.part(self.rgb, box)
        samples = part[:: math.ceil(part.shape[0] / 12), :: math.ceil(part.shape[1] / 12)].reshape(-1, 3)
        return np.asarray(np.sort(samples, axis=0)[len(samples) // 2], np.float64)


def _span(start: float, end: float, length: int) -> slice:
    first = min(max(round(start), 0), length - 1)
    return slice(first, max(round(end), first + 1))


def _pixel_size(edge: Values, unit: float, coarsest: float) -> float:
    blur = float(np.ptp(edge) / max(abs(np.diff(edge)).max(initial=0), 1))
    return max(min((1.6 * blur - 0.6) / unit, coarsest), 1 / unit)


def _find_content(luma: Plane) -> Box:
    """Return the box inside any letterbox. Each row and column of the bars is lighter, on average, than that."""
    black = int(min(luma[0, 0], luma[-1, -1]))
    if black > BORDER_LEVEL:
        return Box(0, 0, 1, 1)
    top, bottom = _inside_borders(luma[:, ::4].mean(axis=1) > black + _LIGHTER_THAN_BORDER / 2)
    rows = luma[round(top * len(luma)) : round(bottom * len(luma))]
    left, right = _inside_borders(rows[::2].mean(axis=0) > black + _LIGHTER_THAN_BORDER, odd=2)
    columns = luma[:, round(left * luma.shape[1]) : round(right * luma.shape[1])]
    top, bottom = _inside_borders(columns[:, ::4].mean(axis=1) > black + _LIGHTER_THAN_BORDER)
    return Box(left, top, right, bottom)


def _inside_borders(is_lit: NDArray[np.bool_], odd: int = 0) -> tuple[float, float]:
    """Return the span between equal borders. Black on one side only is a defect, but for `odd` pixels of rounding."""
    length = len(is_lit)
    before, after = int(is_lit.argmax()), int(is_lit[::-1].argmax())
    is_centred = abs(before - after) <= (max(5, length / 100) if before and after else odd)
    return (before / length, 1 - after / length) if is_centred else (0, 1)
