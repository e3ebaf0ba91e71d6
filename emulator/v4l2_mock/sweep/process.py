"""A running program, and as much of its output as is worth keeping."""

import contextlib
import os
import select
import signal
import subprocess
import time
from collections.abc import Mapping, Sequence

from v4l2_mock.launch import programs
from v4l2_mock.launch.background import BackgroundServer

_KEPT_AT_THE_START = 32 << 10  # bytes of each stream
_KEPT_AT_THE_END = 96 << 10
_CHUNK = 1 << 16
_EXIT_CHECK_INTERVAL = 0.005  # seconds


class _KeptOutput:
    def __init__(self) -> None:
        self._start, self._end, self._total = b"", b"", 0

    def add(self, data: bytes) -> None:
        self._total += len(data)
        room = _KEPT_AT_THE_START - len(self._start)
        self._start += data[:room]
        self._end = (self._end + data[room:])[-_KEPT_AT_THE_END:]

    def text(self) -> str:
        left_out = self._total - len(self._start) - len(self._end)
        gap = f"\n[{left_out} bytes left out]\n".encode() if left_out else b""
        text = (self._start + gap + self._end).decode(errors="replace")
        # Frames may go to standard output.
        if len(text) > 1000 and text.count("\0") + text.count("\N{REPLACEMENT CHARACTER}") > len(text) // 10:
            return f"[{self._total} bytes that are no text]\n"
        return text if not text or text.endswith("\n") else text + "\n"


class CapturedProcess:
    """A program that sees the devices. It has a session of its own, and no input."""

    def __init__(self, server: BackgroundServer, command: Sequence[str], environment: Mapping[str, str]) -> None:
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        self._server = server
        self._program = programs.start(server, command, environment, {**pipes, "start_new_session": True})
        self.process = self._program.process
        self._pipes = [pipe for pipe in (self.process.stdout, self.process.stderr) if pipe]
        self._streams = {pipe.fileno(): _KeptOutput() for pipe in self._pipes}
        self._poller = select.poll()
        for descriptor in self._streams:
            self._poller.register(descriptor, select.POLLIN)

    @property
    def output(self) -> str:
        """The standard output, and then the standard error."""
        return "".join(stream.text() for stream in self._streams.values())

    def wait(self, seconds: float) -> None:
        """Collect the program's output until it exits, or until the seconds are up."""
        deadline = time.monotonic() + seconds
        while self.process.poll() is None and time.monotonic() < deadline:
            self._read(_EXIT_CHECK_INTERVAL)
        # A descendant may go on writing for ever.
        deadline = time.monotonic() + seconds
        while self.process.returncode is not None and self._read(0) and time.monotonic() < deadline:
            pass

    def _read(self, seconds: float) -> bool:
        ready = self._poller.poll(seconds * 1000)
        for descriptor, _ in ready:
            if data := os.read(descriptor, _CHUNK):
                self._streams[descriptor].add(data)
            else:
                self._poller.unregister(descriptor)
        return bool(ready)

    def signal(self, number: int) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, number)

    def close(self) -> None:
        """Kill the program, with all that it has started."""
        programs.kill(self._server.folder, [self._program])
        self.signal(signal.SIGKILL)  # a 32-bit program in the group may have neither a parent nor the library's link
        for pipe in self._pipes:
            pipe.close()
