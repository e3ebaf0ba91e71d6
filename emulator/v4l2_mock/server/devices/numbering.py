"""Choosing nodes' names in /dev and their device numbers, as the kernel does: the first that are free."""

from collections.abc import Collection, Iterable, Sequence
from itertools import chain
from typing import Protocol

from v4l2_mock.driver.core.device import Device, Devnum, Node, NodeKind


class RefusedError(ValueError):
    """An operation cannot be carried out, and nothing has changed. The message says why."""


class DevDirectory(Protocol):
    """Where programs find the nodes: the real /dev, which may have others too, or the preload library's overlay."""

    most_of_a_kind: int

    def claim(self, kind: NodeKind, number: int, taken: Collection[Devnum]) -> Devnum | None:
        """Return a device number for that name, or None if the name is another's."""

    def show(self, device: Device) -> None:
        """Make a device's nodes visible, or raise RefusedError or OSError, after which `hide` is called."""

    def run_udev(self, device: Device) -> None:
        """Do udev's part of `show`, which that has left out for a device that `awaits_udev`. May raise OSError."""

    def hide(self, device: Device) -> None:
        """Remove a device's nodes, which may have been claimed only in part, and never shown."""

    def release(self, device: Device) -> None:
        """Free what is kept for a device that will not be plugged in again."""

    def has_link(self, start: str) -> bool:
        """Return whether a path under /dev/v4l starts with `start`."""


class Numbering:
    """One round of naming nodes, which avoids the names and numbers that `holders` have."""

    def __init__(self, directory: DevDirectory, holders: Iterable[Node]) -> None:
        self._directory = directory
        self._holders = {node.name: node for node in holders}
        self._devnums = {node.devnum for node in self._holders.values()}

    def number_new(self, nodes: Sequence[Node], reserved: Collection[str]) -> None:
        """Give each node the `number` that it asks for, or refuse. The others avoid the `reserved` names."""
        for node in nodes:
            asked = node.spec.number
            if asked is None:
                self._take_unreserved(node, reserved)
            elif not self._take(node, asked):
                raise RefusedError(
                    f"the node {node.key!r} cannot be /dev/{node.kind}{asked}: {self._why_not(node, asked)}"
                )

    def renumber(self, nodes: Sequence[Node], reserved: Collection[str]) -> None:
        """Name the nodes of a device that returns. As in the kernel, a `number` says where the search starts."""
        for node in nodes:
            start = node.spec.number
            if start is None:
                self._take_unreserved(node, reserved)
            else:
                self._take_first(node, chain(self._all()[start:], self._all()[:start]))

    def _all(self) -> range:
        return range(self._directory.most_of_a_kind)

    def _take_unreserved(self, node: Node, reserved: Collection[str]) -> None:
        self._take_first(node, (number for number in self._all() if f"{node.kind}{number}" not in reserved))

    def _take_first(self, node: Node, numbers: Iterable[int]) -> None:
        if not any(self._take(node, number) for number in numbers):
            raise RefusedError(f"the kernel gives no more {node.kind} nodes")

    def _take(self, node: Node, number: int) -> bool:
        name = f"{node.kind}{number}"
        if name in self._holders or not (devnum := self._directory.claim(node.kind, number, self._devnums)):
            return False
        node.name, node.devnum = name, devnum
        self._holders[name] = node
        self._devnums.add(devnum)
        return True

    def _why_not(self, node: Node, number: int) -> str:
        if holder := self._holders.get(f"{node.kind}{number}"):
            card = holder.device.profile.card
            return f"that is the node {holder.key!r} of {card!r}; give one of them another `number`"
        return "a real driver, another server or a file has that name"
