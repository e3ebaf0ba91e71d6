"""Checking a draft: that it is a valid profile, and that its device answers as the real one does.

Real devices and damaged dumps break a profile's rules in more ways than drafting could foresee. So the draft is
validated, each part that is refused is removed and noted, and that is repeated until the rest is valid.

Which ioctls and events a node has, and much of what it answers, follows from all its keys together. To avoid repeating
the driver's rules here, the draft's device is queried as `clone` would query it, and compared with the real one. A
difference becomes a key (`events`, `lacks`), or else a fault rule that edits the answer, or else a note.
"""

from collections.abc import Iterator

from v4l2_mock.abi import requests, v4l2
from v4l2_mock.driver.core.device import Node
from v4l2_mock.driver.probe import TABLES, probe
from v4l2_mock.driver.uvcvideo.driver import Uvcvideo
from v4l2_mock.importing.device_info import DeviceInfo, Identity, NodeInfo, PortInfo, Quirk
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap
from v4l2_mock.importing.facts import Facts, differences, media_facts, node_facts
from v4l2_mock.importing.live.in_memory import query_profile
from v4l2_mock.notation import parsing
from v4l2_mock.profile.document import written_at
from v4l2_mock.profile.loader import validate
from v4l2_mock.profile.mem2mem import CAPABILITY_BITS
from v4l2_mock.profile.model import EVENTS, Profile
from v4l2_mock.profile.values import ORPHANED_BUFS, KeyPath
from v4l2_mock.server.clock import Clock
from v4l2_mock.server.frames.host import ServerHost

_MOST_ROUNDS = 64


def validate_draft(
    device: DeviceInfo,
    draft: CommentedMap,
    node_drafts: dict[NodeInfo, CommentedMap],
    keys: dict[NodeInfo, str],
    shown: dict[NodeInfo, Facts],
) -> None:
    """Prune a draft, add what makes its device answer as the real one, and note each fact of `shown` that differs.

    Raise ValueError if nothing is left.
    """
    by_key = probe(_prune_until_valid(device, draft), ServerHost(Clock()), wake=lambda node: None).by_key
    kept = [node for node in device.nodes if keys[node] in by_key]
    for real in kept:
        _draft_events(real, by_key[keys[real]], node_drafts[real])
        _draft_fixed_stride(real, by_key[keys[real]], node_drafts[real])
        _draft_lacks(real, by_key[keys[real]], node_drafts[real])
    emulated = query_profile(_prune_until_valid(device, draft))
    rules = []
    for real, answers in zip(kept, emulated.nodes, strict=True):
        if by_key[keys[real]].spec.has_own_node:
            rules += [f"{ioctl}:node={keys[real]}:{effect}" for ioctl, effect in dict.fromkeys(_quirks(real, answers))]
    if rules:
        draft["faults"] = rules
        draft.comments["faults"] = "oddities in the device's answers"
        emulated = query_profile(_prune_until_valid(device, draft))
    for real, answers in zip(kept, emulated.nodes, strict=True):
        if real.type == "loopback":
            answers.type = real.type
        for difference in differences(shown[real], node_facts(emulated, answers)):
            device.notes.add(f"changed: {difference}", real)
    for difference in differences(media_facts(device.media), media_facts(emulated.media)):
        device.notes.add(f"changed: {difference}", device.media and device.media.path)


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


def _draft_fixed_stride(real: NodeInfo, emulated: Node, draft: CommentedMap) -> None:
    states = [*real.queues.values(), *(port.state for port in real.ports.values())]
    if real.type != "loopback" and not emulated.spec.fixed_stride:
        draft.put_if_any(fixed_stride=any(state.has_fixed_stride for state in states))


