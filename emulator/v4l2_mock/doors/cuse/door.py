"""Real nodes in /dev, with the overlay for `run --attach` kept beside them."""

import contextlib
import errno
import grp
import logging
import os
import stat
from pathlib import Path

from v4l2_mock.doors.cuse.node import CuseNode
from v4l2_mock.doors.device_numbers import major_of
from v4l2_mock.doors.overlay.folder import Overlay
from v4l2_mock.driver.state.device import Node, NodeKind
from v4l2_mock.server.emulator import Emulator
from v4l2_mock.server.event_loop import EventLoop
from v4l2_mock.server.open_file import OpenFile
from v4l2_mock.server.registry import Refusal, Slot

# Programs expect major 81. The kernel's own nodes have its first 256 minors, so ours start above them.
_FIRST_MINOR: dict[NodeKind, int] = {"video": 256, "v4l-subdev": 512, "media": 0}
_MOST_OF_A_KIND = 256

log = logging.getLogger("v4l2-mock")


class CuseDoor:
    def __init__(self, overlay: Overlay) -> None:
        self._overlay = overlay
        self._nodes: dict[str, CuseNode] = {}

    def serve(self, emulator: Emulator, loop: EventLoop) -> None:
        for node in self._nodes.values():
            node.serve(emulator, loop)

    def claim(self, kind: NodeKind) -> tuple[str, tuple[int, int]]:
        for number in range(_MOST_OF_A_KIND):
            name = f"{kind}{number}"
            devnum = major_of(kind), _FIRST_MINOR[kind] + number
            if name not in self._nodes and _is_free(name, devnum):
                with contextlib.suppress(FileExistsError):  # another server was quicker
                    self._nodes[name] = CuseNode(name, devnum)
                    return name, devnum
        raise Refusal(f"the kernel gives no more {kind} nodes")

    def show(self, slot: Slot) -> None:
        for node in slot.device.nodes:
            path = f"/dev/{node.name}"
            try:
                # The kernel makes a node once, and only in its own /dev, which is not a container's.
                with contextlib.suppress(FileExistsError):
                    os.mknod(path, stat.S_IFCHR | 0o600, os.makedev(*node.devnum))
                with contextlib.suppress(KeyError):
                    os.chown(path, -1, grp.getgrnam("video").gr_gid)
                os.chmod(path, 0o660)
            except OSError as error:
                log.warning("cannot make %s usable by group video: %s", path, error.strerror)
        self._overlay.show(slot)

    def hide(self, slot: Slot) -> None:
        """The channel stays, since without it open handles would get another errno than ENODEV."""
        self._overlay.hide(slot)
        for node in slot.device.nodes:
            with contextlib.suppress(OSError):
                os.unlink(f"/dev/{node.name}")

    def give_up(self, node: Node) -> None:
        self._nodes.pop(node.name).close()

    def redeem(self, ticket: int) -> OpenFile | None:
        """The open file that a program brings to the preload door. A ticket works once."""
        return next((node.tickets.pop(ticket) for node in self._nodes.values() if ticket in node.tickets), None)


def _is_free(name: str, devnum: tuple[int, int]) -> bool:
    """A node of ours with no device behind it is what a killed server left."""
    places = ("class/cuse", "class/video4linux", "bus/media/devices")
    if any(Path("/sys", place, name).exists() for place in places):
        return False
    try:
        found = os.lstat(f"/dev/{name}")
    except OSError as error:
        return error.errno == errno.ENOENT
    return stat.S_ISCHR(found.st_mode) and found.st_rdev == os.makedev(*devnum)
