"""One folder of /sys/devices, with all that the kernel and udev say of it."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from v4l2_mock.doors.overlay.files import OverlayEntry
from v4l2_mock.driver.core.device import Devnum, Node


@dataclass(eq=False)
class Kobject:
    devpath: str  # under /sys
    subsystem: str
    driver: str = ""
    devnum: Devnum | None = None
    variables: dict[str, str] = field(default_factory=dict)  # of its uevents, beyond the driver and the numbers
    attributes: dict[str, str | bytes] = field(default_factory=dict)  # its files; text gets a newline
    children: list["Kobject"] = field(default_factory=list)
    node: Node | None = None
    is_announced: bool = True  # a real hub is there before a plug, and so has no uevents

    # What udev adds
    properties: dict[str, str] = field(default_factory=dict)
    links: list[str] = field(default_factory=list)  # under /dev
    tags: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.devpath.rpartition("/")[2]

    @property
    def is_in_a_class(self) -> bool:
        return self.subsystem == "video4linux"  # every other subsystem here is a bus

    @property
    def udev_id(self) -> str:
        """The kobject's name in udev's database."""
        return "c{}:{}".format(*self.devnum) if self.devnum else f"+{self.subsystem}:{self.name}"

    def uevent(self, *, bound: bool = True) -> dict[str, str]:
        numbers = {"MAJOR": str(self.devnum[0]), "MINOR": str(self.devnum[1])} if self.devnum else {}
        return numbers | ({"DRIVER": self.driver} if self.driver and bound else {}) | self.variables

    def subtree(self) -> list["Kobject"]:
        """Return the kobject and its descendants, parents first."""
        return [self, *(each for child in self.children for each in child.subtree())]

    # Its files and links, whose paths start at the overlay's root

    @property
    def folder(self) -> str:
        return f"sys{self.devpath}"

    @property
    def driver_folder(self) -> str:
        return f"{self._subsystem_folder}/drivers/{self.driver}"

    @property
    def _subsystem_folder(self) -> str:
        return f"sys/{'class' if self.is_in_a_class else 'bus'}/{self.subsystem}"

    def folder_entries(self) -> Iterator[OverlayEntry]:
        folder, variables = self.folder, "".join(f"{name}={value}\n" for name, value in self.uevent().items())
        yield OverlayEntry("file", f"{folder}/uevent", variables)
        yield from map(self.attribute_entry, self.attributes)
        yield OverlayEntry("link", f"{folder}/subsystem", self._subsystem_folder)
        if self.driver:
            yield OverlayEntry("link", f"{folder}/driver", self.driver_folder)
        if self.devnum:
            yield OverlayEntry("file", f"{folder}/dev", "{}:{}\n".format(*self.devnum))
        if self.is_in_a_class and not self.devpath.startswith("/devices/virtual/"):
            yield OverlayEntry("link", f"{folder}/device", os.path.dirname(os.path.dirname(folder)))

    def attribute_entry(self, name: str) -> OverlayEntry:
        value = self.attributes[name]
        return OverlayEntry("file", f"{self.folder}/{name}", f"{value}\n" if isinstance(value, str) else value)

    def index_entries(self) -> Iterator[OverlayEntry]:
        """Yield the links by which the kobject is found in sysfs."""
        if self.devnum:
            yield OverlayEntry("link", "sys/dev/char/{}:{}".format(*self.devnum), self.folder)
        listing = self._subsystem_folder if self.is_in_a_class else f"{self._subsystem_folder}/devices"
        yield OverlayEntry("link", f"{listing}/{self.name}", self.folder)

    def database_entries(self, initialized: int) -> Iterator[OverlayEntry]:
        """Yield the kobject's files in udev's database."""
        yield OverlayEntry("file", f"run/udev/data/{self.udev_id}", self._udev_record(initialized))
        for tag in self.tags:
            yield OverlayEntry("file", f"run/udev/tags/{tag}/{self.udev_id}", "")

    def dev_links(self) -> Iterator[OverlayEntry]:
        """Yield the links that udevd makes in /dev for the kobject's node."""
        if node := self.node:
            for link in (*self.links, "char/{}:{}".format(*node.devnum)):
                yield OverlayEntry("link", f"dev/{link}", f"dev/{node.name}")

    # What udevd writes for libudev. `initialized` is in microseconds of CLOCK_MONOTONIC.

    def _udev_record(self, initialized: int) -> str:
        lines = [f"S:{link}" for link in self.links]
        lines.append(f"I:{initialized}")
        lines += (f"E:{name}={value}" for name, value in self.properties.items())
        lines += (f"{letter}:{tag}" for letter in "GQ" for tag in self.tags)
        return "\n".join([*lines, "V:1\n"])

    def udev_event_properties(self, initialized: int) -> dict[str, str]:
        properties = {"USEC_INITIALIZED": str(initialized), **self.properties}
        if "DEVNAME" in self.variables:
            properties["DEVNAME"] = f"/dev/{self.variables['DEVNAME']}"
        if self.links:
            properties["DEVLINKS"] = " ".join(f"/dev/{link}" for link in self.links)
        if self.tags:
            properties["TAGS"] = properties["CURRENT_TAGS"] = f":{':'.join(self.tags)}:"
        return properties


def path_properties(id_path: str) -> dict[str, str]:
    return {"ID_PATH": id_path, "ID_PATH_TAG": re.sub(r"[^0-9A-Za-z-]+", "_", id_path).strip("_")}


def driver_name(written: str) -> str:
    """Return a driver's name as a file's name. The kernel, too, writes ! for a slash."""
    return written.replace("/", "!") if written.strip(".") else "v4l2-mock"
