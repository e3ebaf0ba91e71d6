"""The trio task that serves both doors.

All their descriptors are in one epoll set of its own, for two reasons. A hang-up is always handled
before any request that was sent after it, so what a handle held is free once close() has returned.
And a burst of calls is served without a trip through trio's scheduler for each.
"""

import logging
import math
import os
import select
from collections.abc import Callable
from functools import partial

from v4l2_mock.server.clock import NEVER
from v4l2_mock.server.emulator import Emulator

_LINGER = 0.001  # seconds to wait for a program's next call before going back to trio
_SPIN = 200_000  # nanoseconds
_TIMER_SLACK = 1_500_000  # nanoseconds by which trio wakes us early, since its timers round up
_LONGEST_BURST = 10_000_000  # nanoseconds, after which trio's other tasks get a turn

log = logging.getLogger("v4l2-mock")


class EventLoop:
    def __init__(self, emulator: Emulator) -> None:
        self._emulator, self._clock, self._files = emulator, emulator.clock, emulator.files
        self._epoll = select.epoll()
        self._callbacks: dict[int, Callable[[], None]] = {}
        self._reschedule: Callable[[], None] = lambda: None
        self._may_spin = len(os.sched_getaffinity(0)) > 1

    def watch(self, descriptor: int, callback: Callable[[], None]) -> None:
        """`callback` runs while the descriptor is readable or hung up, and may find that it is neither."""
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
        """For other tasks, before they look at the emulator and after they change it."""
        self.turn()
        self._reschedule()

    def _seconds_to_sleep(self) -> float | None:
        clock = self._clock
        return max(clock.deadline - _TIMER_SLACK - clock.read(), 0) / 1e9 if clock.deadline < NEVER else None

    def run_until_readable(self, *descriptors: int) -> set[int]:
        """Serve without trio, for as long as no other task is needed. Returns those that are readable."""
        readable: set[int] = set()
        for descriptor in descriptors:
            self.watch(descriptor, partial(readable.add, descriptor))
        while not readable:
            if not self._hurry():
                self.turn(self._seconds_to_sleep())
        for descriptor in descriptors:
            self.forget(descriptor)
        return readable

    async def run(self) -> None:
        import trio

        clock = self._clock
        while True:
            wait = self._seconds_to_sleep()
            with trio.move_on_after(math.inf if wait is None else wait) as scope:
                self._reschedule = scope.cancel
                await trio.lowlevel.wait_readable(self._epoll)
            is_a_burst = self.turn()  # or else another task, or a timer, has woken it
            end = clock.now + _LONGEST_BURST
            while self._hurry() or (is_a_burst and self.turn(_LINGER)):
                is_a_burst = True
                if clock.now > end:
                    await trio.lowlevel.checkpoint()
                    end = clock.now + _LONGEST_BURST

    def _hurry(self) -> bool:
        """Take a turn if something is about to happen, and say whether one was taken."""
        clock = self._clock
        if clock.deadline < NEVER and (left := clock.deadline - clock.read()) <= _TIMER_SLACK:
            if left > 0:
                select.select([self._epoll], [], [], left / 1e9)  # epoll's own time-outs are whole milliseconds
            self.turn()
            return True
        return self._may_spin and clock.fast and bool(self._emulator.streams.running) and self._spin()

    def _spin(self) -> bool:
        """On the fast clock the next call is moments away, and waking a sleeping processor takes longer."""
        clock = self._clock
        end = clock.read() + _SPIN
        while clock.now < end:
            os.sched_yield()
            if self.turn():
                return True
        return False
