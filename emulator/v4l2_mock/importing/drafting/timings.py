"""Drafting a port's `dv_timings`, `analogue` and `edid`."""

from dataclasses import replace
from fractions import Fraction

from v4l2_mock.abi import v4l2
from v4l2_mock.arithmetic import notation, signals, standards
from v4l2_mock.arithmetic.limits import Limits
from v4l2_mock.arithmetic.pixels import fourcc_text
from v4l2_mock.arithmetic.sizes import Size
from v4l2_mock.arithmetic.standards import STANDARDS
from v4l2_mock.arithmetic.timings import Timings, kernel_presets
from v4l2_mock.driver.state.signal_port import television_colorspace
from v4l2_mock.importing.drafting.commented_yaml import Sheet
from v4l2_mock.importing.drafting.formats import Setting
from v4l2_mock.importing.facts import NodeFacts, PortFacts, StateFacts

_USUAL = {"width": (640, 1920), "height": (350, 1200), "pixelclock": (13_000_000, 165_000_000)}
_USUAL_STANDARDS = v4l2.DV_BT_STD_CEA861 | v4l2.DV_BT_STD_DMT
_ANY_TIMINGS = v4l2.DV_BT_CAP_PROGRESSIVE | v4l2.DV_BT_CAP_INTERLACED | v4l2.DV_BT_CAP_CUSTOM
_FRACTIONAL = v4l2.DV_FL_REDUCED_FPS | v4l2.DV_FL_CAN_DETECT_REDUCED_FPS


def has_timings(port: PortFacts) -> bool:
    state = port.state
    said = state.timings or state.signal or state.presets or state.limits
    return bool(said or port.capabilities & v4l2.IN_CAP_DV_TIMINGS)


def _megahertz(hertz: int) -> str | int:
    return (
        f"{float(Fraction(hertz, 10**6)):.3f}".rstrip("0").rstrip(".") + "MHz" if hertz and not hertz % 1000 else hertz
    )


def _limits(state: StateFacts, sheet: Sheet, *, transmitter: bool) -> Limits:
    """Limits that were not shown are the usual ones, widened to hold all timings that were."""
    seen = [each for each in (state.timings, state.signal, *(state.presets or ())) if isinstance(each, Timings)]
    bounds = []
    for name, usual in _USUAL.items():
        values = [*usual, *(getattr(each, name) for each in seen)]
        if name != "pixelclock" and state.current and state.current.size:
            values.append(getattr(state.current.size, name))
        low, high = state.limits.get(f"min_{name}", min(values)), state.limits.get(f"max_{name}") or max(values)
        low, high = (low, high) if name == "pixelclock" else (low, min(high, notation.LARGEST_SIDE))
        bounds.append((low, high))
        spelled = (
            {"min": _megahertz(low), "max": _megahertz(high)} if name == "pixelclock" else {"min": low, "max": high}
        )
        sheet.put(name, spelled if state.limits.get(f"max_{name}") else None, spelled)
    bits = []
    for name, family, likely in (
        ("standards", "DV_BT_STD_", _USUAL_STANDARDS),
        ("capabilities", "DV_BT_CAP_", _ANY_TIMINGS),
    ):
        bits.append(state.limits.get(name, likely))
        names = notation.flag_names(bits[-1], v4l2.family(family))
        sheet.put(name, names if name in state.limits else None, names)
    if transmitter:
        reducible = [each for each in seen if each.rate in (24, 30, 60) and each.standards & v4l2.DV_BT_STD_CEA861]
        reduced_fps = not reducible or any(each.flags & v4l2.DV_FL_CAN_REDUCE_FPS for each in reducible)
    else:
        reduced_fps = any(each.flags & _FRACTIONAL for each in seen)
    if reduced_fps != transmitter:
        sheet["reduced_fps"] = reduced_fps
    return Limits(bounds[0], bounds[1], bounds[2], bits[0], bits[1], transmitter, reduced_fps)


