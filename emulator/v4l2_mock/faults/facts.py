"""The facts that `if=` can ask about, and their present values."""

from fractions import Fraction
from typing import Literal

from v4l2_mock.driver.core.device import Handle, Node
from v4l2_mock.notation.signals import LOCKS

Fact = Literal[
    "width", "height", "fourcc", "fps", "pixelclock", "interlaced", "bandwidth",
    "signal", "input", "buffers", "streaming", "streams", "handles",
]  # fmt: skip
Facts = dict[Fact, int | Fraction | None]  # a signal's state is its place in LOCKS


def read_facts(node: Node, handle: Handle | None, streams: int) -> Facts:
    """Read a node's facts. One that it does not have is absent or None, and no comparison with that holds."""
    facts: Facts = {"handles": len(node.handles), "streams": streams}
    state = node.describe(handle)
    port, interval = state.port, state.interval
    if not (state.signal or state.format):
        return facts
    facts |= {"streaming": node.streaming, "input": state.connector_index}
    if state.signal and state.signal.lock:
        facts["signal"] = LOCKS.index(state.signal.lock)
    if port and port.timings:
        facts |= {"pixelclock": port.timings.pixelclock, "interlaced": bool(port.timings.interlaced)}
    if state.buffers:
        facts["buffers"] = state.buffers.allocated
        interval = interval or (port.interval if port else None)
    if interval:
        facts["fps"] = 1 / interval.seconds
    if video := state.format:
        facts |= {"width": video.size.width, "height": video.size.height, "fourcc": video.fourcc}
        if interval and video.planes:
            facts["bandwidth"] = sum(plane.sizeimage for plane in video.planes) / interval.seconds
    return facts
