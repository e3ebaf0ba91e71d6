"""What is known of a real device. None, or an empty list, means that nothing was said."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from v4l2_mock.arithmetic.intervals import Interval, IntervalRange
from v4l2_mock.arithmetic.pixels import Plane
from v4l2_mock.arithmetic.sizes import Size, SizeRange
from v4l2_mock.arithmetic.timings import Timings


@dataclass
class FrameFacts:
    """An answer to G_FMT or TRY_FMT. `number` is the pixel format or the bus code."""

    number: int | None = None
    size: Size | None = None
    planes: list[Plane] = field(default_factory=list)
    details: dict[str, int] = field(default_factory=dict)  # field, colorspace and their like, by their C names


@dataclass
class SizeFacts:
    size: SizeRange
    intervals: list[Interval] = field(default_factory=list)
    interval_range: IntervalRange | None = None
    guessed: bool = False


@dataclass
class FormatFacts:
    number: int
    description: str | None = None
    flags: int | None = None
    sizes: list[SizeFacts] = field(default_factory=list)
    samples: list[FrameFacts] = field(default_factory=list)
    listed: bool = True  # False if it was only mentioned
    guessed: bool = False


@dataclass
class StateFacts:
    """What the ioctls say while an input or output is selected, or what they say of a pad."""

    formats: list[FormatFacts] = field(default_factory=list)
    current: FrameFacts | None = None
    interval: Interval | None = None
    timings: Timings | None = None
    signal: Timings | str | None = None
    presets: list[Timings] | None = None
    limits: dict[str, int] = field(default_factory=dict)  # v4l2_bt_timings_cap
    standard: int | None = None
    dictated: int | None = None  # the one listed format that the node takes at present
    crop: str | None = None
    cropped_to: tuple[int, ...] | None = None

    @property
    def numbers(self) -> list[int]:
        """The pixel formats or bus codes that it is known to have."""
        present = [self.current.number] if self.current and self.current.number else []
        return [each.number for each in self.formats] or present


@dataclass
class PortFacts:
    """An input, an output or a pad."""

    name: str | None = None
    direction: str | None = None
    status: int = 0
    capabilities: int = 0
    standards: int = 0
    edid: bytes | None = None
    state: StateFacts = field(default_factory=StateFacts)


@dataclass(eq=False)
class NodeFacts:
    path: str | None = None
    kind: str | None = None  # a profile's node type
    identity: dict[str, Any] = field(default_factory=dict)  # v4l2_capability
    entity: str | None = None
    function: int | None = None
    has_node: bool = True
    multiplanar: bool = False
    ports: dict[int, PortFacts] = field(default_factory=dict)
    selected: int | None = None  # the input or output in use, or the pad with timings
    controls: dict[str, dict[str, Any]] = field(default_factory=dict)  # in a profile's words
    lacks: set[str] = field(default_factory=set)
    settings: dict[str, Any] = field(default_factory=dict)  # further keys of a profile's node
    oddities: list[tuple[str, str]] = field(default_factory=list)  # a trigger, and the rest of a fault rule

    def port(self, index: int | None = None) -> PortFacts:
        return self.ports.setdefault(self.selected or 0 if index is None else index, PortFacts())

    def select(self, index: int) -> None:
        """What was said before anything was known to be selected was said of this one."""
        if self.selected is None and index and 0 in self.ports and self.kind != "subdev":
            self.port(index).state, self.port(0).state = self.port(0).state, self.port(index).state
        self.selected = index

    def __str__(self) -> str:
        return self.path or (repr(self.entity) if self.entity else "the node")


class LinkFacts(NamedTuple):
    """Entities are named, and a pad is None where only the other end was shown."""

    source: str
    source_pad: int | None
    sink: str
    sink_pad: int | None
    state: str


@dataclass
class Facts:
    nodes: list[NodeFacts] = field(default_factory=list)
    media: dict[str, Any] | None = None  # media_device_info
    links: list[LinkFacts] = field(default_factory=list)
    notes: dict[str, None] = field(default_factory=dict)

    def note(self, text: str) -> None:
        """Something that the profile does not have, for standard error."""
        self.notes["".join(each if each.isprintable() else "?" for each in text)] = None

    def entity(self, name: str) -> NodeFacts:
        found = next((node for node in self.nodes if node.entity == name), None)
        if not found:
            self.nodes.append(found := NodeFacts(kind="subdev", entity=name, has_node=False))
        return found
