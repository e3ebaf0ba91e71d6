"""The folder that the client lays over /dev, /sys and /run/udev, and the order in which it changes.

A node is a small file with its device number and the door's name. The rest is what sysfs and udev would show.
"""

import contextlib
import os
import time
from collections.abc import Callable, Collection, Iterable
from itertools import count
from pathlib import Path
from typing import NamedTuple

from v4l2_mock.doors.device_numbers import major_of
from v4l2_mock.doors.overlay import allocators, devices, loopback_module, parents, shared_links, usb
from v4l2_mock.doors.overlay.files import OverlayEntry, OverlayFiles
from v4l2_mock.doors.overlay.kobject import Kobject
from v4l2_mock.doors.overlay.uevents import Uevent, Uevents, plug_steps, unplug_steps
from v4l2_mock.driver.core.device import Device, Devnum, Node, NodeKind
from v4l2_mock.server.devices.numbering import RefusedError
from v4l2_mock.server.system.private_folder import writing_in

# They stay when they are empty, so that a watch on one outlasts an unplug.
_LINK_FOLDERS = ("dev/v4l/by-id", "dev/v4l/by-path")
_FOLDERS = (
    *_LINK_FOLDERS, "dev/char", "run/udev/data",
    "run/udev/control",  # unless something has this name, libudev listens for nothing
    "sys/class/video4linux", "sys/dev/char", "sys/bus/media/devices", "sys/devices/platform",
)  # fmt: skip


class _ShownDevice(NamedTuple):
    tops: list[Kobject]
    initialized: int  # microseconds
    own_folder: str
    plug_uevents: list[Uevent]

    @property
    def folders(self) -> list[str]:
        return [self.own_folder, *(top.folder for top in self.tops)]

    @property
    def kobjects(self) -> list[Kobject]:
        return [kobject for top in self.tops for kobject in top.subtree()]

    @property
    def nodes(self) -> list[Node]:
        return [kobject.node for kobject in self.kobjects if kobject.node]

    @property
    def links(self) -> list[OverlayEntry]:
        return [link for kobject in self.kobjects for link in kobject.dev_links()]

    @property
    def index_entries(self) -> list[OverlayEntry]:
        return [entry for kobject in self.kobjects for entry in kobject.index_entries()]

    @property
    def database_entries(self) -> list[OverlayEntry]:
        return [entry for kobject in self.kobjects for entry in kobject.database_entries(self.initialized)]

    @property
    def has_loopback(self) -> bool:
        return any(node.module == loopback_module.NAME for node in self.nodes)


