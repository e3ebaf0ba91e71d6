"""Drafting a video node, with its inputs or outputs."""

from typing import NamedTuple

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.signal_port import STATUS_WITHOUT_LOCK
from v4l2_mock.importing.drafting import lists
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap
from v4l2_mock.importing.drafting.formats import FormatContext, draft_crop, draft_formats
from v4l2_mock.importing.drafting.node_types import unemulated_capabilities
from v4l2_mock.importing.drafting.rasters import Raster, draft_raster, has_timings
from v4l2_mock.importing.facts import FormatFacts, FrameFacts, NodeFacts, PortFacts, StateFacts
from v4l2_mock.notation import parsing
from v4l2_mock.video.bus_codes import bus_code_name, carries
from v4l2_mock.video.pixel_formats import fourcc_code, fourcc_text, known_formats, pixel_format

_STREAMING_METHODS = ("mmap", "userptr", "dmabuf")
_LIKELIEST_FOURCCS = ("UYVY", "YUYV", "RGB3", "BGR3", "GREY")
_UVC_CAMERA: dict[str, object] = {"exclusive": True, "keeps_interval": False, "timestamp_source": "soe"}
_MOST_ON_A_BUS = 2
# A profile's defaults and limits.
_USUAL_IO = [*_STREAMING_METHODS, "read"]
_USUAL_METADATA = {"fourcc": "UVCH", "buffersize": 10240}
_USUAL_MIN_BUFFERS, _HIGHEST_MIN_BUFFERS = 2, 32
_USUAL_MAX_BUFFERS, _HIGHEST_MAX_BUFFERS = 32, 1024


class Source(NamedTuple):
    """The sub-device whose settings are a video node's too."""

    key: str
    raster: Raster | None
    codes: list[int]


def draft_video(
    node: NodeFacts, draft: CommentedMap, source: Source | None, linked: FrameFacts | None, *, is_uvc: bool
) -> None:
    """`linked` is the nearest present format along the node's pipeline."""
    _draft_queue(node, is_uvc, draft)
    if is_uvc:
        _draft_habits_of_uvcvideo(node, draft)
    if capabilities := unemulated_capabilities(node):
        draft["capabilities"] = capabilities
    if node.type == "metadata":
        _draft_metadata_formats(node, is_uvc, draft)
        return
    connectors = _draft_connectors(node, source, linked)
    if node.multiplanar or _has_multiplanar_format(node):
        draft["multiplanar"] = True
    if _is_media_controller(node, source, linked):
        _draft_media_controller(node, connectors, draft)
    if node.selected:
        draft["selected"] = node.selected
    draft["inputs" if node.type == "capture" else "outputs"] = connectors


def seems_to_convert(node: NodeFacts, linked: FrameFacts) -> bool:
    """Whether it disagrees with its pipeline. With IO_MC, that only means that one of them has yet to be set."""
    frame = node.port().state.current if node.type == "capture" else None
    if not frame or not linked.size or (node.device_caps or 0) & v4l2.CAP_IO_MC:
        return False
    return frame.size not in (None, linked.size) or not carries(linked.code or 0, frame.code or 0)


def _draft_metadata_formats(node: NodeFacts, is_uvc: bool, draft: CommentedMap) -> None:
    """Only the present format shows its buffer size."""
    formats = []
    for known in node.port().state.formats:
        formats.append(entry := CommentedMap(fourcc=fourcc_text(known.code)))
        sizes = (frame.planes[0].sizeimage for frame in known.frames if frame.planes)
        entry.put_or_assume("buffersize", next(sizes, None), _USUAL_METADATA["buffersize"])
        if known.description and known.description != pixel_format(known.code).description:
            entry["description"] = known.description
    if not formats:
        draft.assume("formats", ["UVCH" if is_uvc else "MET8"])
    elif formats != [_USUAL_METADATA] or formats[0].comments:
        draft["formats"] = formats


