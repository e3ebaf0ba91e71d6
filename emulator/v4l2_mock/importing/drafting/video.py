"""Drafting a video node, with its inputs or outputs."""

from typing import NamedTuple

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.signal_port import STATUS_WITHOUT_LOCK
from v4l2_mock.driver.generic_driver import GenericDriver
from v4l2_mock.importing.device_info import FormatEntry, FrameFormat, NodeInfo, PortInfo, PortState
from v4l2_mock.importing.drafting import gaps
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap
from v4l2_mock.importing.drafting.formats import FormatContext, draft_crop, draft_formats, share_sizes
from v4l2_mock.importing.drafting.metadata import draft_metadata_formats, is_embedded_data
from v4l2_mock.importing.drafting.timings import SignalFormat, draft_signal, has_timings
from v4l2_mock.importing.drafting.vivid import follow_settings, is_vivid, leave_to_vivid
from v4l2_mock.notation import parsing
from v4l2_mock.video.bus_codes import bus_code_name, carries
from v4l2_mock.video.pixel_formats import fourcc_code, known_formats, pixel_format

STREAMING_METHODS = ("mmap", "userptr", "dmabuf")
_LIKELIEST_FOURCCS = ("UYVY", "YUYV", "RGB3", "BGR3", "GREY")
_MOST_ON_A_BUS = 2
# A profile's defaults and limits.
_USUAL_MIN_BUFFERS, _HIGHEST_MIN_BUFFERS = 2, 32
_USUAL_MAX_BUFFERS, _HIGHEST_MAX_BUFFERS = 32, 1024


class SourceSubdev(NamedTuple):
    """The sub-device whose settings are a video node's too."""

    key: str
    signal_format: SignalFormat | None
    codes: list[int]


def draft_video(
    node: NodeInfo, draft: CommentedMap, source: SourceSubdev | None, linked: FrameFormat | None, driver: GenericDriver
) -> None:
    """Draft a video node. `linked` is the nearest present format along its pipeline."""
    _draft_queue(node, driver, draft)
    if node.is_metadata:
        draft_metadata_formats(node.metadata, driver, "formats", draft)
        draft.put_if_any(capabilities=node.has_io_mc and ["io_mc"])
        return
    if node.type == "capture" and (node.metadata.codes or (node.device_caps or 0) & v4l2.CAP_META_CAPTURE):
        draft_metadata_formats(node.metadata, driver, "metadata", draft)
        linked = FrameFormat() if linked and is_embedded_data(linked) else linked
    connectors = _draft_connectors(node, source, linked)
    layouts = (pixel_format(each.code) for port in node.ports.values() for each in port.state.formats)
    draft.put_if_any(multiplanar=node.multiplanar or any(each.memory_planes > 1 for each in layouts))
    seems_media_controlled = node.device_caps is None and linked and not source
    if seems_media_controlled or node.has_io_mc:
        _draft_media_controller(node, connectors, draft)
    draft.put_if_any(selected=node.selected)
    draft["inputs" if node.type == "capture" else "outputs"] = connectors


def video_node_of(node: NodeInfo, nodes: list[NodeInfo]) -> NodeInfo | None:
    """Return the video node whose inputs or outputs a metadata node showed."""
    if not node.is_metadata or not (names := _connector_names(node)):
        return None
    videos = (each for each in nodes if each.type == ("output" if node.is_output else "capture"))
    return next((each for each in videos if names <= _connector_names(each)), None)


def _connector_names(node: NodeInfo) -> set[tuple[int, str]]:
    return {(index, port.name) for index, port in node.ports.items() if port.name}


def seems_to_convert(node: NodeInfo, linked: FrameFormat) -> bool:
    """Return whether a node disagrees with its pipeline. With IO_MC, that only means that one has yet to be set."""
    frame = node.port().state.current if node.type == "capture" else None
    if not frame or not linked.size or node.has_io_mc:
        return False
    return frame.size not in (None, linked.size) or not carries(linked.code or 0, frame.code or 0)


def _draft_queue(node: NodeInfo, driver: GenericDriver, draft: CommentedMap) -> None:
    transfer, usually_has_it = "write" if node.is_output else "read", driver.has_read and not node.is_metadata
    if node.device_caps is None:
        streams, has_it = True, node.read_buffers != 0 and usually_has_it
    else:
        streams, has_it = bool(node.device_caps & v4l2.CAP_STREAMING), bool(node.device_caps & v4l2.CAP_READWRITE)
    methods = list(node.streaming_methods or STREAMING_METHODS) if streams else []
    draft.put_unless_default("io", methods + [transfer] * has_it, [*STREAMING_METHODS] + [transfer] * usually_has_it)
    # The emulator reports `min_buffers` as the number of buffers that read() uses.
    count = node.read_buffers or _USUAL_MIN_BUFFERS
    if has_it and count != _USUAL_MIN_BUFFERS and count <= _HIGHEST_MIN_BUFFERS:
        draft["min_buffers"] = count
    draft_max_buffers(node, draft)


def draft_max_buffers(node: NodeInfo, draft: CommentedMap) -> None:
    if node.max_buffers and node.max_buffers != _USUAL_MAX_BUFFERS:
        draft["max_buffers"] = min(node.max_buffers, _HIGHEST_MAX_BUFFERS)


