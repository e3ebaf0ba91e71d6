"""What `import` or `clone` has learnt of a real device. None, or an empty list, means that it is not known."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from typing import Literal, NamedTuple, TypeVar

from v4l2_mock.abi import v4l2
from v4l2_mock.notation.signals import NoLock
from v4l2_mock.profile.links import LinkState
from v4l2_mock.profile.model import NodeType
from v4l2_mock.profile.ports import Direction
from v4l2_mock.video.intervals import Interval, IntervalRange
from v4l2_mock.video.pixel_formats import Plane
from v4l2_mock.video.routes import PadStream, Route
from v4l2_mock.video.sizes import Rect, Size, SizeRange
from v4l2_mock.video.timings import Timings

_NAMED_MEMBERS = ("field", "colorspace", "xfer_func", "ycbcr_enc", "quantization")
CONSTANT_PREFIXES = {name: f"{name.upper()}_" for name in _NAMED_MEMBERS}
FORMAT_MEMBERS = (*_NAMED_MEMBERS, "flags")
SHOWN_TWICE = "shown twice, and the later holds"
LOOPBACK_DRIVER = "v4l2 loopback"
ENTITY_NAME_LENGTH = 31  # that media-ctl shows, while v4l2-ctl shows more
UNNAMED_CODE = 0x7002  # a Raspberry Pi's SENSOR_DATA, the commonest bus code that media-ctl has no name for
# The node type and buffer type of each capability that is emulated. A node with several gets the first.
QUEUES: dict[int, tuple[NodeType, int]] = {
    v4l2.CAP_VIDEO_CAPTURE_MPLANE: ("capture", v4l2.BUF_TYPE_VIDEO_CAPTURE_MPLANE),
    v4l2.CAP_VIDEO_CAPTURE: ("capture", v4l2.BUF_TYPE_VIDEO_CAPTURE),
    v4l2.CAP_VIDEO_OUTPUT_MPLANE: ("output", v4l2.BUF_TYPE_VIDEO_OUTPUT_MPLANE),
    v4l2.CAP_VIDEO_OUTPUT: ("output", v4l2.BUF_TYPE_VIDEO_OUTPUT),
    v4l2.CAP_META_CAPTURE: ("metadata", v4l2.BUF_TYPE_META_CAPTURE),
    v4l2.CAP_META_OUTPUT: ("metadata_output", v4l2.BUF_TYPE_META_OUTPUT),
}


class ImportNotes:
    """What a profile leaves out or assumes, for standard error. A note about several nodes is one line."""

    def __init__(self) -> None:
        self._subjects: dict[str, dict[str, None]] = {}  # ordered sets
        self.unparsed: list[str] = []  # about lines that were not understood, which come last

    def add(self, text: str, subject: object = None) -> None:
        subjects = self._subjects.setdefault(text, {})
        if subject is not None:
            subjects[str(subject)] = None

    def not_emulated(self, what: str, subject: object = None) -> None:
        self.add(f"not emulated: {what}", subject)

    def __iter__(self) -> Iterator[str]:
        lines = [f"{', '.join(subjects)}: {text}" if subjects else text for text, subjects in self._subjects.items()]
        for line in (*lines, *self.unparsed):
            yield "".join(each if each.isprintable() else "?" for each in line)


@dataclass(slots=True)
class FrameFormat:
    """An answer to G_FMT or TRY_FMT, or the format that a command asked for."""

    code: int | None = None  # the pixel format, or on a pad the bus code
    size: Size | None = None
    planes: list[Plane] = field(default_factory=list)
    members: dict[str, int] = field(default_factory=dict)  # of FORMAT_MEMBERS; the profile keeps their order
    interval: Interval | None = None  # that a command asked for
    is_request: bool = False  # a command asked for it, and no answer was shown
    line: int = 0  # of the paste


@dataclass(slots=True)
class SizeEntry:
    """An answer to ENUM_FRAMESIZES, with its frame intervals."""

    size: SizeRange
    intervals: list[Interval] = field(default_factory=list)
    interval_range: IntervalRange | None = None
    listed: bool = True  # False if it was found by trying
    guessed: bool = False
    crop: Rect | None = None  # the part of a sensor that this mode reads
    has_unlisted_rate: bool = False
    rates_unknown: bool = False  # it was shown by a tool that lists no rates


@dataclass(slots=True)
class FormatEntry:
    """An answer to ENUM_FMT or SUBDEV_ENUM_MBUS_CODE, with its sizes."""

    code: int  # the pixel format, or on a pad the bus code
    description: str | None = None
    flags: int | None = None
    sizes: list[SizeEntry] = field(default_factory=list)
    frames: list[FrameFormat] = field(default_factory=list)  # what G_FMT and TRY_FMT said in this format
    bus_codes: dict[int, bool] = field(default_factory=dict)  # whether ENUM_FMT lists it for each
    listed: bool = True  # False if it was only mentioned
    guessed: bool = False


@dataclass(slots=True)
class TimingsCapInfo:
    """The limits of a port's DV timings, as in v4l2_bt_timings_cap."""

    min_width: int | None = None
    max_width: int | None = None
    min_height: int | None = None
    max_height: int | None = None
    min_pixelclock: int | None = None
    max_pixelclock: int | None = None
    standards: int | None = None
    capabilities: int | None = None


