"""Drafting a sub-device or a placeholder."""

import re

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.device_info import DeviceInfo, FormatEntry, NodeInfo, PortInfo
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap
from v4l2_mock.importing.drafting.pads import (
    draft_origin_pad,
    draft_relay_pad,
    has_intervals,
    linked_sinks,
    pads_with_formats,
)
from v4l2_mock.importing.drafting.routes import draft_routes
from v4l2_mock.importing.drafting.streams import draft_routed_origin, draft_routed_relay
from v4l2_mock.importing.drafting.timings import SignalFormat, draft_signal, has_timings
from v4l2_mock.notation import parsing
from v4l2_mock.profile.values import PAD_FLAGS
from v4l2_mock.video.bus_codes import bus_code

_FUNCTIONS = v4l2.family("MEDIA_ENT_F_")
_INTERNAL = PAD_FLAGS["internal"]


def draft_placeholder(node: NodeInfo, owner: str | None, draft: CommentedMap) -> None:
    """Draft a placeholder. `owner` is the key of the entity whose device node it shares."""
    if owner:
        draft["same_node_as"] = owner
        node.controls, node.lacks, node.event_types = {}, set(), None
    elif not node.has_devnode:
        draft["devnode"] = False
    if node.function not in (None, v4l2.MEDIA_ENT_F_IO_V4L):
        draft["function"] = parsing.choice_name(node.function or 0, _FUNCTIONS)
    elif node.function is None and not node.has_devnode:
        draft.assume("function", "proc_video_scaler")
    if node.ports:
        draft["pads"] = _start_pads([node.port(index) for index in range(max(node.ports) + 1)])


def draft_subdev(device: DeviceInfo, node: NodeInfo, draft: CommentedMap) -> SignalFormat | None:
    """Draft a sub-device, and return the signal format for its pads and for a node whose `source` it is."""
    draft.put_if_any(read_only=bool((node.identity.capabilities or 0) & v4l2.SUBDEV_CAP_RO_SUBDEV))
    draft.put_unless_default("devnode", node.has_devnode, True)
    pads = [node.port(index) for index in range(_pad_count(node))]
    pad_drafts = _start_pads(pads)
    _draft_function(node, draft)
    if not pads:
        return None

    draft_routes(node, draft)
    draft["pads"], signal_format = pad_drafts, None
    for pad, pad_draft in zip(pads, pad_drafts, strict=True):
        signal_format = draft_signal(node, pad, pad_draft, transmitter=_transmits(node, pad)) or signal_format
        if has_intervals(pad.state) and not pad.state.codes:  # intervals are listed under a format
            pad.state.formats.append(FormatEntry(bus_code("UYVY8_1X16"), listed=False, guessed=True))
    only_relays = not signal_format and _receives_frames(node)
    if node.routes is not None and only_relays:
        draft_routed_relay(node, pad_drafts)
    elif node.routes is not None:
        draft_routed_origin(device, node, signal_format, pad_drafts)
    else:
        for index in (index for index, pad in enumerate(pads) if pad.state.codes or pad.state.is_unset):
            if only_relays:
                draft_relay_pad(node, index, pad_drafts[index])
            else:
                draft_origin_pad(device, node, pads[index].state, signal_format, pad_drafts[index])
    return signal_format


def _pad_count(node: NodeInfo) -> int:
    if node.in_topology and not any(pad.direction for pad in node.ports.values()):  # though a command has named one
        return 0
    if node.ports:
        return max(node.ports) + 1
    can_do_without = node.controls or node.function is not None  # as a lens or a flash does
    return 0 if can_do_without else 1


def _start_pads(pads: list[PortInfo]) -> list[CommentedMap]:
    drafts = []
    for index, pad in enumerate(pads):
        drafts.append(draft := CommentedMap())
        was_shown = pad.direction is not None
        pad.direction = pad.direction or ("source" if index == len(pads) - 1 else "sink")
        draft.put("direction", pad.direction, assumed=not was_shown)
        draft.put_if_any(flags=parsing.flag_names(pad.pad_flags, PAD_FLAGS))
    return drafts


def _draft_function(node: NodeInfo, draft: CommentedMap) -> None:
    """Add `function`. media-ctl names only the oldest, and an unknown one must not default to a sensor or a lens."""
    directions = [pad.direction for pad in node.ports.values()]
    picks_one_sink = directions.count("source") == 1 and len(linked_sinks(node)) <= 1
    if node.function is not None:
        draft["function"] = parsing.choice_name(node.function, _FUNCTIONS)
    elif re.search(r"(?<!de)mux", node.entity or "") and picks_one_sink:
        draft.assume("function", "vid_mux")
    elif node.in_topology and "sink" not in directions and not any(map(has_timings, node.ports.values())):
        draft.assume("function", "v4l2_subdev_unknown")


def _receives_frames(node: NodeInfo) -> bool:
    """Return whether a sub-device takes its frames from another entity.

    A decoder's sink pads lead to connectors, an internal pad to nothing, and a paste may not show a sink's formats.
    """
    makes_frames = node.function in (v4l2.MEDIA_ENT_F_CAM_SENSOR, v4l2.MEDIA_ENT_F_ATV_DECODER)
    if node.routes is not None:  # so that only the pads of its routes show formats
        outer = [pad for pad in node.ports.values() if pad.direction == "sink" and not pad.pad_flags & _INTERNAL]
        return bool(node.incoming or (outer and not makes_frames))
    sinks = [index for index in pads_with_formats(node, "sink") if not node.port(index).pad_flags & _INTERNAL]
    return bool(sinks or (node.incoming and not makes_frames))


def _transmits(node: NodeInfo, pad: PortInfo) -> bool:
    is_transmitter = "QUERY_DV_TIMINGS" in node.lacks or node.function == v4l2.MEDIA_ENT_F_DV_ENCODER
    return is_transmitter and pad.direction == "source" and not pad.state.signal
