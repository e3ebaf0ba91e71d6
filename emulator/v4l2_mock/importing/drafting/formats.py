"""Drafting a port's `formats`, with their sizes, rates and padding, and the `default` that it starts with."""

from dataclasses import dataclass
from itertools import product

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.device_info import CONSTANT_PREFIXES, FormatEntry, FrameFormat, PortState, SizeEntry
from v4l2_mock.importing.drafting import gaps
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap, HexNumber, as_yaml
from v4l2_mock.importing.drafting.timings import SignalFormat
from v4l2_mock.importing.facts import spell_rectangle
from v4l2_mock.notation import parsing
from v4l2_mock.notation.parsing import DOUBTFUL_SECONDS
from v4l2_mock.profile.values import OTHERS
from v4l2_mock.video.bus_codes import bus_code_name, bus_family, carries
from v4l2_mock.video.intervals import Interval, IntervalRange, is_offered
from v4l2_mock.video.pixel_formats import PixelFormatInfo, Plane, fourcc_text, pixel_format, round_up
from v4l2_mock.video.sizes import Size, SizeRange

_LIKELY_SIZE_IN_A_RANGE = Size(1920, 1080)
_LIKELY_INTERVAL = Interval(1, 30)
_BYTE_ALIGNMENTS = [1 << power for power in range(13)]
_LINE_ALIGNMENTS = [1 << power for power in range(7)]


@dataclass(frozen=True)
class FormatContext:
    """What a port's surroundings mean for its formats."""

    signal_format: SignalFormat | None
    size_is_given: bool  # by the signal, a `source` or a sink pad, so that formats need no sizes of their own
    on_pad: bool
    has_source: bool = False  # which has the sizes and the rates
    takes_any_size: bool = False  # as a sink pad does, where there are no timings and no standard
    has_rates: bool = True  # which a pad has only if one was seen
    received: FrameFormat | None = None  # the sink's format, on a source pad that follows it
    is_mem2mem: bool = False  # so that it cannot pad each size alone


def draft_formats(state: PortState, context: FormatContext, port: CommentedMap) -> list[CommentedMap]:
    """Add `formats` and `default` to a port, and return the formats. A pad may have none."""
    if not state.formats:
        return []
    likely_rates = _rates_where_none_are_listed(state, context)
    if context.has_source:
        for each in state.formats:
            each.sizes = []
    elif not context.size_is_given or _differs_from_signal(state, context.signal_format):
        gaps.list_sizes_seen(state)
    gaps.use_exact_interval(state, on_pad=context.on_pad)
    formats = [_draft_format(each, context, state.current_size, likely_rates) for each in state.formats]
    port["formats"] = formats
    if not state.was_listed:
        port.comments["formats"] = f"assumed: {'it may refuse some' if OTHERS in state.codes else 'there may be more'}"
    port.put_if_any(default=_draft_default(state, context))
    return formats


def share_sizes(formats: list[CommentedMap], port: CommentedMap) -> None:
    """Move the commonest `sizes` to the input, output or queue, and write a format with no other key as its name."""
    lists = [as_yaml(CommentedMap(sizes=each["sizes"])) for each in formats if "sizes" in each]  # with their comments
    if len(lists) == len(formats) and lists.count(commonest := max(lists, key=lists.count)) > 1:
        for each in (each for each, sizes in zip(formats, lists, strict=True) if sizes == commonest):
            port["sizes"] = each.pop("sizes")
    port["formats"] = [each["fourcc"] if len(each) == 1 and not each.comments else each for each in formats]


def draft_crop(state: PortState, port: CommentedMap) -> None:
    if state.crop:
        port.put("crop", state.crop if state.crop in ("fixed", "zoom") else True, assumed=state.crop == "shown")


def _differs_from_signal(state: PortState, signal_format: SignalFormat | None) -> bool:
    """Return whether the present size is neither the signal's frame, nor one field, nor explained by cropping."""
    size = state.current_size
    if not size or not signal_format or state.crop in ("settable", "shown"):
        return False
    return signal_format.size not in (size, Size(size.width, size.height * 2))


def _rates_where_none_are_listed(state: PortState, context: FormatContext) -> list[Interval]:
    some_are_listed = any(entry.intervals or entry.interval_range for entry in state.all_sizes)
    if not context.has_rates or (context.signal_format and not some_are_listed):
        return []  # the signal gives the rate
    if seen := gaps.rates_seen(state):
        return seen
    would_have_been_shown = not context.on_pad and any(not entry.rates_unknown for entry in state.all_sizes)
    return [] if would_have_been_shown else [_LIKELY_INTERVAL]  # if one of a pad's sizes has intervals, all must


# `formats`


