"""Running the calls that the doors bring, and holding those that block.

A blocked call is no coroutine. It has taken nothing, and is run again from its start when its node wakes. So it can be
interrupted or abandoned at any moment, and nothing is lost.
"""

import errno
import logging
import select
from collections.abc import Callable
from functools import partial

from v4l2_mock.driver.calls import Call, Close, HandleCall, Poll, Sender
from v4l2_mock.driver.core.device import Handle, Node
from v4l2_mock.driver.outcomes import Wait, WaitForCaller, WaitForJob
from v4l2_mock.faults.injector import Injector
from v4l2_mock.server.clock import Clock
from v4l2_mock.server.waits import Polling, Waits
from v4l2_mock.server.wakeups import Wakeups
from v4l2_mock.tracing.tracer import Tracer

_NO_RULES: list[str] = []  # shared by all trace entries without rules

log = logging.getLogger("v4l2-mock")


class CallRunner:
    def __init__(self, clock: Clock, wakeups: Wakeups, injector: Injector, tracer: Tracer) -> None:
        self._clock, self._wakeups, self._injector, self._tracer = clock, wakeups, injector, tracer
        self.waits = Waits(clock, injector, tracer)
        self.on_failed_poll: Callable[[Node], None] = lambda node: None
        self.on_release: Callable[[], None] = lambda: None
        self._blocked: dict[Node, list[Call]] = {}
        self._to_retry: set[Node] = set()
        self._held: dict[Call, bool] = {}  # calls that wait for a job, and whether a signal has come meanwhile
        wakeups.listeners.append(self._note_wakeup)

    def submit(self, call: Call) -> None:
        """Run a call. Its sender's `finish` follows now or later, unless the door must first fetch something."""
        try:
            self._injector.run(call)
        except Wait:
            call.waiting = True
            self._blocked.setdefault(call.node, []).append(call)
            self.waits.note_blocked(call)
            if call.node.device.unplugged:
                call.sender.expect_restart()
            return
        except WaitForJob as unfinished:
            self._held[call] = False
            unfinished.when_done(partial(self._resume, call))
            return
        except WaitForCaller:
            return
        except Exception:
            log.exception("%s on %s failed inside v4l2-mock; please report this", call.name, call.node.name)
            call.result = -errno.EIO
        self._finish(call)

    def _resume(self, call: Call) -> None:
        if call in self._held:
            was_signalled = self._held.pop(call)
            self.submit(call)
            if was_signalled:
                self.interrupt(call)

    def _finish(self, call: Call) -> None:
        self.waits.note_finished(call)
        self._tracer.note_call(call, self._injector.rules_fired_on(call) if call.has_decision else _NO_RULES)
        if self._wakeups.woken:
            self._wakeups.deliver()  # so that poll is up to date by the time the call returns
        call.sender.finish(call)

    def release(self, handle: Handle, opener: Sender) -> None:
        """End a handle whose last holder has closed it."""
        self.waits.note_closed(handle)
        handle.node.release(handle)
        self._injector.end("close", handle.node, handle)
        self._tracer.note_call(Close(handle, opener), [])
        self.on_release()
        self._wakeups.deliver()

    def begin_wait(self, handle: Handle, sender: Sender, time_limit: int) -> int:
        """Count the start of a poll, select or epoll_wait on a node. Return the errno that a rule gives it, or 0."""
        self.waits.note_begun(handle.node, time_limit)
        call = Poll(handle, sender, time_limit)
        if rules := self._injector.run_poll(call):
            self._tracer.note_call(call, rules)
            self._wakeups.deliver()  # so that the wait sees the rules' changes
        return -call.result

    def poll(self, handle: Handle, sender: Sender, wanted: int, polling: Polling) -> int:
        try:
            events = handle.node.poll(handle, wanted)
        except Exception:
            log.exception("poll on %s failed inside v4l2-mock; please report this", handle.node.name)
            events = select.POLLERR
        if events & select.POLLERR:
            self.on_failed_poll(handle.node)
        self.waits.note_poll(handle, sender, wanted, polling, events)
        return events

    # Blocked calls

    def _note_wakeup(self, node: Node) -> None:
        if node in self._blocked:
            self._to_retry.add(node)

    def retry_woken(self) -> None:
        while self._to_retry:
            for call in self._blocked.pop(self._to_retry.pop(), ()):
                if call.waiting:
                    call.waiting = False
                    self.submit(call)
            self._wakeups.deliver()  # a read may have started a stream, and blocked again

    def wake_all(self) -> None:
        self._wakeups.woken.update(self._blocked)
        self._wakeups.wake_pollers()

    def expect_restarts(self, handle: Handle) -> None:
        """Tell the senders of a handle's blocked calls that its flags have changed."""
        for call in self._blocked.get(handle.node, ()):
            if isinstance(call, HandleCall) and call.handle is handle:
                call.sender.expect_restart()

    def fail_blocked(self) -> None:
        """End every blocked call with ENODEV, even a DQEVENT, since the devices have gone for good."""
        for call in [*self._held, *(call for calls in self._blocked.values() for call in calls)]:
            self._unblock(call)
            call.result = -errno.ENODEV
            self._finish(call)

    def abandon(self, call: Call) -> None:
        """Drop a call whose caller has gone."""
        self.waits.note_abandoned(call)
        self._unblock(call)

    def _unblock(self, call: Call) -> None:
        self._held.pop(call, None)
        if call.waiting:
            call.waiting = False
            self._blocked[call.node].remove(call)
            if not self._blocked[call.node]:
                del self._blocked[call.node]

    def interrupt(self, call: Call) -> None:
        """Act on a signal that has reached the call's caller."""
        if call in self._held:
            self._held[call] = True
        if not call.waiting:
            return
        if delay := self._injector.delay_left(call):
            self._clock.later(delay + 1, lambda: self._interrupt_again(call))
            return
        self.waits.note_interrupted(call)
        self._unblock(call)
        call.result, call.interrupted = -errno.EINTR, True
        if call.will_restart:  # to its program, and so to rules and traces, the two are one call
            self._injector.keep_decision(call)
            call.sender.finish(call)
        else:
            self._finish(call)

    def _interrupt_again(self, call: Call) -> None:
        """Run a signalled call whose delay is over. The signal counts only if the call then blocks."""
        if call.waiting:
            self._unblock(call)
            self.submit(call)
            self.interrupt(call)
