"""The present format of a video node or a pad."""

from dataclasses import dataclass

from v4l2_mock.importing.dumps import buffer_types, words
from v4l2_mock.importing.dumps.buffer_types import BUFFER_TYPE
from v4l2_mock.importing.dumps.grammar import Lines
from v4l2_mock.importing.dumps.reader import Reader, Section, Seen, Skipped
from v4l2_mock.importing.facts import FormatFacts, FormatMember, FrameFacts
from v4l2_mock.notation import parsing
from v4l2_mock.video.pixel_formats import Plane

LINES = Lines()
_MEMBERS_BY_FIRST_WORD: dict[str, FormatMember] = {
    "Field": "field",
    "Colorspace": "colorspace",
    "Transfer": "xfer_func",
    "YCbCr": "ycbcr_enc",
    "YCbCr/HSV": "ycbcr_enc",
    "HSV": "ycbcr_enc",
    "Quantization": "quantization",
}


@dataclass
class _CurrentFormat(Section):
    _frame: FrameFacts | None = None

    def frame(self, reader: Reader) -> FrameFacts:
        """It replaces what was known only when a line under the heading says something."""
        if not self._frame:
            self._frame = FrameFacts(line=reader.line)
            reader.state.show(self._frame)
        return self._frame


@LINES.anywhere(rf"Format ({BUFFER_TYPE})\s*:")
def _heading(reader: Reader, buffer_type: str) -> None:
    reader.enter(Skipped())
    reader.saw(Seen.FORMAT)
    if buffer_types.adopt_or_report(reader, buffer_type):
        reader.enter(_CurrentFormat())


@LINES.anywhere(rf"ioctl : VIDIOC_SUBDEV_[GS]_FMT {words.ON_PAD}")
def _pad_heading(reader: Reader, pad: str) -> None:
    reader.enter_on_pad(_CurrentFormat(), int(pad))


@LINES.anywhere(r"Width/Height : (\d{1,9})/(\d{1,9})")
def _size(reader: Reader, width: str, height: str) -> None:
    """The heading may have been cut from the paste."""
    section = reader.section
    if isinstance(section, Skipped):
        return
    if isinstance(section, _CurrentFormat) and reader.pad is not None and not (int(width) and int(height)):
        reader.state.is_unset = not reader.state.current
        reader.enter(Skipped())
        return
    size = parsing.size(f"{width}x{height}")
    if not isinstance(section, _CurrentFormat):
        reader.enter(section := _CurrentFormat())
    section.frame(reader).size = size


@LINES.within(_CurrentFormat, r"(?:Pixel|Sample) Format : (?:'(.{0,7}?)'|(\w{1,4}))(?: \((.*)\))?")
def _pixel_format(
    reader: Reader, section: _CurrentFormat, quoted: str | None, bare: str, description: str | None
) -> None:
    fourcc = words.fourcc(bare if quoted is None else quoted)
    section.frame(reader).code = fourcc
    if description and not reader.state.format_with(fourcc):
        reader.state.formats.append(FormatFacts(fourcc, description, listed=False))


@LINES.within(_CurrentFormat, r"Buffer Size : (\d{1,10})")
def _metadata_size(reader: Reader, section: _CurrentFormat, number: str) -> None:
    section.frame(reader).planes = [Plane(0, int(number))]


@LINES.within(_CurrentFormat, r"Mediabus Code : 0x([0-9a-f]{1,8})(?: \(.*\))?")
def _bus_code(reader: Reader, section: _CurrentFormat, digits: str) -> None:
    section.frame(reader).code = int(digits, 16)


@LINES.within(
    _CurrentFormat, r"(Field|Colorspace|Transfer Function|(?:YCbCr(?:/HSV)?|HSV) Encoding|Quantization) : (.*)"
)
def _field_or_colour(reader: Reader, section: _CurrentFormat, label: str, text: str) -> None:
    member = _MEMBERS_BY_FIRST_WORD[label.split()[0]]
    number = words.FORMAT_MEMBERS[member].number(text)
    section.frame(reader).members[member] = number


@LINES.within(_CurrentFormat, r"Flags : (.*)")
def _flags(reader: Reader, section: _CurrentFormat, text: str) -> None:
    flags = words.PIXEL_FLAGS.bits(text)
    section.frame(reader).members["flags"] = flags


@LINES.within(_CurrentFormat, r"Bytes per Line : (\d{1,10})")
def _bytesperline(reader: Reader, section: _CurrentFormat, number: str) -> None:
    section.frame(reader).planes.append(Plane(int(number), sizeimage=0))


@LINES.within(_CurrentFormat, r"Size Image : (\d{1,10})")
def _sizeimage(reader: Reader, section: _CurrentFormat, number: str) -> None:
    if planes := section.frame(reader).planes:
        planes[-1] = planes[-1]._replace(sizeimage=int(number))


# Each "Bytes per Line" starts a plane, with or without these.
LINES.ignore(r"Number of planes : \d+|Plane \d\s*:|Custom Info : \w+", within=(_CurrentFormat,))
