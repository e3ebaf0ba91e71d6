"""A dump's formats, sizes, rates and rectangles."""

import re
from fractions import Fraction

from v4l2_mock.arithmetic import notation
from v4l2_mock.arithmetic.buscodes import bus_code
from v4l2_mock.arithmetic.intervals import Interval, IntervalRange
from v4l2_mock.arithmetic.pixels import Plane, fourcc_code, fourcc_text
from v4l2_mock.arithmetic.sizes import Size, SizeRange
from v4l2_mock.importing.dumps import words
from v4l2_mock.importing.dumps.reader import Reader, line
from v4l2_mock.importing.facts import FormatFacts, FrameFacts, NodeFacts, SizeFacts

_TYPE = r"((?:Video|(?:Sliced )?VBI|SDR|Metadata) (?:Capture|Output|Overlay)(?: Multiplanar| Overlay)?)"
_KINDS = {"Video Capture": "capture", "Video Output": "output", "Metadata Capture": "metadata"}
_FIGURE = r"(\d{1,9}(?:[.,]\d{1,6})?)"
_PAD = r"\(pad=(\d\d?)(?:,\s*stream=\d+)?\)"
_SIZE = r"(\d{1,9}x\d{1,9})"
_RECT = r"Left (-?\d{1,9}), Top (-?\d{1,9}), Width (\d{1,9}), Height (\d{1,9})"
_SELECTION_FLAGS = r"(?:[\s,]*(?:ge|le|keep-config))*"
_DETAILS = {"Col": "colorspace", "Tra": "xfer_func", "YCb": "ycbcr_enc", "HSV": "ycbcr_enc", "Qua": "quantization"}


def _takes(reader: Reader, buffer_type: str, *, quietly: bool = False) -> bool:
    """Whether the node can have this buffer type. Each emulated node has one."""
    name = " ".join(buffer_type.split())
    node, kind = reader.node, _KINDS.get(name.removesuffix(" Multiplanar"))
    if not kind or node.kind not in (None, kind):
        if not quietly:
            reader.cannot(f"{name} on {node}")
        return False
    node.kind, node.multiplanar = kind, node.multiplanar or name.endswith("Multiplanar")
    return True


def _on_pad(reader: Reader, section: str, pad: str) -> None:
    reader.enter(section)
    if reader.node.kind not in (None, "subdev"):
        reader.turn_to(NodeFacts())
    reader.node.kind, reader.pad = "subdev", int(pad)


def _argument(reader: Reader, name: str) -> str | None:
    found = re.search(rf"\b{name}[=\s]\s*[\"']?(\w[\w-]*)", reader.command)
    return found and found[1]


def _format_in_question(reader: Reader) -> FormatFacts:
    """Lists of sizes and intervals name their format only in the command, if the paste has that."""
    state, on_pad = reader.state, reader.pad is not None
    written = _argument(reader, "code" if on_pad else "pixelformat") or _argument(reader, "list-framesizes")

    number = state.current.number if state.current else state.formats[0].number if state.formats else None
    if written:
        number = int(written) if on_pad and written.isdecimal() else (bus_code if on_pad else fourcc_code)(written)
    number = number or (bus_code("UYVY8_1X16") if on_pad else fourcc_code("YUYV"))
    chosen = next((each for each in state.formats if each.number == number), None)
    if not chosen:
        state.formats.append(chosen := FormatFacts(number, listed=False, guessed=not written and not state.current))
    return chosen


def _size_in_question(reader: Reader) -> SizeFacts:
    chosen, state = _format_in_question(reader), reader.state
    width, height = _argument(reader, "width"), _argument(reader, "height")
    size = notation.size(f"{width}x{height}") if width and height else state.current and state.current.size
    entry = next((each for each in chosen.sizes if not size or each.size.nearest(size) == size), None)
    if not entry:
        chosen.sizes.append(entry := SizeFacts(SizeRange.only(size or Size(640, 480)), guessed=not size))
    entry.intervals, entry.interval_range = [], None
    return entry


# Lists


@line(r"ioctl : VIDIOC_ENUM_FMT")
def _formats(reader: Reader) -> None:
    reader.enter("formats", 0)


@line(r"Index : (\d{1,4})", "formats", "format", "other formats")
def _format_index(reader: Reader, index: str) -> None:
    reader.enter("formats", int(index))


