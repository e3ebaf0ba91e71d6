"""Reading files, folders, bytes and arrays as 8-bit pictures, one at a time."""

import errno
import io
import mmap
import os
import re
import stat
import struct
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageSequence, UnidentifiedImageError

from v4l2_mock.pictures.checking import file_names
from v4l2_mock.pictures.checking.problems import Defect
from v4l2_mock.pictures.compressed.jpeg_markers import JPEG_START, Data, jpeg_spans
from v4l2_mock.pictures.picture_files import MOST_PICTURE_BYTES
from v4l2_mock.pictures.stamp import Picture
from v4l2_mock.user_files.input_file import read_input

_Frame = Image.Image | Defect
"""A picture of mode L or RGB, or why there is none."""

_SHORT_CAUSE = "a short or flagged buffer was saved, or writing did not finish"
_EMPTY = Defect("damage", "damage: the file is empty", _SHORT_CAUSE, is_never_meant=True)
_BROKEN = Defect("damage", "damage: the picture is truncated, or cannot be decoded", _SHORT_CAUSE, is_never_meant=True)
_CONVERT = (
    "raw frames have no header and cannot be judged, so convert them, as with "
    "`ffmpeg -f rawvideo -pixel_format yuyv422 -video_size 640x480 -i FILE out/%d.ppm`"
)
# Each of Pillow's readers fails in its own way.
_DECODING_ERRORS = (
    OSError, EOFError, SyntaxError, ValueError, TypeError, LookupError, RuntimeError, struct.error,
    Image.DecompressionBombError,
)  # fmt: skip

_PNG_START = b"\x89PNG"
_GAP = rb"(?:\s|#[^\r\n]*[\r\n])+"
_PNM_HEADER = re.compile(rb"P([56])" + (_GAP + rb"(\d{1,9})") * 3 + rb"\s")
_PADDING = re.compile(rb"[\s\x00]*")


def frames_of(picture: Picture, name: str, *, bgr: bool) -> Iterator[tuple[str, _Frame]]:
    """Yield each frame with its name. `name` is for a picture that has no path."""
    if isinstance(picture, str | os.PathLike):
        path = os.fspath(picture)
        for file in file_names.files_in(path) if os.path.isdir(path) else [path]:
            yield from _named(file, _from_path(file))
    elif isinstance(picture, bytes | bytearray | memoryview):
        data = bytes(picture)
        yield from _named(name, _from_file(io.BytesIO(data), data, name))
    elif isinstance(picture, Image.Image):
        yield name, _decoded(picture)
    elif isinstance(picture, np.ndarray):
        yield name, _from_array(picture, bgr=bgr)
    else:
        raise TypeError(f"{name} is a {type(picture).__name__}, and not a path, an image, an array or bytes")


def _named(name: str, frames: Iterator[_Frame]) -> Iterator[tuple[str, _Frame]]:
    """Yield a file's frames with their names, which have an index only if there are several."""
    first = list(islice(frames, 2))
    if len(first) < 2:
        yield name, first[0] if first else _BROKEN
    else:
        yield from ((f"{name}[{index}]", frame) for index, frame in enumerate(chain(first, frames)))


def _from_path(path: str) -> Iterator[_Frame]:
    status = os.stat(path)
    if stat.S_ISCHR(status.st_mode):
        raise OSError(errno.EINVAL, "a device, and not a file of saved frames", path)
    if stat.S_ISREG(status.st_mode) and status.st_size:
        # A long recording need not fit in memory.
        with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as mapped:
            yield from _from_file(file, mapped, path)
    else:
        data = read_input(path, MOST_PICTURE_BYTES)
        yield from _from_file(io.BytesIO(data), data, path)


def _from_file(file: BinaryIO, data: Data, name: str) -> Iterator[_Frame]:
    if not len(data):
        yield _EMPTY
    elif parts := _split_images(data):
        for part in parts:
            yield from (part and _from_image(io.BytesIO(part))) or [_BROKEN]
    elif name.lower().endswith(file_names.RAW_SUFFIXES):
        raise ValueError(f"{name}: {_CONVERT}")
    elif frames := _from_image(file):
        yield from frames
    elif name.lower().endswith(file_names.IMAGE_SUFFIXES):
        yield Defect("damage", "damage: the file does not start as an image does", _CONVERT)
    else:
        file.seek(0)
        yield from _from_video(file, name)


