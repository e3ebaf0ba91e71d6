"""Drafting a port's `formats`, with their sizes and rates, and the `default` that it starts with."""

from dataclasses import dataclass

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.drafting import lists, padding
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap, Hex
from v4l2_mock.importing.drafting.rasters import Raster
from v4l2_mock.importing.facts import FormatFacts, FormatMember, FrameFacts, SizeFacts, StateFacts
from v4l2_mock.notation import parsing
from v4l2_mock.profile.swapped_rates import DOUBTFUL_SECONDS
from v4l2_mock.profile.values import OTHERS
from v4l2_mock.video.bus_codes import bus_code_name, bus_family
from v4l2_mock.video.intervals import Interval, IntervalRange, is_offered
from v4l2_mock.video.pixel_formats import fourcc_text, pixel_format
from v4l2_mock.video.sizes import Rect, Size, SizeRange

_CONSTANT_PREFIXES: dict[FormatMember, str] = {
    "field": "FIELD_",
    "colorspace": "COLORSPACE_",
    "xfer_func": "XFER_FUNC_",
    "ycbcr_enc": "YCBCR_ENC_",
    "quantization": "QUANTIZATION_",
}
_LIKELY_SIZE_IN_A_RANGE = Size(1920, 1080)
_LIKELY_INTERVAL = Interval(1, 30)


@dataclass(frozen=True)
class FormatContext:
    """What a port's surroundings mean for its formats."""

    on_pad: bool
    raster: Raster | None
    size_is_given: bool  # by a raster, a `source` or a sink pad, so that formats need no sizes of their own
    has_source: bool = False  # which has the sizes and the rates
    takes_any_size: bool = False  # as a sink pad does, where there is no raster
    has_rates: bool = True  # which a pad has only if one was seen
    passed_on: FrameFacts | None = None  # the sink's format, on a source pad that follows it


def draft_formats(state: StateFacts, context: FormatContext, port: CommentedMap) -> None:
    """Add `formats` and `default` to a port. A pad may have no formats."""
    if not state.formats:
        return
    likely_rates = _rates_where_none_are_listed(state, context)
    if context.has_source:
        for each in state.formats:
            each.sizes = []
    elif not context.size_is_given or _departs_from_raster(state, context.raster):
        lists.list_sizes_seen(state)
    lists.use_exact_interval(state, on_pad=context.on_pad)
    port["formats"] = [_draft_format(each, context, state.current_size, likely_rates) for each in state.formats]
    if not state.was_listed:
        port.comments["formats"] = f"assumed: {'it may refuse some' if OTHERS in state.codes else 'there may be more'}"
    if default := _draft_default(state, context):
        port["default"] = default


def draft_crop(state: StateFacts, port: CommentedMap) -> None:
    if state.crop:
        port["crop"] = True if state.crop == "settable" else "fixed"


def _departs_from_raster(state: StateFacts, raster: Raster | None) -> bool:
    """Whether the present size is neither the raster's frame, nor one field of it, nor explained by cropping."""
    size = state.current_size
    if not size or not raster or state.cropped_to:
        return False
    return raster.size not in (size, Size(size.width, size.height * 2))


def _rates_where_none_are_listed(state: StateFacts, context: FormatContext) -> list[Interval]:
    some_are_listed = any(entry.intervals or entry.interval_range for entry in state.all_sizes)
    if not context.has_rates or (context.raster and not some_are_listed):
        return []  # a raster gives the rate
    if seen := lists.rates_seen(state):
        return seen
    would_have_been_shown = not context.on_pad and any(not entry.hides_rates for entry in state.all_sizes)
    return [] if would_have_been_shown else [_LIKELY_INTERVAL]  # if one of a pad's sizes has intervals, all must


# `formats`


def _draft_format(
    known: FormatFacts, context: FormatContext, present_size: Size | None, likely_rates: list[Interval]
) -> CommentedMap:
    draft = CommentedMap()
    draft.put(*_key_and_name(known, context), assumed=known.guessed)
    has_layout = not context.on_pad and known.code != OTHERS
    if has_layout:
        _draft_description(known, draft)
    _draft_field_and_colours(known, context, draft)
    alignment = padding.format_alignment(known) if has_layout else None
    pads_each_size = has_layout and not alignment
    sizes = []
    for entry in known.sizes:
        size = _draft_size(entry, present_size, likely_rates)
        if pads_each_size:
            size.update(padding.draft_size_padding(known, entry.size))
        sizes.append(_shortened(size))
    if sizes:
        draft["sizes"] = sizes
    if alignment:
        draft.update(padding.draft_alignment(alignment))
    return draft


def _key_and_name(known: FormatFacts, context: FormatContext) -> tuple[str, str]:
    if known.code == OTHERS:
        return "code" if context.on_pad else "fourcc", "others"
    return ("code", bus_code_name(known.code)) if context.on_pad else ("fourcc", fourcc_text(known.code))


