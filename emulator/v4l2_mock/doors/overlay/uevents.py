"""The messages of a plug and an unplug, as the kernel sends them and as udevd sends them on."""

import contextlib
import struct
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Literal, NamedTuple

from v4l2_mock.doors.overlay.kobject import Kobject

KERNEL_GROUP, UDEV_GROUP = 1, 2  # as bits of nl_groups
_UDEV_PREFIX = b"libudev\0"
_UDEV_MAGIC = 0xFEEDCAFE
_UDEV_HEADER_SIZE = 40

Action = Literal["add", "bind", "unbind", "remove"]


class Uevent(NamedTuple):
    action: Action
    kobject: Kobject
    number: int

    def _variables(self) -> dict[str, str]:
        kobject = self.kobject
        own = kobject.uevent(bound=self.action == "bind")
        if self.action == "unbind":  # or udev would load the module again
            own.pop("MODALIAS", None)
        start = {"ACTION": self.action, "DEVPATH": kobject.devpath, "SUBSYSTEM": kobject.subsystem}
        return start | own | {"SEQNUM": str(self.number)}

    def from_kernel(self) -> bytes:
        return f"{self.action}@{self.kobject.devpath}\0".encode() + _packed(self._variables())

    def from_udev(self, initialized: int) -> bytes:
        """Return udevd's message. Its header has the hashes that libudev's filter in the kernel compares."""
        kobject = self.kobject
        body = _packed({"UDEV_DATABASE_VERSION": "1"} | self._variables() | kobject.udev_event_properties(initialized))
        devtype = kobject.variables.get("DEVTYPE")
        sizes = struct.pack("=III", _UDEV_HEADER_SIZE, _UDEV_HEADER_SIZE, len(body))
        hashes = struct.pack(">IIQ", _hash(kobject.subsystem), _hash(devtype) if devtype else 0, _bloom(kobject.tags))
        return _UDEV_PREFIX + struct.pack(">I", _UDEV_MAGIC) + sizes + hashes + body


def group_of(message: bytes) -> int:
    return UDEV_GROUP if message.startswith(_UDEV_PREFIX) else KERNEL_GROUP


class Uevents:
    """The uevents of plugs and unplugs, numbered on from the machine's own."""

    def __init__(self) -> None:
        last = 0
        with contextlib.suppress(OSError, ValueError):
            last = int(Path("/sys/kernel/uevent_seqnum").read_text())
        self._numbers = count(last + 1)

    def numbered(self, steps: Iterator[tuple[Action, Kobject]]) -> list[Uevent]:
        return [Uevent(action, kobject, next(self._numbers)) for action, kobject in steps if kobject.is_announced]


def plug_steps(siblings: list[Kobject]) -> Iterator[tuple[Action, Kobject]]:
    """Yield a plug's actions in order. A driver makes a device's children while it binds."""
    for kobject in siblings:
        yield "add", kobject
        yield from plug_steps(kobject.children)
        if kobject.driver:
            yield "bind", kobject


def unplug_steps(siblings: list[Kobject]) -> Iterator[tuple[Action, Kobject]]:
    """Yield an unplug's actions in order. All of a USB device's interfaces lose their driver before any is removed."""
    for kobject in siblings:
        yield from unplug_steps(kobject.children)
    yield from (("unbind", kobject) for kobject in reversed(siblings) if kobject.driver)
    yield from (("remove", kobject) for kobject in siblings)


def _packed(variables: dict[str, str]) -> bytes:
    return "".join(f"{name}={value}\0" for name, value in variables.items()).encode()


def _hash(text: str) -> int:
    """Return MurmurHash2 of the text, with a seed of 0."""
    data, factor, mask = text.encode(), 0x5BD1E995, 0xFFFFFFFF
    whole = len(data) - len(data) % 4
    state = len(data)
    for (word,) in struct.iter_unpack("=I", data[:whole]):
        word = word * factor & mask
        state = (state * factor ^ (word ^ word >> 24) * factor) & mask
    if tail := data[whole:]:
        state = (state ^ int.from_bytes(tail, "little")) * factor & mask
    state = (state ^ state >> 13) * factor & mask
    return state ^ state >> 15


def _bloom(tags: tuple[str, ...]) -> int:
    """Return the tags' Bloom filter, in which each sets four of 64 bits."""
    return sum({1 << (_hash(tag) >> shift & 63) for tag in tags for shift in (0, 6, 12, 18)})
