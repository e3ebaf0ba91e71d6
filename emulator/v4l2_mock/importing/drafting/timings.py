"""Drafting a port's `dv_timings`: its limits, its presets, the timings that it starts with, and its signal."""

from dataclasses import replace
from fractions import Fraction

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap
from v4l2_mock.importing.facts import Bounds, PortFacts, StateFacts, TimingsCap
from v4l2_mock.notation import parsing, signals
from v4l2_mock.video.pixel_formats import fourcc_text
from v4l2_mock.video.sizes import Size
from v4l2_mock.video.timings import Timings, kernel_presets
from v4l2_mock.video.timings_cap import Limits

_USUAL_WIDTHS = (640, 1920)
_USUAL_HEIGHTS = (350, 1200)
_USUAL_PIXELCLOCKS = (13_000_000, 165_000_000)
_USUAL_STANDARDS = v4l2.DV_BT_STD_CEA861 | v4l2.DV_BT_STD_DMT
_ANY_TIMINGS = v4l2.DV_BT_CAP_PROGRESSIVE | v4l2.DV_BT_CAP_INTERLACED | v4l2.DV_BT_CAP_CUSTOM
_ROUGH = "not all of the blanking was shown"
_FULL_HD = Size(1920, 1080)


def draft_dv_timings(port: PortFacts, *, transmitter: bool, powered: bool) -> tuple[CommentedMap, Timings]:
    """The section, and the timings that it starts with."""
    state, draft = port.state, CommentedMap()
    limits = _draft_limits(state, draft, transmitter=transmitter)
    if not transmitter and _shows_only_totals(state, limits):
        draft.assume("measures", "totals", "it showed no porches")
        limits = replace(limits, totals_only=True)
    if state.presets and tuple(state.presets) != limits.presets:
        draft["presets"] = [signals.spell_timings(each) for each in state.presets]
        limits = replace(limits, listed=tuple(state.presets))

    default = state.timings or _likely_default(state, limits)
    can_be_set = limits.settle(default) == default
    spelled = _spell(default, limits) if can_be_set else signals.spell_timings(default)
    draft.put("default", spelled, assumed=not state.timings)
    if state.timings in state.rough_timings:
        draft.assume("default", spelled, _ROUGH)
    if not can_be_set:
        draft["unchecked"] = True

    if not transmitter:
        seems_absent = port.status & v4l2.IN_ST_NO_SIGNAL or not powered
        shown = None if state.signal_is_guessed else _spell_signal(state, limits)
        draft.put_or_assume("signal", shown, "no-link" if seems_absent or state.signal_is_guessed else spelled)
        if state.signal in state.rough_timings:
            draft.assume("signal", shown, _ROUGH)
    return draft, default


# Limits


def _draft_limits(state: StateFacts, draft: CommentedMap, *, transmitter: bool) -> Limits:
    cap, seen = state.timings_cap or TimingsCap(), _timings_seen(state)
    sizes = [each.size for each in seen]
    if state.current_size:
        sizes.append(state.current_size)
    width = _draft_side("width", cap.width, [*_USUAL_WIDTHS, *(size.width for size in sizes)], draft)
    height = _draft_side("height", cap.height, [*_USUAL_HEIGHTS, *(size.height for size in sizes)], draft)
    pixelclock = _draft_pixelclock(cap.pixelclock, [*_USUAL_PIXELCLOCKS, *(each.pixelclock for each in seen)], draft)
    standards = _draft_bits("standards", "DV_BT_STD_", cap.standards, _USUAL_STANDARDS, draft)
    capabilities = _draft_bits("capabilities", "DV_BT_CAP_", cap.capabilities, _ANY_TIMINGS, draft)
    reduced_fps = _can_send_reduced_fps(seen) if transmitter else _can_detect_reduced_fps(seen)
    if reduced_fps != transmitter:  # by default, transmitters can and receivers cannot
        draft["reduced_fps"] = reduced_fps
    return Limits(width, height, pixelclock, standards, capabilities, transmitter, reduced_fps)


