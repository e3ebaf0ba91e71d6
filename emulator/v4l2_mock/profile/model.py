"""A profile and its nodes."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Annotated, Literal

from pydantic import Field, model_validator

from v4l2_mock.abi import v4l2
from v4l2_mock.notation import parsing
from v4l2_mock.profile import values
from v4l2_mock.profile.base_model import Findings, ProfileModel, prefixed
from v4l2_mock.profile.controls import Control, ControlDefinition
from v4l2_mock.profile.extension_units import ExtensionUnits
from v4l2_mock.profile.formats import MetadataFormat, as_written, check_single_planar
from v4l2_mock.profile.links import Link, LinkEnd
from v4l2_mock.profile.mem2mem import CAPABILITY_BITS, CODED_QUEUES, NO_STATELESS_CODECS, LastBufferKey, QueueSpec
from v4l2_mock.profile.picture_kinds import AnyPicture, FromOutput
from v4l2_mock.profile.ports import Direction, Input, Output, Pad
from v4l2_mock.profile.routing import forbidden_route, impossible_route
from v4l2_mock.profile.usb import Usb
from v4l2_mock.profile.values import KeyPath, NestedMistakes, choice, flags, word
from v4l2_mock.video.pixel_formats import fourcc_text
from v4l2_mock.video.routes import LAST_STREAM, MOST_ROUTES, ROUTING_FLAGS

NodeType = Literal[
    "capture", "output", "subdev", "metadata", "metadata_output", "loopback", "placeholder",
    "scaler", "encoder", "decoder",
]  # fmt: skip
TimestampSource = Literal["eof", "soe", "sof"]
LinkErrno = Literal["EPIPE", "ENOLINK", "EINVAL", "ENODEV"]
UnsupportedErrno = Literal["ENOTTY", "EINVAL"]
_NodeNumber = Annotated[int, values.number(0, 255)]

VERSION = 1
MOST_NODES = 256
IO_METHODS = {"mmap": 1, "userptr": 2, "dmabuf": 4, "read": 8, "write": 8}
EVENTS = {
    "source_change": 1 << v4l2.EVENT_SOURCE_CHANGE,
    "ctrl": 1 << v4l2.EVENT_CTRL,
    "eos": 1 << v4l2.EVENT_EOS,
    "frame_sync": 1 << v4l2.EVENT_FRAME_SYNC,
}

_ENTITY_KEYS = ("pads", "function", "devnode")
_SOURCE_KEYS = (*_ENTITY_KEYS, "picture", "picture_by")
_ROUTED_KEYS = ("stream", "route_errno")
_IDENTITY_KEYS = ("card", "driver", "bus_info", "capabilities")
_QUEUE_KEYS = (*_IDENTITY_KEYS, "pad_flags", "max_buffers", "io", "min_buffers", "spare_bytes", "timestamp_source")
_VIDEO_KEYS = (
    *_QUEUE_KEYS,
    *("multiplanar", "media_controller", "selected", "exclusive", "keeps_interval", "fixed_stride", "link_errno"),
    *("live_interval", "held_buffers"),
)
_MEM2MEM_KEYS = (
    *_IDENTITY_KEYS,
    *("output_queue", "capture_queue", "multiplanar", "io", "min_buffers", "max_buffers", "spare_bytes"),
    *("fixed_stride", "function"),
)
# Beside the keys that every node has:
_OWN_KEYS: dict[NodeType, tuple[str, ...]] = {
    "capture": ("inputs", "metadata", "extension_units", "sequence_gaps", *_ROUTED_KEYS, *_VIDEO_KEYS),
    "output": ("outputs", *_VIDEO_KEYS),
    "subdev": ("read_only", "rate_from_blanking", "routes", "routing", "busy_in_pipeline", *_SOURCE_KEYS),
    "metadata": ("formats", "video_node", *_ROUTED_KEYS, *_QUEUE_KEYS),
    "metadata_output": ("formats", "video_node", *_QUEUE_KEYS),
    "loopback": ("exclusive_caps", "pad_flags", "max_buffers", *_IDENTITY_KEYS),
    "placeholder": ("same_node_as", *_ENTITY_KEYS, *_IDENTITY_KEYS),
    "scaler": _MEM2MEM_KEYS,
    "encoder": ("last_buffer", *_MEM2MEM_KEYS),
    "decoder": ("last_buffer", *_MEM2MEM_KEYS),
}
_TYPED_KEYS = tuple(dict.fromkeys(key for keys in _OWN_KEYS.values() for key in keys))


class Node(ProfileModel):
    """A /dev/video or /dev/v4l-subdev node."""

    type: Annotated[NodeType, word(NodeType, "node type")]
    name: Annotated[str, values.text(64)] | None = Field(default=None, description="In sysfs and the media graph.")
    number: _NodeNumber | None = Field(None, description="The N of /dev/videoN or v4l-subdevN.")
    controls: dict[values.Key, Control | None] = {}
    lacks: values.Lacks = Field(default=frozenset(), description="Ioctls that give ENOTTY, and ORPHANED_BUFS.")
    events: Annotated[int, flags(EVENTS, "event")] | None = Field(None, description="What can be subscribed to.")
    log_status: values.Boolean = Field(default=False, description="It has LOG_STATUS.")
    entity_flags: values.EntityFlags | None = Field(None, description="In the media graph.")
    usb_interface: Annotated[int, values.number(0, 254)] | None = Field(
        None, description="Its video control interface, if that is not the one in `usb`."
    )

    inputs: list[Input] = Field(default=[], max_length=32)
    outputs: list[Output] = Field(default=[], max_length=32)
    selected: values.Count = Field(default=0, description="The input or output at the start.")
    multiplanar: values.Boolean = False
    media_controller: values.Boolean = Field(
        default=False, description="Applications configure the sub-devices themselves."
    )
    io: Annotated[int, flags(IO_METHODS, "I/O method")] = 15
    min_buffers: Annotated[int, values.number(1, 32)] = 2
    max_buffers: Annotated[int, values.number(1, 1024)] = 32
    spare_bytes: Annotated[int, values.number(0, 1 << 24)] = Field(0, description="In MMAP buffers, beyond sizeimage.")
    exclusive: values.Boolean = Field(
        default=False, description="Setting a format, a rate or an input claims the node for one handle."
    )
    keeps_interval: values.Boolean = Field(default=True, description="False if S_FMT resets the frame interval.")
    live_interval: values.Boolean = Field(default=False, description="S_PARM works in mid-stream.")
    timestamp_source: Annotated[TimestampSource, word(TimestampSource, "timestamp source")] = Field(
        default="eof",
        description="The end of the frame, the start of its exposure, or its start though flagged as its end.",
    )
    held_buffers: Annotated[int, values.number(0, 31)] = Field(
        default=0, description="A buffer is filled only while so many more are queued."
    )
    sequence_gaps: values.Boolean = Field(default=True, description="False if `sequence` counts only delivered frames.")
    fixed_stride: values.Boolean = Field(default=False, description="The application's bytesperline is ignored.")
    link_errno: Annotated[LinkErrno, word(LinkErrno, "errno")] | None = Field(
        default=None, description="What STREAMON says if the node's own link is disabled, or has another format."
    )
    stream: Annotated[int, values.number(0, LAST_STREAM)] = Field(0, description="The one of its link that it takes.")
    route_errno: Annotated[LinkErrno, word(LinkErrno, "errno")] | None = Field(
        default=None, description="What STREAMON says if no route leads to the node."
    )
    driver: values.DriverName | None = None
    card: values.Name | None = None
    bus_info: values.Name | None = None
    capabilities: values.Capabilities = Field(default=0, description="Further bits for QUERYCAP's device_caps.")
    pad_flags: values.PadFlags = Field(default=0, description="Of its one pad in the media graph.")
    exclusive_caps: values.Boolean = Field(
        default=False, description="A loopback node is an output until a writer streams, and then a camera."
    )

    formats: list[MetadataFormat] = Field(default=[], description="Of a metadata node; by default, uvcvideo's.")
    video_node: values.Key | None = Field(None, description="The node whose inputs or outputs a metadata node has.")
    metadata: list[MetadataFormat] = Field(default=[], description="The formats of a capture node's second queue.")
    extension_units: ExtensionUnits = Field(default={}, description="Of a uvcvideo camera, by their IDs.")

    output_queue: QueueSpec | None = Field(default=None, description="What a memory-to-memory node is sent.")
    capture_queue: QueueSpec | None = Field(default=None, description="What it gives back.")
    last_buffer: LastBufferKey = Field(default="frame", description="Which buffer of a codec's drain is flagged LAST.")

    same_node_as: values.Key | None = Field(default=None, description="The placeholder whose node it shares.")
    pads: list[Pad] = Field(default=[], max_length=64)
    routes: list[values.Route] | None = Field(None, max_length=MOST_ROUTES, description="Its table at the start.")
    routing: Annotated[int, flags(ROUTING_FLAGS, "routing restriction")] = ROUTING_FLAGS["only_1_to_1"]
    busy_in_pipeline: values.Boolean = Field(
        default=True, description="False if it says EBUSY only while frames pass through it."
    )
    picture: values.Picture | None = Field(default=None, description="What a sensor shows, in place of the input's.")
    picture_by: values.PictureByControl = Field(default={}, description="Controls, with the picture at each value.")
    read_only: values.Boolean = False
    rate_from_blanking: values.Boolean = Field(
        default=False, description="The frame rate follows the size, the blanking controls and pixel_rate."
    )
    function: Annotated[int, choice(v4l2.family("MEDIA_ENT_F_"), "entity function")] | None = None
    devnode: values.Boolean = Field(
        default=True, description="False for a sub-device that is in the graph but has no node."
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_stateless(cls, written: object) -> object:
        if isinstance(written, Mapping):
            asking = {"stateless", "requests"}.intersection(written)
            if "stateless" in str(written.get("type")):
                asking.add("type")
            if asking:
                raise NestedMistakes(((min(asking),), NO_STATELESS_CODECS))
        return written

    @property
    def is_mem2mem(self) -> bool:
        return self.type in CODED_QUEUES

    @property
    def is_output(self) -> bool:
        return self.type in ("output", "metadata_output")

    @cached_property
    def audio(self) -> list[str]:
        """The names of all its audio inputs or outputs, by their indexes."""
        return list(dict.fromkeys(name for each in self.inputs or self.outputs for name in each.audio))

    @property
    def queue_specs(self) -> dict[str, QueueSpec]:
        """The queues of a memory-to-memory node, by their keys."""
        return {key: spec for key in ("output_queue", "capture_queue") if (spec := getattr(self, key))}

    @property
    def has_own_node(self) -> bool:
        return self.devnode and not self.same_node_as

    @property
    def asked_name(self) -> str | None:
        if self.number is None or not self.has_own_node:
            return None
        return f"{'v4l-subdev' if self.type == 'subdev' else 'video'}{self.number}"

    @property
    def receivers(self) -> int:
        """The number of the node's own inputs or pads that receive DV timings."""
        ports = [*self.inputs, *(pad for pad in self.pads if not pad.transmitter)]
        return sum(bool(port.dv_timings) for port in ports)

    @cached_property
    def definitions(self) -> list[ControlDefinition]:
        """The node's controls, without what depends on the driver."""
        return list(self.define_controls().values())

    def define_controls(self, *, framework_flags: bool = True) -> dict[str, ControlDefinition]:
        defined: dict[int, ControlDefinition] = {}
        mistakes: list[tuple[KeyPath, str]] = []
        for key, control in self.controls.items():
            try:
                definition = (control or Control()).define(key, self.receivers, framework_flags=framework_flags)
            except NestedMistakes as error:
                mistakes += prefixed(("controls", key), error.found)
                continue
            if defined.setdefault(definition.id, definition) is not definition:
                mistakes.append((("controls", key), f"another control has the ID {definition.id:#010x}"))
        if mistakes:
            raise NestedMistakes(*mistakes)
        return dict(zip(self.controls, defined.values(), strict=True))

    @property
    def output_pad(self) -> int | None:
        """The pad that a `source:` means: the one with the intervals if it is a source, else the first source."""
        sources = [index for index, pad in enumerate(self.pads) if pad.direction == "source" and pad.formats]
        return next((index for index in sources if self.pads[index].has_intervals), next(iter(sources), None))

    def control_with(self, control_id: int) -> ControlDefinition | None:
        return next((each for each in self.definitions if each.id == control_id), None)

    @property
    def sinks_with_formats(self) -> list[int]:
        return [index for index, pad in enumerate(self.pads) if pad.direction == "sink" and pad.formats]

    def contradictions(self) -> Findings:
        foreign = (key for key in _TYPED_KEYS if key not in _OWN_KEYS[self.type])
        yield from self.misplaced(f"on a node of type {self.type}", *foreign)
        try:
            _ = self.definitions
        except NestedMistakes as error:
            yield from error.found
        yield from self._check_capabilities()
        needs_one = self.type == "loopback" or (self.is_mem2mem and "min_buffers" not in self.model_fields_set)
        if self.min_buffers > self.max_buffers and not needs_one:
            yield ("min_buffers",), "min_buffers is above max_buffers"
        if self.held_buffers >= self.min_buffers:
            yield ("held_buffers",), "no frame could come with `min_buffers`, which must be more than this"
        if self.type == "capture":
            yield from self._check_connectors("inputs", self.inputs)
        elif self.type == "output":
            yield from self._check_connectors("outputs", self.outputs)
        elif self.type == "metadata_output" and not self.formats:
            yield (), "a node of type metadata_output needs 'formats'"
        elif self.type == "subdev":
            yield from self._check_pads()
            yield from self._check_routes()
        elif self.is_mem2mem:
            yield from self._check_queues()
        elif self.type == "placeholder":
            for index, pad in enumerate(self.pads):
                others = (key for key in Pad.model_fields if key not in ("direction", "flags"))
                yield from prefixed(("pads", index), pad.misplaced("on a placeholder's pad", *others))

    def _check_capabilities(self) -> Findings:
        claimed = self.capabilities & CAPABILITY_BITS
        if claimed and not self.is_mem2mem:
            cause = f"a node of type {self.type} cannot claim to be memory-to-memory"
            yield ("capabilities",), f"{cause}; use the type scaler, encoder or decoder, or leave the capability out"
        elif claimed & ~(v4l2.CAP_VIDEO_M2M_MPLANE if self.multiplanar else v4l2.CAP_VIDEO_M2M):
            yield ("capabilities",), "a node has video_m2m_mplane with `multiplanar: true`, and else video_m2m"

    def _check_connectors(self, key: str, connectors: Sequence[Input | Output]) -> Findings:
        if not connectors:
            yield (), f"a node of type {self.type} needs {key!r}"
        elif self.selected >= len(connectors):
            yield ("selected",), f"the node has {len(connectors)} {key}, counted from 0"
        if len(self.audio) > 32:
            yield (key,), "a node has at most 32 audio inputs or outputs"
        for index, connector in enumerate(connectors):
            if not self.multiplanar:
                yield from prefixed((key, index), check_single_planar(connector.formats))
            has_source = isinstance(connector, Input) and connector.source
            if self.media_controller and (index or connector.has_raster or has_source):
                yield (key, index), "a media_controller node has one connector, with sizes, and is fed through `links`"

    def _check_queues(self) -> Findings:
        if len(self.queue_specs) < 2:
            yield (), f"a node of type {self.type} needs 'output_queue' and 'capture_queue'"
        for key, spec in self.queue_specs.items():
            yield from prefixed((key,), spec.check(coded=key == CODED_QUEUES[self.type], multiplanar=self.multiplanar))
        if "io" in self.model_fields_set and (self.io & IO_METHODS["read"] or not self.io):
            yield ("io",), "a memory-to-memory node has some of mmap, userptr and dmabuf, and no `read` or `write`"

    def _check_pads(self) -> Findings:
        if not self.pads and not self.controls and self.function is None:
            yield (), "a sub-device needs 'pads', 'controls' or a 'function'"
        has_raster = any(pad.has_raster for pad in self.pads)
        sinks = self.sinks_with_formats
        for index, pad in enumerate(self.pads):
            for at, number in enumerate(pad.passes_on):
                if number not in sinks:
                    yield ("pads", index, "passes_on", at), f"pad {number} is no sink pad with formats"
            for at, each in enumerate(as_written(pad.formats)):
                if not (each.sizes or has_raster or sinks):
                    cause = "a format needs `sizes` where no timings or sink pad give it one"
                    yield ("pads", index, "formats", at), cause

    def _check_routes(self) -> Findings:
        pads, routes = self.pads, self.routes
        if routes is None:
            yield from self.misplaced("without `routes`", "routing")
            for index, pad in enumerate(pads):
                yield from prefixed(("pads", index), pad.misplaced("on a sub-device without `routes`", "streams"))
        elif cause := impossible_route(pads, routes) or forbidden_route(pads, routes, self.routing):
            yield ("routes",), cause

    @property
    def has_fixed_routes(self) -> bool:
        return bool(self.routing & ROUTING_FLAGS["fixed"])


