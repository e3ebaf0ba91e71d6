"""VESA's CVT and GTF, in both directions.

`cvt` and `gtf` make timings from a size and a rate, as a source does. `recognise_cvt` and
`recognise_gtf` rebuild them from what a receiver measures: lines a frame, lines a second, and the
vertical sync's length and polarity. Both count whole nanoseconds and round as V4L2's tools and
drivers do, so the two directions can differ by a step of the clock.
"""

from fractions import Fraction

from v4l2_mock.abi import v4l2
from v4l2_mock.video.timings import Timings

_SECOND = 10**9
_SYNC_AND_BACK_PORCH = 550_000  # the least time for them, in nanoseconds
_REDUCED_BLANKING = 460_000  # the least vertical blanking, in nanoseconds
_CLOCK_STEP = 250_000
_CELL = 8

# Horizontal blanking, in percent of a line, is offset - gradient * the line's time in milliseconds.
_DEFAULT_CURVE = (30, 300)
_SECONDARY_CURVE = (37, 1800)

# The aspect ratios, each with the vertical sync by which CVT tells it.
_ASPECTS = {Fraction(4, 3): 4, Fraction(16, 9): 5, Fraction(16, 10): 6, Fraction(5, 4): 7, Fraction(15, 9): 7}
_CVT_OTHER_SYNC, _CVT_V2_SYNC, _GTF_SYNC = 10, 8, 3

Blanking = tuple[int, int, int]  # front porch, sync, back porch


def _round_down(value: int, step: int) -> int:
    return value - value % step


