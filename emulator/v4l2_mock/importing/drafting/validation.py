"""Checking a draft: that it is a valid profile, and that its device answers as the real one does.

Real devices and damaged dumps break a profile's rules in more ways than drafting could foresee. So the draft is
validated, each part that is refused is removed and noted, and that is repeated until the rest is valid.

Which ioctls and events a node has, and much of what it answers, follows from all its keys together. To avoid repeating
the driver's rules here, the device is built from the draft and compared with the real one. A difference becomes a key
(`events`, `lacks`), or else a fault rule that edits the answer, or else a note that it is not emulated.
"""

from collections.abc import Iterator

from v4l2_mock.abi import requests, v4l2
from v4l2_mock.driver.core.description import Description
from v4l2_mock.driver.core.device import Node
from v4l2_mock.driver.core.formats import FormatSummary
from v4l2_mock.driver.probe import ioctls_of, probe
from v4l2_mock.importing.device_info import (
    MEMORY_TO_MEMORY,
    DeviceInfo,
    FrameFormat,
    Identity,
    NodeInfo,
    PortState,
    Quirk,
)
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap
from v4l2_mock.notation import parsing, signals
from v4l2_mock.profile.document import written_at
from v4l2_mock.profile.loader import validate
from v4l2_mock.profile.model import EVENTS, Profile
from v4l2_mock.profile.values import KeyPath
from v4l2_mock.server.clock import Clock
from v4l2_mock.server.frames.host import ServerHost
from v4l2_mock.video.intervals import Interval
from v4l2_mock.video.pixel_formats import fourcc_text
from v4l2_mock.video.sizes import Rect
from v4l2_mock.video.timings import Timings

_MOST_ROUNDS = 64
_INTERVAL_TOLERANCE = 1e-3


def validate_draft(
    device: DeviceInfo, draft: CommentedMap, node_drafts: dict[NodeInfo, CommentedMap], keys: dict[NodeInfo, str]
) -> None:
    """Prune a draft, and add what makes its device answer as the real one. Raise ValueError if nothing is left."""
    profile = _prune_until_valid(device, draft)
    by_key = probe(profile, ServerHost(Clock()), wake=lambda node: None).by_key
    rules = []
    for real, key in keys.items():
        emulated = by_key.get(key)
        if not emulated:
            continue  # it was pruned
        _draft_events(real, emulated, node_drafts[real])
        lacks = [name for name in requests.BY_NAME if name in real.lacks and _has_ioctl(emulated, name)]
        node_drafts[real].put_if_any(lacks=lacks)
        state = emulated.describe()
        quirks = dict.fromkeys(_quirks(real, emulated, state))
        rules += [f"{ioctl}:node={key}:{effect}" for ioctl, effect in quirks]
        for difference in _remaining_differences(real.port().state, emulated, state) if state.fourccs else ():
            device.notes.not_emulated(difference, real)
        for index, pad in real.ports.items() if real.is_subdev else ():
            for difference in _pad_differences(pad.state, emulated, index):
                device.notes.not_emulated(difference, f"{real} pad {index}")
    if rules:
        draft["faults"] = rules
        draft.comments["faults"] = "oddities in the device's answers"


# Pruning


def _prune_until_valid(device: DeviceInfo, draft: CommentedMap) -> Profile:
    """Remove and note each part of a draft that is refused. Raise ValueError if no valid profile is left."""
    card, last_cause = draft["card"], "nothing is left"
    for _ in range(_MOST_ROUNDS):
        profile, mistakes = validate(draft)
        if profile:
            return profile
        if not draft.get("nodes"):
            break
        first_causes: dict[KeyPath, str] = {}
        for where, cause in mistakes:
            first_causes.setdefault(_part_to_remove(draft, where), cause)
        # The last and deepest go first, so that the paths of the others stay true.
        for where in sorted(first_causes, key=_comparable, reverse=True):
            device.notes.add(f"left out {'.'.join(map(str, where))} of {card!r}: {first_causes[where]}")
            _remove(draft, where)
            last_cause = first_causes[where]
    raise ValueError(f"no valid profile can be made from it ({last_cause})")


def _part_to_remove(draft: CommentedMap, where: KeyPath) -> KeyPath:
    """Return the deepest part of a mistake's path that exists, or the whole control whose definition it lies in."""
    match where:
        case ():
            return ("nodes",)
        case ("nodes", _, "controls", _, "active_if" | "margin" | "grabbed_while_streaming", *_):
            where = where[:5]
        case ("nodes", node, "controls", control, *_):
            where = ("nodes", node, "controls", control)
    while len(where) > 1 and written_at(draft, where) is None:
        where = where[:-1]
    return where


def _comparable(where: KeyPath) -> list[tuple[bool, str | int]]:
    """Return a path's sort key, since an index cannot be compared with a mapping's key."""
    return [(isinstance(step, int), step) for step in where]


def _remove(draft: CommentedMap, where: KeyPath) -> None:
    parent, step = written_at(draft, where[:-1]), where[-1]
    if isinstance(parent, list):
        del parent[int(step)]
    elif isinstance(parent, dict):
        del parent[step]
    if isinstance(parent, CommentedMap):
        parent.comments.pop(str(step), None)