@line(rf"Type : {_TYPE}")
def _format_type(reader: Reader, buffer_type: str) -> None:
    index = reader.subject if reader.section == "formats" else 0
    reader.enter("formats", index)
    if not _takes(reader, buffer_type, quietly=True):
        reader.enter("other formats", buffer_type)


@line(r"(?:\[\d+\]|Pixel\s*[Ff]ormat|Name|Size|Interval) : .*", "other formats", wraps=False)
def _other_format(reader: Reader) -> None:
    _takes(reader, reader.subject)


def _list_format(reader: Reader, index: int, number: int) -> FormatFacts:
    """A paste may list the formats twice, and may start in the middle of a list."""
    reader.enter("formats")
    formats = reader.state.formats
    same = (each for at, each in enumerate(formats) if each.number == number and (at == index or not each.listed))
    entry = next(same, None) or FormatFacts(number)
    formats[:] = [each for each in formats if each is not entry]
    formats.insert(index, entry)
    entry.listed = True
    reader.enter("format", entry)
    return entry


@line(r"\[(\d{1,4})\] : '(.{0,7}?)'(?: \((.*)\))?")
def _format(reader: Reader, index: str, code: str, rest: str | None) -> None:
    number, description, flags = words.fourcc(code), rest or "", 0
    while (cut := description.rpartition(","))[1]:
        try:
            flags |= words.FORMAT_FLAGS.one(cut[2])
        except ValueError:
            break
        description = cut[0]
    entry = _list_format(reader, int(index), number)
    entry.description, entry.flags = description, flags


@line(r"Pixel\s*[Ff]ormat : (?:'(.{0,7}?)'|(\w{1,4}))(?: \(([\w\s,-]*)\))?", "formats", "format")
def _old_format(reader: Reader, quoted: str | None, bare: str, flags: str | None) -> None:
    number, bits = words.fourcc(bare if quoted is None else quoted), words.FORMAT_FLAGS.many(flags or "")
    _list_format(
        reader, reader.subject if reader.section == "formats" else len(reader.state.formats), number
    ).flags = bits


@line(r"Name : (.*)", "format", wraps=False)
def _old_description(reader: Reader, text: str) -> None:
    reader.subject.description = text


@line(rf"ioctl : VIDIOC_(?:SUBDEV_)?ENUM_(FRAME_?SIZES?|FRAME_?INTERVALS?|MBUS_CODE)(?: {_PAD})?")
def _listing(reader: Reader, what: str, pad: str | None) -> None:
    section = "codes" if what == "MBUS_CODE" else "sizes" if "SIZE" in what else "intervals"
    reader.enter(section) if pad is None else _on_pad(reader, section, pad)
    reader.subject = 0 if section == "codes" else None


@line(r"0x([0-9a-f]{4,8})(?: : MEDIA_BUS_FMT_\w+)?(?:,[\w\s,-]*)?", "codes")
def _code(reader: Reader, code: str) -> None:
    formats, number = reader.state.formats, int(code, 16)
    entry = next((each for each in formats if each.number == number), FormatFacts(number))
    formats[:] = [each for each in formats if each is not entry]
    formats.insert(reader.subject, entry)
    reader.subject += 1


def _add_size(reader: Reader, sizes: SizeRange) -> None:
    if reader.section not in ("format", "sizes"):
        reader.enter("sizes")
    reader.subject = reader.subject or _format_in_question(reader)
    if not reader.detail:  # this list replaces any that came before
        reader.subject.sizes = []
    reader.subject.sizes.append(SizeFacts(sizes))
    reader.detail = reader.subject.sizes[-1]


@line(rf"Size : Discrete {_SIZE}")
def _discrete_size(reader: Reader, size: str) -> None:
    _add_size(reader, SizeRange.only(notation.size(size)))


@line(rf"Size(?: : (?:Stepwise|Continuous) | Range : ){_SIZE} - {_SIZE}(?: with step (\d{{1,9}})/(\d{{1,9}}))?")
def _size_range(reader: Reader, low: str, high: str, across: str | None, down: str | None) -> None:
    bounds = []
    for text in (low, high):
        bounds.append(size := Size(*(min(max(int(side), 1), notation.LARGEST_SIDE) for side in text.split("x"))))
        if str(size) != text:
            reader.cannot(f"the size {text}, which becomes {size}")
    _add_size(reader, SizeRange(bounds[0], bounds[1], Size(int(across or 1) or 1, int(down or 1) or 1), bounds[1]))


