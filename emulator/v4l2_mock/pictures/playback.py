"""Pictures that come round again: finding what a path holds, and playing it in a loop."""

import logging
import stat
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Protocol

from PIL import Image

from v4l2_mock.pictures.canvas import Canvas, PictureError
from v4l2_mock.pictures.codec import encode
from v4l2_mock.pictures.stills import ImageFile, ImageFolder, is_image

logger = logging.getLogger(__name__)

_KEPT_BYTES = 32 << 20


class FrameSequence(Protocol):
    """A fixed number of pictures: an image file, a folder of them, or a video."""

    length: int

    def frame(self, index: int, size: tuple[int, int]) -> Image.Image:
        """Give an RGB picture, at `size` if that comes cheaply. Raise PictureError if it is unreadable."""


class Repeater:
    """A `Painter` that repeats `length` frames, and keeps the first ones so as to make them only once."""

    def __init__(self, length: int, make: Callable[[int], Sequence[memoryview]]) -> None:
        self._length = length
        self._make = make
        self._kept: dict[int, Sequence[memoryview]] = {}
        self._room = _KEPT_BYTES

    def paint(self, number: int) -> Sequence[memoryview]:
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

    def make(index: int) -> Sequence[memoryview]:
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


def check(path: Path) -> None:
    """Raise PictureError unless the first frame of what `path` holds can be read."""
    if _holds_video(path):
        from v4l2_mock.pictures.video import check_video

        check_video(path)
    else:
        _open_frames(path).frame(0, (1, 1))


def _open_frames(path: Path) -> FrameSequence:
    if _holds_video(path):
        from v4l2_mock.pictures.video import VideoFile

        return VideoFile(path)
    return ImageFolder(path) if path.is_dir() else ImageFile(path)


def _holds_video(path: Path) -> bool:
    """Say whether only PyAV could read `path`."""
    try:
        status = path.stat()
    except OSError as error:
        raise PictureError(f"{path}: {error.strerror}") from error
    if stat.S_ISDIR(status.st_mode):
        return False
    if not stat.S_ISREG(status.st_mode):
        raise PictureError(f"{path}: neither a regular file nor a folder")
    if not status.st_size:
        raise PictureError(f"{path}: the file is empty")
    return not is_image(path)
