"""The present values of the facts that `if=` names."""

from typing import Any

from v4l2_mock.driver.state.device import Node
from v4l2_mock.driver.state.subdev import Subdev
from v4l2_mock.driver.state.video_node import VideoNode


def read_facts(node: Node) -> dict[str, Any]:
    """A fact that a node does not have is absent, and no comparison with it holds."""
    facts: dict[str, Any] = {"handles": len(node.handles)}
    if not isinstance(node, VideoNode | Subdev):
        return facts
    cable = node.device.graph.governing_cable(node)
    facts["signal"] = cable.signal.lock
    if cable.timings:
        facts |= {"pixelclock": cable.timings.pixelclock, "interlaced": bool(cable.timings.interlaced)}
    if isinstance(node, Subdev):
        interval = node.interval
        facts["streaming"] = bool(node.streams)
        if (pad := node.spec.output_pad) is not None:
            facts["width"], facts["height"] = node.frame(node.active, pad).size
    else:
        interval, frame = node.feed.interval or cable.interval, node.frame
        facts["width"], facts["height"] = frame.size
        facts |= {"fourcc": frame.format.fourcc, "input": node.selected}
        facts |= {"buffers": len(node.queue.buffers), "streaming": node.queue.streaming}
        if interval:
            facts["bandwidth"] = sum(node.plane_sizes()) / interval.seconds
    if interval:
        facts["fps"] = 1 / interval.seconds
    return facts