def _draft_media_controller(node: NodeInfo, connectors: list[CommentedMap], draft: CommentedMap) -> None:
    """Add `media_controller`, which allows one connector with no timings or standard, or else only the capability."""
    caps_were_shown = node.device_caps is not None
    has_signal = "dv_timings" in connectors[0] or "analogue" in connectors[0]
    if len(connectors) == 1 and not has_signal:
        draft.put("media_controller", True, assumed=not caps_were_shown)
    elif caps_were_shown:
        draft["capabilities"] = ["io_mc"]


# Inputs and outputs


def _draft_connectors(node: NodeInfo, source: SourceSubdev | None, linked: FrameFormat | None) -> list[CommentedMap]:
    """Draft the inputs or outputs. The selected one comes first, since the others may take its formats."""
    selected = node.selected or 0
    indexes = range(max([*node.ports, selected]) + 1)
    first = _draft_connector(node, selected, source, linked)
    return [first if index == selected else _draft_connector(node, index, source, linked) for index in indexes]


def _draft_connector(
    node: NodeInfo, index: int, source: SourceSubdev | None, linked: FrameFormat | None
) -> CommentedMap:
    port, is_output = node.port(index), node.type == "output"
    draft, signal_keys = CommentedMap(), CommentedMap()
    draft.put_or_assume("name", port.name, f"Output {index}" if is_output else f"Input {index}")
    if source:
        draft["source"] = source.key
    signal_format = source.signal_format if source else draft_signal(node, port, signal_keys, transmitter=is_output)
    size_is_given = source is not None or signal_format is not None

    if source and not port.state.was_listed:
        _add_formats_on_bus(port.state, source.codes)
    if not port.state.formats:
        port.state.formats = _formats_of_selected(node) or [_likely_format(port, linked)]
        draft.comments["formats"] = "assumed: those of the selected one"
    if is_vivid(node):
        leave_to_vivid(node, port)
    if linked and not size_is_given:
        _follow_pipeline(port.state, linked)
    context = FormatContext(signal_format, size_is_given, on_pad=False, has_source=source is not None)
    share_sizes(draft_formats(port.state, context, draft), draft)

    if is_vivid(node) and not is_output:
        follow_settings(signal_keys)
    draft.extend(signal_keys)
    draft_crop(port.state, draft)
    _draft_audio(node, index, draft)
    status = port.status & ~_status_from_signal(port.state, signal_format)
    draft.put_if_any(status=parsing.flag_names(status, v4l2.family("IN_ST_")))
    return draft


def _draft_audio(node: NodeInfo, index: int, draft: CommentedMap) -> None:
    """Add `audio`. The one in use comes first, unless this first mention gives them their indexes."""
    port = node.port(index)
    numbers = [bit for bit in range(32) if port.audioset >> bit & 1 or bit == port.state.audio]
    if any(each.audioset for at, each in node.ports.items() if at < index):
        numbers.sort(key=lambda number: number != port.state.audio)
    if names := [node.audio_names.get(number, f"Audio {number}") for number in numbers]:
        draft.put("audio", names, assumed=not node.audio_names.keys() >= set(numbers))


def _formats_of_selected(node: NodeInfo) -> list[FormatEntry]:
    """Guess a connector's formats from those of the selected one, which alone can be listed."""
    return [FormatEntry(each.code, each.description, each.flags) for each in node.port().state.formats]


def _likely_format(port: PortInfo, linked: FrameFormat | None) -> FormatEntry:
    if linked and linked.code:
        fourcc = _fourccs_on_bus(linked.code)[0]
    else:
        fourcc = fourcc_code("UYVY" if has_timings(port) else "YUYV")
    return FormatEntry(fourcc, listed=False, guessed=True)


def _fourccs_on_bus(bus_code: int) -> list[int]:
    """List the usual ways to store a bus format, with the one that keeps its order of samples first."""
    usual = [
        fourcc_code(name) for name in sorted(_LIKELIEST_FOURCCS, key=lambda name: name not in bus_code_name(bus_code))
    ]
    known = [each.code for each in known_formats() if each.memory_planes == 1]
    carried = ([fourcc for fourcc in candidates if carries(bus_code, fourcc)] for candidates in (usual, known))
    return next(filter(None, carried), usual)[:_MOST_ON_A_BUS]


def _add_formats_on_bus(state: PortState, bus_codes: list[int]) -> None:
    fourccs = dict.fromkeys(fourcc for code in bus_codes for fourcc in _fourccs_on_bus(code))
    state.formats += [FormatEntry(each, listed=False, guessed=True) for each in fourccs if not state.format_with(each)]


def _follow_pipeline(state: PortState, linked: FrameFormat) -> None:
    """Let a node be set to whatever its pipeline has. STREAMON then checks that they agree."""
    if not state.current:
        stored = (each.code for each in state.formats if linked.code and carries(linked.code, each.code))
        state.current = FrameFormat(next(stored, None), linked.size, is_request=True)
    gaps.accept_other_formats(state)
    gaps.accept_any_size(state)


def _status_from_signal(state: PortState, signal_format: SignalFormat | None) -> int:
    """Return the status bits that a receiver sets by itself. A signal that was not shown is taken to be absent."""
    signal = state.signal or "no-link"
    return STATUS_WITHOUT_LOCK[signal] if signal_format and isinstance(signal, str) else 0
