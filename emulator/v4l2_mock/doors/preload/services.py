"""What the preload door's connections and channels share: the emulator, the event loop and the uevent monitors."""

import os
from collections.abc import Callable
from pathlib import Path

from v4l2_mock.doors.preload.monitors import Monitors
from v4l2_mock.server.emulator import Emulator
from v4l2_mock.server.event_loop import EventLoop
from v4l2_mock.server.open_file import OpenFile

_CLOSING_THREADS = 16


class DoorServices:
    def __init__(
        self, path: Path, emulator: Emulator, loop: EventLoop, file_for_ticket: Callable[[int], OpenFile | None] | None
    ) -> None:
        """With `file_for_ticket`, every user may connect, and is admitted with a ticket from a real node."""
        self.emulator, self.loop, self.file_for_ticket = emulator, loop, file_for_ticket
        self.is_public = file_for_ticket is not None
        self.discard = _closing_in_threads() if self.is_public else os.close  # for a descriptor that a program has had
        self.monitors = Monitors(loop, self.discard, path if self.is_public else None)


def _closing_in_threads() -> Callable[[int], object]:
    """Return a close that never blocks. Another user's file can block it, and one of our own nodes for ever."""
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(_CLOSING_THREADS)
    return lambda descriptor: pool.submit(os.close, descriptor)
