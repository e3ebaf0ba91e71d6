"""Which sink pad's frames a source pad sends, which no tool shows unless the sub-device has routes."""

import re

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.drafting.links import Link
from v4l2_mock.importing.facts import NodeFacts, StateFacts
from v4l2_mock.profile.ports import Direction
from v4l2_mock.video.sizes import Size

_SCALER = re.compile(r"scal(er|ar)|resizer|(?<![a-z])rsz", re.IGNORECASE)


def pads_with_formats(node: NodeFacts, direction: Direction) -> list[int]:
    pads = sorted(node.ports.items())
    return [index for index, pad in pads if pad.direction == direction and (pad.state.codes or pad.state.is_unset)]


def linked_sinks(node: NodeFacts, links: list[Link]) -> list[int]:
    """Those with an enabled link."""
    return [link.sink_pad for link in links if link.sink is node and link.state != "disabled"]


def sinks_passed_on(node: NodeFacts, index: int, links: list[Link]) -> list[int]:
    """As for `passes_on`, with the present one first. Empty if the pad has a size of its own."""
    state, enabled = node.port(index).state, linked_sinks(node, links)
    sinks = _likely_sinks(node, index, links)
    sinks.sort(key=lambda sink: (sink not in enabled, not _explains(node.port(sink).state, state)))
    if not sinks or not _explains(node.port(sinks[0]).state, state) or _scales(node, node.port(sinks[0]).state, state):
        return []
    return sinks


def _likely_sinks(node: NodeFacts, index: int, links: list[Link]) -> list[int]:
    """A receiver with as many sources as sinks has a channel for each pair. Any other may switch between its sinks."""
    sinks, sources = pads_with_formats(node, "sink"), pads_with_formats(node, "source")
    if routed := [sink for sink, source in node.routes or () if source == index and sink in sinks]:
        return routed[:1]
    state = node.port(index).state
    if len(sinks) == len(sources) and index in sources:
        partner = sinks[sources.index(index)]
        if _explains(node.port(partner).state, state):
            return [partner]
    take_parameters = {link.sink_pad for link in links if link.sink is node and link.source.type == "placeholder"}
    for_frames = [sink for sink in sinks if sink not in take_parameters]
    return for_frames if len(sources) == 1 else [sink for sink in for_frames if _explains(node.port(sink).state, state)]


def size_passed_on(sink: StateFacts) -> Size | None:
    rectangle = sink.rectangles.get(v4l2.SEL_TGT_COMPOSE) or sink.rectangles.get(v4l2.SEL_TGT_CROP)
    return rectangle.size if rectangle else sink.current_size


def _explains(sink: StateFacts, source: StateFacts) -> bool:
    """Whether the source's present size is what the sink passes on, or is cropped from that."""
    size, passed, crop = source.current_size, size_passed_on(sink), source.rectangles.get(v4l2.SEL_TGT_CROP)
    if not size or not passed:
        return not size
    if crop and crop.size == size:
        return crop.left + crop.width <= passed.width and crop.top + crop.height <= passed.height
    return size == passed


def _scales(node: NodeFacts, sink: StateFacts, source: StateFacts) -> bool:
    """Whether its source pad can be given another size than the sink's, with no rectangle to do that."""
    if v4l2.SEL_TGT_COMPOSE in sink.rectangles or source.all_sizes:
        return False
    received, sent = ({frame.size for frame in state.accepted if frame.size} for state in (sink, source))
    is_cropped = sink.crop or source.crop
    was_scaled = received and not sent <= {*received, size_passed_on(sink)} and not is_cropped
    return bool(was_scaled or _SCALER.search(node.entity or ""))
