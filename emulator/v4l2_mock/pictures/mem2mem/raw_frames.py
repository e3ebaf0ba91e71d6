"""Between V4L2's raw frames and PyAV's, which FFmpeg's library scales and converts.

The formats that the library lacks go by way of RGB.
"""

from collections.abc import Sequence
from typing import NamedTuple

import av
import numpy as np
from av.video.reformatter import ColorRange, Colorspace, VideoReformatter
from PIL import Image

from v4l2_mock.abi import v4l2
from v4l2_mock.pictures.canvas import Canvas
from v4l2_mock.pictures.raw.colour import Coding, coding_of
from v4l2_mock.pictures.raw.packing import Rows
from v4l2_mock.pictures.raw.planes import RawCodec, colour_planes
from v4l2_mock.video.flips import Flips
from v4l2_mock.video.pixel_formats import Block, fourcc_code, pixel_format
from v4l2_mock.video.sample_layouts import LAYOUTS, OneByte
from v4l2_mock.video.sizes import Rect, Size

# By a layout's samples, and the pixels across and down that share its chroma.
_LIBRARY_FORMATS = {
    **{(samples, 1, 1): samples.lower() for samples in ("BGRA", "ABGR", "RGBA", "ARGB")},
    **{(samples, 1, 1): f"{samples.lower()}24" for samples in ("RGB", "BGR")},
    **{(samples, 2, 1): f"{samples.lower()}422" for samples in ("YUYV", "YVYU", "UYVY")},
    ("Y UV", 2, 2): "nv12",
    ("Y VU", 2, 2): "nv21",
    **{(samples, 2, 2): "yuv420p" for samples in ("Y U V", "Y V U")},
    **{(samples, 2, 1): "yuv422p" for samples in ("Y U V", "Y V U")},
}
# By red's share in luma.
_MATRICES = {0.2126: Colorspace.ITU709, 0.2627: Colorspace.BT2020, 0.2122: Colorspace.SMPTE240M}
_RGB = Coding(None, limited=False)


class Picture(NamedTuple):
    frame: av.VideoFrame
    coding: Coding


class Converter:
    """Scales and converts pictures. It is fast while their formats stay the same."""

    def __init__(self) -> None:
        self._reformatter = VideoReformatter()

    def to_frame(self, picture: Picture, size: Size, library_format: str, coding: Coding) -> av.VideoFrame:
        frame = picture.frame
        # The library has a second name for the formats of full range, and would copy from one to the other.
        present = Size(frame.width, frame.height), frame.format.name.replace("j", ""), picture.coding
        if present == (size, library_format, coding):
            return frame
        (source_matrix, source_range), (matrix, colour_range) = map(_library_colours, (picture.coding, coding))
        return self._reformatter.reformat(
            frame,
            *size,
            library_format,
            src_colorspace=source_matrix,
            dst_colorspace=matrix,
            src_color_range=source_range,
            dst_color_range=colour_range,
        )

    def to_image(self, picture: Picture, size: Size) -> Image.Image:
        (plane,) = self.to_frame(picture, size, "rgb0", _RGB).planes
        return Image.frombuffer("RGBX", size, np.asarray(memoryview(plane)), "raw", "RGBX", plane.line_size, 1)

    def to_rows(self, picture: Picture, size: Size, canvas: Canvas) -> list[Rows]:
        """Return a picture as the rows of each of a format's colour planes."""
        if library_format := _library_format(canvas):
            return _rows_of(self.to_frame(picture, size, library_format, coding_of(canvas)), canvas.pixelformat)
        return RawCodec(canvas).encode(self.to_image(picture, size).convert("RGB"))


def read_picture(
    canvas: Canvas, planes: Sequence[bytes | memoryview], crop: Rect, flips: Flips, spare: av.VideoFrame | None
) -> Picture:
    """Copy a part of a frame, whose planes must be long enough. It goes into `spare` if that suits."""
    if not (library_format := _library_format(canvas)):
        rgb = Canvas(fourcc_code("RGB24"), 0, 0, (), v4l2.COLORSPACE_SRGB, 0, 0)
        rgb = rgb.unpadded(rgb.pixelformat, canvas.width, canvas.height)
        return read_picture(rgb, [RawCodec(canvas).decode(planes).tobytes()], crop, flips, spare)
    wanted = crop.width, crop.height, library_format
    frame = spare if spare and (spare.width, spare.height, spare.format.name) == wanted else av.VideoFrame(*wanted)
    words = LAYOUTS[pixel_format(canvas.pixelformat).name].samples.split()
    targets = _rows_of(frame, canvas.pixelformat)
    for (rows, block), word, target in zip(colour_planes(canvas, planes), words, targets, strict=True):
        part = rows[crop.top // block.height :, crop.left // block.width * block.size :]
        part = part[: target.shape[0], : target.shape[1]]
        if flips.vertical:
            part = part[::-1]
        if flips.horizontal:
            _copy_mirrored(part, target, word, block)
        else:
            target[...] = part
    return Picture(frame, coding_of(canvas))


def _copy_mirrored(rows: Rows, target: Rows, word: str, block: Block) -> None:
    """Reverse each row's words, and the two lumas within a word."""
    for index, letter in enumerate(word):
        twin = word.index(letter) + word.rindex(letter) - index
        target[:, index :: block.size] = rows[:, twin :: block.size][:, ::-1]


def _library_format(canvas: Canvas) -> str | None:
    pixels, coding = pixel_format(canvas.pixelformat), coding_of(canvas)
    layout = LAYOUTS[pixels.name]
    if not isinstance(layout.packing, OneByte) or (coding.limited and not coding.weights):
        return None
    return _LIBRARY_FORMATS.get((layout.samples, pixels.width_step, pixels.height_step))


def _library_colours(coding: Coding) -> tuple[Colorspace, ColorRange]:
    matrix = _MATRICES.get(coding.weights[0] if coding.weights else 0, Colorspace.ITU601)
    return matrix, ColorRange.MPEG if coding.limited else ColorRange.JPEG


def _rows_of(frame: av.VideoFrame, pixelformat: int) -> list[Rows]:
    """View a frame's planes without their padding, in the order of a V4L2 format."""
    pixels = pixel_format(pixelformat)
    planes = list(frame.planes)
    if LAYOUTS[pixels.name].samples == "Y V U":
        planes[1:] = reversed(planes[1:])
    return [
        np.ndarray((region.rows, region.stride), np.uint8, memoryview(plane), strides=(plane.line_size, 1))
        for plane, region in zip(planes, pixels.regions(frame.width, frame.height), strict=True)
    ]
