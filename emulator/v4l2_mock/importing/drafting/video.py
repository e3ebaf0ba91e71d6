"""Drafting a video node, with its inputs or outputs."""

from typing import NamedTuple

from v4l2_mock.abi import v4l2
from v4l2_mock.arithmetic import notation
from v4l2_mock.arithmetic.buscodes import carries
from v4l2_mock.arithmetic.pixels import fourcc_code, known_formats, pixel_format
from v4l2_mock.arithmetic.sizes import Size
from v4l2_mock.driver.state.signal_port import STATUS_WITHOUT_LOCK
from v4l2_mock.driver.state.subdev import ANY_SIZE
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap
from v4l2_mock.importing.drafting.formats import FormatContext, draft_crop, draft_formats
from v4l2_mock.importing.drafting.nodes import unemulated_capabilities
from v4l2_mock.importing.drafting.rasters import Raster, draft_raster, has_timings
from v4l2_mock.importing.facts import FormatFacts, FrameFacts, NodeFacts, PortFacts, SizeFacts, StateFacts

_STREAMING_METHODS = ("mmap", "userptr", "dmabuf")
_LIKELIEST_FOURCCS = ("UYVY", "YUYV", "RGB3", "GREY")
# A profile's defaults and limits.
_USUAL_IO = [*_STREAMING_METHODS, "read"]
_USUAL_MIN_BUFFERS, _HIGHEST_MIN_BUFFERS = 2, 32
_USUAL_MAX_BUFFERS, _HIGHEST_MAX_BUFFERS = 32, 1024


class Source(NamedTuple):
    """The sub-device whose settings are a video node's too."""

    key: str
    raster: Raster | None


def draft_video(node: NodeFacts, draft: CommentedMap, source: Source | None, linked: FrameFacts | None) -> None:
    """`linked` is the present format at the other end of the node's link."""
    _draft_queue(node, draft)
    if capabilities := unemulated_capabilities(node):
        draft["capabilities"] = capabilities
    if node.type == "metadata":
        return
    connectors = _draft_connectors(node, source, linked)
    if node.multiplanar or _has_multiplanar_format(node):
        draft["multiplanar"] = True
    if _is_media_controller(node, source, linked):
        _draft_media_controller(node, connectors, draft)
    if node.selected:
        draft["selected"] = node.selected
    draft["inputs" if node.type == "capture" else "outputs"] = connectors


def _draft_queue(node: NodeFacts, draft: CommentedMap) -> None:
    methods = _io_methods(node)
    if methods != _USUAL_IO:
        draft["io"] = methods
    # The emulator reports `min_buffers` as the number of buffers that read() uses.
    count = node.read_buffers or _USUAL_MIN_BUFFERS
    if "read" in methods and count != _USUAL_MIN_BUFFERS and count <= _HIGHEST_MIN_BUFFERS:
        draft["min_buffers"] = count
    if node.max_buffers and node.max_buffers != _USUAL_MAX_BUFFERS:
        draft["max_buffers"] = min(node.max_buffers, _HIGHEST_MAX_BUFFERS)


def _io_methods(node: NodeFacts) -> list[str]:
    if node.type == "metadata":
        return _USUAL_IO
    if node.device_caps is None:
        streams, reads = True, node.read_buffers != 0
    else:
        streams, reads = bool(node.device_caps & v4l2.CAP_STREAMING), bool(node.device_caps & v4l2.CAP_READWRITE)
    methods = list(node.streaming_methods or _STREAMING_METHODS) if streams else []
    return [*methods, "read"] if reads else methods


def _has_multiplanar_format(node: NodeFacts) -> bool:
    formats = (each for port in node.ports.values() for each in port.state.formats)
    return any(pixel_format(each.code).memory_planes > 1 for each in formats)


def _is_media_controller(node: NodeFacts, source: Source | None, linked: FrameFacts | None) -> bool:
    """Whether applications must configure its sub-devices themselves."""
    if node.device_caps is None:
        return linked is not None and source is None
    return bool(node.device_caps & v4l2.CAP_IO_MC)


