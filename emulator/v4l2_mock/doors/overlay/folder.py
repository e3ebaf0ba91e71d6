"""The folder that the preload library lays over /dev and /sys.

A node is a small file with its device number and the door's name. The rest is what sysfs and udev
would show of a platform device.
"""

import contextlib
import os
import re
import shutil
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

from v4l2_mock.doors.device_numbers import major_of
from v4l2_mock.driver.state.device import Node, NodeKind
from v4l2_mock.server.private_folder import writing_in
from v4l2_mock.server.registry import Slot

_FOLDERS = (
    "dev/char", "dev/v4l/by-id", "dev/v4l/by-path",
    "sys/class/video4linux", "sys/dev/char", "sys/bus/media/devices", "sys/devices/platform",
)  # fmt: skip


class Overlay:
    def __init__(self, root: Path, door_name: str, node_mode: int) -> None:
        self._root, self._door_name, self._node_mode = root, door_name, node_mode
        self._claimed: Counter[NodeKind] = Counter()
        with writing_in(root):
            for folder in _FOLDERS:
                (root / folder).mkdir(parents=True, exist_ok=True)

    def follow_rename(self, root: Path) -> None:
        self._root = root

    def claim(self, kind: NodeKind) -> tuple[str, tuple[int, int]]:
        """Each kind is numbered from 0. Video nodes and sub-devices share their minors, as in the kernel."""
        number = self._claimed[kind]
        minor = number if kind == "media" else self._claimed["video"] + self._claimed["v4l-subdev"]
        self._claimed[kind] += 1
        return f"{kind}{number}", (major_of(kind), minor)

    def give_up(self, node: Node) -> None:
        self._claimed[node.kind] -= 1

    def _home(self, slot: Slot) -> str:
        return f"sys/devices/platform/v4l2-mock.{slot.number}"

    def _entries(self, slot: Slot) -> Iterator[tuple[Literal["folder", "file", "link", "node"], str, str]]:
        """Each folder, file and link: its kind, its path, and its content or target. The nodes come last."""
        home, device = self._home(slot), slot.device
        yield "folder", home, ""
        yield "folder", f"{home}/video4linux", ""
        yield "file", f"{home}/uevent", f"DRIVER={device.profile.driver}\nMODALIAS=platform:v4l2-mock\n"
        videos = [node for node in device.nodes if node.kind == "video"]
        for node in device.nodes:
            major, minor = node.devnum
            is_media = node.kind == "media"
            own = f"{home}/{node.name}" if is_media else f"{home}/video4linux/{node.name}"
            listing = "sys/bus/media/devices" if is_media else "sys/class/video4linux"
            yield "folder", own, ""
            yield "file", f"{own}/uevent", f"MAJOR={major}\nMINOR={minor}\nDEVNAME={node.name}\n"
            yield "file", f"{own}/dev", f"{major}:{minor}\n"
            yield "file", f"{own}/{'model' if is_media else 'name'}", f"{node.title}\n"
            yield "link", f"{own}/subsystem", listing.removesuffix("/devices")
            if not is_media:
                yield "file", f"{own}/index", f"{device.nodes.index(node)}\n"
                yield "link", f"{own}/device", home
            yield "link", f"{listing}/{node.name}", own
            yield "link", f"sys/dev/char/{major}:{minor}", own
            yield "link", f"dev/char/{major}:{minor}", f"dev/{node.name}"
            if node in videos:
                ending = f"video-index{videos.index(node)}"
                model = re.sub(r"[^\w#+.:=@-]", "_", device.profile.card)
                yield "link", f"dev/v4l/by-path/platform-v4l2-mock.{slot.number}-{ending}", f"dev/{node.name}"
                yield "link", f"dev/v4l/by-id/platform-{model}_{slot.number}-{ending}", f"dev/{node.name}"
        for node in device.nodes:
            yield "node", f"dev/{node.name}", "{}:{} {}\n".format(*node.devnum, self._door_name)

    def show(self, slot: Slot) -> None:
        if os.path.lexists(f"{self._root}/{self._home(slot)}"):
            self.hide(slot)  # what a killed server left
        with writing_in(self._root):
            self._make_entries(slot)

    def _make_entries(self, slot: Slot) -> None:
        for kind, path, content in self._entries(slot):
            whole = f"{self._root}/{path}"
            if kind == "folder":
                os.mkdir(whole)
            elif kind == "link":
                target = _relative(content, path)
                try:
                    os.symlink(target, whole)
                except FileExistsError:
                    os.unlink(whole)
                    os.symlink(target, whole)
            elif kind == "file":
                _write(whole, content, 0o444)
            else:  # a node appears whole or not at all
                draft = f"{self._root}/{self._home(slot)}/draft"
                _write(draft, content, self._node_mode)
                os.rename(draft, whole)

    def hide(self, slot: Slot) -> None:
        home = self._home(slot)
        for _, path, _ in reversed(list(self._entries(slot))):
            if not path.startswith(home):
                with contextlib.suppress(FileNotFoundError):
                    os.unlink(f"{self._root}/{path}")
        shutil.rmtree(f"{self._root}/{home}", ignore_errors=True)


def _relative(target: str, link: str) -> str:
    """As sysfs spells it: the last part is always the target's name."""
    folder, _, name = target.rpartition("/")
    return os.path.normpath(os.path.relpath(f"/{folder}", f"/{os.path.dirname(link)}") + f"/{name}")


def _write(path: str, content: str, mode: int) -> None:
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL | os.O_CLOEXEC, mode)
    try:
        os.fchmod(descriptor, mode)
        os.write(descriptor, os.fsencode(content))
    finally:
        os.close(descriptor)
