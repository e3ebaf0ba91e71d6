"""The facts that are known of a node, as a tree of names and texts, and the differences between two such trees.

A real device and its emulation are described by the same functions. So whatever drafting fails to keep is named here,
and needs no note of its own.
"""

import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.device_info import (
    CONSTANT_PREFIXES,
    ENTITY_NAME_LENGTH,
    ControlInfo,
    DeviceInfo,
    FormatEntry,
    FrameFormat,
    MediaDeviceInfo,
    NodeInfo,
    PortInfo,
    PortState,
    SizeEntry,
)
from v4l2_mock.notation import parsing, signals
from v4l2_mock.profile.controls import FLAGS
from v4l2_mock.profile.values import CAPABILITIES, ENTITY_FLAGS, PAD_FLAGS
from v4l2_mock.video.bus_codes import bus_code_name
from v4l2_mock.video.intervals import Interval
from v4l2_mock.video.pixel_formats import fourcc_text
from v4l2_mock.video.sizes import Rect
from v4l2_mock.video.standards import STANDARDS
from v4l2_mock.video.timings import Timings

Facts = dict[str, object]  # None stands for what is not known

_MOST_NAMED = 6
_MOST_CHANGES = 3


class _WholeList(Facts):
    """Facts that are all of their kind, so that a further one in the emulation is a difference too."""


class _Answers(Facts):
    """A driver's answers to many requests of a kind. Only those that both sides were asked are compared."""


_PRESENT: Facts = {"is there": True}


def differences(real: Facts, emulated: Facts, place: str = "", *, partial: bool = False) -> Iterator[str]:
    """Yield a line for each branch of the real facts that the emulated ones do not bear out.

    `partial` is for two parts of a paste, either of which may merely show more than the other.
    """
    if isinstance(real, _Answers):
        yield from _changed_answers(real, emulated, place)
        return
    known = {name: value for name, value in real.items() if _is_known(value)}
    is_whole = isinstance(real, _WholeList)
    lost = [_named(name, known[name]) for name in known if emulated.get(name) is None and (is_whole or not partial)]
    gained = [name for name in emulated if name not in real and is_whole and (lost or not partial)]
    changes = [f"{verb} {_some_of(names)}" for verb, names in (("loses", lost), ("gains", gained)) if names]
    for name, value in known.items():
        other = emulated.get(name)
        if isinstance(value, dict) and isinstance(other, dict):
            yield from differences(value, other, f"{place}, {name}" if place else name, partial=partial)
        elif other not in (None, value):
            changes.append(f"{name} {value} becomes {other}")
    if changes:
        yield f"{place}: " * bool(place) + "; ".join(changes)


def _changed_answers(real: Facts, emulated: Facts, place: str) -> Iterator[str]:
    """Yield one line, in which the requests whose answers change alike are named together."""
    requests = defaultdict(list)
    for name, answer in real.items():
        if (other := emulated.get(name, answer)) != answer:
            requests[f"{answer} becomes {other}"].append(name)
    if changes := [f"{change} for {_some_of(names)}" for change, names in requests.items()]:
        yield f"{place}: " + "; ".join(changes[:_MOST_CHANGES]) + "; and so on" * (len(changes) > _MOST_CHANGES)


def _is_known(value: object) -> bool:
    if isinstance(value, dict) and not isinstance(value, _WholeList):
        return any(map(_is_known, value.values()))
    return value is not None


def _named(name: str, value: object) -> str:
    return name if isinstance(value, dict) else f"{name} {value}"


