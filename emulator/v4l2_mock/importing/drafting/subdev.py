"""Drafting a sub-device, with its pads."""

from dataclasses import replace

from v4l2_mock.abi import v4l2
from v4l2_mock.arithmetic import notation
from v4l2_mock.arithmetic.buscodes import bus_code
from v4l2_mock.driver.state.subdev import ANY_SIZE
from v4l2_mock.importing.drafting.commented_yaml import Sheet
from v4l2_mock.importing.drafting.formats import Setting, draft_formats
from v4l2_mock.importing.drafting.timings import draft_raster
from v4l2_mock.importing.facts import Facts, FormatFacts, FrameFacts, NodeFacts, PortFacts, StateFacts


def draft_subdev(facts: Facts, node: NodeFacts, sheet: Sheet) -> Setting:
    """Returns what surrounds its formats, for a video node that it feeds."""
    if node.identity.get("capabilities", 0) & v4l2.SUBDEV_CAP_RO_SUBDEV:
        sheet["read_only"] = True
    if not node.has_node:
        sheet["devnode"] = False
    if node.function is not None:
        sheet["function"] = notation.choice_name(node.function, v4l2.family("MEDIA_ENT_F_"))
    padless = node.controls or node.function is not None  # a lens or a flash, unless pads were shown
    ports = [node.port(index) for index in range(max(node.ports, default=-1 if padless else 0) + 1)]
    pads, setting = [Sheet() for _ in ports], Setting(on_pad=True, follows=False)
    transmits = "QUERY_DV_TIMINGS" in node.lacks or node.function == v4l2.MEDIA_ENT_F_DV_ENCODER
    for port, pad in zip(ports, pads, strict=True):
        pad.put("direction", port.direction, "source" if port is ports[-1] else "sink")
        port.direction = pad["direction"]
        draft_raster(
            node, port, pad, setting, transmitter=transmits and port.direction == "source" and not port.state.signal
        )
    timed = _keep_one_timed_pad(facts, node, ports)
    sink = next((port.state for port in ports if port.direction == "sink" and port.state.numbers), None)
    for port, pad in zip(ports, pads, strict=True):
        passes_on = sink and port is not timed and (port.direction == "sink" or _size_agrees(port.state, sink))
        _draft_pad(port, replace(setting, follows=bool(setting.raster or passes_on)), pad, timed=port is timed)
    if pads:
        sheet["pads"] = pads
    return setting


def _size_agrees(source: StateFacts, sink: StateFacts) -> bool:
    return not source.current or bool(sink.current and sink.current.size == source.current.size)


def _keep_one_timed_pad(facts: Facts, node: NodeFacts, ports: list[PortFacts]) -> PortFacts | None:
    """Intervals belong on one pad, and rather on a source."""
    timed = []
    for port in sorted(ports, key=lambda port: port.direction == "sink"):
        state = port.state
        entries = [entry for each in state.formats for entry in each.sizes]
        if not state.interval and not any(entry.intervals for entry in entries):
            continue
        timed.append(port)
        if len(timed) > 1:
            facts.note(f"not emulated: frame intervals on a second pad of {node}")
            state.interval = None
            for entry in entries:
                entry.intervals = []
        elif not state.numbers:
            state.formats.append(FormatFacts(bus_code("UYVY8_1X16"), listed=False, guessed=True))
    return next(iter(timed), None)


def _draft_pad(port: PortFacts, setting: Setting, pad: Sheet, *, timed: bool) -> None:
    state = port.state
    present = (state.current or FrameFacts()).size
    for each in state.formats if setting.follows and not timed else ():
        # These are what a pad without sizes of its own lists.
        if [entry.size[:2] for entry in each.sizes] in ([(present, present)], [ANY_SIZE[:2]]):
            each.sizes = []
    setting.follows &= not timed
    setting.is_told = port.direction == "sink" and not setting.raster
    draft_formats(state, setting, pad)
    if state.crop and state.formats:
        pad["crop"] = state.crop == "true" or state.crop
