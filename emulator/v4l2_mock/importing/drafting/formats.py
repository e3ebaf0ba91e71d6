"""Drafting a port's formats, with their sizes and rates, and which of them it starts with."""

from dataclasses import dataclass
from typing import Any

from v4l2_mock.abi import v4l2
from v4l2_mock.arithmetic import notation
from v4l2_mock.arithmetic.buscodes import bus_code_name, bus_family
from v4l2_mock.arithmetic.intervals import Interval, IntervalRange, nearest_interval
from v4l2_mock.arithmetic.pixels import fourcc_text, pixel_format
from v4l2_mock.arithmetic.sizes import Size, SizeRange
from v4l2_mock.importing.drafting.commented_yaml import Hex, Sheet
from v4l2_mock.importing.facts import FormatFacts, FrameFacts, SizeFacts, StateFacts

_FAMILIES = {
    "field": "FIELD_", "colorspace": "COLORSPACE_", "xfer_func": "XFER_FUNC_",
    "ycbcr_enc": "YCBCR_ENC_", "quantization": "QUANTIZATION_",
}  # fmt: skip
_ALIGNMENTS = [1 << power for power in range(13)]


@dataclass
class Setting:
    """What surrounds a list of formats."""

    on_pad: bool
    follows: bool  # timings, a standard, a source or a sink pad give the size
    raster: Size | None = None  # the size of those timings or that standard
    colorspace: int = v4l2.COLORSPACE_SRGB  # what the emulator gives Y'CbCr here
    is_told: bool = False  # a sink pad, which takes the size that it is set to
    fed: bool = False  # a `source` has the sizes and the rates


def _rate(interval: Interval) -> int | str:
    """As people write it, if that reads back as the very same fraction."""
    figure = f"{float(1 / interval.seconds):.3f}".rstrip("0").rstrip(".")
    if float(figure) and notation.fps(figure) == interval:
        return int(figure) if figure.isdecimal() else figure
    return f"{interval.denominator}/{interval.numerator}"


def _same_rate(one: Interval, other: Interval) -> bool:
    return abs(1 / one.seconds - 1 / other.seconds) <= 0.0005


def _complete(state: StateFacts, setting: Setting) -> None:
    """Make the lists hold the present format, size and rate, where no list that was shown rules them out."""
    current, formats = state.current or FrameFacts(), state.formats
    chosen = next((each for each in formats if current.number in (None, each.number)), None)
    if not chosen and current.number is not None and not any(each.listed for each in formats):
        formats.insert(0, chosen := FormatFacts(current.number, listed=False))
    if chosen and state.current:
        chosen.samples.insert(0, current)
    size = current.size
    whole = size and setting.raster and Size(size.width, size.height * 2) == setting.raster
    departs = size and setting.raster and size != setting.raster and not whole and not state.cropped_to
    for each in formats:
        if setting.fed:
            each.sizes = []
        elif not each.sizes and (departs or not setting.follows):
            each.sizes = [SizeFacts(SizeRange.only(size or Size(640, 480)), guessed=not size or each is not chosen)]
    for entry in chosen.sizes if chosen and state.interval else ():
        if state.interval and (not size or entry.size.nearest(size) == size):
            # The present rate is shown as a fraction, which is more exact than a list's figure.
            entry.intervals = [state.interval if _same_rate(each, state.interval) else each for each in entry.intervals]


def _draft_size(entry: SizeFacts, start: Size | None, likely: Interval | None) -> Any:
    sizes, sheet = entry.size, Sheet()
    spelled: Any = str(sizes.min)
    if not sizes.discrete:
        spelled = {"min": str(sizes.min), "max": str(sizes.max)} | (
            {"step": str(sizes.step)} if sizes.step != (1, 1) else {}
        )
        if (first := sizes.nearest(start or Size(1920, 1080))) != sizes.max:
            spelled["default"] = str(first)
    sheet.put("size", None if entry.guessed else spelled, spelled)
    if span := entry.interval_range:
        sheet["intervals"] = {"min": str(span.min), "max": str(span.max)} | (
            {"step": str(span.step)} if span.step else {}
        )
    elif entry.intervals:
        sheet["fps"] = [_rate(each) for each in entry.intervals]
    elif likely:
        sheet.assume("fps", [_rate(likely)], "no rates were listed")
    return spelled if list(sheet) == ["size"] and sizes.discrete and not entry.guessed else sheet


