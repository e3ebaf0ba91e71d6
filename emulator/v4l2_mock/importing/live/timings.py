"""Asking a real input, output or pad about its DV timings and its EDID."""

import ctypes
import errno

from v4l2_mock.abi.structs import EDID_BLOCK, v4l2_dv_timings
from v4l2_mock.importing.facts import Bounds, NodeFacts, StateFacts, TimingsCap
from v4l2_mock.importing.live.open_node import OpenNode
from v4l2_mock.notation.signals import NO_LOCK_BY_ERRNO
from v4l2_mock.video.timings import Timings


def query_timings(opened: OpenNode, node: NodeFacts, state: StateFacts, pad: int = 0) -> None:
    if answer := opened.ask("DV_TIMINGS_CAP", pad=pad):
        state.timings_cap = TimingsCap(
            width=Bounds(answer.bt.min_width, answer.bt.max_width),
            height=Bounds(answer.bt.min_height, answer.bt.max_height),
            pixelclock=Bounds(answer.bt.min_pixelclock, answer.bt.max_pixelclock),
            standards=answer.bt.standards,
            capabilities=answer.bt.capabilities,
        )
    listed = (_usable(entry.timings) for entry in opened.enumerate("ENUM_DV_TIMINGS", pad=pad))
    state.presets = [timings for timings in listed if timings]
    state.timings = _usable(opened.ask("G_DV_TIMINGS"))
    detected = _usable(opened.ask("QUERY_DV_TIMINGS"))
    state.signal = detected or NO_LOCK_BY_ERRNO.get(errno.errorcode.get(opened.error, ""))
    if not detected and not opened.error:
        node.detects_zeros(state)


def _usable(answer: ctypes.Structure | None) -> Timings | None:
    if not isinstance(answer, v4l2_dv_timings):
        return None
    timings = Timings.from_struct(answer)
    return timings if timings.width and timings.height and timings.pixelclock else None


def query_edid(opened: OpenNode, pad: int) -> bytes | None:
    """Empty where the port can have an EDID and has none. The first call gives the number of blocks."""
    answer = opened.ask("G_EDID", pad=pad)
    if not answer:
        return b"" if opened.error == errno.ENODATA else None
    edid = ctypes.create_string_buffer(EDID_BLOCK * answer.blocks)
    answer = opened.ask("G_EDID", pad=pad, blocks=answer.blocks, edid=ctypes.addressof(edid))
    return edid.raw[: EDID_BLOCK * answer.blocks] if answer else None
