"""The bars as the manual describes them, on the stamp's grid.

The painter is not imported for these: it brings the fonts and every pixel format, which would slow each start.
"""

import numpy as np

from v4l2_mock.pictures import stamp
from v4l2_mock.pictures.checking.grid_view import Box

BAR_COLOURS = 191.0 * np.array([[1, 1, 1], [1, 1, 0], [0, 1, 1], [0, 1, 0], [1, 0, 1], [1, 0, 0], [0, 0, 1], [0, 0, 0]])
GREY_LEVELS = np.arange(0, 256, 17, dtype=np.float64)
TRACK_COLOUR, PANEL_COLOUR = (44, 50, 64), (28, 32, 42)
LIGHT, DIM, DARK = 240, 65, 12

BARS = [Box(left, 0, left + 4, 21) for left in range(0, 32, 4)]
GREYS = [Box(left, 21, left + 2, 24) for left in range(0, 32, 2)]
TRACK = Box(0, 24, 32, 26)
PANEL = [Box(0, 26, 32, 32), Box(0, 32, 2, 35), Box(30, 32, 32, 35), Box(0, 35, 32, 36)]
"""All of the panel but the stamp."""
BARE_TRACK, BARE_PANEL = Box(0, 24.8, 16, 25.2), Box(0.4, 27, 1.4, 35)
LABEL, COUNTER = Box(2, 27, 14, 31), Box(15, 27, 30, 31)
FLIP_MARKS = Box(stamp.LEFT + stamp.FLIP_MARK, 32, stamp.LEFT + stamp.FLIP_MARK + 1, 35)
DIGIT_WIDTH = 1.5

_FRAMES_PER_CROSSING = 60


def ball_progress(number: int) -> float:
    """Return how far the ball is along its track, from 0 to 1."""
    return 1 - abs(number % (2 * _FRAMES_PER_CROSSING) / _FRAMES_PER_CROSSING - 1)


def lit_digits(number: int) -> Box:
    """Return the part of the counter after its dim leading zeros."""
    return COUNTER._replace(left=COUNTER.right - DIGIT_WIDTH * len(str(number)))


def stamp_cells(number: int, source: int) -> list[tuple[Box, bool]]:
    """Return each cell of the stamp, and whether it is light."""
    bits = [int(bit) for bit in f"{stamp.stamp_bits(number, source):048b}"]
    cells = []
    for row, guard in enumerate(stamp.GUARDS):
        top = stamp.TOP + row * stamp.ROW_HEIGHT
        row_bits = [*guard, *bits[row * stamp.BITS_PER_ROW :][: stamp.BITS_PER_ROW], *guard]
        for left, bit in enumerate(row_bits, stamp.LEFT):
            cells.append((Box(left, top, left + 1, top + stamp.ROW_HEIGHT), bool(bit)))
    return cells
