"""Finding why the parts of a picture are not in their places: flips, stacked fields, a wrong stride or a wrong size."""

from contextlib import suppress
from itertools import compress

import numpy as np
from PIL import Image

from v4l2_mock.pictures.checking import layout
from v4l2_mock.pictures.checking.grid_view import COLUMNS, ROWS, Box, GridView, Plane, Values
from v4l2_mock.pictures.checking.problems import Defect
from v4l2_mock.pictures.stamp import Reading, read_stamp
from v4l2_mock.video.flips import Flips

_FLIPS = {
    Image.Transpose.FLIP_TOP_BOTTOM: ("upside down", "its rows were stored from the bottom up, as in BMP and OpenGL"),
    Image.Transpose.FLIP_LEFT_RIGHT: ("mirrored", "a self-view's flip was left on"),
    Image.Transpose.ROTATE_180: ("upside down and mirrored", "it was rotated, or its bytes were reversed"),
    Image.Transpose.ROTATE_90: ("on its side", "it was rotated"),
    Image.Transpose.ROTATE_270: ("on its side", "it was rotated"),
}
_STRIP_ROWS, _LONGEST_PERIOD = 24, 6
_CLOSE, _SAME = 0.25, 0.02
"""Squared differences, as shares of that between unrelated pixels."""
_SIZE_TOLERANCE = 0.008


def stamp_of(view: GridView) -> Reading | None:
    with suppress(ValueError):
        return read_stamp(view.part(view.luma, Box(0, 0, COLUMNS, ROWS)))
    return None


def _upright_stamp(image: Image.Image) -> Reading | None:
    """Return the stamp of a picture that is the right way round, or None."""
    stamp = stamp_of(GridView(image))
    return stamp if stamp and not any(stamp.flips) else None


def device_flip_defect(flips: Flips) -> Defect:
    ways = compress(("upside down", "mirrored"), (flips.vertical, flips.horizontal))
    return Defect("flipped", f"the picture is {' and '.join(ways)}", "the device has a flip control set")


def flip_defect(view: GridView) -> Defect | None:
    for flip, (symptom, cause) in _FLIPS.items():
        if _upright_stamp(view.small.transpose(flip)):
            return Defect("flipped", f"the picture is {symptom}", cause)
    return None


def stacked_fields(view: GridView) -> tuple[Reading, Defect] | None:
    """Return the stamp and the defect of a picture that shows one frame twice, at half its height."""
    width, height = view.image.size
    halves = (0, 0, width, height // 2), (0, height - height // 2, width, height)
    upper, lower = (_upright_stamp(view.image.crop(half)) for half in halves)
    if upper is None or upper != lower:
        return None
    cause = "the field order is SEQ_TB or SEQ_BT, and the program did not weave them"
    return upper, Defect("fields", "the two fields are one above the other", cause)


def shear_defect(view: GridView) -> Defect | None:
    """Find a wrong stride. The bars' rows are all alike, so pixels read end to end repeat at the true one."""
    width, height = view.image.size
    top = round((view.content.top + 0.03) * height)
    strip = view.image.crop((0, top, width, min(top + _STRIP_ROWS, height)))
    # Chroma may have a plane and a stride of its own.
    for band in strip.convert("YCbCr").split()[:2]:
        period = _period(np.asarray(band, np.float64).ravel(), width)
        if period and period != width:
            symptom = f"shear: the bars repeat every {period} pixels, but a row has {width}"
            cause = "the stride (bytesperline) or the width is not the one that the driver gave"
            return Defect("shear", symptom, cause, is_never_meant=bool(width % period))  # or they lie side by side
    return None


def _period(line: Values, width: int) -> int | None:
    """Return the least shift at which the line matches itself again."""
    line = line - line.mean()
    longest = min(_LONGEST_PERIOD * width, len(line) // 2)
    if line.std() < 8 or longest < width:
        return None
    window = line[:-longest]
    size = 1 << len(line).bit_length()
    products = np.fft.irfft(np.fft.rfft(line, size) * np.fft.rfft(window, size).conj())[:longest]
    energies = np.concatenate([[0], np.cumsum(line**2)])
    shifted = energies[len(window) :][:longest] - energies[:longest]
    differences = 1 - 2 * products / (energies[len(window)] + shifted + 1)
    # Any picture matches itself at the smallest shifts.
    differences[: max(int((differences > 0.5).argmax()), width // 16)] = np.inf
    best = differences.min()
    if best > _CLOSE:
        return None
    first = int((differences <= best + _SAME).argmax())
    period = first + int(differences[first : first + width // 16 + 1].argmin())
    # Noise lets another shift win narrowly, and dithering lets a whole number of rows win.
    good_enough = _CLOSE * 2 if period % width == 0 else differences[period] * 1.2
    return width if period > width * 0.9 and differences[width] <= good_enough else period


def size_defect(view: GridView) -> Defect | None:
    """Find a wrong size. The white bar stays in the corner whatever was cut off or added, and gives the true one."""
    height, width = view.luma.shape
    bar_height = _run(view.luma[:, width // 100], drop=90)
    bar_width = _run(view.luma[height // 100], drop=8)
    shares = bar_width / width * COLUMNS / layout.BARS[0].right, bar_height / height * ROWS / layout.BARS[0].bottom
    tolerances = _SIZE_TOLERANCE + view.pixel_size[0] / 2, _SIZE_TOLERANCE + view.pixel_size[1] / 15
    wrong = [
        f"{name} is {1 / share:.0%} of the bars'"
        for name, share, tolerance in zip(("width", "height"), shares, tolerances, strict=True)
        if 0.2 < share < 2 and abs(share - 1) > tolerance
    ]
    if not wrong or not _has_greys_below(view, bar_width, bar_height):
        return None
    cause = "the picture was cropped or padded, or the size is not the one that the driver gave"
    return Defect("size", f"wrong size: the picture's {' and its '.join(wrong)}", cause)


def _run(line: Plane, drop: int) -> int:
    """Count the pixels before the first that is `drop` darker than the line's start."""
    return int((line < int(line[0]) - drop).argmax())


def _has_greys_below(view: GridView, bar_width: int, bar_height: int) -> bool:
    """Return whether the steps of grey follow the white bar, which they do not where damage ended it early."""
    row = view.luma[min(round(bar_height * 22 / 21), len(view.luma) - 1)]
    steps = row[bar_width // 4 :: max(bar_width // 2, 1)][1:7].astype(int)
    return len(steps) > 2 and bool(((np.diff(steps) > 8) & (np.diff(steps) < 28)).all())


def has_bars(view: GridView) -> bool:
    """Return whether enough is left to call this a damaged frame: flat bars that grow darker to the right."""
    for top in range(0, round(layout.BARS[0].bottom), 3):
        strip = Image.fromarray(view.part(view.luma, Box(0, top, COLUMNS, top + 3)))
        quarters = np.asarray(strip.resize((4 * len(layout.BARS), 1), Image.Resampling.BOX), int)[0]
        left, right = quarters[1::4], quarters[2::4]
        steps = left[1:] - right[:-1]
        if abs(left - right).max() < 5 and steps.max() < 6 and np.count_nonzero(steps < -8) >= 4:
            return True
    return False
