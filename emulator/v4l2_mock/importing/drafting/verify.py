"""Holding a draft against its facts: where the emulator would answer otherwise, that is mended or noted."""

from collections.abc import Iterator
from typing import Any

from v4l2_mock.abi import requests, v4l2
from v4l2_mock.arithmetic import notation, signals
from v4l2_mock.arithmetic.pixels import fourcc_text
from v4l2_mock.arithmetic.timings import Timings
from v4l2_mock.driver.ioctls.table import TABLES
from v4l2_mock.driver.state.device import V4l2Node
from v4l2_mock.driver.state.probe import features_of, probe
from v4l2_mock.driver.state.video_node import QueueNode, VideoNode
from v4l2_mock.importing.drafting.commented_yaml import Sheet
from v4l2_mock.importing.facts import Facts, NodeFacts
from v4l2_mock.profile.loader import validate
from v4l2_mock.profile.model import EVENTS, Profile
from v4l2_mock.profile.values import Where
from v4l2_mock.server.clock import Clock
from v4l2_mock.server.host import ServerHost

_MOST_ROUNDS = 64


def make_true(facts: Facts, keys: dict[NodeFacts, str], sheet: Sheet) -> None:
    device = probe(_mend(facts, sheet), ServerHost(Clock()), wake=lambda node: None)
    rules: list[str] = []
    for known, key in keys.items():
        if not (node := device.by_key.get(key)):
            continue
        own = sheet["nodes"][key]
        if "events" in known.settings and known.settings["events"] != node.event_types:
            node.event_types = known.settings["events"]
            node.features = features_of(node)
            own["events"] = notation.flag_names(node.event_types, EVENTS)
        if lacks := [name for name in requests.BY_NAME if name in known.lacks and _has(node, name)]:
            own["lacks"] = lacks
        oddities = [*known.oddities, *_oddities(known, node)]
        rules += dict.fromkeys(f"{trigger}:node={key}:{rest}" for trigger, rest in oddities)
        for difference in _differences(known, node) if isinstance(node, VideoNode) else ():
            facts.note(f"not emulated: {difference} on {known}")
    if rules:
        sheet["faults"], sheet.comments["faults"] = rules, "oddities in the device's answers"


def _mend(facts: Facts, sheet: Sheet) -> Profile:
    """Leave out whatever no profile may say, and say so."""
    for _ in range(_MOST_ROUNDS):
        profile, mistakes = validate(sheet)
        if profile:
            return profile
        if not sheet.get("nodes"):
            break
        places = {_removable(sheet, where): cause for where, cause in reversed(mistakes)}
        for where in sorted(places, key=lambda where: [(isinstance(step, int), step) for step in where], reverse=True):
            facts.note(f"left out {'.'.join(map(str, where))}: {places[where]}")
            holder = _at(sheet, where[:-1])
            del holder[where[-1]]
            getattr(holder, "comments", {}).pop(where[-1], None)
    raise ValueError(f"no valid profile can be made from it ({next(reversed(facts.notes), 'nothing is left')})")


def _at(data: Any, where: Where) -> Any:
    for step in where:
        data = data[step]
    return data


def _removable(sheet: Sheet, where: Where) -> Where:
    """The deepest part of a mistake's path that exists, or the whole control that it lies in."""
    if "controls" in where[2:3]:
        where = where[:4]
    while len(where) > 1:
        try:
            _at(sheet, where)
        except (LookupError, TypeError):
            where = where[:-1]
        else:
            break
    return where or ("nodes",)


def _has(node: V4l2Node, name: str) -> bool:
    request = requests.BY_NAME[name]
    entry = TABLES[type(node)].get(request.number)
    return bool(request.name == name and entry and (not entry.row.needs or entry.row.needs in node.features))


def _oddities(known: NodeFacts, node: V4l2Node) -> Iterator[tuple[str, str]]:
    """What no key can say, as a rule that edits the answer."""
    if not isinstance(node, QueueNode):
        return
    device, identity = node.device, known.identity
    answered = {
        "version": device.profile.driver_version,
        "capabilities": device.capabilities | v4l2.CAP_DEVICE_CAPS,
        "device_caps": node.device_caps,
    }
    edits = [
        f"set.{name}={identity[name]:#x}" for name, value in answered.items() if identity.get(name, value) != value
    ]
    edits += [f"set.{name}=" for name in ("driver", "card", "bus_info") if identity.get(name) == ""]
    if edits:
        yield "QUERYCAP", ":".join(edits)
    current = known.port().state.current
    if isinstance(node, VideoNode) and current and (flags := current.details.get("flags")):
        yield (
            "G_FMT",
            f"set.fmt.pix_mp.flags={flags & 0xFF:#x}" if node.spec.multiplanar else f"set.fmt.pix.flags={flags:#x}",
        )
    count = node.spec.min_buffers if node.device_caps & v4l2.CAP_READWRITE else 0
    if identity and (said := known.settings.get("read_buffers", count)) != count:
        yield (
            "G_PARM",
            f"set.parm.output.writebuffers={said}" if node.queue.output else f"set.parm.capture.readbuffers={said}",
        )


def _differences(known: NodeFacts, node: VideoNode) -> Iterator[str]:
    state, frame, cable = known.port().state, node.format, node.port
    if current := state.current:
        if current.number not in (None, frame.fourcc):
            yield f"the present format {fourcc_text(current.number or 0)}, which its own list lacks,"
        elif current.size not in (None, frame.size):
            yield f"the present size {current.size}, which becomes {frame.size},"
        elif current.planes and tuple(current.planes) != frame.planes:
            yield "the present {} bytes a line and {} a frame".format(*current.planes[0])
        if current.details.get("field", frame.field) != frame.field:
            yield "the present field order"
    if state.cropped_to not in (None, (0, 0, *frame.whole)):
        yield "the present crop rectangle"
    if state.interval and (
        not node.connector.interval or abs(state.interval.seconds / node.connector.interval.seconds - 1) > 1e-3
    ):
        yield f"the present interval {state.interval}"
    if isinstance(state.signal, Timings) and cable.limits and cable.limits.objection(state.signal):
        yield f"the detection of {signals.short_name(state.signal)}, which its own limits rule out,"
