"""The loop that serves the doors, one turn at a time.

All their descriptors are in one epoll set of its own, for two reasons. A hang-up is always handled
before any request that was sent after it, so what a handle held is free once close() has returned.
And a burst of calls is served without a trip through trio's scheduler for each.
"""

import logging
import os
import select
from collections.abc import Callable

from v4l2_mock.server.clock import NEVER
from v4l2_mock.server.emulator import Emulator

_SPIN = 200_000  # nanoseconds
_TIMER_SLACK = 1_500_000  # nanoseconds by which trio wakes us early, since its timers round up

log = logging.getLogger("v4l2-mock")


class EventLoop:
    def __init__(self, emulator: Emulator) -> None:
        self._emulator, self._clock, self._files = emulator, emulator.clock, emulator.files
        self._epoll = select.epoll()
        self._callbacks: dict[int, Callable[[], None]] = {}
        self.reschedule: Callable[[], None] = lambda: None  # makes whoever sleeps ask `seconds_to_sleep` again
        self._may_spin = len(os.sched_getaffinity(0)) > 1

    def fileno(self) -> int:
        return self._epoll.fileno()

    def watch(self, descriptor: int, callback: Callable[[], None]) -> None:
        """Run `callback` while the descriptor is readable or hung up. The callback may find that it is neither."""
        self._epoll.register(descriptor, select.EPOLLIN)
        self._callbacks[descriptor] = callback

    def forget(self, descriptor: int) -> None:
        self._epoll.unregister(descriptor)
        del self._callbacks[descriptor]

    def turn(self, timeout: float | None = 0) -> bool:
        """Serve what is ready, and say whether anything was."""
        callbacks, clock = self._callbacks, self._clock
        events = self._epoll.poll(timeout, len(callbacks) + 1)
        clock.now = clock.read()
        if self._files.only_mapped:
            self._files.release_unmapped()
        if len(events) > 1:
            events.sort(key=lambda event: not event[1] & select.EPOLLHUP)
        for descriptor, _ in events:
            if callback := callbacks.get(descriptor):
                try:
                    callback()
                except Exception:
                    log.exception("a door failed inside v4l2-mock; please report this")
        self._emulator.advance()
        return bool(events)

    def settle(self) -> None:
        """Catch up, before another task looks at the emulator and after it has changed it."""
        self.turn()
        self.reschedule()

    def seconds_to_sleep(self) -> float | None:
        """Return how long the caller may wait for a descriptor before the next turn is due; None is for ever."""
        clock = self._clock
        return max(clock.deadline - _TIMER_SLACK - clock.read(), 0) / 1e9 if clock.deadline < NEVER else None

    def turn_if_imminent(self) -> bool:
        """Take a turn if something is about to happen, and say whether one was taken."""
        clock = self._clock
        if clock.deadline < NEVER and (left := clock.deadline - clock.read()) <= _TIMER_SLACK:
            if left > 0:
                select.select([self._epoll], [], [], left / 1e9)  # epoll's own time-outs are whole milliseconds
            self.turn()
            return True
        return self._may_spin and clock.fast and bool(self._emulator.streams.running) and self._spin()

    def _spin(self) -> bool:
        """Poll briefly. On the fast clock the next call is moments away, and waking a processor takes longer."""
        clock = self._clock
        end = clock.read() + _SPIN
        while clock.now < end:
            os.sched_yield()
            if self.turn():
                return True
        return False
