"""The media graph as `media-ctl -p` prints it: entities, and their pads with formats, timings and links."""

import re

from v4l2_mock.abi import v4l2
from v4l2_mock.arithmetic import notation
from v4l2_mock.arithmetic.intervals import Interval
from v4l2_mock.arithmetic.sizes import Rect
from v4l2_mock.arithmetic.timings import Timings, kernel_presets
from v4l2_mock.importing.dumps import entities, words
from v4l2_mock.importing.dumps.grammar import Lines
from v4l2_mock.importing.dumps.reader import Reader, Section, Seen
from v4l2_mock.importing.dumps.timings import BLANKING_IS_ASSUMED, INCOMPLETE
from v4l2_mock.importing.facts import (
    NO_LOCK_BY_ERRNO,
    Bounds,
    FormatMember,
    FrameFacts,
    LinkFacts,
    MediaFacts,
    NodeFacts,
    TimingsCap,
)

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


class _Entity(Section):
    pass


@LINES.anywhere(r"Device topology|Opening media device \S+|Enumerating (?:entities|pads and links)|Found \d+ entities")
def _preamble(reader: Reader) -> None:
    reader.leave_section()


# Entities


@LINES.anywhere(r"(?:[-*] )?entity \d+ : (.*) \(\d{1,3} pads?, \d+ links?(?:, \d+ routes?)?\)")
def _entity(reader: Reader, name: str) -> None:
    reader.enter(_Entity())
    reader.facts.media = reader.facts.media or MediaFacts()
    # Entities of one name are told apart by their order.
    namesakes = (node for node in reader.facts.nodes if node.entity == name)
    unmatched = (node for node in namesakes if not reader.has_seen(node, Seen.TOPOLOGY_ENTRY))
    reader.turn_to(next(unmatched, NodeFacts(entity=name, has_devnode=False)))
    reader.saw(Seen.TOPOLOGY_ENTRY)


@LINES.within(_Entity, r"type (Node|V4L2 subdev|Unknown) subtype (\w+)(?: flags ([0-9a-fx]{1,10}))?")
def _type(reader: Reader, section: Section, entity_type: str, subtype: str, flags: str | None) -> None:
    node = reader.node
    if flags:
        node.entity_flags = int(flags, 16)
    is_video_node = entity_type == "Node" and subtype == "V4L"
    if is_video_node:
        node.has_devnode = True
        if node.is_subdev:  # as it was assumed to be, when a link named it
            node.type = None
    else:
        node.type = "subdev"
        if node.function is None and subtype != "Unknown":
            node.function = entities.function(subtype)


@LINES.within(_Entity, r"device node name (\S{1,100})")
def _devnode(reader: Reader, section: Section, path: str) -> None:
    entity = reader.node
    shown_before = reader.facts.node_at(path)
    if shown_before and shown_before is not entity:
        shown_before.entity = entity.entity
        entities.merge(reader.facts, shown_before, entity)
        reader.turn_to(shown_before)
        reader.saw(Seen.TOPOLOGY_ENTRY)
    reader.node.path, reader.node.has_devnode = path, True


@LINES.within(_Entity, r"routes\s*:|\d+/\d+ -> \d+/\d+ \[\w+\]|\[stream:[1-9].*", wraps=False)
def _routing(reader: Reader, section: Section) -> None:
    reader.facts.not_emulated("routes and streams")


# Pads


@LINES.within(_Entity, r"pad(\d\d?) : (?i:(sink|source|input|output))((?:,\s*\w+)*)(?: (\[.*))?")
def _pad(reader: Reader, section: _Entity, index: str, direction: str, flags: str, rest: str | None) -> None:
    node, is_sink = reader.node, direction.lower() in ("sink", "input")
    reader.pad = int(index)
    must_connect = v4l2.MEDIA_PAD_FL_MUST_CONNECT if "must_connect" in flags.lower() else 0
    node.set_pad(reader.pad, "sink" if is_sink else "source", must_connect)
    if not node.type:
        node.type = "capture" if is_sink else "output"
    if rest and (old_format := re.match(r"\[(\w+) (\d+x\d+)", rest)):  # before 2012
        _format(reader, section, old_format[1], old_format[2], seconds=None, frames=None, members="")


