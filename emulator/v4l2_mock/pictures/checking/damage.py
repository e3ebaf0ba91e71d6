"""Finding pixels that are not what their place should show.

Scaling and compression move and blur every edge, by amounts that are not known. So each pixel has bounds and no one
value: those of all the areas near it. Inside an area the bounds meet. What lies outside them is averaged over small
blocks and along rows, where ringing fades and damage does not.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from PIL import Image

from v4l2_mock.pictures.checking import layout
from v4l2_mock.pictures.checking.ball import Ball
from v4l2_mock.pictures.checking.grid_view import BORDER_LEVEL, COLUMNS, ROWS, Box, GridView, Plane, Values
from v4l2_mock.pictures.checking.palette import Palette, luma_of
from v4l2_mock.pictures.stamp import Reading, lit_marks


class _Tolerance(NamedTuple):
    reach: float
    """How far an edge may stray, in columns or rows."""
    least_reach: float
    """The least reach in pixels, for small pictures."""
    noise: int
    """A difference that does not count at all."""
    block: float
    """The side of a block, in columns."""
    least_block: int
    block_limit: float
    row_limit: float


_LUMA = _Tolerance(reach=0.25, least_reach=2, noise=8, block=0.2, least_block=6, block_limit=14, row_limit=8)
_CHROMA = _Tolerance(reach=0.35, least_reach=4, noise=10, block=0.25, least_block=6, block_limit=16, row_limit=10)
_TINT, _SPECKLE = 20, 80
_LAG = 50
"""How far short of light a cell may fall. Cells flip in every frame, which a codec may not keep up with."""
_INK, _BLOT = 45, 80
"""How much lighter than the panel some of the writing must be, and how much a solid part of it may be."""


class _Area(NamedTuple):
    box: Box
    colours: list[list[float]]
    """The area may show anything between these, which are Y, Cb and Cr."""


def find_damage(view: GridView, palette: Palette, stamp: Reading, ball: Ball | None) -> Box | None:
    """Return a box around all damage, in fractions of the picture."""
    areas = list(_areas(view, palette, stamp, ball))
    spots = list(_spots(view, _excess(view, view.luma, 0, areas, _LUMA), _LUMA))
    writing = layout.LABEL, layout.lit_digits(stamp.number)
    # Demosaicing without interpolation leaves a thin stroke only some of R, G and B, and does so in all the writing.
    is_speckled = all(np.ptp(view.part(view.rgb, box), axis=2).max() > _SPECKLE for box in writing)
    if view.image.mode != "L":
        luma, *chroma = map(np.asarray, view.small.convert("YCbCr").split())
        # Demosaicing leaves coloured fringes wherever light meets dark.
        fringes = _contrast(luma) // 2
        for box, colour in product(writing if is_speckled else (), range(3)):
            part = view.part(fringes, box)
            np.maximum(part, _contrast(view.part(view.rgb, box)[:, :, colour]) // 2, out=part)
        for channel, plane in enumerate(chroma, 1):
            excess = _excess(view, plane, channel, areas, _CHROMA)
            spots += _spots(view, excess - np.minimum(excess, fringes), _CHROMA)
    if not spots:
        spots += _damaged_text(view, palette, writing, is_speckled)
    if not spots:
        return None
    lefts, tops, rights, bottoms = zip(*spots, strict=True)
    return Box(min(lefts), min(tops), min(max(rights), 1), min(max(bottoms), 1))


def _areas(view: GridView, palette: Palette, stamp: Reading, ball: Ball | None) -> Iterator[_Area]:
    track, panel = _ycbcr(palette.track), _ycbcr(palette.panel)
    light, dim, dark = (_ycbcr(palette.shade(level)) for level in (layout.LIGHT, layout.DIM, layout.DARK))
    for box, colour in zip([*layout.BARS, *layout.GREYS], [*palette.bars, *palette.greys], strict=True):
        yield _Area(box, [_ycbcr(colour)])
    yield _Area(layout.TRACK, [track])
    if ball:
        yield _Area(ball.place(stamp.number), [[track[0], 0, 0], [light[0], 255, 255]])
    yield from (_Area(box, [panel]) for box in layout.PANEL)
    yield from (_Area(layout.COUNTER, [dim]), _Area(layout.lit_digits(stamp.number), [light]))
    yield _Area(layout.FLIP_MARKS, [light])  # a program may have undone the device's flips
    # The label's strokes may be one pixel wide, and demosaicing then tints them all through.
    yield _Area(layout.LABEL, [[light[0], chroma, chroma] for chroma in (128 - _TINT, 128 + _TINT)])
    faded = _ycbcr(palette.shade(layout.LIGHT - _LAG))
    yield from (_Area(Box(*mark), [light]) for mark in lit_marks(stamp.source))
    for box, is_light in layout.stamp_cells(stamp.number, stamp.source):
        yield _Area(box, [light, faded] if is_light else [dark, dim])
        # The panel shows between the cells.
        yield from (_Area(box._replace(right=box.left), [panel]), _Area(box._replace(bottom=box.top), [panel]))
    yield from (_Area(box, [[0, 128, 128], [BORDER_LEVEL - _LUMA.noise, 128, 128]]) for box in _borders(view))


def _borders(view: GridView) -> list[Box]:
    """Return the bands of a letterbox, if there is one."""
    left, top, right, _ = view.content
    far = max(view.luma.shape) * ROWS
    sides = [Box(-far, -far, 0, far), Box(COLUMNS, -far, far, far)] if left or right < 1 else []
    return sides + ([Box(-far, -far, far, 0), Box(-far, ROWS, far, far)] if top else [])


def _ycbcr(colour: Values) -> list[float]:
    luma = float(luma_of(colour))
    return [luma, 128 + (float(colour[2]) - luma) / 1.772, 128 + (float(colour[0]) - luma) / 1.402]


def _contrast(luma: Plane) -> Plane:
    """Return how much the pixels around each one differ."""
    height, width = luma.shape
    padded = np.pad(luma, 3, mode="edge")
    around = [padded[start : start + height, 3:-3] for start in (0, 2, 4, 6)]
    around += [padded[3:-3, start : start + width] for start in (0, 2, 4, 6)]
    return np.asarray(np.ptp(around, axis=0), np.uint8)


def _spots(view: GridView, excess: Plane, tolerance: _Tolerance) -> Iterator[Box]:
    if not excess.any():
        return
    height, width = excess.shape
    # Blocks overlap by half, so that a patch cannot hide where four meet.
    step = max(round(view.unit(excess)[0] * tolerance.block), tolerance.least_block) // 2
    quarters = np.asarray(Image.fromarray(excess).reduce(step), np.int16)
    blocks = quarters[:-1, :-1] + quarters[:-1, 1:] + quarters[1:, :-1] + quarters[1:, 1:]
    rows, columns = np.nonzero(blocks > 4 * tolerance.block_limit)
    if rows.size:
        across, down = step / width, step / height
        yield Box(columns.min() * across, rows.min() * down, (columns.max() + 2) * across, (rows.max() + 2) * down)
    elif (rows := np.flatnonzero(excess.sum(axis=1, dtype=np.uint32) > tolerance.row_limit * width)).size:
        yield Box(0, rows.min() / height, 1, (rows.max() + 1) / height)


def _excess(view: GridView, plane: Plane, channel: int, areas: list[_Area], tolerance: _Tolerance) -> Plane:
    """Return how far each pixel is outside its bounds."""
    spans = _surroundings(view, plane, areas, tolerance)
    # Rows between the same edges have the same bounds, which are worked out once.
    edges = sorted({0, len(plane), *(row for _, top, _, bottom in spans for row in (top, bottom))})
    lowest = np.full((len(edges) - 1, plane.shape[1]), 255, np.uint8)
    highest = np.zeros_like(lowest)
    for (left, top, right, bottom), area in zip(spans, areas, strict=True):
        near = np.s_[edges.index(top) : edges.index(bottom), left:right]
        values = [round(colour[channel]) for colour in area.colours]
        np.minimum(lowest[near], max(min(values) - tolerance.noise, 0), out=lowest[near])
        np.maximum(highest[near], min(max(values) + tolerance.noise, 255), out=highest[near])
    excess = np.empty_like(plane)
    for (top, bottom), low, high in zip(pairwise(edges), lowest, highest, strict=True):
        band = plane[top:bottom]
        excess[top:bottom] = np.maximum(band, low) - np.minimum(band, high)
    return excess


def _surroundings(view: GridView, plane: Plane, areas: list[_Area], tolerance: _Tolerance) -> list[list[int]]:
    """Return the left, top, right and bottom of the pixels that each area may reach."""
    unit = np.array(view.unit(plane))
    reach = np.maximum(unit * tolerance.reach, tolerance.least_reach * np.maximum(unit * view.pixel_size, 1))
    origin = view.pixels(plane, Box(0, 0, 0, 0))[:2]
    boxes = np.array([area.box for area in areas])
    starts, ends = np.floor(origin + boxes[:, :2] * unit - reach), np.ceil(origin + boxes[:, 2:] * unit + reach)
    spans: list[list[int]] = np.hstack([starts, ends]).clip(0, plane.shape[::-1] * 2).astype(int).tolist()
    return spans


def _damaged_text(view: GridView, palette: Palette, writing: Iterable[Box], is_speckled: bool) -> Iterator[Box]:
    """Find text that is erased or blotted. Its shapes depend on the size and format, but its strokes are thin."""
    panel = luma_of(palette.panel)
    for box in writing:
        part = view.part(view.luma, box)
        size = (round((box.right - box.left) * 4), round((box.bottom - box.top) * 3))
        if is_speckled:  # Strokes are then two pixels thick, and in a small picture they meet.
            rows, columns = (max(pixels * 2 // 3, 4) for pixels in part.shape)
            size = min(size[0], columns), min(size[1], rows)
        cells = np.asarray(Image.fromarray(part).resize(size, Image.Resampling.BOX))
        solid = np.lib.stride_tricks.sliding_window_view(cells, (4, 4)).min(axis=(2, 3))
        # A device's smallest pictures have no label.
        is_erased = part.max() < panel + _INK and not (view.is_coarse and box == layout.LABEL)
        if is_erased or solid.max() > panel + _BLOT:
            left, top, right, bottom = view.pixels(view.luma, box)
            height, width = view.luma.shape
            yield Box(left / width, top / height, right / width, bottom / height)
