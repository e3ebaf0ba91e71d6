"""Drafting a scaler, an encoder or a decoder. Formats that cannot be emulated are left out, and `facts` names them."""

import re

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.formats import USUAL_INTERVAL
from v4l2_mock.importing.device_info import NodeInfo, PortState, SizeEntry
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap
from v4l2_mock.importing.drafting.formats import FormatContext, draft_formats, share_sizes, spell_rate
from v4l2_mock.importing.drafting.mem2mem_types import TYPES_BY_FUNCTION, processor_function, usable_formats
from v4l2_mock.importing.drafting.video import STREAMING_METHODS, draft_max_buffers
from v4l2_mock.notation import parsing
from v4l2_mock.profile.mem2mem import CODED_QUEUES
from v4l2_mock.video.pixel_formats import pixel_format
from v4l2_mock.video.sizes import Size, SizeRange

_LIKELY_SIZES = SizeRange(Size(16, 16), Size(4096, 4096), Size(2, 2), Size(4096, 4096))
_CONTEXT = FormatContext(None, size_is_given=True, on_pad=False, has_rates=False, is_mem2mem=True)


def draft_mem2mem(node: NodeInfo, draft: CommentedMap) -> None:
    if node.entity:
        draft["name"] = re.sub(r"-(s|so|sou|sour|sourc|source)$", "", str(draft["name"]))  # it may be cut short
    if (function := processor_function(node)) and TYPES_BY_FUNCTION.get(function) != node.type:
        draft["function"] = parsing.choice_name(function, v4l2.family("MEDIA_ENT_F_"))
    if node.multiplanar:
        is_shown = node.device_caps is not None or any(state.codes for state in node.queues.values())
        draft.put("multiplanar", True, assumed=not is_shown)
    draft.put_unless_default("io", node.streaming_methods, list(STREAMING_METHODS))
    draft_max_buffers(node, draft)
    listed = {key: _first_sizes(state) for key, state in node.queues.items()}
    for key, state in node.queues.items():
        state.formats = usable_formats(node, key)
        likely = listed[key] or next(filter(None, listed.values()), [_LIKELY_SIZES])
        for each in state.formats:
            each.sizes = each.sizes or [SizeEntry(sizes, guessed=True) for sizes in likely]
        _drop_what_the_node_decides(state, keeps_colours=key == "output_queue")
        draft[key] = _draft_queue(node, key)


def _first_sizes(state: PortState) -> list[SizeRange]:
    return next(([entry.size for entry in each.sizes] for each in state.formats if each.sizes), [])


def _drop_what_the_node_decides(state: PortState, *, keeps_colours: bool) -> None:
    """Forget the field order, the room for coded frames, and colours that follow the other queue's."""
    for each in state.formats:
        for frame in each.frames:
            has_colours = keeps_colours and frame.members.get("colorspace")
            frame.members = {name: value for name, value in frame.members.items() if has_colours and name != "field"}
            frame.planes = [] if pixel_format(each.code).compressed else frame.planes


def _draft_queue(node: NodeInfo, key: str) -> CommentedMap:
    state, coded_key, draft = node.queues[key], CODED_QUEUES[str(node.type)], CommentedMap()
    if state.current and not state.current.size:  # a coded format may be 0x0
        state.current.size = next(filter(None, (each.current_size for each in node.queues.values())), None)
    rate, state.interval = state.interval, None
    formats = draft_formats(state, _CONTEXT, draft)
    if key == coded_key == "output_queue":  # where the usual flags include dyn_resolution
        for known, entry in zip(state.formats, formats, strict=True):
            entry.put_if_any(flags=known.flags == v4l2.FMT_FLAG_COMPRESSED and ["compressed"])
    share_sizes(formats, draft)
    if rate and rate != USUAL_INTERVAL and (node.type, key) == ("encoder", "output_queue"):
        start = draft.setdefault("default", CommentedMap())
        assert isinstance(start, CommentedMap)
        start["fps"] = spell_rate(rate)
    # An older v4l2-ctl does not say which queue a rectangle is of.
    has_rectangles = state.rectangles or (coded_key and node.queues[coded_key].rectangles)
    if key != coded_key and not has_rectangles and any(each.targets_asked for each in node.queues.values()):
        draft["selection"] = False
    return draft
