"""The buffers of one stream or context, as the worker has been given them, and writing to them."""

import random
from collections.abc import Sequence
from typing import NamedTuple

from v4l2_mock.pictures.canvas import Band
from v4l2_mock.worker.messages import FrameResult
from v4l2_mock.worker.plane_bytes import Access, PlaneBytes, PlaneLocation, open_plane
from v4l2_mock.worker.stop_switch import StopSwitch

CHUNK_SIZE = 256 << 10  # bytes

Chunks = list[tuple[int, memoryview]]  # each after its offset in the plane


def chunks_of(data: memoryview, bands: Sequence[Band] = (), offset: int = 0) -> Chunks:
    """Cut a plane into chunks, between which a copy can stop. They are also copied faster than the whole is.

    Those within a band all come from its start, which so stays in the processor's cache.
    """
    chunks = []
    for position in range(0, len(data), CHUNK_SIZE):
        start, size = position, min(CHUNK_SIZE, len(data) - position)
        for band in bands:
            if band.start <= position and position + size <= band.end:
                start = band.start + (position - band.start) % band.period
        chunks.append((offset + position, data[start : start + size]))
    return chunks


class AttachedPlane(NamedTuple):
    content: PlaneBytes
    length: int


class AttachedBuffers:
    """The orders that streams and contexts share."""

    def __init__(self, switch: int) -> None:
        self.has_failed = False
        self._switch = StopSwitch(switch)
        self._buffers: dict[int, dict[int, AttachedPlane]] = {}
        self._result: FrameResult = [], 0  # of the last frame that was written
        self._is_compressed = False

    def attach(
        self, index: int, number: int, length: int, populate: bool, start: int, access: Access, descriptor: int
    ) -> None:
        planes = self._buffers.setdefault(index, {})
        earlier = planes.get(number)
        content = open_plane(PlaneLocation(descriptor, start, access), length, populate=populate)
        planes[number] = AttachedPlane(content, length)
        if earlier:
            earlier.content.close()

    def corrupt(self, index: int, seed: int) -> FrameResult:
        """Damage the last frame: a compressed one is cut short, and a raw one ends in garbage."""
        used, flags = self._result
        if self._is_compressed:
            return [size // 2 for size in used], flags
        for plane, size in zip(self._buffers[index].values(), used, strict=False):
            garbage = random.Random(seed).randbytes(size - size // 2)
            self._switch.write(plane.content.write, chunks_of(memoryview(garbage), offset=size // 2))
        return self._result

    def close(self) -> None:
        self._switch.close()
        for planes in self._buffers.values():
            for plane in planes.values():
                plane.content.close()