class Overlay:
    most_of_a_kind = 1 << 16

    def __init__(self, root: Path, door_name: str, node_mode: int) -> None:
        self._files, self._door_name, self._node_mode = OverlayFiles(root), door_name, node_mode
        self._shown: dict[Device, _ShownDevice] = {}
        self._usb_buses: dict[int, int] = {}  # by the devices' numbers
        self._bus_names: dict[int, parents.BusName] = {}
        self._uevents = Uevents()
        self.announce: Callable[[Iterable[bytes]], None] = lambda messages: None
        with writing_in(root):
            for folder in _FOLDERS:
                self._files.make_folder(folder)
            allocators.show(self._files, node_mode)

    def follow_rename(self, root: Path) -> None:
        self._files.root = root

    def claim(self, kind: NodeKind, number: int, taken: Collection[Devnum]) -> Devnum:
        """Return the first free device number. Video nodes and sub-devices share their minors, as in the kernel."""
        major = major_of(kind)
        return major, number if kind == "media" else next(minor for minor in count() if (major, minor) not in taken)

    def release(self, device: Device) -> None:
        self._usb_buses.pop(device.number, None)
        self._bus_names.pop(device.number, None)

    def has_link(self, start: str) -> bool:
        folder, _, name = start.partition("/")
        return any(each.startswith(name) for each in os.listdir(f"{self._files.root}/dev/v4l/{folder}"))

    def _usb_bus(self, device: Device) -> int:
        """Return a device's bus, which it keeps from one plug to the next, unless another server has taken it."""
        own = [self._usb_buses.pop(device.number)] if device.number in self._usb_buses else []
        for bus in (*own, *usb.BUSES):
            if bus not in self._usb_buses.values() and not self._files.exists(f"sys/bus/usb/devices/usb{bus}"):
                self._usb_buses[device.number] = bus
                return bus
        raise RefusedError(f"there is room for only {len(usb.BUSES)} USB devices")

    def _bus_name(self, device: Device) -> parents.BusName | None:
        """Return the name that a device asks for, unless another device has it. One that is unplugged keeps it."""
        self._bus_names.pop(device.number, None)
        asked = parents.asked_name(device)
        if asked and asked not in self._bus_names.values() and not self._files.exists(asked.link):
            self._bus_names[device.number] = asked
        return self._bus_names.get(device.number)

    def show(self, device: Device) -> None:
        """Make a device's files. The kernel's part comes before udev's, and each is whole before its uevents."""
        named = self._bus_name(device)
        tops = devices.describe(device, self._usb_bus(device) if device.usb else 0, named)
        uevents = self._uevents.numbered(plug_steps(tops))
        self._shown[device] = shown = _ShownDevice(
            tops, time.monotonic_ns() // 1000, f"sys{parents.own_devpath(device, named)}", uevents
        )
        with writing_in(self._files.root):
            self._make_sysfs(shown)
            if not device.awaits_udev:  # so that a program that the node wakes finds its properties
                self._make_database(shown)
            for node in shown.nodes:
                content = "{}:{} {}\n".format(*node.devnum, self._door_name)
                self._files.make_node(OverlayEntry("file", f"dev/{node.name}", content), self._node_mode)
            self.announce(uevent.from_kernel() for uevent in uevents)
        if not device.awaits_udev:
            self._publish(shown)

    def run_udev(self, device: Device) -> None:
        with writing_in(self._files.root):
            self._make_database(self._shown[device])
        self._publish(self._shown[device])

    def _make_database(self, shown: _ShownDevice) -> None:
        for entry in shown.database_entries:
            self._files.make(entry)

    def _publish(self, shown: _ShownDevice) -> None:
        """End udev's part of a plug: the links, the IN_ATTRIB of each node's new permissions, and the uevents."""
        with writing_in(self._files.root):
            for link in shown.links:
                self._files.replace(link)
        for node in shown.nodes:
            self._files.touch(f"dev/{node.name}")
        self._touch_link_folders()
        self.announce(uevent.from_udev(shown.initialized) for uevent in shown.plug_uevents)

    def _make_sysfs(self, shown: _ShownDevice) -> None:
        for folder in shown.folders:
            self._files.remove_folder(folder)  # what a killed server left
        for kobject in shown.kobjects:
            if kobject.driver:
                self._files.make_folder(kobject.driver_folder)
            for entry in kobject.folder_entries():
                self._files.make(entry)
        for entry in shown.index_entries:
            self._files.make(entry)
        if shown.has_loopback:
            loopback_module.load(self._files)

    def refresh(self, node: Node) -> None:
        """Rewrite the attributes that have changed, of a node that has woken."""
        if not node.module or not (shown := self._shown.get(node.device)):
            return
        kobject = next(top for top in shown.tops if top.node is node)
        for name, value in node.sysfs_attributes().items():
            if value != kobject.attributes[name]:
                kobject.attributes[name] = value
                with contextlib.suppress(OSError):  # a full disk must not stop the frames
                    self._files.replace(kobject.attribute_entry(name))

    def hide(self, device: Device) -> None:
        if not (shown := self._shown.pop(device, None)):
            return
        uevents = self._uevents.numbered(unplug_steps(shown.tops))
        for node in shown.nodes:
            self._files.touch(f"dev/{node.name}")  # the kernel takes its permissions away first
            self._files.remove(f"dev/{node.name}")
        for entry in reversed(shown.index_entries + shown.database_entries):
            self._files.remove(entry.path)
        for folder in shown.folders:
            self._files.remove_folder(folder)
        if shown.has_loopback:
            loopback_module.unload_if_unused(self._files)
        self.announce(uevent.from_kernel() for uevent in uevents)
        if device.awaits_udev:  # which has made no link, and told nobody of the device
            return
        if device.usb:
            shared_links.hand_over(self._files)
        for link in shown.links:
            self._files.remove_link(link)
        self._touch_link_folders()
        self.announce(uevent.from_udev(shown.initialized) for uevent in uevents)

    def _touch_link_folders(self) -> None:
        """Wake a watch on /dev/v4l itself, as udev does when it makes or removes the folders in it."""
        for folder in _LINK_FOLDERS:
            self._files.touch(folder)