def _draft_format(
    known: FormatEntry, context: FormatContext, present_size: Size | None, likely_rates: list[Interval]
) -> CommentedMap:
    draft = CommentedMap()
    draft.put(*_key_and_name(known, context), assumed=known.guessed)
    has_layout = not context.on_pad and known.code != OTHERS
    if has_layout:
        _draft_description(known, draft)
    _draft_field_and_colours(known, context, draft)
    alignment = _format_alignment(known, context) if has_layout else None
    sizes = []
    for entry in known.sizes:
        size = _draft_size(entry, present_size, likely_rates)
        if has_layout and not alignment:
            size.update(_size_padding(known, entry.size))
        sizes.append(_shortened(size))
    draft.put_if_any(sizes=sizes)
    if alignment:
        draft.put_unless_default("align_bytes", alignment[0], 1)
        draft.put_unless_default("align_lines", alignment[1], 1)
    return draft


def _key_and_name(known: FormatEntry, context: FormatContext) -> tuple[str, str]:
    if known.code == OTHERS:
        return "code" if context.on_pad else "fourcc", "others"
    return ("code", bus_code_name(known.code)) if context.on_pad else ("fourcc", fourcc_text(known.code))


def _draft_description(known: FormatEntry, draft: CommentedMap) -> None:
    """Add what ENUM_FMT says, where that is not what the kernel says of the format."""
    usual = pixel_format(known.code)
    draft.put_unless_default("description", known.description or None, usual.description)
    if known.flags is not None and known.flags != usual.flags:
        draft["flags"] = parsing.flag_names(known.flags, v4l2.family("FMT_FLAG_"))
    codes = [code for code, is_listed in known.bus_codes.items() if is_listed]
    if len(codes) == 1 and codes != [code for code in known.bus_codes if carries(code, known.code)]:
        draft["code"] = bus_code_name(codes[0])


def _draft_field_and_colours(known: FormatEntry, context: FormatContext, draft: CommentedMap) -> None:
    """Add unusual field and colours. A pad that follows its sink has the sink's colours, or all of its own."""
    if not known.frames:
        return
    members = {member: value for member, value in known.frames[0].members.items() if member in CONSTANT_PREFIXES}
    usual: dict[str, int | None] = {"field": v4l2.FIELD_NONE, "colorspace": _usual_colorspace(known.code, context)}
    if context.received and not known.sizes:
        received = context.received.members
        has_own_colours = any(
            value != received.get(member, 0) for member, value in members.items() if member != "field"
        )
        usual.update(received)
        if has_own_colours:
            usual = {"field": usual["field"], "colorspace": None}
    for member, value in members.items():
        if value != usual.get(member, 0):
            name = parsing.choice_name(value, v4l2.family(CONSTANT_PREFIXES[member]))
            draft[member] = HexNumber(value) if name == str(value) else name


def _usual_colorspace(code: int, context: FormatContext) -> int:
    """Return what the emulator gives a format that has no `colorspace`."""
    if context.is_mem2mem:
        return v4l2.COLORSPACE_SMPTE170M
    family = bus_family(code) if context.on_pad else pixel_format(code).family
    if family == "bayer":
        return v4l2.COLORSPACE_RAW
    if family == "rgb" and not context.on_pad:
        return v4l2.COLORSPACE_SRGB
    return context.signal_format.colorspace if context.signal_format else v4l2.COLORSPACE_SRGB


def _draft_size(entry: SizeEntry, present_size: Size | None, likely_rates: list[Interval]) -> CommentedMap:
    draft = CommentedMap()
    draft.put("size", spell_sizes(entry.size, present_size), assumed=entry.guessed)
    if entry.crop:
        draft["crop"] = spell_rectangle(entry.crop)
    if entry.interval_range:
        draft.put("intervals", spell_interval_range(entry.interval_range), assumed=entry.guessed)
    elif entry.intervals:
        draft.put("fps", [spell_rate(each) for each in entry.intervals], assumed=entry.has_unlisted_rate)
    elif likely_rates:
        draft.assume("fps", [spell_rate(each) for each in likely_rates], "no rates were listed")
    return draft


def _shortened(size: CommentedMap) -> object:
    """Write {size: 640x480} as 640x480."""
    says_nothing_else = len(size) == 1 and not size.comments
    return size["size"] if says_nothing_else and isinstance(size["size"], str) else size


def spell_sizes(sizes: SizeRange, present_size: Size | None) -> str | dict[str, str]:
    if sizes.discrete:
        return str(sizes.min)
    spelled = {"min": str(sizes.min), "max": str(sizes.max)}
    if not sizes.continuous:
        spelled["step"] = str(sizes.step)
    default = sizes.nearest(present_size or _LIKELY_SIZE_IN_A_RANGE)
    if default != sizes.max:
        spelled["default"] = str(default)
    return spelled


