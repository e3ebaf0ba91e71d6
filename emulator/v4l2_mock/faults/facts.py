"""The facts that `if=` can ask about, and their present values."""

from fractions import Fraction
from typing import Literal

from v4l2_mock.driver.state.device import Node
from v4l2_mock.driver.state.loopback import LoopbackNode
from v4l2_mock.driver.state.pipeline import governing_port
from v4l2_mock.driver.state.subdev import Subdev
from v4l2_mock.driver.state.video_node import VideoNode
from v4l2_mock.notation.signals import LOCKS
from v4l2_mock.video.intervals import Interval

Fact = Literal[
    "width", "height", "fourcc", "fps", "pixelclock", "interlaced", "bandwidth",
    "signal", "input", "buffers", "streaming", "streams", "handles",
]  # fmt: skip
Facts = dict[Fact, int | Fraction | None]  # a signal's state is its place in LOCKS


def read_facts(node: Node, streams: int) -> Facts:
    """A fact that a node does not have is absent, and no comparison with it holds."""
    facts: Facts = {"handles": len(node.handles), "streams": streams}
    if isinstance(node, LoopbackNode):
        return facts | _loopback_facts(node)
    if not isinstance(node, VideoNode | Subdev):
        return facts
    port = governing_port(node)
    lock = port.signal.lock
    facts |= {"signal": LOCKS.index(lock) if lock else None, "streaming": node.streaming}
    if port.timings:
        facts |= {"pixelclock": port.timings.pixelclock, "interlaced": bool(port.timings.interlaced)}
    if isinstance(node, Subdev):
        interval = node.interval
        if (pad := node.spec.output_pad) is not None:
            facts["width"], facts["height"] = node.pad_format(node.active, pad).size
    else:
        interval = node.connector.interval or port.interval
        facts |= _video_facts(node, interval)
    if interval:
        facts["fps"] = 1 / interval.seconds
    return facts


def _video_facts(node: VideoNode, interval: Interval | None) -> Facts:
    return {
        "width": node.format.size.width,
        "height": node.format.size.height,
        "fourcc": node.format.fourcc,
        "input": node.selected,
        "buffers": len(node.queue.buffers),
        "bandwidth": sum(node.plane_sizes()) / interval.seconds if interval else None,
    }


def _loopback_facts(node: LoopbackNode) -> Facts:
    return {
        "width": node.format.width,
        "height": node.format.height,
        "fourcc": node.format.pixelformat,
        "fps": 1 / node.interval.seconds,
        "bandwidth": node.format.sizeimage / node.interval.seconds,
        "signal": LOCKS.index("locked" if node.has_signal else "no-link"),
        "input": 0,
        "buffers": node.ring.count,
        "streaming": node.streaming,
    }