@dataclass(slots=True)
class PortState:
    """What the ioctls say while an input or output is selected, or what they say of a pad's stream."""

    formats: list[FormatEntry] = field(default_factory=list)
    current: FrameFormat | None = None
    is_unset: bool = False  # a pad that shows no format
    unset_field: int = 0  # the field order that such a pad shows all the same
    accepted: list[FrameFormat] = field(default_factory=list)  # at other times
    interval: Interval | None = None
    timings: Timings | None = None  # G_DV_TIMINGS
    signal: Timings | NoLock | None = None  # QUERY_DV_TIMINGS
    signal_is_guessed: bool = False
    approximate_timings: set[Timings] = field(default_factory=set)  # those whose blanking was not shown
    presets: list[Timings] | None = None  # ENUM_DV_TIMINGS
    timings_cap: TimingsCapInfo | None = None
    standard: int | None = None
    audio: int | None = None  # the index of the audio input or output in use
    forced_fourcc: int | None = None  # the one listed format that the node takes at present
    crop: Literal["fixed", "settable", "zoom", "shown"] | None = None  # a paste does not show whether it can be set
    rectangles: dict[int, Rect] = field(default_factory=dict)  # by their targets
    targets_asked: tuple[int, ...] = ()  # so that one without a rectangle is known to be refused
    pixel_aspect: tuple[int, int] | None = None
    answers: dict[str, dict[str, str]] = field(default_factory=dict)  # that are only compared, by topic and request
    has_fixed_stride: bool = False

    @property
    def codes(self) -> list[int]:
        """The pixel formats or bus codes that the port is known to have."""
        if self.formats:
            return [each.code for each in self.formats]
        return [self.current.code] if self.current and self.current.code else []

    @property
    def is_shown(self) -> bool:
        """Whether the port has answered G_FMT."""
        return bool(self.current or self.is_unset)

    @property
    def was_listed(self) -> bool:
        return any(each.listed for each in self.formats)

    @property
    def current_size(self) -> Size | None:
        return self.current.size if self.current else None

    @property
    def all_sizes(self) -> list[SizeEntry]:
        return [entry for each in self.formats for entry in each.sizes]

    def set_current(self, frame: FrameFormat) -> None:
        """Replace the present format, and keep the old one as accepted."""
        if self.current:
            self.accepted.append(self.current)
        self.current, self.is_unset = frame, False

    def format_with(self, code: int | None) -> FormatEntry | None:
        return next((each for each in self.formats if each.code == code), None)


