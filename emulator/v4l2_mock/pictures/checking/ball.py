"""Finding the ball, whose position tells the frame's number a second time, well above the stamp."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from v4l2_mock.pictures.checking import layout
from v4l2_mock.pictures.checking.grid_view import COLUMNS, Box, GridView

_SLICES = (24.3, 24.65, 25, 25.35, 25.7)
_MIDDLE = Box(0, 24.7, COLUMNS, 25.3)
_CHORD = 0.78
"""The ball's width across its middle, as a share of the square that it is drawn in."""
_CONTRASTS = (50, 185)
_WIDEST = 5
_TOLERANCE = 0.27
"""How far off the ball may be, in columns. It moves about 0.5 in a frame."""


class Ball(NamedTuple):
    width: float
    """The width of its square, in columns. It depends on the device's aspect ratio, which stretching hides."""
    centres: list[float]
    """The column of its centre, in each of some slices from top to bottom."""

    def place(self, number: int) -> Box:
        left = (COLUMNS - self.width) * layout.ball_progress(number)
        return layout.TRACK._replace(left=left, right=left + self.width)

    def agrees_with(self, number: int, pixel_width: float) -> bool:
        """Return whether the ball is where this frame has it. The painter rounds left, to a pair of pixels."""
        due = self.place(number).left + self.width / 2
        return all(
            -max(_TOLERANCE, 3 * pixel_width) <= centre - due <= max(_TOLERANCE, 1.5 * pixel_width)
            for centre in self.centres
        )


def find_ball(view: GridView) -> Ball | None:
    if not (middle := _lit_span(view, _MIDDLE)) or (width := middle[1] / _CHORD) > _WIDEST:
        return None
    if view.is_coarse:
        return Ball(width, [middle[0]])
    spans = [_lit_span(view, Box(0, top, COLUMNS, bottom)) for top, bottom in pairwise(_SLICES)]
    return Ball(width, [span[0] for span in spans if span]) if all(spans) else None


def _lit_span(view: GridView, box: Box) -> tuple[float, float] | None:
    """Return the centre and the width, in columns, of what is lighter than the track."""
    line = view.part(view.luma, box).mean(axis=0)
    line -= np.sort(line)[len(line) // 2]
    if not _CONTRASTS[0] < line.max() < _CONTRASTS[1]:
        return None
    # The dead zone keeps ringing and faint trails from pulling the centre.
    cover = (line / line.max() * 2.5 - 0.75).clip(0, 1)
    lit = np.flatnonzero(cover > 0.5)
    if lit[-1] - lit[0] > 2 * len(lit):
        return None  # Something else is on the track.
    centre = (cover * (np.arange(len(line)) + 0.5)).sum() / cover.sum()
    return centre * COLUMNS / len(line), cover.sum() * COLUMNS / len(line)