def _draft_description(known: FormatFacts, draft: CommentedMap) -> None:
    """What ENUM_FMT says, where that is not what the kernel says of the format."""
    usual = pixel_format(known.code)
    if known.description and known.description != usual.description:
        draft["description"] = known.description
    if known.flags is not None and known.flags != usual.flags:
        draft["flags"] = parsing.flag_names(known.flags, v4l2.family("FMT_FLAG_"))


def _draft_field_and_colours(known: FormatFacts, context: FormatContext, draft: CommentedMap) -> None:
    """A pad that follows its sink has either the sink's colours, or all of its own."""
    if not known.frames:
        return
    members = {member: value for member, value in known.frames[0].members.items() if member in _CONSTANT_PREFIXES}
    usual: dict[FormatMember, int | None]
    usual = {"field": v4l2.FIELD_NONE, "colorspace": _usual_colorspace(known.code, context)}
    if context.passed_on and not known.sizes:
        received = context.passed_on.members
        has_own_colours = any(
            value != received.get(member, 0) for member, value in members.items() if member != "field"
        )
        usual.update(received)
        if has_own_colours:
            usual = {"field": usual["field"], "colorspace": None}
    for member, value in members.items():
        if value != usual.get(member, 0):
            name = parsing.choice_name(value, v4l2.family(_CONSTANT_PREFIXES[member]))
            has_no_name = name == str(value)
            draft[member] = Hex(value) if has_no_name else name


def _usual_colorspace(code: int, context: FormatContext) -> int:
    """What the emulator gives a format that has no `colorspace`."""
    family = bus_family(code) if context.on_pad else pixel_format(code).family
    if family == "bayer":
        return v4l2.COLORSPACE_RAW
    if family == "rgb" and not context.on_pad:
        return v4l2.COLORSPACE_SRGB
    return context.raster.colorspace if context.raster else v4l2.COLORSPACE_SRGB


def _draft_size(entry: SizeFacts, present_size: Size | None, likely_rates: list[Interval]) -> CommentedMap:
    draft = CommentedMap()
    draft.put("size", _spell_sizes(entry.size, present_size), assumed=entry.guessed)
    if entry.crop:
        draft["crop"] = spell_rectangle(entry.crop)
    if entry.interval_range:
        draft.put("intervals", _spell_interval_range(entry.interval_range), assumed=entry.guessed)
    elif entry.intervals:
        draft.put("fps", [_spell_rate(each) for each in entry.intervals], assumed=entry.has_an_unlisted_rate)
    elif likely_rates:
        draft.assume("fps", [_spell_rate(each) for each in likely_rates], "no rates were listed")
    return draft


def _shortened(size: CommentedMap) -> object:
    """{size: 640x480} can be written as 640x480."""
    says_nothing_else = len(size) == 1 and not size.comments
    return size["size"] if says_nothing_else and isinstance(size["size"], str) else size


def _spell_sizes(sizes: SizeRange, present_size: Size | None) -> str | dict[str, str]:
    if sizes.discrete:
        return str(sizes.min)
    spelled = {"min": str(sizes.min), "max": str(sizes.max)}
    if not sizes.continuous:
        spelled["step"] = str(sizes.step)
    default = sizes.nearest(present_size or _LIKELY_SIZE_IN_A_RANGE)
    if default != sizes.max:
        spelled["default"] = str(default)
    return spelled


def spell_rectangle(rectangle: Rect) -> str:
    return f"({rectangle.left},{rectangle.top})/{rectangle.size}"


def _spell_interval_range(intervals: IntervalRange) -> dict[str, str]:
    spelled = {end: _with_unit(str(each), each, "s") for end, each in (("min", intervals.min), ("max", intervals.max))}
    if intervals.step:
        spelled["step"] = str(intervals.step)
    return spelled


def _spell_rate(interval: Interval) -> int | str:
    """As people write it, if that reads back as the very same fraction."""
    figure = f"{float(1 / interval.seconds):.3f}".rstrip("0").rstrip(".")
    if float(figure) and parsing.fps(figure) == interval:
        return int(figure) if figure.isdecimal() else _with_unit(figure, interval, "fps")
    return _with_unit(f"{interval.denominator}/{interval.numerator}", interval, "fps")


def _with_unit(figure: str, interval: Interval, unit: str) -> str:
    """A unit says that a very slow rate is meant."""
    return figure + unit if interval.seconds >= DOUBTFUL_SECONDS else figure


# `default`


def _draft_default(state: StateFacts, context: FormatContext) -> CommentedMap:
    """A port starts with its first format, size and rate, so only a choice of another is written."""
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
        draft["fps"] = _spell_rate(state.interval)
    return draft


def _is_a_choice_of_interval(entry: SizeFacts, interval: Interval) -> bool:
    """Whether it is anywhere in the size's range, or in its list after the first."""
    if entry.interval_range and is_offered(entry.interval_range, interval):
        return True
    return interval in entry.intervals[1:]
