"""What is known of a real device. None, or an empty list, means that nothing was said."""

import re
from dataclasses import dataclass, field, fields, replace
from typing import Literal, NamedTuple, TypeVar

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.notes import Notes
from v4l2_mock.notation.signals import NoLock
from v4l2_mock.profile.model import LinkState, NodeType
from v4l2_mock.profile.ports import Direction
from v4l2_mock.video.intervals import Interval, IntervalRange
from v4l2_mock.video.pixel_formats import Plane
from v4l2_mock.video.sizes import Rect, Size, SizeRange
from v4l2_mock.video.timings import Timings

FormatMember = Literal["field", "colorspace", "xfer_func", "ycbcr_enc", "quantization", "flags"]

MEMORY_TO_MEMORY = v4l2.CAP_VIDEO_M2M | v4l2.CAP_VIDEO_M2M_MPLANE


@dataclass(slots=True)
class FrameFacts:
    """An answer to G_FMT or TRY_FMT."""

    code: int | None = None  # the pixel format, or on a pad the bus code
    size: Size | None = None
    planes: list[Plane] = field(default_factory=list)
    members: dict[FormatMember, int] = field(default_factory=dict)  # in the order shown, which the profile keeps
    interval: Interval | None = None  # that a command asked for
    was_only_asked: bool = False  # by a command, and is no answer
    line: int = 0  # of the paste


@dataclass(slots=True)
class SizeFacts:
    """An answer to ENUM_FRAMESIZES, with its frame intervals."""

    size: SizeRange
    intervals: list[Interval] = field(default_factory=list)
    interval_range: IntervalRange | None = None
    guessed: bool = False
    crop: Rect | None = None  # the part of a sensor that this mode reads
    has_an_unlisted_rate: bool = False
    hides_rates: bool = False  # it was shown by a tool that lists none


@dataclass(slots=True)
class FormatFacts:
    """An answer to ENUM_FMT or SUBDEV_ENUM_MBUS_CODE, with its sizes."""

    code: int  # the pixel format, or on a pad the bus code
    description: str | None = None
    flags: int | None = None
    sizes: list[SizeFacts] = field(default_factory=list)
    frames: list[FrameFacts] = field(default_factory=list)  # what G_FMT and TRY_FMT said in this format
    listed: bool = True  # False if it was only mentioned
    guessed: bool = False


@dataclass(slots=True)
class Bounds:
    min: int | None = None
    max: int | None = None


@dataclass(slots=True)
class TimingsCap:
    """v4l2_bt_timings_cap."""

    width: Bounds = field(default_factory=Bounds)
    height: Bounds = field(default_factory=Bounds)
    pixelclock: Bounds = field(default_factory=Bounds)
    standards: int | None = None
    capabilities: int | None = None


@dataclass(slots=True)
class StateFacts:
    """What the ioctls say while an input or output is selected, or what they say of a pad."""

    formats: list[FormatFacts] = field(default_factory=list)
    current: FrameFacts | None = None
    is_unset: bool = False  # a pad that shows no format
    unset_field: int = 0  # the field order that it shows all the same
    accepted: list[FrameFacts] = field(default_factory=list)  # at other times
    interval: Interval | None = None
    timings: Timings | None = None  # G_DV_TIMINGS
    signal: Timings | NoLock | None = None  # QUERY_DV_TIMINGS
    signal_is_guessed: bool = False
    rough_timings: set[Timings] = field(default_factory=set)  # those whose blanking was not shown
    presets: list[Timings] | None = None  # ENUM_DV_TIMINGS
    timings_cap: TimingsCap | None = None
    standard: int | None = None
    dictated_fourcc: int | None = None  # the one listed format that the node takes at present
    crop: Literal["fixed", "settable"] | None = None
    cropped_to: Rect | None = None
    rectangles: dict[int, Rect] = field(default_factory=dict)  # of a pad, by their targets

    @property
    def codes(self) -> list[int]:
        """The pixel formats or bus codes that it is known to have."""
        if self.formats:
            return [each.code for each in self.formats]
        return [self.current.code] if self.current and self.current.code else []

    @property
    def was_listed(self) -> bool:
        return any(each.listed for each in self.formats)

    @property
    def current_size(self) -> Size | None:
        return self.current.size if self.current else None

    @property
    def all_sizes(self) -> list[SizeFacts]:
        return [entry for each in self.formats for entry in each.sizes]

    def show(self, frame: FrameFacts) -> None:
        """The present format. The one before it is still known to be accepted."""
        if self.current:
            self.accepted.append(self.current)
        self.current, self.is_unset = frame, False

    def format_with(self, code: int | None) -> FormatFacts | None:
        return next((each for each in self.formats if each.code == code), None)