def spell_interval_range(intervals: IntervalRange) -> dict[str, str]:
    spelled = {end: _with_unit(str(each), each, "s") for end, each in (("min", intervals.min), ("max", intervals.max))}
    if intervals.step:
        spelled["step"] = str(intervals.step)
    return spelled


def spell_rate(interval: Interval) -> int | str:
    """Write a rate as people do, if that reads back as the very same fraction."""
    figure = f"{float(1 / interval.seconds):.3f}".rstrip("0").rstrip(".")
    if float(figure) and parsing.fps(figure) == interval:
        return int(figure) if figure.isdecimal() else _with_unit(figure, interval, "fps")
    return _with_unit(f"{interval.denominator}/{interval.numerator}", interval, "fps")


def _with_unit(figure: str, interval: Interval, unit: str) -> str:
    """Add a unit to a very slow rate, to say that it is meant."""
    return figure + unit if interval.seconds >= DOUBTFUL_SECONDS else figure


# `default`


def _draft_default(state: PortState, context: FormatContext) -> CommentedMap:
    """Draft what a port starts with, where that is not its first format, size and rate."""
    if state.is_unset:
        field = {"field": parsing.choice_name(state.unset_field, v4l2.family("FIELD_"))} if state.unset_field else {}
        return CommentedMap(code="unknown", **field)
    draft = CommentedMap()
    start = state.format_with(state.current.code if state.current else None) or state.formats[0]
    if start is not state.formats[0]:
        key, name = _key_and_name(start, context)
        draft[key] = name
    size = state.current_size
    if not start.sizes:
        if size and context.takes_any_size:
            draft["size"] = str(size)
        return draft
    entry = next((each for each in start.sizes if size and each.size.includes(size)), start.sizes[0])
    if size and (entry is not start.sizes[0] or context.takes_any_size):  # or a sink starts as its link has it
        draft["size"] = str(size)
    if state.interval and _is_a_choice_of_interval(entry, state.interval):
        draft["fps"] = spell_rate(state.interval)
    return draft


def _is_a_choice_of_interval(entry: SizeEntry, interval: Interval) -> bool:
    """Return whether the interval is anywhere in the size's range, or in its list after the first."""
    if entry.interval_range and is_offered(entry.interval_range, interval):
        return True
    return interval in entry.intervals[1:]


# Padding. A profile has an alignment for a whole format, or `bytesperline` and `sizeimage` on a discrete size.


def _format_alignment(known: FormatEntry, context: FormatContext) -> tuple[int, int] | None:
    """Return the least alignment of bytes and lines that explains every frame, or None to pad each size alone."""
    layout = pixel_format(known.code)
    seen = [(frame.size, frame.planes) for frame in known.frames if frame.size and frame.planes]
    sizes_can_say_it = known.sizes and all(entry.size.discrete for entry in known.sizes) and not context.is_mem2mem
    for align_lines, align_bytes in [(1, 1)] if sizes_can_say_it else product(_LINE_ALIGNMENTS, _BYTE_ALIGNMENTS):
        if all(_aligned_planes(layout, size, align_bytes, align_lines) == planes for size, planes in seen):
            return align_bytes, align_lines
    if not context.is_mem2mem:
        return None
    strides = [(layout.planes(*size)[0].bytesperline, planes[0].bytesperline) for size, planes in seen]
    fitting = (each for each in _BYTE_ALIGNMENTS if all(round_up(least, each) == shown for least, shown in strides))
    return next(fitting, 1), 1  # codecs often ask for room beyond the lines


def _aligned_planes(layout: PixelFormatInfo, size: Size, align_bytes: int, align_lines: int) -> list[Plane]:
    strides = [round_up(plane.bytesperline, align_bytes) for plane in layout.planes(*size)]
    return list(layout.planes(size.width, round_up(size.height, align_lines), strides))


def _size_padding(known: FormatEntry, sizes: SizeRange) -> dict[str, int]:
    """Return the keys that give a discrete size the first plane that it was seen with."""
    seen = [frame.planes[0] for frame in known.frames if frame.planes and frame.size == sizes.min]
    if not sizes.discrete or not seen:
        return {}
    plane, layout = seen[0], pixel_format(known.code)
    unpadded = layout.planes(*sizes.min)[0]
    with_its_stride = layout.planes(*sizes.min, [plane.bytesperline])[0]
    draft = {}
    if with_its_stride.bytesperline > unpadded.bytesperline:
        draft["bytesperline"] = plane.bytesperline
    if plane.sizeimage not in (0, with_its_stride.sizeimage):
        draft["sizeimage"] = plane.sizeimage
    return draft
