"""Mirroring pictures, and drawing them mirrored."""

from collections.abc import Callable, Hashable, Sequence

from PIL import Image, ImageOps

from v4l2_mock.pictures.canvas import Canvas
from v4l2_mock.pictures.surface import Sprite, Surface
from v4l2_mock.video.flips import Flips
from v4l2_mock.video.pixel_formats import round_up


def flipped(image: Image.Image, flips: Flips) -> Image.Image:
    if flips.horizontal:
        image = ImageOps.mirror(image)
    return ImageOps.flip(image) if flips.vertical else image


class FlippedSurface:
    """A `Surface` that mirrors all that is drawn before it is encoded, so a Bayer mosaic keeps its format's order."""

    def __init__(self, surface: Surface, canvas: Canvas, flips: Flips) -> None:
        self._surface, self._flips = surface, flips
        self.step = surface.step
        self._width, self._height = round_up(canvas.width, self.step[0]), round_up(canvas.height, self.step[1])

    def prepare(self, image: Image.Image) -> Sprite:
        sprite, (width, height) = self._surface.prepare(flipped(image, self._flips)), image.size
        return Sprite(lambda x, y: sprite.place(self._left(x, width), self._top(y, height)))

    def prepare_once(self, name: Hashable, render: Callable[[], Image.Image]) -> Sprite:
        return self.prepare(render())

    def fill(self, line: Image.Image, top: int, bottom: int) -> None:
        start = self._top(top, bottom - top)
        self._surface.fill(flipped(line, self._flips), start, start + bottom - top)

    def views(self) -> Sequence[memoryview]:
        return self._surface.views()

    def _left(self, x: int, width: int) -> int:
        return self._width - x - width if self._flips.horizontal else x

    def _top(self, y: int, height: int) -> int:
        return self._height - y - height if self._flips.vertical else y