@dataclass(slots=True)
class PortFacts:
    """An input, an output or a pad."""

    name: str | None = None
    direction: Direction | None = None
    pad_flags: int = 0  # beside its direction
    status: int = 0
    capabilities: int = 0
    standards: int = 0
    edid: bytes | Literal["unknown"] | None = None
    state: StateFacts = field(default_factory=StateFacts)


@dataclass(slots=True)
class Identity:
    """v4l2_capability, or v4l2_subdev_capability. It is false while nothing is known."""

    driver: str | None = None
    card: str | None = None
    bus_info: str | None = None
    version: int | None = None
    capabilities: int | None = None
    device_caps: int | None = None

    def __bool__(self) -> bool:
        return self != Identity()


@dataclass(slots=True)
class ControlFacts:
    id: int
    name: str | None = None
    type: str | None = None  # in a profile's words, and None for a control class
    flags: int = 0
    minimum: int | None = None
    maximum: int | None = None
    step: int | None = None
    default: int | None = None
    value: int | str | None = None
    dims: list[int] | None = None
    menu: dict[int, str] | None = None
    current_item: str | None = None  # the menu's text for `value`
    guessed_id: bool = False
    guessed_range: bool = False
    follows_signal: bool = False  # the emulator works out the same value from the signal

    @property
    def is_menu(self) -> bool:
        return self.type in ("menu", "integer_menu")


@dataclass(slots=True)
class MediaFacts:
    """media_device_info."""

    path: str | None = None
    driver: str | None = None
    model: str | None = None
    serial: str | None = None
    bus_info: str | None = None
    hw_revision: int | None = None
    driver_version: int | None = None


Partial = TypeVar("Partial", Identity, ControlFacts, MediaFacts)


def overlaid(older: Partial, newer: Partial) -> Partial:
    """What `newer` says, and where it says nothing, what `older` does."""
    values = {each.name: getattr(newer, each.name) for each in fields(newer)}
    return replace(older, **{name: value for name, value in values.items() if value is not None})


class Oddity(NamedTuple):
    """An answer that no key of a profile can express, as the parts of a fault rule."""

    ioctl: str
    effect: str


ZEROS_WITHOUT_A_SIGNAL = Oddity("QUERY_DV_TIMINGS", "if=signal==no-link:ignore")


def number_in(path: str | None) -> int | None:
    """None for any name that is not the kernel's, such as a link in /dev/v4l."""
    found = re.fullmatch(r"/dev/(?:video|v4l-subdev|media)([0-9]{1,9})", path or "")
    return int(found[1]) if found else None


