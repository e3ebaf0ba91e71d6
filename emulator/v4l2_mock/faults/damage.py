"""What rules do to the contents of buffers."""

import random
from collections.abc import Sequence

from v4l2_mock.driver.caller import Caller
from v4l2_mock.driver.core.buffer_queue import Buffer
from v4l2_mock.driver.producers.stream import Stream
from v4l2_mock.faults.rule import Rule

_GARBAGE_BLOCK = 65521  # bytes; a prime, so that the pattern lines up with no stride


def damage(rules: Sequence[Rule], stream: Stream, buffer: Buffer) -> None:
    """The buffer is about to be done."""
    switches = {switch for rule in rules for switch in rule.switches}
    buffer.error = "flag-error" in switches
    if "corrupt" in switches and not stream.queue.output:
        buffer.job = stream.worker.corrupt(buffer.index, seed=buffer.sequence)
    for rule in rules:
        if rule.bytesused is not None:
            buffer.claimed_bytes = rule.bytesused


def overwrite(buffer: Buffer, caller: Caller) -> None:
    """A device owns a capture buffer from the moment that it is queued, and may start to fill it at once."""
    block = random.Random(buffer.index).randbytes(_GARBAGE_BLOCK)
    for plane in buffer.planes:
        if plane.memory:
            plane.memory.overwrite(memoryview(block * (plane.least // _GARBAGE_BLOCK + 1))[: plane.least], caller)