def _some_of(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + (f" and {len(names) - _MOST_NAMED} more" if names[_MOST_NAMED:] else "")


def _whole_list(entries: Iterable[tuple[str, object]]) -> _WholeList:
    """Make a list of entries. A driver may list one twice."""
    listed = _WholeList()
    for name, value in entries:
        listed[f"{name} again" if name in listed else name] = value
    return listed


def _names(names: Iterable[str]) -> _WholeList:
    return _whole_list((name, _PRESENT) for name in names)


def _bits(bits: int | None, names: Mapping[str, int]) -> _WholeList | None:
    return None if bits is None else _names(parsing.flag_names(bits, names))


def _constant(number: int | None, prefix: str) -> str | None:
    return None if number is None else parsing.choice_name(number, v4l2.family(prefix))


def _quoted(text: object) -> object:
    return repr(text) if isinstance(text, str) else text


def _checksum(data: object) -> str | None:
    return f"{len(data)} bytes, CRC {zlib.crc32(data):08x}" if isinstance(data, bytes) else None


def spell_rectangle(rectangle: Rect) -> str:
    return f"({rectangle.left},{rectangle.top})/{rectangle.size}"


def spell_version(version: int | None) -> str | None:
    return None if version is None else f"{version >> 16 & 0xFF}.{version >> 8 & 0xFF}.{version & 0xFF}"


# Devices and nodes


def media_facts(media: MediaDeviceInfo | None) -> Facts:
    media = media or MediaDeviceInfo()
    names = {name: _quoted(getattr(media, name)) for name in ("driver", "model", "serial", "bus_info", "hw_revision")}
    versions = {name: spell_version(getattr(media, name)) for name in ("media_version", "driver_version")}
    return {"media node": names | versions}


def node_facts(device: DeviceInfo, node: NodeInfo) -> Facts:
    identity, kind = node.identity, "pad" if node.has_pads else "output" if node.is_output else "input"
    bit_names = v4l2.family("SUBDEV_CAP_") if node.is_subdev else CAPABILITIES
    claims = {"capabilities": identity.capabilities, "device capabilities": identity.device_caps}
    listed = ((key, each) for key, each in node.controls.items() if each.type and not each.guessed_range)
    return {
        **{name: _quoted(getattr(identity, name)) for name in ("driver", "card", "bus_info")},
        "version": spell_version(identity.version),
        **{name: _bits(bits, bit_names) for name, bits in claims.items() if node.type != "placeholder"},
        "entity": _entity_facts(device, node),
        "routes": None if node.routes is None else _names(map(str, node.routes)),
        f"selected {kind}": None if node.has_pads else node.selected,
        **{f"{kind} {index}": _port_facts(node, port) for index, port in node.ports.items()},
        **{key: _state_facts(state, on_pad=False) for key, state in node.queues.items()},
        "metadata": _state_facts(node.metadata, on_pad=False),
        "buffers for read or write": node.read_buffers,
        **{f"audio {kind} {index}": repr(name) for index, name in node.audio_names.items()},
        "most buffers": node.max_buffers,
        "buffer capabilities": _bits(node.buffer_caps, v4l2.family("BUF_CAP_SUPPORTS_")),
        "ioctls": _Answers((name, "ENOTTY" if name in node.lacks else "an answer") for name in sorted(node.asked)),
        "memory types": _names(node.streaming_methods) if node.streaming_methods else None,
        "controls": _whole_list((key, _control_facts(each)) for key, each in listed) or None,
    }


def _entity_facts(device: DeviceInfo, node: NodeInfo) -> Facts:
    ports = node.ports if node.has_pads else {0: PortInfo(direction=node.pad_direction, pad_flags=node.pad_flags)}
    pads = {
        f"pad {index}": port.direction and " ".join([port.direction, *parsing.flag_names(port.pad_flags, PAD_FLAGS)])
        for index, port in ports.items()
        if port.direction or node.has_pads
    }
    links = {
        f"from pad {source.pad} to {_entity_name(sink.entity)}:{sink.pad}": state + ", dynamic" * dynamic
        for source, sink, state, dynamic in device.links
        if source == node.end_at(source.pad) and None not in (source.pad, sink.pad)
    }
    return {
        "name": node.entity and _entity_name(node.entity),
        "function": _constant(node.function, "MEDIA_ENT_F_"),
        "flags": _bits(node.entity_flags, ENTITY_FLAGS),
        "pads": _WholeList(pads) if node.in_topology else pads,
        "ancillary links": _names(repr(each.entity) for each in node.ancillaries) if node.ancillaries else None,
        "links": _WholeList(links) if node.in_topology else links,
        **{
            _entity_name(each.entity or ""): _PRESENT | {"function": _constant(each.function, "MEDIA_ENT_F_")}
            for each in node.other_entities
        },
    }


def _entity_name(name: str) -> str:
    return repr(name[:ENTITY_NAME_LENGTH])


def _control_facts(control: ControlInfo) -> Facts:
    has_value = not control.flags & v4l2.CTRL_FLAG_WRITE_ONLY and control.type != "button"
    return {
        **{name: getattr(control, name) for name in ("id", "type", "minimum", "maximum", "step", "default", "dims")},
        "name": _quoted(control.name),
        "value": _quoted(control.value) if has_value else None,
        "elements": _checksum(control.elements),
        "flags": _bits(control.flags & ~v4l2.CTRL_FLAG_HAS_PAYLOAD, FLAGS),
        "menu": control.menu and _whole_list((f"item {at}", repr(text)) for at, text in control.menu.items()),
    }


# Inputs, outputs and pads


def _port_facts(node: NodeInfo, port: PortInfo) -> Facts:
    state, is_connector = port.state, port.name is not None
    has_own_answer = state.signal_is_guessed or any(each.ioctl == "QUERY_DV_TIMINGS" for each in node.quirks)
    return {
        "name": _quoted(port.name),
        "status": _bits(port.status if is_connector else None, v4l2.family("IN_ST_")),
        "capabilities": _bits(port.capabilities if is_connector else 0, v4l2.family("IN_CAP_")) or None,
        "standards": _bits(port.standards, STANDARDS) or None,
        "standard": _bits(state.standard, STANDARDS) or None,
        "audioset": port.audioset or None,
        "audio": state.audio,
        "EDID": _checksum(port.edid),
        "timings": _timings_facts(state, state.timings),
        "detected timings": None if has_own_answer else _timings_facts(state, state.signal),
        "listed timings": _whole_list((_mode(each), each._asdict()) for each in state.presets or ()) or None,
        "limits of timings": state.timings_cap and asdict(state.timings_cap),
        **_state_facts(state, on_pad=node.has_pads),
        **{f"stream {number}": _state_facts(each, on_pad=True) for number, each in port.other_streams.items()},
    }


def _mode(timings: Timings | str) -> str:
    return timings if isinstance(timings, str) else signals.short_name(timings)


def _timings_facts(state: PortState, timings: Timings | str | None) -> Facts | None:
    """Describe timings under their name, so that another mode is one difference and not one for each member."""
    if isinstance(timings, Timings) and timings not in state.approximate_timings:
        return _WholeList({_mode(timings): _PRESENT | timings._asdict()})
    return _names([_mode(timings)]) if timings else None


def _state_facts(state: PortState, *, on_pad: bool) -> Facts:
    code_name = bus_code_name if on_pad else fourcc_text
    shown = (each for each in state.formats if each.listed or not each.guessed)
    formats = _whole_list((code_name(each.code), _format_facts(each)) for each in shown)
    rectangles = dict.fromkeys(state.targets_asked, "none")
    rectangles |= {target: spell_rectangle(each) for target, each in state.rectangles.items()}
    present = {"size": "0x0"} if state.is_unset else _frame_facts(state.current, code_name)
    return {
        "present format": present,
        "present rate": state.interval and f"{_rate(state.interval)} ({state.interval}s)",
        "formats": formats if state.was_listed else dict(formats),
        "rectangles": {_constant(target, "SEL_TGT_"): text for target, text in rectangles.items()},
        "pixel aspect": state.pixel_aspect and "{}/{}".format(*state.pixel_aspect),
        **{topic: _Answers(answers) for topic, answers in state.answers.items()},
        **_tried_facts(state, code_name),
    }


def _frame_facts(frame: FrameFormat | None, code_name: Callable[[int], str]) -> Facts | None:
    if not frame or frame.is_request:
        return None
    return {
        "code": None if frame.code is None else code_name(frame.code),
        "size": frame.size and str(frame.size),
        "bytes a line": "+".join(str(plane.bytesperline) for plane in frame.planes) or None,
        "bytes a frame": "+".join(str(plane.sizeimage) for plane in frame.planes if plane.sizeimage) or None,
        "flags": frame.members.get("flags"),
        **{member: _constant(frame.members.get(member), prefix) for member, prefix in CONSTANT_PREFIXES.items()},
    }


def _tried_facts(state: PortState, code_name: Callable[[int], str]) -> Facts:
    """Describe what TRY_FMT said of each format, member by member, and which bus codes it is listed for."""
    tried: dict[str, Facts] = defaultdict(_Answers)
    for known in state.formats:
        for frame in known.frames:
            for member, value in (_frame_facts(frame, code_name) or {}).items():
                tried[f"TRY's {member}"][f"{code_name(known.code)} {frame.size or ''}".strip()] = value
        for code, is_listed in known.bus_codes.items():
            request = f"{code_name(known.code)} from {bus_code_name(code)}"
            tried["formats by bus code"][request] = "listed" if is_listed else "unlisted"
        if found := [entry for entry in known.sizes if not entry.listed]:
            tried["sizes that TRY takes"][code_name(known.code)] = ", ".join(_size_facts(each)[0] for each in found)
    return dict(tried)


def _format_facts(known: FormatEntry) -> Facts:
    return _PRESENT | {
        "description": _quoted(known.description or None),
        "flags": _bits(known.flags, v4l2.family("FMT_FLAG_")),
        "sizes": _whole_list(_size_facts(each) for each in known.sizes if each.listed and not each.guessed) or None,
    }


def _size_facts(entry: SizeEntry) -> tuple[str, Facts]:
    sizes, rates = entry.size, [_rate(each) for each in entry.intervals]
    if span := entry.interval_range:
        rates.append(f"{_rate(span.max)} to {_rate(span.min)}" + (f" in steps of {span.step}s" if span.step else ""))
    name = str(sizes.min) if sizes.discrete else f"{sizes.min} to {sizes.max} in steps of {sizes.step}"
    return name, _PRESENT | {"rates": _names(rates) or None}


def _rate(interval: Interval) -> str:
    """Write a rate as exactly as v4l2-ctl does."""
    return f"{float(1 / interval.seconds):.3f}".rstrip("0").rstrip(".") + " fps"