def _from_image(file: BinaryIO) -> Iterator[_Frame] | None:
    try:
        image = Image.open(file)
    except UnidentifiedImageError:
        return None
    except _DECODING_ERRORS:
        return iter([_BROKEN])
    return None if image.format == "MPEG" else _animation(image)  # Pillow recognises MPEG, but cannot play it.


def _animation(image: Image.Image) -> Iterator[_Frame]:
    try:
        if getattr(image, "is_animated", False):
            yield from (_decoded(frame.copy()) for frame in ImageSequence.Iterator(image))
        else:
            yield _decoded(image)
    except _DECODING_ERRORS:
        yield _BROKEN


def _from_video(file: BinaryIO, name: str) -> Iterator[_Frame]:
    from v4l2_mock.pictures.checking.video import video_frames  # PyAV is slow to load

    if frames := video_frames(file):
        yield from (_BROKEN if frame is None else frame for frame in frames)
    elif name.lower().endswith(file_names.VIDEO_SUFFIXES):
        yield _BROKEN
    else:
        raise ValueError(f"{name}: neither an image nor a video; {_CONVERT}")


def _decoded(image: Image.Image) -> _Frame:
    try:
        image.load()
    except _DECODING_ERRORS:
        return _BROKEN
    if not image.width or not image.height:
        return _BROKEN
    if image.mode.startswith(("I", "F")):
        return _from_array(np.asarray(image), bgr=False)
    return image if image.mode in ("L", "RGB") else image.convert("RGB")


def _from_array(array: NDArray[np.generic], *, bgr: bool) -> Image.Image:
    if array.ndim == 3 and array.shape[2] == 1:
        array = array[:, :, 0]
    is_colour = array.ndim == 3 and array.shape[2] in (3, 4)
    if not (is_colour or array.ndim == 2) or not array.size:
        raise ValueError(f"an array of shape {array.shape} is not a grey, RGB or BGR picture")
    image = Image.fromarray(_eight_bits(array[:, :, :3] if is_colour else array))
    return Image.merge("RGB", image.split()[::-1]) if bgr and is_colour else image


def _eight_bits(array: NDArray[np.generic]) -> NDArray[np.uint8]:
    """Scale an array to 8 bits. It does not say its depth, but the bars reach nearly to white."""
    if array.dtype == np.uint8:
        return np.asarray(array, np.uint8)
    values = np.nan_to_num(array.astype(np.float32))
    whites = (1, 255, 1023, 4095, 16383)
    white = next((white for white in whites if values.max() < 1.5 * white), 65535)
    return np.asarray((values * (255 / white) + 0.5).clip(0, 255), np.uint8)


def _split_images(data: Data) -> Iterator[bytes | None] | None:
    """Split JPEGs, PNGs or binary PNMs that lie end to end, with None for one that is not whole.

    Pillow would read the first image and ignore the rest.
    """
    if data[:3] == JPEG_START:
        # What lies between them is ignored: cameras pad their frames, and programs save whole buffers.
        return (data[start:end] if is_whole else None for start, end, is_whole in jpeg_spans(data))
    if data[:4] == _PNG_START:
        return _end_to_end(data, _png_end)
    return _end_to_end(data, _pnm_end) if _PNM_HEADER.match(data) else None


def _end_to_end(data: Data, find_end: Callable[[Data, int], int | None]) -> Iterator[bytes | None]:
    start = 0
    while start < len(data):
        end = find_end(data, start)
        if end is None or end > len(data):
            yield None
            return
        yield data[start:end]
        padding = _PADDING.match(data, end)
        start = padding.end() if padding else end


def _pnm_end(data: Data, start: int) -> int | None:
    if not (header := _PNM_HEADER.match(data, start)):
        return None
    kind, width, height, white = map(int, header.groups())
    return header.end() + width * height * (3 if kind == 6 else 1) * (2 if white > 255 else 1)


def _png_end(data: Data, start: int) -> int | None:
    position = start + 8
    while position < len(data):
        length, name = int.from_bytes(data[position : position + 4]), data[position + 4 : position + 8]
        position += length + 12  # with the length, the name and the CRC
        if name == b"IEND":
            return position
    return None
