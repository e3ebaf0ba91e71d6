"""The state of parsing a dump: the nodes found so far, and the node and section that the next line is about.

Indentation does not survive pasting, so a line's meaning comes from its words and from the last heading.
"""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import fields
from typing import Literal, NamedTuple

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.device_info import (
    SHOWN_TWICE,
    DeviceInfo,
    ImportNotes,
    NodeInfo,
    PortInfo,
    PortState,
    overlaid,
)
from v4l2_mock.importing.dumps import values
from v4l2_mock.importing.facts import Facts, differences, node_facts
from v4l2_mock.notation.signals import NoLock
from v4l2_mock.profile.model import NodeType
from v4l2_mock.video.routes import Route, RoutingTable
from v4l2_mock.video.timings import Timings

_MOST_NODES = 1024
_NODE_TYPES: dict[str, NodeType] = {
    "Video Capture": "capture",
    "Video Output": "output",
    "Metadata Capture": "metadata",
    "Metadata Output": "metadata_output",
}

# What a dump has shown of a node, where that bears on other lines.
Seen = Literal[
    "command for all",
    "priority",
    "connector",
    "format",
    "parameters",
    "controls",
    "timings cap",
    "timings do not apply",
]
Queue = Literal["own", "opposite", "metadata"]  # of a video node
TimingsRole = Literal["timings", "signal"]  # the fields of PortState for what is set and what is detected


class TooManyNodes(Exception):
    """The dump is over the limit of nodes. This is not a ValueError, which would only refuse one line."""


class DumpSection:
    """The lines under one heading. A subclass holds whatever they share, such as the last control."""

    def store(self, reader: "Reader", name: str, value: object) -> None:
        """Keep the value of a row of `LineTable.fields`."""
        setattr(self, name, value)

    def close(self, reader: "Reader") -> None:
        """End the section. One that must be seen whole records what it showed only here."""


class NoSection(DumpSection):
    """The state before the first heading, and after a line that stands alone."""


class SkippedSection(DumpSection):
    """A section about something that is not emulated."""


class ShellCommand(NamedTuple):
    line: int = 0
    program: str = ""
    arguments: str = ""
    device: str | None = None  # the node that it opens

    def option(self, *names: str) -> list[str]:
        """Return an option's value for each time that it is given. A long option without one gives the empty text."""
        spellings = (rf"{name}(?:=|\s+(?!-)|(?![\w-]))" if name.startswith("--") else rf"{name}\s*" for name in names)
        found = re.findall(rf"\s(?:{'|'.join(spellings)})([^\s;|&`*)]*)", self.arguments)
        return [re.sub(r"[\"']", "", value).rstrip(":,.") for value in found]


class ListedDevice(NamedTuple):
    """A device in `v4l2-ctl --list-devices`."""

    card: str
    bus_info: str
    paths: list[str]


