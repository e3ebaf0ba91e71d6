"""Cutting a part out of frames."""

from v4l2_mock.pictures import codec, raw
from v4l2_mock.pictures.canvas import Canvas, Planes
from v4l2_mock.video.pixel_formats import pixel_format
from v4l2_mock.video.sizes import Rect


class Cropper:
    def __init__(self, whole: Canvas, rect: Rect, canvas: Canvas) -> None:
        self._whole, self._rect, self._canvas = whole, rect, canvas
        self._frame = None if pixel_format(canvas.pixelformat).compressed else raw.new_frame(canvas)

    def cut(self, planes: Planes) -> Planes:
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
