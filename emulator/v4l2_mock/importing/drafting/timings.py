"""Drafting the side of a port that faces the cable: its DV timings or analogue standards, its signal and its EDID."""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.signal_port import television_colorspace
from v4l2_mock.importing.device_info import NodeInfo, PortInfo, PortState, TimingsCapInfo
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap
from v4l2_mock.notation import parsing, signals
from v4l2_mock.video import standards
from v4l2_mock.video.pixel_formats import fourcc_text
from v4l2_mock.video.sizes import Size
from v4l2_mock.video.standards import STANDARDS
from v4l2_mock.video.timings import Timings, kernel_presets
from v4l2_mock.video.timings_cap import TimingsLimits

_USUAL_SIZES = (Size(640, 350), Size(1920, 1200))
_USUAL_PIXELCLOCKS = (13_000_000, 165_000_000)
_USUAL_STANDARDS = v4l2.DV_BT_STD_CEA861 | v4l2.DV_BT_STD_DMT
_ANY_TIMINGS = v4l2.DV_BT_CAP_PROGRESSIVE | v4l2.DV_BT_CAP_INTERLACED | v4l2.DV_BT_CAP_CUSTOM
_APPROXIMATE = "not all of the blanking was shown"
_FULL_HD = Size(1920, 1080)
_LIKELY_STANDARDS = v4l2.STD_NTSC | v4l2.STD_PAL | v4l2.STD_SECAM


class SignalFormat(NamedTuple):
    """The frame size and colorspace that follow from the timings or the standard that a port starts with."""

    size: Size
    colorspace: int  # that the emulator gives Y'CbCr


def has_timings(port: PortInfo) -> bool:
    state = port.state
    any_were_shown = state.timings or state.signal or state.presets or state.timings_cap
    return bool(any_were_shown or port.capabilities & v4l2.IN_CAP_DV_TIMINGS)


def has_timings_or_standard(port: PortInfo) -> bool:
    return has_timings(port) or bool(port.standards)


def draft_signal(node: NodeInfo, port: PortInfo, draft: CommentedMap, *, transmitter: bool) -> SignalFormat | None:
    """Add a port's `dv_timings` or `analogue`, and its `edid`."""
    result = _draft_digital(node, port, draft, transmitter) if has_timings(port) else _draft_analogue(port, draft)
    if isinstance(port.edid, str):
        draft.assume("edid", "default", "it has one, which was not shown")
    elif port.edid is not None:
        draft["edid"] = port.edid.hex() or "empty"
    return result


def _draft_analogue(port: PortInfo, draft: CommentedMap) -> SignalFormat | None:
    current = (port.state.standard or 0) & v4l2.STD_ALL
    supported = (port.standards & v4l2.STD_ALL) | current
    if not supported:
        return None
    draft["analogue"] = analogue = CommentedMap()
    if port.standards:
        analogue["supported"] = parsing.flag_names(supported, STANDARDS)
    else:
        analogue.assume("supported", parsing.flag_names(supported | _LIKELY_STANDARDS, STANDARDS))
    default = current or supported & v4l2.STD_PAL or supported & v4l2.STD_NTSC or supported
    analogue.put("default", parsing.flag_names(default, STANDARDS), assumed=not current)
    if port.status & v4l2.IN_ST_NO_SIGNAL:
        analogue["signal"] = "no-link"
    return SignalFormat(standards.raster(default).size, television_colorspace(None, default))


# `dv_timings`


def _draft_digital(node: NodeInfo, port: PortInfo, port_draft: CommentedMap, transmitter: bool) -> SignalFormat:
    state = port.state
    power = next((each for each in node.controls.values() if each.id == v4l2.CID_DV_RX_POWER_PRESENT), None)
    powered = power is None or power.value is None or bool(power.value)
    if power:
        # The emulator shows power whenever there is a link, so only a link without power needs the control's value.
        has_link = state.signal not in (None, "no-link")
        power.follows_signal = not transmitter and (powered or not has_link)

    port_draft["dv_timings"] = draft = CommentedMap()
    limits = _draft_limits(state, draft, transmitter=transmitter)
    if not transmitter and _shows_only_totals(state, limits):
        draft.assume("measures", "totals", "it showed no porches")
        limits = replace(limits, measures="totals")
    if state.presets and tuple(state.presets) != limits.presets:
        draft["presets"] = [signals.spell_timings(each) for each in state.presets]
        limits = replace(limits, listed=tuple(state.presets))

    default = state.timings or _likely_default(state, limits)
    can_be_set = limits.settle(default) == default
    spelled = _spell(default, limits) if can_be_set else signals.spell_timings(default)
    draft.put("default", spelled, assumed=not state.timings)
    if state.timings in state.approximate_timings:
        draft.assume("default", spelled, _APPROXIMATE)
    draft.put_if_any(unchecked=not can_be_set)

    if not transmitter:
        seems_absent = port.status & v4l2.IN_ST_NO_SIGNAL or not powered
        shown = None if state.signal_is_guessed else _spell_signal(state, limits)
        draft.put_or_assume("signal", shown, "no-link" if seems_absent or state.signal_is_guessed else spelled)
        if state.signal in state.approximate_timings:
            draft.assume("signal", shown, _APPROXIMATE)
    return SignalFormat(default.size, television_colorspace(default, 0))


