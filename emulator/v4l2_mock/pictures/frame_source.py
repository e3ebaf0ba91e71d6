"""What a capture stream asks for, and what it gets. Importing this loads neither numpy, Pillow nor pydantic.

A stream's `Recipe` becomes a `FrameSource` in the frame worker, which gives it a `FrameRequest` for each buffer.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple, Protocol

from v4l2_mock.pictures.adjustments import Look
from v4l2_mock.pictures.canvas import Canvas, Planes
from v4l2_mock.profile.picture import BuiltinPicture, Loop
from v4l2_mock.video.pixel_formats import pixel_format
from v4l2_mock.video.sizes import Rect, Size

MOST_SENT = 4  # frames on their way from an output to a capture node


class Packaging(NamedTuple):
    """The keys of a profile's `compression` that decide the bytes of each frame."""

    replay: Path | None
    huffman_tables: bool
    separate_headers: bool
    frame_flags: bool


class Recipe(NamedTuple):
    """The settings that stay the same while a capture stream runs."""

    picture: BuiltinPicture | Path | Loop
    canvas: Canvas  # of one buffer
    whole: Size  # before cropping, with both fields
    crop: Rect | None
    older_field: int  # TOP or BOTTOM
    rate: Fraction  # buffers in a second, at the start
    packaging: Packaging | None

    @property
    def is_in_order(self) -> bool:
        """Whether making a frame advances the source, so that a frame cannot be made early and then made again."""
        return pixel_format(self.canvas.pixelformat).is_annex_b or bool(self.packaging and self.packaging.replay)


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


class Style(NamedTuple):
    """The settings of a capture stream that seldom change from one buffer to the next."""

    recipe: Recipe  # another one while there is no signal
    look: Look
    key_frames: KeyFrames


class FrameRequest(NamedTuple):
    """The settings of one buffer's frame."""

    number: int
    field: int  # the buffer's, which is never ALTERNATE
    look: Look
    key_frames: KeyFrames
    sent: SentFrame | None = None  # the latest, for a picture that is a Loop
    time_offset: float = 0  # of a field from its frame's own time, in frame periods


class FrameBytes(NamedTuple):
    planes: Planes  # valid until the source is next asked
    flags: int = 0  # KEYFRAME or PFRAME


class FrameSource(Protocol):
    """A step on the way from a picture to a buffer. Most take their frames from another step."""

    def frame(self, request: FrameRequest) -> FrameBytes: ...
