"""A dump's streaming parameters, and a pad's frame interval."""

from dataclasses import dataclass

from v4l2_mock.importing.dumps import buffer_types
from v4l2_mock.importing.dumps.buffer_types import BUFFER_TYPE
from v4l2_mock.importing.dumps.grammar import Lines
from v4l2_mock.importing.dumps.reader import Reader, Section, Seen, Skipped
from v4l2_mock.importing.dumps.words import FIGURE, ON_PAD
from v4l2_mock.importing.facts import NodeFacts, Oddity
from v4l2_mock.notation import parsing
from v4l2_mock.video.intervals import Interval

LINES = Lines()


@dataclass
class _Parameters(Section):
    is_whole: bool = False  # it is a video node's, and began with its heading
    has_rate: bool = False
    has_timeperframe_capability: bool = False

    def close(self, reader: Reader) -> None:
        rate_is_fixed = self.has_rate and not self.has_timeperframe_capability
        if self.is_whole and rate_is_fixed:
            reader.node.lacks.add("S_PARM")
            _add_oddity(reader.node, "capability=0")


def _add_oddity(node: NodeFacts, *assignments: str) -> None:
    member = "output" if node.type == "output" else "capture"
    node.oddities.append(Oddity("G_PARM", ":".join(f"set.parm.{member}.{each}" for each in assignments)))


@LINES.anywhere(rf"Streaming Parameters ({BUFFER_TYPE})\s*:")
def _heading(reader: Reader, buffer_type: str) -> None:
    reader.enter(Skipped())
    reader.saw(Seen.PARAMETERS)
    if buffer_types.adopt_or_report(reader, buffer_type):
        reader.enter(_Parameters(is_whole=True))


@LINES.anywhere(rf"ioctl : VIDIOC_SUBDEV_[GS]_FRAME_INTERVAL {ON_PAD}")
def _pad_heading(reader: Reader, pad: str) -> None:
    reader.enter_on_pad(_Parameters(), int(pad))


@LINES.within(_Parameters, r"Capabilities : timeperframe")
def _capability(reader: Reader, section: _Parameters) -> None:
    section.has_timeperframe_capability = True


@LINES.within(_Parameters, r"(?:Capture|Output) mode : high quality")
def _high_quality(reader: Reader, section: Section) -> None:
    _add_oddity(reader.node, "outputmode=1" if reader.node.type == "output" else "capturemode=1")


@LINES.anywhere(rf"Frames per second : (?:{FIGURE}|invalid|-?nan|inf) \((\d{{1,10}})/(\d{{1,10}})\)")
def _rate(reader: Reader, frames: str, seconds: str) -> None:
    """The heading may have been cut from the paste."""
    interval = Interval(parsing.integer(seconds), parsing.integer(frames))
    section = reader.section
    if isinstance(section, Skipped):
        return
    if not isinstance(section, _Parameters):
        reader.enter(section := _Parameters())
    section.has_rate = True
    if interval.numerator and interval.denominator:
        reader.state.interval = interval
    elif reader.pad is None:
        _add_oddity(reader.node, f"timeperframe.numerator={seconds}", f"timeperframe.denominator={frames}")
    else:
        raise ValueError("a pad cannot have an interval with a zero")


@LINES.within(_Parameters, r"(?:Read|Write) buffers : (\d{1,9})")
def _read_buffers(reader: Reader, section: Section, count: str) -> None:
    reader.node.read_buffers = int(count)
