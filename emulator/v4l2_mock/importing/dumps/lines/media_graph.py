"""A media device and its graph: the corner that `v4l2-ctl -D` shows of a node, and all of it from `media-ctl -p`."""

import re
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.device_info import (
    ENTITY_NAME_LENGTH,
    UNNAMED_CODE,
    DeviceInfo,
    FormatEntry,
    FrameFormat,
    LinkInfo,
    MediaDeviceInfo,
    NodeInfo,
    ShownEnd,
    TimingsCapInfo,
)
from v4l2_mock.importing.dumps import values
from v4l2_mock.importing.dumps.grouping import current_fragment, end_fragment, start_fragment
from v4l2_mock.importing.dumps.line_table import LineTable
from v4l2_mock.importing.dumps.lines.timings import INCOMPLETE, likely_timings
from v4l2_mock.importing.dumps.reader import DumpSection, NoSection, Reader
from v4l2_mock.importing.dumps.values import NAMED_PAD
from v4l2_mock.notation import parsing
from v4l2_mock.notation.signals import NO_LOCK_BY_ERRNO
from v4l2_mock.profile.links import LinkState
from v4l2_mock.profile.values import ENTITY_FLAGS
from v4l2_mock.video.intervals import Interval

LINES = LineTable()
_MEMBERS = {
    "field": "field",
    "colorspace": "colorspace",
    "xfer": "xfer_func",
    "ycbcr": "ycbcr_enc",
    "quantization": "quantization",
}
_NO_LOCK_BY_NAME = {str(cause): cause for cause in NO_LOCK_BY_ERRNO.values()}
_NAMES = r"[\w,-]*"
_PAD_FLAGS = r"(?:,\s*(?:Must Connect|Unknown \(\w+\)|\w+))*"
_FORMAT = r"\[(?:stream:(\d\d?) )?fmt:(\w+)/(\d+x\d+)(?:@(\d{1,10}/\d{1,10}))?((?: [a-z]+:[\w-]+)*)\]?"
_MODE = r"(\d+x\d+)([pi])(\d{1,4}) \((\d+x\d+)\)"  # the size, the scan, the rate and the totals
_TARGETS_SHOWN = (v4l2.SEL_TGT_CROP, v4l2.SEL_TGT_CROP_BOUNDS, v4l2.SEL_TGT_COMPOSE, v4l2.SEL_TGT_COMPOSE_BOUNDS)


@dataclass
class _MediaDevice(DumpSection):
    media: MediaDeviceInfo

    def store(self, reader: Reader, name: str, value: object) -> None:
        setattr(self.media, name, value)


class _InterfaceInfo(DumpSection):
    """v4l2-ctl's "Interface Info"."""


@dataclass
class _NodeEntity(DumpSection):
    """v4l2-ctl's "Entity Info"."""

    last_pad: int = -1

    def store(self, reader: Reader, name: str, value: object) -> None:
        setattr(reader.node, name, value)


@LINES.anywhere(r"Media Driver Info\s*:")
def media_driver_info(reader: Reader) -> None:
    _enter_media_device(reader)
    if reader.entity_was_shown:  # an older sub-device shows no identity to tell it from the node before
        reader.switch_to(NodeInfo())
    current_fragment(reader).nodes.append(reader.node)


def _enter_media_device(reader: Reader) -> None:
    media_info = start_fragment(reader).media
    assert media_info
    reader.enter(_MediaDevice(media_info))


@LINES.anywhere(r"Media controller API version (\d{1,3}\.\d{1,3}\.\d{1,3})")
def _api_version(reader: Reader, version: str) -> None:
    _enter_media_device(reader)
    reader.section.store(reader, "media_version", values.version(version))


@LINES.anywhere(r"Media device information")
def _information_heading(reader: Reader) -> None:
    if not isinstance(reader.section, _MediaDevice) or reader.section.media.driver is not None:
        _enter_media_device(reader)


