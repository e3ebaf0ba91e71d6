"""Drafting the pads of a sub-device that has routes.

Each stream is drafted as if it were a pad. The pad takes the keys of the first, and the rest goes under `streams`.
"""

from copy import deepcopy

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.formats import ANY_SIZE
from v4l2_mock.importing.device_info import DeviceInfo, FormatEntry, FrameFormat, NodeInfo, PortInfo, PortState
from v4l2_mock.importing.drafting import gaps
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap
from v4l2_mock.importing.drafting.formats import spell_interval_range, spell_rate
from v4l2_mock.importing.drafting.pads import draft_origin_pad, draft_relayed_stream, has_intervals, passes_on
from v4l2_mock.importing.drafting.timings import SignalFormat
from v4l2_mock.video.bus_codes import bus_code, bus_code_name
from v4l2_mock.video.routes import PadStream, RoutingTable

_USUAL_CODE = bus_code("UYVY8_1X16")  # that drivers reset a stream to

_Streams = dict[int, PortState]


def draft_routed_origin(
    device: DeviceInfo, node: NodeInfo, signal_format: SignalFormat | None, pads: list[CommentedMap]
) -> None:
    """Draft the pads of a sensor, or of a sub-device with timings or a standard."""
    for index, pad in enumerate(pads):
        port = node.port(index)
        streams = _known_streams(port)
        drafts = {number: CommentedMap() for number in streams}
        for number, state in streams.items():
            if port.direction == "sink" and v4l2.SEL_TGT_COMPOSE in state.rectangles:  # an internal pad that bins
                draft_relayed_stream(node, state, None, drafts[number], is_sink=True, has_rates=has_intervals(state))
            else:
                draft_origin_pad(device, node, state, signal_format, drafts[number])
        if streams:
            _join(port, streams, drafts, pad)


def draft_routed_relay(node: NodeInfo, pads: list[CommentedMap]) -> None:
    """Draft the pads of a sub-device that takes its frames from other entities. Any of them may be given a route."""
    if node.routes and not node.has_devnode and not node.shows_formats:
        return  # nothing could set its formats, so none may stop a stream
    routed = RoutingTable(node.routes or ()).opposite
    _find_zooms(node)
    known = [_known_streams(node.port(index)) or {0: _stand_in(node, index)} for index in range(len(pads))]
    for index, (pad, streams) in enumerate(zip(pads, known, strict=True)):
        port, first = node.port(index), next(iter(streams.values()))
        _draft_intervals(streams, pad)
        for entry in (entry for state in streams.values() for entry in state.formats if not first.was_listed):
            first.formats += [] if first.format_with(entry.code) else [deepcopy(entry)]
        drafts = {number: CommentedMap() for number in streams}
        for number, state in streams.items():
            sink = None
            if port.direction == "source":
                sinks = map(node.stream, routed.get(PadStream(index, number), ()))
                sink = _followed(node, state, next((each for each in sinks if each.is_shown), state))
            draft_relayed_stream(node, state, sink, drafts[number], is_sink=port.direction == "sink", has_rates=False)
        _join(port, streams, drafts, pad)
        if not port.after_routing:
            pad.assume("default", _setting(port, _usual_reset(first), first), "what S_ROUTING resets each stream to")


def _known_streams(port: PortInfo) -> _Streams:
    """Return the streams of which a format is known, with the active ones first."""
    known = (each for streams in (port.after_routing, port.streams) for each in streams.items())
    streams = {number: state for number, state in known if state.codes or state.is_unset}
    return dict(sorted(streams.items(), key=lambda item: (not item[1].is_shown, item[0])))


def _stand_in(node: NodeInfo, index: int) -> PortState:
    """Guess the state of a pad that shows nothing, from the first that faces the same way."""
    alike = (pad for pad in node.ports.values() if pad.direction == node.port(index).direction)
    states = (state for pad in alike for state in _known_streams(pad).values())
    return deepcopy(next(states, PortState([FormatEntry(_USUAL_CODE, listed=False, guessed=True)])))


def _followed(node: NodeInfo, source: PortState, sink: PortState) -> PortState | None:
    """Return the sink if a source stream passes it on. Then the sizes that the source lists cannot be chosen."""
    if not passes_on(node, sink, source):
        return None
    for each in source.formats:
        each.sizes = []
    return sink


def _find_zooms(node: NodeInfo) -> None:
    """Mark the pads of each route whose ends have one size, though a crop is smaller."""
    for ends in (route[:2] for route in node.routes or ()):
        size, other = (node.stream(end).current_size for end in ends)
        for end in ends if size == other else ():
            rectangles = node.stream(end).rectangles
            crop = rectangles.get(v4l2.SEL_TGT_CROP)
            if crop and crop.size != size and v4l2.SEL_TGT_COMPOSE not in rectangles:
                for state in node.port(end.pad).streams.values():
                    state.crop = "zoom"


def _draft_intervals(streams: _Streams, pad: CommentedMap) -> None:
    """Move the intervals from the sizes to the pad, since a source stream with sizes would not follow its sink."""
    if not any(map(has_intervals, streams.values())):
        return
    sizes = [entry for state in streams.values() for entry in state.all_sizes]
    listed = [interval for entry in sizes for interval in entry.intervals]
    rates = dict.fromkeys([*listed, *(each for state in streams.values() for each in gaps.rates_seen(state))])
    if listed:
        pad.put("fps", list(map(spell_rate, rates)), assumed=len(rates) > len(set(listed)))
    else:
        pad.assume("intervals", spell_interval_range(gaps.range_of_rates(rates)))
    for entry in sizes:
        entry.intervals = []


def _join(port: PortInfo, streams: _Streams, drafts: dict[int, CommentedMap], pad: CommentedMap) -> None:
    """Make one pad of its streams' drafts."""
    lead, first = next(iter(streams.items()))
    offered = [(each.code, each.sizes) for each in first.formats]
    pad.extend(drafts[lead])
    if reset := port.after_routing.get(lead):
        pad["default"] = _setting(port, reset, first)
    section = CommentedMap()
    for number, state in streams.items():
        own, draft = CommentedMap(), drafts[number]
        lists_others = state.was_listed and state.codes != first.codes
        if lists_others or any((each.code, each.sizes) not in offered for each in state.formats):
            own.put("formats", draft["formats"], assumed=not state.was_listed)
        if state is port.streams.get(number) and state.is_shown:
            start = draft.get("default")
            own["start"] = _setting(port, state, state) | (start if isinstance(start, dict) else {})
        section.put_if_any(**{str(number): own})
    pad.put_if_any(streams=section)


def _setting(port: PortInfo, state: PortState, offer: PortState) -> dict[str, object]:
    """Write a stream's format and rate as a `start` or a `default`, on a pad that has the formats of `offer`."""
    if not state.current:
        return {"code": "unknown"}
    setting = CommentedMap(code=bus_code_name(state.current.code or 0))
    setting.put_if_any(size=(port.direction == "sink" or offer.all_sizes) and str(state.current_size))
    setting.put_if_any(fps=state.interval and spell_rate(state.interval))
    return setting


def _usual_reset(state: PortState) -> PortState:
    """Guess a stream after S_ROUTING. The format that was shown may have been set since."""
    entry = state.format_with(_USUAL_CODE) or state.formats[0 if state.was_listed else -1]
    size = entry.sizes[0].size.nearest(ANY_SIZE.default) if entry.sizes else ANY_SIZE.default
    code = entry.code if state.was_listed else _USUAL_CODE
    return PortState(current=FrameFormat(code, size), interval=state.interval)
