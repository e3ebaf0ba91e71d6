"""Filling the gaps in a port's lists of formats, sizes and rates from what else was seen of it.

A dump may show the lists, the present format, earlier ones, and commands that ask for others. The profile is written
from the lists alone. No format or size is added to a list that the device gave.
"""

from collections.abc import Iterable
from fractions import Fraction

from v4l2_mock.driver.core.formats import ANY_SIZE
from v4l2_mock.importing.device_info import FormatEntry, FrameFormat, NodeInfo, PortState, SizeEntry
from v4l2_mock.importing.drafting.timings import has_timings
from v4l2_mock.profile.values import OTHERS
from v4l2_mock.video.bus_codes import bus_code
from v4l2_mock.video.intervals import Interval, IntervalRange
from v4l2_mock.video.sizes import Size, SizeRange

_LIKELY_SIZE = Size(640, 480)
_CODES_OF_A_RECEIVER = ("UYVY8_1X16", "RGB888_1X24")
_LIKELY_INTERVALS = (Interval(1, 240), Interval(1, 1))
_FPS_ROUNDING = 0.0005  # v4l2-ctl prints three decimals


def list_formats_seen(node: NodeInfo) -> None:
    """Add to each port's formats those that it was seen with. Their sizes depend on what else gives it a size."""
    is_receiver = node.is_subdev and any(map(has_timings, node.ports.values()))
    for state in (node.metadata, *node.queues.values()):
        for frame in _frames(state):
            _list_format(state, frame)
    for port in node.ports.values():
        state = port.state
        for stream in (*port.streams.values(), *port.after_routing.values()):
            for frame in _frames(stream):
                _list_format(stream, frame)
        if is_receiver and port.direction == "source" and state.formats and not state.was_listed:
            missing = (code for code in map(bus_code, _CODES_OF_A_RECEIVER) if code not in state.codes)
            state.formats += [FormatEntry(code, listed=False, guessed=True) for code in missing]


def formats_seen(state: PortState) -> list[FormatEntry]:
    """Return the formats that `list_formats_seen` gives a port, and change nothing."""
    codes = dict.fromkeys(frame.code for frame in _frames(state) if not state.was_listed)
    return state.formats + [FormatEntry(code) for code in codes if code is not None and not state.format_with(code)]


def _frames(state: PortState) -> list[FrameFormat]:
    """Return a port's present format, then earlier ones, then those that were only asked for."""
    return [*filter(None, [state.current]), *sorted(state.accepted, key=lambda frame: frame.is_request)]


def _list_format(state: PortState, frame: FrameFormat) -> None:
    if frame.code is not None and not state.format_with(frame.code) and not state.was_listed:
        entry = FormatEntry(frame.code, listed=False, guessed=frame.is_request)
        state.formats.insert(0 if frame is state.current else len(state.formats), entry)
    if not frame.is_request and (known := state.format_with(frame.code)):
        known.frames.insert(0 if frame is state.current else len(known.frames), frame)


def _format_of(state: PortState, frame: FrameFormat) -> FormatEntry | None:
    """Return the entry of a frame's format. One that names none is in the present format, or else the first."""
    if frame.code is None:
        return state.format_with(state.current.code if state.current else None) or next(iter(state.formats), None)
    return state.format_with(frame.code)


def list_sizes_seen(state: PortState) -> None:
    """Give each format that lists no sizes those that it was seen with, or else the present size or a likely one."""
    for each in state.formats:
        if each.sizes:
            continue
        seen: dict[Size, bool] = {}
        for frame in _frames(state):
            if frame.size and _format_of(state, frame) is each:
                seen.setdefault(frame.size, frame.is_request)
        sizes = seen or {state.current_size or _LIKELY_SIZE: True}
        each.sizes = [SizeEntry(SizeRange.only(size), guessed=guessed) for size, guessed in sizes.items()]


def accept_other_formats(state: PortState) -> None:
    if not state.was_listed:
        state.formats.append(FormatEntry(OTHERS, listed=False))


def accept_any_size(state: PortState, *, any_rate: bool = False) -> None:
    for each in state.formats:
        if not each.sizes:
            rates = range_of_rates(rates_seen(state)) if any_rate else None
            each.sizes = [SizeEntry(ANY_SIZE, interval_range=rates, guessed=True)]


def range_of_rates(seen: Iterable[Interval]) -> IntervalRange:
    intervals = sorted([*_LIKELY_INTERVALS, *seen], key=lambda interval: interval.seconds)
    return IntervalRange(intervals[0], intervals[-1], None, default=intervals[0])


def rates_seen(state: PortState) -> list[Interval]:
    """Return each interval that a port was seen with or asked for, the present one first."""
    rates: dict[Fraction, Interval] = {}
    for interval in filter(None, (state.interval, *(frame.interval for frame in state.accepted))):
        rates.setdefault(interval.seconds, interval)
    return list(rates.values())


def use_exact_interval(state: PortState, *, on_pad: bool) -> None:
    """Put the present rate in its list, since it is shown as a fraction, which is more exact than a list's figure.

    A pad cannot list a range, so its list may lack the present rate.
    """
    present, size, interval = _format_of(state, state.current or FrameFormat()), state.current_size, state.interval
    for entry in present.sizes if present else ():
        if interval and (not size or entry.size.includes(size)):
            entry.intervals = [interval if _same_rate(each, interval) else each for each in entry.intervals]
            if on_pad and entry.intervals and interval not in entry.intervals:
                entry.intervals, entry.has_unlisted_rate = [*entry.intervals, interval], True


def _same_rate(one: Interval, other: Interval) -> bool:
    return abs(1 / one.seconds - 1 / other.seconds) <= _FPS_ROUNDING
