"""Recognising a node of v4l2loopback, and drafting it. Its formats are its writer's, so a profile has none of them."""

import re

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.device_info import LOOPBACK_DRIVER, DeviceInfo, NodeInfo, PortInfo, PortState
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap
from v4l2_mock.profile.builtins import builtin_profiles
from v4l2_mock.profile.document import read_file, written_at
from v4l2_mock.video.pixel_formats import fourcc_code, fourcc_text
from v4l2_mock.video.sizes import Size

_BOTH_SIDES = v4l2.CAP_VIDEO_CAPTURE | v4l2.CAP_VIDEO_OUTPUT
_IDLE_FORMAT = fourcc_code("BGR4"), Size(640, 480)
_RANGE_OF_SIZES = Size(2, 1), Size(8192, 8192)
_USUAL_MAX_BUFFERS = 2


def is_loopback(node: NodeInfo) -> bool:
    """Return whether a node has the module's driver name or, where none was shown, anything else that only it has."""
    identity, port = node.identity, node.ports.get(0, PortInfo())
    if identity.driver is not None:
        return identity.driver == LOOPBACK_DRIVER
    return bool(
        re.search(r"v4l2loopback|^Dummy video device \(0x", f"{identity.card} {identity.bus_info}")
        or port.name in ("loopback", "loopback in")
        or {"keep_format", "sustain_framerate"} <= node.controls.keys()
        or any((entry.size.min, entry.size.max) == _RANGE_OF_SIZES for entry in port.state.all_sizes)
    )


def make_loopback(device: DeviceInfo, node: NodeInfo) -> None:
    """Give a node the type, and replace what it had from its writer by a note."""
    port, caps = node.port(), node.device_caps or 0
    if node.type == "output":  # a loopback node is compared by its input
        port.name, port.status = node.opposite.name, node.opposite.status
    node.type, node.type_is_guessed = "loopback", node.identity.driver is None
    node.lacks, node.asked = set(), set()  # its ioctls come and go with its writer
    if sent := _sent_by_writer(port.state) or ("frames" if caps & _BOTH_SIDES == v4l2.CAP_VIDEO_CAPTURE else None):
        what = f"the program that wrote {sent} to it; until another does, it has no signal and offers every format"
        device.notes.not_emulated(what, node)
        node.ports, node.selected = {}, None


def _sent_by_writer(state: PortState) -> str | None:
    """Describe the format that a writer has set: the only one listed, or a present one that is not the module's."""
    is_fixed = state.was_listed and len(state.formats) == 1
    code, size, interval = state.current and state.current.code, state.current_size, state.interval
    if is_fixed:
        code = state.formats[0].code
        for entry in state.all_sizes[:1]:
            size, interval = entry.size.max, next(iter(entry.intervals), interval)
    elif not code or not size or (code, size) == _IDLE_FORMAT:
        return None
    return fourcc_text(code) + (f" {size}" if size else "") + (f" at {1 / interval.seconds} fps" if interval else "")


def draft_loopback(node: NodeInfo, draft: CommentedMap) -> None:
    sides = (node.device_caps or 0) & _BOTH_SIDES
    draft.put("exclusive_caps", node.device_caps is not None and sides != _BOTH_SIDES, assumed=not sides)
    draft.put_or_assume("max_buffers", node.read_buffers or None, _USUAL_MAX_BUFFERS)
    if not node.ports and "keep_format" in node.controls:  # it would keep the idle format from the next writer
        node.controls["keep_format"].value = 0
    if not node.controls:
        (built_in,) = read_file(builtin_profiles()["loopback"]).documents
        draft.assume("controls", written_at(built_in, ("nodes", "loopback", "controls")), "the module's own")
