"""Drafting a sub-device or a placeholder, with its pads.

`media-ctl -p` shows one format on each pad, often the one from boot. A sensor is taken to have no more than was seen.
A pad further along only handles what it is sent, so it is taken to accept any format and size.
"""

import re

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.formats import ANY_SIZE
from v4l2_mock.importing.drafting import lists, passing_on, rectangles
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap
from v4l2_mock.importing.drafting.formats import FormatContext, draft_formats
from v4l2_mock.importing.drafting.links import Link
from v4l2_mock.importing.drafting.rasters import Raster, draft_raster, has_timings
from v4l2_mock.importing.facts import Facts, FormatFacts, NodeFacts, PortFacts, StateFacts
from v4l2_mock.notation import parsing
from v4l2_mock.profile.values import PAD_FLAGS
from v4l2_mock.video.bus_codes import bus_code

_FUNCTIONS = v4l2.family("MEDIA_ENT_F_")


def draft_placeholder(node: NodeFacts, owner: str | None, draft: CommentedMap) -> None:
    """`owner` is the key of the entity whose node it shares."""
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


def draft_subdev(facts: Facts, node: NodeFacts, links: list[Link], draft: CommentedMap) -> Raster | None:
    """Return its raster, which holds for all its pads and for a video node that has it as its `source`."""
    if (node.identity.capabilities or 0) & v4l2.SUBDEV_CAP_RO_SUBDEV:
        draft["read_only"] = True
    if not node.has_devnode:
        draft["devnode"] = False
    if node.routes is not None:
        facts.not_emulated("routing and streams; each pad has one format, and the routes cannot be read or set", node)
    pads = [node.port(index) for index in range(_pad_count(node))]
    pad_drafts = _start_pads(pads)
    _draft_function(node, links, draft)
    if not pads:
        return None

    draft["pads"], raster = pad_drafts, None
    for pad, pad_draft in zip(pads, pad_drafts, strict=True):
        raster = draft_raster(node, pad, pad_draft, transmitter=_transmits(node, pad)) or raster
        if _has_intervals(pad.state) and not pad.state.codes:  # intervals are listed under a format
            pad.state.formats.append(FormatFacts(bus_code("UYVY8_1X16"), listed=False, guessed=True))
    only_handles_frames = not raster and _is_sent_frames(node, links)
    for index, pad_draft in enumerate(pad_drafts):
        if not pads[index].state.codes and not pads[index].state.is_unset:
            continue
        if only_handles_frames:
            _draft_handling_pad(node, index, links, pad_draft)
        else:
            _draft_starting_pad(facts, node, index, raster, pad_draft)
    return raster


def _pad_count(node: NodeFacts) -> int:
    if node.ports:
        return max(node.ports) + 1
    can_do_without = node.controls or node.function is not None or node.in_topology  # as a lens or a flash does
    return 0 if can_do_without else 1


def _start_pads(pads: list[PortFacts]) -> list[CommentedMap]:
    drafts = []
    for index, pad in enumerate(pads):
        drafts.append(draft := CommentedMap())
        was_shown = pad.direction is not None
        pad.direction = pad.direction or ("source" if index == len(pads) - 1 else "sink")
        draft.put("direction", pad.direction, assumed=not was_shown)
        if pad.pad_flags:
            draft["flags"] = parsing.flag_names(pad.pad_flags, PAD_FLAGS)
    return drafts


def _draft_function(node: NodeFacts, links: list[Link], draft: CommentedMap) -> None:
    """media-ctl names only the oldest functions. One that it calls unknown must not default to a sensor or a lens."""
    directions = [pad.direction for pad in node.ports.values()]
    picks_one_sink = directions.count("source") == 1 and len(passing_on.linked_sinks(node, links)) <= 1
    if node.function is not None:
        draft["function"] = parsing.choice_name(node.function, _FUNCTIONS)
    elif re.search(r"(?<!de)mux", node.entity or "") and picks_one_sink:
        draft.assume("function", "vid_mux")
    elif node.in_topology and "sink" not in directions and not any(map(has_timings, node.ports.values())):
        draft.assume("function", "v4l2_subdev_unknown")


def _is_sent_frames(node: NodeFacts, links: list[Link]) -> bool:
    """A decoder's sink pads lead to connectors, and a paste may not show the formats of any other's."""
    is_linked = any(link.sink is node for link in links)
    makes_frames = node.function in (v4l2.MEDIA_ENT_F_CAM_SENSOR, v4l2.MEDIA_ENT_F_ATV_DECODER)
    return bool(passing_on.pads_with_formats(node, "sink")) or (is_linked and not makes_frames)


