"""Which ioctls and events a node has. The names are those in the table's `needs` column."""

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.state.subdev import Subdev
from v4l2_mock.driver.state.video_node import QueueNode, VideoNode
from v4l2_mock.profile.model import EVENTS


def event_types(node: QueueNode | Subdev) -> int:
    if node.spec.events is not None:
        return node.spec.events
    receives = any(cable.spec.has_raster and not cable.transmitter for cable in node.cables)
    return (EVENTS["source_change"] if receives else 0) | (EVENTS["ctrl"] if node.controls else 0)


def features(node: QueueNode | Subdev) -> set[str]:
    cables = node.cables
    receivers = [cable for cable in cables if not cable.transmitter]
    has: dict[str, object] = {
        "controls": node.controls,
        "events": node.event_types,
        "timings": any(cable.limits for cable in cables),
        "timings receiver": any(cable.limits for cable in receivers),
        "analogue": any(cable.standard for cable in cables),
        "analogue receiver": any(cable.standard for cable in receivers),
        "edid": any(cable.edid is not None for cable in cables),
        "edid receiver": any(cable.edid is not None for cable in receivers),
    }
    if isinstance(node, Subdev):
        pads = node.spec.pads
        has |= {
            "formats": any(pad.formats for pad in pads),
            "sizes": any(each.sizes for pad in pads for each in pad.formats),
            "intervals": any(pad.has_intervals for pad in pads),
            "selection": any(pad.crop != "false" for pad in pads),
            "crop": any(pad.crop == "true" for pad in pads),
        }
    else:
        has |= {
            "buffers": node.queue.memories,
            "export": v4l2.MEMORY_MMAP in node.queue.memories,
            node.spec.type: True,
        }
    if isinstance(node, VideoNode):
        sizes = [entry for feed in node.feeds for each in feed.spec.formats for entry in feed.sizes(each)]
        has |= {
            "sizes": sizes,
            "intervals": any(entry.offered for entry in sizes) or any(feed.interval for feed in node.feeds),
            "selection": any(feed.spec.crop != "false" for feed in node.feeds),
            "crop": any(feed.spec.crop == "true" for feed in node.feeds),
        }
    return {name for name, present in has.items() if present}
