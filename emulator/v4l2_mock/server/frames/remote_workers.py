"""The work of a stream, or of a memory-to-memory context, as orders to the frame worker."""

import os
from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path

from v4l2_mock.driver.caller import PlaneMemory
from v4l2_mock.driver.host import Job, Payload, StreamWorker
from v4l2_mock.pictures.canvas import Canvas
from v4l2_mock.pictures.frame_source import FrameSettings, StreamSettings
from v4l2_mock.pictures.mem2mem.messages import EngineKind, Source
from v4l2_mock.server.frames.plane_memory import SharedMemory
from v4l2_mock.server.frames.worker_connection import WorkerConnection
from v4l2_mock.video.pixel_formats import pixel_format
from v4l2_mock.video.sizes import Rect
from v4l2_mock.worker import stop_switch

_numbers = count(1)


class RemoteWorker:
    """The orders of worker/attached_buffers.py."""

    _bytes_filled: list[int] | None = None  # in each plane, by every frame

    def __init__(self, connection: WorkerConnection, opener: str, *arguments: object) -> None:
        self.number, self.is_open = next(_numbers), True
        self._connection = connection
        self._attached: dict[tuple[int, int], PlaneMemory] = {}
        self._switch = stop_switch.new_switch()
        self.opening = self._latest = connection.order((0, opener, (self.number, *arguments)), self._switch)

    def _order(self, name: str, *arguments: object, descriptor: int | None = None) -> Job:
        self._latest = self._connection.order((self.number, name, arguments), descriptor)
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
        """Have the worker free a buffer's pages, which is slow, and must come after the last job on them."""
        self._connection.order((0, "free_pages", ()), memfd)

    def corrupt(self, index: int, seed: int) -> Job:
        return self._order("corrupt", index, seed)

    def close(self) -> None:
        if not self._latest.done:
            stop_switch.throw(self._switch)
        os.close(self._switch)
        self._connection.order((0, "close_stream", (self.number,)))
        self._attached.clear()
        self.is_open = False


class RemoteStream(RemoteWorker):
    """The orders of worker/stream_worker.py."""

    def __init__(
        self, connection: WorkerConnection, stream_settings: StreamSettings | None, on_save: Callable[[Job, Path], None]
    ) -> None:
        super().__init__(connection, "open_stream")
        self._on_save = on_save
        if stream_settings and not pixel_format(stream_settings.canvas.pixelformat).compressed:
            self._bytes_filled = [plane.sizeimage for plane in stream_settings.canvas.planes]
        self._frame_settings: FrameSettings | None = None

    def paint(self, index: int, frame_settings: FrameSettings, number: int, field: int) -> Job:
        if frame_settings != self._frame_settings:
            self._frame_settings = frame_settings
            self._order("set_frame_settings", frame_settings)
        return self._order("paint", index, number, field)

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


class RemoteContext(RemoteWorker):
    """The orders of worker/context_worker.py."""

    def __init__(self, connection: WorkerConnection, kind: EngineKind) -> None:
        super().__init__(connection, "open_context", kind)

    def feed(self, index: int, payloads: list[Payload], source: Source) -> Job:
        return self._order("feed", index, list(map(tuple, payloads)), source)

    def drain(self) -> Job:
        return self._order("drain")

    def step(self) -> Job:
        return self._order("step")

    def fill(self, index: int, canvas: Canvas, compose: Rect) -> Job:
        return self._order("fill", index, canvas, compose)

    def discard(self) -> Job:
        return self._order("discard")

    def reset(self) -> Job:
        return self._order("reset")
