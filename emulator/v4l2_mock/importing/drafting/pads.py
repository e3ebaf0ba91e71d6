"""Drafting the formats and rectangles of a sub-device's pad.

`media-ctl -p` shows one format on each pad, often the one from boot. A sensor is taken to have no more than was seen.
A pad further along only relays what it is sent, so it is taken to accept any format and size.
"""

import re

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.formats import ANY_SIZE
from v4l2_mock.importing.device_info import DeviceInfo, NodeInfo, PortState
from v4l2_mock.importing.drafting import gaps
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap
from v4l2_mock.importing.drafting.formats import FormatContext, draft_crop, draft_formats
from v4l2_mock.importing.drafting.timings import SignalFormat
from v4l2_mock.importing.facts import spell_rectangle
from v4l2_mock.profile.ports import Direction
from v4l2_mock.video.sizes import Rect, Size

_SCALER = re.compile(r"scal(er|ar)|resizer|(?<![a-z])rsz", re.IGNORECASE)


def has_intervals(state: PortState) -> bool:
    """Return whether a pad has intervals. One in a command counts only if the pad itself was never shown."""
    was_shown = state.interval is not None or any(entry.intervals for entry in state.all_sizes)
    return was_shown or (not state.current and bool(gaps.rates_seen(state)))


def draft_origin_pad(
    device: DeviceInfo, node: NodeInfo, state: PortState, signal_format: SignalFormat | None, draft: CommentedMap
) -> None:
    """Draft a pad of a sensor, or of a sub-device with timings or a standard."""
    has_rates = has_intervals(state)
    size_is_given = signal_format is not None and not has_rates  # since intervals are listed under sizes
    if size_is_given:
        _drop_implied_sizes(state)
    if state.is_unset:
        _accept_unlisted(state, needs_sizes=not size_is_given, has_rates=has_rates)
    is_sensor = not signal_format and _has_pixel_array(state)
    if is_sensor:
        gaps.list_sizes_seen(state)
        for entry in state.all_sizes:  # the crops of the other modes are not shown
            if state.current_size and entry.size.discrete and entry.size.includes(state.current_size):
                entry.crop = state.rectangles.get(v4l2.SEL_TGT_CROP)
    context = FormatContext(signal_format, size_is_given, on_pad=True, has_rates=has_rates)
    draft_formats(state, context, draft)
    if not is_sensor:
        is_in_a_range = any(
            entry.size.max != state.current_size and not entry.size.discrete for entry in state.all_sizes
        )
        if state.crop == "settable" and is_in_a_range and v4l2.SEL_TGT_CROP_BOUNDS in state.rectangles:
            state.crop = "zoom"  # since it is bounded by the format, and so is no window that sets the format
        _draft_rectangles(state, signal_format.size if signal_format else None, draft, is_origin=True)
        return
    _draft_pixel_array(state, draft)
    if state.crop == "settable":
        device.notes.not_emulated("setting a sensor's crop, which follows its mode", node)


def draft_relay_pad(node: NodeInfo, index: int, draft: CommentedMap) -> None:
    """Draft a pad of a sub-device that takes its frames from a sink pad."""
    state, is_sink = node.port(index).state, node.port(index).direction == "sink"
    has_rates = has_intervals(state)
    sinks = [] if is_sink or has_rates else _sinks_passed_on(node, index)
    sink = node.port(sinks[0]).state if sinks else None
    draft_relayed_stream(node, state, sink, draft, is_sink=is_sink, has_rates=has_rates)
    if sinks and sinks != pads_with_formats(node, "sink")[:1] and not state.all_sizes:
        draft.assume("passes_on", sinks)


def draft_relayed_stream(
    node: NodeInfo, state: PortState, sink: PortState | None, draft: CommentedMap, *, is_sink: bool, has_rates: bool
) -> None:
    """Draft a relay's pad as one stream shows it. `sink` is the stream whose format it passes on."""
    size_is_given = not has_rates and (is_sink or sink is not None)
    if size_is_given:
        _drop_implied_sizes(state)
    _accept_unlisted(state, needs_sizes=not size_is_given, has_rates=has_rates)
    if is_sink and not _keeps_any_field(node):
        draft.assume("picks_field", True)
    received = sink.current if sink else None
    context = FormatContext(
        None, size_is_given, on_pad=True, takes_any_size=is_sink, has_rates=has_rates, received=received
    )
    draft_formats(state, context, draft)
    whole = _size_passed_on(sink) if sink else state.current_size
    crop = state.rectangles.get(v4l2.SEL_TGT_CROP)
    crop_would_resize = not is_sink and crop is not None and crop.size != state.current_size and state.crop != "zoom"
    _draft_rectangles(state, None if crop_would_resize else whole, draft, is_origin=False)


def _keeps_any_field(node: NodeInfo) -> bool:
    """Return whether a pad had the field order `any`, which some drivers store and then fail to validate."""
    states = (state for pad in node.ports.values() for state in pad.streams.values())
    frames = (frame for state in states for frame in (state.current, *state.accepted))
    return any(frame and frame.members.get("field") == v4l2.FIELD_ANY for frame in frames)


def _accept_unlisted(state: PortState, *, needs_sizes: bool, has_rates: bool) -> None:
    """Let the pad take whatever its own lists do not rule out."""
    gaps.accept_other_formats(state)
    if needs_sizes:
        gaps.accept_any_size(state, any_rate=has_rates)


