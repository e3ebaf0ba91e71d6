"""Drafting vivid's nodes, much of whose answers the emulator's module for that driver works out by itself."""

from v4l2_mock.driver.vivid.controls import CAPTURE_ABILITIES, COLORSPACE, OUTPUT_ABILITIES
from v4l2_mock.driver.vivid.driver import Vivid
from v4l2_mock.importing.device_info import FormatEntry, FrameFormat, ImportNotes, NodeInfo, PortInfo, SizeEntry
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap
from v4l2_mock.importing.drafting.timings import has_timings_or_standard
from v4l2_mock.video.pixel_formats import Plane, fourcc_code
from v4l2_mock.video.sizes import Size, SizeRange

_SCALER = SizeRange(Size(16, 16), Size(16384, 8640), Size(2, 2), Size(16384, 8640))
_METADATA = {"metadata": ("UVCH", 22), "metadata_output": ("VIVD", 8)}


def is_vivid(node: NodeInfo) -> bool:
    return node.identity.driver == Vivid.name


def draft_vivid(notes: ImportNotes, node: NodeInfo, draft: CommentedMap) -> None:
    """Add what no query shows of a node."""
    node.read_buffers = None  # which is not its least number of buffers
    if node.type == "capture":
        draft["live_interval"] = True
        notes.not_emulated("what the controls for signals, patterns and faults do; the built-in vivid has that")
    elif node.type == "output":
        draft["held_buffers"] = 1
        node.lacks |= {"S_PARM", "ENUM_FRAMESIZES", "ENUM_FRAMEINTERVALS"}
    elif not node.metadata.formats:  # it shows none while the input is no webcam
        name, length = _METADATA[str(node.type)]
        frame = FrameFormat(planes=[Plane(0, length)])
        node.metadata.formats = [FormatEntry(fourcc_code(name), frames=[frame], guessed=True)]


def leave_to_vivid(node: NodeInfo, port: PortInfo) -> None:
    """Forget the layouts, colours, flags, rates and rectangles that the module gives an input or an output."""
    state, ids = port.state, {each.id for each in node.controls.values()}
    can_scale = ids.issuperset(OUTPUT_ABILITIES if node.is_output else CAPTURE_ABILITIES)
    has_range = any(not entry.size.discrete for entry in state.all_sizes)
    has_scaler = has_timings_or_standard(port) and (can_scale or has_range)
    for each in state.formats:
        if has_scaler:
            shown = [entry.size for entry in each.sizes if not can_scale or entry.size.max == _SCALER.max]
            each.sizes, state.crop = [SizeEntry(shown[0] if shown else _SCALER, guessed=not shown)], None
        if COLORSPACE in ids or node.is_output:
            each.flags, each.frames = None, []
        for frame in each.frames:
            frame.planes = []


def follow_settings(signal_keys: CommentedMap) -> None:
    """Let an input's pattern generator send whichever timings or standard are set."""
    for keys in (signal_keys.get("dv_timings"), signal_keys.get("analogue")):
        if isinstance(keys, CommentedMap) and keys.get("signal", keys["default"]) == keys["default"]:
            keys["signal"] = "as-set"