def _draft_media_controller(node: NodeFacts, connectors: list[CommentedMap], draft: CommentedMap) -> None:
    """`media_controller` allows one connector, with no raster. Any other node can only claim the capability."""
    caps_were_shown = node.device_caps is not None
    has_raster = "dv_timings" in connectors[0] or "analogue" in connectors[0]
    if len(connectors) == 1 and not has_raster:
        draft.put("media_controller", True, assumed=not caps_were_shown)
    elif caps_were_shown:
        draft["capabilities"] = [*unemulated_capabilities(node), "io_mc"]


# Inputs and outputs


def _draft_connectors(node: NodeFacts, source: Source | None, linked: FrameFacts | None) -> list[CommentedMap]:
    """The selected one is drafted first, since the others may borrow its formats."""
    selected = node.selected or 0
    indexes = range(max([*node.ports, selected]) + 1)
    first = _draft_connector(node, selected, source, linked)
    return [first if index == selected else _draft_connector(node, index, source, linked) for index in indexes]


def _draft_connector(node: NodeFacts, index: int, source: Source | None, linked: FrameFacts | None) -> CommentedMap:
    port, is_output = node.port(index), node.type == "output"
    draft, raster_keys = CommentedMap(), CommentedMap()
    draft.put_or_assume("name", port.name, f"Output {index}" if is_output else f"Input {index}")
    if source:
        draft["source"] = source.key
    raster = source.raster if source else draft_raster(node, port, raster_keys, transmitter=is_output)
    size_is_given = source is not None or raster is not None

    if not _any_format_is_known(port.state):
        port.state.formats = _borrowed_formats(node) or [_likely_format(port, linked)]
    if linked and linked.size and not size_is_given and not port.state.current:
        _take_any_size(port.state, start=linked.size)
    context = FormatContext(on_pad=False, raster=raster, size_is_given=size_is_given, has_source=source is not None)
    draft_formats(port.state, context, draft)

    draft.update(raster_keys)
    draft_crop(port.state, draft)
    if status := port.status & ~_status_from_signal(port.state, raster):
        draft["status"] = notation.flag_names(status, v4l2.family("IN_ST_"))
    return draft


def _any_format_is_known(state: StateFacts) -> bool:
    return bool(state.formats) or (state.current is not None and state.current.code is not None)


def _borrowed_formats(node: NodeFacts) -> list[FormatFacts]:
    """Only the selected connector's formats can be listed. The others are likely to have the same."""
    return [FormatFacts(each.code, each.description, each.flags, guessed=True) for each in node.port().state.formats]


def _likely_format(port: PortFacts, linked: FrameFacts | None) -> FormatFacts:
    if linked and linked.code:
        fourcc = _likely_fourcc_on_bus(linked.code)
    else:
        fourcc = fourcc_code("UYVY" if has_timings(port) else "YUYV")
    return FormatFacts(fourcc, listed=False, guessed=True)


def _likely_fourcc_on_bus(bus_code: int) -> int:
    candidates = [fourcc_code(name) for name in _LIKELIEST_FOURCCS]
    candidates += [each.code for each in known_formats() if each.memory_planes == 1]
    return next((fourcc for fourcc in candidates if carries(bus_code, fourcc)), candidates[0])


def _take_any_size(state: StateFacts, start: Size) -> None:
    """A node at the end of a pipeline is set to whatever size the pipeline has."""
    state.current = FrameFacts(size=start)
    for each in state.formats:
        if not each.sizes:
            each.sizes = [SizeFacts(ANY_SIZE._replace(default=start), guessed=True)]


def _status_from_signal(state: StateFacts, raster: Raster | None) -> int:
    """The status bits that a receiver sets by itself. Its signal is taken to be absent if the status alone says so."""
    signal = state.signal or "no-link"
    return STATUS_WITHOUT_LOCK[signal] if raster and isinstance(signal, str) else 0