# Limits


def _draft_limits(state: PortState, draft: CommentedMap, *, transmitter: bool) -> TimingsLimits:
    cap = state.timings_cap or TimingsCapInfo()
    seen = [each for each in (state.timings, state.signal, *(state.presets or ())) if isinstance(each, Timings)]
    sizes = [*_USUAL_SIZES, *(each.size for each in seen), *filter(None, [state.current_size])]
    width = _draft_side("width", cap.min_width, cap.max_width, [size.width for size in sizes], draft)
    height = _draft_side("height", cap.min_height, cap.max_height, [size.height for size in sizes], draft)
    pixelclocks = [*_USUAL_PIXELCLOCKS, *(each.pixelclock for each in seen)]
    low, high = _bounds(cap.min_pixelclock, cap.max_pixelclock, pixelclocks)
    draft.put("pixelclock", {"min": _spell_hertz(low), "max": _spell_hertz(high)}, assumed=not cap.max_pixelclock)
    families = _draft_bits("standards", "DV_BT_STD_", cap.standards, _USUAL_STANDARDS, draft)
    capabilities = _draft_bits("capabilities", "DV_BT_CAP_", cap.capabilities, _ANY_TIMINGS, draft)
    reduced_fps = _can_send_reduced_fps(seen) if transmitter else _can_detect_reduced_fps(seen)
    draft.put_unless_default("reduced_fps", reduced_fps, transmitter)  # transmitters can, and receivers cannot
    return TimingsLimits(width, height, (low, high), families, capabilities, transmitter, reduced_fps)


def _shows_only_totals(state: PortState, limits: TimingsLimits) -> bool:
    signal = state.signal
    if not isinstance(signal, Timings) or signal in state.approximate_timings:
        return False
    return replace(limits, measures="totals").detect(signal) == signal


def _bounds(low: int | None, high: int | None, must_hold: list[int]) -> tuple[int, int]:
    """Make each bound that was not shown as tight as it can be. A maximum of 0 counts as not shown."""
    return min(must_hold) if low is None else low, high or max(must_hold)


def _draft_side(key: str, least: int | None, most: int | None, seen: list[int], draft: CommentedMap) -> tuple[int, int]:
    low, high = _bounds(least, most, seen)
    high = min(high, parsing.LARGEST_SIDE)
    draft.put(key, {"min": low, "max": high}, assumed=not most)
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
    """Return whether a transmitter has reduced rates. One without them clears CAN_REDUCE_FPS in its timings."""
    reducible = [each for each in seen if each.rate in (24, 30, 60) and each.standards & v4l2.DV_BT_STD_CEA861]
    return not reducible or any(each.flags & v4l2.DV_FL_CAN_REDUCE_FPS for each in reducible)


def _can_detect_reduced_fps(seen: list[Timings]) -> bool:
    return any(each.flags & (v4l2.DV_FL_REDUCED_FPS | v4l2.DV_FL_CAN_DETECT_REDUCED_FPS) for each in seen)


# The timings at the start, and the signal


def _likely_default(state: PortState, limits: TimingsLimits) -> Timings:
    """Return the likeliest timings that have the present format's size, or else the likeliest of all."""
    detected = [state.signal] if isinstance(state.signal, Timings) else []
    presets = sorted(limits.presets or kernel_presets(), key=lambda each: (each.interlaced, round(each.rate) != 60))
    full_hd = [each for each in presets if each.size == _FULL_HD]
    candidates = [*detected, *(state.presets or ()), *full_hd, *presets]
    chosen = next((each for each in candidates if each.size == state.current_size), candidates[0])
    return limits.settle(chosen) or chosen


def _spell(timings: Timings, limits: TimingsLimits) -> str | dict[str, object]:
    """Write timings by name, if that comes to the same once the device has set the flags that it owns."""
    undetected = timings.with_flag(v4l2.DV_FL_CAN_DETECT_REDUCED_FPS, False)
    for candidate in (undetected, undetected.with_flag(v4l2.DV_FL_CAN_REDUCE_FPS)):
        name = signals.spell_timings(candidate)
        if isinstance(name, str) and limits.detect(candidate) == timings:
            return name
    return signals.spell_timings(timings)


def _spell_signal(state: PortState, limits: TimingsLimits) -> str | dict[str, object] | None:
    if not isinstance(state.signal, Timings):
        return state.signal
    spelled = _spell(state.signal, limits)
    if not state.forced_fourcc:
        return spelled
    fourcc = fourcc_text(state.forced_fourcc)
    return {**spelled, "format": fourcc} if isinstance(spelled, dict) else f"{spelled},format={fourcc}"