def _timed_size(reader: Reader) -> SizeFacts:
    if reader.section not in ("format", "sizes", "intervals"):
        reader.enter("intervals")
    reader.detail = reader.detail or _size_in_question(reader)
    entry: SizeFacts = reader.detail
    return entry


@line(rf"Interval : (?:Discrete )?{_FIGURE}\s*s \({_FIGURE} fps\)")
def _discrete_interval(reader: Reader, seconds: str, fps: str) -> None:
    interval = words.interval(fps)
    _timed_size(reader).intervals.append(interval)


@line(
    rf"Interval : (?:Continuous|Stepwise) {_FIGURE}\s*s - {_FIGURE}\s*s(?: with step {_FIGURE}\s*s)?"
    rf"(?: \({_FIGURE}\s*-\s*{_FIGURE} fps\))?"
)
def _interval_range(reader: Reader, low: str, high: str, step: str | None, slow: str | None, fast: str | None) -> None:
    shortest = words.interval(fast) if fast else _from_seconds(low)
    longest = words.interval(slow) if slow and float(slow.replace(",", ".")) else _from_seconds(high)
    shortest, longest = sorted((shortest, longest), key=lambda interval: interval.seconds)
    stride = None if not step else shortest if step == low else _from_seconds(step)
    _timed_size(reader).interval_range = IntervalRange(shortest, longest, stride, shortest)


def _from_seconds(text: str) -> Interval:
    """A step is printed in seconds alone. The roundest rate that prints the same is the likely one."""
    seconds = max(Fraction(text.replace(",", ".")), Fraction(1, 4000))
    rates = (round(1 / seconds / unit) * unit for unit in (30, 10, 5, 1))
    rate = next((rate for rate in rates if rate and abs(Fraction(1, rate) - seconds) <= Fraction(1, 2000)), None)
    return Interval(1, rate) if rate else Interval.of(seconds)


# The present format


@line(rf"Format {_TYPE}\s*:")
def _current(reader: Reader, buffer_type: str) -> None:
    reader.enter("skip")
    reader.saw("format")
    if _takes(reader, buffer_type):
        reader.enter("current")


@line(rf"ioctl : VIDIOC_SUBDEV_[GS]_(FMT|FRAME_INTERVAL) {_PAD}")
def _pad_setting(reader: Reader, what: str, pad: str) -> None:
    _on_pad(reader, "current" if what == "FMT" else "parm", pad)


def _frame(reader: Reader) -> FrameFacts:
    if not reader.subject:
        reader.subject = reader.state.current = FrameFacts()
    frame: FrameFacts = reader.subject
    return frame


@line(r"Width/Height : (\d{1,9})/(\d{1,9})")
def _current_size(reader: Reader, width: str, height: str) -> None:
    if reader.section != "skip":
        size = notation.size(f"{width}x{height}")
        if reader.section != "current":
            reader.enter("current")
        _frame(reader).size = size


@line(r"Pixel Format : (?:'(.{0,7}?)'|(\w{1,4}))(?: \((.*)\))?", "current")
def _current_format(reader: Reader, quoted: str | None, bare: str, description: str | None) -> None:
    _frame(reader).number = number = words.fourcc(bare if quoted is None else quoted)
    if description and not any(each.number == number for each in reader.state.formats):
        reader.state.formats.append(FormatFacts(number, description, listed=False))


@line(r"Sample Format : '(.{0,7}?)'.*|Buffer Size : \d+", "current", wraps=False)
def _metadata_format(reader: Reader, code: str | None) -> None:
    if code and code != "UVCH":
        reader.cannot(f"the metadata format {fourcc_text(words.fourcc(code))}, which becomes UVCH")


@line(r"Mediabus Code : 0x([0-9a-f]{1,8})(?: \(.*\))?", "current")
def _current_code(reader: Reader, code: str) -> None:
    _frame(reader).number = int(code, 16)


@line(r"(Field|Flags|Colorspace|Transfer Function|(?:YCbCr(?:/HSV)?|HSV) Encoding|Quantization) : (.*)", "current")
def _current_detail(reader: Reader, key: str, text: str) -> None:
    name = _DETAILS.get(key[:3], key.lower())
    vocabulary = {"field": words.FIELDS.one, "flags": words.PIXEL_FLAGS.many}.get(name) or words.COLOURS[name].one
    _frame(reader).details[name] = vocabulary(text)