@LINES.within(_Entity, r"\[(?:stream:0 )?fmt:(\w+)/(\d+x\d+)(?:@(\d{1,10})/(\d{1,10}))?((?: [a-z]+:[\w-]+)*)\]?")
def _format(
    reader: Reader, section: Section, code: str, size: str, seconds: str | None, frames: str | None, members: str
) -> None:
    if code == "unknown" or size == "0x0":
        reader.facts.not_emulated(f"the format {code}/{size} of {reader.node}")
        return
    frame = FrameFacts(words.bus_format(code), notation.size(size))
    for label, word in re.findall(r"(\w+):(\S+)", members):
        if (member := _MEMBERS.get(label)) and word != "unknown":
            frame.members[member] = words.FORMAT_MEMBERS[member].number(word)
    reader.state.current = frame
    if int(seconds or 0) and int(frames or 0):
        reader.state.interval = Interval(notation.integer(seconds), notation.integer(frames))


@LINES.within(_Entity, r"(crop|compose)(?:\.bounds)?:\((-?\d+),\s*(-?\d+)\)/(\d+)x(\d+)\]?")
def _selection(reader: Reader, section: Section, target: str, left: str, top: str, width: str, height: str) -> None:
    size = reader.state.current_size
    is_whole_frame = size and Rect(int(left), int(top), int(width), int(height)) == Rect(0, 0, *size)
    if target == "crop" and is_whole_frame:
        reader.state.crop = "settable"
    else:
        reader.facts.not_emulated(f"the {target} rectangles of {reader.node}")


@LINES.within(_Entity, r"(->|<-) [\"'](.*)[\"']:(?:pad)?(\d\d?) \[([A-Z,\s]*)\]")
def _link(reader: Reader, section: Section, arrow: str, remote: str, remote_pad: str, flags: str) -> None:
    entity, pad, state = reader.node.entity or "", reader.pad or 0, entities.link_state(flags)
    if arrow == "<-":
        reader.facts.links.append(LinkFacts(remote, int(remote_pad), entity, pad, state))
    else:
        reader.facts.links.append(LinkFacts(entity, pad, remote, int(remote_pad), state))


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


@LINES.within(_Entity, rf"\[dv\.(detect|current):\S+ (\d+x\d+[pi]\d+) \((\d+x\d+)\) stds:({_NAMES}) flags:({_NAMES})\]")
def _timings(reader: Reader, section: Section, role: str, mode: str, totals: str, standards: str, flags: str) -> None:
    """v4l2-ctl shows more of the same timings, so these replace none that are known."""
    timings = _likely_timings(mode, totals, words.DV_STANDARDS.bits(standards), words.DV_FLAGS.bits(flags))
    if not timings:
        reader.facts.not_emulated(INCOMPLETE)
        return
    state = reader.node.port().state
    if role == "detect" and not state.signal:
        state.signal = timings
    elif role == "current" and not state.timings:
        state.timings = timings
    else:
        return
    if not timings.hfrontporch:
        reader.facts.note(BLANKING_IS_ASSUMED)


def _likely_timings(mode: str, totals: str, standards: int, flags: int) -> Timings | None:
    """Only the totals and a whole rate are shown. They name a preset, or else all blanking is taken for sync."""
    width, height, rate = map(int, re.split("[xpi]", mode))
    total_width, total_height = map(int, totals.split("x"))
    if 0 in (width, height, rate) or total_width < width or total_height < height:
        return None
    shown = Timings(
        width,
        height,
        interlaced=int("i" in mode),
        pixelclock=total_width * total_height * rate,
        hsync=total_width - width,
        vsync=total_height - height,
        standards=standards,
        flags=flags,
    )
    preset = next((each for each in kernel_presets() if _as_printed(each) == _as_printed(shown)), None)
    if not preset:
        return shown
    return preset._replace(flags=flags) if standards else shown._replace(pixelclock=preset.pixelclock)


def _as_printed(timings: Timings) -> tuple[int, ...]:
    whole_rate = timings.pixelclock // (timings.total_width * timings.total_height)
    return timings.width, timings.height, timings.interlaced, whole_rate, timings.total_width, timings.total_height