def _draft_padding(known: FormatFacts, sheet: Sheet) -> None:
    """An alignment that explains every stride and buffer size that was seen, or else each size's own."""
    layout = pixel_format(known.number)
    samples = [(each.size, each.planes) for each in known.samples if each.size and each.planes]

    def explains(across: int, down: int) -> bool:
        for (width, height), planes in samples:
            strides = [plane.bytesperline + -plane.bytesperline % across for plane in layout.planes(width, height)]
            if list(layout.planes(width, height + -height % down, strides)) != planes:
                return False
        return True

    found = next(((across, down) for down in _ALIGNMENTS[:7] for across in _ALIGNMENTS if explains(across, down)), None)
    if found and (found == (1, 1) or not all(entry.size.discrete for entry in known.sizes) or not known.sizes):
        sheet |= {key: value for key, value in zip(("align_bytes", "align_lines"), found, strict=True) if value > 1}
        return
    for at, entry in enumerate(known.sizes):
        plane = next((planes[0] for size, planes in samples if entry.size.discrete and size == entry.size.min), None)
        if plane:
            usual = layout.planes(*entry.size.min, [plane.bytesperline])[0]
            extra = (
                {"bytesperline": plane.bytesperline}
                if usual.bytesperline > layout.planes(*entry.size.min)[0][0]
                else {}
            )
            extra |= {"sizeimage": plane.sizeimage} if plane.sizeimage not in (0, usual.sizeimage) else {}
            if extra and isinstance(sheet["sizes"][at], str):
                sheet["sizes"][at] = Sheet(size=sheet["sizes"][at])
            if extra:
                sheet["sizes"][at].update(extra)


def _draft_details(known: FormatFacts, setting: Setting, sheet: Sheet) -> None:
    family = bus_family(known.number) if setting.on_pad else pixel_format(known.number).family
    colorspace = {"bayer": v4l2.COLORSPACE_RAW} | ({} if setting.on_pad else {"rgb": v4l2.COLORSPACE_SRGB})
    usual = {"field": v4l2.FIELD_NONE, "colorspace": colorspace.get(family, setting.colorspace)}
    for name, value in known.samples[0].details.items() if known.samples else ():
        if name in _FAMILIES and value != usual.get(name, 0):
            spelled = notation.choice_name(value, v4l2.family(_FAMILIES[name]))
            sheet[name] = Hex(value) if spelled == str(value) else spelled


def _draft_format(known: FormatFacts, state: StateFacts, setting: Setting, likely: Interval | None) -> Sheet:
    sheet = Sheet()
    name = bus_code_name(known.number) if setting.on_pad else fourcc_text(known.number)
    sheet.put("code" if setting.on_pad else "fourcc", None if known.guessed else name, name)
    if not setting.on_pad:
        layout = pixel_format(known.number)
        if known.description and known.description != layout.description:
            sheet["description"] = known.description
        if known.flags not in (None, v4l2.FMT_FLAG_COMPRESSED * layout.compressed):
            sheet["flags"] = notation.flag_names(known.flags or 0, v4l2.family("FMT_FLAG_"))
    _draft_details(known, setting, sheet)
    if known.sizes:
        sheet["sizes"] = [_draft_size(entry, (state.current or FrameFacts()).size, likely) for entry in known.sizes]
    if not setting.on_pad:
        _draft_padding(known, sheet)
    return sheet


def _draft_start(state: StateFacts, setting: Setting) -> Sheet:
    current, start = state.current or FrameFacts(), Sheet()
    chosen = next((each for each in state.formats if each.number == current.number), state.formats[0])
    if chosen is not state.formats[0]:
        start.update(
            {"code": bus_code_name(chosen.number)} if setting.on_pad else {"fourcc": fourcc_text(chosen.number)}
        )
    entry = next(
        (each for each in chosen.sizes if current.size and each.size.nearest(current.size) == current.size), None
    )
    if (entry and entry is not chosen.sizes[0]) or (current.size and setting.is_told and not chosen.sizes):
        start["size"] = str(current.size)
    if (entry := entry or next(iter(chosen.sizes), None)) and state.interval:
        span: IntervalRange | None = entry.interval_range
        within = span and nearest_interval(span, state.interval).seconds == state.interval.seconds
        if within or state.interval in entry.intervals[1:]:
            start["fps"] = _rate(state.interval)
    return start


def draft_formats(state: StateFacts, setting: Setting, sheet: Sheet) -> None:
    """Add `formats` and `default` to a port's sheet. A pad may have no formats."""
    unshown = not any(each.sizes for each in state.formats)
    _complete(state, setting)
    if not state.formats:
        return
    entries = [entry for each in state.formats for entry in each.sizes]
    timed = any(entry.intervals or entry.interval_range for entry in entries)
    # On a pad with intervals every size must have some, and on a video node they are all that G_PARM can say.
    wanted = timed if setting.on_pad else unshown
    likely = None if setting.raster and not timed else state.interval or (Interval(1, 30) if wanted else None)
    sheet["formats"] = [_draft_format(each, state, setting, likely) for each in state.formats]
    if not any(each.listed for each in state.formats):
        sheet.comments["formats"] = "assumed: there may be more"
    if start := _draft_start(state, setting):
        sheet["default"] = start
