"""Finding the images in a file that has several end to end. Pillow would read the first and ignore the rest."""

import re
from collections.abc import Callable, Iterator

from v4l2_mock.pictures.jpeg_markers import JPEG_START, Data, jpeg_spans

_PNG_START = b"\x89PNG"
_GAP = rb"(?:\s|#[^\r\n]*[\r\n])+"
_PNM_HEADER = re.compile(rb"P([56])" + (_GAP + rb"(\d{1,9})") * 3 + rb"\s")
_PADDING = re.compile(rb"[\s\x00]*")


def split_images(data: Data) -> Iterator[bytes | None] | None:
    """Give each JPEG, PNG or binary PNM, with None for one that is not whole. Other formats are not split."""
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
