"""The colours of the picture's flat areas, and which mistake in a conversion explains them.

The greys have no chroma, so they show the range whatever the matrix. The bars then show the order of the channels.
"""

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from v4l2_mock.pictures.checking import layout
from v4l2_mock.pictures.checking.grid_view import Box, GridView, Values
from v4l2_mock.pictures.checking.problems import Defect

RED_BLUE_SWAPPED = Defect(
    "colours", "swapped colours: red and blue have changed places", "RGB was taken for BGR", is_never_meant=True
)
_CHROMA_SWAPPED = Defect(
    "colours",
    "swapped colours: U and V have changed places",
    "the format was taken for its twin, as NV12 for NV21, YU12 for YV12 or YUYV for YVYU",
    is_never_meant=True,
)
LUMA_CHROMA_SWAPPED = Defect(
    "colours",
    "swapped colours: the greys run from green to magenta, so luma and chroma have changed places",
    "YUYV was read as UYVY, or the reverse",
    is_never_meant=True,
)
_OTHER_COLOURS = Defect(
    "colours",
    "wrong or swapped colours in the bars or the greys",
    "check the pixel format and the offsets of its planes",
)

# The shares of red and blue in luma.
_BT601, _BT709, _BT2020 = (0.299, 0.114), (0.2126, 0.0722), (0.2627, 0.0593)
_GREY_TOLERANCE, _TINT_TOLERANCE, _BAR_TOLERANCE, _GREY_BAR_TOLERANCE = 9, 14, 26, 14


class Palette(NamedTuple):
    """The R, G and B that a picture has in each flat area."""

    bars: Values
    greys: Values
    track: Values
    panel: Values

    @property
    def is_grey(self) -> bool:
        return bool(np.ptp(self.bars, axis=1).max() <= _TINT_TOLERANCE)

    def shade(self, level: float) -> Values:
        """Return the colour that a grey of this level has in the picture."""
        return np.array([np.interp(level, layout.GREY_LEVELS, channel) for channel in self.greys.T])


class _Range(NamedTuple):
    gain: float
    offset: float
    cause: str

    def apply(self, levels: Values) -> Values:
        return (levels * self.gain + self.offset).clip(0, 255)


_FULL = _Range(1, 0, "")
_LIMITED = _Range(219 / 255, 16, "limited range was read as full: check the format's quantization")
_STRETCHED = _Range(255 / 219, -16 * 255 / 219, "full range was read as limited: check the format's quantization")


def measure_palette(view: GridView) -> Palette:
    def colours(boxes: list[Box]) -> Values:
        return np.array([view.colour(_middle(box)) for box in boxes])

    track, panel = view.colour(layout.BARE_TRACK), view.colour(layout.BARE_PANEL)
    return Palette(colours(layout.BARS), colours(layout.GREYS), track, panel)


def _middle(box: Box) -> Box:
    across, down = (box.right - box.left) / 4, (box.bottom - box.top) / 3
    return Box(box.left + across, box.top + down, box.right - across, box.bottom - down)


def luma_of(colours: Values, weights: tuple[float, float] = _BT601) -> Values:
    red, blue = weights
    return np.asarray((colours * (red, 1 - red - blue, blue)).sum(axis=-1))


def has_luma_for_chroma(palette: Palette) -> bool:
    greenness = palette.greys[:, 1] - palette.greys[:, [0, 2]].max(axis=1)
    return bool(greenness[:4].min() > 80 and greenness[-4:].max() < -80)


def colour_defects(palette: Palette, *, is_coarse: bool) -> Iterator[Defect]:
    """Yield the defects in the colours of a picture whose areas are all flat and in their places."""
    greys = luma_of(palette.greys)
    levels = min((_FULL, _LIMITED, _STRETCHED), key=lambda levels: abs(greys - levels.apply(layout.GREY_LEVELS)).sum())
    if np.ptp(palette.greys, axis=1).max() > _TINT_TOLERANCE * (3 if is_coarse else 1.5):
        yield _OTHER_COLOURS
        return
    stray_greys = np.count_nonzero(abs(greys - levels.apply(layout.GREY_LEVELS)) > _GREY_TOLERANCE)
    if stray_greys > 2:
        symptom = f"wrong range: the greys run from {greys[0]:.0f} through {greys[8]:.0f} to {greys[-1]:.0f}"
        yield Defect("range", f"{symptom}, and not from 0 through 136 to 255", "a gain, offset or gamma was applied")
        return
    dark_areas = np.array([palette.track, palette.panel])
    dark_error = luma_of(dark_areas) - levels.apply(luma_of(np.array([layout.TRACK_COLOUR, layout.PANEL_COLOUR])))
    if stray_greys or abs(dark_error).max() > _GREY_TOLERANCE or np.ptp(dark_areas, axis=1).max() > 40:
        yield Defect("damage", "damage: a whole area below the bars has the wrong shade", "something overwrote it")
    if levels is _STRETCHED:
        yield Defect("range", "wrong range: the darkest and lightest greys are clipped", levels.cause)
    elif levels is _LIMITED and not palette.is_grey:  # Luma that is saved alone is rightly limited.
        symptom = f"wrong range: black is {greys[0]:.0f} and white is {greys[-1]:.0f}"
        yield Defect("range", symptom, levels.cause, is_never_meant=True)
    if defect := _grey_bars_defect(palette, levels) if palette.is_grey else _bars_defect(palette, levels):
        yield defect


def _bars_defect(palette: Palette, levels: _Range) -> Defect | None:
    errors = ((abs(levels.apply(bars) - palette.bars).max(), defect) for bars, defect in _conversions())
    error, defect = min(errors, key=lambda pair: pair[0])
    return defect if error <= _BAR_TOLERANCE else _OTHER_COLOURS


def _grey_bars_defect(palette: Palette, levels: _Range) -> Defect | None:
    """Check the bars of a grey picture, whose luma is the source's own, or made from RGB, perhaps as an average."""
    shown = luma_of(palette.bars)
    for (bars, defect), weights in product(_conversions(), (_BT601, _BT709, _BT2020, (1 / 3, 1 / 3))):
        if abs(levels.apply(luma_of(bars.clip(0, 255), weights)) - shown).max() <= _GREY_BAR_TOLERANCE:
            return defect
    return _OTHER_COLOURS


@cache
def _conversions() -> list[tuple[Values, Defect | None]]:
    """Return the bars after each likely conversion, right ones first. Simple programs use one matrix for all."""
    pairs = list(product((_BT601, _BT709, _BT2020), (_BT601, _BT709)))
    right = [_convert(source, assumed, swap=False) for source, assumed in pairs]
    return [
        *((bars, None) for bars in right),
        *((bars[:, ::-1], RED_BLUE_SWAPPED) for bars in right),
        *((_convert(source, assumed, swap=True), _CHROMA_SWAPPED) for source, assumed in pairs),
    ]


def _convert(source: tuple[float, float], assumed: tuple[float, float], *, swap: bool) -> Values:
    luma = luma_of(layout.BAR_COLOURS, source)
    v = (layout.BAR_COLOURS[:, 0] - luma) / (1 - source[0])
    u = (layout.BAR_COLOURS[:, 2] - luma) / (1 - source[1])
    if swap:
        u, v = v, u
    red, blue = luma + v * (1 - assumed[0]), luma + u * (1 - assumed[1])
    green = (luma - assumed[0] * red - assumed[1] * blue) / (1 - sum(assumed))
    return np.stack([red, green, blue], axis=1)