def _round_nearest(value: int, step: int) -> int:
    return _round_down(value + step // 2, step)


def _assemble(
    standard: int,
    reduced: bool,
    size: tuple[int, int],
    clock: int,
    horizontal: Blanking,
    vertical: Blanking,
    second: Blanking | None,
) -> Timings:
    polarity = v4l2.DV_HSYNC_POS_POL if reduced else v4l2.DV_VSYNC_POS_POL
    flags = (v4l2.DV_FL_REDUCED_BLANKING if reduced else 0) | (v4l2.DV_FL_HALF_LINE if second else 0)
    return Timings(
        *size, int(bool(second)), polarity, clock, *horizontal, *vertical, *(second or (0, 0, 0)), standard, flags
    )


def _centred_blanking(blank: int, sync: int) -> Blanking:
    """Divide the blanking so that the sync pulse ends in its middle."""
    return blank - blank // 2 - sync, sync, blank // 2


def _cvt_horizontal(width: int, duty: int, whole: int) -> Blanking:
    duty = max(duty, whole // 5)
    blank = _round_down(width * duty // (whole - duty), 2 * _CELL)
    return _centred_blanking(blank, _round_down((width + blank) * 8 // 100, _CELL))


def _reduced_vertical(lines: int, sync: int) -> Blanking:
    if sync == _CVT_V2_SYNC:
        return max(lines - sync - 6, 1), sync, 6
    return 3, sync, max(lines - sync - 3, 7)


def _reduced_horizontal(sync: int) -> tuple[Blanking, int]:
    """Return the reduced horizontal blanking, and the clock's step."""
    return (_centred_blanking(80, 32), 1000) if sync == _CVT_V2_SYNC else (_centred_blanking(160, 32), _CLOCK_STEP)


def _second_field(vertical: Blanking, interlaced: bool) -> Blanking | None:
    return (vertical[0], vertical[1], vertical[2] + 1) if interlaced else None


def computable(width: int, height: int, rate: Fraction) -> bool:
    """Return whether `cvt` and `gtf` are defined for these figures."""
    return 16 <= width <= 16384 and 16 <= height <= 16384 and 1 <= rate <= 1000


def cvt(width: int, height: int, rate: Fraction, *, interlaced: bool = False, reduced: int = 0) -> Timings:
    """Compute CVT timings. `rate` counts fields if interlaced. `reduced` is the version of reduced blanking, or 0."""
    active, lines = _round_down(width, _CELL), height // 2 if interlaced else height
    half = Fraction(interlaced, 2)
    fitting = (sync for aspect, sync in _ASPECTS.items() if _round_down(int(height * aspect), _CELL) == width)
    sync = _CVT_V2_SYNC if reduced == 2 else next(fitting, _CVT_OTHER_SYNC)
    if reduced:
        line_time = (_SECOND / rate - _REDUCED_BLANKING) // lines
        vertical = _reduced_vertical(_REDUCED_BLANKING // line_time + 1, sync)
        horizontal, step = _reduced_horizontal(sync)
        clock = _round_down(int(rate * (active + sum(horizontal)) * (lines + sum(vertical) + half)), step)
    else:
        line_time = (_SECOND / rate - _SYNC_AND_BACK_PORCH) // (lines + 3 + half)
        vertical = 3, sync, max(_SYNC_AND_BACK_PORCH // line_time + 1 - sync, 3)
        offset, gradient = _DEFAULT_CURVE
        horizontal = _cvt_horizontal(active, offset * 1000 - gradient * line_time // 1000, 100_000)
        clock = _round_down((active + sum(horizontal)) * _SECOND // line_time, _CLOCK_STEP)
    second = _second_field(vertical, interlaced)
    return _assemble(v4l2.DV_BT_STD_CVT, bool(reduced), (width, height), clock, horizontal, vertical, second)


def gtf(width: int, height: int, rate: Fraction, *, interlaced: bool = False, secondary: bool = False) -> Timings:
    active, lines = _round_nearest(width, _CELL), (height + 1) // 2 if interlaced else height
    half = Fraction(interlaced, 2)
    estimate = (_SECOND / rate - _SYNC_AND_BACK_PORCH) // (lines + 1 + half)
    vertical = 1, _GTF_SYNC, (2 * _SYNC_AND_BACK_PORCH + estimate) // (2 * estimate) - _GTF_SYNC
    millihertz = 2 * _SECOND // (2 * estimate * (lines + sum(vertical) + half) // 1000)
    line_time = estimate * millihertz // (rate * 1000)
    offset, gradient = _SECONDARY_CURVE if secondary else _DEFAULT_CURVE
    duty = offset * 1000 - gradient * line_time // 1000
    blank = _round_nearest(int(Fraction(active * duty, 100_000 - duty)), 2 * _CELL)
    horizontal = _centred_blanking(blank, _round_nearest((active + blank) * 8 // 100, _CELL))
    clock = (active + blank) * _SECOND // line_time
    second = _second_field(vertical, interlaced)
    return _assemble(v4l2.DV_BT_STD_GTF, secondary, (width, height), clock, horizontal, vertical, second)


def _measure(seen: Timings) -> tuple[int, bool] | None:
    """Return the lines a second, and whether the polarities announce reduced blanking."""
    line_rate = seen.pixelclock // seen.total_width
    if not line_rate or seen.polarities not in (v4l2.DV_VSYNC_POS_POL, v4l2.DV_HSYNC_POS_POL):
        return None
    return line_rate, seen.polarities == v4l2.DV_HSYNC_POS_POL


def _rebuild(
    seen: Timings, standard: int, reduced: bool, clock: int, horizontal: Blanking, vertical: Blanking
) -> Timings | None:
    """Return the measured timings with this blanking, or None if that would change their height."""
    front, sync, _ = vertical
    fields = 2 if seen.interlaced else 1
    visible = seen.total_height - fields * sum(vertical) + (fields == 1)
    spare = seen.total_height - seen.height - fields * (front + sync)
    if _round_down(visible, 2) != seen.height or min(*horizontal, spare) < 0:
        return None
    second = (front, sync, spare - spare // 2) if seen.interlaced else None
    return _assemble(standard, reduced, seen.size, clock, horizontal, (front, sync, spare // fields), second)


def recognise_cvt(seen: Timings) -> Timings | None:
    if not (measured := _measure(seen)):
        return None
    line_rate, reduced = measured
    sync = seen.vsync
    if not (reduced and sync == _CVT_V2_SYNC):
        # A sync of 7 lines stands for two aspect ratios, each at one height.
        special = {1024: Fraction(5, 4), 768: Fraction(15, 9)}.get(seen.height)
        aspect = {4: Fraction(4, 3), 5: Fraction(16, 9), 6: Fraction(16, 10), 7: special}.get(sync)
        if not aspect or _round_down(int(seen.height * aspect), _CELL) != seen.width:
            return None
    if reduced:
        vertical = _reduced_vertical(_REDUCED_BLANKING * line_rate // _SECOND + 1, sync)
        horizontal, step = _reduced_horizontal(sync)
    else:
        vertical = 3, sync, max(_SYNC_AND_BACK_PORCH * line_rate // _SECOND + 1 - sync, 7)
        offset, gradient = _DEFAULT_CURVE
        horizontal = _cvt_horizontal(seen.width, offset * 100 - gradient * 100_000 // line_rate, 10_000)
        step = _CLOCK_STEP
    clock = _round_down((seen.width + sum(horizontal)) * line_rate, step)
    return _rebuild(seen, v4l2.DV_BT_STD_CVT, reduced, clock, horizontal, vertical)


def recognise_gtf(seen: Timings) -> Timings | None:
    if seen.vsync != _GTF_SYNC or not (measured := _measure(seen)):
        return None
    line_rate, secondary = measured
    # Nothing in a GTF signal tells the aspect ratio: receivers take 16:9 unless another fits exactly.
    aspect = next((aspect for aspect in _ASPECTS if seen.height * aspect == seen.width), Fraction(16, 9))
    if _round_nearest(int(seen.height * aspect), _CELL) != seen.width:
        return None
    offset, gradient = _SECONDARY_CURVE if secondary else _DEFAULT_CURVE
    duty = offset - Fraction(gradient * 1000, line_rate)
    blank = _round_nearest(int(seen.width * duty / (100 - duty)), 2 * _CELL)
    horizontal = _centred_blanking(blank, _round_nearest(((seen.width + blank) * 8 + 50) // 100, _CELL))
    vertical = 1, _GTF_SYNC, (_SYNC_AND_BACK_PORCH * line_rate + _SECOND // 2) // _SECOND - _GTF_SYNC
    clock = _round_down((seen.width + blank) * line_rate, _CLOCK_STEP)
    return _rebuild(seen, v4l2.DV_BT_STD_GTF, secondary, clock, horizontal, vertical)