@line(r"(Bytes per Line|Size Image) : (\d{1,10})", "current")
def _current_plane(reader: Reader, key: str, number: str) -> None:
    planes = _frame(reader).planes
    if key.startswith("Bytes"):
        planes.append(Plane(int(number), 0))
    elif planes:
        planes[-1] = planes[-1]._replace(sizeimage=int(number))


@line(r"Number of planes : \d+|Plane \d\s*:|Custom Info : \w+", "current")
def _current_structure(reader: Reader) -> None:
    """The planes follow."""


# Streaming parameters


@line(rf"Streaming Parameters {_TYPE}\s*:")
def _parameters(reader: Reader, buffer_type: str) -> None:
    reader.enter("skip")
    reader.saw("parm")
    if _takes(reader, buffer_type):
        reader.enter("parm", set(), lambda: _end_parameters(reader))


def _odd_parameter(reader: Reader, *settings: str) -> None:
    member = "output" if reader.node.kind == "output" else "capture"
    reader.node.oddities.append(("G_PARM", ":".join(f"set.parm.{member}.{setting}" for setting in settings)))


def _end_parameters(reader: Reader) -> None:
    if reader.subject == {"rate"}:
        reader.node.lacks.add("S_PARM")
        _odd_parameter(reader, "capability=0")


@line(r"Capabilities : timeperframe", "parm")
def _settable_rate(reader: Reader) -> None:
    reader.subject = (reader.subject or set()) | {"settable"}


@line(r"(?:Capture|Output) mode : high quality", "parm")
def _high_quality(reader: Reader) -> None:
    _odd_parameter(reader, "outputmode=1" if reader.node.kind == "output" else "capturemode=1")


@line(rf"Frames per second : (?:{_FIGURE}|invalid|-?nan|inf) \((\d{{1,10}})/(\d{{1,10}})\)")
def _rate(reader: Reader, figure: str | None, frames: str, seconds: str) -> None:
    interval = Interval(notation.integer(seconds), notation.integer(frames))
    if reader.section == "skip":
        return
    if reader.section != "parm":
        reader.enter("parm")
    elif reader.subject is not None:
        reader.subject.add("rate")
    if all(interval):
        reader.state.interval = interval
    elif reader.pad is None:
        _odd_parameter(reader, f"timeperframe.numerator={seconds}", f"timeperframe.denominator={frames}")
    else:
        raise ValueError("a pad cannot have an interval with a zero")


@line(r"(?:Read|Write) buffers : (\d{1,9})", "parm")
def _read_buffers(reader: Reader, count: str) -> None:
    reader.node.settings["read_buffers"] = int(count)


# Rectangles


@line(rf"Crop Capability {_TYPE}\s*:")
def _crop_capability(reader: Reader, buffer_type: str) -> None:
    reader.enter("crop")
    reader.state.crop = reader.state.crop or "fixed"


@line(rf"(?:Bounds|Default) : {_RECT}", "crop")
def _crop_bounds(reader: Reader, *rect: str) -> None:
    current = reader.state.current
    if current and current.size and tuple(map(int, rect)) != (0, 0, *current.size):
        reader.cannot("crop bounds of {2}x{3} at {0},{1}: they are the frame's".format(*rect))


@line(r"Pixel Aspect : \d+/\d+", "crop")
def _pixel_aspect(reader: Reader) -> None:
    """It follows from the standard or the timings."""


@line(rf"(?:Crop(?: {_TYPE})? : |Selection(?: {_TYPE})? : (\w+), ){_RECT}(?:, Flags\s*:{_SELECTION_FLAGS})?")
def _selection(reader: Reader, _: str | None, __: str | None, target: str | None, *rect: str) -> None:
    reader.enter("")
    state, own = reader.state, "compose" if reader.node.kind == "output" else "crop"
    if target in (None, own):
        state.crop, state.cropped_to = "true", tuple(map(int, rect))
    elif target in (f"{own}_default", f"{own}_bounds"):
        state.crop = state.crop or "fixed"
    else:
        reader.cannot(f"the selection target {str(target).partition('_')[0]}")
