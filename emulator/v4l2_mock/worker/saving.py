"""The files in which outputs' frames are saved. Every thread of the worker shares them."""

import threading
from collections.abc import Sequence
from pathlib import Path

from v4l2_mock.pictures.canvas import PictureError
from v4l2_mock.user_files.record_file import RecordFile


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
