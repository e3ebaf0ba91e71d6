"""A part of another painter's picture."""

from collections.abc import Callable, Sequence

from v4l2_mock.arithmetic.pixels import pixel_format
from v4l2_mock.arithmetic.sizes import Rect
from v4l2_mock.pictures import codec, raw
from v4l2_mock.pictures.canvas import Canvas, Painter
from v4l2_mock.pictures.layouts import is_drawn


def cropped(make: Callable[[Canvas], Painter], whole: Canvas, rect: Rect, canvas: Canvas) -> Painter:
    if not is_drawn(canvas.pixelformat):
        return make(canvas)  # filler has no parts
    return _Cropped(make(whole), whole, rect, canvas)


class _Cropped:
    def __init__(self, painter: Painter, whole: Canvas, rect: Rect, canvas: Canvas) -> None:
        self._painter, self._whole, self._rect, self._canvas = painter, whole, rect, canvas
        self._frame = None if pixel_format(canvas.pixelformat).compressed else raw.new_frame(canvas)

    def paint(self, number: int) -> Sequence[memoryview]:
        planes = self._painter.paint(number)
        left, top, width, height = self._rect
        if self._frame is None:
            image = codec.decode_image(self._whole, planes)
            return codec.encode(self._canvas, image.crop((left, top, left + width, top + height)))
        pairs = zip(raw.colour_planes(self._whole, planes), raw.colour_planes(self._canvas, self._frame), strict=True)
        for (source, block), (target, _) in pairs:
            part = source[top // block.height :, left // block.width * block.size :]
            rows, columns = map(min, part.shape, target.shape)
            target[:rows, :columns] = part[:rows, :columns]
        return self._frame
