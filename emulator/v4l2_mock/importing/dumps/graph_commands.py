"""What `media-ctl -V` and `-l` show: the formats that pads accept, and the links of a graph that was not printed."""

import re

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.dumps import words
from v4l2_mock.importing.dumps.reader import Command
from v4l2_mock.importing.dumps.words import NAMED_PAD
from v4l2_mock.importing.facts import Facts, FrameFacts, LinkFacts, MediaFacts, NodeFacts
from v4l2_mock.notation import parsing

_LINK = re.compile(rf"""{NAMED_PAD}["']?->["']?\s*{NAMED_PAD}\[""", re.ASCII)
_FORMAT = re.compile(rf"{NAMED_PAD}\[\s*([^\]\d][^\]]*)\]", re.ASCII)


def weigh(command: Command, devices: list[Facts]) -> None:
    """Raise ValueError for what cannot be used, after using the rest."""
    links, formats = _LINK.findall(command.arguments), _FORMAT.findall(command.arguments)
    if not links and not formats:
        if re.search(r"\s(-V|-l|--set-v4l2|--links)\b", command.arguments):
            raise ValueError("its pads cannot be read")
        return
    graph = _graph_meant(command, devices, {each[0] for each in (*links, *formats)})
    if any(number for _, number, *_ in (*links, *formats)):
        graph.note("commands name entities by their numbers, and the emulator's numbers are its own")
    mistakes = []
    for weigh_one, parts in [*((_link, each) for each in links), *((_format, each) for each in formats)]:
        try:
            weigh_one(graph, command.line, parts)
        except ValueError as error:
            mistakes.append(str(error))
    if mistakes:
        raise ValueError("; ".join(dict.fromkeys(mistakes)))


def _graph_meant(command: Command, devices: list[Facts], names: set[str]) -> Facts:
    def likelihood(device: Facts) -> tuple[bool, bool, bool]:
        has_the_path = device.media is not None and device.media.path == command.device
        return any(map(device.entity_named, names)), has_the_path, not _was_printed(device)

    graph = max(devices, key=likelihood)
    graph.media = graph.media or MediaFacts()
    if not _was_printed(graph):
        graph.media.path = graph.media.path or command.device
    return graph


def _was_printed(graph: Facts) -> bool:
    return any(node.in_topology for node in graph.nodes)


def _entity(graph: Facts, name: str, number: str) -> NodeFacts:
    numbered = (node for node in graph.nodes if number and node.entity_id == int(number))
    if node := graph.entity_named(name) or next(numbered, None):
        return node
    if number or "$" in name or _was_printed(graph):
        raise ValueError(f"no graph in the paste has the entity {name or number!r}")
    graph.nodes.append(node := NodeFacts(entity=name, has_devnode=False))
    graph.note("only commands show this entity, so its pads and links are assumed", node)
    return node


def _link(graph: Facts, line: int, parts: tuple[str, ...]) -> None:
    """A link that a command switches can be switched, and is taken to start disabled."""
    source, sink = _entity(graph, *parts[0:2]), _entity(graph, *parts[3:5])
    link = LinkFacts(str(source.entity), int(parts[2]), str(sink.entity), int(parts[5]), "disabled")
    if not any(link.could_be(each) for each in graph.links):
        if source.in_topology or sink.in_topology:
            raise ValueError(f"the graph has no link from {link.source!r}:{parts[2]} to {link.sink!r}:{parts[5]}")
        graph.links.append(link)


def _format(graph: Facts, line: int, parts: tuple[str, ...]) -> None:
    node, index, properties = _entity(graph, *parts[0:2]), int(parts[2]), parts[3]
    if not node.in_topology and not node.type:
        node.type, node.has_devnode = "subdev", True
    if not node.is_subdev or (node.in_topology and index not in node.ports):
        raise ValueError(f"{node} has no pad {index} with a format")
    if "$" in properties:
        raise ValueError(f"it has a variable in {properties[:60]!r}")
    state = node.port(index).state
    if re.search(r"\bcrop:", properties):
        state.crop = "settable"
    if (compose := re.search(r"\bcompose:(\S+\d)", properties)) and not node.in_topology:
        state.rectangles[v4l2.SEL_TGT_COMPOSE] = parsing.rectangle(compose[1])
    if found := re.search(r"(?:fmt:\s*|^)(\w+)[/\s](\d+x\d+)", properties):
        asked = FrameFacts(words.bus_format(found[1]), parsing.size(found[2]), was_only_asked=True, line=line)
        if interval := re.search(r"@\s*(\d+/\d+)", properties):
            asked.interval = parsing.interval(interval[1])
        state.accepted.append(asked)


def name_the_video_node(graph: Facts) -> None:
    """Where the links of commands end at one entity, and one video node is no entity yet, they are the same."""
    senders = {link.source for link in graph.links}
    ends = [node for node in graph.nodes if not node.type and not node.has_devnode and node.entity not in senders]
    ends = [node for node in ends if not node.in_topology and node.function is None]
    videos = [node for node in graph.nodes if not node.entity and node.type in (None, "capture")]
    if len(ends) == len(videos) == 1:
        videos[0].entity = ends[0].entity
        graph.nodes.remove(ends[0])
