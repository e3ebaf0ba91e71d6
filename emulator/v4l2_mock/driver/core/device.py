"""A device, its nodes, and their handles. Each points at the others, so the three live together.

`Node` is all that the rest of the program knows of a node. Its methods answer as one with only controls and events
does. nodes/ has the kinds that do more, and probe.py builds a device of them.
"""

import errno
import select
from collections.abc import Callable, Collection, Iterator
from fractions import Fraction
from functools import partial
from typing import Literal, Protocol

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_event
from v4l2_mock.driver.caller import Caller, PlaneMemory
from v4l2_mock.driver.core.buffer_queue import AnyQueue, BlockingCall, Producer
from v4l2_mock.driver.core.control_choice import ControlChoice
from v4l2_mock.driver.core.controls import Control
from v4l2_mock.driver.core.description import Description, Feature, SizeChoice
from v4l2_mock.driver.core.events import EventQueue
from v4l2_mock.driver.core.formats import MbusFormat
from v4l2_mock.driver.core.media_graph import Entity, GraphPad, Hop, MediaGraph
from v4l2_mock.driver.core.signal_port import SignalPort
from v4l2_mock.driver.core.usb_device import UsbDevice, UsbPort
from v4l2_mock.driver.host import Host
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.profile import model
from v4l2_mock.profile.picture_kinds import AnyPicture
from v4l2_mock.video.routes import PadStream

MOST_HANDLES = 1024  # for each node
READABLE = select.POLLIN | select.POLLRDNORM
WRITABLE = select.POLLOUT | select.POLLWRNORM

NodeKind = Literal["video", "v4l-subdev", "media"]  # the start of its name in /dev
Devnum = tuple[int, int]  # the major and the minor
LinkEnd = dict[str, object]  # the fields of a format that link validation compares, by their C names


class Handle:
    """One open file: the kernel's v4l2_fh. Its queues and controls are its node's, unless that gives it its own."""

    def __init__(self, node: "Node") -> None:
        self.node = node
        self.number = 0  # in traces
        self.priority = 0 if node.kind == "media" else v4l2.PRIORITY_DEFAULT
        self.client_caps = 0
        self.events = EventQueue(node.device.host.clock, node.wake)
        self.queues = node.queues  # of two, the one for capture is first
        self.controls = node.controls

    @property
    def edges(self) -> int:
        """Count how often the kernel would have woken a poll. Other changes are seen only by a new poll."""
        return self.events.edges + sum(queue.edges for queue in self.queues)

    def queue_at(self, mmap_offset: int) -> AnyQueue:
        return max(self.queues, key=lambda queue: (queue.first_offset <= mmap_offset, queue.first_offset))


class ReadOrWrite(BlockingCall, Protocol):
    """A read() or write(), as calls.py records it."""

    name: str
    handle: Handle
    caller: Caller
    address: int
    length: int
    slept: bool
    continues: bool
    may_continue: bool