LINES.fields(
    _MediaDevice,  # each has v4l2-ctl's label, and then media-ctl's
    (r"(?:Driver name : |driver(?! version(?: |$))(?: |$))(.*)", "driver", str),
    (r"(?:Model : |model(?: |$))(.*)", "model", str),
    (r"(?:Serial : |serial(?: |$))(.*)", "serial", str),
    (r"(?:Bus info : |bus info(?: |$))(.*)", "bus_info", str),
    (r"(?:Hardware revision : |hw revision(?: |$))(.*)", "hw_revision", lambda text: int(values.first_word(text), 16)),
    (r"(?:Driver version : |driver version(?: |$))(.*)", "driver_version", values.version),
    (r"Media version : (.*)", "media_version", values.version),
    wraps=False,
)


# v4l2-ctl's corner of the graph


@LINES.anywhere(r"(Interface|Entity) Info\s*:")
def _graph_heading(reader: Reader, what: str) -> None:
    reader.leave_section()  # which may switch to another node
    if reader.node not in current_fragment(reader).nodes:
        start_fragment(reader).nodes.append(reader.node)
    reader.enter(_InterfaceInfo() if what == "Interface" else _NodeEntity())


@LINES.within((_InterfaceInfo, _NodeEntity), r"Type : V4L Sub-Device")
def _subdev_interface(reader: Reader, section: DumpSection) -> None:
    reader.node.type = "subdev"


def _entity_flags(names: str) -> int:
    return sum(bit for name, bit in ENTITY_FLAGS.items() if name in names.lower())


LINES.fields(
    _NodeEntity,
    (r"ID : (0x[0-9a-f]{1,8}|\d{1,9})(?: \(\d+\))?", "entity_id", parsing.integer),
    (r"Flags : ([a-z, ]+)", "entity_flags", _entity_flags),
)
LINES.ignore(r"ID : 0x[0-9a-f]+(?: \(\d+\))?|Type : V4L Video", within=(_InterfaceInfo, _NodeEntity))
LINES.ignore(r"Flags : [a-z, ]+", within=_InterfaceInfo)


@LINES.within(_NodeEntity, r"Name : (.+)", wraps=False)
def _name(reader: Reader, section: DumpSection, name: str) -> None:
    node = reader.node
    node.entity, node.uncut_name, reader.entity_was_shown = name[:ENTITY_NAME_LENGTH], name, True
    node.entity_flags = node.entity_flags or 0  # a line of flags follows only if there are any


@LINES.within(_NodeEntity, r"(?:Function|Type) : (.+)", wraps=False)
def _function(reader: Reader, section: DumpSection, name: str) -> None:
    reader.node.function = values.function(name)
    if reader.node.function is None:
        reader.notes.not_emulated(f"the entity function {name!r}", reader.node)


@LINES.within(_NodeEntity, rf"Pad(?: 0x[0-9a-f]+)? : (?:(\d\d?) : )?(Sink|Source)({_PAD_FLAGS})")
def _entity_pad(reader: Reader, section: _NodeEntity, index: str | None, direction: str, flags: str) -> None:
    """Take a pad. Older releases print the pads in order, with no index."""
    section.last_pad = int(index) if index else section.last_pad + 1
    reader.node.set_pad(section.last_pad, "sink" if direction == "Sink" else "source", _pad_flags(reader, flags))


def _pad_flags(reader: Reader, words: str) -> int:
    """Parse a pad's flags. An unknown word does not refuse the line, which would put what follows on the pad before."""
    bits = 0
    for word in filter(None, map(str.strip, words.split(","))):
        if (flag := values.PAD_FLAG_NAMES.find(word)) is None:
            reader.notes.not_emulated(f"the pad flag {word}", reader.node)
        bits |= flag or 0
    return bits


def _add_link(reader: Reader, near: ShownEnd, far: ShownEnd, flags: str, *, incoming: bool) -> None:
    """Add a link of the current entity. Older media-ctl says ACTIVE for enabled."""
    words = set(re.findall(r"\w+", flags.lower().replace("active", "enabled"))) - {"data"}
    state: LinkState = "enabled" if "enabled" in words else "disabled"
    if state == "enabled" and "immutable" in words:
        state = "immutable"
    for word in sorted(words - {"enabled", "dynamic", state}):
        reader.notes.not_emulated(f"the flag {word} on a link that is {state}", reader.node)
    source, sink = (far, near) if incoming else (near, far)
    current_fragment(reader).links.append(LinkInfo(source, sink, state, "dynamic" in words))


