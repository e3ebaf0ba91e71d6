"""Drafting the side of a port that faces the cable: its `dv_timings` or `analogue` standards, and its `edid`."""

from typing import NamedTuple

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.signal_port import television_colorspace
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap
from v4l2_mock.importing.drafting.timings import draft_dv_timings
from v4l2_mock.importing.facts import NodeFacts, PortFacts
from v4l2_mock.notation import parsing
from v4l2_mock.video import standards
from v4l2_mock.video.sizes import Size
from v4l2_mock.video.standards import STANDARDS

_LIKELY_STANDARDS = v4l2.STD_NTSC | v4l2.STD_PAL | v4l2.STD_SECAM


class Raster(NamedTuple):
    """What the timings or the standard that a port starts with mean for its formats."""

    size: Size
    colorspace: int  # that the emulator gives Y'CbCr


def has_timings(port: PortFacts) -> bool:
    state = port.state
    any_were_shown = state.timings or state.signal or state.presets or state.timings_cap
    return bool(any_were_shown or port.capabilities & v4l2.IN_CAP_DV_TIMINGS)


def has_raster(port: PortFacts) -> bool:
    return has_timings(port) or bool(port.standards)


def draft_raster(node: NodeFacts, port: PortFacts, draft: CommentedMap, *, transmitter: bool) -> Raster | None:
    raster = _draft_digital(node, port, draft, transmitter) if has_timings(port) else _draft_analogue(port, draft)
    if isinstance(port.edid, str):
        draft.assume("edid", "default", "it has one, which was not shown")
    elif port.edid is not None:
        draft["edid"] = port.edid.hex() or "empty"
    return raster


def _draft_digital(node: NodeFacts, port: PortFacts, draft: CommentedMap, transmitter: bool) -> Raster:
    power = next((each for each in node.controls.values() if each.id == v4l2.CID_DV_RX_POWER_PRESENT), None)
    powered = power is None or power.value is None or bool(power.value)
    if power:
        # The emulator shows power whenever there is a link, so only a link without power needs the control's value.
        has_link = port.state.signal not in (None, "no-link")
        power.follows_signal = not transmitter and (powered or not has_link)
    draft["dv_timings"], timings = draft_dv_timings(port, transmitter=transmitter, powered=powered)
    return Raster(timings.size, television_colorspace(timings, 0))


def _draft_analogue(port: PortFacts, draft: CommentedMap) -> Raster | None:
    current = (port.state.standard or 0) & v4l2.STD_ALL
    supported = (port.standards & v4l2.STD_ALL) | current
    if not supported:
        return None
    draft["analogue"] = analogue = CommentedMap()
    if port.standards:
        analogue["supported"] = parsing.flag_names(supported, STANDARDS)
    else:
        analogue.assume("supported", parsing.flag_names(supported | _LIKELY_STANDARDS, STANDARDS))
    default = current or _likely_standard(supported)
    analogue.put("default", parsing.flag_names(default, STANDARDS), assumed=not current)
    if port.status & v4l2.IN_ST_NO_SIGNAL:
        analogue["signal"] = "no-link"
    return Raster(standards.raster(default).size, television_colorspace(None, default))


def _likely_standard(supported: int) -> int:
    for family in (v4l2.STD_PAL, v4l2.STD_NTSC):
        if supported & family:
            return supported & family
    return supported
