"""Parsing H.264 and HEVC byte streams without decoding them. Importing this loads neither numpy nor Pillow.

Both are a row of NAL units, each after a start code. A frame is one or more units that are slices, and any headers and
SEI that come before them. The two differ in how they number the kinds of unit.
"""

import mmap
import re
from collections.abc import Collection, Iterator
from itertools import chain, pairwise
from typing import NamedTuple

from v4l2_mock.abi import v4l2
from v4l2_mock.video.pixel_formats import pixel_format

Data = bytes | mmap.mmap

_STREAM_START = re.compile(rb"\x00{2,}\x01[\x01-\x7f]")
_START_CODE = re.compile(rb"\x00\x00\x01")
_SEQUENCE_HEADERS = {"H264": rb"\x00\x00\x01[\x27\x47\x67]", "HEVC": rb"\x00\x00\x01\x42\x01"}


class _Syntax(NamedTuple):
    header_size: int  # of a unit
    shift: int  # to its kind, in its first byte
    mask: int
    slices: Collection[int]
    key_slices: Collection[int]
    parameter_sets: Collection[int]
    prefixes: Collection[int]  # the other kinds that belong to the frame after them


_SYNTAXES = {
    "H264": _Syntax(1, 0, 0x1F, slices=range(1, 6), key_slices={5}, parameter_sets={7, 8}, prefixes={6, 9, 14, 15}),
    "HEVC": _Syntax(
        2, 1, 0x3F, slices=range(32), key_slices=range(16, 24), parameter_sets={32, 33, 34}, prefixes={35, 39}
    ),
}


class NalUnit(NamedTuple):
    start: int  # of its start code
    end: int
    is_slice: bool
    is_key: bool
    is_parameter_set: bool
    opens_frame: bool  # if a slice has come before it


def nal_units(pixelformat: int, data: Data) -> Iterator[NalUnit]:
    syntax = _SYNTAXES[pixel_format(pixelformat).name]
    start_codes = chain(_start_codes(data), [(len(data), len(data))])
    for (start, header), (end, _) in pairwise(start_codes):
        kind = data[header] >> syntax.shift & syntax.mask if header < end else None
        is_slice, is_parameter_set = kind in syntax.slices, kind in syntax.parameter_sets
        # In both, a slice's first bit says whether it is the first of its frame.
        body = header + syntax.header_size
        is_first_slice = is_slice and body < end and data[body] >= 0x80
        opens_frame = is_first_slice or is_parameter_set or kind in syntax.prefixes
        yield NalUnit(start, end, is_slice, kind in syntax.key_slices, is_parameter_set, opens_frame)


def _start_codes(data: Data) -> Iterator[tuple[int, int]]:
    """Yield where each start code starts and ends. One may have a third zero."""
    for code in _START_CODE.finditer(data):
        start = code.start()
        yield start - 1 if start and not data[start - 1] else start, code.end()


def could_start(pixelformat: int, data: bytes) -> bool:
    """Return whether data could start a stream. It may lack its own headers, but not have the other format's."""
    others = (header for name, header in _SEQUENCE_HEADERS.items() if name != pixel_format(pixelformat).name)
    return bool(_STREAM_START.match(data)) and not any(re.search(header, data) for header in others)


def frame_starts(pixelformat: int, data: Data) -> Iterator[int]:
    yield 0
    has_slice = False
    for unit in nal_units(pixelformat, data):
        if has_slice and unit.opens_frame:
            yield unit.start
            has_slice = False
        has_slice |= unit.is_slice


def end_of_headers(pixelformat: int, data: Data) -> int:
    """Return where the parameter sets before the first slice end, or 0 if there are none."""
    end = 0
    for unit in nal_units(pixelformat, data):
        if unit.is_slice:
            break
        if unit.is_parameter_set:
            end = unit.end
    return end


def buffer_flags(pixelformat: int, frame: bytes) -> int:
    """Return KEYFRAME or PFRAME for a frame, or 0 if it holds no picture."""
    if first := next((unit for unit in nal_units(pixelformat, frame) if unit.is_slice), None):
        return v4l2.BUF_FLAG_KEYFRAME if first.is_key else v4l2.BUF_FLAG_PFRAME
    return 0
