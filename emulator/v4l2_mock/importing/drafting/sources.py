"""Video nodes that configure their sub-device.

Without V4L2_CAP_IO_MC, a driver passes formats, timings and controls on to its sensor or receiver, and so the video
node shows them as its own. A profile has them on the sub-device, which the input names as its `source`.
"""

from typing import NamedTuple

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.drafting.links import Link
from v4l2_mock.importing.drafting.rasters import has_raster
from v4l2_mock.importing.facts import FrameFacts, NodeFacts, PortFacts, StateFacts
from v4l2_mock.video.bus_codes import carries


class SourcePad(NamedTuple):
    subdev: NodeFacts
    pad: PortFacts


def find_sources(nodes: list[NodeFacts], links: list[Link]) -> dict[NodeFacts, SourcePad]:
    """For each capture node that configures a sub-device, the pad that feeds it."""
    sources = {}
    for node in nodes:
        incoming = [link for link in links if link.sink is node]
        if len(incoming) != 1 or not _can_have_a_source(node):
            continue
        (link,) = incoming
        pad = link.source.port(link.source_pad)
        if _can_be_a_source(link, links) and _carries_every_format(pad.state, node.port().state):
            sources[node] = SourcePad(link.source, pad)
    return sources


def _can_have_a_source(node: NodeFacts) -> bool:
    is_media_controller = (node.device_caps or 0) & v4l2.CAP_IO_MC
    return node.type == "capture" and len(node.ports) <= 1 and not is_media_controller


def _can_be_a_source(link: Link, links: list[Link]) -> bool:
    subdev = link.source
    is_for_applications = link.state != "immutable" and link.sink.device_caps is None
    if not subdev.is_subdev or link.state == "disabled" or is_for_applications:
        return False
    starts_the_pipeline = not any(other.sink is subdev for other in links)
    return starts_the_pipeline and link.source_pad == _first_source_pad(subdev)


def _first_source_pad(subdev: NodeFacts) -> int | None:
    return min((index for index, pad in subdev.ports.items() if pad.direction == "source"), default=None)


def _carries_every_format(pad: StateFacts, video: StateFacts) -> bool:
    if not pad.codes:
        return False
    return all(any(carries(code, fourcc) for code in pad.codes) for fourcc in video.codes)


def move_facts_to_source(node: NodeFacts, source: SourcePad) -> None:
    """What was said of the video node holds for its source."""
    connector, receiver, pad = node.port(), source.subdev.port(), source.pad.state
    if has_raster(connector):
        _copy_raster(connector.state, receiver.state)
    receiver.capabilities |= connector.capabilities & v4l2.IN_CAP_DV_TIMINGS
    receiver.standards = receiver.standards or connector.standards
    if receiver.edid is None:
        receiver.edid = connector.edid
    if not has_raster(receiver):  # which would give the rate
        pad.interval = pad.interval or connector.state.interval
    _copy_sizes(connector.state, pad)
    pad.accepted += _as_bus_frames(connector.state.accepted, pad)
    if not source.subdev.controls and any(control.id == v4l2.CID_VBLANK for control in node.controls.values()):
        source.subdev.controls = node.controls  # only a sensor has blanking
    inherited = {control.id for control in source.subdev.controls.values()}
    node.controls = {key: control for key, control in node.controls.items() if control.id not in inherited}


def _copy_raster(video: StateFacts, receiver: StateFacts) -> None:
    receiver.timings = video.timings or receiver.timings
    receiver.signal = video.signal or receiver.signal
    receiver.signal_is_guessed |= video.signal_is_guessed
    receiver.rough_timings |= video.rough_timings
    receiver.presets = video.presets or receiver.presets
    receiver.timings_cap = video.timings_cap or receiver.timings_cap
    receiver.standard = video.standard or receiver.standard


def _copy_sizes(video: StateFacts, pad: StateFacts) -> None:
    """A bus format without sizes takes those of the first pixel format that it carries."""
    for bus_format in pad.formats:
        carried = [each for each in video.formats if carries(bus_format.code, each.code)]
        if carried and not bus_format.sizes:
            bus_format.sizes = carried[0].sizes


def _as_bus_frames(frames: list[FrameFacts], pad: StateFacts) -> list[FrameFacts]:
    def code_for(fourcc: int | None) -> int | None:
        return next((code for code in pad.codes if fourcc and carries(code, fourcc)), None)

    return [FrameFacts(code_for(each.code), each.size, interval=each.interval, was_only_asked=True) for each in frames]
