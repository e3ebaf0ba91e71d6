"""Real nodes in /dev, with the overlay for `run --attach` kept beside them."""

import contextlib
import grp
import logging
import os
import stat
from collections.abc import Collection, Sequence

from v4l2_mock.doors.cuse import names
from v4l2_mock.doors.cuse.node import CuseNode
from v4l2_mock.doors.overlay.folder import Overlay
from v4l2_mock.driver.core.device import Device, Devnum, Node, NodeKind
from v4l2_mock.server.devices.numbering import RefusedError
from v4l2_mock.server.devices.registry import Registry
from v4l2_mock.server.emulator import Emulator
from v4l2_mock.server.event_loop import EventLoop
from v4l2_mock.server.open_file import OpenFile

_CONFLICT_CHECK_INTERVAL = 1.0  # seconds

log = logging.getLogger("v4l2-mock")


async def warn_of_name_conflicts(registry: Registry) -> None:
    """Until cancelled, warn once of each real device with one of our names, even one that has replaced another.

    Nothing can prevent a real driver from taking a name, and the kernel says nothing when it then finds the name in
    /dev taken. Its uevents do not reach a sandbox with no netlink, so this looks at sysfs from time to time.
    """
    import trio

    warned: set[int] = set()
    while True:
        try:
            await trio.sleep(_CONFLICT_CHECK_INTERVAL)
        finally:  # a conflict in the server's last moment outlasts it too
            for name, node in registry.nodes.items():
                rival = names.real_device(name)
                if rival is not None and rival not in warned:
                    warned.add(rival)
                    log.warning("%s", _conflict_warning(node))


class CuseDoor:
    """The `DevDirectory` of real nodes.

    A name that it has claimed stays this server's, even once its device has been renumbered. Without that name's
    channel, open handles would get another errno than ENODEV, and the device's folder in the overlay would look stale.
    """

    most_of_a_kind = names.MOST_OF_A_KIND

    def __init__(self, overlay: Overlay) -> None:
        self._overlay = overlay
        self._nodes: dict[str, CuseNode] = {}
        self._serving: tuple[Emulator, EventLoop] | None = None

    def serve(self, emulator: Emulator, loop: EventLoop) -> None:
        self._serving = emulator, loop
        for node in self._nodes.values():
            node.serve(emulator, loop)

    def claim(self, kind: NodeKind, number: int, taken: Collection[Devnum]) -> Devnum | None:
        name, devnum = f"{kind}{number}", names.devnum_of(kind, number)
        if names.obstacle(name, devnum):
            return None
        if name not in self._nodes:
            if names.is_served(name):
                return None
            try:
                self._nodes[name] = CuseNode(name, devnum)
            except FileExistsError:  # another server was quicker
                return None
            if self._serving:
                self._nodes[name].serve(*self._serving)
        return devnum

    def show(self, device: Device) -> None:
        """Make the device's nodes, or refuse if one of their names has become another's."""
        _refuse_if_taken(device.nodes)
        for node in device.nodes:
            _make_node(node)
        _refuse_if_taken(device.nodes)  # a driver may have come in between
        self._overlay.show(device)

    def run_udev(self, device: Device) -> None:
        self._overlay.run_udev(device)

    def hide(self, device: Device) -> None:
        """Remove the device's nodes. The real ones come and go before the overlay's: see client/inotify.h."""
        for node in device.nodes:
            if node.name and names.is_our_node(node.name, node.devnum):
                with contextlib.suppress(OSError):
                    os.unlink(f"/dev/{node.name}")
        self._overlay.hide(device)

    def release(self, device: Device) -> None:
        self._overlay.release(device)
        for node in device.nodes:
            if claimed := self._nodes.pop(node.name, None):
                claimed.close()

    def has_link(self, start: str) -> bool:
        return self._overlay.has_link(start)

    def file_for_ticket(self, ticket: int) -> OpenFile | None:
        """Return the open file whose ticket a program brings to the preload door. A ticket works once."""
        return next((node.tickets.pop(ticket) for node in self._nodes.values() if ticket in node.tickets), None)


def _refuse_if_taken(nodes: Sequence[Node]) -> None:
    if obstacles := [obstacle for node in nodes if (obstacle := names.obstacle(node.name, node.devnum))]:
        raise RefusedError(f"the device stays unplugged: {', and '.join(obstacles)}")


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


def _conflict_warning(node: Node) -> str:
    if node.device.unplugged:
        return f"a real driver has taken the name {node.name}: our device will return under another"
    return (
        f"a real driver wants the name {node.name}, but /dev/{node.name} is ours and so its device has no node: "
        "stop this server, plug that device in again or reload its driver, and then start the server"
    )
