"""Who waits, in a call or in poll, and why. Traces and the status explain a hang with this.

A program sleeps in poll without the server, which knows only what it last asked. So a poll counts as waiting from an
empty answer until it is answered or timed out. One that is in an epoll set waits whenever its events do not hold.
"""

import select
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple, Protocol

from v4l2_mock.driver.calls import Call, HandleCall, Sender
from v4l2_mock.driver.core.description import ContextSummary
from v4l2_mock.driver.core.device import READABLE, WRITABLE, Handle, Node
from v4l2_mock.driver.producers.stream import streams_on
from v4l2_mock.faults.injector import Injector
from v4l2_mock.server.clock import Clock
from v4l2_mock.tracing.entry import FRAME_CALLS, BlockedWait, QueueName
from v4l2_mock.tracing.tracer import Tracer, queue_of

_LONG_WAIT = 1_000_000_000  # nanoseconds after which a wait gets a line in the trace
_FRAME_EVENTS = READABLE | WRITABLE


class Polling(IntEnum):
    """What a program does after an empty answer. The numbers are those of wire.h."""

    GOES_ON = 0
    SLEEPS = 1
    KEEPS_IN_A_SET = 2


class Reason(NamedTuple):
    text: str
    is_routine: bool = False  # nothing is wrong


class WaitListener(Protocol):
    """A listener for the waits and polls that never reach the tracer."""

    def note_blocked(self, handle: Handle, call: str) -> None: ...

    def note_poll(self, handle: Handle, wanted: int, found: int, *, sleeps: bool, in_a_set: bool) -> None: ...


@dataclass(eq=False)
class Waiter:
    node: Node
    handle: Handle | None
    sender: Sender
    since: int
    call: Call | None = None  # None for a poll
    wanted: int = 0
    polling: Polling = Polling.SLEEPS
    is_traced: bool = False  # the trace has a line for it
    met_unplug: bool = False  # it waited as its node went, and has not asked since

    @property
    def name(self) -> str:
        return self.call.name if self.call else "poll"

    @property
    def wants_a_frame(self) -> bool:
        return self.name in FRAME_CALLS or bool(self.wanted & _FRAME_EVENTS)

    @property
    def queue(self) -> QueueName | None:
        """Return the queue of a memory-to-memory node that it waits on, unless it waits on both or neither."""
        if self.call:
            return queue_of(self.call)
        if not self.node.spec.is_mem2mem or bool(self.wanted & READABLE) == bool(self.wanted & WRITABLE):
            return None
        return "capture" if self.wanted & READABLE else "output"

    @property
    def is_unanswered(self) -> bool:
        if self.call or not self.handle:
            return True
        holding = self.node.poll(self.handle, self.wanted, passive=True)
        return bool(self.polling) and not holding & (self.wanted | select.POLLERR | select.POLLHUP)


