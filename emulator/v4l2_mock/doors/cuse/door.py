"""Real nodes in /dev, with the overlay for `run --attach` kept beside them."""

import contextlib
import grp
import logging
import os
import stat
from collections.abc import Sequence

from v4l2_mock.doors.cuse import names
from v4l2_mock.doors.cuse.node import CuseNode
from v4l2_mock.doors.overlay.folder import Overlay
from v4l2_mock.driver.state.device import Node, NodeKind
from v4l2_mock.server.emulator import Emulator
from v4l2_mock.server.event_loop import EventLoop
from v4l2_mock.server.open_file import OpenFile
from v4l2_mock.server.registry import Refusal, Slot

log = logging.getLogger("v4l2-mock")


class CuseDoor:
    def __init__(self, overlay: Overlay) -> None:
        self._overlay = overlay
        self._nodes: dict[str, CuseNode] = {}

    def serve(self, emulator: Emulator, loop: EventLoop) -> None:
        for node in self._nodes.values():
            node.serve(emulator, loop)

    def claim(self, kind: NodeKind) -> tuple[str, tuple[int, int]]:
        for name, devnum in names.of_kind(kind).items():
            if name not in self._nodes and not names.is_served(name) and not names.obstacle(name, devnum):
                with contextlib.suppress(FileExistsError):  # another server was quicker
                    self._nodes[name] = CuseNode(name, devnum)
                    return name, devnum
        raise Refusal(f"the kernel gives no more {kind} nodes")

    def show(self, slot: Slot) -> None:
        """All of the device's nodes, or none if one of their names has become another's."""
        nodes = slot.device.nodes
        _refuse_if_taken(nodes)
        try:
            for node in nodes:
                _make_node(node)
            _refuse_if_taken(nodes)  # a driver may have come in between
            self._overlay.show(slot)
        except (OSError, Refusal):
            self.hide(slot)
            raise

    def hide(self, slot: Slot) -> None:
        """The channel stays, since without it open handles would get another errno than ENODEV."""
        self._overlay.hide(slot)
        for node in slot.device.nodes:
            if names.is_our_node(node.name, node.devnum):
                with contextlib.suppress(OSError):
                    os.unlink(f"/dev/{node.name}")

    def give_up(self, node: Node) -> None:
        self._nodes.pop(node.name).close()

    def redeem(self, ticket: int) -> OpenFile | None:
        """The open file that a program brings to the preload door. A ticket works once."""
        return next((node.tickets.pop(ticket) for node in self._nodes.values() if ticket in node.tickets), None)


def _refuse_if_taken(nodes: Sequence[Node]) -> None:
    if obstacles := [obstacle for node in nodes if (obstacle := names.obstacle(node.name, node.devnum))]:
        raise Refusal(f"the device stays unplugged: {', and '.join(obstacles)}")


def _make_node(node: Node) -> None:
    path = f"/dev/{node.name}"
    try:
        # The kernel makes a node once, and only in its own /dev, which is not a container's.
        with contextlib.suppress(FileExistsError):
            os.mknod(path, stat.S_IFCHR | 0o600, os.makedev(*node.devnum))
        if names.is_our_node(node.name, node.devnum):
            with contextlib.suppress(KeyError):
                os.chown(path, -1, grp.getgrnam("video").gr_gid)
            os.chmod(path, 0o660)
    except OSError as error:
        log.warning("cannot make %s usable by group video: %s", path, error.strerror)