class Reader:
    def __init__(self, notes: ImportNotes) -> None:
        self.notes = notes
        self.found = DeviceInfo(notes)  # with the nodes of all devices
        self.graphs: list[DeviceInfo] = []  # one for each media device, with those of its nodes that are known
        self.fragment: DeviceInfo | None = None  # what the current output shows of a graph
        self.listings: list[ListedDevice] = []
        self.commands: list[ShellCommand] = []  # those that did not fail
        self.deferred: list[Callable[[], None]] = []  # steps that wait until all the entities are known
        self.seen: dict[NodeInfo, set[Seen]] = defaultdict(set)
        self._earlier: dict[NodeInfo, list[Facts]] = defaultdict(list)  # that later lines may have replaced
        self.line = 0
        self.section: DumpSection = NoSection()
        self.command = ShellCommand()  # the last one that the paste showed
        self.pad: int | None = None  # the one that the section is about
        self.stream = 0  # likewise
        self.queue: Queue = "own"  # likewise
        self.entity_was_shown = False  # since the current node was last named
        self._node = NodeInfo()

    @property
    def node(self) -> NodeInfo:
        """The current node. It is added to those found when a line first asks for it."""
        if self._node not in self.found.nodes:
            if len(self.found.nodes) >= _MOST_NODES:
                raise TooManyNodes(f"it shows more than {_MOST_NODES} nodes and entities")
            self.found.nodes.append(self._node)
        return self._node

    @property
    def state(self) -> PortState:
        """The state of the section's stream or queue, or else of the selected input or output."""
        if self.queue == "own":
            return self.node.port(self.pad).stream(self.stream)
        return self.node.metadata if self.queue == "metadata" else self.node.opposite.state

    @property
    def crop_target(self) -> int:
        """What the old crop ioctls mean on the section's queue."""
        is_output = (self.node.type == "output") != (self.queue == "opposite")
        return v4l2.SEL_TGT_COMPOSE if is_output else v4l2.SEL_TGT_CROP

    def graph_of(self, node: NodeInfo) -> DeviceInfo | None:
        return next((graph for graph in self.graphs if node in graph.nodes), None)

    def switch_to(self, node: NodeInfo) -> None:
        self._node, self.entity_was_shown = node, False

    def switch_to_path(self, path: str) -> None:
        """Switch to the node at a path. One such as $DEVICE may be another node each time."""
        if re.fullmatch(r"[\w./:+@-]+", path):
            self.switch_to(self.found.node_at(path) or NodeInfo(path, "subdev" if "subdev" in path else None))
        else:
            self.switch_to(NodeInfo())

    def enter(
        self, section: DumpSection, pad: str | None = None, stream: str | None = None, *, queue: Queue = "own"
    ) -> None:
        """Close the last section, which may switch to another node, and start this one."""
        self.section.close(self)
        self.section, self.pad, self.stream, self.queue = section, None, int(stream or 0), queue
        if pad is not None:
            if self.node.type not in (None, "subdev"):  # only a sub-device has pads, so this is another node
                self.switch_to(NodeInfo())
            self.node.type, self.pad = "subdev", int(pad)

    def leave_section(self) -> None:
        self.enter(NoSection())

    def remember(self, node: NodeInfo | None = None) -> None:
        """Keep the facts of a node, by default the current one, before more output may replace some."""
        node = node or self._node
        if (facts := node_facts(self.found, node)) not in self._earlier[node][-1:]:
            self._earlier[node].append(facts)

    def note_replaced_facts(self) -> None:
        for node in self.found.nodes:
            last = node_facts(self.found, node)
            for change in (each for facts in self._earlier[node] for each in differences(facts, last, partial=True)):
                self.notes.add(f"{SHOWN_TWICE}: {change}", node)

    def saw(self, what: Seen) -> None:
        self.seen[self.node].add(what)

    def queue_named(self, heading: str) -> Queue | None:
        """Return the queue that a heading's buffer type means, or None if it is not emulated.

        The first heading gives the node its type.
        """
        node, name = self.node, values.single_spaced(heading)
        node_type = _NODE_TYPES.get(name.removesuffix(" Multiplanar"))
        if not node_type or node.has_pads:
            return None
        is_metadata = name.startswith("Metadata")
        if not node.type or (node.is_metadata and not is_metadata):
            node.type = node_type
        node.multiplanar |= name.endswith("Multiplanar")
        if is_metadata:
            return "metadata"
        return "own" if node.type == node_type else "opposite"

    def set_timings(
        self, node: NodeInfo, state: PortState, role: TimingsRole, shown: Timings | NoLock, *, approximate: bool = False
    ) -> None:
        """Replace a port's timings or signal. Approximate timings do not replace earlier ones of the same mode."""
        before = getattr(state, role)
        if before and _mode(before) != _mode(shown):
            self.remember(node)
        elif before and approximate:
            return
        setattr(state, role, shown)
        if role == "signal":
            state.signal_is_guessed = False
        if isinstance(shown, Timings):
            others = state.approximate_timings - {shown}
            state.approximate_timings = others | {shown} if approximate else others

    def merge(self, node: NodeInfo, later: NodeInfo) -> None:
        """Replace `later` by `node`, of which it is a duplicate. Where they disagree, the later one holds."""
        self.remember(node)
        self._earlier[node] += self._earlier.pop(later, ())
        node.has_devnode |= later.has_devnode
        if later.routes is not None:
            _retire_routes(node, later.routes)
        _overlay(node, later, but=("has_devnode", "identity", "ports", "metadata", "controls", "lacks", "quirks"))
        self._merge_states(node, node.metadata, later.metadata)
        node.identity = overlaid(node.identity, later.identity)
        node.controls |= later.controls
        node.lacks |= later.lacks
        node.quirks += later.quirks
        for index, port in later.ports.items():
            _overlay(node.port(index), port, but=("state", "other_streams"))
            for number, state in port.streams.items():
                self._merge_states(node, node.port(index).stream(number), state)
        if self._node is later:
            self._node = node
        self.seen[node].update(self.seen.pop(later, ()))
        for device in (self.found, *self.graphs):
            device.nodes = list(dict.fromkeys(node if each is later else each for each in device.nodes))

    def _merge_states(self, node: NodeInfo, state: PortState, later: PortState) -> None:
        _overlay(state, later, but=("current", "is_unset", "accepted", "timings", "signal", "approximate_timings"))
        state.accepted += later.accepted
        if later.current:
            state.set_current(later.current)
        state.is_unset |= later.is_unset and not state.current
        role: TimingsRole
        for role in ("timings", "signal"):
            if shown := getattr(later, role):
                self.set_timings(node, state, role, shown, approximate=shown in later.approximate_timings)
        state.signal_is_guessed |= later.signal_is_guessed


def _retire_routes(node: NodeInfo, later: list[Route]) -> None:
    """Keep a table that a later one replaces, and the formats of the streams that end with it, as accepted."""
    node.accepted_tables.append(node.routes or [])
    for end in RoutingTable(node.routes or ()).opposite.keys() - RoutingTable(later).opposite.keys():
        state = node.stream(end)
        state.accepted += filter(None, [state.current])
        state.current, state.is_unset, state.interval, state.rectangles = None, False, None, {}
        state.targets_asked = ()


def _overlay(older: NodeInfo | PortInfo | PortState, later: object, *, but: tuple[str, ...]) -> None:
    nothing_known = type(older)()
    for name in (each.name for each in fields(older) if each.name not in but):
        if getattr(later, name) != getattr(nothing_known, name):
            setattr(older, name, getattr(later, name))


def _mode(shown: Timings | NoLock) -> object:
    return shown if isinstance(shown, str) else (shown.width, shown.height, shown.interlaced, round(shown.rate))
