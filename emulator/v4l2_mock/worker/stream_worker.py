"""The orders that the worker carries out for one stream. driver/host.py says what each means to the driver."""

from collections import deque
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path

from v4l2_mock.pictures.canvas import Band, BandedPlanes, Canvas, Planes
from v4l2_mock.pictures.frame_source import (
    MOST_SENT,
    FrameBytes,
    FrameRequest,
    FrameSettings,
    FrameSource,
    SentFrame,
    StreamSettings,
)
from v4l2_mock.video.pixel_formats import pixel_format
from v4l2_mock.worker.attached_buffers import AttachedBuffers, Chunks, chunks_of
from v4l2_mock.worker.messages import FrameResult

_MOST_SOURCES = 4  # a picture, and all that can be shown without a signal
_BEFORE_DATA = b"\x80"  # as vivid has it


class _ChunkCache:
    """The last frame's chunks. A surface gives the same views for every frame, so they last as long as its bands."""

    def __init__(self) -> None:
        self._bands: Sequence[Band] | None = None
        self._lengths: list[int] = []
        self._chunks: list[Chunks] = []

    def chunks(self, planes: Planes, lengths: list[int]) -> list[Chunks]:
        """Return the chunks of each plane, up to its length."""
        bands = planes.bands if isinstance(planes, BandedPlanes) else None
        if not bands or bands is not self._bands or lengths != self._lengths:
            self._bands, self._lengths = bands, lengths
            self._chunks = [
                chunks_of(view[:length], [band for band in bands or () if band.plane == number])
                for number, (view, length) in enumerate(zip(planes, lengths, strict=True))
            ]
        return self._chunks


def _placed(frame: FrameBytes) -> list[Chunks]:
    return [
        [(target, view[start : start + length]) for start, length, target in placements]
        for view, placements in zip(frame.planes, frame.placements, strict=True)
    ]


def _shifted(chunks: Chunks, data_offset: int, end: int) -> Chunks:
    """Move a plane's chunks past its data offset, fill the bytes before that, and leave out all from `end` on."""
    moved = [(0, memoryview(_BEFORE_DATA * data_offset)), *((data_offset + at, chunk) for at, chunk in chunks)]
    return [(at, chunk[: end - at]) for at, chunk in moved if at < end]


class StreamJobs(AttachedBuffers):
    def __init__(
        self,
        switch: int,
        new_source: Callable[[StreamSettings], FrameSource],
        deliver: Callable[[SentFrame, Path | None, Sequence[int]], None],
    ) -> None:
        super().__init__(switch)
        self.sent: deque[SentFrame] = deque(maxlen=MOST_SENT)
        self._source_for, self._deliver = lru_cache(_MOST_SOURCES)(new_source), deliver
        self._chunk_cache = _ChunkCache()
        self._shown: SentFrame | None = None
        self._last_source: FrameSource | None = None

    def set_frame_settings(self, frame_settings: FrameSettings) -> None:
        """Set the settings of the frames that follow."""
        self._switch.check()
        self._frame_settings, self._source = frame_settings, self._source_for(frame_settings.stream_settings)
        self._is_compressed = pixel_format(frame_settings.stream_settings.canvas.pixelformat).compressed

    def show_next_sent(self) -> None:
        if self.sent:  # unless the output has failed
            self._shown = self.sent.popleft()

    def paint(self, index: int, number: int, field: int) -> FrameResult:
        self._switch.check()
        settings, adjustments, key_frames = self._frame_settings
        if self._source is not self._last_source:  # an encoder must not refer to frames from before another's
            self._last_source, key_frames = self._source, key_frames._replace(forced=True)
        frame = self._source.frame(FrameRequest(number, field, adjustments, key_frames, self._shown))
        planes = self._buffers[index].values()
        lengths = [plane.length for plane in planes]
        if frame.placements:
            chunks, sizes = _placed(frame), [plane.sizeimage for plane in settings.canvas.planes]
        else:
            chunks, sizes = self._chunk_cache.chunks(frame.planes, lengths), list(map(len, frame.planes))
        offsets = settings.canvas.data_offsets or [0] * len(lengths)
        used = [min(length, offset + size) for length, offset, size in zip(lengths, offsets, sizes, strict=True)]
        for plane, each, offset, end in zip(planes, chunks, offsets, used, strict=True):
            self._switch.write(plane.content.write, _shifted(each, offset, end) if offset or frame.placements else each)
        compression = settings.compression
        self._result = used, frame.flags if not compression or compression.frame_flags else 0
        return self._result

    def send(
        self, index: int, canvas: Canvas, payloads: list[tuple[int, int]], save: Path | None, receivers: list[int]
    ) -> None:
        planes = zip(self._buffers[index].values(), payloads, strict=True)
        self._deliver(SentFrame(canvas, [plane.content.read(*payload) for plane, payload in planes]), save, receivers)
