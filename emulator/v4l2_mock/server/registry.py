"""The devices that a server has, under their names in /dev, and what can happen to them from outside."""

from collections.abc import Iterable
from typing import Protocol

from v4l2_mock.arithmetic import notation
from v4l2_mock.arithmetic.pixels import fourcc_text
from v4l2_mock.arithmetic.signals import Signal
from v4l2_mock.driver.contract import Host
from v4l2_mock.driver.state.device import Node
from v4l2_mock.driver.state.probe import Device
from v4l2_mock.driver.state.signal_port import Cable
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


class Shelf(Protocol):
    """Where programs find the nodes."""

    def claim(self, kind: str) -> tuple[str, tuple[int, int]]:
        """The next free name and device number."""

    def show(self, slot: Slot) -> None: ...

    def hide(self, slot: Slot) -> None: ...

    def give_up(self, node: Node) -> None:
        """The name that was claimed last is free again."""


class Board:
    def __init__(self, host: Host, shelf: Shelf) -> None:
        self._host = host
        self._shelf = shelf
        self.slots: list[Slot] = []
        self.nodes: dict[str, Node] = {}  # by name, unplugged ones too
        self.by_devnum: dict[tuple[int, int], Node] = {}

    def add(self, label: str, profile: Profile) -> Slot:
        device = Device(profile, self._host)
        for node in device.nodes:
            node.name, node.devnum = self._shelf.claim(node.kind)
        # Its first node's minor tells a device from all others on the machine.
        slot = Slot(label, device, device.nodes[0].devnum[1] if device.nodes else 0)
        self.slots.append(slot)
        self._install(slot)
        return slot

    def _install(self, slot: Slot) -> None:
        device = slot.device
        device.bus_info = device.profile.bus_info or f"platform:v4l2-mock.{slot.number}"
        self.nodes |= {node.name: node for node in device.nodes}
        self.by_devnum |= {node.devnum: node for node in device.nodes}
        self._shelf.show(slot)

    def take_back(self, last: Slot) -> None:
        self.unplug(last)
        self.slots.remove(last)
        for node in reversed(last.device.nodes):
            del self.nodes[node.name], self.by_devnum[node.devnum]
            self._shelf.give_up(node)

    def find(self, name: str, among: Iterable[Node] | None = None) -> Node:
        """By `video0`, `/dev/video0`, or the node's key in its profile."""
        nodes = list(self.nodes.values() if among is None else among)
        found = [node for node in nodes if node.name == name.removeprefix("/dev/")]
        found = found or [node for node in nodes if node.key == name]
        if len(found) > 1:
            raise Refusal(f"{name!r} could be {' or '.join(node.name for node in found)}: use one of those names")
        if not found:
            raise Refusal(notation.unknown("node", name, [each for node in nodes for each in (node.name, node.key)]))
        return found[0]

    def slot_of(self, node: Node) -> Slot:
        return next(slot for slot in self.slots if slot.device is node.device)

    def unplug(self, slot: Slot) -> None:
        if not slot.device.unplugged:
            slot.device.unplug()
            self._shelf.hide(slot)

    def plug(self, slot: Slot) -> None:
        """Settings are lost, as with real hardware. What is sent down the cables stays."""
        old = slot.device
        if not old.unplugged:
            return
        slot.device = new = Device(old.profile, self._host)
        for before, after in zip(old.nodes, new.nodes, strict=True):
            after.name, after.devnum = before.name, before.devnum
        for key, node in old.by_key.items():
            for cable, fresh in zip(node.cables, new.by_key[key].cables, strict=True):
                fresh.take_over_from(cable)
        new.signal_changed()
        self._install(slot)

    def cable_for(self, node: Node, signal: Signal) -> Cable:
        """The current input's cable if the signal suits it, and otherwise the first that it suits."""
        cables = []
        if isinstance(node, VideoNode | Subdev):
            cables = [node.device.graph.governing_cable(node), *node.cables]
        if not (cable := next((cable for cable in cables if cable.accepts(signal)), None)):
            needs = "DV timings" if signal.timings else "an analogue standard" if signal.standard else "a signal"
            raise Refusal(f"{node.name} has no input that receives {needs}")
        feeds = [feed for video in node.device.videos for feed in video.feeds if feed.cable is cable]
        if signal.fourcc and not (
            feeds and all(any(each.fourcc == signal.fourcc for each in feed.spec.formats) for feed in feeds)
        ):
            raise Refusal(f"{node.name} has no input with the format {fourcc_text(signal.fourcc)}")
        return cable