@dataclass(slots=True, eq=False)
class NodeFacts:
    path: str | None = None
    type: NodeType | None = None
    type_is_guessed: bool = False
    identity: Identity = field(default_factory=Identity)
    entity: str | None = None  # its name in the media graph
    entity_id: int | None = None
    in_topology: bool = False  # all its pads and links are known
    routes: list[tuple[int, int]] | None = None  # the active ones, from a sink pad to a source pad
    function: int | None = None
    entity_flags: int | None = None
    pad_direction: Direction | None = None  # of a video node's one pad
    pad_flags: int = 0
    has_devnode: bool = True
    multiplanar: bool = False
    ports: dict[int, PortFacts] = field(default_factory=dict)
    selected: int | None = None  # the input or output in use, or the pad with timings
    controls: dict[str, ControlFacts] = field(default_factory=dict)  # by their keys in a profile
    streaming_methods: list[str] | None = None  # of mmap, userptr and dmabuf
    read_buffers: int | None = None  # G_PARM's readbuffers or writebuffers
    max_buffers: int | None = None
    event_types: int | None = None  # a bit for each type that can be subscribed to
    logs_status: bool = False
    lacks: set[str] = field(default_factory=set)  # the ioctls that fail with ENOTTY
    oddities: list[Oddity] = field(default_factory=list)

    @property
    def is_subdev(self) -> bool:
        return self.type == "subdev"

    @property
    def has_pads(self) -> bool:
        """Whether its ports are pads, rather than inputs or outputs."""
        return self.type in ("subdev", "placeholder")

    @property
    def shows_ports(self) -> bool:
        return any(port != PortFacts() for port in self.ports.values())

    @property
    def number(self) -> int | None:
        return number_in(self.path)

    @property
    def device_caps(self) -> int | None:
        """Old drivers give only the whole device's capabilities."""
        return self.identity.capabilities if self.identity.device_caps is None else self.identity.device_caps

    def port(self, index: int | None = None) -> PortFacts:
        """By default the selected one. A port exists from when it is first asked for."""
        if index is None:
            index = self.selected or 0
        return self.ports.setdefault(index, PortFacts())

    def set_pad(self, index: int, direction: Direction, flags: int) -> None:
        """Flags add up, since older tools do not show them."""
        if self.has_pads:
            self.port(index).direction = direction
            self.port(index).pad_flags |= flags
        else:
            self.pad_direction = direction
            self.pad_flags |= flags

    def select(self, index: int) -> None:
        """What was said before anything was known to be selected is under port 0, and was said of this one."""
        said_before = self.selected is None and 0 in self.ports
        if said_before and not self.is_subdev:
            first, selected = self.port(0), self.port(index)
            first.state, selected.state = selected.state, first.state
        self.selected = index

    def detects_zeros(self, state: StateFacts) -> None:
        """QUERY_DV_TIMINGS succeeded with timings that are all zeros, which does not say why there are none."""
        state.signal, state.signal_is_guessed = "no-link", True
        self.oddities.append(ZEROS_WITHOUT_A_SIGNAL)

    def unused_control_key(self, key: str) -> str:
        """Two controls may have the same name."""
        while key in self.controls:
            key += "_"
        return key

    def __str__(self) -> str:
        return self.path or (repr(self.entity) if self.entity else "the node")


class LinkFacts(NamedTuple):
    """Entities are named, and a pad is None where only the other end was shown."""

    source: str
    source_pad: int | None
    sink: str
    sink_pad: int | None
    state: LinkState
    dynamic: bool = False

    def could_be(self, other: "LinkFacts") -> bool:
        pads = ((self.source_pad, other.source_pad), (self.sink_pad, other.sink_pad))
        same_pads = all(None in pair or pair[0] == pair[1] for pair in pads)
        return same_pads and (self.source, self.sink) == (other.source, other.sink)


@dataclass(slots=True)
class UsbFacts:
    vendor: int | None = None
    product: int | None = None
    revision: int | None = None
    manufacturer: str = ""
    name: str = ""
    serial: str = ""
    interface: int = 0
    speed: int | None = None


@dataclass(slots=True, eq=False)
class Facts:
    """Of one device. Several devices share their notes."""

    notes: Notes
    nodes: list[NodeFacts] = field(default_factory=list)
    media: MediaFacts | None = None
    usb: UsbFacts | None = None
    links: list[LinkFacts] = field(default_factory=list)

    def note(self, text: str, subject: object = None) -> None:
        self.notes.add(text, subject)

    def not_emulated(self, what: str, subject: object = None) -> None:
        self.note(f"not emulated: {what}", subject)

    def node_at(self, path: str) -> NodeFacts | None:
        return next((node for node in self.nodes if node.path == path), None)

    def entity_named(self, name: str) -> NodeFacts | None:
        return next((node for node in self.nodes if node.entity == name), None)