def _drop_implied_sizes(state: PortState) -> None:
    """Drop the one entry that a pad lists even with no sizes in its profile: its present size, or any size."""
    implied = ((state.current_size, state.current_size), (ANY_SIZE.min, ANY_SIZE.max))
    for each in state.formats:
        if len(each.sizes) == 1 and (each.sizes[0].size.min, each.sizes[0].size.max) in implied:
            each.sizes = []


# Which sink pad's frames a source pad sends, which no tool shows without routes


def pads_with_formats(node: NodeInfo, direction: Direction) -> list[int]:
    pads = sorted(node.ports.items())
    return [index for index, pad in pads if pad.direction == direction and (pad.state.codes or pad.state.is_unset)]


def linked_sinks(node: NodeInfo) -> list[int]:
    """List the sink pads that have an enabled link."""
    return [link.sink_pad for link in node.incoming if link.state != "disabled"]


def _sinks_passed_on(node: NodeInfo, index: int) -> list[int]:
    """Return a source pad's `passes_on`, with the present sink first. It is empty if the pad has its own size."""
    state, enabled = node.port(index).state, linked_sinks(node)
    sinks = _likely_sinks(node, index)
    sinks.sort(key=lambda sink: (sink not in enabled, not _explains(node.port(sink).state, state)))
    return sinks if sinks and passes_on(node, node.port(sinks[0]).state, state) else []


def passes_on(node: NodeInfo, sink: PortState, source: PortState) -> bool:
    return _explains(sink, source) and not _scales(node, sink, source)


def _likely_sinks(node: NodeInfo, index: int) -> list[int]:
    """Guess a source pad's sinks. With as many sources as sinks, each pair is a channel; otherwise it may switch."""
    sinks, sources = pads_with_formats(node, "sink"), pads_with_formats(node, "source")
    state = node.port(index).state
    if len(sinks) == len(sources) and index in sources:
        partner = sinks[sources.index(index)]
        if _explains(node.port(partner).state, state):
            return [partner]
    take_parameters = {link.sink_pad for link in node.incoming if link.source.type == "placeholder"}
    for_frames = [sink for sink in sinks if sink not in take_parameters]
    return for_frames if len(sources) == 1 else [sink for sink in for_frames if _explains(node.port(sink).state, state)]


def _size_passed_on(sink: PortState) -> Size | None:
    rectangle = sink.rectangles.get(v4l2.SEL_TGT_COMPOSE) or sink.rectangles.get(v4l2.SEL_TGT_CROP)
    return rectangle.size if rectangle and sink.crop != "zoom" else sink.current_size


def _explains(sink: PortState, source: PortState) -> bool:
    """Return whether the source's present size is what the sink passes on, or is cropped from that."""
    size, passed, crop = source.current_size, _size_passed_on(sink), source.rectangles.get(v4l2.SEL_TGT_CROP)
    if not size or not passed:
        return not size
    if crop and crop.size == size:
        return crop.left + crop.width <= passed.width and crop.top + crop.height <= passed.height
    return size == passed


def _scales(node: NodeInfo, sink: PortState, source: PortState) -> bool:
    """Return whether the source pad can be given another size than the sink's, with no rectangle to do that."""
    if v4l2.SEL_TGT_COMPOSE in sink.rectangles or source.all_sizes:
        return False
    received, sent = ({frame.size for frame in state.accepted if frame.size} for state in (sink, source))
    is_cropped = sink.crop or source.crop
    was_scaled = received and not sent <= {*received, _size_passed_on(sink)} and not is_cropped
    return bool(was_scaled or _SCALER.search(node.entity or ""))


# Rectangles


def _has_pixel_array(state: PortState) -> bool:
    """Return whether the rectangles of a sensor's pad are more than its own frame."""
    size, rectangles = state.current_size, state.rectangles
    whole = Rect(0, 0, *size) if size else None
    return v4l2.SEL_TGT_NATIVE_SIZE in rectangles or any(each != whole for each in rectangles.values())


def _draft_pixel_array(state: PortState, pad: CommentedMap) -> None:
    if native := state.rectangles.get(v4l2.SEL_TGT_NATIVE_SIZE):
        pad["native_size"] = str(native.size)
    for key, target in (("bounds", v4l2.SEL_TGT_CROP_BOUNDS), ("active_area", v4l2.SEL_TGT_CROP_DEFAULT)):
        if target in state.rectangles:
            pad[key] = spell_rectangle(state.rectangles[target])
    if any(not entry.crop for entry in state.all_sizes):
        pad.assume("crop", "fixed", "a mode with no crop of its own reads the whole array")


def _draft_rectangles(state: PortState, whole: Size | None, pad: CommentedMap, *, is_origin: bool) -> None:
    """Add a pad's crop and compose, in frames of the size `whole`. Most sensors' rectangles can only be read."""
    crop, compose = state.rectangles.get(v4l2.SEL_TGT_CROP), state.rectangles.get(v4l2.SEL_TGT_COMPOSE)
    if state.crop:
        draft_crop(state, pad)
    elif crop or v4l2.SEL_TGT_CROP_BOUNDS in state.rectangles:
        pad.assume("crop", True if crop and not is_origin else "fixed")
    if compose:
        pad.assume("compose", True)
    if not whole:
        return
    start = CommentedMap()
    if crop and crop != Rect(0, 0, *whole):
        start["crop"] = spell_rectangle(crop)
    if compose and compose != Rect(0, 0, *(crop.size if crop else whole)):
        start["compose"] = spell_rectangle(compose)
    if start:
        default = pad.setdefault("default", CommentedMap())
        assert isinstance(default, CommentedMap)
        default.update(start)
