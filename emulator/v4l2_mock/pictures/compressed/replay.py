"""The user's own compressed frames, sent as they are. Importing this loads neither numpy nor Pillow."""

import mmap
import stat
from itertools import cycle, pairwise
from pathlib import Path
from typing import NamedTuple

from v4l2_mock.pictures.canvas import Canvas, PictureError, as_picture_error
from v4l2_mock.pictures.compressed import annex_b
from v4l2_mock.pictures.compressed.jpeg_markers import JPEG_START, jpeg_spans
from v4l2_mock.pictures.frame_source import FrameBytes, FrameRequest
from v4l2_mock.pictures.picture_files import MOST_PICTURE_BYTES, files_in
from v4l2_mock.video.pixel_formats import fourcc_text, pixel_format

_HEAD = 4096  # bytes that tell what a file holds


class _Extent(NamedTuple):
    """The part of a file that one buffer holds."""

    file: Path
    start: int
    size: int


class Replay:
    """A `FrameSource` that gives each frame in turn, and starts again after the last."""

    def __init__(self, path: Path, canvas: Canvas, *, separate_headers: bool) -> None:
        check_replay(path, canvas.pixelformat)
        with as_picture_error(path):
            extents = _files_in(path) if path.is_dir() else _frames_in(path, canvas.pixelformat)
        if separate_headers:
            extents[:1] = _split_after_headers(extents[0], canvas.pixelformat)
        largest, room = max(extents, key=lambda extent: extent.size), canvas.planes[0].sizeimage
        if largest.size > room:
            raise PictureError(
                f"{largest.file}: a frame of {largest.size} bytes does not fit the {room} of a buffer at "
                f"{canvas.width}x{canvas.height}; give that size a larger `sizeimage`"
            )
        self._extents, self._format = cycle(extents), canvas.pixelformat

    def frame(self, request: FrameRequest) -> FrameBytes:
        data = _read(next(self._extents))
        is_flagged = pixel_format(self._format).is_annex_b
        return FrameBytes((memoryview(data),), annex_b.buffer_flags(self._format, data) if is_flagged else 0)


def check_replay(path: Path, pixelformat: int) -> None:
    """Raise PictureError unless the path seems to hold frames of this format. Little of it is read."""
    with as_picture_error(path):
        mode = path.stat().st_mode
        if stat.S_ISDIR(mode):
            cause = None if _files_in(path) else "the folder has no files"
        elif stat.S_ISREG(mode):
            with path.open("rb") as file:
                cause = _why_unusable(file.read(_HEAD), pixelformat)
        else:
            cause = "neither a regular file nor a folder"
    if cause:
        raise PictureError(f"{path}: {cause}")


def _why_unusable(head: bytes, pixelformat: int) -> str | None:
    pixels, name = pixel_format(pixelformat), fourcc_text(pixelformat)
    if not head:
        return "the file is empty"
    if not (pixels.is_jpeg or pixels.is_annex_b):
        return f"a file of {name} cannot be parted into frames; give a folder with a file for each"
    if head.startswith(JPEG_START) if pixels.is_jpeg else annex_b.could_start(pixelformat, head):
        return None
    muxer = "mjpeg" if pixels.is_jpeg else name.lower()
    return (
        f"not a bare {name} stream; take one out of a container with `ffmpeg -i FILE -c copy -f {muxer} NEW`, "
        "or give a folder with a file for each frame"
    )


def _files_in(folder: Path) -> list[_Extent]:
    return [_Extent(file, 0, file.stat().st_size) for file in files_in(folder)]


def _frames_in(path: Path, pixelformat: int) -> list[_Extent]:
    """Split a file into frames. Each reaches to the next, so padding and damage are kept."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if pixel_format(pixelformat).is_jpeg:
            starts = [span.start for span in jpeg_spans(data)]
        else:
            starts = list(annex_b.frame_starts(pixelformat, data))
        return [_Extent(path, start, end - start) for start, end in pairwise([*starts, len(data)])]


def _split_after_headers(extent: _Extent, pixelformat: int) -> list[_Extent]:
    size = annex_b.end_of_headers(pixelformat, _read(extent))
    if not size:
        raise PictureError(f"{extent.file}: the first frame has no headers to send in a buffer of their own")
    parts = extent._replace(size=size), _Extent(extent.file, extent.start + size, extent.size - size)
    return [part for part in parts if part.size]


def _read(extent: _Extent) -> bytes:
    if extent.size > MOST_PICTURE_BYTES:
        raise PictureError(f"{extent.file}: a frame is over the size limit of {MOST_PICTURE_BYTES >> 20} MiB")
    with as_picture_error(extent.file), extent.file.open("rb") as file:
        file.seek(extent.start)
        data = file.read(extent.size)
    if len(data) < extent.size:
        raise PictureError(f"{extent.file}: the file has become shorter while it was replayed")
    return data
