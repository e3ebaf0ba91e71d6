"""The media graph as `media-ctl -p` prints it: entities, and their pads with formats, timings and links."""

import re
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.dumps import graphs, words
from v4l2_mock.importing.dumps.grammar import Lines
from v4l2_mock.importing.dumps.merging import show_timings
from v4l2_mock.importing.dumps.reader import NoSection, Reader, Section
from v4l2_mock.importing.dumps.rough_timings import likely_timings
from v4l2_mock.importing.dumps.timings import INCOMPLETE
from v4l2_mock.importing.facts import (
    Bounds,
    Facts,
    FormatFacts,
    FormatMember,
    FrameFacts,
    LinkFacts,
    NodeFacts,
    TimingsCap,
)
from v4l2_mock.notation import parsing
from v4l2_mock.notation.signals import NO_LOCK_BY_ERRNO
from v4l2_mock.video.intervals import Interval
from v4l2_mock.video.sizes import Rect

LINES = Lines()
_MEMBERS: dict[str, FormatMember] = {
    "field": "field",
    "colorspace": "colorspace",
    "xfer": "xfer_func",
    "ycbcr": "ycbcr_enc",
    "quantization": "quantization",
}
_NO_LOCK_BY_NAME = {str(cause): cause for cause in NO_LOCK_BY_ERRNO.values()}
_NAMES = r"[\w,-]*"
_FORMAT = r"\[(?:stream:(\d{1,9}) )?fmt:(\w+)/(\d+x\d+)(?:@(\d{1,10})/(\d{1,10}))?((?: [a-z]+:[\w-]+)*)\]?"
_UNNAMED_CODE = 0x7002  # a Raspberry Pi's SENSOR_DATA, the commonest code that media-ctl has no name for


@dataclass
class _Entity(Section):
    pad_count: int = 0
    links_to_come: int = 0
    in_other_stream: bool = False  # than the first of the pad in hand

    def close(self, reader: Reader) -> None:
        """Its heading says how much a cut paste has lost. What follows is not about this entity."""
        if self.pad_count and reader.node.has_pads:
            reader.node.port(self.pad_count - 1)
        if self.links_to_come > 0:
            reader.facts.note("the paste does not show all of its links", reader.node)
        reader.turn_to(NodeFacts())


@LINES.anywhere(r"Device topology|Opening media device \S+|Enumerating (?:entities|pads and links)|Found \d+ entities")
def _preamble(reader: Reader) -> None:
    reader.leave_section()
    if reader.sighting and reader.sighting.nodes:
        graphs.end_sighting(reader)


# Entities


@LINES.anywhere(r"(?:[-*] )?entity (\d{1,9}) : (.*) \((\d{1,3}) pads?, (\d{1,9}) links?(?:, \d+ routes?)?\)")
def _entity(reader: Reader, number: str, name: str, pads: str, links: str) -> None:
    """A number that comes again starts another graph, whose heading was cut from the paste."""
    node = NodeFacts(entity=name, entity_id=int(number), in_topology=True, has_devnode=False)
    if any(each.entity_id == node.entity_id or not each.in_topology for each in graphs.sighting(reader).nodes):
        graphs.start_sighting(reader)
    reader.enter(_Entity(int(pads), int(links)))
    reader.turn_to(node)
    graphs.sighting(reader).nodes.append(reader.node)


@LINES.within(_Entity, r"type (Node|V4L2 subdev|Unknown) subtype (\w+(?: [A-Z]+)?)(?: flags ([0-9a-fx]{1,10}))?")
def _type(reader: Reader, section: Section, entity_type: str, subtype: str, flags: str | None) -> None:
    node = reader.node
    if flags:
        node.entity_flags = int(flags, 16)
    if entity_type == "Node" and subtype == "V4L":
        node.function = v4l2.MEDIA_ENT_F_IO_V4L
    elif entity_type == "Node":
        node.type = "placeholder"
    else:
        node.type = "subdev"
        node.function = None if subtype == "Unknown" else words.function(subtype)


@LINES.within(_Entity, r"device node name (\S{1,100})")
def _devnode(reader: Reader, section: Section, path: str) -> None:
    reader.node.path, reader.node.has_devnode = path, True
    if "subdev" in path:  # in case the line with its type was lost
        reader.node.type = "subdev"


