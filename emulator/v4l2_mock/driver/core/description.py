"""What a node says of itself. Status, rules, tracing, the audit and sweep know nodes by this, not by their class."""

from collections.abc import Sequence
from enum import StrEnum, auto
from typing import Literal, NamedTuple

from v4l2_mock.driver.core.formats import FormatSummary
from v4l2_mock.driver.core.signal_port import SignalPort
from v4l2_mock.notation.signals import Signal
from v4l2_mock.profile.formats import FrameSize
from v4l2_mock.video.intervals import Interval
from v4l2_mock.video.routes import PadStream, Route
from v4l2_mock.video.sizes import Rect, Size


class Feature(StrEnum):  # since a plain Enum is slow to hash, and every ioctl looks one up
    """Something that a node can do. A row of the ioctl table names the feature that it needs."""

    CONTROLS = auto()
    EVENTS = auto()
    LOG_STATUS = auto()

    DV_TIMINGS = auto()
    DV_RECEIVER = auto()
    ANALOGUE_STANDARDS = auto()
    ANALOGUE_RECEIVER = auto()
    EDID = auto()
    EDID_RECEIVER = auto()

    INPUTS = auto()
    OUTPUTS = auto()
    AUDIO_INPUTS = auto()
    AUDIO_OUTPUTS = auto()
    BUFFERS = auto()
    EXPORT = auto()
    ENCODER = auto()
    DECODER = auto()

    PAD_FORMATS = auto()
    ROUTING = auto()
    FRAME_SIZES = auto()
    FRAME_INTERVALS = auto()
    SELECTION = auto()  # a rectangle can be read
    CROP = auto()  # and set


class BufferCounts(NamedTuple):
    allocated: int
    queued: int
    done: int
    memory: int  # 0 without buffers
    output: bool = False


class SizeChoice(NamedTuple):
    """The list from which a node, or its sensor, has its size, and what is chosen from it."""

    listed: Sequence[FrameSize]
    size: Size
    interval: Interval | None


CodecState = Literal["idle", "running", "draining", "stopped", "source-change"]


class QueueSummary(NamedTuple):
    format: FormatSummary
    selection: Rect  # OUTPUT's crop or CAPTURE's compose, which for a decoder is the visible size
    buffers: BufferCounts
    least: int  # how many buffers it needs
    streaming: bool


class ContextSummary(NamedTuple):
    """One handle of a memory-to-memory node."""

    handle: int  # its number in traces
    state: CodecState
    output: QueueSummary
    capture: QueueSummary
    frames_done: int  # that wait for DQBUF; an empty LAST buffer is none
    holds_frames: bool  # a decoder has some that only later data or a drain brings out

    @property
    def backlog(self) -> int:
        return self.output.buffers.queued + self.frames_done


class StreamSummary(NamedTuple):
    """One stream of a sub-device that has routes."""

    end: PadStream
    format: FormatSummary
    interval: Interval | None


class Description(NamedTuple):
    """A node's present state. None stands for what its kind does not have."""

    port: SignalPort | None = None  # where its signal arrives or leaves, which may be far up its pipeline
    signal: Signal | None = None
    connector: str | None = None  # the name of the selected input or output
    connector_index: int | None = None
    format: FormatSummary | None = None
    interval: Interval | None = None
    sizes: SizeChoice | None = None  # None where the size follows the signal
    fourccs: Sequence[int] = ()  # that its profile offers in place of the present one
    buffers: BufferCounts | None = None
    # All of them, or the one of the handle that is asked about. The fields above are of one context's CAPTURE queue.
    contexts: Sequence[ContextSummary] = ()
    camera: str | None = None  # the key of the node at which its pictures start
    route: str | None = None  # the streams by which they come, if they pass a sub-device that has routes
    routes: Sequence[Route] | None = None  # a sub-device's own table
    streams: Sequence[StreamSummary] = ()
