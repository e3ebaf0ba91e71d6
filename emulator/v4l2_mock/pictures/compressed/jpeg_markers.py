"""Parsing JPEG data without decoding it. Importing this loads neither numpy nor Pillow."""

import mmap
import re
from collections.abc import Iterator
from typing import NamedTuple

Data = bytes | mmap.mmap

JPEG_START = b"\xff\xd8\xff"
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd7\xff]")  # not stuffing, restarts or fill
_SOI, _EOI, _DHT, _SOS = b"\xff\xd8", b"\xff\xd9", b"\xff\xc4", b"\xff\xda"


class JpegSpan(NamedTuple):
    start: int
    end: int
    is_whole: bool


def jpeg_spans(data: Data) -> Iterator[JpegSpan]:
    """Yield where each image lies, in data that starts with one. There may be padding between them."""
    start = 0
    while start >= 0:
        span = _span_from(data, start)
        yield span
        start = data.find(JPEG_START, span.end)


def _span_from(data: Data, start: int) -> JpegSpan:
    position = start + len(_SOI)
    while marker := _MARKER.search(data, position):
        if marker[0] == _EOI:
            return JpegSpan(start, marker.end(), is_whole=True)
        if marker[0] == _SOI:
            return JpegSpan(start, marker.start(), is_whole=False)
        # A segment is passed over whole, since it may hold a thumbnail.
        position = _segment_end(data, marker)
    return JpegSpan(start, len(data), is_whole=False)


def without_huffman_tables(jpeg: bytes) -> bytes:
    """Remove a JPEG's tables. Motion-JPEG may leave out the standard ones, which decoders must then know."""
    parts, kept_from, position = [], 0, len(_SOI)
    while (marker := _MARKER.search(jpeg, position)) and marker[0] != _SOS:
        position = _segment_end(jpeg, marker)
        if marker[0] == _DHT:
            parts.append(jpeg[kept_from : marker.start()])
            kept_from = position
    return b"".join([*parts, jpeg[kept_from:]])


def _segment_end(data: Data, marker: re.Match[bytes]) -> int:
    return marker.end() + int.from_bytes(data[marker.end() : marker.end() + 2])
