"""A reader of the tracer that writes the file of `--trace`."""

import json
import logging
from collections.abc import Callable

from v4l2_mock.tracing.entry import TraceEntry, TraceRecord
from v4l2_mock.tracing.text import readable
from v4l2_mock.user_files.record_file import RecordFile

MOST_TRACE_BYTES = 1 << 30

log = logging.getLogger("v4l2-mock")


class TraceFile:
    """The reader that writes the file of `--trace`. Each line is written before its call returns."""

    def __init__(self, file: RecordFile, *, as_json: bool) -> None:
        self.has_failed = False
        self._file = file
        self._format: Callable[[TraceRecord], str] = json.dumps if as_json else readable
        self._bytes_left = MOST_TRACE_BYTES

    def __call__(self, entry: TraceEntry) -> None:
        if self.has_failed or self._bytes_left < 0:
            return
        line = f"{self._format(entry.as_json())}\n".encode(errors="backslashreplace")
        self._bytes_left -= len(line)
        if self._bytes_left < 0:
            log.warning("the trace ends here: it has reached its limit of %d MiB", MOST_TRACE_BYTES >> 20)
            return
        try:
            self._file.write(line)
        except OSError as error:
            log.error("cannot write the trace to %s: %s; the trace ends here", self._file.name, error.strerror)
            self.has_failed = True
