"""What the media node says of the device, and the entity, pads and links that `v4l2-ctl -D` shows of a node."""

from dataclasses import dataclass

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.dumps import graphs, words
from v4l2_mock.importing.dumps.grammar import Lines
from v4l2_mock.importing.dumps.reader import Reader, Section
from v4l2_mock.importing.facts import Facts, LinkFacts, MediaFacts, NodeFacts
from v4l2_mock.notation import parsing
from v4l2_mock.profile.values import ENTITY_FLAGS

LINES = Lines()


@dataclass
class _MediaInfo(Section):
    media: MediaFacts


class _Interface(Section):
    pass


@dataclass
class _Entity(Section):
    last_pad: int | None = None


@LINES.anywhere(r"Media Driver Info\s*:")
def heading(reader: Reader) -> None:
    """An older sub-device shows no identity, so this may be all that tells it from the node before."""
    sighting = _enter_media_info(reader)
    if reader.entity_was_shown:
        reader.turn_to(NodeFacts())
    sighting.nodes.append(reader.node)


@LINES.anywhere(r"Media device information")
def _media_ctl_heading(reader: Reader) -> None:
    _enter_media_info(reader)


@LINES.anywhere(r"Media controller API version [\d.]+")
def _banner(reader: Reader) -> None:
    graphs.end_sighting(reader)


def _enter_media_info(reader: Reader) -> Facts:
    sighting = graphs.start_sighting(reader)
    assert sighting.media
    reader.enter(_MediaInfo(sighting.media))
    return sighting


@LINES.within(
    _MediaInfo,
    r"(?:(Driver name|Model|Serial|Bus info|Media version|Hardware revision|Driver version) : "
    r"|(driver version|driver|model|serial|bus info|hw revision)(?: |$))(.*)",
    wraps=False,
)
def _member(reader: Reader, section: _MediaInfo, v4l2_ctl_label: str | None, media_ctl_label: str, text: str) -> None:
    media = section.media
    match words.single_spaced(v4l2_ctl_label or media_ctl_label).lower():
        case "driver name" | "driver":
            media.driver = text
        case "model":
            media.model = text
        case "serial":
            media.serial = text
        case "bus info":
            media.bus_info = text
        case "hardware revision" | "hw revision":
            media.hw_revision = int(words.first_word(text), 16)
        case "driver version":
            media.driver_version = words.version(text)
        case "media version":
            words.version(text)  # no profile has it, but a line with anything else is refused


@LINES.anywhere(r"(Interface|Entity) Info\s*:")
def _graph_heading(reader: Reader, what: str) -> None:
    reader.leave_section()  # which may turn to another node
    if reader.node not in graphs.sighting(reader).nodes:
        graphs.start_sighting(reader).nodes.append(reader.node)
    reader.enter(_Interface() if what == "Interface" else _Entity())


@LINES.within((_Interface, _Entity), r"Type : V4L Sub-Device")
def _subdev_interface(reader: Reader, section: Section) -> None:
    reader.node.type = "subdev"


@LINES.within(_Entity, r"ID : (0x[0-9a-f]{1,8}|\d{1,9})(?: \(\d+\))?")
def _entity_id(reader: Reader, section: Section, number: str) -> None:
    reader.node.entity_id = parsing.integer(number)


LINES.ignore(r"ID : 0x[0-9a-f]+(?: \(\d+\))?|Type : V4L Video", within=(_Interface, _Entity))


@LINES.within((_Interface, _Entity), r"Flags : ([a-z, ]+)")
def _flags(reader: Reader, section: Section, names: str) -> None:
    if isinstance(section, _Entity):
        reader.node.entity_flags = sum(bit for name, bit in ENTITY_FLAGS.items() if name in names.lower())


@LINES.within(_Entity, r"Name : (.+)", wraps=False)
def _name(reader: Reader, section: Section, name: str) -> None:
    node = reader.node
    node.entity, reader.entity_was_shown = name, True
    node.entity_flags = node.entity_flags or 0  # a line of flags follows only if there are any


@LINES.within(_Entity, r"(?:Function|Type) : (.+)", wraps=False)
def _function(reader: Reader, section: Section, name: str) -> None:
    reader.node.function = words.function(name)


@LINES.within(_Entity, r"Pad(?: 0x[0-9a-f]+)? : (?:(\d\d?) : )?(Sink|Source)(, Must Connect)?")
def _pad(reader: Reader, section: _Entity, index: str | None, direction: str, must_connect: str | None) -> None:
    """Older releases print the pads in order, with no index."""
    next_in_order = 0 if section.last_pad is None else section.last_pad + 1
    section.last_pad = int(index) if index else next_in_order
    flags = v4l2.MEDIA_PAD_FL_MUST_CONNECT if must_connect else 0
    reader.node.set_pad(section.last_pad, "sink" if direction == "Sink" else "source", flags)


@LINES.within(
    _Entity,
    r"Link 0x[0-9a-f]+ : (from|to) remote pad 0x[0-9a-f]+ of entity '(.*)'(?: \((.*)\))? : "
    r"(Data(?:, (?:Enabled|Immutable|Dynamic))*)",
)
def _link(reader: Reader, section: _Entity, way: str, remote: str, function: str | None, flags: str) -> None:
    """The remote pad is given by its ID, which does not say its index."""
    entity, pad, sighting = reader.node.entity, section.last_pad or 0, graphs.sighting(reader)
    if not entity:
        raise ValueError("the entity has no name")
    if not sighting.entity_named(remote):
        stand_in = NodeFacts(entity=remote, function=words.function(function or ""), has_devnode=False)
        sighting.nodes.append(stand_in)
        reader.facts.nodes.append(stand_in)
    if way == "from":
        sighting.links.append(LinkFacts(remote, None, entity, pad, *words.link_flags(flags)))
    else:
        sighting.links.append(LinkFacts(entity, pad, remote, None, *words.link_flags(flags)))
