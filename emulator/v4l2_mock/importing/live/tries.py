"""Learning by TRY calls, which change nothing, what a driver's lists leave out."""

from collections.abc import Callable

from v4l2_mock.importing.device_info import SizeEntry
from v4l2_mock.notation.parsing import LARGEST_SIDE
from v4l2_mock.video.sizes import Size, SizeRange

SizeTry = Callable[[Size], Size | None]  # gives the size that a driver makes of a request

_SMALLEST, _LARGEST = Size(1, 1), Size(LARGEST_SIDE, LARGEST_SIDE)
ODD_SIZE = Size(323, 243)
TELLING_SIZES = (_SMALLEST, ODD_SIZE, _LARGEST)  # which show the limits, and how a size is rounded


def sizes_taken(nearest: SizeTry) -> list[SizeEntry]:
    """Find the range of sizes that a driver takes, or none if it takes only one.

    Sizes that form no range cannot all be found, so those that were are returned as guesses.
    """
    least, most = nearest(_SMALLEST), nearest(_LARGEST)
    if not least or not most or least == most:
        return []
    # The first request that moves a side at all moves it by one step, whichever way the driver rounds.
    found = {least, most}
    for power in range(LARGEST_SIDE.bit_length()):
        found.add(nearest(Size(*(side + (1 << power) for side in least))) or least)
        moves = ({each[axis] - low for each in found if each[axis] > low} for axis, low in enumerate(least))
        span = SizeRange(least, most, Size(*(min(each, default=1) for each in moves)), most)
        if max(span.step) < 2 << power and _is_taken(span, nearest):
            return [SizeEntry(span, listed=False)]
    return [SizeEntry(SizeRange.only(each), listed=False, guessed=True) for each in sorted(found)]


def _is_taken(span: SizeRange, nearest: SizeTry) -> bool:
    """Return whether a range's other two corners, and some sizes within it, are taken as they are."""
    (left, top), (right, bottom) = span.min, span.max
    inner = (Size(left + steps * span.step.width, top + steps * span.step.height) for steps in (1, 2, 3))
    samples = Size(left, bottom), Size(right, top), *map(span.nearest, inner)
    return left <= right and top <= bottom and all(nearest(each) == each for each in samples)