def _draft_queue(node: NodeFacts, is_uvc: bool, draft: CommentedMap) -> None:
    methods = _io_methods(node, is_uvc)
    if methods != _USUAL_IO:
        draft["io"] = methods
    # The emulator reports `min_buffers` as the number of buffers that read() uses.
    count = node.read_buffers or _USUAL_MIN_BUFFERS
    if "read" in methods and count != _USUAL_MIN_BUFFERS and count <= _HIGHEST_MIN_BUFFERS:
        draft["min_buffers"] = count
    if node.max_buffers and node.max_buffers != _USUAL_MAX_BUFFERS:
        draft["max_buffers"] = min(node.max_buffers, _HIGHEST_MAX_BUFFERS)


def _draft_habits_of_uvcvideo(node: NodeFacts, draft: CommentedMap) -> None:
    """No query shows them."""
    habits = {"min_buffers": 1} | (_UVC_CAMERA if node.type == "capture" else {})
    for key in (key for key in habits if key not in draft):
        draft.assume(key, habits[key], "as uvcvideo does")


def _io_methods(node: NodeFacts, is_uvc: bool) -> list[str]:
    if node.type == "metadata":
        return _USUAL_IO
    if node.device_caps is None:
        streams, reads = True, node.read_buffers != 0 and not is_uvc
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

    if source and not port.state.was_listed:
        _add_formats_on_bus(port.state, source.codes)
    if not port.state.formats:
        port.state.formats = _borrowed_formats(node) or [_likely_format(port, linked)]
    if linked and not size_is_given:
        _take_what_is_sent(port.state, linked)
    context = FormatContext(on_pad=False, raster=raster, size_is_given=size_is_given, has_source=source is not None)
    draft_formats(port.state, context, draft)

    draft.take(raster_keys)
    draft_crop(port.state, draft)
    if status := port.status & ~_status_from_signal(port.state, raster):
        draft["status"] = parsing.flag_names(status, v4l2.family("IN_ST_"))
    return draft


def _borrowed_formats(node: NodeFacts) -> list[FormatFacts]:
    """Only the selected connector's formats can be listed. The others are likely to have the same."""
    return [FormatFacts(each.code, each.description, each.flags, guessed=True) for each in node.port().state.formats]


def _likely_format(port: PortFacts, linked: FrameFacts | None) -> FormatFacts:
    if linked and linked.code:
        fourcc = _fourccs_on_bus(linked.code)[0]
    else:
        fourcc = fourcc_code("UYVY" if has_timings(port) else "YUYV")
    return FormatFacts(fourcc, listed=False, guessed=True)


def _fourccs_on_bus(bus_code: int) -> list[int]:
    """The usual ways to store it, with the one that keeps its order of samples first."""
    usual = [
        fourcc_code(name) for name in sorted(_LIKELIEST_FOURCCS, key=lambda name: name not in bus_code_name(bus_code))
    ]
    known = [each.code for each in known_formats() if each.memory_planes == 1]
    carried = ([fourcc for fourcc in candidates if carries(bus_code, fourcc)] for candidates in (usual, known))
    return next(filter(None, carried), usual)[:_MOST_ON_A_BUS]


def _add_formats_on_bus(state: StateFacts, bus_codes: list[int]) -> None:
    fourccs = dict.fromkeys(fourcc for code in bus_codes for fourcc in _fourccs_on_bus(code))
    state.formats += [FormatFacts(each, listed=False, guessed=True) for each in fourccs if not state.format_with(each)]


def _take_what_is_sent(state: StateFacts, linked: FrameFacts) -> None:
    """A node at the end of a pipeline is set to whatever the pipeline has. STREAMON then checks that they agree."""
    if not state.current:
        stored = (each.code for each in state.formats if linked.code and carries(linked.code, each.code))
        state.current = FrameFacts(next(stored, None), linked.size, was_only_asked=True)
    lists.take_other_formats(state)
    lists.take_any_size(state)


def _status_from_signal(state: StateFacts, raster: Raster | None) -> int:
    """The status bits that a receiver sets by itself. Its signal is taken to be absent if the status alone says so."""
    signal = state.signal or "no-link"
    return STATUS_WITHOUT_LOCK[signal] if raster and isinstance(signal, str) else 0