class MediaInfo(ProfileModel):
    """What the media node says of the device, where that differs from QUERYCAP."""

    driver: values.DriverName | None = None
    model: values.Name | None = None
    serial: Annotated[str, values.text(40)] = ""
    bus_info: Annotated[str, values.text(32)] | None = None
    hw_revision: values.Count = 0
    number: _NodeNumber | None = Field(default=None, description="The N of /dev/mediaN.")


class Profile(ProfileModel):
    """One emulated device: its identity, its nodes, and the links between them."""

    version: Annotated[int, values.ParsedBy(parsing.integer, const=VERSION)]
    description: values.Prose = ""
    extends: values.Prose | None = Field(default=None, description="A built-in profile or a file to start from.")
    driver: values.DriverName = "v4l2-mock"
    card: values.Name = "v4l2-mock"
    bus_info: values.Name | None = None
    driver_version: values.Version = 0x060C00
    capabilities: values.Capabilities = Field(default=0, description="Further bits for QUERYCAP's capabilities.")
    usb: Usb | None = None
    platform_device: Annotated[str, values.text(64)] | None = Field(
        None, description="The name of its parent in sysfs, directly in /sys/devices/platform."
    )
    unsupported_errno: Annotated[UnsupportedErrno, word(UnsupportedErrno, "errno")] = "ENOTTY"
    media: values.Boolean | None = Field(
        None, description="Whether there is a /dev/media node; by default, with sub-devices or memory-to-memory nodes."
    )
    media_info: MediaInfo | None = None
    streams_api: values.Boolean | None = Field(
        None, description="Whether programs can see streams and routes; by default, if a sub-device has routes."
    )
    nodes: dict[values.Key, Node] = Field(min_length=1, max_length=MOST_NODES)
    links: list[Link] = []
    faults: list[values.Prose] = Field(default=[], description="Fault rules that are always on.")

    @property
    def has_media_node(self) -> bool:
        has_entities = any(node.type == "subdev" or node.is_mem2mem for node in self.nodes.values())
        return has_entities if self.media is None else self.media

    @property
    def data_links(self) -> list[Link]:
        return [link for link in self.links if not link.ancillary]

    @property
    def media_number(self) -> int | None:
        return self.media_info.number if self.media_info and self.has_media_node else None

    def interface_of(self, node: Node) -> int:
        """Return a node's video control interface, which is 0 on a device that is not on USB."""
        return node.usb_interface if node.usb_interface is not None else self.usb.interface if self.usb else 0

    @property
    def interfaces(self) -> list[int]:
        return sorted(set(map(self.interface_of, self.nodes.values())))

    def ports(self) -> Iterator[tuple[KeyPath, Node, Input | Output | Pad]]:
        """Yield every input, output and pad, with its path and its node."""
        for key, node in self.nodes.items():
            for kind in ("inputs", "outputs", "pads"):
                for index, port in enumerate(getattr(node, kind)):
                    yield ("nodes", key, kind, index), node, port

    def pictures(self) -> Iterator[tuple[KeyPath, AnyPicture]]:
        """Yield every picture of the inputs and sub-devices, with its path."""
        inputs = [(where, port) for where, _, port in self.ports() if isinstance(port, Input)]
        owners: list[tuple[KeyPath, Input | Node]] = [*inputs, *((("nodes", key), n) for key, n in self.nodes.items())]
        for where, owner in owners:
            if owner.picture:
                yield (*where, "picture"), owner.picture
            for key, table in owner.picture_by.items():
                yield from (((*where, "picture_by", key, value), picture) for value, picture in table.items())

    def contradictions(self) -> Findings:
        for where, picture in self.pictures():
            if isinstance(picture, FromOutput) and picture.output not in self._keys("output"):
                yield where, parsing.unknown("output node", picture.output, self._keys("output"))
        for key, node in self.nodes.items():
            for index, connector in enumerate(node.inputs):
                yield from prefixed(("nodes", key, "inputs", index), self._check_input(connector))
            if (node.driver or self.driver) == "uvcvideo":
                yield from prefixed(("nodes", key), node.misplaced("on uvcvideo's node; add another node", "metadata"))
            kind: NodeType = "output" if node.is_output else "capture"
            if node.video_node and node.video_node not in self._keys(kind):
                yield ("nodes", key, "video_node"), parsing.unknown(f"{kind} node", node.video_node, self._keys(kind))
            if node.same_node_as and node.same_node_as not in (shared := self._placeholder_nodes()):
                yield ("nodes", key, "same_node_as"), parsing.unknown("placeholder node", node.same_node_as, shared)
        yield from self._check_platform_device()
        yield from self._check_numbers()
        yield from self._check_interfaces()
        seen = set()
        for index, link in enumerate(self.links):
            if problem := self._check_end(link, link.source, "source"):
                yield ("links", index, "from"), problem
            if problem := self._check_end(link, link.sink, "sink"):
                yield ("links", index, "to"), problem
            if (link.source, link.sink) in seen:
                yield ("links", index), "the link is listed twice"
            seen.add((link.source, link.sink))

    def _check_platform_device(self) -> Findings:
        if (name := self.platform_device) is None:
            return
        if self.usb:
            yield ("platform_device",), "a device with `usb` has its interfaces as parents; leave one of the two out"
        elif not re.fullmatch(r"(?!v4l2-mock\.|uevent$|power$)[\w#+:=@,-][\w#+.:=@,-]*", name, re.ASCII):
            yield ("platform_device",), f"{parsing.quote(name)} cannot be a platform device's name, such as vimc.0"

    def _check_numbers(self) -> Findings:
        owners: dict[str, str] = {}
        for key, node in self.nodes.items():
            if (name := node.asked_name) and owners.setdefault(name, key) != key:
                yield ("nodes", key, "number"), f"the node {owners[name]!r} is /dev/{name} too"

    def _check_interfaces(self) -> Findings:
        """Each control interface has its streaming interface behind it, and a media graph of its own."""
        numbers = {key: self.interface_of(node) for key, node in self.nodes.items()}
        links = [(link.source.node, link.sink.node) for link in self.links]
        for key, node in self.nodes.items():
            links += ((key, other) for other in (node.same_node_as, *(each.source for each in node.inputs)) if other)
        for key in (key for key, node in self.nodes.items() if node.usb_interface is not None):
            where, own = ("nodes", key, "usb_interface"), numbers[key]
            linked = (other for ends in links if key in ends for other in ends)
            if not self.usb:
                yield where, "the device needs `usb`"
            elif near := {own - 1, own + 1}.intersection(numbers.values()):
                yield where, f"{own} is next to {min(near)}, and each needs the number after it for streaming"
            elif other := next((each for each in linked if numbers.get(each, own) != own), None):
                yield where, f"the node is linked to {other!r}, which is on interface {numbers[other]}"

    def _keys(self, kind: NodeType) -> list[str]:
        return [key for key, node in self.nodes.items() if node.type == kind]

    def _placeholder_nodes(self) -> list[str]:
        return [key for key in self._keys("placeholder") if self.nodes[key].has_own_node]

    def _check_input(self, connector: Input) -> Findings:
        if not connector.source:
            return
        if connector.source not in self._keys("subdev"):
            yield ("source",), parsing.unknown("sub-device", connector.source, self._keys("subdev"))
            return
        source = self.nodes[connector.source]
        if source.output_pad is None:
            yield ("source",), f"{connector.source} has no source pad with formats"
            return
        if source.routes is not None:
            yield ("source",), f"{connector.source} has routes, so it feeds a node through `links`"
        for index, each in enumerate(as_written(connector.formats)):
            if each.sizes:
                yield ("formats", index, "sizes"), f"the sizes of this input are those of {connector.source}"
            if each.is_other:
                yield ("formats", index), "an input with a `source` must name its formats"
            elif not any(each.suits(bus.code) for bus in source.pads[source.output_pad].formats):
                yield ("formats", index), f"no format of {connector.source} can carry {fourcc_text(each.fourcc)}"

    def _check_end(self, link: Link, end: LinkEnd, direction: Direction) -> str | None:
        if not (node := self.nodes.get(end.node)):
            return parsing.unknown("node", end.node, self.nodes)
        if link.ancillary:
            return None if node.type == "subdev" else f"{end.node} is no sub-device"
        if node.is_mem2mem:
            return f"{end.node} is a memory-to-memory node, whose links are its own"
        directions = [pad.direction for pad in node.pads]
        if node.type not in ("subdev", "placeholder"):
            directions = ["source" if node.is_output else "sink"]
        if directions[end.pad : end.pad + 1] != [direction]:
            return f"{end.node} has no {direction} pad {end.pad}"
        return None
