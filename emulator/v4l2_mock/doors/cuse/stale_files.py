"""Removing what killed servers have left: nodes in /dev, sockets, and their part of the overlay.

The kernel removes only a node that it made itself. One that was plugged in again, or that is in a container's own /dev,
was made by the server. Nothing is recorded, since a record could be stale too: the kernel says which names are served.
"""

import contextlib
import fcntl
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from v4l2_mock.doors.cuse import names
from v4l2_mock.doors.cuse.protocol import CUSE_DEVICE
from v4l2_mock.doors.overlay import allocators, loopback_module, shared_links
from v4l2_mock.doors.overlay.files import OverlayFiles
from v4l2_mock.server.system import runtime_folders, unix_sockets


@contextlib.contextmanager
def remove_and_lock(root: Path) -> Iterator[None]:
    """Remove the stale files, and keep other processes from doing so until the block ends.

    A server starts inside the block, since what it has half made looks dead. The lock is on /dev/cuse, so that only
    those who could serve can hold it.
    """
    with open(CUSE_DEVICE, "rb", buffering=0) as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        unserved = names.unserved()
        _remove_nodes(unserved)
        _remove_overlay_entries(root, unserved)
        _remove_sockets(root)
        if not runtime_folders.control_sockets(root):
            allocators.hide(OverlayFiles(root))
        yield


def _remove_nodes(unserved: dict[str, tuple[int, int]]) -> None:
    for name in unserved.keys() & os.listdir("/dev"):
        major, minor = unserved[name]
        # The major of our media nodes is one that the kernel may also give to a driver.
        if names.is_our_node(name, (major, minor)) and not os.path.exists(f"/sys/dev/char/{major}:{minor}"):
            with contextlib.suppress(OSError):  # a user who may serve need not be one who may write in /dev
                os.unlink(f"/dev/{name}")


def _remove_overlay_entries(root: Path, unserved: dict[str, tuple[int, int]]) -> None:
    """Remove the nodes and the devices' folders, then all that leads to those. A folder has its first node's minor."""
    minors = {minor for _, minor in unserved.values()}
    for node in root.glob("dev/*"):
        if node.name in unserved:
            node.unlink(missing_ok=True)
    for folder in root.glob("sys/devices/platform/v4l2-mock.*"):
        if int(folder.suffix[1:]) in minors:
            shutil.rmtree(folder, ignore_errors=True)
    for folder in root.glob("sys/devices/platform/*"):  # a `platform_device` is known only by its nodes
        if any(node.name in unserved for node in (*folder.glob("video4linux/*"), *folder.glob("media*"))):
            shutil.rmtree(folder, ignore_errors=True)
    for folder in root.glob("sys/devices/virtual/video4linux/*"):
        if folder.name in unserved:
            shutil.rmtree(folder, ignore_errors=True)
    loopback_module.unload_if_unused(OverlayFiles(root))
    for pattern in ("dev/char/*", "dev/v4l/*/*", "sys/dev/char/*", "sys/class/*/*", "sys/bus/*/devices/*"):
        for link in root.glob(pattern):
            if not link.exists():
                link.unlink(missing_ok=True)
    for record in (*root.glob("run/udev/data/*"), *root.glob("run/udev/tags/*/*")):
        if not _sysfs_link_of(root, record.name).exists():
            record.unlink(missing_ok=True)
    shared_links.hand_over(OverlayFiles(root))


def _sysfs_link_of(root: Path, udev_id: str) -> Path:
    subsystem, _, name = udev_id[1:].partition(":")
    return root / (f"sys/bus/{subsystem}/devices/{name}" if udev_id.startswith("+") else f"sys/dev/char/{udev_id[1:]}")


def _remove_sockets(root: Path) -> None:
    for path in map(Path, runtime_folders.control_sockets(root)):
        try:
            unix_sockets.connect(path).close()
        except ConnectionRefusedError:
            path.with_name(path.name.replace("control", "door")).unlink(missing_ok=True)
            path.unlink(missing_ok=True)
        except OSError:
            continue
