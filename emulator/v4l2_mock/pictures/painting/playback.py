"""Playing a user's image, animation, folder of images or video in a loop."""

import io
import logging
import stat
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from PIL import Image, ImageOps, UnidentifiedImageError

from v4l2_mock.pictures.canvas import Canvas, PictureError, Planes, as_picture_error
from v4l2_mock.pictures.conversion import encode
from v4l2_mock.pictures.picture_files import IMAGE_SUFFIXES, MOST_PICTURE_BYTES, images_in
from v4l2_mock.user_files.input_file import read_input

logger = logging.getLogger(__name__)

_KEPT_BYTES = 32 << 20
_ANIMATED_FORMATS = ("GIF", "PNG", "WEBP")
_IMAGE_ERRORS = (EOFError, SyntaxError, ValueError, Image.DecompressionBombError)


class _FrameSequence(Protocol):
    """A fixed number of pictures: an image file, a folder of them, or a video."""

    length: int

    def frame(self, index: int, size: tuple[int, int]) -> Image.Image:
        """Return an RGB picture, at `size` if that comes cheaply. Raise PictureError if it is unreadable."""


class Repeater:
    """A `Painter` that repeats `length` frames, and keeps the first ones so as to make them only once."""

    def __init__(self, length: int, make: Callable[[int], Planes]) -> None:
        self._length = length
        self._make = make
        self._kept: dict[int, Planes] = {}
        self._room = _KEPT_BYTES

    def paint(self, number: int) -> Planes:
        index = number % self._length
        if index in self._kept:
            return self._kept[index]
        planes = self._make(index)
        size = sum(map(len, planes))
        if size <= self._room or not self._kept:
            self._kept[index] = planes
            self._room -= size
        return planes


def play(path: Path, canvas: Canvas) -> Repeater:
    """Loop over what `path` holds. Its first frame must be readable; a later one that is not shows black."""
    frames = _open_frames(path)
    size = (canvas.width, canvas.height)
    started = warned = False

    def make(index: int) -> Planes:
        nonlocal warned
        try:
            image = frames.frame(index, size)
        except PictureError as error:
            if not started:
                raise
            if not warned:
                logger.warning("%s; unreadable frames are black", error)
                warned = True
            image = Image.new("RGB", size)
        return encode(canvas, image)

    painter = Repeater(frames.length, make)
    painter.paint(0)
    started = True
    return painter


def check_content(path: Path) -> None:
    """Raise PictureError unless the first frame of what `path` holds can be read."""
    if _holds_video(path):
        from v4l2_mock.pictures.painting.video_file import check_video

        check_video(path)
    else:
        _open_frames(path).frame(0, (1, 1))


def _open_frames(path: Path) -> _FrameSequence:
    if _holds_video(path):
        from v4l2_mock.pictures.painting.video_file import VideoFile

        return VideoFile(path)
    return _ImageFolder(path) if path.is_dir() else _ImageFile(path)


def _holds_video(path: Path) -> bool:
    """Return whether only PyAV could read `path`."""
    with as_picture_error(path):
        status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        return False
    if not stat.S_ISREG(status.st_mode):
        raise PictureError(f"{path}: neither a regular file nor a folder")
    if not status.st_size:
        raise PictureError(f"{path}: the file is empty")
    return not _is_image(path)


class _ImageFile:
    """The frames of one image file: a single one, unless it is an animation."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with as_picture_error(path, *_IMAGE_ERRORS):
            # From memory, so that an animation can stay open without holding a descriptor.
            self._image = Image.open(io.BytesIO(read_input(path, MOST_PICTURE_BYTES)))
            animated = self._image.format in _ANIMATED_FORMATS
            self.length: int = getattr(self._image, "n_frames", 1) if animated else 1

    def frame(self, index: int, size: tuple[int, int]) -> Image.Image:
        with as_picture_error(self._path, *_IMAGE_ERRORS):
            self._image.seek(index)
            return _as_shown(self._image)


class _ImageFolder:
    """The images in a folder, in natural order: 2.png comes before 10.png."""

    def __init__(self, path: Path) -> None:
        with as_picture_error(path, *_IMAGE_ERRORS):
            self._files = images_in(path)
        self.length = len(self._files)
        if not self._files:
            raise PictureError(f"{path}: the folder has no images ({', '.join(IMAGE_SUFFIXES.split())})")
        for file in self._files:
            if not _is_image(file):
                raise PictureError(f"{file}: not an image")

    def frame(self, index: int, size: tuple[int, int]) -> Image.Image:
        return _ImageFile(self._files[index]).frame(0, size)


def _is_image(path: Path) -> bool:
    """Return whether a file's header is that of an image."""
    with as_picture_error(path, *_IMAGE_ERRORS):
        try:
            with Image.open(path) as image:
                # Pillow recognises these two kinds of video, but cannot play them.
                return image.format != "MPEG" and path.suffix.lower() not in (".mjpg", ".mjpeg")
        except UnidentifiedImageError:
            return False


def _as_shown(image: Image.Image) -> Image.Image:
    """Make an image upright, 8 bits deep and opaque, over black."""
    image = ImageOps.exif_transpose(image) or image
    if image.mode.startswith("I"):
        image = image.convert("I").point(lambda value: value / 257)
    elif image.has_transparency_data:
        image = Image.alpha_composite(Image.new("RGBA", image.size, "black"), image.convert("RGBA"))
    return image.convert("RGB")
