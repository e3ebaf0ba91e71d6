"""The devices that a server has, under their names in /dev, and what can happen to them from outside."""

import logging
from collections.abc import Callable, Sequence
from itertools import count

from v4l2_mock.driver.core.device import Device, Devnum, Handle, Node
from v4l2_mock.driver.core.signal_port import SignalPort
from v4l2_mock.driver.core.usb_device import UsbDevice
from v4l2_mock.driver.host import Host
from v4l2_mock.driver.probe import probe
from v4l2_mock.notation import parsing
from v4l2_mock.notation.signals import Signal
from v4l2_mock.profile.loader import asked_names
from v4l2_mock.profile.model import Profile
from v4l2_mock.server.devices import usb_ports
from v4l2_mock.server.devices.numbering import DevDirectory, Numbering, RefusedError
from v4l2_mock.video.pixel_formats import fourcc_text

NodeAddress = str | int  # what `find_node` takes, or a node's identity

log = logging.getLogger("v4l2-mock")


class DeviceSlot:
    """A place for one device. Plugging it in again makes a new `Device` in the same slot."""

    def __init__(self, label: str, device: Device) -> None:
        self.label = label
        self.device = device


class Registry:
    def __init__(self, host: Host, directory: DevDirectory, wake: Callable[[Node], None]) -> None:
        self._host = host
        self._directory = directory
        self._wake = wake
        self._identities = count()
        self._replaced: list[Node] = []  # nodes that a plug replaced while they still had handles
        self.slots: list[DeviceSlot] = []
        self.nodes: dict[str, Node] = {}  # by name; an unplugged one too, until another takes its name
        self.by_devnum: dict[Devnum, Node] = {}

    @property
    def all_nodes(self) -> list[Node]:
        return [node for slot in self.slots for node in slot.device.nodes]

    @property
    def nodeless(self) -> list[Node]:
        return [node for slot in self.slots for node in slot.device.nodeless]

    def add(self, labelled: Sequence[tuple[str, Profile]]) -> list[DeviceSlot]:
        """Add all of the devices or none. They are shown only once each has its names."""
        profiles = [profile for _, profile in labelled]
        present = [slot.device.usb for slot in self.slots if slot.device.usb]
        devices = list(map(self._probe, profiles, usb_ports.connect(profiles, present, self._directory.has_link)))
        try:
            self._number_new(devices)
            for device in devices:
                self._directory.show(device)
        except (OSError, RefusedError):
            for device in devices:
                self._directory.hide(device)
                self._directory.release(device)
            raise
        added = [DeviceSlot(label, device) for (label, _), device in zip(labelled, devices, strict=True)]
        self.slots += added
        self._index()
        return added

    def _probe(self, profile: Profile, usb: UsbDevice | None) -> Device:
        device = probe(profile, self._host, self._wake)
        device.usb = usb
        for node in (*device.nodes, *device.nodeless):
            node.identity = next(self._identities)
        return device

    def _number_new(self, devices: Sequence[Device]) -> None:
        """Name new devices' nodes. An unplugged device keeps its names, so that it can return under them."""
        reserved = {name for device in devices for name in asked_names(device.profile)}
        numbering = Numbering(self._directory, [*self._holders_of_numbers(), *self.all_nodes])
        numbering.number_new([node for device in devices for node in device.nodes], reserved)
        used = {slot.device.number for slot in self.slots}
        for device in devices:
            # Its first node's minor tells a device from all on the machine, unless a renumbered one has had that.
            first_minor = device.nodes[0].devnum[1] if device.nodes else 0
            device.number = next(number for number in count(first_minor) if number not in used)
            used.add(device.number)
        present = (node for slot in self.slots for node in slot.device.by_key.values())
        taken = {port.source_number for node in present for port in node.ports}
        free = (number for number in count() if number not in taken)
        for node in (node for device in devices for node in device.by_key.values()):
            node.number_sources(free)

    def _index(self) -> None:
        plugged_last = sorted(self.all_nodes, key=lambda node: not node.device.unplugged)
        self.nodes = {node.name: node for node in plugged_last}
        self.by_devnum = {node.devnum: node for node in plugged_last}

    def remove(self, slot: DeviceSlot) -> None:
        self.unplug(slot)
        self.slots.remove(slot)
        self._directory.release(slot.device)
        self._index()

    def forget_old_handles(self) -> None:
        self._replaced.clear()

    def find(self, address: NodeAddress, *, unplugged: bool = False) -> Node:
        return find_node(address, self.all_nodes, unplugged=unplugged)

    def slot_of(self, node: Node) -> DeviceSlot:
        return next(slot for slot in self.slots if slot.device is node.device)

    def unplug(self, slot: DeviceSlot) -> None:
        if not slot.device.unplugged:
            slot.device.unplug()
            self._directory.hide(slot.device)

    def plug(
        self, slot: DeviceSlot, *, same_names: bool, profile: Profile | None = None, awaits_udev: bool = False
    ) -> None:
        """Bring an unplugged device back. Its settings are lost, as with real hardware, but not its signals.

        With a `profile`, which has the same nodes, it returns as that. If it `awaits_udev`, `run_udev` must follow.
        """
        old = slot.device
        if not old.unplugged:
            return
        new = probe(profile or old.profile, self._host, self._wake)
        new.take_over_from(old)
        new.awaits_udev = awaits_udev
        try:
            if same_names:
                self._take_old_names(new, old)
            else:
                Numbering(self._directory, self._holders_of_numbers()).renumber(new.nodes, asked_names(new.profile))
            self._directory.show(new)
        except (OSError, RefusedError) as error:
            self._directory.hide(new)
            raise RefusedError(str(error)) from None
        self._replaced = [node for node in (*self._replaced, *old.nodes) if node.handles]
        slot.device = new
        self._index()

    def run_udev(self, device: Device) -> None:
        """Let programs open a device that `awaits_udev`, and tell them of it, unless it has gone again."""
        if device.unplugged:
            return
        device.awaits_udev = False
        try:
            self._directory.run_udev(device)
        except OSError as error:
            log.warning("udev's files for %s are missing: %s", device.nodes[0].name, error)

    def old_handles_of(self, nodes: Sequence[Node]) -> list[Handle]:
        """Return the handles from before an unplug that keep these nodes' names taken."""
        names = {node.name for node in nodes}
        return [handle for node in self._gone_but_held() if node.name in names for handle in node.handles]

    def _gone_but_held(self) -> list[Node]:
        """Return the unplugged nodes that keep their numbers until their last handle closes. Media nodes do not."""
        gone = (node for node in (*self._replaced, *self.all_nodes) if node.device.unplugged)
        return [node for node in gone if node.handles and node.kind != "media"]

    def _holders_of_numbers(self) -> list[Node]:
        return [*self._gone_but_held(), *self._plugged_nodes()]

    def _plugged_nodes(self) -> list[Node]:
        return [node for node in self.all_nodes if not node.device.unplugged]

    def _take_old_names(self, new: Device, old: Device) -> None:
        for rival in self._plugged_nodes():
            for node in old.nodes:
                if node.name == rival.name or node.devnum == rival.devnum:
                    cause = f"{rival.device.profile.card!r} has taken the number of /dev/{node.name}"
                    raise RefusedError(f"the device stays unplugged: {cause}; a plain plug would renumber it")
        for before, after in zip(old.nodes, new.nodes, strict=True):
            after.name, after.devnum = before.name, before.devnum


