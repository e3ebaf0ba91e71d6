"""Carrying out the orders of one line: a socket that serves one device at a time. This loads numpy and Pillow."""

import traceback
from collections.abc import Sequence
from pathlib import Path

from v4l2_mock.pictures.canvas import PictureError
from v4l2_mock.pictures.frame_source import FrameSource, Recipe, SentFrame
from v4l2_mock.pictures.frame_sources import new_frame_source
from v4l2_mock.pictures.painting.playback import check_content
from v4l2_mock.worker.messages import Answer, Breakdown, Order
from v4l2_mock.worker.plane_bytes import free_pages
from v4l2_mock.worker.saving import SavedFiles
from v4l2_mock.worker.stop_switch import Stopped
from v4l2_mock.worker.stream_work import StreamWorker


class LineWork:
    def __init__(self, files: SavedFiles) -> None:
        self._files = files
        self._streams: dict[int, StreamWorker] = {}
        self._prepared: dict[Recipe, FrameSource] = {}  # the latest

    def carry_out(self, order: Order, descriptors: Sequence[int]) -> Answer:
        number, name, arguments = order
        stream = self._streams.get(number)
        if number and (not stream or stream.has_failed):
            return ""
        try:
            answer: Answer = getattr(stream or self, name)(*arguments, *descriptors)
        except Exception as error:
            if stream:
                stream.has_failed = True
            return _cause_of(error)
        return answer

    def check_content(self, path: Path) -> None:
        check_content(path)

    def rehearse(self, recipe: Recipe | None) -> None:
        """Make a stream's source ahead of its start, since that is slow."""
        if recipe:
            self._prepared = {recipe: self._source_for(recipe)}

    def _source_for(self, recipe: Recipe) -> FrameSource:
        return self._prepared.pop(recipe, None) or new_frame_source(recipe)

    def open_stream(self, number: int, switch: int) -> None:
        self._streams[number] = StreamWorker(switch, self._source_for, self._deliver)

    def _deliver(self, frame: SentFrame, save: Path | None, receivers: Sequence[int]) -> None:
        if save:
            self._files.save(save, frame.planes)
        for receiver in filter(None, map(self._streams.get, receivers)):
            receiver.sent.append(frame)

    def close_stream(self, number: int) -> None:
        if stream := self._streams.pop(number, None):
            stream.close()

    def free_pages(self, memfd: int) -> None:
        free_pages(memfd)

    def close_files(self) -> None:
        self._files.close()


def _cause_of(error: Exception) -> str:
    if isinstance(error, Stopped):
        return ""
    if isinstance(error, PictureError):
        return str(error)
    if isinstance(error, OSError | MemoryError):
        return Breakdown(f"the frame worker lacks memory or descriptors: {error!r}")
    return Breakdown(f"a frame failed inside v4l2-mock; please report this\n{traceback.format_exc(limit=-30)[-8000:]}")