def _plainly(timings: Timings, limits: Limits) -> str | dict[str, object]:
    """By name where the name comes to the same, once the device has set the flags that it owns."""
    undetected = timings.with_flag(v4l2.DV_FL_CAN_DETECT_REDUCED_FPS, False)
    for candidate in (undetected, undetected.with_flag(v4l2.DV_FL_CAN_REDUCE_FPS)):
        if isinstance(name := signals.spell_timings(candidate), str) and limits.detect(candidate) == timings:
            return name
    return signals.spell_timings(timings)


def _likely_default(state: StateFacts, limits: Limits) -> Timings:
    size = state.current and state.current.size
    sixty = sorted(limits.presets or kernel_presets(), key=lambda each: (each.interlaced, round(each.rate) != 60))
    candidates = [*([state.signal] if isinstance(state.signal, Timings) else ()), *(state.presets or ())]
    candidates += (*(each for each in sixty if each[:2] == (1920, 1080)), *sixty)
    chosen = next((each for each in candidates if each[:2] == size), candidates[0])
    return limits.settle(chosen) or chosen


def _draft_timings(port: PortFacts, *, transmitter: bool, powered: bool) -> tuple[Sheet, Timings]:
    """The section, and the timings that it starts with."""
    state, sheet = port.state, Sheet()
    limits = _limits(state, sheet, transmitter=transmitter)
    if state.presets and tuple(state.presets) != limits.presets:
        sheet["presets"] = [signals.spell_timings(each) for each in state.presets]
        limits = replace(limits, listed=tuple(state.presets))
    default = state.timings or _likely_default(state, limits)
    exact = limits.settle(default) == default
    spelled = _plainly(default, limits) if exact else signals.spell_timings(default)
    sheet.put("default", state.timings and spelled, spelled)
    if not exact:
        sheet["unchecked"] = True
    if not transmitter:
        signal = _plainly(state.signal, limits) if isinstance(state.signal, Timings) else state.signal
        if state.dictated and isinstance(state.signal, Timings):
            fourcc = fourcc_text(state.dictated)
            signal = {**signal, "format": fourcc} if isinstance(signal, dict) else f"{signal},format={fourcc}"
        absent = port.status & v4l2.IN_ST_NO_SIGNAL or not powered
        sheet.put("signal", signal, "no-link" if absent else spelled)
    return sheet, default


def _draft_analogue(port: PortFacts) -> tuple[Sheet, int] | None:
    """The section, and the standard that it starts with."""
    current = (port.state.standard or 0) & v4l2.STD_ALL
    if not (supported := port.standards & v4l2.STD_ALL | current):
        return None
    sheet, default = Sheet(), current or supported & v4l2.STD_PAL or supported & v4l2.STD_NTSC or supported
    likely = notation.flag_names(supported | v4l2.STD_NTSC | v4l2.STD_PAL | v4l2.STD_SECAM, STANDARDS)
    sheet.put("supported", notation.flag_names(supported, STANDARDS) if port.standards else None, likely)
    names = notation.flag_names(default, STANDARDS)
    sheet.put("default", names if current else None, names)
    if port.status & v4l2.IN_ST_NO_SIGNAL:
        sheet["signal"] = "no-link"
    return sheet, default


def draft_raster(node: NodeFacts, port: PortFacts, sheet: Sheet, setting: Setting, *, transmitter: bool) -> None:
    if has_timings(port):
        power = next((each for each in node.controls.values() if each["id"] == v4l2.CID_DV_RX_POWER_PRESENT), {})
        powered = bool(power.get("value", 1))
        power["follows signal"] = not transmitter and (powered or port.state.signal in (None, "no-link"))
        sheet["dv_timings"], timings = _draft_timings(port, transmitter=transmitter, powered=powered)
        setting.raster, setting.colorspace = Size(*timings[:2]), television_colorspace(timings, 0)
    elif analogue := _draft_analogue(port):
        sheet["analogue"], standard = analogue
        setting.raster, setting.colorspace = standards.raster(standard).size, television_colorspace(None, standard)
    if port.edid is not None:
        sheet["edid"] = port.edid.hex() or "empty"
    setting.follows |= bool(setting.raster)
