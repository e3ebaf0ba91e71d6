"""Slow work on a frame's bytes, which the frame worker does while the driver goes on."""

from collections.abc import Callable
from typing import NamedTuple

from v4l2_mock.driver.outcomes import Unfinished


class Painted(NamedTuple):
    """What a job has put into a capture buffer."""

    used: list[int]  # the bytes in each plane
    flags: int


class Job:
    def __init__(self) -> None:
        self.done = False
        self.failed = False
        self.painted: Painted | None = None
        self._waiting: list[Callable[[], None]] = []

    def when_done(self, action: Callable[[], None]) -> None:
        if self.done:
            action()
        else:
            self._waiting.append(action)

    def require(self) -> None:
        """The call in progress cannot be answered before this job is done."""
        if not self.done:
            raise Unfinished(self.when_done)

    def end(self, painted: Painted | None = None, *, failed: bool = False) -> None:
        self.done, self.painted, self.failed = True, painted, failed
        while self._waiting:
            self._waiting.pop(0)()
