"""What the preload door shares with each of its connections and channels."""

import os
from collections.abc import Callable
from pathlib import Path

from v4l2_mock.doors.preload.monitors import Monitors
from v4l2_mock.server.emulator import Emulator
from v4l2_mock.server.event_loop import EventLoop
from v4l2_mock.server.open_file import OpenFile

_CLOSING_THREADS = 16


class DoorContext:
    def __init__(
        self, path: Path, emulator: Emulator, loop: EventLoop, redeem: Callable[[int], OpenFile | None] | None
    ) -> None:
        """With `redeem`, the door is open to every user, and admits those who bring a ticket from a real node."""
        self.emulator, self.loop, self.redeem = emulator, loop, redeem
        self.discard = _closing_in_threads() if redeem else os.close  # for a descriptor that a program has had
        self.monitors = Monitors(loop, self.discard, path if redeem else None)


def _closing_in_threads() -> Callable[[int], object]:
    """Return a close that never blocks. Another user's file can block it, and one of our own nodes for ever."""
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(_CLOSING_THREADS)
    return lambda descriptor: pool.submit(os.close, descriptor)
