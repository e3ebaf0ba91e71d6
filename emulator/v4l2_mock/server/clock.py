"""The server's time, and what is to happen later."""

import heapq
import time
from collections.abc import Callable
from itertools import count

NEVER = 1 << 63


class Clock:
    """Time in nanoseconds. The event loop sets `now` once a turn, so a batch of calls happens at one instant."""

    def __init__(self, read: Callable[[], int] = time.monotonic_ns, *, fast: bool = False) -> None:
        self.read = read
        self.now = read()
        self.fast = fast
        self.deadline = NEVER  # when the emulator must next advance
        self._timers: list[tuple[int, int, Callable[[], None]]] = []
        self._order = count()

    def lead_of(self, clock_id: int) -> int:
        """Return how far another of the system's clocks is ahead, by the least disturbed of a few readings."""
        readings = [(self.read(), time.clock_gettime_ns(clock_id), self.read()) for _ in range(3)]
        before, other, after = min(readings, key=lambda reading: reading[2] - reading[0])
        return other - (before + after) // 2

    def later(self, delay: int, action: Callable[[], None]) -> None:
        heapq.heappush(self._timers, (self.now + delay, next(self._order), action))
        self.deadline = min(self.deadline, self.next_timer)

    @property
    def next_timer(self) -> int:
        return self._timers[0][0] if self._timers else NEVER

    def run_timers(self) -> None:
        while self._timers and self._timers[0][0] <= self.now:
            heapq.heappop(self._timers)[2]()

    def cancel_timers(self) -> None:
        self._timers.clear()