@LINES.within(_Entity, r"routes\s*:|(\d\d?)/\d+ -> (\d\d?)/\d+ \[([\w,]*)\]")
def _route(reader: Reader, section: Section, sink: str | None, source: str | None, flags: str | None) -> None:
    node = reader.node
    node.routes = node.routes or []
    if sink and source and "ACTIVE" in (flags or "").split(","):
        node.routes.append((int(sink), int(source)))


# Pads


@LINES.within(_Entity, r"pad(\d\d?) : (?i:(sink|source|input|output))((?:,\s*\w+)*)(?: (\[\w+ \d+x\d+.*\]))?")
def _pad(reader: Reader, section: _Entity, index: str, direction: str, flags: str, rest: str | None) -> None:
    reader.pad, section.in_other_stream = int(index), False
    must_connect = v4l2.MEDIA_PAD_FL_MUST_CONNECT if "must_connect" in flags.lower() else 0
    reader.node.set_pad(reader.pad, "sink" if direction.lower() in ("sink", "input") else "source", must_connect)
    if reader.pad and not reader.node.has_pads:
        reader.facts.not_emulated("a second pad on a video node, whose links all go to its one pad", reader.node)
    if rest and (old_format := re.match(r"\[(\w+) (\d+x\d+)", rest)):  # before 2012
        _format(reader, section, None, old_format[1], old_format[2], seconds=None, frames=None, members="")
    if rest and (old_crop := re.search(r"\(\d+,\d+\)/[1-9]\d*x[1-9]\d*", rest)):
        reader.state.rectangles[v4l2.SEL_TGT_CROP] = parsing.rectangle(old_crop[0])


@LINES.within(_Entity, _FORMAT)
def _format(
    reader: Reader,
    section: _Entity,
    stream: str | None,
    code: str,
    size: str,
    seconds: str | None,
    frames: str | None,
    members: str,
) -> None:
    """A pad gets the format of the first of its streams."""
    if reader.pad is None:
        raise ValueError("no pad comes before it")
    state = reader.state
    section.in_other_stream = bool(stream and (state.current or state.is_unset))
    if section.in_other_stream:
        reader.node.routes = reader.node.routes or []
        return
    if "0" in size.split("x"):
        state.is_unset, state.unset_field = True, _members(reader, members).get("field", 0)
        if (code, size) != ("unknown", "0x0"):
            reader.facts.note(f"the empty format {code}/{size} becomes unknown/0x0", reader.node)
        return
    number = _UNNAMED_CODE if code == "unknown" else words.bus_format(code)
    state.show(frame := FrameFacts(number, parsing.size(size), members=_members(reader, members), line=reader.line))
    if "field" not in frame.members:
        reader.afterwards.append(partial(_read_missing_field, graphs.sighting(reader), frame))
    if code == "unknown":
        state.formats = [FormatFacts(number, listed=False, guessed=True)]
    if int(seconds or 0) and int(frames or 0):
        state.interval = Interval(parsing.integer(seconds), parsing.integer(frames))


def _read_missing_field(sighting: Facts, frame: FrameFacts) -> None:
    """media-ctl leaves out the field order `any`, and its older releases show none at all."""
    frames = (pad.state.current for node in sighting.nodes for pad in node.ports.values())
    if any(each and each.members.get("field") for each in frames):
        frame.members["field"] = v4l2.FIELD_ANY


def _members(reader: Reader, text: str) -> dict[FormatMember, int]:
    """media-ctl leaves out the colours that are 0. Older releases call some, such as raw, unknown."""
    shown = dict(re.findall(r"(\w+):(\S+)", text))
    members: dict[FormatMember, int] = {}
    for label, word in shown.items():
        if label not in _MEMBERS:
            raise ValueError(f"the word {label!r} is not known")
        if word != "unknown":
            members[_MEMBERS[label]] = words.FORMAT_MEMBERS[_MEMBERS[label]].number(word)
    for label in (label for label, word in shown.items() if word == "unknown"):
        reader.facts.note(f"{label}:unknown becomes what is usual for the format", reader.node)
    return members | {member: 0 for label, member in _MEMBERS.items() if label not in (*shown, "field")}


@LINES.within(_Entity, r"((?:crop|compose)(?:\.bounds)?):\((-?\d{1,9}),\s*(-?\d{1,9})\)/(\d{1,9})x(\d{1,9})\]?")
def _selection(reader: Reader, section: _Entity, target: str, left: str, top: str, width: str, height: str) -> None:
    if not section.in_other_stream:
        rectangle = Rect(int(left), int(top), int(width), int(height))
        reader.state.rectangles[words.SELECTION_TARGETS.number(target)] = rectangle


