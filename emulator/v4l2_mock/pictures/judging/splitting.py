"""Finding the images in a file that has several end to end. Pillow would read the first and ignore the rest."""

import mmap
import re
from collections.abc import Callable, Iterator

Data = bytes | mmap.mmap

_JPEG_START, _PNG_START = b"\xff\xd8\xff", b"\x89PNG"
_JPEG_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd7\xff]")  # not stuffing, restarts or fill
_SOI, _EOI = b"\xff\xd8", b"\xff\xd9"
_GAP = rb"(?:\s|#[^\r\n]*[\r\n])+"
_PNM_HEADER = re.compile(rb"P([56])" + (_GAP + rb"(\d{1,9})") * 3 + rb"\s")
_PADDING = re.compile(rb"[\s\x00]*")


def split_images(data: Data) -> Iterator[bytes | None] | None:
    """Give each JPEG, PNG or binary PNM, with None for one that is not whole. Other formats are not split."""
    if data[:3] == _JPEG_START:
        return _jpegs(data)
    if data[:4] == _PNG_START:
        return _end_to_end(data, _png_end)
    return _end_to_end(data, _pnm_end) if _PNM_HEADER.match(data) else None


def _jpegs(data: Data) -> Iterator[bytes | None]:
    """What lies between them is ignored: cameras pad their frames, and programs save whole buffers."""
    start = 0
    while start >= 0:
        end, is_whole = _jpeg_end(data, start)
        yield data[start:end] if is_whole else None
        start = data.find(_JPEG_START, end)


def _jpeg_end(data: Data, start: int) -> tuple[int, bool]:
    position = start + len(_SOI)
    while marker := _JPEG_MARKER.search(data, position):
        if marker[0] == _EOI:
            return marker.end(), True
        if marker[0] == _SOI:
            return marker.start(), False
        # A segment is passed over whole, since it may hold a thumbnail.
        position = marker.end() + int.from_bytes(data[marker.end() : marker.end() + 2])
    return len(data), False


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
