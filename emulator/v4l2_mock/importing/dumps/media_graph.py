"""A dump's media graph: all of it from `media-ctl -p`, and a node's own corner from `v4l2-ctl -D`."""

import re

from v4l2_mock.abi import v4l2
from v4l2_mock.arithmetic import notation
from v4l2_mock.arithmetic.intervals import Interval
from v4l2_mock.arithmetic.timings import Timings, kernel_presets
from v4l2_mock.importing.dumps import words
from v4l2_mock.importing.dumps.reader import Reader, line
from v4l2_mock.importing.facts import FrameFacts, LinkFacts, NodeFacts

_DETAILS = {"colorspace": "colorspace", "xfer": "xfer_func", "ycbcr": "ycbcr_enc", "quantization": "quantization"}
_LIST = r"([\w,-]*)"


def _link(reader: Reader, own: str, pad: int, other: str, other_pad: int | None, incoming: bool, flags: str) -> None:
    state = "immutable" if "immutable" in flags.lower() else "enabled" if "enabled" in flags.lower() else "disabled"
    link = LinkFacts(other, other_pad, own, pad, state) if incoming else LinkFacts(own, pad, other, other_pad, state)
    reader.facts.links.append(link)


@line(r"Media Driver Info\s*:|Media device information|Media controller API version [\d.]+")
def media_info(reader: Reader) -> None:
    reader.enter("media")
    reader.facts.media = reader.facts.media or {}


@line(
    r"(?:(Driver name|Model|Serial|Bus info|Media version|Hardware revision|Driver version) : "
    r"|(driver version|driver|model|serial|bus info|hw revision)(?: |$))(.*)",
    "media",
    wraps=False,
)
def _media_detail(reader: Reader, key: str | None, other_key: str, text: str) -> None:
    name = "_".join((key or other_key).lower().replace("hardware", "hw").split()).removesuffix("_name")
    assert reader.facts.media is not None
    if name == "hw_revision":
        reader.facts.media[name] = int((text.split() or [""])[0], 16)
    else:
        reader.facts.media[name] = words.version(text) if name.endswith("version") else text


# v4l2-ctl


@line(r"(Interface|Entity) Info\s*:")
def _info(reader: Reader, what: str) -> None:
    reader.enter(what.lower())


@line(r"ID : 0x[0-9a-f]+(?: \(\d+\))?|Type : V4L (Video|Sub-Device)|Flags : [a-z, ]+", "interface", "entity")
def _numbering(reader: Reader, kind: str | None) -> None:
    """The emulator numbers the graph's objects itself."""
    if kind == "Sub-Device":
        reader.node.kind = "subdev"


@line(r"Name : (.+)", "entity", wraps=False)
def _entity_name(reader: Reader, name: str) -> None:
    node = reader.node
    if (placeholder := next((each for each in reader.facts.nodes if each.entity == name), node)) is not node:
        _absorb(reader, node, placeholder)
    node.entity = name


def _absorb(reader: Reader, node: NodeFacts, other: NodeFacts) -> None:
    """Two parts of the paste turn out to be about one node. UVC gives two nodes the same name, though."""
    if not other.identity and not (other.path and node.path and other.path != node.path):
        node.function, node.path = node.function or other.function, node.path or other.path
        node.ports = other.ports | node.ports
        reader.facts.nodes.remove(other)


def _function(text: str) -> int | None:
    try:
        return words.FUNCTIONS.one(text.removeprefix("FAIL:"))
    except ValueError:
        return None


@line(r"Function : (.+)", "entity", wraps=False)
def _entity_function(reader: Reader, text: str) -> None:
    reader.node.function = _function(text)


@line(r"Pad 0x[0-9a-f]+ : (?:(\d\d?) : )?(Sink|Source)(?:, Must Connect)?", "entity")
def _entity_pad(reader: Reader, index: str | None, direction: str) -> None:
    reader.detail = int(index) if index else 0 if reader.detail is None else reader.detail + 1
    if reader.node.kind == "subdev":
        reader.node.port(reader.detail).direction = direction.lower()


