"""Comparing the emulated device with the real one.

Which ioctls and events a node has, and much of what it answers, follows from all its keys together. To avoid
repeating the driver's rules here, the device is built from the draft and held against the facts. A difference becomes
a key (`events`, `lacks`), or else a fault rule that edits the answer, or else a note that it is not emulated.
"""

from collections.abc import Iterator

from v4l2_mock.abi import requests, v4l2
from v4l2_mock.driver.core.device import Node
from v4l2_mock.driver.core.formats import VideoFormat
from v4l2_mock.driver.ioctls.pad_selection import rectangles_of
from v4l2_mock.driver.ioctls.table import TABLES
from v4l2_mock.driver.nodes.queue_node import QueueNode
from v4l2_mock.driver.nodes.subdev import Subdev
from v4l2_mock.driver.nodes.video import VideoNode
from v4l2_mock.driver.probe import probe
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap
from v4l2_mock.importing.facts import MEMORY_TO_MEMORY, Facts, FrameFacts, Identity, NodeFacts, Oddity, StateFacts
from v4l2_mock.notation import parsing, signals
from v4l2_mock.profile.model import EVENTS, Profile
from v4l2_mock.server.clock import Clock
from v4l2_mock.server.host import ServerHost
from v4l2_mock.video.intervals import Interval
from v4l2_mock.video.pixel_formats import fourcc_text
from v4l2_mock.video.sizes import Rect
from v4l2_mock.video.timings import Timings

_INTERVAL_TOLERANCE = 1e-3


def draft_differences(
    facts: Facts,
    profile: Profile,
    draft: CommentedMap,
    node_drafts: dict[NodeFacts, CommentedMap],
    keys: dict[NodeFacts, str],
) -> None:
    """`profile` is the draft as it stands, validated."""
    device = probe(profile, ServerHost(Clock()), wake=lambda node: None)
    rules = []
    for real, key in keys.items():
        emulated = device.by_key.get(key)
        if not emulated:
            continue  # it was pruned
        _draft_events(real, emulated, node_drafts[real])
        _draft_lacks(real, emulated, node_drafts[real])
        for oddity in dict.fromkeys(_oddities(real, emulated)):
            rules.append(f"{oddity.ioctl}:node={key}:{oddity.effect}")
        if isinstance(emulated, VideoNode):
            for difference in _remaining_differences(real.port().state, emulated):
                facts.not_emulated(difference, real)
        elif isinstance(emulated, Subdev):
            for index, pad in real.ports.items():
                for difference in _pad_differences(pad.state, emulated, index):
                    facts.not_emulated(difference, f"{real} pad {index}")
    if rules:
        draft["faults"] = rules
        draft.comments["faults"] = "oddities in the device's answers"


# What a key can say


def _draft_events(real: NodeFacts, emulated: Node, draft: CommentedMap) -> None:
    if real.event_types is None or real.event_types == emulated.event_types:
        return
    draft["events"] = parsing.flag_names(real.event_types, EVENTS)
    # The events decide whether it has the event ioctls, which `lacks` depends on.
    emulated.set_event_types(real.event_types)


def _draft_lacks(real: NodeFacts, emulated: Node, draft: CommentedMap) -> None:
    if lacks := [name for name in requests.BY_NAME if name in real.lacks and _has_ioctl(emulated, name)]:
        draft["lacks"] = lacks


def _has_ioctl(emulated: Node, name: str) -> bool:
    request = requests.BY_NAME[name]
    is_second_name = request.name != name  # as SUBDEV_G_STD is for G_STD
    entry = TABLES[type(emulated)].get(request.number)
    if is_second_name or not entry:
        return False
    return not entry.row.needs or entry.row.needs in emulated.features


# What a fault rule can say


