"""Asking a real sub-device about itself and its pads."""

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.facts import Identity, NodeFacts, PortFacts
from v4l2_mock.importing.live.formats import query_pad_formats
from v4l2_mock.importing.live.open_node import OpenNode
from v4l2_mock.importing.live.timings import query_edid, query_timings
from v4l2_mock.video.sizes import Rect

_TARGETS = (
    *(v4l2.SEL_TGT_CROP, v4l2.SEL_TGT_CROP_DEFAULT, v4l2.SEL_TGT_CROP_BOUNDS, v4l2.SEL_TGT_NATIVE_SIZE),
    *(v4l2.SEL_TGT_COMPOSE, v4l2.SEL_TGT_COMPOSE_BOUNDS),
)
_MOST_PADS = 64
_NO_SUCH_PAD = 0xFFFF  # which the kernel's core refuses before any driver sees it


def query_subdev(node: NodeFacts, opened: OpenNode) -> None:
    node.type = "subdev"
    if answer := opened.ask("SUBDEV_QUERYCAP"):
        node.identity = Identity(version=answer.version, capabilities=answer.capabilities)
    pads = list(node.ports) or _pads_with_a_format(opened)
    for pad in pads:
        _query_pad(opened, pad, node.port(pad))
    node.selected = next((pad for pad in pads if opened.ask("DV_TIMINGS_CAP", pad=pad)), 0)
    if pads:
        _query_raster(opened, node, node.selected)
    for setter in ("SUBDEV_S_FMT", "SUBDEV_S_FRAME_INTERVAL"):
        _probe_setter(opened, setter)


def _pads_with_a_format(opened: OpenNode) -> list[int]:
    """Without a media graph, nothing lists the pads."""
    return [pad for pad in range(_MOST_PADS) if opened.ask("SUBDEV_G_FMT", which=v4l2.SUBDEV_FORMAT_ACTIVE, pad=pad)]


def _query_pad(opened: OpenNode, pad: int, port: PortFacts) -> None:
    query_pad_formats(opened, pad, port.state)
    for target in _TARGETS:
        if answer := opened.ask("SUBDEV_G_SELECTION", which=v4l2.SUBDEV_FORMAT_ACTIVE, pad=pad, target=target):
            port.state.rectangles[target] = Rect(answer.r.left, answer.r.top, answer.r.width, answer.r.height)
    if v4l2.SEL_TGT_CROP in port.state.rectangles:
        port.state.crop = "settable" if _probe_setter(opened, "SUBDEV_S_SELECTION") else "fixed"
    port.edid = query_edid(opened, pad)


def _query_raster(opened: OpenNode, node: NodeFacts, pad: int) -> None:
    port = node.port(pad)
    query_timings(opened, node, port.state, pad)
    port.state.standard = opened.ask_number("G_STD")
    for entry in opened.enumerate("ENUMSTD"):
        port.standards |= entry.id


def _probe_setter(opened: OpenNode, name: str) -> bool:
    return opened.probe(name, which=v4l2.SUBDEV_FORMAT_TRY, pad=_NO_SUCH_PAD)