@LINES.within(
    _NodeEntity,
    r"Link 0x[0-9a-f]+ : (from|to) remote pad 0x[0-9a-f]+ of entity '(.*)'(?: \((.*)\))? : "
    r"(Data(?:, (?:Enabled|Immutable|Dynamic))*)",
)
def _entity_link(reader: Reader, section: _NodeEntity, way: str, remote: str, function: str | None, flags: str) -> None:
    """Take a link. Its remote pad is given by an ID, which does not say the pad's index."""
    fragment, uncut, remote = current_fragment(reader), remote, remote[:ENTITY_NAME_LENGTH]
    if not reader.node.entity:
        raise ValueError("the entity has no name")
    if not fragment.entity_named(remote):
        stand_in = NodeInfo(entity=remote, uncut_name=uncut, has_devnode=False)
        stand_in.function = values.function(function or "")
        fragment.nodes.append(stand_in)
        reader.found.nodes.append(stand_in)
    _add_link(reader, reader.node.end_at(max(section.last_pad, 0)), ShownEnd(remote), flags, incoming=way == "from")


# media-ctl's entities


@dataclass
class _Entity(DumpSection):
    """An entity in media-ctl's topology."""

    pad_count: int = 0
    links_to_come: int = 0

    def close(self, reader: Reader) -> None:
        """Note what a cut paste has lost, by the counts in the entity's heading, and leave the entity."""
        if self.pad_count and reader.node.has_pads:
            reader.node.port(self.pad_count - 1)
        if self.links_to_come > 0:
            reader.notes.add("the paste does not show all of its links", reader.node)
        reader.switch_to(NodeInfo())


@LINES.anywhere(r"Device topology|Opening media device \S+|Enumerating (?:entities|pads and links)|Found \d+ entities")
def _preamble(reader: Reader) -> None:
    reader.leave_section()
    if reader.fragment and reader.fragment.nodes:
        end_fragment(reader)


@LINES.anywhere(r"(?:[-*] )?entity (\d{1,9}) : (.*) \((\d{1,3}) pads?, (\d{1,9}) links?(?:, (\d{1,3}) route(s?))?\)")
def _entity(reader: Reader, number: str, name: str, pads: str, links: str, routes: str | None, plural: str) -> None:
    """Start an entity. A number that comes again starts another graph, whose heading was cut from the paste."""
    node = NodeInfo(entity=name, entity_id=int(number), in_topology=True, has_devnode=False)
    if routes and (int(routes) or plural):  # "0 route" is from before the kernel had empty tables
        node.route_count = int(routes)
    if any(each.entity_id == node.entity_id or not each.in_topology for each in current_fragment(reader).nodes):
        start_fragment(reader)
    reader.enter(_Entity(int(pads), int(links)))
    reader.switch_to(node)
    current_fragment(reader).nodes.append(reader.node)


@LINES.within(_Entity, r"type (Node|V4L2 subdev|Unknown) subtype (\w+(?: [A-Z]+)?)(?: flags ([0-9a-fx]{1,10}))?")
def _type(reader: Reader, section: DumpSection, entity_type: str, subtype: str, flags: str | None) -> None:
    node = reader.node
    if flags:
        node.entity_flags = int(flags, 16)
    if entity_type == "Node" and subtype == "V4L":
        node.function = v4l2.MEDIA_ENT_F_IO_V4L
    elif entity_type == "Node":
        node.type = "placeholder"
    else:
        node.type = "subdev"
        node.function = None if subtype == "Unknown" else values.function(subtype)


@LINES.within(_Entity, r"device node name (\S{1,100})")
def _devnode(reader: Reader, section: DumpSection, path: str) -> None:
    reader.node.path, reader.node.has_devnode = path, True
    if "subdev" in path:  # in case the line with its type was lost
        reader.node.type = "subdev"


# media-ctl's pads


