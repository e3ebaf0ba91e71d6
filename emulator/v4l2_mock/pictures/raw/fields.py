"""How the two fields of a frame lie in a buffer.

The top field is a frame's even lines, counting from 0, and the bottom field its odd ones. Each colour plane is split
by itself, so the rows of subsampled chroma also belong to the two fields in turn.
"""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from v4l2_mock.abi import v4l2
from v4l2_mock.pictures.canvas import Canvas, Planes
from v4l2_mock.pictures.raw.packing import Rows
from v4l2_mock.pictures.raw.planes import colour_planes, new_frame
from v4l2_mock.video.pixel_formats import pixel_format

Item = TypeVar("Item", bound=np.generic)

INTERLEAVED = (v4l2.FIELD_INTERLACED, v4l2.FIELD_INTERLACED_TB, v4l2.FIELD_INTERLACED_BT)
SEQUENTIAL = (v4l2.FIELD_SEQ_TB, v4l2.FIELD_SEQ_BT)
TOP_AND_BOTTOM = (v4l2.FIELD_TOP, v4l2.FIELD_BOTTOM)


class FieldBuffer:
    """An uncompressed buffer in any field order, which takes each of its fields from a whole frame."""

    def __init__(self, canvas: Canvas, frame: Canvas) -> None:
        self._order, self._frame = canvas.field, frame
        self._is_mosaic = pixel_format(canvas.pixelformat).family == "bayer"
        memory = new_frame(canvas)
        self.planes: Planes = [view[: plane.sizeimage] for view, plane in zip(memory, canvas.planes, strict=True)]
        self._rows = _rows_of(canvas, memory)

    def take(self, field: int, planes: Planes) -> None:
        """Copy the top or the bottom field of a frame to its place."""
        parity = TOP_AND_BOTTOM.index(field)
        for target, source in zip(self._rows, _rows_of(self._frame, planes), strict=True):
            if self._order in INTERLEAVED:
                _copy(target[parity::2], source[parity::2])
            elif self._order in SEQUENTIAL:
                _copy(_half(target, self._order, field), source[parity::2])
            elif self._is_mosaic:
                # A lone field is a picture in its own right, and needs both lines of each Bayer cell.
                _copy(target[0::2], source[2 * parity :: 4])
                _copy(target[1::2], source[2 * parity + 1 :: 4])
            else:
                _copy(target, source[parity::2])


def interleaved(canvas: Canvas, planes: Sequence[bytes | memoryview]) -> Planes:
    """Interleave the fields of an uncompressed frame that has one after the other."""
    memory = new_frame(canvas)
    for target, source in zip(_rows_of(canvas, memory), _rows_of(canvas, planes), strict=True):
        for parity, field in enumerate(TOP_AND_BOTTOM):
            target[parity::2] = _half(source, canvas.field, field)
    return memory


def buffer_rows(order: int, count: int) -> list[int]:
    """Return where each row of a colour plane lies in a buffer."""
    rows = np.arange(count)
    if order in SEQUENTIAL:
        rows[0::2], rows[1::2] = (_half(np.arange(count), order, field) for field in TOP_AND_BOTTOM)
    return list(map(int, rows))


def _rows_of(canvas: Canvas, planes: Sequence[bytes | memoryview]) -> list[Rows]:
    return [rows for rows, _ in colour_planes(canvas, planes)]


def _half(rows: NDArray[Item], order: int, field: int) -> NDArray[Item]:
    """Return a field's rows in a sequential order. Of an odd count of lines, the top field has one more."""
    top_lines = (len(rows) + 1) // 2
    if order == v4l2.FIELD_SEQ_TB:
        top, bottom = rows[:top_lines], rows[top_lines:]
    else:
        bottom, top = rows[:-top_lines], rows[-top_lines:]
    return top if field == v4l2.FIELD_TOP else bottom


def _copy(target: Rows, source: Rows) -> None:
    """Copy a field. Where rounding leaves it a row short of its buffer, the last row comes twice."""
    count = min(len(target), len(source))
    target[:count] = source[:count]
    if count:
        target[count:] = source[count - 1]
