"""A dump's lists of formats, bus codes, frame sizes and frame intervals.

`--list-formats-ext` nests all three. A list of sizes or intervals may also come alone, and it is then the command that
says which format and size it is about.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import partial

from v4l2_mock.importing.device_info import FormatEntry, PortState, SizeEntry
from v4l2_mock.importing.dumps import values
from v4l2_mock.importing.dumps.line_table import LineTable
from v4l2_mock.importing.dumps.reader import DumpSection, NoSection, Reader
from v4l2_mock.importing.dumps.values import BUFFER_TYPE, FIGURE, ON_PAD, setting, size_setting
from v4l2_mock.notation import parsing
from v4l2_mock.video.bus_codes import bus_code
from v4l2_mock.video.intervals import Interval, IntervalRange
from v4l2_mock.video.pixel_formats import fourcc_code
from v4l2_mock.video.routes import PadStream
from v4l2_mock.video.sizes import Size, SizeRange

LINES = LineTable()
_SIZE = r"\d{1,9}x\d{1,9}"
_SECONDS_ROUNDING = Fraction(1, 2000)  # v4l2-ctl prints three decimals


@dataclass
class _FormatList(DumpSection):
    """A list of formats, before the line that names the next one."""

    index: int = 0


@dataclass
class _OtherQueueList(DumpSection):
    """A list of formats of a buffer type that is not emulated."""

    buffer_type: str


@dataclass
class _ListedFormat(DumpSection):
    format: FormatEntry
    last_size: SizeEntry | None = None


@dataclass
class _BusCodeList(DumpSection):
    index: int = 0

    def close(self, reader: Reader) -> None:
        if not self.index and reader.pad is not None:
            reader.deferred.append(
                partial(_read_empty_list, reader, reader.node.path, PadStream(reader.pad, reader.stream))
            )


def _read_empty_list(reader: Reader, path: str | None, end: PadStream) -> None:
    """Take a sub-device to lack the ioctl if it listed no bus codes at all, even for a stream that has a format."""
    node = reader.found.node_at(path or "")
    if node and node.stream(end).is_shown and not any(pad.state.was_listed for pad in node.ports.values()):
        node.lacks.add("SUBDEV_ENUM_MBUS_CODE")


@dataclass
class _SizeList(DumpSection):
    format: FormatEntry | None = None
    last_size: SizeEntry | None = None


@dataclass
class _IntervalList(DumpSection):
    last_size: SizeEntry | None = None


LINES.heading(r"ioctl : VIDIOC_ENUM_FMT", _FormatList)
LINES.heading(rf"ioctl : VIDIOC_(?:SUBDEV_)?ENUM_MBUS_CODE(?: {ON_PAD})?", _BusCodeList)
LINES.heading(rf"ioctl : VIDIOC_(?:SUBDEV_)?ENUM_FRAME_?SIZES?(?: {ON_PAD})?", _SizeList)
LINES.heading(rf"ioctl : VIDIOC_(?:SUBDEV_)?ENUM_FRAME_?INTERVALS?(?: {ON_PAD})?", _IntervalList)


# Formats


@LINES.within((_FormatList, _ListedFormat, _OtherQueueList), r"Index : (\d{1,4})")
def _index(reader: Reader, section: DumpSection, index: str) -> None:
    reader.enter(_FormatList(int(index)), queue=reader.queue)


@LINES.anywhere(rf"Type : ({BUFFER_TYPE})")
def _type(reader: Reader, buffer_type: str) -> None:
    index = reader.section.index if isinstance(reader.section, _FormatList) else 0
    reader.enter(_FormatList(index))
    if queue := reader.queue_named(buffer_type):
        reader.queue = queue
    else:
        reader.enter(_OtherQueueList(buffer_type))


@LINES.within(_OtherQueueList, r"(?:\[\d+\]|Pixel\s*[Ff]ormat|Name|Size|Interval) : .*", wraps=False)
def _other_queue_entry(reader: Reader, section: _OtherQueueList) -> None:
    """Note the list as lost. Its heading does not show that, since v4l2-ctl prints one for an empty list too."""
    reader.notes.not_emulated(values.single_spaced(section.buffer_type), reader.node)


@LINES.anywhere(r"\[(\d{1,4})\] : '(.{0,7}?)'(?: \((.*)\))?")
def _format(reader: Reader, index: str, fourcc: str, remarks: str | None) -> None:
    entry = _enter_format(reader, int(index), values.fourcc(fourcc))
    entry.description, entry.flags = _description_and_flags(remarks or "")


def _description_and_flags(remarks: str) -> tuple[str, int]:
    """Split off the flags, which follow a description that may have commas of its own."""
    parts, flags = remarks.split(","), 0
    while len(parts) > 1 and (flag := values.FORMAT_FLAGS.find(parts[-1])) is not None:
        flags |= flag
        parts.pop()
    return ",".join(parts), flags


@LINES.within((_FormatList, _ListedFormat), r"Pixel\s*[Ff]ormat : (?:'(.{0,7}?)'|(\w{1,4}))(?: \(([\w\s,-]*)\))?")
def _old_format(reader: Reader, section: DumpSection, quoted: str | None, bare: str, flag_names: str | None) -> None:
    fourcc = values.fourcc(bare if quoted is None else quoted)
    flags = values.FORMAT_FLAGS.bits(flag_names or "")
    index = section.index if isinstance(section, _FormatList) else len(reader.state.formats)
    _enter_format(reader, index, fourcc).flags = flags


@LINES.within(_ListedFormat, r"Name : (.*)", wraps=False)
def _old_description(reader: Reader, section: _ListedFormat, text: str) -> None:
    section.format.description = text


def _enter_format(reader: Reader, index: int, fourcc: int) -> FormatEntry:
    queue = reader.queue if isinstance(reader.section, _FormatList | _ListedFormat) else "own"
    reader.enter(NoSection(), queue=queue)  # which may switch to another node
    state = reader.state
    # A paste may have the list twice. But so may a list have a format twice, under different indexes.
    known = (each for at, each in enumerate(state.formats) if each.code == fourcc and (at == index or not each.listed))
    entry = next(known, FormatEntry(fourcc))
    entry.listed = True
    _move_to(index, entry, state)
    reader.enter(_ListedFormat(entry), queue=queue)
    return entry


def _move_to(index: int, entry: FormatEntry, state: PortState) -> None:
    state.formats = [each for each in state.formats if each is not entry]
    state.formats.insert(index, entry)


@LINES.within(_BusCodeList, r"0x([0-9a-f]{4,8})(?: : MEDIA_BUS_FMT_\w+)?(?:,[\w\s,-]*)?")
def _bus_code(reader: Reader, section: _BusCodeList, digits: str) -> None:
    state, code = reader.state, int(digits, 16)
    _move_to(section.index, state.format_with(code) or FormatEntry(code), state)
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
        reader.notes.not_emulated(f"the size {text}, which becomes {size}")
    return size


def _add_size(reader: Reader, sizes: SizeRange) -> None:
    section = reader.section
    if not isinstance(section, _ListedFormat | _SizeList):
        reader.enter(section := _SizeList())
    if not section.format:
        section.format = _format_in_question(reader)
    if not section.last_size:  # this list replaces any that came before
        section.format.sizes = []
    section.last_size = SizeEntry(sizes)
    section.format.sizes.append(section.last_size)


# Intervals


@LINES.anywhere(rf"Interval : (?:Discrete )?{FIGURE}\s*s \(({FIGURE}) fps\)")
def _discrete_interval(reader: Reader, fps: str) -> None:
    interval = values.interval(fps)
    _size_for_intervals(reader).intervals.append(interval)


@LINES.anywhere(
    rf"Interval : (?:Continuous|Stepwise) ({FIGURE})\s*s - ({FIGURE})\s*s(?: with step ({FIGURE})\s*s)?"
    rf"(?: \(({FIGURE})\s*-\s*({FIGURE}) fps\))?"
)
def _interval_range(
    reader: Reader, low: str, high: str, step: str | None, least_fps: str | None, most_fps: str | None
) -> None:
    shortest = values.interval(most_fps) if most_fps else _from_seconds(low)
    longest = values.interval(least_fps) if least_fps and values.figure(least_fps) else _from_seconds(high)
    if longest.seconds < shortest.seconds:
        shortest, longest = longest, shortest
    stride = None
    if step:
        stride = shortest if step == low else _from_seconds(step)
    _size_for_intervals(reader).interval_range = IntervalRange(shortest, longest, stride, default=shortest)


def _from_seconds(text: str) -> Interval:
    """Return the interval of the roundest rate that prints as these seconds, which are all that a step shows."""
    seconds = max(values.figure(text), _SECONDS_ROUNDING / 2)
    for unit in (30, 10, 5, 1):
        rate = round(1 / seconds / unit) * unit
        if rate and abs(Fraction(1, rate) - seconds) <= _SECONDS_ROUNDING:
            return Interval(1, rate)
    return Interval.of(seconds)


def _size_for_intervals(reader: Reader) -> SizeEntry:
    section = reader.section
    if not isinstance(section, _ListedFormat | _SizeList | _IntervalList):
        reader.enter(section := _IntervalList())
    if not section.last_size:
        section.last_size = entry = _size_in_question(reader)
        entry.intervals, entry.interval_range = [], None  # this list replaces any that came before
    return section.last_size


# What a list that comes alone is about


def _code_in_command(reader: Reader) -> int | None:
    name, parse = ("pixelformat", fourcc_code) if reader.pad is None else ("code", values.bus_code_argument)
    written = setting(reader.command.arguments, name) or setting(reader.command.arguments, "list-framesizes")
    return parse(written) if written else None


def _format_in_question(reader: Reader) -> FormatEntry:
    """Return the command's format, or else the present one, the first that is known, or a likely one."""
    state = reader.state
    code = _code_in_command(reader)
    guessed = code is None and not state.current
    if code is None and state.current:
        code = state.current.code
    elif code is None and state.formats:
        code = state.formats[0].code
    if not code:
        code = fourcc_code("YUYV") if reader.pad is None else bus_code("UYVY8_1X16")
    entry = state.format_with(code) or reader.node.opposite.state.format_with(code)
    if not entry:
        entry = FormatEntry(code, listed=False, guessed=guessed)
        state.formats.append(entry)
    return entry


def _size_in_question(reader: Reader) -> SizeEntry:
    """Return the command's size, or else the present one, the first that is known, or a likely one."""
    sizes = _format_in_question(reader).sizes
    size = size_setting(reader.command.arguments) or reader.state.current_size
    entry = next((each for each in sizes if not size or each.size.includes(size)), None)
    if not entry:
        entry = SizeEntry(SizeRange.only(size or Size(640, 480)), guessed=not size)
        sizes.append(entry)
    return entry
