"""Explaining the strides and buffer sizes that were seen in a pixel format.

A profile has two ways to say that frames are padded: an alignment for the whole format, or `bytesperline` and
`sizeimage` on a discrete size. Sizes in a range can only have the first.
"""

from typing import NamedTuple

from v4l2_mock.importing.facts import FormatFacts
from v4l2_mock.video.pixel_formats import PixelFormat, Plane, pixel_format, round_up
from v4l2_mock.video.sizes import Size, SizeRange

_BYTE_ALIGNMENTS = [1 << power for power in range(13)]
_LINE_ALIGNMENTS = [1 << power for power in range(7)]


class Alignment(NamedTuple):
    bytes: int
    lines: int


def format_alignment(known: FormatFacts) -> Alignment | None:
    """The alignment to give the whole format, or None if each size is to have its own padding."""
    alignment = _least_alignment(known)
    is_unpadded = alignment == Alignment(1, 1)
    sizes_can_say_it = known.sizes and all(entry.size.discrete for entry in known.sizes)
    return None if sizes_can_say_it and not is_unpadded else alignment


def draft_alignment(alignment: Alignment) -> dict[str, int]:
    draft = {}
    if alignment.bytes > 1:
        draft["align_bytes"] = alignment.bytes
    if alignment.lines > 1:
        draft["align_lines"] = alignment.lines
    return draft


def draft_size_padding(known: FormatFacts, sizes: SizeRange) -> dict[str, int]:
    """The keys that give a discrete size the first plane that it was seen with."""
    seen = [frame.planes[0] for frame in known.frames if frame.planes and frame.size == sizes.min]
    if not sizes.discrete or not seen:
        return {}
    plane, layout = seen[0], pixel_format(known.code)
    unpadded = layout.planes(*sizes.min)[0]
    with_its_stride = layout.planes(*sizes.min, [plane.bytesperline])[0]
    draft = {}
    if with_its_stride.bytesperline > unpadded.bytesperline:
        draft["bytesperline"] = plane.bytesperline
    if plane.sizeimage not in (0, with_its_stride.sizeimage):
        draft["sizeimage"] = plane.sizeimage
    return draft


def _least_alignment(known: FormatFacts) -> Alignment | None:
    """The least that explains every frame that was seen, if any does."""
    layout = pixel_format(known.code)
    seen = [(frame.size, frame.planes) for frame in known.frames if frame.size and frame.planes]
    for align_lines in _LINE_ALIGNMENTS:
        for align_bytes in _BYTE_ALIGNMENTS:
            alignment = Alignment(align_bytes, align_lines)
            if all(_aligned_planes(layout, size, alignment) == planes for size, planes in seen):
                return alignment
    return None


def _aligned_planes(layout: PixelFormat, size: Size, alignment: Alignment) -> list[Plane]:
    strides = [round_up(plane.bytesperline, alignment.bytes) for plane in layout.planes(*size)]
    return list(layout.planes(size.width, round_up(size.height, alignment.lines), strides))