class Node:
    """A character device, and for all but the media node an entity of the media graph."""

    kind: NodeKind = "video"
    file_operations: Collection[str] = ("read", "write")  # that a video node has, even if they fail
    module: str | None = None  # that makes it as a virtual device, with no hardware as its parent
    video_node: "Node | None" = None  # which answers for a metadata node about inputs or outputs, and their signals
    entity: Entity
    new_controls: Callable[[], dict[int, Control]]  # as its driver makes them

    def __init__(self, device: "Device", key: str, spec: model.Node) -> None:
        self.device, self.key, self.spec = device, key, spec
        self.type: str = spec.type
        self.interface = device.profile.interface_of(spec)
        self.graph = device.graphs[self.interface]
        self.name = "" if spec.has_own_node else key  # in /dev, once the server has numbered it
        self.devnum: Devnum = (0, 0)
        self.identity = 0  # the server's, which outlasts every plug and change of name
        self.handles: set[Handle] = set()
        self._caps = spec.capabilities | v4l2.CAP_EXT_PIX_FORMAT
        self.features: set[Feature] = set()  # which rows of the ioctl table it has
        self.lacks = spec.lacks  # to which rules may add
        self.event_types = 0  # a bit for each type
        self.controls: dict[int, Control] = {}  # in the order of their IDs
        self.queues: list[AnyQueue] = []  # with those that belong to its handles
        self.ports: list[SignalPort] = []  # by input, output or pad
        self.port: SignalPort | None = None  # the one of those that the timings ioctls mean
        self.main_pad: GraphPad | None = None  # at which its own pipeline starts

    # What it says of itself. None of this changes anything.

    @property
    def card(self) -> str:
        return self.spec.card or self.device.profile.card

    @property
    def bus_info(self) -> str:
        return self.spec.bus_info or self.device.bus_info

    @property
    def device_caps(self) -> int:
        return self._caps

    def sysfs_attributes(self) -> dict[str, str | bytes]:
        return {"name": self.spec.name or self.card}

    @property
    def is_gone(self) -> bool:
        return self.device.unplugged or (self.device.is_disconnected and self.kind == "video")

    @property
    def streaming(self) -> bool:
        return bool(self.producers)

    @property
    def all_controls(self) -> set[Control]:
        """Its controls, with the copies that its handles may have of their own."""
        return set(self.controls.values()).union(*(handle.controls.values() for handle in self.handles))

    def describe(self, handle: Handle | None = None) -> Description:
        """Describe the node's state, with that of a handle's own queues if it has some."""
        return Description()

    def why_no_frames(self, handle: Handle | None = None) -> str | None:
        """Say why no frame comes, for someone whose program hangs. Return None if one is on its way."""
        return "the node does not stream"

    def signal_port(self) -> SignalPort | None:
        """Return the port at which the node's signal arrives or leaves: its own, or one up its pipeline."""
        return None

    def receivers(self, named_input: str | None) -> list[SignalPort]:
        """Return the ports that a signal for this node may mean, best first. Raise ValueError for an unknown input."""
        return []

    def find_features(self) -> dict[Feature, bool]:
        receivers = [port for port in self.ports if not port.transmitter]
        return {
            Feature.CONTROLS: bool(self.controls),
            Feature.EVENTS: bool(self.event_types),
            Feature.LOG_STATUS: self.spec.log_status,
            Feature.DV_TIMINGS: any(port.limits for port in self.ports),
            Feature.DV_RECEIVER: any(port.limits for port in receivers),
            Feature.ANALOGUE_STANDARDS: any(port.standard for port in self.ports),
            Feature.ANALOGUE_RECEIVER: any(port.standard for port in receivers),
            Feature.EDID: any(port.has_edid for port in self.ports),
            Feature.EDID_RECEIVER: any(port.has_edid for port in receivers),
        }

    def set_event_types(self, event_types: int) -> None:
        """Set which events can be subscribed to, and so which ioctls the node has."""
        self.event_types = event_types
        self.features = {feature for feature, present in self.find_features().items() if present}

    # File operations

    def open(self) -> Handle:
        if len(self.handles) >= MOST_HANDLES:
            raise Errno(errno.ENOMEM)
        handle = Handle(self)
        self.handles.add(handle)
        self.device.priorities[handle.priority] += 1
        return handle

    def release(self, handle: Handle) -> None:
        self.handles.remove(handle)
        self.device.priorities[handle.priority] -= 1
        self.device.is_disconnected &= self.device.has_video_handles

    def read_or_write(self, call: ReadOrWrite) -> int:
        raise Errno(errno.EINVAL)

    def mmap(self, handle: Handle, offset: int, length: int, protection: int, *, shared: bool) -> PlaneMemory:
        raise Errno(errno.ENODEV)

    def poll(self, handle: Handle, wanted: int, *, passive: bool = False) -> int:
        """Return the events that hold now. A program's own poll can start a stream; a `passive` one changes nothing."""
        if self.is_gone:
            return select.POLLERR | select.POLLHUP | select.POLLPRI
        return self.poll_queues(handle, wanted, passive) | (select.POLLPRI if handle.events.pending else 0)

    def poll_queues(self, handle: Handle, wanted: int, passive: bool) -> int:
        return 0 if self.event_types else select.POLLERR

    def wake(self) -> None:
        """Tell the server that poll's answer may have changed, or that a blocked call may go on."""
        self.device.wake(self)

    # Its pads, as a pipeline sees them

    @property
    def picture(self) -> AnyPicture | None:
        """What a sensor shows, in place of the input's picture."""
        return self._picture_by.chosen or self.spec.picture

    def port_on(self, hop: Hop) -> SignalPort | None:
        return None

    def frame_seconds_on(self, hop: Hop) -> Fraction | None:
        return None

    def sizes_on(self, hop: Hop) -> SizeChoice | None:
        return None

    def bus_format_on(self, end: PadStream) -> MbusFormat | None:
        return None

    def link_end(self, end: PadStream, other_end: MbusFormat | None) -> LinkEnd:
        """Return the fields of a stream's format that must equal those at the other end of its link."""
        return {}

    @property
    def is_fed(self) -> bool:
        """Whether a link leads to it from an entity that can send frames."""
        links = (link for pad in self.entity.pads if pad.is_sink for link in pad.links)
        return any(self.device.by_key[link.source.entity.key].type != "placeholder" for link in links)

    def number_sources(self, numbers: Iterator[int]) -> None:
        """Give the next numbers to the ports at which pictures start."""

    # Changes in its device

    def finish_probe(self) -> None:
        """Tie the node to its controls and to other nodes, now that all of them exist."""
        self._picture_by = ControlChoice(self.spec.picture_by, self.spec, self.controls, self.device.follow_format)

    def attach_ports(self, ports: list[SignalPort]) -> None:
        self.ports = ports
        for index, port in enumerate(ports):
            port.on_source_change.append(partial(self.post_source_change, index))

    def post_source_change(self, index: int) -> None:
        event = v4l2_event(type=v4l2.EVENT_SOURCE_CHANGE, id=index)
        event.u.src_change.changes = v4l2.EVENT_SRC_CH_RESOLUTION
        for handle in self.handles:
            handle.events.post(event)

    @property
    def producers(self) -> list[Producer]:
        return [queue.producer for queue in self.queues if queue.producer]

    def follow_signal(self) -> None:
        for producer in self.producers:
            producer.follow_signal()

    def follow_format(self) -> None:
        for producer in self.producers:
            producer.follow_format()

    def follow_control(self, control: Control) -> None:
        for producer in self.producers:
            producer.follow_control(control)

    def disconnect(self) -> None:
        for handle in self.handles:
            handle.events.wake_pollers()