def _oddities(real: NodeFacts, emulated: Node) -> Iterator[Oddity]:
    yield from real.oddities
    if not isinstance(emulated, QueueNode):
        return
    if edits := list(_querycap_edits(real.identity, emulated)):
        yield Oddity("QUERYCAP", ":".join(edits))
    if isinstance(emulated, VideoNode) and (edit := _format_flags_edit(real.port().state.current, emulated)):
        yield Oddity("G_FMT", edit)
    if edit := _read_buffers_edit(real, emulated):
        yield Oddity("G_PARM", edit)


def _querycap_edits(real: Identity, emulated: QueueNode) -> Iterator[str]:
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


def _format_flags_edit(real: FrameFacts | None, emulated: VideoNode) -> str | None:
    flags = real.members.get("flags") if real else None
    if not flags:
        return None
    if emulated.spec.multiplanar:
        return f"set.fmt.pix_mp.flags={flags & 0xFF:#x}"
    return f"set.fmt.pix.flags={flags:#x}"


def _read_buffers_edit(real: NodeFacts, emulated: QueueNode) -> str | None:
    """Without QUERYCAP's answer, whether the node can read() is a guess, and so there is nothing to compare."""
    answered = emulated.spec.min_buffers if emulated.device_caps & v4l2.CAP_READWRITE else 0
    if real.device_caps is None or real.read_buffers in (None, answered):
        return None
    member = "output.writebuffers" if emulated.queues[0].output else "capture.readbuffers"
    return f"set.parm.{member}={real.read_buffers}"


# What nothing can say


def _remaining_differences(real: StateFacts, emulated: VideoNode) -> Iterator[str]:
    if real.current and not real.current.was_only_asked:
        yield from _format_differences(real.current, emulated.queue.format)
    if real.cropped_to not in (None, Rect(0, 0, *emulated.queue.format.whole)):
        yield "the present crop rectangle"
    if real.interval and not _is_close(real.interval, emulated.connector.interval):
        yield f"the present interval {real.interval}"
    limits = emulated.port.limits
    if isinstance(real.signal, Timings) and limits and limits.objection(real.signal):
        yield f"the detection of {signals.short_name(real.signal)}, which its own limits rule out"


def _format_differences(real: FrameFacts, emulated: VideoFormat) -> Iterator[str]:
    if real.code is not None and real.code != emulated.fourcc:
        yield f"the present format {fourcc_text(real.code)}, which its own list lacks"
    elif real.size not in (None, emulated.size):
        yield f"the present size {real.size}, which becomes {emulated.size}"
    elif real.planes and tuple(real.planes) != emulated.planes:
        yield f"the present {real.planes[0].bytesperline} bytes a line and {real.planes[0].sizeimage} a frame"
    if real.members.get("field") not in (None, emulated.field):
        yield "the present field order"


def _pad_differences(real: StateFacts, emulated: Subdev, index: int) -> Iterator[str]:
    pad = emulated.active[index] if index < len(emulated.active) else None
    if not pad:
        yield from ["its present format"] if real.current else []
        yield from ["its rectangles"] if real.rectangles else []
        return
    if real.current:
        bus = emulated.pad_format(emulated.active, index)
        shown: dict[str, object] = {"code": real.current.code, "size": real.current.size}
        shown.update(real.current.members.items())
        answered = {**bus._asdict(), **bus.colours._asdict(), "flags": 0}
        if differing := [name for name, value in shown.items() if value not in (None, answered[name])]:
            yield f"the present {', '.join(differing)}"
    rectangles = rectangles_of(emulated.spec.pads[index], pad, emulated.uncropped_format(emulated.active, index).size)
    for target, rectangle in real.rectangles.items():
        if rectangles.get(target) != rectangle:
            yield f"the present {parsing.choice_name(target, v4l2.family('SEL_TGT_'))} rectangle"


def _is_close(real: Interval, emulated: Interval | None) -> bool:
    return emulated is not None and abs(real.seconds / emulated.seconds - 1) <= _INTERVAL_TOLERANCE
