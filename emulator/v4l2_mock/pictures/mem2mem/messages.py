"""What a memory-to-memory job is given, and what comes of it. Importing this loads neither numpy nor PyAV."""

from fractions import Fraction
from typing import Literal, NamedTuple

from v4l2_mock.pictures.canvas import Canvas
from v4l2_mock.pictures.frame_source import EncoderTuning, KeyFrames
from v4l2_mock.video.flips import Flips
from v4l2_mock.video.sizes import Rect, Size

EngineKind = Literal["scaler", "encoder", "decoder"]
ColourFields = tuple[int, int, int, int]  # colorspace, ycbcr_enc, quantization and xfer_func


class Stamp(NamedTuple):
    """What is copied from an OUTPUT buffer to the CAPTURE buffers that come of it."""

    timestamp: int
    flags: int
    timecode: bytes


class Encoding(NamedTuple):
    """What an encoder's format and controls ask of one frame."""

    pixelformat: int
    rate: Fraction
    tuning: EncoderTuning
    key_frames: KeyFrames
    separate_headers: bool


class Decoding(NamedTuple):
    """How a decoder is to take one buffer."""

    largest: Size
    may_end_in_mid_frame: bool
    usual_colours: ColourFields  # of a stream that names none


class Source(NamedTuple):
    """An OUTPUT buffer, without its bytes."""

    stamp: Stamp
    canvas: Canvas
    crop: Rect
    flips: Flips
    encoding: Encoding | None = None
    decoding: Decoding | None = None


# A context's outcomes come in one order, in which the driver acts on them.


class Made(NamedTuple):
    """A frame, or headers, is ready for a CAPTURE buffer."""

    stamp: Stamp


class StreamInfo(NamedTuple):
    """What a decoder has learnt of the frames that follow."""

    size: Size  # that is visible
    colours: ColourFields | None = None
    references: int = 0  # how many frames it must keep
    is_interlaced: bool = False


class Consumed(NamedTuple):
    """The oldest OUTPUT buffer is no longer needed."""

    damage: str | None = None
    holds_frames: bool = False  # a decoder has some that only later data or a drain brings out


class Drained(NamedTuple):
    """All that was sent before a drain has come out."""


Outcome = Made | StreamInfo | Consumed | Drained
