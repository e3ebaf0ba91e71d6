"""The orders that the worker carries out for one memory-to-memory context. This loads PyAV.

driver/host.py says what each means to the driver.
"""

from functools import partial

import numpy as np

from v4l2_mock.abi import v4l2
from v4l2_mock.pictures.canvas import Canvas
from v4l2_mock.pictures.mem2mem.decoder import Decoder
from v4l2_mock.pictures.mem2mem.encoder import Encoder
from v4l2_mock.pictures.mem2mem.engine import Engine
from v4l2_mock.pictures.mem2mem.messages import EngineKind, Outcome, Source
from v4l2_mock.pictures.mem2mem.raw_frames import Converter, Picture
from v4l2_mock.pictures.raw.packing import Rows
from v4l2_mock.video.pixel_formats import pixel_format
from v4l2_mock.video.sizes import Rect
from v4l2_mock.worker.attached_buffers import CHUNK_SIZE, AttachedBuffers, chunks_of
from v4l2_mock.worker.messages import FrameResult
from v4l2_mock.worker.plane_bytes import MappedBytes, PlaneBytes

_ENGINES = {"scaler": Engine, "encoder": Encoder, "decoder": Decoder}


class ContextJobs(AttachedBuffers):
    def __init__(self, switch: int, kind: EngineKind) -> None:
        super().__init__(switch)
        self._engine, self._converter = _ENGINES[kind](), Converter()

    def feed(self, index: int, payloads: list[tuple[int, int]], source: Source) -> None:
        self._engine.feed(source, partial(self._read, index, payloads))

    def _read(self, index: int, payloads: list[tuple[int, int]]) -> list[bytes | memoryview]:
        contents = (plane.content for plane in self._buffers[index].values())
        return [
            content.view(*payload) if isinstance(content, MappedBytes) else content.read(*payload)
            for content, payload in zip(contents, payloads, strict=False)
        ]

    def drain(self) -> None:
        self._engine.drain()

    def step(self) -> list[Outcome]:
        self._switch.check()
        return self._engine.step()

    def reset(self) -> None:
        self._engine.reset()

    def discard(self) -> None:
        self._engine.products.popleft()

    def fill(self, index: int, canvas: Canvas, compose: Rect) -> FrameResult:
        product, first_plane = self._engine.products.popleft(), self._buffers[index][0]
        self._is_compressed = pixel_format(canvas.pixelformat).compressed
        if not self._is_compressed:
            if isinstance(product, Picture):
                self._write_picture(index, product, canvas, compose)
            self._result = [plane.sizeimage for plane in canvas.planes], 0
        elif isinstance(product, bytes) and len(product) <= first_plane.length:
            self._switch.write(first_plane.content.write, chunks_of(memoryview(product)))
            self._result = [len(product)], 0
        else:
            self._result = [0], v4l2.BUF_FLAG_ERROR
        return self._result

    def close(self) -> None:
        self._engine.reset()  # its work refers to it, and would keep its memory until a collection
        super().close()

    def _write_picture(self, index: int, picture: Picture, canvas: Canvas, compose: Rect) -> None:
        """Write a picture into a rectangle, and leave the rest of the buffer as it is."""
        strides = [plane.bytesperline for plane in canvas.planes]
        regions = pixel_format(canvas.pixelformat).regions(canvas.width, canvas.height, strides)
        for rows, region in zip(self._converter.to_rows(picture, compose.size, canvas), regions, strict=True):
            block, stride = region.block, region.stride
            start = region.offset + compose.top // block.height * stride + compose.left // block.width * block.size
            lines = max(CHUNK_SIZE // stride, 1)
            chunks = ((start + top * stride, rows[top : top + lines]) for top in range(0, len(rows), lines))
            self._switch.write(partial(_write_rows, self._buffers[index][region.memory_plane].content, stride), chunks)


def _write_rows(content: PlaneBytes, stride: int, offset: int, rows: Rows) -> None:
    if isinstance(content, MappedBytes):
        memory = content.view(offset, len(rows) * stride)
        np.ndarray(rows.shape, np.uint8, memory, strides=(stride, 1))[...] = rows
    elif rows.shape[1] == stride:
        content.write(offset, rows.tobytes())
    else:
        for number, row in enumerate(rows):
            content.write(offset + number * stride, row.tobytes())
