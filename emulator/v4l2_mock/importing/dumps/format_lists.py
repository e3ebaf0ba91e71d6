"""A dump's lists of formats, bus codes, frame sizes and frame intervals.

`--list-formats-ext` nests all three. A list of sizes or intervals may also come alone, and it is then the command that
says which format and size it is about.
"""

from dataclasses import dataclass
from fractions import Fraction

from v4l2_mock.importing.dumps import buffer_types, words
from v4l2_mock.importing.dumps.buffer_types import BUFFER_TYPE
from v4l2_mock.importing.dumps.grammar import Lines
from v4l2_mock.importing.dumps.reader import Reader, Section
from v4l2_mock.importing.dumps.words import FIGURE, ON_PAD
from v4l2_mock.importing.facts import FormatFacts, SizeFacts, StateFacts
from v4l2_mock.notation import parsing
from v4l2_mock.video.bus_codes import bus_code
from v4l2_mock.video.intervals import Interval, IntervalRange
from v4l2_mock.video.pixel_formats import fourcc_code
from v4l2_mock.video.sizes import Size, SizeRange

LINES = Lines()
_SIZE = r"\d{1,9}x\d{1,9}"
_SECONDS_ROUNDING = Fraction(1, 2000)  # v4l2-ctl prints three decimals


@dataclass
class _FormatList(Section):
    """Before a format's own line."""

    index: int = 0


@dataclass
class _ForeignFormatList(Section):
    """Of a buffer type that the node does not get."""

    buffer_type: str


@dataclass
class _Format(Section):
    format: FormatFacts
    last_size: SizeFacts | None = None


@dataclass
class _BusCodeList(Section):
    index: int = 0


@dataclass
class _SizeList(Section):
    format: FormatFacts | None = None
    last_size: SizeFacts | None = None


@dataclass
class _IntervalList(Section):
    last_size: SizeFacts | None = None


@LINES.anywhere(r"ioctl : VIDIOC_ENUM_FMT")
def _format_list(reader: Reader) -> None:
    reader.enter(_FormatList())


@LINES.anywhere(rf"ioctl : VIDIOC_(?:SUBDEV_)?ENUM_(FRAME_?SIZES?|FRAME_?INTERVALS?|MBUS_CODE)(?: {ON_PAD})?")
def _other_list(reader: Reader, what: str, pad: str | None) -> None:
    section: Section
    if what == "MBUS_CODE":
        section = _BusCodeList()
    elif "SIZE" in what:
        section = _SizeList()
    else:
        section = _IntervalList()
    if pad is None:
        reader.enter(section)
    else:
        reader.enter_on_pad(section, int(pad))


# Formats


@LINES.within((_FormatList, _Format, _ForeignFormatList), r"Index : (\d{1,4})")
def _index(reader: Reader, section: Section, index: str) -> None:
    reader.enter(_FormatList(int(index)))


@LINES.anywhere(rf"Type : ({BUFFER_TYPE})")
def _type(reader: Reader, buffer_type: str) -> None:
    index = reader.section.index if isinstance(reader.section, _FormatList) else 0
    reader.enter(_FormatList(index))
    if not buffer_types.adopt(reader.node, buffer_type):
        reader.enter(_ForeignFormatList(buffer_type))


@LINES.within(_ForeignFormatList, r"(?:\[\d+\]|Pixel\s*[Ff]ormat|Name|Size|Interval) : .*", wraps=False)
def _foreign_entry(reader: Reader, section: _ForeignFormatList) -> None:
    """v4l2-ctl prints the heading of an empty list too, so it takes an entry to show that something is lost."""
    buffer_types.adopt_or_report(reader, section.buffer_type)


@LINES.anywhere(r"\[(\d{1,4})\] : '(.{0,7}?)'(?: \((.*)\))?")
def _format(reader: Reader, index: str, fourcc: str, remarks: str | None) -> None:
    entry = _enter_format(reader, int(index), words.fourcc(fourcc))
    entry.description, entry.flags = _description_and_flags(remarks or "")


def _description_and_flags(remarks: str) -> tuple[str, int]:
    """The flags follow the description, which may have commas of its own."""
    parts, flags = remarks.split(","), 0
    while len(parts) > 1 and (flag := words.FORMAT_FLAGS.find(parts[-1])) is not None:
        flags |= flag
        parts.pop()
    return ",".join(parts), flags


@LINES.within((_FormatList, _Format), r"Pixel\s*[Ff]ormat : (?:'(.{0,7}?)'|(\w{1,4}))(?: \(([\w\s,-]*)\))?")
def _old_format(reader: Reader, section: Section, quoted: str | None, bare: str, flag_names: str | None) -> None:
    fourcc = words.fourcc(bare if quoted is None else quoted)
    flags = words.FORMAT_FLAGS.bits(flag_names or "")
    index = section.index if isinstance(section, _FormatList) else len(reader.state.formats)
    _enter_format(reader, index, fourcc).flags = flags


@LINES.within(_Format, r"Name : (.*)", wraps=False)
def _old_description(reader: Reader, section: _Format, text: str) -> None:
    section.format.description = text


def _enter_format(reader: Reader, index: int, fourcc: int) -> FormatFacts:
    reader.leave_section()  # which may turn to another node
    state = reader.state
    entry = _known_entry(state, index, fourcc) or FormatFacts(fourcc)
    entry.listed = True
    _move_to(index, entry, state)
    reader.enter(_Format(entry))
    return entry


def _known_entry(state: StateFacts, index: int, fourcc: int) -> FormatFacts | None:
    """A paste may have the list twice. But so may a list have a format twice, under different indexes."""
    for at, each in enumerate(state.formats):
        if each.code == fourcc and (at == index or not each.listed):
            return each
    return None


