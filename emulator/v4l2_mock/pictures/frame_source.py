"""What a capture stream asks for, and what it gets. Importing this loads neither numpy, Pillow nor pydantic.

A stream's `StreamSettings` become a `FrameSource` in the frame worker, which gets a `FrameRequest` for each buffer.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Literal, NamedTuple, Protocol

from v4l2_mock.pictures.canvas import Canvas, Planes
from v4l2_mock.profile.picture_kinds import AnyPicture
from v4l2_mock.video.flips import Flips
from v4l2_mock.video.pixel_formats import pixel_format
from v4l2_mock.video.sizes import Rect, Size

_LUMA_WEIGHTS = (0.299, 0.587, 0.114)
# The chroma of R'G'B' after a quarter turn, which takes Cr to Cb, and Cb to minus Cr.
_QUARTER_TURN = ((0.2366, 0.4644, -0.7010), (-0.2926, -0.0925, 0.3851), (0.8860, -0.7419, -0.1441))
_MID_GREY = 127.5

MOST_SENT = 4  # frames on their way from an output to a capture node
# In the order of V4L2's menus.
LEVELS = {
    "H264": (1, "1b", 1.1, 1.2, 1.3, 2, 2.1, 2.2, 3, 3.1, 3.2, 4, 4.1, 4.2, 5, 5.1, 5.2, 6, 6.1, 6.2),
    "HEVC": (1, 2, 2.1, 3, 3.1, 4, 4.1, 5, 5.1, 5.2, 6, 6.1, 6.2),
}


class ColourAdjustments(NamedTuple):
    """Changes of colour, in the order in which they are made. The defaults change nothing."""

    light: float = 1  # a factor, from the exposure and the gain
    saturation: float = 1
    hue: float = 0  # in half turns of the chroma, from yellow towards red
    contrast: float = 1
    brightness: float = 0  # 1 lifts black to mid grey
    blur: int = 0  # the pixels on each side that a pixel is averaged with

    def matrix(self) -> tuple[float, ...]:
        """Return the changes as a matrix for R'G'B': rows of three gains and an offset, as Pillow takes them."""
        offset = _MID_GREY * (1 - self.contrast + self.brightness)
        kept, turned = (self.saturation * part(math.pi * self.hue) for part in (math.cos, math.sin))
        rows: list[float] = []
        for channel, turns in enumerate(_QUARTER_TURN):
            shares = [weight * (1 - kept) + turn * turned for weight, turn in zip(_LUMA_WEIGHTS, turns, strict=True)]
            shares[channel] += kept
            rows += [*(share * self.light * self.contrast for share in shares), offset]
        return tuple(rows)


class Adjustments(NamedTuple):
    """What the picture controls do to a frame."""

    colours: ColourAdjustments = ColourAdjustments()
    flips: Flips = Flips()
    is_grey: bool = False  # even where the bars take no notice of the controls


NO_ADJUSTMENTS = Adjustments()


class CompressionSettings(NamedTuple):
    """The keys of a profile's `compression` that decide the bytes of each frame."""

    replay: Path | None
    huffman_tables: bool
    separate_headers: bool
    frame_flags: bool


class StreamSettings(NamedTuple):
    """The settings from which a capture stream's `FrameSource` is made."""

    picture: AnyPicture
    canvas: Canvas  # of one buffer
    whole: Size  # before cropping, with both fields
    crop: Rect | None
    older_field: int  # TOP or BOTTOM
    rate: Fraction  # buffers in a second, at the start
    compression: CompressionSettings | None
    source: int = 0  # the number of the camera, for the stamp
    compose: Rect | None = None  # where in the canvas the picture goes, unscaled; for raw formats that are drawn
    zoomed: Size | None = None  # what the crop is scaled to, with both fields

    @property
    def picture_size(self) -> Size:
        return self.zoomed or (self.crop.size if self.crop else self.whole)

    @property
    def is_stamped(self) -> bool:
        return self.picture == "bars" and not (self.compression and self.compression.replay)

    @property
    def is_in_order(self) -> bool:
        """Whether making a frame advances the source, so that a frame cannot be made early and then made again."""
        is_replayed = bool(self.compression and self.compression.replay)
        return is_replayed or pixel_format(self.canvas.pixelformat).is_annex_b


@dataclass(frozen=True, eq=False)
class SentFrame:
    """A frame that an application has sent to an output node."""

    canvas: Canvas
    planes: Sequence[bytes]


class KeyFrames(NamedTuple):
    """When an encoder is to make key frames, and whether they repeat the headers."""

    period: int  # 0 for none but the first
    forced: bool
    repeat_headers: bool


class EncoderTuning(NamedTuple):
    """What an encoder's controls ask of its library. A camera has the defaults."""

    bitrate: int = 0  # or 0 for a constant `qp`
    is_constant: bool = False
    qp: int = 18
    lowest_qp: int = 0
    highest_qp: int = 51
    profile: Literal["baseline", "main", "high", "10-bit"] = "baseline"
    level: int | None = None  # in LEVELS
    jpeg_quality: int = 85


class FrameSettings(NamedTuple):
    """The settings of a capture stream that seldom change from one buffer to the next."""

    stream_settings: StreamSettings  # others while there is no signal, or once they have changed
    adjustments: Adjustments
    key_frames: KeyFrames


class FrameRequest(NamedTuple):
    """The settings of one buffer's frame."""

    number: int
    field: int  # the buffer's, which is never ALTERNATE
    adjustments: Adjustments
    key_frames: KeyFrames
    sent: SentFrame | None = None  # the latest, for a picture that is a FromOutput
    time_offset: float = 0  # of a field from its frame's own time, in frame periods


class Placement(NamedTuple):
    """Where a range of a frame's plane goes in the buffer's."""

    start: int
    length: int
    target: int


class FrameBytes(NamedTuple):
    planes: Planes  # valid until the source is next asked
    flags: int = 0  # KEYFRAME or PFRAME
    placements: Sequence[Sequence[Placement]] = ()  # for each plane, if the frame is only a part of the buffer


class FrameSource(Protocol):
    """A step on the way from a picture to a buffer. Most take their frames from another step."""

    def frame(self, request: FrameRequest) -> FrameBytes: ...
