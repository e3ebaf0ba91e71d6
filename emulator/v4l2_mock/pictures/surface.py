"""Frames that persist, so that a painter redraws only what changes.

Converting an image to a frame's format is slow, and copying the result is fast. So a painter has each image prepared
once, as a sprite, and places that as often as it likes. What a sprite holds depends on the format, and only the
surface that made it knows.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple, Protocol

from PIL import Image


class Sprite(NamedTuple):
    place: Callable[[int, int], None]
    """Copy the image to this x and y in its surface's frame, clipped at every edge."""


class Surface(Protocol):
    @property
    def step(self) -> tuple[int, int]:
        """Positions and sizes are multiples of this, except at the right and bottom edges."""

    def prepare(self, image: Image.Image) -> Sprite:
        """Do the slow part of drawing an RGB image, once."""

    def prepare_once(self, name: Hashable, render: Callable[[], Image.Image]) -> Sprite:
        """The same, for an image that other surfaces may have prepared already, under this name."""

    def fill(self, line: Image.Image, top: int, bottom: int) -> None:
        """Stretch an image one pixel high over these rows."""

    def views(self) -> Sequence[memoryview]:
        """Give the frame's bytes, as `Painter.paint` does."""