class Device:
    """One profile, plugged in: the kernel's v4l2_device."""

    def __init__(self, profile: model.Profile, host: Host, wake: Callable[[Node], None]) -> None:
        self.profile = profile
        self.host = host
        self.wake = wake
        self.number = 0  # the server's, which tells it from other devices
        self.usb: UsbDevice | None = None
        self.replugs = 0
        self.capabilities = profile.capabilities
        self.has_streams_api = False
        self.unplugged = False
        self.is_disconnected = False  # its video nodes act as if unplugged, until their last handle closes
        self.udev_delay = 0  # the nanoseconds that udev takes at each of its later plugs
        self.awaits_udev = False  # so nobody may open its nodes yet
        self.priorities = [0] * (v4l2.PRIORITY_RECORD + 1)  # how many handles hold each
        self.graphs = {interface: MediaGraph() for interface in profile.interfaces}
        self.by_key: dict[str, Node] = {}  # the profile's `nodes`, with sub-devices that have no node in /dev
        self.nodes: list[Node] = []  # those in /dev

    @property
    def bus_info(self) -> str:
        written = self.profile.bus_info
        if self.usb and (not written or UsbPort.named_by(written)):
            return self.usb.port.bus_info
        return written or f"platform:v4l2-mock.{self.number}"

    @property
    def nodeless(self) -> list[Node]:
        """List the sub-devices that have no node in /dev. Rules and signals can still name them."""
        return [node for node in self.by_key.values() if node.type == "subdev" and not node.spec.has_own_node]

    def take_over_from(self, old: "Device") -> None:
        """Become the same hardware as `old`, plugged in again, with the same signals on its cables."""
        self.number, self.usb, self.replugs = old.number, old.usb, old.replugs + 1
        self.udev_delay = old.udev_delay
        for before, after in zip(old.nodes + old.nodeless, self.nodes + self.nodeless, strict=True):
            after.identity, after.lacks = before.identity, before.lacks | after.lacks
        for key, node in old.by_key.items():
            for port, fresh in zip(node.ports, self.by_key[key].ports, strict=True):
                fresh.take_over_from(port)
        self.signal_changed()

    @property
    def highest_priority(self) -> int:
        """Return the highest priority among all the device's handles, which most drivers share between nodes."""
        return max((priority for priority, holders in enumerate(self.priorities) if holders), default=0)

    def follow_format(self) -> None:
        for node in self.nodes:
            node.follow_format()

    def control_changed(self, control: Control) -> None:
        for node in self.by_key.values():
            node.follow_control(control)

    def post_control_event(self, control: Control, changes: int, by: object) -> None:
        """Tell every handle that has the control: a video node shows its sources' controls too."""
        event = control.event(changes)
        for handle in (handle for node in self.by_key.values() for handle in node.handles):
            flags = handle.events.subscriptions.get((v4l2.EVENT_CTRL, control.id), 0)
            hears = handle is not by or flags & v4l2.EVENT_SUB_FL_ALLOW_FEEDBACK
            if hears and handle.controls.get(control.id) is control:
                handle.events.post(event)

    def signal_changed(self) -> None:
        for node in self.by_key.values():
            _update_power_present(node)
            node.follow_signal()

    @property
    def has_video_handles(self) -> bool:
        return any(node.handles for node in self.nodes if node.kind == "video")

    def disconnect(self) -> None:
        """Fail every call on the video nodes while one is open. Streams and settings are left as they are."""
        self.is_disconnected = self.has_video_handles
        for handle in (handle for node in self.nodes if node.is_gone for handle in node.handles):
            handle.events.wake_pollers()

    def unplug(self) -> None:
        """Kill every handle. Mappings keep their memory."""
        self.unplugged = True
        for node in self.by_key.values():
            node.disconnect()
        for node in self.nodes:
            node.wake()


def _update_power_present(node: Node) -> None:
    """Set DV_RX_POWER_PRESENT's bit for each receiver. A source supplies power whether or not it sends."""
    control = node.controls.get(v4l2.CID_DV_RX_POWER_PRESENT)
    receivers = [port for port in node.ports if port.limits and not port.transmitter]
    if control and control.owner == node.key and receivers:
        powered = sum(port.is_powered << bit for bit, port in enumerate(receivers))
        control.set(powered & control.maximum)
