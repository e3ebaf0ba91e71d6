"""Every picture that a device can show. Importing this loads numpy and Pillow."""

import random
import threading
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path

from PIL import Image

from v4l2_mock.pictures import playback
from v4l2_mock.pictures.bars import Bars
from v4l2_mock.pictures.canvas import Canvas, Painter
from v4l2_mock.pictures.codec import decode_image, encode, is_whole, new_surface
from v4l2_mock.pictures.colour import coding_of
from v4l2_mock.pictures.layouts import is_drawn
from v4l2_mock.pictures.raw import colour_planes, new_frame
from v4l2_mock.profile.picture import BuiltinPicture
from v4l2_mock.video.flips import Flips
from v4l2_mock.video.pixel_formats import pixel_format

_COMPRESSED_NOISE_FRAMES = 8
_LARGEST_SHARED = 8 << 20  # bytes


class _Cache(threading.local):
    """Bars are slow to make and take numbers in any order, so the streams that one thread paints share them."""

    def __init__(self) -> None:
        self.bars = lru_cache(maxsize=2)(Bars)


_cache = _Cache()


def bars(canvas: Canvas) -> Painter:
    """75% colour bars, a moving ball, and the frame number."""
    return shared_bars(canvas, canvas.pixelformat, Flips()) if is_drawn(canvas.pixelformat) else _Filler(canvas)


def shared_bars(canvas: Canvas, named_format: int, flips: Flips) -> Bars:
    is_small = sum(plane.sizeimage for plane in canvas.planes) <= _LARGEST_SHARED
    return (_cache.bars if is_small else Bars)(canvas, named_format, flips)


def noise(canvas: Canvas) -> Painter:
    """Grey snow, which depends only on the canvas and the frame number."""
    if not is_drawn(canvas.pixelformat):
        return _Filler(canvas)
    painter = _Noise(canvas)
    if pixel_format(canvas.pixelformat).compressed:
        return playback.Repeater(_COMPRESSED_NOISE_FRAMES, painter.paint)  # Noise is slow to compress.
    return painter


def blank(canvas: Canvas) -> Painter:
    """Black."""
    return playback.Repeater(1, lambda _: _black(canvas)) if is_drawn(canvas.pixelformat) else _Filler(canvas)


BUILTIN: dict[BuiltinPicture, Callable[[Canvas], Painter]] = {"bars": bars, "noise": noise, "blank": blank}


def content(path: Path, canvas: Canvas) -> Painter:
    """An image, a folder of images or a video, stretched to the canvas and looped. May raise PictureError."""
    if not is_drawn(canvas.pixelformat):
        check_content(path)
        return _Filler(canvas)
    return playback.play(path, canvas)


def check_content(path: Path) -> None:
    """Raise PictureError if `content` could not start on this path."""
    playback.check(path)


def convert(source: Canvas, planes: Sequence[bytes | memoryview], target: Canvas) -> Sequence[memoryview]:
    """Give a frame in another format. One that is short, or cannot be decoded, becomes black."""
    if is_whole(source, planes) and _same_samples(source, target):
        if not pixel_format(source.pixelformat).compressed:
            return _copy_samples(source, planes, target)
        if len(planes[0]) <= target.planes[0].sizeimage:
            return (memoryview(planes[0]),)
    if not is_drawn(target.pixelformat):
        return _Filler(target).paint(0)
    try:
        image = decode_image(source, planes)
    except ValueError:
        return _black(target)
    return encode(target, image)


def _same_samples(source: Canvas, target: Canvas) -> bool:
    first, second = ((c.pixelformat, c.width, c.height, coding_of(c)) for c in (source, target))
    return first == second


def _copy_samples(source: Canvas, planes: Sequence[bytes | memoryview], target: Canvas) -> Sequence[memoryview]:
    """Keep every sample as it is, and change at most the padding."""
    if [plane.bytesperline for plane in source.planes] != [plane.bytesperline for plane in target.planes]:
        views = new_frame(target)
        for (new, _), (old, _) in zip(colour_planes(target, views), colour_planes(source, planes), strict=True):
            new[...] = old
    else:
        views = [memoryview(plane) for plane in planes]
    return [view[: plane.sizeimage] for view, plane in zip(views, target.planes, strict=True)]


def _black(canvas: Canvas) -> Sequence[memoryview]:
    surface = new_surface(canvas)
    surface.fill(Image.new("RGB", (1, 1)), 0, canvas.height)
    return surface.views()


class _Noise:
    """Shows a different part of one oversized field of noise in each frame."""

    _OFFSETS = 64

    def __init__(self, canvas: Canvas) -> None:
        self._surface = new_surface(canvas)
        across, down = self._surface.step
        size = (canvas.width + self._OFFSETS * across, canvas.height + self._OFFSETS * down)
        field = Image.frombytes("L", size, random.Random(0).randbytes(size[0] * size[1]))
        self._field = self._surface.prepare(field.convert("RGB"))

    def paint(self, number: int) -> Sequence[memoryview]:
        across, down = self._surface.step
        # The odd factor makes neighbouring frames differ; the random part hides the motion.
        x, y = random.Random(number).randrange(self._OFFSETS), number * 27 % self._OFFSETS
        self._field.place(-x * across, -y * down)
        return self._surface.views()


class _Filler:
    """Stands in for a picture: bytes of 0x80, after the frame number as 32 little-endian bits."""

    def __init__(self, canvas: Canvas) -> None:
        self._views = [memoryview(bytearray(b"\x80") * plane.sizeimage) for plane in canvas.planes]

    def paint(self, number: int) -> Sequence[memoryview]:
        head = self._views[0][:4]
        head[:] = (number & 0xFFFFFFFF).to_bytes(4, "little")[: len(head)]
        return self._views