# Differences that a key can express


def _draft_events(real: NodeInfo, emulated: Node, draft: CommentedMap) -> None:
    if real.event_types is None or real.event_types == emulated.event_types:
        return
    draft["events"] = parsing.flag_names(real.event_types, EVENTS)
    emulated.set_event_types(real.event_types)  # which decide whether it has the event ioctls, and so `lacks`


def _has_ioctl(emulated: Node, name: str) -> bool:
    request = requests.BY_NAME[name]
    is_second_name = request.name != name  # as SUBDEV_G_STD is for G_STD
    entry = ioctls_of(emulated.type).get(request.number)
    if is_second_name or not entry:
        return False
    return not entry.row.needs or entry.row.needs in emulated.features


# Differences that a fault rule can express


def _quirks(real: NodeInfo, emulated: Node, state: Description) -> Iterator[Quirk]:
    yield from real.quirks
    if not state.buffers:
        return
    if edits := list(_querycap_edits(real.identity, emulated)):
        yield Quirk("QUERYCAP", ":".join(edits))
    if state.format and (frame := real.port().state.current) and frame.members.get("flags"):
        member, mask = ("pix_mp", 0xFF) if emulated.spec.multiplanar else ("pix", ~0)
        yield Quirk("G_FMT", f"set.fmt.{member}.flags={frame.members['flags'] & mask:#x}")
    read_buffers = emulated.spec.min_buffers if emulated.device_caps & v4l2.CAP_READWRITE else 0
    # Without QUERYCAP's answer, whether the node can read() is a guess, and so there is nothing to compare.
    if real.device_caps is not None and real.read_buffers not in (None, read_buffers):
        member = "output.writebuffers" if state.buffers.output else "capture.readbuffers"
        yield Quirk("G_PARM", f"set.parm.{member}={real.read_buffers}")


def _querycap_edits(real: Identity, emulated: Node) -> Iterator[str]:
    device = emulated.device
    if real.version not in (None, device.profile.driver_version):
        yield f"set.version={real.version:#x}"
    capabilities = real.capabilities and real.capabilities & ~MEMORY_TO_MEMORY
    if capabilities not in (None, device.capabilities | v4l2.CAP_DEVICE_CAPS):
        yield f"set.capabilities={capabilities:#x}"
    if real.device_caps not in (None, emulated.device_caps):
        yield f"set.device_caps={real.device_caps:#x}"
    for member, name in (("driver", real.driver), ("card", real.card), ("bus_info", real.bus_info)):
        if name == "":  # in a profile, an empty name can stand for the default
            yield f"set.{member}="


# Differences that are only noted


def _remaining_differences(real: PortState, emulated: Node, state: Description) -> Iterator[str]:
    assert state.format and state.format.whole and emulated.port
    if real.current and not real.current.is_request:
        yield from _format_differences(real.current, state.format)
    if real.cropped_to not in (None, Rect(0, 0, *state.format.whole)):
        yield "the present crop rectangle"
    if real.interval and not _is_close(real.interval, state.interval):
        yield f"the present interval {real.interval}"
    limits = emulated.port.limits
    if isinstance(real.signal, Timings) and limits and limits.objection(real.signal):
        yield f"the detection of {signals.short_name(real.signal)}, which its own limits rule out"


def _format_differences(real: FrameFormat, emulated: FormatSummary) -> Iterator[str]:
    if real.code is not None and real.code != emulated.fourcc:
        yield f"the present format {fourcc_text(real.code)}, which its own list lacks"
    elif real.size not in (None, emulated.size):
        yield f"the present size {real.size}, which becomes {emulated.size}"
    elif real.planes and tuple(real.planes) != emulated.planes:
        yield f"the present {real.planes[0].bytesperline} bytes a line and {real.planes[0].sizeimage} a frame"
    if real.members.get("field") not in (None, emulated.field):
        yield "the present field order"


def _pad_differences(real: PortState, emulated: Node, index: int) -> Iterator[str]:
    pad = next(iter(emulated.entity.pads[index:]), None)
    if not pad or not (bus := emulated.bus_format_on(pad)):
        yield from ["its present format"] if real.current else []
        yield from ["its rectangles"] if real.rectangles else []
        return
    if real.current:
        shown: dict[str, object] = {"code": real.current.code, "size": real.current.size}
        shown.update(real.current.members.items())
        answered = {**bus._asdict(), **bus.colours._asdict(), "flags": 0}
        if differing := [name for name, value in shown.items() if value not in (None, answered[name])]:
            yield f"the present {', '.join(differing)}"
    rectangles = emulated.rectangles_on(pad)
    for target, rectangle in real.rectangles.items():
        if rectangles.get(target) != rectangle:
            yield f"the present {parsing.choice_name(target, v4l2.family('SEL_TGT_'))} rectangle"


def _is_close(real: Interval, emulated: Interval | None) -> bool:
    return emulated is not None and abs(real.seconds / emulated.seconds - 1) <= _INTERVAL_TOLERANCE
