"""The folder in which each finding's output and trace are kept. It is made for the first finding."""

import contextlib
import itertools
import json
import logging
import os
import tempfile
import threading
from collections.abc import Iterable, Sequence
from pathlib import Path

from v4l2_mock.sweep.outcome import Result

log = logging.getLogger("v4l2-mock")


class FindingFiles:
    def __init__(self) -> None:
        self.folder: Path | None = None
        self._numbers = itertools.count(1)
        self._lock = threading.Lock()
        self._has_failed = False

    def keep(self, result: Result, output: str, trace: Iterable[object]) -> None:
        stem = f"{next(self._numbers):03}-{result.verdict}"
        result.output_file = self.write(f"{stem}.txt", output)
        result.trace_file = self.write(f"{stem}.jsonl", "".join(f"{json.dumps(record)}\n" for record in trace))

    def write(self, name: str, text: str) -> str | None:
        """Return the new file's path, or None after a warning: a finding is worth reporting even without its files."""
        with self._lock:
            try:
                self.folder = self.folder or Path(tempfile.mkdtemp(prefix="v4l2-mock-sweep-"))
                (self.folder / name).write_text(text, encoding="utf-8", errors="backslashreplace")
                return str(self.folder / name)
            except OSError as error:
                if not self._has_failed:
                    log.warning("v4l2-mock: cannot keep every finding's output and trace: %s", error.strerror)
                self._has_failed = True
                return None

    def tidy(self, results: Sequence[Result]) -> None:
        """Remove the files that belong to no result: a run may have been repeated, or a file cut short."""
        if not self.folder:
            return
        wanted = {path for result in results for path in (result.output_file, result.trace_file)}
        with contextlib.suppress(OSError):
            for path in self.folder.iterdir():
                if str(path) not in wanted:
                    path.unlink()
            os.rmdir(self.folder)
            self.folder = None