class Waits:
    def __init__(self, clock: Clock, injector: Injector, tracer: Tracer) -> None:
        self._clock, self._injector, self._tracer = clock, injector, tracer
        self._waiters: dict[Hashable, Waiter] = {}  # by the call, or by the handle and the events
        self._timer_runs = False
        self.timed_out_polls = 0
        self.longest_time_limit = 0  # nanoseconds, among the polls that had one
        self.begun: Counter[int] = Counter()  # the polls that could sleep, by their nodes' identities
        self.listeners: list[WaitListener] = []

    def present(self) -> list[Waiter]:
        """Return those who wait now.

        For poll, select and epoll this is an estimate, because the program sleeps without the server. A poll is still
        listed after another descriptor has woken it. A handle in an epoll set is listed even while nobody waits on the
        set. Several polls for the same events on one handle are listed as one.
        """
        return [waiter for waiter in self._waiters.values() if self._waits_now(waiter)]

    def _waits_now(self, waiter: Waiter) -> bool:
        return waiter.is_unanswered or bool(self._holding_rule(waiter))

    def _holding_rule(self, waiter: Waiter) -> str | None:
        if waiter.call:
            return self._injector.rule_that_holds(waiter.call)
        return self._injector.rule_against_waking(waiter.node) if waiter.met_unplug else None

    def may_sleep_on(self, handle: Handle) -> bool:
        """Return whether anyone sleeps on a handle. A woken poll counts until it asks again; an epoll set does not."""
        return any(each.handle is handle and each.polling is Polling.SLEEPS for each in self._waiters.values())

    def describe(self, waiter: Waiter) -> BlockedWait:
        seconds = round((self._clock.now - waiter.since) / 1e9, 3)
        return {"call": waiter.name, "seconds": seconds, "why": self.reason(waiter).text, "queue": waiter.queue}

    def reason(self, waiter: Waiter) -> Reason:
        node = waiter.node
        if rule := self._holding_rule(waiter):
            return Reason(f"the rule {rule} holds it")
        if not waiter.wants_a_frame:
            subscribed = waiter.handle and waiter.handle.events.subscriptions
            return Reason("no event has come" if subscribed else "no event is subscribed to", is_routine=True)
        hindrance = self.why_no_frames(node, waiter.handle)
        contexts = node.describe(waiter.handle).contexts
        if contexts and (reason := _reason_in(contexts[0], waiter.queue, hindrance)):
            return reason
        return Reason(hindrance) if hindrance else Reason("the next frame is not due yet", is_routine=True)

    def why_no_frames(self, node: Node, handle: Handle | None = None) -> str | None:
        for stream in streams_on(handle.queues if handle else node.queues):
            if rule := self._injector.rule_against_frames(stream):
                return f"the rule {rule} withholds the frames"
        return node.why_no_frames(handle)

    # What happens to waits

    def note_blocked(self, call: Call) -> None:
        if call not in self._waiters:
            handle = call.handle if isinstance(call, HandleCall) else None
            self._waiters[call] = Waiter(call.node, handle, call.sender, self._clock.now, call)
            self._start_timer(_LONG_WAIT)
            if handle:
                for listener in self.listeners:
                    listener.note_blocked(handle, call.name)

    def note_finished(self, call: Call) -> None:
        self._waiters.pop(call, None)

    def note_interrupted(self, call: Call) -> None:
        waiter = self._waiters.pop(call, None)
        if waiter and not call.will_restart:
            self._trace_if_hindered(waiter)

    def note_abandoned(self, call: Call) -> None:
        if waiter := self._waiters.pop(call, None):
            self._trace_end(waiter)

    def note_poll(self, handle: Handle, sender: Sender, wanted: int, polling: Polling, found: int) -> None:
        sleeps, in_a_set = polling is Polling.SLEEPS, polling is Polling.KEEPS_IN_A_SET
        for listener in self.listeners:
            listener.note_poll(handle, wanted, found, sleeps=sleeps, in_a_set=in_a_set)
        is_ready = found & (wanted | select.POLLERR | select.POLLHUP)
        key = handle, wanted
        waiter = self._waiters.get(key)
        if waiter and waiter.polling is Polling.KEEPS_IN_A_SET:
            if is_ready:
                waiter.since, waiter.is_traced, waiter.met_unplug = self._clock.now, False, False
        elif is_ready and not in_a_set:
            self._waiters.pop(key, None)
            return
        elif waiter:
            if waiter.polling and not polling:
                self.timed_out_polls += 1
                self._trace_if_hindered(waiter)
            waiter.polling, waiter.sender = polling, sender
        elif polling:
            self._waiters[key] = Waiter(handle.node, handle, sender, self._clock.now, None, wanted, polling)
        self._start_timer(_LONG_WAIT)

    def note_unplug(self, node: Node) -> None:
        """Mark those asleep on a node that is about to go. An open is not, nor is the call that causes the unplug."""
        on_handles = [waiter for waiter in self.present() if waiter.node is node and waiter.handle]
        asleep = [waiter for waiter in on_handles if not waiter.call or waiter.call.waiting]
        for waiter in asleep:
            waiter.met_unplug = True
        if asleep:
            self._injector.decide_unplug(node, [waiter.call for waiter in asleep if waiter.call])

    def note_begun(self, node: Node, time_limit: int) -> None:
        self.begun[node.identity] += 1
        self.longest_time_limit = max(self.longest_time_limit, time_limit)

    def note_closed(self, handle: Handle) -> None:
        for key, waiter in list(self._waiters.items()):
            if waiter.handle is handle:
                del self._waiters[key]
                if self._waits_now(waiter):
                    self._trace_end(waiter)

    def trace_all(self) -> None:
        """Give the waits that still last their lines in the trace, which is about to end."""
        for waiter in self.present():
            self._trace_end(waiter)

    def reset(self) -> None:
        """Forget every wait. The clock's timers must have been cancelled."""
        self._waiters.clear()
        self.begun.clear()
        self._timer_runs, self.timed_out_polls, self.longest_time_limit = False, 0, 0

    # Lines in the trace

    def _trace(self, waiter: Waiter) -> None:
        waiter.is_traced = True
        self._tracer.note_blocked(waiter.node, waiter.handle, waiter.sender.pid, self.describe(waiter))

    def _trace_if_hindered(self, waiter: Waiter) -> None:
        if not waiter.is_traced and not self.reason(waiter).is_routine:
            self._trace(waiter)

    def _trace_end(self, waiter: Waiter) -> None:
        if waiter.is_traced or not self.reason(waiter).is_routine:
            self._trace(waiter)

    def _start_timer(self, delay: int) -> None:
        if not self._timer_runs:
            self._timer_runs = True
            self._clock.later(delay, self._trace_long_waits)

    def _trace_long_waits(self) -> None:
        self._timer_runs = False
        for waiter in sorted(self.present(), key=lambda waiter: waiter.since):
            if waiter.is_traced:
                continue
            if (left := waiter.since + _LONG_WAIT - self._clock.now) > 0:
                return self._start_timer(left)
            self._trace(waiter)


def _reason_in(context: ContextSummary, queue: QueueName | None, hindrance: str | None) -> Reason | None:
    """Return the reason for a wait on a context, where the lack of frames is not all of it."""
    if queue == "output":
        if not context.output.buffers.queued:
            return Reason("no OUTPUT buffer is queued")
        if not hindrance and not context.capture.buffers.queued:
            return Reason("no CAPTURE buffer is queued, and those that are done have not been dequeued")
    elif hindrance and context.state == "running" and not context.backlog:
        if context.holds_frames:
            return Reason(f"{hindrance}; the decoder holds frames that only more data or a drain brings out")
        return Reason(hindrance, is_routine=True)  # as for a thread that only takes the frames
    return None