@LINES.within(_Entity, rf"pad(\d\d?) : (?i:(sink|source|input|output))({_PAD_FLAGS})(?: (\[\w+ \d+x\d+.*\]))?")
def _pad(reader: Reader, section: _Entity, index: str, direction: str, flags: str, rest: str | None) -> None:
    reader.pad, reader.stream = int(index), 0
    is_sink = direction.lower() in ("sink", "input")
    reader.node.set_pad(reader.pad, "sink" if is_sink else "source", _pad_flags(reader, flags))
    if reader.pad and not reader.node.has_pads:
        reader.notes.not_emulated("a second pad on a video node, whose links all go to its one pad", reader.node)
    if rest and (old_format := re.match(r"\[(\w+) (\d+x\d+)", rest)):  # before 2012
        _format(reader, section, None, old_format[1], old_format[2], interval=None, members="")
        reader.state.targets_asked = ()
    if rest and (old_crop := re.search(r"\(\d+,\d+\)/[1-9]\d*x[1-9]\d*", rest)):
        reader.state.rectangles[v4l2.SEL_TGT_CROP] = parsing.rectangle(old_crop[0])


@LINES.within(_Entity, _FORMAT)
def _format(
    reader: Reader, section: _Entity, stream: str | None, code: str, size: str, interval: str | None, members: str
) -> None:
    if reader.pad is None:
        raise ValueError("no pad comes before it")
    reader.stream = int(stream or 0)  # even if the line is refused, since the rectangles after it are this stream's
    state = reader.state
    if "0" in size.split("x"):
        state.is_unset, state.unset_field = True, _members(reader, members).get("field", 0)
        if (code, size) != ("unknown", "0x0"):
            reader.notes.add(f"the empty format {code}/{size} becomes unknown/0x0", reader.node)
        return
    number = UNNAMED_CODE if code == "unknown" else values.bus_format(code)
    frame = FrameFormat(number, parsing.size(size), members=_members(reader, members), line=reader.line)
    state.set_current(frame)
    state.targets_asked = _TARGETS_SHOWN
    if "field" not in frame.members:
        reader.deferred.append(partial(_read_missing_field, current_fragment(reader), frame))
    if code == "unknown":
        state.formats = [FormatEntry(number, listed=False, guessed=True)]
    seconds, frames = (interval or "0/0").split("/")
    if int(seconds) and int(frames):
        state.interval = Interval(parsing.integer(seconds), parsing.integer(frames))
    elif interval:
        reader.notes.not_emulated(f"a pad's interval of {interval}", reader.node)


def _read_missing_field(fragment: DeviceInfo, frame: FrameFormat) -> None:
    """Set the field order `any`, which media-ctl leaves out, unless this is an older release that shows none."""
    frames = (each.current for node in fragment.nodes for pad in node.ports.values() for each in pad.streams.values())
    if any(each and each.members.get("field") for each in frames):
        frame.members["field"] = v4l2.FIELD_ANY


def _members(reader: Reader, text: str) -> dict[str, int]:
    """Parse field and colours. media-ctl leaves out those that are 0, and older releases call some unknown."""
    shown = dict(re.findall(r"(\w+):(\S+)", text))
    members: dict[str, int] = {}
    for label, word in shown.items():
        if label not in _MEMBERS:
            raise ValueError(f"the word {label!r} is not known")
        if word != "unknown":
            members[_MEMBERS[label]] = values.MEMBER_NAMES[_MEMBERS[label]].number(word)
    for label in (label for label, word in shown.items() if word == "unknown"):
        reader.notes.add(f"{label}:unknown becomes what is usual for the format", reader.node)
    return members | {member: 0 for label, member in _MEMBERS.items() if label not in (*shown, "field")}


@LINES.within(_Entity, r"((?:crop|compose)(?:\.bounds)?):(\(-?\d{1,9},\s*-?\d{1,9}\)/\d{1,9}x\d{1,9})\]?")
def _selection(reader: Reader, section: _Entity, target: str, rectangle: str) -> None:
    reader.state.rectangles[values.SELECTION_TARGETS.number(target)] = values.rectangle(rectangle)