@line(
    r"Link 0x[0-9a-f]+ : (from|to) remote pad 0x[0-9a-f]+ of entity '(.*)'(?: \((.*)\))? : "
    r"(Data(?:, (?:Enabled|Immutable|Dynamic))*)",
    "entity",
)
def _entity_link(reader: Reader, way: str, other: str, function: str | None, flags: str) -> None:
    if not reader.node.entity:
        raise ValueError("the entity has no name")
    remote = reader.facts.entity(other)
    if remote.function is None:
        remote.function = _function(function or "")
    if remote.function == v4l2.MEDIA_ENT_F_IO_V4L and not remote.has_node:
        remote.kind, remote.has_node = None, True
    _link(reader, reader.node.entity, reader.detail or 0, other, None, way == "from", flags)


# media-ctl


@line(r"Device topology|Opening media device \S+|Enumerating (?:entities|pads and links)|Found \d+ entities")
def _preamble(reader: Reader) -> None:
    reader.enter("")


@line(r"(?:[-*] )?entity \d+ : (.*) \((\d{1,3}) pads?, \d+ links?(?:, \d+ routes?)?\)")
def _entity(reader: Reader, name: str, pads: str) -> None:
    reader.enter("graph")
    reader.facts.media = reader.facts.media or {}
    # Entities of one name are told apart by their order.
    listed = [each for each in reader.facts.nodes if each.entity == name and "graph" not in reader.shown.get(each, ())]
    reader.turn_to(listed[0] if listed else NodeFacts(entity=name, has_node=False))
    reader.saw("graph")


@line(r"type (Node|V4L2 subdev|Unknown) subtype (\w+)(?: flags \w+)?", "graph")
def _entity_type(reader: Reader, kind: str, subtype: str) -> None:
    node = reader.node
    if (kind, subtype) == ("Node", "V4L"):
        node.kind, node.has_node = None if node.kind == "subdev" else node.kind, True
    else:
        node.kind = "subdev"
        if node.function is None and subtype != "Unknown":
            node.function = _function(subtype)


@line(r"device node name (\S{1,100})", "graph")
def _entity_node(reader: Reader, path: str) -> None:
    entity = reader.node
    if (described := next((each for each in reader.facts.nodes if each.path == path), entity)) is not entity:
        described.entity = entity.entity
        _absorb(reader, described, entity)
        reader.turn_to(described)
        reader.saw("graph")
    reader.node.path, reader.node.has_node = path, True


@line(r"pad(\d\d?) : (?i:(sink|source|input|output))(?:,\s*\w+)*(?: (\[.*))?", "graph")
def _pad(reader: Reader, index: str, word: str, rest: str | None) -> None:
    direction = "sink" if word.lower() in ("sink", "input") else "source"
    reader.pad = int(index)
    if reader.node.kind == "subdev":
        reader.node.port(reader.pad).direction = direction
    else:
        reader.node.kind = reader.node.kind or ("capture" if direction == "sink" else "output")
    if rest and (found := re.match(r"\[(\w+) (\d+x\d+)", rest)):  # before 2012
        _pad_format(reader, found[1], found[2], None, None, "")


@line(r"\[(?:stream:0 )?fmt:(\w+)/(\d+x\d+)(?:@(\d{1,10})/(\d{1,10}))?((?: [a-z]+:[\w-]+)*)\]?", "graph")
def _pad_format(reader: Reader, code: str, size: str, seconds: str | None, frames: str | None, rest: str) -> None:
    if code == "unknown" or size == "0x0":
        return reader.cannot(f"the format {code}/{size} of {reader.node}")
    frame = FrameFacts(words.bus_format(code), notation.size(size))
    for key, word in re.findall(r"(\w+):(\S+)", rest):
        if key in ("field", *_DETAILS) and word != "unknown":
            name = _DETAILS.get(key, key)
            frame.details[name] = (words.FIELDS if key == "field" else words.COLOURS[name]).one(word)
    reader.state.current = frame
    if seconds and frames and int(seconds) and int(frames):
        reader.state.interval = Interval(notation.integer(seconds), notation.integer(frames))


