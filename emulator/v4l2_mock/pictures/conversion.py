"""Converting between RGB images and frames, in every format that is drawn."""

from collections.abc import Sequence

from PIL import Image

from v4l2_mock.pictures.canvas import Canvas, Planes
from v4l2_mock.pictures.compressed.jpeg import JpegSurface, decode_jpeg
from v4l2_mock.pictures.raw.planes import DpcmSurface, RawCodec, RawSurface, needed_sizes
from v4l2_mock.pictures.surface import Surface
from v4l2_mock.video.pixel_formats import fourcc_text, pixel_format
from v4l2_mock.video.sample_layouts import is_dpcm, is_drawn


def new_surface(canvas: Canvas) -> Surface:
    """Make a surface for a format that is drawn. Its content is undefined until it is drawn on."""
    if is_dpcm(canvas.pixelformat):
        return DpcmSurface(canvas)
    return JpegSurface(canvas) if pixel_format(canvas.pixelformat).compressed else RawSurface(canvas)


def encode(canvas: Canvas, image: Image.Image) -> Planes:
    """Make a new frame from an RGB image, stretched to the canvas."""
    size = (canvas.width, canvas.height)
    if image.size != size:
        image = image.resize(size, Image.Resampling.BILINEAR, reducing_gap=2)
    surface = new_surface(canvas)
    surface.prepare(image).place(0, 0)
    return surface.views()


def is_whole(canvas: Canvas, planes: Sequence[bytes | memoryview]) -> bool:
    """Return whether there are enough bytes for a frame. For a compressed format, one byte is."""
    needed = [1] if pixel_format(canvas.pixelformat).compressed else needed_sizes(canvas)
    return len(planes) == len(needed) and all(len(p) >= size for p, size in zip(planes, needed, strict=True))


def decode_image(canvas: Canvas, planes: Sequence[bytes | memoryview]) -> Image.Image:
    """Read a frame as an RGB image. Raise ValueError if it is short, damaged, or of a format not drawn."""
    if not is_drawn(canvas.pixelformat):
        raise ValueError(f"frames of format {fourcc_text(canvas.pixelformat)} cannot be decoded")
    if not is_whole(canvas, planes):
        raise ValueError(f"planes of {[len(plane) for plane in planes]} bytes are not a whole frame")
    if pixel_format(canvas.pixelformat).compressed:
        return decode_jpeg(planes[0])
    return RawCodec(canvas).decode(planes)
