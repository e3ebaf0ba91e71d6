"""The user's own images: one file, an animation, or a folder."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from PIL import Image, ImageOps, UnidentifiedImageError

from v4l2_mock.pictures.canvas import PictureError
from v4l2_mock.pictures.picture_files import IMAGE_SUFFIXES, MOST_PICTURE_BYTES, images_in
from v4l2_mock.user_files.input_file import read_input

_ANIMATED_FORMATS = ("GIF", "PNG", "WEBP")


class ImageFile:
    """The frames of one image file: a single one, unless it is an animation."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with _as_picture_error(path):
            # From memory, so that an animation can stay open without holding a descriptor.
            self._image = Image.open(io.BytesIO(read_input(path, MOST_PICTURE_BYTES)))
            animated = self._image.format in _ANIMATED_FORMATS
            self.length: int = getattr(self._image, "n_frames", 1) if animated else 1

    def frame(self, index: int, size: tuple[int, int]) -> Image.Image:
        with _as_picture_error(self._path):
            self._image.seek(index)
            return _as_shown(self._image)


class ImageFolder:
    """The images in a folder, in natural order: 2.png comes before 10.png."""

    def __init__(self, path: Path) -> None:
        with _as_picture_error(path):
            self._files = images_in(path)
        self.length = len(self._files)
        if not self._files:
            raise PictureError(f"{path}: the folder has no images ({', '.join(IMAGE_SUFFIXES.split())})")
        for file in self._files:
            if not is_image(file):
                raise PictureError(f"{file}: not an image")

    def frame(self, index: int, size: tuple[int, int]) -> Image.Image:
        return ImageFile(self._files[index]).frame(0, size)


def is_image(path: Path) -> bool:
    """Look at a file's header."""
    with _as_picture_error(path):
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


@contextmanager
def _as_picture_error(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, SyntaxError, ValueError, Image.DecompressionBombError) as error:
        raise PictureError(f"{path}: {getattr(error, 'strerror', None) or error}") from error
