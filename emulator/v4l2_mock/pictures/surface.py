"""Frames that persist, so that a painter redraws only what changes.

Converting an image to a frame's format is slow, and copying the result is fast. So a painter has each image prepared
once, as a sprite, and places that as often as it likes. What a sprite holds depends on the format, and only the
surface that made it knows.
"""

from collections.abc import Callable, Hashable
from typing import NamedTuple, Protocol

from PIL import Image, ImageFilter, ImageOps

from v4l2_mock.pictures.canvas import Canvas, Planes
from v4l2_mock.pictures.frame_source import ColourAdjustments
from v4l2_mock.video.flips import Flips
from v4l2_mock.video.pixel_formats import round_up


class Sprite(NamedTuple):
    place: Callable[[int, int], None]
    """Copy the image to this x and y in its surface's frame, clipped at every edge."""


class Surface(Protocol):
    """A frame in one format, which can be drawn on."""

    step: tuple[int, int]
    """Positions and sizes are multiples of this, except at the right and bottom edges."""

    def prepare(self, image: Image.Image) -> Sprite:
        """Do the slow part of drawing an RGB image, once."""

    def prepare_shared(self, name: Hashable, render: Callable[[], Image.Image]) -> Sprite:
        """Prepare an image that other surfaces may have prepared already, under this name."""
        return self.prepare(render())

    def fill(self, line: Image.Image, top: int, bottom: int) -> None:
        """Stretch an image one pixel high over these rows."""

    def views(self) -> Planes:
        """Return the frame's planes, which are valid until it is next drawn on."""


def adjusted(image: Image.Image, adjustments: ColourAdjustments) -> Image.Image:
    toned = image.convert("RGB", adjustments.matrix())
    return toned.filter(ImageFilter.BoxBlur(adjustments.blur)) if adjustments.blur else toned


def flipped(image: Image.Image, flips: Flips) -> Image.Image:
    if flips.horizontal:
        image = ImageOps.mirror(image)
    return ImageOps.flip(image) if flips.vertical else image


class FlippedSurface(Surface):
    """A `Surface` that mirrors all that is drawn before it is encoded, so a Bayer mosaic keeps its format's order."""

    def __init__(self, surface: Surface, canvas: Canvas, flips: Flips) -> None:
        self._surface, self._flips = surface, flips
        self.step = surface.step
        self._width, self._height = round_up(canvas.width, self.step[0]), round_up(canvas.height, self.step[1])

    def prepare(self, image: Image.Image) -> Sprite:
        sprite, (width, height) = self._surface.prepare(flipped(image, self._flips)), image.size
        return Sprite(lambda x, y: sprite.place(self._left(x, width), self._top(y, height)))

    def fill(self, line: Image.Image, top: int, bottom: int) -> None:
        start = self._top(top, bottom - top)
        self._surface.fill(flipped(line, self._flips), start, start + bottom - top)

    def views(self) -> Planes:
        return self._surface.views()

    def _left(self, x: int, width: int) -> int:
        return self._width - x - width if self._flips.horizontal else x

    def _top(self, y: int, height: int) -> int:
        return self._height - y - height if self._flips.vertical else y
