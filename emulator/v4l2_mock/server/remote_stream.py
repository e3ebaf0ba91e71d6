"""One stream's work, as orders to the frame worker. worker/stream_work.py is the other end."""

import os
from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path

from v4l2_mock.driver.caller import PlaneMemory
from v4l2_mock.driver.host import Job, Payload, StreamWorker
from v4l2_mock.pictures.canvas import Canvas
from v4l2_mock.pictures.frame_source import Recipe, Style
from v4l2_mock.server.plane_memory import SharedMemory
from v4l2_mock.server.worker_line import Line
from v4l2_mock.video.pixel_formats import pixel_format
from v4l2_mock.worker import stop_switch

_numbers = count(1)


class RemoteStream:
    def __init__(self, line: Line, recipe: Recipe | None, on_save: Callable[[Job, Path], None]) -> None:
        self.number, self.is_open = next(_numbers), True
        self._line, self._on_save = line, on_save
        is_raw = recipe and not pixel_format(recipe.canvas.pixelformat).compressed
        self._bytes_filled = [plane.sizeimage for plane in recipe.canvas.planes] if recipe and is_raw else None
        self._attached: dict[tuple[int, int], PlaneMemory] = {}
        self._style: Style | None = None
        self._switch = stop_switch.new_switch()
        self._latest = line.order((0, "open_stream", (self.number,)), self._switch)

    def _order(self, name: str, *arguments: object, descriptor: int | None = None) -> Job:
        self._latest = self._line.order((self.number, name, arguments), descriptor)
        return self._latest

    def attach(self, index: int, plane: int, memory: PlaneMemory, length: int) -> None:
        if self._attached.get((index, plane)) is memory:
            return
        self._attached[index, plane] = memory
        descriptor, start, access = memory.place
        is_mostly_filled = bool(self._bytes_filled and length < 2 * self._bytes_filled[plane])
        self._order("attach", index, plane, length, is_mostly_filled, start, access, descriptor=descriptor)
        if isinstance(memory, SharedMemory):
            memory.free_in_worker = self._free_pages

    def _free_pages(self, memfd: int) -> None:
        """That is slow, and must come after the last job on them."""
        self._line.order((0, "free_pages", ()), memfd)

    def paint(self, index: int, style: Style, number: int, field: int) -> Job:
        if style != self._style:
            self._style = style
            self._order("set_style", style)
        return self._order("paint", index, number, field)

    def corrupt(self, index: int, seed: int) -> Job:
        return self._order("corrupt", index, seed)

    def send(
        self, index: int, canvas: Canvas, payloads: list[Payload], save: Path | None, receivers: Sequence[StreamWorker]
    ) -> Job:
        numbers = [receiver.number for receiver in receivers]
        job = self._order("send", index, canvas, list(map(tuple, payloads)), save, numbers)
        if save:
            self._on_save(job, save)
        return job

    def show_next_sent(self) -> None:
        self._order("show_next_sent")

    def close(self) -> None:
        if not self._latest.done:
            stop_switch.throw(self._switch)
        os.close(self._switch)
        self._line.order((0, "close_stream", (self.number,)))
        self._attached.clear()
        self.is_open = False