@dataclass(slots=True)
class PortInfo:
    """An input, an output or a pad."""

    name: str | None = None
    direction: Direction | None = None
    pad_flags: int = 0  # beside its direction
    status: int = 0
    capabilities: int = 0
    standards: int = 0
    audioset: int = 0
    edid: bytes | Literal["unknown"] | None = None
    state: PortState = field(default_factory=PortState)  # on a pad, that of stream 0
    other_streams: dict[int, PortState] = field(default_factory=dict)
    after_routing: dict[int, PortState] = field(default_factory=dict)  # what S_ROUTING makes of each stream

    @property
    def streams(self) -> dict[int, PortState]:
        return {0: self.state} | dict(sorted(self.other_streams.items()))

    def stream(self, number: int) -> PortState:
        """Return a stream's state, and create it if it is new."""
        return self.other_streams.setdefault(number, PortState()) if number else self.state


@dataclass(slots=True)
class Identity:
    """An answer to QUERYCAP or SUBDEV_QUERYCAP. It is false while nothing is known."""

    driver: str | None = None
    card: str | None = None
    bus_info: str | None = None
    version: int | None = None
    capabilities: int | None = None
    device_caps: int | None = None

    def __bool__(self) -> bool:
        return self != Identity()


@dataclass(slots=True)
class ControlInfo:
    id: int
    name: str | None = None
    type: str | None = None  # as a profile spells it, and None for a control class
    flags: int = 0
    minimum: int | None = None
    maximum: int | None = None
    step: int | None = None
    default: int | None = None
    value: int | str | None = None
    dims: list[int] | None = None
    elements: bytes | None = None  # an array's value
    menu: dict[int, str] | None = None
    current_item: str | None = None  # the menu's text for `value`
    guessed_id: bool = False
    guessed_range: bool = False
    follows_signal: bool = False  # the emulator works out the same value from the signal

    @property
    def is_menu(self) -> bool:
        return self.type in ("menu", "integer_menu")


@dataclass(slots=True)
class MediaDeviceInfo:
    """An answer to MEDIA_IOC_DEVICE_INFO, and the path of the media node."""

    path: str | None = None
    driver: str | None = None
    model: str | None = None
    serial: str | None = None
    bus_info: str | None = None
    media_version: int | None = None
    hw_revision: int | None = None
    driver_version: int | None = None


Record = TypeVar("Record", Identity, ControlInfo, MediaDeviceInfo)


def overlaid(older: Record, newer: Record) -> Record:
    """Return `newer`, with its unknown fields taken from `older`."""
    values = {each.name: getattr(newer, each.name) for each in fields(newer)}
    return replace(older, **{name: value for name, value in values.items() if value is not None})


class Quirk(NamedTuple):
    """An answer that no key of a profile can express, as the parts of a fault rule."""

    ioctl: str
    effect: str


def number_in(path: str | None) -> int | None:
    """Return a node's number, or None if the path is not the kernel's own, as with a link in /dev/v4l."""
    found = re.fullmatch(r"/dev/(?:video|v4l-subdev|media)([0-9]{1,9})", path or "")
    return int(found[1]) if found else None