@LINES.within(_Entity, r"(->|<-) [\"']([^\"]*)[\"']:(?:pad)?(\d\d?) \[([A-Z,\s]*)\]")
def _link(reader: Reader, section: _Entity, arrow: str, remote: str, remote_pad: str, flags: str) -> None:
    section.links_to_come -= 1
    near, far = (reader.node.entity or "", reader.pad or 0), (remote, int(remote_pad))
    source, sink = (far, near) if arrow == "<-" else (near, far)
    graphs.sighting(reader).links.append(LinkFacts(*source, *sink, *words.link_flags(flags)))


# One pad alone


def _enter_pad(reader: Reader, name: str, index: str) -> _Entity:
    graphs.start_sighting(reader)
    reader.enter(section := _Entity())
    reader.turn_to(NodeFacts(type="subdev", entity=name))
    graphs.sighting(reader).nodes.append(reader.node)
    reader.pad = int(index)
    return section


@LINES.within(NoSection, _FORMAT)
def _format_asked_for(
    reader: Reader, _: Section, stream: str | None, code: str, size: str, seconds: str, frames: str, members: str
) -> None:
    pad = re.search(rf"--get-(?:v4l2|format)[=\s]\s*{words.NAMED_PAD}", reader.command.arguments)
    if not pad or not pad[1]:
        raise ValueError("nothing names its pad")
    _format(reader, _enter_pad(reader, pad[1], pad[3]), stream, code, size, seconds, frames, members)


@LINES.anywhere(r"Setting up format \w+ \d+x\d+ on pad (.+?)/(\d\d?)(?:/\d+)?")
def _verbose_request(reader: Reader, name: str, index: str) -> None:
    _enter_pad(reader, name, index)


@LINES.within(_Entity, r"Format set : (\w+) (\d+x\d+)")
def _verbose_answer(reader: Reader, section: Section, code: str, size: str) -> None:
    reader.state.show(FrameFacts(words.bus_format(code), parsing.size(size), line=reader.line))


# DV timings. A sub-device has one set, which is put on the first pad that shows limits.


@LINES.within(_Entity, rf"\[dv\.caps:\S+ min:(\d+x\d+@\d+) max:(\d+x\d+@\d+) stds:({_NAMES}) caps:({_NAMES})\]")
def _timings_cap(reader: Reader, section: Section, least: str, most: str, standards: str, capabilities: str) -> None:
    min_width, min_height, min_pixelclock = map(int, re.split("[x@]", least))
    max_width, max_height, max_pixelclock = map(int, re.split("[x@]", most))
    cap = TimingsCap(
        width=Bounds(min_width, max_width),
        height=Bounds(min_height, max_height),
        pixelclock=Bounds(min_pixelclock, max_pixelclock),
        standards=words.DV_STANDARDS.bits(standards),
        capabilities=words.DV_CAPABILITIES.bits(capabilities),
    )
    if reader.node.selected is None:
        reader.node.selected = reader.pad
    reader.node.port().state.timings_cap = cap


@LINES.within(_Entity, r"\[dv\.query:(no-link|no-lock|out-of-range)\]")
def _failed_query(reader: Reader, section: Section, cause: str) -> None:
    reader.node.port().state.signal = _NO_LOCK_BY_NAME[cause]


@LINES.within(
    _Entity, rf"\[dv\.(detect|current):\S+ (\d+x\d+)([pi])(\d{{1,4}}) \((\d+x\d+)\) stds:({_NAMES}) flags:({_NAMES})\]"
)
def _timings(
    reader: Reader, section: Section, role: str, size: str, scan: str, rate: str, totals: str, stds: str, flags: str
) -> None:
    """The rate is of whole frames, and is cut to a whole number."""
    standards, bits = words.DV_STANDARDS.bits(stds), words.DV_FLAGS.bits(flags)
    timings = likely_timings(size, scan, totals, Fraction(rate), Fraction(1), standards=standards, flags=bits)
    if not timings:
        reader.facts.not_emulated(INCOMPLETE, reader.node)
        return
    node = reader.node
    show_timings(reader, node, node.port().state, "signal" if role == "detect" else "timings", timings, is_rough=True)