def _transmits(node: NodeFacts, pad: PortFacts) -> bool:
    is_transmitter = "QUERY_DV_TIMINGS" in node.lacks or node.function == v4l2.MEDIA_ENT_F_DV_ENCODER
    return is_transmitter and pad.direction == "source" and not pad.state.signal


def _has_intervals(state: StateFacts) -> bool:
    """What a command asked for counts only if the pad was never shown, since it would have been with its interval."""
    was_shown = state.interval is not None or any(entry.intervals for entry in state.all_sizes)
    return was_shown or (not state.current and bool(lists.rates_seen(state)))


def _draft_starting_pad(facts: Facts, node: NodeFacts, index: int, raster: Raster | None, draft: CommentedMap) -> None:
    """A pad of a sensor, or of a sub-device with timings or a standard."""
    state = node.port(index).state
    has_rates = _has_intervals(state)
    size_is_given = raster is not None and not has_rates  # since intervals are listed under sizes
    if size_is_given:
        _drop_implied_sizes(state)
    if state.is_unset:
        _open_up(state, needs_sizes=not size_is_given)
    is_sensor = not raster and rectangles.has_pixel_array(state)
    if is_sensor:
        lists.list_sizes_seen(state)
        rectangles.give_the_mode_its_crop(state)
    draft_formats(
        state, FormatContext(on_pad=True, raster=raster, size_is_given=size_is_given, has_rates=has_rates), draft
    )
    if not is_sensor:
        rectangles.draft_rectangles(state, raster.size if raster else None, draft, starts_frames=True)
        return
    rectangles.draft_pixel_array(state, draft)
    if state.crop == "settable":
        facts.not_emulated("setting a sensor's crop, which follows its mode", node)


def _draft_handling_pad(node: NodeFacts, index: int, links: list[Link], draft: CommentedMap) -> None:
    """A pad of a sub-device that takes its frames from a sink pad."""
    state, is_sink = node.port(index).state, node.port(index).direction == "sink"
    has_rates = _has_intervals(state)
    sinks = [] if is_sink or has_rates else passing_on.sinks_passed_on(node, index, links)
    size_is_given = not has_rates and (is_sink or bool(sinks))
    if size_is_given:
        _drop_implied_sizes(state)
    _open_up(state, needs_sizes=not size_is_given)
    sink = node.port(sinks[0]).state if sinks else None
    if sinks and sinks != passing_on.pads_with_formats(node, "sink")[:1] and not state.all_sizes:
        draft.put("passes_on", sinks, assumed=not node.routes)
    if is_sink and not _keeps_any_field(node):
        draft.assume("picks_field", True)
    context = FormatContext(
        on_pad=True,
        raster=None,
        size_is_given=size_is_given,
        takes_any_size=is_sink,
        has_rates=has_rates,
        passed_on=sink.current if sink else None,
    )
    draft_formats(state, context, draft)
    whole = passing_on.size_passed_on(sink) if sink else state.current_size
    crop = state.rectangles.get(v4l2.SEL_TGT_CROP)
    crop_would_resize = not is_sink and crop is not None and crop.size != state.current_size
    rectangles.draft_rectangles(state, None if crop_would_resize else whole, draft, starts_frames=False)


def _keeps_any_field(node: NodeFacts) -> bool:
    """Some drivers store it as it comes, and then fail to validate the link."""
    frames = (frame for pad in node.ports.values() for frame in (pad.state.current, *pad.state.accepted))
    return any(frame and frame.members.get("field") == v4l2.FIELD_ANY for frame in frames)


def _open_up(state: StateFacts, *, needs_sizes: bool) -> None:
    """Let the pad take whatever its own lists do not rule out."""
    lists.take_other_formats(state)
    if needs_sizes:
        lists.take_any_size(state, any_rate=_has_intervals(state))


def _drop_implied_sizes(state: StateFacts) -> None:
    """A pad with no sizes in the profile lists one entry all the same: its present size, or any size."""
    implied = ((state.current_size, state.current_size), (ANY_SIZE.min, ANY_SIZE.max))
    for each in state.formats:
        if len(each.sizes) == 1 and (each.sizes[0].size.min, each.sizes[0].size.max) in implied:
            each.sizes = []
