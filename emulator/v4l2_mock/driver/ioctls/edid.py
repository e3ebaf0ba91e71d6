"""G_EDID and S_EDID. `pad` names a pad, an input or an output."""

import errno

from v4l2_mock.abi.layout import clear
from v4l2_mock.abi.structs import EDID_BLOCK, v4l2_edid
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.core.device import Node
from v4l2_mock.driver.core.signal_port import SignalPort
from v4l2_mock.driver.outcomes import Errno

_ROOM = 8  # blocks, unless the profile's own EDID is longer


def blocks_of(request: v4l2_edid) -> tuple[int, int]:
    if request.blocks > 256:
        raise Errno(errno.EINVAL)
    return request.edid, request.blocks * EDID_BLOCK


def _with_edid(node: Node, request: v4l2_edid) -> tuple[SignalPort, bytes]:
    clear(request.reserved)
    if request.pad >= len(node.ports) or (edid := node.ports[request.pad].edid) is None:
        raise Errno(errno.EINVAL)
    return node.ports[request.pad], edid


def g_edid(node: Node, call: Ioctl, request: v4l2_edid) -> None:
    port, edid = _with_edid(node, request)
    if port.transmitter and not edid:
        raise Errno(errno.ENODATA)
    if not request.start_block and not request.blocks:
        request.blocks = len(edid) // EDID_BLOCK
        return
    if request.start_block * EDID_BLOCK >= len(edid):
        raise Errno(errno.EINVAL if edid else errno.ENODATA)
    wanted = edid[request.start_block * EDID_BLOCK :][: request.blocks * EDID_BLOCK]
    request.blocks = len(wanted) // EDID_BLOCK
    call.array[: len(wanted)] = wanted


def port_to_set(node: Node, request: v4l2_edid, room: int | None = None) -> SignalPort:
    """Return the port that S_EDID means, if it can take so many blocks."""
    port, _ = _with_edid(node, request)
    if request.start_block or port.transmitter:
        raise Errno(errno.EINVAL)
    room = room or max(_ROOM, len(port.spec.edid or "") // EDID_BLOCK)
    if request.blocks > room:
        request.blocks = room
        raise Errno(errno.E2BIG)
    return port


def s_edid(node: Node, call: Ioctl, request: v4l2_edid) -> None:
    port_to_set(node, request).set_edid(bytes(call.array), node.device.host.clock)
