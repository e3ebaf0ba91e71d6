"""The present format, frame interval and rectangles of a video node or a pad."""

from dataclasses import dataclass

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.device_info import FORMAT_MEMBERS, FormatEntry, FrameFormat
from v4l2_mock.importing.dumps import values
from v4l2_mock.importing.dumps.line_table import LineTable
from v4l2_mock.importing.dumps.reader import DumpSection, NoSection, Reader, Seen, SkippedSection
from v4l2_mock.importing.dumps.values import BUFFER_TYPE, FIGURE, ON_PAD
from v4l2_mock.notation import parsing
from v4l2_mock.profile.mem2mem import CAPABILITY_BITS
from v4l2_mock.video.intervals import Interval
from v4l2_mock.video.pixel_formats import Plane

LINES = LineTable()
_RECT = r"(Left -?\d{1,9}, Top -?\d{1,9}, Width \d{1,9}, Height \d{1,9})"
_FLAGS = r"(?:, Flags\s*:(?:[\s,]*(?:ge|le|keep-config))*)?"


def _enter_for_queue(reader: Reader, section: DumpSection, seen: Seen, buffer_type: str) -> None:
    """Enter a section, or skip it if its buffer type is not emulated."""
    reader.enter(SkippedSection())
    reader.saw(seen)
    if queue := reader.queue_named(buffer_type):
        reader.enter(section, queue=queue)
    else:
        reader.notes.not_emulated(values.single_spaced(buffer_type), reader.node)


# Formats


@dataclass
class _CurrentFormat(DumpSection):
    _frame: FrameFormat | None = None

    def frame(self, reader: Reader) -> FrameFormat:
        """Return the section's format, which replaces the last one only once a line says something of it."""
        if not self._frame:
            self._frame = FrameFormat(line=reader.line)
            if reader.state.current:
                reader.remember()
            reader.state.set_current(self._frame)
        return self._frame

    def store(self, reader: Reader, name: str, value: object) -> None:
        if name in FORMAT_MEMBERS and isinstance(value, int):
            self.frame(reader).members[name] = value
        else:
            setattr(self.frame(reader), name, value)


@LINES.anywhere(rf"Format ({BUFFER_TYPE})\s*:")
def _format_heading(reader: Reader, buffer_type: str) -> None:
    _enter_for_queue(reader, _CurrentFormat(), "format", buffer_type)
    if reader.command.option("--all") and "|" not in reader.command.arguments:
        reader.saw("command for all")


LINES.heading(rf"ioctl : VIDIOC_SUBDEV_[GS]_FMT {ON_PAD}", _CurrentFormat)
LINES.fields(
    _CurrentFormat,
    (r"Buffer Size : (\d{1,10})", "planes", lambda size: [Plane(0, int(size))]),
    (r"Mediabus Code : 0x([0-9a-f]{1,8})(?: \(.*\))?", "code", values.hexadecimal),
    (r"Field : (.*)", "field", values.MEMBER_NAMES["field"].number),
    (r"Colorspace : (.*)", "colorspace", values.MEMBER_NAMES["colorspace"].number),
    (r"Transfer Function : (.*)", "xfer_func", values.MEMBER_NAMES["xfer_func"].number),
    (r"(?:YCbCr(?:/HSV)?|HSV) Encoding : (.*)", "ycbcr_enc", values.MEMBER_NAMES["ycbcr_enc"].number),
    (r"Quantization : (.*)", "quantization", values.MEMBER_NAMES["quantization"].number),
    (r"Flags : (.*)", "flags", values.PIXEL_FLAGS.bits),
)


@LINES.anywhere(r"Width/Height : (\d{1,9})/(\d{1,9})")
def _size(reader: Reader, width: str, height: str) -> None:
    """Take a format's size. Its heading may have been cut from the paste."""
    section = reader.section
    if isinstance(section, SkippedSection):
        return
    if isinstance(section, _CurrentFormat) and reader.pad is not None and not (int(width) and int(height)):
        reader.state.is_unset = not reader.state.current
        reader.enter(SkippedSection())
        return
    if isinstance(section, _CurrentFormat) and not (int(width) or int(height)):  # as a codec's coded format may be
        reader.notes.not_emulated("the size 0x0", reader.node)
        return
    size = parsing.size(f"{width}x{height}")
    if not isinstance(section, _CurrentFormat):
        reader.enter(section := _CurrentFormat())
    section.frame(reader).size = size


@LINES.within(_CurrentFormat, r"(?:Pixel|Sample) Format : (?:'(.{0,7}?)'|(\w{1,4}))(?: \((.*)\))?")
def _pixel_format(reader: Reader, section: _CurrentFormat, quoted: str | None, bare: str, name: str | None) -> None:
    section.frame(reader).code = fourcc = values.fourcc(bare if quoted is None else quoted)
    if name and not reader.state.format_with(fourcc):
        reader.state.formats.append(FormatEntry(fourcc, name, listed=False))


@LINES.within(_CurrentFormat, r"Bytes per Line : (\d{1,10})")
def _bytesperline(reader: Reader, section: _CurrentFormat, number: str) -> None:
    section.frame(reader).planes.append(Plane(int(number), sizeimage=0))


@LINES.within(_CurrentFormat, r"Size Image : (\d{1,10})")
def _sizeimage(reader: Reader, section: _CurrentFormat, number: str) -> None:
    if not int(number):  # which in a plane stands for not shown
        reader.notes.not_emulated("0 bytes a frame", reader.node)
    if planes := section.frame(reader).planes:
        planes[-1] = planes[-1]._replace(sizeimage=int(number))