def _move_to(index: int, entry: FormatFacts, state: StateFacts) -> None:
    state.formats = [each for each in state.formats if each is not entry]
    state.formats.insert(index, entry)


@LINES.within(_BusCodeList, r"0x([0-9a-f]{4,8})(?: : MEDIA_BUS_FMT_\w+)?(?:,[\w\s,-]*)?")
def _bus_code(reader: Reader, section: _BusCodeList, digits: str) -> None:
    state, code = reader.state, int(digits, 16)
    _move_to(section.index, state.format_with(code) or FormatFacts(code), state)
    section.index += 1


# Sizes


@LINES.anywhere(rf"Size : Discrete ({_SIZE})")
def _discrete_size(reader: Reader, size: str) -> None:
    _add_size(reader, SizeRange.only(parsing.size(size)))


@LINES.anywhere(
    rf"Size(?: : (Stepwise|Continuous) | Range : )({_SIZE}) - ({_SIZE})(?: with step (\d{{1,9}})/(\d{{1,9}}))?"
)
def _size_range(reader: Reader, kind: str | None, low: str, high: str, across: str | None, down: str | None) -> None:
    smallest, largest = _possible_size(reader, low), _possible_size(reader, high)
    step = Size(max(int(across or 1), 1), max(int(down or 1), 1))
    _add_size(reader, SizeRange(smallest, largest, step, default=largest, stepwise=kind == "Stepwise"))


def _possible_size(reader: Reader, text: str) -> Size:
    width, height = (min(max(int(side), 1), parsing.LARGEST_SIDE) for side in text.split("x"))
    size = Size(width, height)
    if str(size) != text:
        reader.facts.not_emulated(f"the size {text}, which becomes {size}")
    return size


def _add_size(reader: Reader, sizes: SizeRange) -> None:
    section = reader.section
    if not isinstance(section, _Format | _SizeList):
        reader.enter(section := _SizeList())
    if not section.format:
        section.format = _format_in_question(reader)
    if not section.last_size:  # this list replaces any that came before
        section.format.sizes = []
    section.last_size = SizeFacts(sizes)
    section.format.sizes.append(section.last_size)


# Intervals


@LINES.anywhere(rf"Interval : (?:Discrete )?{FIGURE}\s*s \(({FIGURE}) fps\)")
def _discrete_interval(reader: Reader, fps: str) -> None:
    interval = words.interval(fps)
    _size_for_intervals(reader).intervals.append(interval)


@LINES.anywhere(
    rf"Interval : (?:Continuous|Stepwise) ({FIGURE})\s*s - ({FIGURE})\s*s(?: with step ({FIGURE})\s*s)?"
    rf"(?: \(({FIGURE})\s*-\s*({FIGURE}) fps\))?"
)
def _interval_range(
    reader: Reader, low: str, high: str, step: str | None, least_fps: str | None, most_fps: str | None
) -> None:
    shortest = words.interval(most_fps) if most_fps else _from_seconds(low)
    longest = words.interval(least_fps) if least_fps and words.figure(least_fps) else _from_seconds(high)
    if longest.seconds < shortest.seconds:
        shortest, longest = longest, shortest
    stride = None
    if step:
        stride = shortest if step == low else _from_seconds(step)
    _size_for_intervals(reader).interval_range = IntervalRange(shortest, longest, stride, default=shortest)


def _from_seconds(text: str) -> Interval:
    """A step is printed in seconds alone. The roundest rate that prints the same is the likely one."""
    seconds = max(words.figure(text), _SECONDS_ROUNDING / 2)
    for unit in (30, 10, 5, 1):
        rate = round(1 / seconds / unit) * unit
        if rate and abs(Fraction(1, rate) - seconds) <= _SECONDS_ROUNDING:
            return Interval(1, rate)
    return Interval.of(seconds)


def _size_for_intervals(reader: Reader) -> SizeFacts:
    section = reader.section
    if not isinstance(section, _Format | _SizeList | _IntervalList):
        reader.enter(section := _IntervalList())
    if not section.last_size:
        section.last_size = entry = _size_in_question(reader)
        entry.intervals, entry.interval_range = [], None  # this list replaces any that came before
    return section.last_size


# What a list that comes alone is about


def _argument(reader: Reader, name: str) -> str | None:
    return words.setting(reader.command.arguments, name)


def _code_in_command(reader: Reader) -> int | None:
    on_pad = reader.pad is not None
    written = _argument(reader, "code" if on_pad else "pixelformat") or _argument(reader, "list-framesizes")
    if not written:
        return None
    if not on_pad:
        return fourcc_code(written)
    return int(written) if written.isdecimal() else bus_code(written)


def _format_in_question(reader: Reader) -> FormatFacts:
    """That of the command, or else the present one, the first that is known, or a likely one."""
    state = reader.state
    code = _code_in_command(reader)
    guessed = code is None and not state.current
    if code is None and state.current:
        code = state.current.code
    elif code is None and state.formats:
        code = state.formats[0].code
    if not code:
        code = fourcc_code("YUYV") if reader.pad is None else bus_code("UYVY8_1X16")
    entry = state.format_with(code)
    if not entry:
        entry = FormatFacts(code, listed=False, guessed=guessed)
        state.formats.append(entry)
    return entry


def _size_in_question(reader: Reader) -> SizeFacts:
    """That of the command, or else the present one, the first that is known, or a likely one."""
    sizes = _format_in_question(reader).sizes
    size = words.size_setting(reader.command.arguments) or reader.state.current_size
    entry = next((each for each in sizes if not size or each.size.includes(size)), None)
    if not entry:
        entry = SizeFacts(SizeRange.only(size or Size(640, 480)), guessed=not size)
        sizes.append(entry)
    return entry