@line(r"(crop|compose)(\.bounds)?:\((-?\d+),\s*(-?\d+)\)/(\d+)x(\d+)\]?", "graph")
def _pad_selection(reader: Reader, target: str, bounds: str | None, *rect: str) -> None:
    current = reader.state.current
    if target == "crop" and current and tuple(map(int, rect)) == (0, 0, *(current.size or ())):
        reader.state.crop = "true"
    else:
        reader.cannot(f"the {target} rectangles of {reader.node}")


@line(r"routes\s*:|\d+/\d+ -> \d+/\d+ \[\w+\]|\[stream:[1-9].*", "graph", wraps=False)
def _routing(reader: Reader) -> None:
    reader.cannot("routes and streams")


@line(r"(->|<-) [\"'](.*)[\"']:(?:pad)?(\d\d?) \[([A-Z,\s]*)\]", "graph")
def _pad_link(reader: Reader, arrow: str, other: str, pad: str, flags: str) -> None:
    flags = flags.replace("ACTIVE", "ENABLED")
    _link(reader, reader.node.entity or "", reader.pad or 0, other, int(pad), arrow == "<-", flags)


@line(rf"\[dv\.caps:\S+ min:(\d+)x(\d+)@(\d+) max:(\d+)x(\d+)@(\d+) stds:{_LIST} caps:{_LIST}\]", "graph")
def _pad_limits(reader: Reader, *found: str) -> None:
    names = [f"{end}_{what}" for end in ("min", "max") for what in ("width", "height", "pixelclock")]
    limits = dict(zip(names, map(int, found[:6]), strict=True))
    limits |= {"standards": words.DV_STANDARDS.many(found[6]), "capabilities": words.DV_CAPABILITIES.many(found[7])}
    if reader.node.selected is None:
        reader.node.selected = reader.pad
    reader.node.port().state.limits = limits


@line(r"\[dv\.query:(no-link|no-lock|out-of-range)\]", "graph")
def _pad_signal(reader: Reader, lock: str) -> None:
    reader.node.port().state.signal = lock


@line(rf"\[dv\.(detect|current):\S+ (\d+)x(\d+)([pi])(\d+) \((\d+)x(\d+)\) stds:{_LIST} flags:{_LIST}\]", "graph")
def _pad_timings(reader: Reader, which: str, *found: str) -> None:
    """Only the totals and a whole rate are shown. They name a preset, or else all blanking is taken for sync."""
    width, height, rate, across, down = (int(found[at]) for at in (0, 1, 3, 4, 5))
    standards, flags = words.DV_STANDARDS.many(found[6]), words.DV_FLAGS.many(found[7])
    raster = (width, height, int(found[2] == "i"))
    if not (width and height and rate) or across < width or down < height:
        return reader.cannot("DV timings that are empty or cut short")
    fitting = (
        each for each in kernel_presets() if (*each[:3], each.total_width, each.total_height) == (*raster, across, down)
    )
    timings = next((each for each in fitting if each.pixelclock // (across * down) == rate), None)
    if timings and standards:
        timings = timings._replace(flags=flags)
    else:
        clock = timings.pixelclock if timings else across * down * rate
        timings = Timings(
            *raster, 0, clock, hsync=across - width, vsync=down - height, standards=standards, flags=flags
        )
    state, role = reader.node.port().state, "signal" if which == "detect" else "timings"
    if not getattr(state, role):
        setattr(state, role, timings)
        if not timings.hfrontporch:
            reader.facts.note("some blanking was not shown, and is taken to be sync")