# Each "Bytes per Line" starts a plane, with or without these.
LINES.ignore(r"Number of planes : \d+|Plane \d\s*:|Custom Info : \w+", within=_CurrentFormat)


# Frame intervals


@dataclass
class _Parameters(DumpSection):
    is_whole: bool = False  # it is a video node's, and began with its heading
    has_rate: bool = False
    can_set_rate: bool = False

    def close(self, reader: Reader) -> None:
        if self.is_whole and self.has_rate and not self.can_set_rate and reader.queue == "own":
            reader.node.lacks.add("S_PARM")
            reader.node.add_parameters_quirk("capability=0")


@LINES.anywhere(rf"Streaming Parameters ({BUFFER_TYPE})\s*:")
def _parameters_heading(reader: Reader, buffer_type: str) -> None:
    _enter_for_queue(reader, _Parameters(is_whole=True), "parameters", buffer_type)
    if reader.node.multiplanar and "Multiplanar" not in buffer_type:
        reader.notes.not_emulated("G_PARM with the single-planar type, by which v4l2-ctl shows the rate", reader.node)


LINES.heading(rf"ioctl : VIDIOC_SUBDEV_[GS]_FRAME_INTERVAL {ON_PAD}", _Parameters)
LINES.fields(_Parameters, (r"Capabilities : (timeperframe)", "can_set_rate", bool))


@LINES.within(_Parameters, r"(?:Capture|Output) mode : high quality")
def _high_quality(reader: Reader, section: DumpSection) -> None:
    reader.node.add_parameters_quirk("outputmode=1" if reader.node.type == "output" else "capturemode=1")


@LINES.anywhere(rf"Frames per second : (?:{FIGURE}|invalid|-?nan|inf) \((\d{{1,10}})/(\d{{1,10}})\)")
def _rate(reader: Reader, frames: str, seconds: str) -> None:
    """Take the present rate. Its heading may have been cut from the paste."""
    interval = Interval(parsing.integer(seconds), parsing.integer(frames))
    section = reader.section
    if isinstance(section, SkippedSection):
        return
    if not isinstance(section, _Parameters):
        reader.enter(section := _Parameters())
    section.has_rate = True
    if interval.numerator and interval.denominator:
        reader.state.interval = interval
    elif reader.pad is None:
        reader.node.add_parameters_quirk(f"timeperframe.numerator={seconds}", f"timeperframe.denominator={frames}")
    else:
        raise ValueError("a pad cannot have an interval with a zero")


@LINES.within(_Parameters, r"(?:Read|Write) buffers : (\d{1,9})")
def _read_buffers(reader: Reader, section: DumpSection, count: str) -> None:
    if reader.queue == "own" or reader.node.read_buffers is None:
        reader.node.read_buffers = int(count)


# Rectangles


class _CropCapability(DumpSection):
    pass


class _PadSelection(DumpSection):
    pass


LINES.heading(rf"ioctl : VIDIOC_SUBDEV_[GS]_SELECTION {ON_PAD}", _PadSelection)


@LINES.within(_PadSelection, rf"Selection : (\w+), {_RECT}{_FLAGS}")
def _pad_selection(reader: Reader, section: DumpSection, target: str, rectangle: str) -> None:
    reader.state.rectangles[values.SELECTION_TARGETS.number(target)] = values.rectangle(rectangle)


def _enter_for_rectangles(reader: Reader, section: DumpSection, buffer_type: str | None) -> None:
    """Enter a section about a queue's rectangles. A node with one queue may answer for either buffer type."""
    reader.enter(section)
    if buffer_type and (reader.node.opposite.state.codes or (reader.node.device_caps or 0) & CAPABILITY_BITS):
        reader.queue = reader.queue_named(buffer_type) or "own"


@LINES.anywhere(rf"Crop Capability ({BUFFER_TYPE})\s*:")
def _crop_heading(reader: Reader, buffer_type: str) -> None:
    _enter_for_rectangles(reader, _CropCapability(), buffer_type)
    reader.state.crop = reader.state.crop or "fixed"


@LINES.within(_CropCapability, rf"(Bounds|Default) : {_RECT}")
def _bounds(reader: Reader, section: DumpSection, which: str, rectangle: str) -> None:
    offset = v4l2.SEL_TGT_CROP_BOUNDS if which == "Bounds" else v4l2.SEL_TGT_CROP_DEFAULT
    reader.state.rectangles[reader.crop_target + offset] = values.rectangle(rectangle)


@LINES.within(_CropCapability, r"Pixel Aspect : (\d{1,10})/(\d{1,10})")
def _pixel_aspect(reader: Reader, section: DumpSection, numerator: str, denominator: str) -> None:
    reader.state.pixel_aspect = int(numerator), int(denominator)


@LINES.anywhere(rf"(?:Crop|Selection)(?: ({BUFFER_TYPE}))? : (?:(\w+), )?{_RECT}{_FLAGS}")
def _selection(reader: Reader, buffer_type: str | None, name: str | None, rectangle: str) -> None:
    named = values.SELECTION_TARGETS.number(name) if name else None
    _enter_for_rectangles(reader, NoSection(), buffer_type)
    state, crop = reader.state, reader.crop_target
    target = crop if named is None else named
    state.rectangles[target] = values.rectangle(rectangle)
    if target == crop:
        state.crop = "shown"
    elif target - crop in (v4l2.SEL_TGT_CROP_DEFAULT, v4l2.SEL_TGT_CROP_BOUNDS):
        state.crop = state.crop or "fixed"