@LINES.within(_Entity, r"(->|<-) [\"']([^\"]*)[\"']:(?:pad)?(\d\d?) \[([\w,\s]*)\]")
def _link(reader: Reader, section: _Entity, arrow: str, remote: str, remote_pad: str, flags: str) -> None:
    section.links_to_come -= 1
    near, far = reader.node.end_at(reader.pad or 0), ShownEnd(remote, int(remote_pad))
    _add_link(reader, near, far, flags, incoming=arrow == "<-")


# One pad alone


def _enter_pad(reader: Reader, name: str, index: str, stream: str | None) -> _Entity:
    start_fragment(reader)
    reader.enter(section := _Entity())
    reader.switch_to(NodeInfo(type="subdev", entity=name))
    current_fragment(reader).nodes.append(reader.node)
    reader.pad, reader.stream = int(index), int(stream or 0)
    return section


@LINES.within(NoSection, _FORMAT)
def _format_asked_for(
    reader: Reader, _: DumpSection, stream: str | None, code: str, size: str, interval: str | None, members: str
) -> None:
    pad = re.search(rf"--get-(?:v4l2|format)[=\s]\s*{NAMED_PAD}", reader.command.arguments)
    if not pad or not pad[1]:
        raise ValueError("nothing names its pad")
    _format(reader, _enter_pad(reader, pad[1], pad[3], stream), stream, code, size, interval, members)


@LINES.anywhere(r"Setting up format \w+ \d+x\d+ on pad (.+?)/(\d\d?)(?:/(\d\d?))?")
def _verbose_request(reader: Reader, name: str, index: str, stream: str | None) -> None:
    _enter_pad(reader, name, index, stream)


@LINES.within(_Entity, r"Format set : (\w+) (\d+x\d+)")
def _verbose_answer(reader: Reader, section: DumpSection, code: str, size: str) -> None:
    reader.state.set_current(FrameFormat(values.bus_format(code), parsing.size(size), line=reader.line))


# DV timings. A sub-device has one set, which is put on the first pad that shows limits.


@LINES.within(_Entity, rf"\[dv\.caps:\S+ min:(\d+x\d+@\d+) max:(\d+x\d+@\d+) stds:({_NAMES}) caps:({_NAMES})\]")
def _timings_cap(reader: Reader, section: DumpSection, least: str, most: str, stds: str, caps: str) -> None:
    cap = TimingsCapInfo()
    cap.min_width, cap.min_height, cap.min_pixelclock = map(int, re.split("[x@]", least))
    cap.max_width, cap.max_height, cap.max_pixelclock = map(int, re.split("[x@]", most))
    cap.standards, cap.capabilities = values.DV_STANDARDS.bits(stds), values.DV_CAPABILITIES.bits(caps)
    if reader.node.selected is None:
        reader.node.selected = reader.pad
    if reader.node.selected == reader.pad:
        reader.node.port().state.timings_cap = cap
    else:
        reader.notes.not_emulated(f"limits of DV timings on pad {reader.pad} too", reader.node)


@LINES.within(_Entity, r"\[dv\.query:(no-link|no-lock|out-of-range)\]")
def _failed_query(reader: Reader, section: DumpSection, cause: str) -> None:
    reader.node.port().state.signal = _NO_LOCK_BY_NAME[cause]


@LINES.within(_Entity, rf"\[dv\.(detect|current):\S+ {_MODE} stds:({_NAMES}) flags:({_NAMES})\]")
def _timings(
    reader: Reader, _: DumpSection, role: str, size: str, scan: str, rate: str, totals: str, stds: str, flags: str
) -> None:
    """Take timings, whose rate is of whole frames and is cut to a whole number."""
    standards, bits = values.DV_STANDARDS.bits(stds), values.DV_FLAGS.bits(flags)
    timings = likely_timings(size, scan, totals, Fraction(rate), Fraction(1), standards=standards, flags=bits)
    if not timings:
        reader.notes.not_emulated(INCOMPLETE, reader.node)
        return
    node = reader.node
    reader.set_timings(node, node.port().state, "signal" if role == "detect" else "timings", timings, approximate=True)
