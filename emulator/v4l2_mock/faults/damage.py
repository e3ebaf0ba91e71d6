"""What rules do to the contents of buffers."""

import random
from collections.abc import Sequence

from v4l2_mock.arithmetic.pixels import pixel_format
from v4l2_mock.driver.caller import Caller
from v4l2_mock.driver.state.buffer_queue import Buffer
from v4l2_mock.driver.state.stream import Stream
from v4l2_mock.faults.rule import Rule

_GARBAGE_BLOCK = 65521  # bytes; a prime, so that the pattern lines up with no stride


def damage(rules: Sequence[Rule], stream: Stream, buffer: Buffer) -> None:
    """The frame is in the buffer, which is about to be done."""
    switches = {switch for rule in rules for switch in rule.switches}
    buffer.error = "flag-error" in switches
    if "corrupt" in switches and not stream.queue.output:
        _corrupt(stream, buffer)
    for rule in rules:
        if rule.bytesused is not None:
            buffer.planes[0].bytesused = rule.bytesused


def _corrupt(stream: Stream, buffer: Buffer) -> None:
    """Lose the second half of the transfer: a compressed frame is cut short, and a raw one ends in garbage."""
    for plane in buffer.planes:
        half = plane.bytesused // 2
        if pixel_format(stream.canvas.pixelformat).compressed:
            plane.bytesused = half
        elif plane.memory:
            plane.memory.write(half, random.Random(buffer.sequence).randbytes(plane.bytesused - half))


def overwrite(buffer: Buffer, caller: Caller) -> None:
    """A device owns a capture buffer from the moment that it is queued, and may start to fill it at once."""
    block = random.Random(buffer.index).randbytes(_GARBAGE_BLOCK)
    for plane in buffer.planes:
        if plane.memory:
            plane.memory.write(0, memoryview(block * (plane.least // _GARBAGE_BLOCK + 1))[: plane.least])
            plane.memory.hand_over(caller)
