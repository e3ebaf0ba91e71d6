"""Telling cameras apart: finding frames of the wrong source, and judging each source's order by itself."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from v4l2_mock.pictures.checking.order import DeliveredStream, order_defects
from v4l2_mock.pictures.checking.problems import Defect
from v4l2_mock.pictures.stamp import SOURCES, Reading


def parse_source(value: object) -> int:
    """Return the source that a user asks for, or raise ValueError."""
    if isinstance(value, int | np.integer) and not isinstance(value, bool) and 0 <= value < SOURCES:
        return int(value)
    raise ValueError(
        f"the source must be a number from 0 to {SOURCES - 1}, and not {value!r}; "
        'it is the node\'s `source` in `v4l2-mock ctl status`, or `device.status(node)["source"]`'
    )


def series_defects(
    stamps: Sequence[Reading | None], streams: Sequence[DeliveredStream], wanted: int | None
) -> Iterator[tuple[int, Defect]]:
    """Yield each defect of source or order, with its index in `stamps`. By default the commonest source is wanted."""
    for source, _ in Counter(stamp.source for stamp in stamps if stamp).most_common():
        wanted = source if wanted is None else wanted
        # Another source's frame is like an unreadable one: it may have taken the place of one that seems lost.
        numbers = [stamp.number if stamp and stamp.source == source else None for stamp in stamps]
        if source != wanted:
            cause = f"the program opened a node of source {source}, or mixed up the frames of two cameras"
            defect = Defect("source", f"the frame is from source {source}, and not from source {wanted}", cause)
            yield from ((index, defect) for index, number in enumerate(numbers) if number is not None)
        yield from order_defects(numbers, [stream for stream in streams if stream.source in (None, source)])