def find_node(address: NodeAddress, nodes: Sequence[Node], *, unplugged: bool = False) -> Node:
    """Find a node by `video0`, `/dev/video0`, its key in its profile, or its identity. One in /dev comes first.

    A renumbered device may have taken the name of one that is away, and then `unplugged` says which is meant.
    """
    name = str(address)
    if isinstance(address, int):
        named = [node for node in nodes if node.identity == address]
    else:
        named = [node for node in nodes if node.name == name.removeprefix("/dev/") and node.spec.has_own_node]
    if named:
        return min(named, key=lambda node: node.device.unplugged != unplugged)
    found = [node for node in nodes if node.key == address]
    found = [node for node in found if node.spec.has_own_node] or found
    if len(found) > 1:
        raise RefusedError(f"{name!r} could be {' or '.join(node.name for node in found)}: use one of those names")
    if not found:
        raise RefusedError(parsing.unknown("node", name, [each for node in nodes for each in (node.name, node.key)]))
    return found[0]


def receiver_for(node: Node, signal: Signal, named_input: str | None) -> SignalPort:
    """Return the receiver that a signal for a node arrives at: the best of those that it suits."""
    try:
        ports = node.receivers(named_input)
    except ValueError as error:
        raise RefusedError(str(error)) from None
    which = f"input {named_input!r}" if named_input else "input"
    if not (port := next((port for port in ports if port.accepts(signal)), None)):
        needs = "DV timings" if signal.timings else "an analogue standard" if signal.standard else "a signal"
        raise RefusedError(f"{node.name} has no {which} that receives {needs}")
    if signal.fourcc and not port.can_dictate(signal.fourcc):
        raise RefusedError(f"{node.name} has no {which} with the format {fourcc_text(signal.fourcc)}")
    return port