@dataclass(slots=True, eq=False)
class NodeInfo:
    """A device node, an entity of the media graph, or both."""

    path: str | None = None
    type: NodeType | None = None
    type_is_guessed: bool = False
    identity: Identity = field(default_factory=Identity)
    entity: str | None = None  # its name in the media graph
    uncut_name: str | None = None  # where a paste's `entity` is cut short, or where only sysfs has a name
    entity_id: int | None = None
    in_topology: bool = False  # all its pads and links are known
    routes: list[Route] | None = None
    route_count: int | None = None  # in media-ctl's heading, which gives 0 for a sub-device without streams too
    routes_are_guessed: bool = False
    accepted_tables: list[list[Route]] = field(default_factory=list)  # of routes, at other times
    routing: int | None = None  # the restrictions on its routes
    function: int | None = None
    entity_flags: int | None = None
    pad_direction: Direction | None = None  # of a video node's one pad
    pad_flags: int = 0
    has_devnode: bool = True
    multiplanar: bool = False
    ports: dict[int, PortInfo] = field(default_factory=dict)
    opposite: PortInfo = field(default_factory=PortInfo)  # a capture node's output side, or an output node's input
    metadata: PortState = field(default_factory=PortState)  # its metadata queue, which may be its only one
    queues: dict[str, PortState] = field(default_factory=dict)  # of a memory-to-memory node, by their keys in a profile
    other_entities: list["NodeInfo"] = field(default_factory=list)  # of such a node, once they have left the graph
    selected: int | None = None  # the input or output in use, or the pad with timings
    audio_names: dict[int, str] = field(default_factory=dict)
    controls: dict[str, ControlInfo] = field(default_factory=dict)  # by their keys in a profile
    streaming_methods: list[str] | None = None  # of mmap, userptr and dmabuf
    read_buffers: int | None = None  # G_PARM's readbuffers or writebuffers
    max_buffers: int | None = None
    buffer_caps: int | None = None
    event_types: int | None = None  # a bit for each type that can be subscribed to
    usb_interface: int | None = None  # if it is not the device's
    logs_status: bool = False
    lacks: set[str] = field(default_factory=set)  # the ioctls that fail with ENOTTY
    asked: set[str] = field(default_factory=set)  # the ioctls that were made
    may_be_cut_short: bool = False  # so that `lacks` is a guess
    ancillaries: list["NodeInfo"] = field(default_factory=list)  # such as its lens
    quirks: list[Quirk] = field(default_factory=list)
    incoming: list["ResolvedLink"] = field(default_factory=list)  # its links, once drafting has resolved them
    outgoing: list["ResolvedLink"] = field(default_factory=list)

    @property
    def is_subdev(self) -> bool:
        return self.type == "subdev"

    @property
    def is_metadata(self) -> bool:
        return self.type in ("metadata", "metadata_output")

    @property
    def is_output(self) -> bool:
        return self.type in ("output", "metadata_output")

    @property
    def has_pads(self) -> bool:
        """Whether the node's ports are pads, rather than inputs or outputs."""
        return self.type in ("subdev", "placeholder")

    @property
    def shows_ports(self) -> bool:
        return any(port != PortInfo() for port in self.ports.values())

    @property
    def shows_formats(self) -> bool:
        return any(state.is_shown for port in self.ports.values() for state in port.streams.values())

    @property
    def number(self) -> int | None:
        return number_in(self.path)

    @property
    def device_caps(self) -> int | None:
        """The node's capabilities, or the whole device's where an old driver gives only those."""
        return self.identity.capabilities if self.identity.device_caps is None else self.identity.device_caps

    @property
    def crop_target(self) -> int:
        """The target of the rectangle on the side of the signal: a profile's `crop`, even where V4L2 says compose."""
        return v4l2.SEL_TGT_COMPOSE if self.type == "output" else v4l2.SEL_TGT_CROP

    @property
    def has_io_mc(self) -> bool:
        return bool((self.device_caps or 0) & v4l2.CAP_IO_MC)

    def port(self, index: int | None = None) -> PortInfo:
        """Return a port, by default the selected one, and create it if it is new."""
        if index is None:
            index = self.selected or 0
        return self.ports.setdefault(index, PortInfo())

    def stream(self, end: PadStream) -> PortState:
        return self.port(end.pad).stream(end.stream)

    def set_pad(self, index: int, direction: Direction, flags: int) -> None:
        """Set a pad's direction. Its flags add up, since older tools do not show them."""
        if self.has_pads:
            self.port(index).direction = direction
            self.port(index).pad_flags |= flags
        else:
            self.pad_direction = direction
            self.pad_flags |= flags

    def end_at(self, pad: int | None) -> "ShownEnd":
        return ShownEnd(self.entity or "", pad, self.entity_id)

    def set_zero_timings(self, state: PortState) -> None:
        """Record that QUERY_DV_TIMINGS succeeded with all zeros, which does not say why there is no signal."""
        state.signal, state.signal_is_guessed = "no-link", True
        self.quirks.append(Quirk("QUERY_DV_TIMINGS", "if=signal==no-link:ignore"))

    def add_parameters_quirk(self, *assignments: str) -> None:
        """Record members of G_PARM's answer that no key of a profile sets."""
        member = "output" if self.type == "output" else "capture"
        self.quirks.append(Quirk("G_PARM", ":".join(f"set.parm.{member}.{each}" for each in assignments)))

    def unused_control_key(self, key: str) -> str:
        """Make a control's key unique, since two controls may have the same name."""
        while key in self.controls:
            key += "_"
        return key

    def __str__(self) -> str:
        return self.path or (repr(self.entity) if self.entity else "the node")


