"""The check of events that are subscribed to, and then left in their queue.

An event may come just before the end, or while the thread that reads it waits for a processor. So it counts only once
the program has plainly gone past it, and any DQEVENT clears it.
"""

import select
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_event
from v4l2_mock.driver.core.device import READABLE
from v4l2_mock.tracing.audit.check import Check, Mistake
from v4l2_mock.tracing.audit.program import LONG_WAIT, FrameWait, OpenHandle, Program
from v4l2_mock.tracing.entry import TraceEntry

MANY = 8  # frames or polls that go past an event


@dataclass
class _Subscriber:
    listens: bool = False  # it has tried DQEVENT, or polled for POLLPRI
    # While an event has been pending:
    frames: int = 0
    polls: int = 0  # that told of nothing else
    polls_with_a_frame: int = 0  # since its last frame, because a program may prefer frames to events
    passed_at: int = 0  # the time of the last of any
    mistake: Mistake | None = None  # as it stood when another handle closed, and took its waits with it

    @property
    def idle_polls(self) -> int:
        """Those that told of the event, and after which the program took nothing."""
        return self.polls + self.polls_with_a_frame


class EventsNeverDequeued(Check):
    name = "events-never-dequeued"
    cure = (
        "Wait for POLLPRI (select's exception set) together with frames, and then call DQEVENT until none is pending."
    )
    calls = ("SUBSCRIBE_EVENT", "QUERY_DV_TIMINGS", "DQEVENT", "DQBUF", "read", "close")

    def __init__(self, program: Program, report: Callable[[Mistake], None]) -> None:
        super().__init__(program, report)
        self._subscribers: dict[OpenHandle, _Subscriber] = {}
        self._queried_at = 0

    def note(self, opened: OpenHandle, entry: TraceEntry) -> None:
        if entry.call in ("DQBUF", "read"):
            for holder, subscriber in self._subscribers.items():
                subscriber.polls_with_a_frame = 0
                if holder.handle.events.pending and entry.call == "DQBUF" and not entry.result:
                    subscriber.frames += 1
                    self._go_past(subscriber, subscriber.frames)
        elif entry.call == "SUBSCRIBE_EVENT":
            self._subscribers.setdefault(opened, _Subscriber())
        elif entry.call == "DQEVENT":
            self._listener(opened)
            self._subscribers[opened] = _Subscriber(listens=True)
        elif entry.call == "QUERY_DV_TIMINGS":
            self._queried_at = self.server.now()
        else:
            self._note_close(opened)

    def _note_close(self, closed: OpenHandle) -> None:
        for opened, subscriber in self._subscribers.items():
            subscriber.mistake = self._judge(opened, subscriber)
        if (ended := self._subscribers.pop(closed, None)) and ended.mistake:
            self.report(ended.mistake)

    def note_event_poll(self, opened: OpenHandle, found: int) -> None:
        subscriber = self._listener(opened)
        if found == select.POLLPRI:
            subscriber.polls += 1
        elif found & select.POLLPRI and found & READABLE:
            subscriber.polls_with_a_frame += 1
        else:
            return
        self._go_past(subscriber, subscriber.idle_polls)

    def _listener(self, opened: OpenHandle) -> _Subscriber:
        subscriber = self._subscribers.get(opened) or self._subscribers.setdefault(opened, _Subscriber())
        if not subscriber.listens:
            subscriber.listens = True
            self.program.look_for_threads()
        return subscriber

    def _go_past(self, subscriber: _Subscriber, times: int) -> None:
        subscriber.passed_at = self.server.now()
        if times == MANY:
            self.program.look_for_threads()

    def standing(self) -> Iterable[Mistake]:
        return filter(None, (self._judge(opened, subscriber) for opened, subscriber in self._subscribers.items()))

    def _judge(self, opened: OpenHandle, subscriber: _Subscriber) -> Mistake | None:
        event = next(iter(opened.handle.events.pending.values()), None)
        if not event or self.program.met_a_fault or opened.node.device.unplugged:
            return None
        if not (conduct := self._conduct(subscriber, _time_of(event))):
            return subscriber.mistake
        is_source_change = event.type == v4l2.EVENT_SOURCE_CHANGE
        calls = [*opened.last("SUBSCRIBE_EVENT"), *(self.program.last_change() if is_source_change else [])]
        calls += [entry for each in self.program.handles for entry in each.last("DQBUF", "blocked")]
        kind = "a source change" if is_source_change else "an event"
        return self.mistake(opened, f"It never dequeued {kind} that it had subscribed to, {conduct}.", calls)

    def _conduct(self, subscriber: _Subscriber, posted_at: int) -> str | None:
        """What the program did in place of DQEVENT, if that shows that none will come."""
        now, is_alone = self.server.now(), not self.program.has_threads
        waits = [wait for wait in self._frame_waits() if wait.length(now, after=posted_at) >= LONG_WAIT]
        had_its_chance = is_alone or subscriber.passed_at - posted_at >= LONG_WAIT
        if subscriber.idle_polls >= MANY and had_its_chance:
            return f"though {subscriber.idle_polls} polls told of it"
        if subscriber.listens:
            is_stuck = any(wait.in_dqbuf for wait in waits) and (is_alone or subscriber.polls)
            return "since it was blocked in DQBUF, which no event wakes" if is_stuck else None
        if waits:
            return "and waited in vain for frames alone"
        is_news = posted_at >= self._queried_at
        if subscriber.frames >= MANY and had_its_chance and is_news:
            return f"and took {subscriber.frames} more frames without looking for events"
        return None

    def _frame_waits(self) -> Iterable[FrameWait]:
        for opened in self.program.handles:
            if opened.wait:
                yield opened.wait
            elif opened.in_epoll_set and "STREAMON" in opened.latest:
                yield FrameWait(opened.progress_at, None)


def _time_of(event: v4l2_event) -> int:
    return int(event.timestamp.tv_sec * 10**9 + event.timestamp.tv_nsec)
