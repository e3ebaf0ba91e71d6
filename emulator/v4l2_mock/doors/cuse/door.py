"""Real nodes in /dev, with the overlay for `run --attach` kept beside them."""

import contextlib
import errno
import grp
import logging
import os
import stat
from pathlib import Path

from v4l2_mock.doors.cuse.device import CuseNode
from v4l2_mock.doors.overlay.folder import Tree
from v4l2_mock.doors.preload import wire
from v4l2_mock.driver.state.device import Node
from v4l2_mock.server.open_file import OpenFile
from v4l2_mock.server.registry import Refusal, Slot

# Programs expect major 81. The kernel's own nodes have its first 256 minors, so ours start above them.
_FIRST_MINOR = {"video": 256, "v4l-subdev": 512, "media": 0}
_MOST_OF_A_KIND = 256

log = logging.getLogger("v4l2-mock")


class CuseShelf:
    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self.nodes: dict[str, CuseNode] = {}

    def claim(self, kind: str) -> tuple[str, tuple[int, int]]:
        for number in range(_MOST_OF_A_KIND):
            name = f"{kind}{number}"
            devnum = wire.MEDIA_MAJOR if kind == "media" else wire.VIDEO_MAJOR, _FIRST_MINOR[kind] + number
            if name not in self.nodes and _is_free(name, devnum):
                with contextlib.suppress(FileExistsError):  # another server was quicker
                    self.nodes[name] = CuseNode(name, devnum)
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
        self._tree.show(slot)

    def hide(self, slot: Slot) -> None:
        """The channel stays, since without it open handles would get another errno than ENODEV."""
        self._tree.hide(slot)
        for node in slot.device.nodes:
            with contextlib.suppress(OSError):
                os.unlink(f"/dev/{node.name}")

    def give_up(self, node: Node) -> None:
        self.nodes.pop(node.name).close()

    def redeem(self, ticket: int) -> OpenFile | None:
        return next((node.tickets.pop(ticket) for node in self.nodes.values() if ticket in node.tickets), None)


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