class ShownEnd(NamedTuple):
    """One end of a link. Names need not be unique, and the tools show no ID for the far end, and not always its pad."""

    entity: str
    pad: int | None = None
    entity_id: int | None = None

    def fits(self, other: "ShownEnd") -> bool:
        return all(None in pair or pair[0] == pair[1] for pair in zip(self, other, strict=True))


class LinkInfo(NamedTuple):
    source: ShownEnd
    sink: ShownEnd
    state: LinkState
    dynamic: bool = False

    def fits(self, other: "LinkInfo") -> bool:
        """Return whether the two could be one link, as its two ends show it."""
        return self.source.fits(other.source) and self.sink.fits(other.sink)


class ResolvedLink(NamedTuple):
    """A link whose nodes and pads are all known."""

    source: NodeInfo
    source_pad: int
    sink: NodeInfo
    sink_pad: int
    state: LinkState
    dynamic: bool


@dataclass(slots=True)
class UsbInfo:
    vendor: int | None = None
    product: int | None = None
    revision: int | None = None
    manufacturer: str = ""
    name: str = ""
    serial: str = ""
    interface: int = 0
    speed: int | None = None


@dataclass(slots=True, eq=False)
class DeviceInfo:
    notes: ImportNotes  # shared by all the devices of a paste
    nodes: list[NodeInfo] = field(default_factory=list)
    media: MediaDeviceInfo | None = None
    usb: UsbInfo | None = None
    platform_device: str | None = None
    links: list[LinkInfo] = field(default_factory=list)

    def node_at(self, path: str) -> NodeInfo | None:
        return next((node for node in self.nodes if node.path == path), None)

    def entity_named(self, name: str) -> NodeInfo | None:
        return next((node for node in self.nodes if node.entity == name), None)

    def entity_at(self, end: ShownEnd) -> NodeInfo | None:
        namesakes = (node for node in self.nodes if node.entity == end.entity)
        return max(namesakes, key=lambda node: node.entity_id == end.entity_id, default=None)

    def entities_of(self, node: NodeInfo) -> list[NodeInfo]:
        """Return a node, and any other entity that has its device node."""
        return [each for each in self.nodes if each is node or (each.entity and node.path and each.path == node.path)]

    def own_entities(self, node: NodeInfo) -> list[NodeInfo]:
        """Return a memory-to-memory node's entities, with the processor that has no node and is linked only to them."""
        ends, links = self.entities_of(node), [self._ends_of(link) for link in self.links]
        neighbours = {each: {end for link in links if each in link for end in link} - {each} for each in self.nodes}
        inner = (each for each in self.nodes if not each.has_devnode and each not in ends)
        return ends + [each for each in inner if neighbours[each] and neighbours[each].issubset(ends)]

    def absorb_entities(self, node: NodeInfo) -> None:
        """Take a memory-to-memory node's other entities, and all their links, out of the graph."""
        own = set(entities := self.own_entities(node))
        node.other_entities = [each for each in entities if each is not node]
        for ends in map(self._ends_of, self.links):
            for other in ends - own if ends & own else ():
                self.notes.not_emulated(f"its link with {other}", node)
        self.links = [link for link in self.links if not self._ends_of(link) & own]
        self.nodes = [each for each in self.nodes if each not in node.other_entities]

    def _ends_of(self, link: LinkInfo) -> set[NodeInfo | None]:
        return {self.entity_at(link.source), self.entity_at(link.sink)}
