"""Carrying out the orders of one line: a socket that serves one device at a time. This loads numpy and Pillow."""

import threading
import traceback
from collections.abc import Sequence
from pathlib import Path

from v4l2_mock.pictures.canvas import PictureError
from v4l2_mock.pictures.frame_source import FrameSource, SentFrame, StreamSettings
from v4l2_mock.pictures.frame_steps import new_frame_source
from v4l2_mock.pictures.mem2mem.messages import EngineKind
from v4l2_mock.pictures.painting.playback import check_content
from v4l2_mock.user_files.record_file import RecordFile
from v4l2_mock.worker.attached_buffers import AttachedBuffers
from v4l2_mock.worker.messages import Answer, Order, WorkerFailure
from v4l2_mock.worker.plane_bytes import free_pages
from v4l2_mock.worker.stop_switch import Stopped
from v4l2_mock.worker.stream_worker import StreamJobs


class _SavedFile:
    def __init__(self) -> None:
        self.lock = threading.Lock()  # its own, since a pipe can keep a writer waiting
        self.opened: RecordFile | None = None


class SavedFiles:
    def __init__(self) -> None:
        self._files: dict[Path, _SavedFile] = {}

    def save(self, path: Path, planes: Sequence[bytes]) -> None:
        """Append a frame to a file, which starts afresh at its first frame and then takes every stream in turn."""
        file = self._files.setdefault(path, _SavedFile())
        try:
            with file.lock:
                file.opened = file.opened or RecordFile.open(str(path))
                file.opened.write(b"".join(planes))
        except OSError as error:
            raise PictureError(_cannot_save(path, error)) from None

    def close(self) -> None:
        """Close every file. No frame may still be on its way to one."""
        causes = []
        while self._files:
            path, file = self._files.popitem()
            try:
                if file.opened:
                    file.opened.close()
            except OSError as error:  # a network filesystem may tell only now
                causes.append(_cannot_save(path, error))
        if causes:
            raise PictureError("; ".join(causes))


def _cannot_save(path: Path, error: OSError) -> str:
    return f"cannot save frames to {path}: {error.strerror}"


class DeviceWorker:
    def __init__(self, files: SavedFiles) -> None:
        self._files = files
        self._streams: dict[int, AttachedBuffers] = {}
        self._prepared: dict[StreamSettings, FrameSource] = {}  # the latest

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

    def warm_up(self, settings: StreamSettings | None) -> None:
        """Make a stream's source ahead of its start, since that is slow."""
        if settings:
            self._prepared = {settings: self._source_for(settings)}

    def _source_for(self, settings: StreamSettings) -> FrameSource:
        return self._prepared.pop(settings, None) or new_frame_source(settings)

    def open_stream(self, number: int, switch: int) -> None:
        self._streams[number] = StreamJobs(switch, self._source_for, self._deliver)

    def open_context(self, number: int, kind: EngineKind, switch: int) -> None:
        from v4l2_mock.worker.context_worker import ContextJobs  # PyAV is slow to load

        self._streams[number] = ContextJobs(switch, kind)

    def _deliver(self, frame: SentFrame, save: Path | None, receivers: Sequence[int]) -> None:
        if save:
            self._files.save(save, frame.planes)
        for receiver in map(self._streams.get, receivers):
            if isinstance(receiver, StreamJobs):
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
        return WorkerFailure(f"the frame worker lacks memory or descriptors: {error!r}")
    trace = traceback.format_exc(limit=-30)[-8000:]
    return WorkerFailure(f"a frame failed inside v4l2-mock; please report this\n{trace}")
