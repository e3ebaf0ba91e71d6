"""Motion-JPEG frames: baseline 4:2:2 with the standard Huffman tables, as a webcam sends.

A restart marker resets everything that a JPEG scan remembers. So the frame is kept as horizontal strips,
each compressed alone, and joined by restart markers: only the strips that changed are compressed again.
"""

import io
import struct
from functools import partial

from PIL import Image

from v4l2_mock.pictures.canvas import Canvas, Planes
from v4l2_mock.pictures.surface import Sprite, Surface

_MCU_WIDTH, _MCU_HEIGHT = 16, 8
_STRIPS = 48
_QUALITIES = (85, 60, 30, 10, 1)
_LARGEST_PICTURE = 8192 * 8192
_SOF0, _SOS, _DRI, _RST0, _EOI = 0xFFC0, 0xFFDA, 0xFFDD, 0xFFD0, 0xFFD9


class JpegSurface(Surface):
    """A `Surface` that compresses what changed when its bytes are asked for."""

    step = (1, 1)

    def __init__(self, canvas: Canvas) -> None:
        self._image = Image.new("RGB", (canvas.width, canvas.height))
        self._limit = canvas.planes[0].sizeimage
        mcus_across = -(-canvas.width // _MCU_WIDTH)
        mcus_down = max(1, min(canvas.height // (_MCU_HEIGHT * _STRIPS), 0xFFFF // mcus_across))
        self._interval = mcus_across * mcus_down
        self._strip_height = _MCU_HEIGHT * mcus_down
        self._strips: dict[int, tuple[bytes, bytes]] = {}

    def prepare(self, image: Image.Image) -> Sprite:
        return Sprite(partial(self._place, image))

    def _place(self, image: Image.Image, x: int, y: int) -> None:
        self._image.paste(image, (x, y))
        for index in range(y // self._strip_height, (y + image.height - 1) // self._strip_height + 1):
            self._strips.pop(index, None)

    def fill(self, line: Image.Image, top: int, bottom: int) -> None:
        if bottom > top:
            self._place(line.resize((self._image.width, bottom - top), Image.Resampling.NEAREST), 0, top)

    def views(self) -> Planes:
        for quality in _QUALITIES:
            # All strips share one set of tables, so those of a lower quality are not kept.
            data = self._join(self._strips if quality == _QUALITIES[0] else {}, quality)
            if len(data) <= self._limit:
                break
        return (memoryview(data)[: self._limit],)

    def _join(self, strips: dict[int, tuple[bytes, bytes]], quality: int) -> bytes:
        width, height = self._image.size
        parts = []
        for index, top in enumerate(range(0, height, self._strip_height)):
            if index not in strips:
                strip = self._image.crop((0, top, width, min(top + self._strip_height, height)))
                strips[index] = self._compress(strip, quality)
            header, scan = strips[index]
            parts += [(_RST0 + (index - 1) % 8).to_bytes(2) if index else header, scan]
        return b"".join([*parts, _EOI.to_bytes(2)])

    def _compress(self, strip: Image.Image, quality: int) -> tuple[bytes, bytes]:
        """Return a header that suits the whole frame, and the strip's entropy-coded data."""
        file = io.BytesIO()
        strip.save(file, "JPEG", quality=quality, subsampling="4:2:2")
        data = bytearray(file.getbuffer())
        start = 2
        while True:
            marker, length = struct.unpack_from(">HH", data, start)
            end = start + 2 + length
            if marker == _SOF0:
                struct.pack_into(">H", data, start + 5, self._image.height)
            elif marker == _SOS:
                restarts = struct.pack(">HHH", _DRI, 4, self._interval)
                return bytes(data[:start] + restarts + data[start:end]), bytes(data[end:-2])
            start = end


def decode_jpeg(data: bytes | memoryview) -> Image.Image:
    """Decompress one frame, at the size that its own header gives. Raise ValueError if it is damaged."""
    try:
        with Image.open(io.BytesIO(data), formats=["JPEG"]) as image:
            if image.width * image.height > _LARGEST_PICTURE:
                raise ValueError(f"a JPEG frame of {image.width}x{image.height} is too large")
            return image.convert("RGB")
    except (OSError, SyntaxError, Image.DecompressionBombError) as error:
        raise ValueError(f"not a whole JPEG frame: {error}") from error
