"""The devices that a server has, under their names in /dev, and what can happen to them from outside."""

from collections.abc import Callable, Sequence
from typing import Protocol

from v4l2_mock.arithmetic import notation
from v4l2_mock.arithmetic.pixels import fourcc_text
from v4l2_mock.arithmetic.signals import Signal
from v4l2_mock.driver.host import Host
from v4l2_mock.driver.state.device import Device, Node, NodeKind
from v4l2_mock.driver.state.modes import find_format
from v4l2_mock.driver.state.pipeline import governing_port
from v4l2_mock.driver.state.probe import probe
from v4l2_mock.driver.state.signal_port import SignalPort
from v4l2_mock.driver.state.subdev import Subdev
from v4l2_mock.driver.state.video_node import VideoNode
from v4l2_mock.profile.model import Profile


class Refusal(ValueError):
    """An order cannot be carried out, and nothing has changed. The message says why."""


class Slot:
    """A place for one device. Plugging it in again makes a new device, under the same names."""

    def __init__(self, label: str, device: Device, number: int) -> None:
        self.label = label
        self.device = device
        self.number = number


class DevDirectory(Protocol):
    """Where programs find the nodes: the real /dev, or the overlay that the preload library shows."""

    def claim(self, kind: NodeKind) -> tuple[str, tuple[int, int]]:
        """The next free name and device number."""

    def show(self, slot: Slot) -> None:
        """Raise Refusal, and show nothing, if a name has become another's."""

    def hide(self, slot: Slot) -> None: ...

    def give_up(self, node: Node) -> None:
        """The name that was claimed last is free again."""


class Registry:
    def __init__(self, host: Host, directory: DevDirectory, wake: Callable[[Node], None]) -> None:
        self._host = host
        self._directory = directory
        self._wake = wake
        self.slots: list[Slot] = []
        self.nodes: dict[str, Node] = {}  # by name, unplugged ones too
        self.by_devnum: dict[tuple[int, int], Node] = {}

    def add(self, label: str, profile: Profile) -> Slot:
        device = probe(profile, self._host, self._wake)
        for node in device.nodes:
            node.name, node.devnum = self._directory.claim(node.kind)
        # Its first node's minor tells a device from all others on the machine.
        slot = Slot(label, device, device.nodes[0].devnum[1] if device.nodes else 0)
        self.slots.append(slot)
        self._install(slot)
        try:
            self._directory.show(slot)
        except OSError:
            self.take_back(slot)
            raise
        return slot

    def _install(self, slot: Slot) -> None:
        device = slot.device
        device.bus_info = device.profile.bus_info or f"platform:v4l2-mock.{slot.number}"
        self.nodes |= {node.name: node for node in device.nodes}
        self.by_devnum |= {node.devnum: node for node in device.nodes}

    def take_back(self, last: Slot) -> None:
        self.unplug(last)
        self.slots.remove(last)
        for node in reversed(last.device.nodes):
            del self.nodes[node.name], self.by_devnum[node.devnum]
            self._directory.give_up(node)

    def find(self, name: str) -> Node:
        return find_node(name, list(self.nodes.values()))

    def slot_of(self, node: Node) -> Slot:
        return next(slot for slot in self.slots if slot.device is node.device)

    def unplug(self, slot: Slot) -> None:
        if not slot.device.unplugged:
            slot.device.unplug()
            self._directory.hide(slot)

    def plug(self, slot: Slot) -> None:
        """Settings are lost, as with real hardware. What is sent down the cables stays."""
        old = slot.device
        if not old.unplugged:
            return
        try:
            self._directory.show(slot)  # first, since it may refuse
        except OSError as error:
            self._directory.hide(slot)
            raise Refusal(str(error)) from None
        slot.device = new = probe(old.profile, self._host, self._wake)
        for before, after in zip(old.nodes, new.nodes, strict=True):
            after.name, after.devnum = before.name, before.devnum
        for key, node in old.by_key.items():
            for port, fresh in zip(node.ports, new.by_key[key].ports, strict=True):
                fresh.take_over_from(port)
        new.signal_changed()
        self._install(slot)


def find_node(name: str, nodes: Sequence[Node]) -> Node:
    """By `video0`, `/dev/video0`, or the node's key in its profile."""
    found = [node for node in nodes if node.name == name.removeprefix("/dev/")]
    found = found or [node for node in nodes if node.key == name]
    if len(found) > 1:
        raise Refusal(f"{name!r} could be {' or '.join(node.name for node in found)}: use one of those names")
    if not found:
        raise Refusal(notation.unknown("node", name, [each for node in nodes for each in (node.name, node.key)]))
    return found[0]


def port_for(node: Node, signal: Signal) -> SignalPort:
    """The current input's port if the signal suits it, and otherwise the first that it suits."""
    ports = [governing_port(node), *node.ports] if isinstance(node, VideoNode | Subdev) else []
    if not (port := next((port for port in ports if port.accepts(signal)), None)):
        needs = "DV timings" if signal.timings else "an analogue standard" if signal.standard else "a signal"
        raise Refusal(f"{node.name} has no input that receives {needs}")
    if signal.fourcc and not _can_dictate(node.device, port, signal.fourcc):
        raise Refusal(f"{node.name} has no input with the format {fourcc_text(signal.fourcc)}")
    return port


def _can_dictate(device: Device, port: SignalPort, fourcc: int) -> bool:
    """Whether the port has inputs, and each of them the format."""
    videos = (node for node in device.by_key.values() if isinstance(node, VideoNode))
    inputs = [connector for node in videos for connector in node.connectors if connector.port is port]
    return bool(inputs) and all(find_format(connector.spec.formats, fourcc) for connector in inputs)
