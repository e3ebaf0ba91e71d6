"""Telling whether a node is a scaler, an encoder or a decoder, and which of its formats can be emulated."""

import re

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.device_info import DeviceInfo, FormatEntry, NodeInfo, PortInfo, PortState
from v4l2_mock.importing.drafting import gaps
from v4l2_mock.profile.mem2mem import CAPABILITY_BITS, CODED_QUEUES, NO_STATELESS_CODECS, is_stateless, why_unsupported
from v4l2_mock.profile.model import NodeType
from v4l2_mock.video.pixel_formats import fourcc_code, pixel_format

TYPES_BY_FUNCTION: dict[int | None, NodeType] = {
    v4l2.MEDIA_ENT_F_PROC_VIDEO_SCALER: "scaler",
    v4l2.MEDIA_ENT_F_PROC_VIDEO_ENCODER: "encoder",
    v4l2.MEDIA_ENT_F_PROC_VIDEO_DECODER: "decoder",
}
# Words in the names of a node and of its controls, for a queue whose formats were not shown.
_WORDS_OF_TYPES: dict[NodeType, str] = {
    "encoder": r"enc(od(e|er))?(?![a-z])|video_bitrate|compression_quality",
    "decoder": r"(?<!co)dec(od(e|er))?(?![a-z])|min_number_of_capture_buffers",
    "scaler": r"scal|conver|(?<![a-z])(isp|rga|mdp|pxp)(?![a-z])",
}
_WORDS_OF_FORMATS = {"H264": "h264", "HEVC": "hevc", "JPEG": "jpeg|compression_quality"}
_STATELESS = r"stateless|hantro|cedrus|rkvdec|rpivid|rpi-hevc|visl|_decode_mode"
_LIKELY_RAW_FORMATS = ("NV12", "YU12")


def is_mem2mem(device: DeviceInfo, node: NodeInfo) -> bool:
    """Go by a node's two entities, its capabilities, or else its queues. A multi-planar camera has raw formats."""
    if len(device.entities_of(node)) > 1:
        return True
    if node.device_caps is not None:
        return bool(node.device_caps & CAPABILITY_BITS)
    shown = [state for state in _queues(node).values() if state.codes]
    has_only_codes = node.multiplanar and any(all(map(_is_coded, gaps.formats_seen(each))) for each in shown)
    return len(shown) == 2 or has_only_codes


def _queues(node: NodeInfo) -> dict[str, PortState]:
    """Return a node's queues. A paste has them as the side that it showed first, and the opposite one."""
    own, opposite = node.ports.get(node.selected or 0, PortInfo()).state, node.opposite.state
    output, capture = (own, opposite) if node.type == "output" else (opposite, own)
    return node.queues or {"output_queue": output, "capture_queue": capture}


def make_mem2mem(device: DeviceInfo, node: NodeInfo) -> str | None:
    """Give a node its type, its queues and its other entities, or else return why it cannot be emulated."""
    if node.device_caps is not None and not node.device_caps & CAPABILITY_BITS:
        return "it has the entities of one, but not the capability"
    node.queues, node.ports, node.opposite, node.selected = _queues(node), {}, PortInfo(), None
    node.other_entities = device.own_entities(node)
    possible = _possible_types(node.queues["output_queue"], node.queues["capture_queue"])
    hints = [kind for kind, words in _WORDS_OF_TYPES.items() if re.search(words, _names(node))]
    likely = [kind for kind in (TYPES_BY_FUNCTION.get(processor_function(node)), *hints) if kind in possible]
    if not likely and len(possible) == len(CODED_QUEUES):
        return "none of its formats was shown; ask for `v4l2-ctl --list-formats-ext --list-formats-out-ext`"
    node.type = [*likely, *possible][0]
    if cause := next(filter(None, (_why_no_formats(node, key) for key in node.queues)), None):
        return cause
    node.type_is_guessed = len(possible) > 1
    planes = [pixel_format(code).memory_planes for state in node.queues.values() for code in state.codes]
    if node.device_caps is not None:
        node.multiplanar = bool(node.device_caps & v4l2.CAP_VIDEO_M2M_MPLANE)
    elif not planes or max(planes) > 1:  # most codecs are multi-planar
        node.multiplanar = True
    for key in (key for key, state in node.queues.items() if not gaps.formats_seen(state)):
        device.notes.add(f"the formats of its {key} were not shown, and those of a usual {node.type} are assumed", node)
    node.quirks = [each for each in node.quirks if node.type == "encoder" or each.ioctl != "G_PARM"]
    device.absorb_entities(node)
    return None


def processor_function(node: NodeInfo) -> int | None:
    return next((each.function for each in node.other_entities if not each.has_devnode), None)


def _possible_types(output: PortState, capture: PortState) -> list[NodeType]:
    if _has_codes(output):
        return ["decoder"]
    if _has_codes(capture):
        return ["encoder"]
    unseen: dict[NodeType, PortState] = {"decoder": output, "encoder": capture}
    return ["scaler", *(kind for kind, state in unseen.items() if not gaps.formats_seen(state))]


def _has_codes(state: PortState) -> bool:
    """Return whether a queue is for coded frames. One for raw frames may also list a compressed layout."""
    seen = gaps.formats_seen(state)
    present = [each for each in seen if state.current and each.code == state.current.code]
    return bool(seen) and all(map(_is_coded, present or seen))


def _is_coded(entry: FormatEntry) -> bool:
    return pixel_format(entry.code).compressed or bool((entry.flags or 0) & v4l2.FMT_FLAG_COMPRESSED)


def _names(node: NodeInfo) -> str:
    return f"{node.identity.driver} {node.identity.card} {node.entity} {' '.join(node.controls)}".lower()


def _why_no_formats(node: NodeInfo, key: str) -> str | None:
    seen, coded = gaps.formats_seen(node.queues[key]), key == CODED_QUEUES[str(node.type)]
    if coded and node.type == "decoder" and not seen and re.search(_STATELESS, _names(node)):
        return f"by its names it is a stateless decoder; {NO_STATELESS_CODECS}"
    if usable_formats(node, key):
        return None
    return f"no format of its {key} can be used: {why_unsupported(seen[0].code, coded=coded)}"


def usable_formats(node: NodeInfo, key: str) -> list[FormatEntry]:
    """Return those of a queue's formats that can be emulated. If it showed none, and no list, return likely ones."""
    state, coded = node.queues[key], key == CODED_QUEUES[str(node.type)]
    seen = gaps.formats_seen(state)
    usable = [each for each in seen if not why_unsupported(each.code, coded=coded)]
    if usable or state.was_listed or any(is_stateless(each.code) for each in seen):
        return usable
    named = [name for name, words in _WORDS_OF_FORMATS.items() if re.search(words, _names(node))]
    likely = (named or ([] if seen else ["H264"])) if coded else _LIKELY_RAW_FORMATS
    return [FormatEntry(fourcc_code(name), listed=False, guessed=True) for name in likely]