def _shows_only_totals(state: StateFacts, limits: Limits) -> bool:
    signal = state.signal
    if not isinstance(signal, Timings) or signal in state.rough_timings:
        return False
    return replace(limits, totals_only=True).detect(signal) == signal


def _timings_seen(state: StateFacts) -> list[Timings]:
    return [each for each in (state.timings, state.signal, *(state.presets or ())) if isinstance(each, Timings)]


def _bounds(shown: Bounds, must_hold: list[int]) -> tuple[int, int]:
    """A bound that was not shown is as tight as it can be. A maximum of 0 counts as not shown."""
    low = min(must_hold) if shown.min is None else shown.min
    return low, shown.max or max(must_hold)


def _draft_side(key: str, shown: Bounds, must_hold: list[int], draft: CommentedMap) -> tuple[int, int]:
    low, high = _bounds(shown, must_hold)
    high = min(high, parsing.LARGEST_SIDE)
    draft.put(key, {"min": low, "max": high}, assumed=not shown.max)
    return low, high


def _draft_pixelclock(shown: Bounds, must_hold: list[int], draft: CommentedMap) -> tuple[int, int]:
    low, high = _bounds(shown, must_hold)
    draft.put("pixelclock", {"min": _spell_hertz(low), "max": _spell_hertz(high)}, assumed=not shown.max)
    return low, high


def _spell_hertz(hertz: int) -> str | int:
    if hertz == 0 or hertz % 1000:
        return hertz
    return f"{float(Fraction(hertz, 10**6)):.3f}".rstrip("0").rstrip(".") + "MHz"


def _draft_bits(key: str, prefix: str, shown: int | None, likely: int, draft: CommentedMap) -> int:
    bits = likely if shown is None else shown
    draft.put(key, parsing.flag_names(bits, v4l2.family(prefix)), assumed=shown is None)
    return bits


def _can_send_reduced_fps(seen: list[Timings]) -> bool:
    """A transmitter that cannot clears CAN_REDUCE_FPS in the timings that would have it."""
    reducible = [each for each in seen if each.rate in (24, 30, 60) and each.standards & v4l2.DV_BT_STD_CEA861]
    return not reducible or any(each.flags & v4l2.DV_FL_CAN_REDUCE_FPS for each in reducible)


def _can_detect_reduced_fps(seen: list[Timings]) -> bool:
    return any(each.flags & (v4l2.DV_FL_REDUCED_FPS | v4l2.DV_FL_CAN_DETECT_REDUCED_FPS) for each in seen)


# The timings at the start, and the signal


def _likely_default(state: StateFacts, limits: Limits) -> Timings:
    """The likeliest timings that have the present format's size, or else the likeliest of all."""
    detected = [state.signal] if isinstance(state.signal, Timings) else []
    presets = sorted(limits.presets or kernel_presets(), key=_progressive_and_60_first)
    full_hd = [each for each in presets if each.size == _FULL_HD]
    candidates = [*detected, *(state.presets or ()), *full_hd, *presets]
    chosen = next((each for each in candidates if each.size == state.current_size), candidates[0])
    return limits.settle(chosen) or chosen


def _progressive_and_60_first(timings: Timings) -> tuple[int, bool]:
    return timings.interlaced, round(timings.rate) != 60


def _spell(timings: Timings, limits: Limits) -> str | dict[str, object]:
    """By name where the name comes to the same, once the device has set the flags that it owns."""
    undetected = timings.with_flag(v4l2.DV_FL_CAN_DETECT_REDUCED_FPS, False)
    for candidate in (undetected, undetected.with_flag(v4l2.DV_FL_CAN_REDUCE_FPS)):
        name = signals.spell_timings(candidate)
        if isinstance(name, str) and limits.detect(candidate) == timings:
            return name
    return signals.spell_timings(timings)


def _spell_signal(state: StateFacts, limits: Limits) -> str | dict[str, object] | None:
    if not isinstance(state.signal, Timings):
        return state.signal
    spelled = _spell(state.signal, limits)
    if not state.dictated_fourcc:
        return spelled
    fourcc = fourcc_text(state.dictated_fourcc)
    return {**spelled, "format": fourcc} if isinstance(spelled, dict) else f"{spelled},format={fourcc}"
