"""Which frames the devices have really put in buffers, so that a verifier blames no program for the others."""

from typing import TypedDict
from weakref import WeakKeyDictionary

from v4l2_mock.driver.core.buffer_queue import Buffer
from v4l2_mock.driver.producers.stream import Stream
from v4l2_mock.faults.rule import Rule


class Delivered(TypedDict):
    node: str
    frames: list[int]
    bad: list[int]  # a program is right to skip these


class Deliveries:
    def __init__(self) -> None:
        self.streams: list[Delivered] = []
        self._of_stream: WeakKeyDictionary[Stream, Delivered] = WeakKeyDictionary()

    def note(self, stream: Stream, buffer: Buffer, rules: list[Rule]) -> None:
        if stream.queue.output:
            return
        if not (delivered := self._of_stream.get(stream)):
            delivered = self._of_stream[stream] = Delivered(node=stream.node.name, frames=[], bad=[])
            self.streams.append(delivered)
        delivered["frames"].append(buffer.sequence)
        if any(map(_spoils, rules)):
            delivered["bad"].append(buffer.sequence)


def _spoils(rule: Rule) -> bool:
    return bool(rule.switches & {"flag-error", "corrupt"} or rule.bytesused is not None or rule.edits)
