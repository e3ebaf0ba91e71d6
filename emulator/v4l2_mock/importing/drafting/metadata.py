"""Drafting the formats of a metadata queue."""

from itertools import product

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.formats import ANY_SIZE
from v4l2_mock.driver.generic_driver import GenericDriver
from v4l2_mock.importing.device_info import UNNAMED_CODE, DeviceInfo, FormatEntry, FrameFormat, PortState
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap
from v4l2_mock.importing.drafting.formats import spell_sizes
from v4l2_mock.importing.drafting.links import linked_frame
from v4l2_mock.video.bus_codes import carries, is_generic_metadata
from v4l2_mock.video.pixel_formats import fourcc_text, is_line_based, known_formats, pixel_format

_USUAL = {"fourcc": "UVCH", "buffersize": 10240}  # a profile's default


def is_embedded_data(frame: FrameFormat) -> bool:
    return frame.code == UNNAMED_CODE or is_generic_metadata(frame.code or 0)


def expect_embedded_data(device: DeviceInfo) -> None:
    """Let the graph's embedded data pass routed sub-devices and reach the nodes behind them, unless lists forbid it."""
    routed = [node for node in device.nodes if node.routes is not None]
    streams = [(node, state) for node in routed for pad in node.ports.values() for state in pad.streams.values()]
    frames = (frame for _, state in streams for frame in (state.current, *state.accepted))
    embedded = [frame for frame in frames if frame and is_embedded_data(frame)]
    if any(frame.code == UNNAMED_CODE for frame in embedded):  # which `others` does not stand for
        for state in (state for node, state in streams if node.incoming and state.codes):
            _offer(state, UNNAMED_CODE)
    generic = [each.code for each in known_formats() if is_line_based(each.code)]
    for node in dict.fromkeys(link.sink for each in routed for link in each.outgoing if not link.sink.has_pads):
        if node.device_caps is None or node.device_caps & v4l2.CAP_META_CAPTURE:
            own = filter(is_embedded_data, filter(None, [linked_frame(node)]))
            for frame, fourcc in product([*own, *embedded], generic):
                if carries(frame.code or 0, fourcc) and (entry := _offer(node.metadata, fourcc)):
                    entry.frames.append(FrameFormat(fourcc, frame.size))


def _offer(state: PortState, code: int) -> FormatEntry | None:
    """Return a port's format, and add it unless the port gave its own list."""
    if not state.format_with(code) and not state.was_listed:
        state.formats.append(FormatEntry(code, listed=False, guessed=True))
    return state.format_with(code)


def draft_metadata_formats(state: PortState, driver: GenericDriver, key: str, draft: CommentedMap) -> None:
    """Add the formats of a metadata queue. In a paste, only the present one shows its buffer size."""
    formats = []
    for known in state.formats:
        formats.append(entry := CommentedMap())
        entry.put("fourcc", fourcc_text(known.code), assumed=known.guessed)
        size = next((frame.size for frame in known.frames if frame.size), None)
        if size and is_line_based(known.code):
            sizes = known.sizes[0].size if known.sizes else ANY_SIZE
            entry.put("size", spell_sizes(sizes, size), assumed=not known.sizes)
        else:
            lengths = (frame.planes[0].sizeimage for frame in known.frames if frame.planes)
            entry.put_or_assume("buffersize", next(lengths, None), _USUAL["buffersize"])
        entry.put_unless_default("description", known.description or None, pixel_format(known.code).description)
    if not formats:
        draft.assume(key, [driver.metadata_format])
    elif key == "metadata" or formats != [_USUAL] or formats[0].comments:
        draft[key] = formats
