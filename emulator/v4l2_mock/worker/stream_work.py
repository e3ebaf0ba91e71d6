"""The orders that the worker carries out for one stream. driver/host.py says what each means to the driver."""

import random
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from v4l2_mock.pictures.canvas import Canvas
from v4l2_mock.pictures.frame_source import MOST_SENT, FrameRequest, FrameSource, Recipe, SentFrame, Style
from v4l2_mock.video.pixel_formats import pixel_format
from v4l2_mock.worker.messages import Filled
from v4l2_mock.worker.pieces import Cutter, pieces_of
from v4l2_mock.worker.plane_bytes import Access, FileBytes, MappedBytes, Place, open_plane
from v4l2_mock.worker.stop_switch import StopSwitch


class _Plane(NamedTuple):
    content: MappedBytes | FileBytes
    length: int


class StreamWork:
    def __init__(
        self,
        switch: int,
        new_source: Callable[[Recipe], FrameSource],
        pass_on: Callable[[SentFrame, Path | None, Sequence[int]], None],
    ) -> None:
        self.has_failed = False
        self.sent: deque[SentFrame] = deque(maxlen=MOST_SENT)
        self._switch, self._new_source, self._pass_on = StopSwitch(switch), new_source, pass_on
        self._buffers: dict[int, dict[int, _Plane]] = {}
        self._sources: dict[Recipe, FrameSource] = {}
        self._cutter = Cutter()
        self._shown: SentFrame | None = None
        self._filled: Filled = [], 0

    def attach(
        self, index: int, number: int, length: int, populate: bool, start: int, access: Access, descriptor: int
    ) -> None:
        planes = self._buffers.setdefault(index, {})
        earlier = planes.get(number)
        planes[number] = _Plane(open_plane(Place(descriptor, start, access), length, populate=populate), length)
        if earlier:
            earlier.content.close()

    def set_style(self, style: Style) -> None:
        """Of the frames that follow."""
        self._switch.check()
        if style.recipe not in self._sources:
            self._sources[style.recipe] = self._new_source(style.recipe)
        self._style, self._source = style, self._sources[style.recipe]

    def show_next_sent(self) -> None:
        if self.sent:  # unless the output has failed
            self._shown = self.sent.popleft()

    def paint(self, index: int, number: int, field: int) -> Filled:
        self._switch.check()
        recipe, look, key_frames = self._style
        frame = self._source.frame(FrameRequest(number, field, look, key_frames, self._shown))
        planes = self._buffers[index].values()
        lengths = [plane.length for plane in planes]
        for plane, pieces in zip(planes, self._cutter.cut(frame.planes, lengths), strict=True):
            self._switch.write(plane.content.write, pieces)
        used = list(map(min, lengths, map(len, frame.planes)))
        self._filled = used, frame.flags if not recipe.packaging or recipe.packaging.frame_flags else 0
        return self._filled

    def corrupt(self, index: int, seed: int) -> Filled:
        """A compressed frame is cut short, and a raw one ends in garbage."""
        used, flags = self._filled
        if pixel_format(self._style.recipe.canvas.pixelformat).compressed:
            return [size // 2 for size in used], flags
        for plane, size in zip(self._buffers[index].values(), used, strict=True):
            garbage = random.Random(seed).randbytes(size - size // 2)
            self._switch.write(plane.content.write, pieces_of(memoryview(garbage), offset=size // 2))
        return self._filled

    def send(
        self, index: int, canvas: Canvas, payloads: list[tuple[int, int]], save: Path | None, receivers: list[int]
    ) -> None:
        planes = zip(self._buffers[index].values(), payloads, strict=True)
        self._pass_on(SentFrame(canvas, [plane.content.read(*payload) for plane, payload in planes]), save, receivers)

    def close(self) -> None:
        self._switch.close()
        for planes in self._buffers.values():
            for plane in planes.values():
                plane.content.close()
