"""The check of events that are subscribed to, and then left in their queue.

An event may come just before the end, or while the thread that reads it waits for a processor. So it counts only once
the program has plainly gone past it, and any DQEVENT clears it.
"""

import select
from collections.abc import Iterable
from dataclasses import dataclass

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_event
from v4l2_mock.driver.core.device import READABLE
from v4l2_mock.tracing.audit.program import LONG_WAIT, AuditedProgram, AuditFinding, Check, FrameWait, OpenHandle
from v4l2_mock.tracing.entry import TraceEntry

_PASSES_THAT_COUNT = 8  # so many frames or polls that leave an event pending are no accident


@dataclass
class _Subscriber:
    listens: bool = False  # it has tried DQEVENT, or polled for POLLPRI
    # While an event has been pending:
    frames: int = 0
    polls: int = 0  # that reported the event and nothing else
    polls_with_a_frame: int = 0  # since its last frame, because a program may prefer frames to events
    passed_at: int = 0  # the time of the last such frame or poll
    finding: AuditFinding | None = None  # as it stood when another handle closed, and took its waits with it

    @property
    def idle_polls(self) -> int:
        """Count the polls that reported the event, and after which the program took nothing."""
        return self.polls + self.polls_with_a_frame


class EventsNeverDequeued(Check):
    name = "events-never-dequeued"
    cure = (
        "Wait for POLLPRI (select's exception set) together with frames, and then call DQEVENT until none is pending."
    )
    calls = ("SUBSCRIBE_EVENT", "QUERY_DV_TIMINGS", "DQEVENT", "DQBUF", "read", "close")

    def __init__(self, program: AuditedProgram) -> None:
        super().__init__(program)
        self._subscribers: dict[OpenHandle, _Subscriber] = {}
        self._queried_at = 0

    def note(self, opened: OpenHandle, entry: TraceEntry) -> None:
        if entry.call in ("DQBUF", "read"):
            for holder, subscriber in self._subscribers.items():
                subscriber.polls_with_a_frame = 0
                if holder.handle.events.pending and entry.call == "DQBUF" and not entry.result:
                    subscriber.frames += 1
                    self._note_pass(subscriber, subscriber.frames)
        elif entry.call == "SUBSCRIBE_EVENT":
            self._subscribers.setdefault(opened, _Subscriber())
        elif entry.call == "DQEVENT":
            self._mark_as_listening(opened)
            self._subscribers[opened] = _Subscriber(listens=True)
        elif entry.call == "QUERY_DV_TIMINGS":
            self._queried_at = self.server.now()
        else:
            self._note_close(opened)

    def _note_close(self, closed: OpenHandle) -> None:
        for opened, subscriber in self._subscribers.items():
            subscriber.finding = self._find(opened, subscriber)
        if (ended := self._subscribers.pop(closed, None)) and ended.finding:
            self.report(ended.finding)

    def note_event_poll(self, opened: OpenHandle, found: int) -> None:
        subscriber = self._mark_as_listening(opened)
        if found == select.POLLPRI:
            subscriber.polls += 1
        elif found & select.POLLPRI and found & READABLE:
            subscriber.polls_with_a_frame += 1
        else:
            return
        self._note_pass(subscriber, subscriber.idle_polls)

    def _mark_as_listening(self, opened: OpenHandle) -> _Subscriber:
        subscriber = self._subscribers.get(opened) or self._subscribers.setdefault(opened, _Subscriber())
        if not subscriber.listens:
            subscriber.listens = True
            self.program.check_for_threads()
        return subscriber

    def _note_pass(self, subscriber: _Subscriber, times: int) -> None:
        subscriber.passed_at = self.server.now()
        if times == _PASSES_THAT_COUNT:
            self.program.check_for_threads()

    def pending_findings(self) -> Iterable[AuditFinding]:
        return filter(None, (self._find(opened, subscriber) for opened, subscriber in self._subscribers.items()))

    def _find(self, opened: OpenHandle, subscriber: _Subscriber) -> AuditFinding | None:
        # A codec tells its news by LAST buffers too, which rightly come after many more frames.
        pending = (each for each in opened.handle.events.pending if not opened.context or each.type == v4l2.EVENT_CTRL)
        event = next(pending, None)
        if not event or self.program.misled_by_rule or opened.node.device.unplugged:
            return None
        if not (instead := self._what_it_did_instead(subscriber, _time_of(event))):
            return subscriber.finding
        is_source_change = event.type == v4l2.EVENT_SOURCE_CHANGE
        calls = [*opened.last("SUBSCRIBE_EVENT"), *(self.program.last_signal_change() if is_source_change else [])]
        calls += [entry for each in self.program.handles for entry in each.last("DQBUF", "blocked")]
        kind = "a source change" if is_source_change else "an event"
        return self.finding(opened, f"It never dequeued {kind} that it had subscribed to, {instead}.", calls)

    def _what_it_did_instead(self, subscriber: _Subscriber, posted_at: int) -> str | None:
        """Say what the program did in place of DQEVENT, if that shows that none will come."""
        now, is_alone = self.server.now(), not self.program.has_threads
        waits = [wait for wait in self._frame_waits() if wait.length(now, after=posted_at) >= LONG_WAIT]
        had_its_chance = is_alone or subscriber.passed_at - posted_at >= LONG_WAIT
        if subscriber.idle_polls >= _PASSES_THAT_COUNT and had_its_chance:
            return f"though {subscriber.idle_polls} polls told of it"
        if subscriber.listens:
            is_stuck = any(wait.in_dqbuf for wait in waits) and (is_alone or subscriber.polls)
            return "since it was blocked in DQBUF, which no event wakes" if is_stuck else None
        if waits:
            return "and waited in vain for frames alone"
        is_newer_than_query = posted_at >= self._queried_at
        if subscriber.frames >= _PASSES_THAT_COUNT and had_its_chance and is_newer_than_query:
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
