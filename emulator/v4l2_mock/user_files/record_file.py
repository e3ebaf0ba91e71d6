"""A file that is written a record at a time: the lines of a trace, or the frames of an output."""

import contextlib
import os
import stat
from typing import Self

from v4l2_mock.user_files.descriptors import standard_stream_at, write_all

_MOST_SET_ASIDE = 64 << 20  # bytes


class RecordFile:
    """A file of records. A regular one never ends in part of a record, but a pipe or a device may."""

    def __init__(self, name: str, descriptor: int, *, is_stream: bool) -> None:
        self.name = name
        self.is_stream = is_stream
        self._descriptor = descriptor
        self._written = 0
        self._earlier = b""

    @classmethod
    def open(cls, path: str) -> Self:
        """Open a file, whose content stays until the first record takes its place."""
        # Opened anew, a redirected stream would have a second position, and the two writers would overwrite each other.
        if os.path.isfile(path) and (standard := standard_stream_at(path)):
            return cls.sharing(standard, path)
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT, 0o666)
        return cls(path, descriptor, is_stream=not stat.S_ISREG(os.fstat(descriptor).st_mode))

    @classmethod
    def sharing(cls, descriptor: int, name: str) -> Self:
        return cls(name, os.dup(descriptor), is_stream=True)

    def empty(self) -> None:
        if not self.is_stream:
            self._end_at(0)

    def set_aside(self) -> None:
        """Empty the file in a way that `settle` can undo. A very large one stays until the first record instead."""
        if not self.is_stream and 0 < os.fstat(self._descriptor).st_size <= _MOST_SET_ASIDE:
            with open(self.name, "rb") as file:
                self._earlier = file.read()
            self.empty()

    def settle(self, *, keep_earlier: bool) -> None:
        """Leave a file that got no record as it was before `set_aside`, or else empty."""
        if self._written:
            return
        if keep_earlier:
            self.write(self._earlier)
        else:
            self.empty()

    def write(self, record: bytes) -> None:
        if self.is_stream:
            write_all(self._descriptor, record)
        elif self._written:
            self._append(record, self._written)
            self._written += len(record)
        elif record:
            self._earlier = b""
            self._overwrite(record)

    def close(self) -> None:
        os.close(self._descriptor)

    def _overwrite(self, record: bytes) -> None:
        """Write the first record, end first: a full disk or a size limit refuses that, and the old bytes survive."""
        earlier_size = os.fstat(self._descriptor).st_size
        split = min(earlier_size, len(record) - 1)
        os.lseek(self._descriptor, split, os.SEEK_SET)
        self._append(record[split:], earlier_size)
        os.lseek(self._descriptor, 0, os.SEEK_SET)
        write_all(self._descriptor, record[:split])
        self._end_at(len(record))

    def _append(self, data: bytes, size_before: int) -> None:
        try:
            write_all(self._descriptor, data)
        except OSError:
            with contextlib.suppress(OSError):
                os.ftruncate(self._descriptor, size_before)
                os.lseek(self._descriptor, size_before, os.SEEK_SET)
            raise

    def _end_at(self, size: int) -> None:
        os.ftruncate(self._descriptor, size)
        self._written = os.lseek(self._descriptor, size, os.SEEK_SET)