def _draft_lacks(real: NodeInfo, emulated: Node, draft: CommentedMap) -> None:
    lacks = [name for name in requests.BY_NAME if name in real.lacks and _has_ioctl(emulated, name)]
    if real.buffer_caps is not None and not real.buffer_caps & v4l2.BUF_CAP_SUPPORTS_ORPHANED_BUFS:
        lacks.append(ORPHANED_BUFS)
    if "G_PARM" not in lacks or not real.may_be_cut_short:
        draft.put_if_any(lacks=lacks)
    elif (emulated.spec.driver or emulated.device.profile.driver) == Uvcvideo.name:  # which always has them
        draft.put_if_any(lacks=[name for name in lacks if name not in ("G_PARM", "S_PARM")])
    else:
        draft.assume("lacks", lacks, "unless the paste is cut short")


def _has_ioctl(emulated: Node, name: str) -> bool:
    request = requests.BY_NAME[name]
    is_second_name = request.name != name  # as SUBDEV_G_STD is for G_STD
    entry = TABLES[type(emulated)].get(request.number)
    if is_second_name or not entry or name in emulated.spec.lacks:
        return False
    return not entry.row.needs or entry.row.needs in emulated.features


# Differences that a fault rule can express


def _quirks(real: NodeInfo, emulated: NodeInfo) -> Iterator[Quirk]:
    yield from real.quirks
    yield from _refused_targets(real, emulated)
    if real.has_pads or real.type == "loopback":
        return
    if edits := list(_querycap_edits(real.identity, emulated.identity)):
        yield Quirk("QUERYCAP", ":".join(edits))
    if not real.is_metadata and (frame := real.port().state.current) and frame.members.get("flags"):
        member, mask = ("pix_mp", 0xFF) if real.multiplanar else ("pix", ~0)
        yield Quirk("G_FMT", f"set.fmt.{member}.flags={frame.members['flags'] & mask:#x}")
    if None not in (real.read_buffers, emulated.read_buffers) and real.read_buffers != emulated.read_buffers:
        member = "output.writebuffers" if real.type == "output" else "capture.readbuffers"
        yield Quirk("G_PARM", f"set.parm.{member}={real.read_buffers}")


def _refused_targets(real: NodeInfo, emulated: NodeInfo) -> Iterator[Quirk]:
    """Refuse the rectangles that a port lacks, and that its `crop` or `compose` brings along with those that it has."""
    for index, port in real.ports.items():
        asked = dict.fromkeys(target for state in port.streams.values() for target in state.targets_asked)
        brought = _targets(emulated.port(index)) - _targets(port)
        for target in (each for each in asked if each in brought):
            if real.is_subdev:
                yield Quirk("SUBDEV_G_SELECTION", f"if=arg.pad=={index}:if=arg.target=={target}:error=EINVAL")
            elif index == (real.selected or 0):
                yield Quirk("G_SELECTION", f"if=arg.target=={target}:error=EINVAL")
                yield from [Quirk("G_CROP", "error=EINVAL")] if target == real.crop_target else []


def _targets(port: PortInfo) -> set[int]:
    return {target for state in port.streams.values() for target in state.rectangles}


def _querycap_edits(real: Identity, emulated: Identity) -> Iterator[str]:
    """Yield the edits of QUERYCAP's answer. They never make a node claim a capability that it lacks."""
    if real.version not in (None, emulated.version):
        yield f"set.version={real.version:#x}"
    lacked = (real.device_caps or real.capabilities or 0) & ~(emulated.device_caps or 0) & ~v4l2.CAP_DEVICE_CAPS
    lacked |= CAPABILITY_BITS & ~(emulated.capabilities or 0)
    for member in ("capabilities", "device_caps"):
        bits = getattr(real, member)
        if bits is not None and (claimed := bits & ~lacked) != getattr(emulated, member):
            yield f"set.{member}={claimed:#x}"
    for member, name in (("driver", real.driver), ("card", real.card), ("bus_info", real.bus_info)):
        if name == "":  # in a profile, an empty name can stand for the default
            yield f"set.{member}="
