"""The painters of the built-in pictures and of users' files. Importing this loads numpy and Pillow."""

import random
import threading
from functools import lru_cache
from pathlib import Path
from typing import Protocol

from PIL import Image

from v4l2_mock.pictures.canvas import Canvas, Planes
from v4l2_mock.pictures.conversion import new_surface
from v4l2_mock.pictures.painting import playback
from v4l2_mock.pictures.painting.bars import Bars
from v4l2_mock.profile.picture_kinds import PaintedPicture, SolidColour
from v4l2_mock.video.flips import Flips
from v4l2_mock.video.pixel_formats import pixel_format
from v4l2_mock.video.sample_layouts import is_drawn

_COMPRESSED_NOISE_FRAMES = 8
_LARGEST_SHARED = 8 << 20  # bytes


class Painter(Protocol):
    """A source of pictures for one canvas. It takes no notice of the field order."""

    def paint(self, number: int) -> Planes:
        """Return frame `number`, which is valid until the next call. Numbers rise, but may skip."""


class _BarsCache(threading.local):
    """Each thread's latest `Bars`. They are slow to make and take numbers in any order, so streams share them."""

    def __init__(self) -> None:
        self.bars = lru_cache(maxsize=2)(Bars)


_cache = _BarsCache()


def new_painter(picture: PaintedPicture, canvas: Canvas) -> Painter:
    """Make the painter of a built-in picture, a colour, or a user's file or folder. May raise PictureError."""
    if not is_drawn(canvas.pixelformat):
        if isinstance(picture, Path):
            playback.check_content(picture)
        return _Filler(canvas)
    match picture:
        case "bars":
            return shared_bars(canvas, canvas.pixelformat, Flips(), source=0)
        case "noise" if pixel_format(canvas.pixelformat).compressed:
            return playback.Repeater(_COMPRESSED_NOISE_FRAMES, _Noise(canvas).paint)  # Noise is slow to compress.
        case "noise":
            return _Noise(canvas)
        case "blank":
            return _solid(SolidColour(0, 0, 0), canvas)
        case SolidColour():
            return _solid(picture, canvas)
        case path:
            return playback.play(path, canvas)


def shared_bars(canvas: Canvas, named_format: int, flips: Flips, source: int) -> Bars:
    is_small = sum(plane.sizeimage for plane in canvas.planes) <= _LARGEST_SHARED
    return (_cache.bars if is_small else Bars)(canvas, named_format, flips, source)


def _solid(colour: SolidColour, canvas: Canvas) -> Painter:
    surface = new_surface(canvas)
    surface.fill(Image.new("RGB", (1, 1), colour), 0, canvas.height)
    return playback.Repeater(1, lambda _: surface.views())


class _Noise:
    """Grey snow that depends only on the canvas and the frame number: each frame is a part of one oversized image."""

    _OFFSETS = 64

    def __init__(self, canvas: Canvas) -> None:
        self._surface = new_surface(canvas)
        across, down = self._surface.step
        size = (canvas.width + self._OFFSETS * across, canvas.height + self._OFFSETS * down)
        noise = Image.frombytes("L", size, random.Random(0).randbytes(size[0] * size[1]))
        self._noise = self._surface.prepare(noise.convert("RGB"))

    def paint(self, number: int) -> Planes:
        across, down = self._surface.step
        # The odd factor makes neighbouring frames differ; the random part hides the motion.
        x, y = random.Random(number).randrange(self._OFFSETS), number * 27 % self._OFFSETS
        self._noise.place(-x * across, -y * down)
        return self._surface.views()


class _Filler:
    """Paints a format that is not drawn: bytes of 0x80, after the frame number as 32 little-endian bits."""

    def __init__(self, canvas: Canvas) -> None:
        self._views = [memoryview(bytearray(b"\x80") * plane.sizeimage) for plane in canvas.planes]

    def paint(self, number: int) -> Planes:
        head = self._views[0][:4]
        head[:] = (number & 0xFFFFFFFF).to_bytes(4, "little")[: len(head)]
        return self._views
