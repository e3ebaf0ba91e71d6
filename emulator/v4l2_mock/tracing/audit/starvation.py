"""The check of waits that no frame can end.

A careful program with threads waits on an empty queue too, while its consumer has all the buffers. So the wait counts
only if it is long and no QBUF ends it. Even that happens when the consumer has had its last frame. With threads it
therefore counts only if the program has never given a buffer back, or has queued none.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

from v4l2_mock.tracing.audit.program import LONG_WAIT, AuditedProgram, AuditFinding, Check, FrameWait, OpenHandle
from v4l2_mock.tracing.entry import TraceEntry

_EPOLL_CHECK_INTERVAL = 100_000_000  # nanoseconds


@dataclass
class _StreamRecord:
    has_had_a_frame: bool = False
    has_starved: bool = False
    starved_wait: FrameWait | None = None
    is_watched: bool = False


class WaitWithNothingQueued(Check):
    name = "wait-with-nothing-queued"
    cure = "Queue the buffers before each STREAMON, and queue each one again after its DQBUF, even if its frame is bad."
    calls = ("STREAMON", "QBUF", "DQBUF", "STREAMOFF", "close")

    def __init__(self, program: AuditedProgram) -> None:
        super().__init__(program)
        self._streams: dict[OpenHandle, _StreamRecord] = {}
        self._requeues = False  # it has queued a buffer after a frame of the same stream

    def note(self, opened: OpenHandle, entry: TraceEntry) -> None:
        if entry.queue == "output":
            return
        stream = self._streams.get(opened)
        if not stream:
            if entry.call == "STREAMON" and not entry.result:
                self._streams[opened] = _StreamRecord()
        elif entry.call == "QBUF":
            self._requeues |= stream.has_had_a_frame
            stream.starved_wait = None
        elif entry.call == "DQBUF":
            stream.has_had_a_frame |= not entry.result
            if opened.in_epoll_set and not stream.is_watched and _is_starved(opened):
                self._watch_epoll(opened, stream)
        elif entry.call in ("STREAMOFF", "close"):
            del self._streams[opened]
            if finding := self._find(opened, stream):
                self.report(finding)

    def note_wait(self, opened: OpenHandle) -> None:
        if (stream := self._streams.get(opened)) and _is_starved(opened):
            self._note_starved_wait(stream, opened.wait)

    def _note_starved_wait(self, stream: _StreamRecord, wait: FrameWait | None) -> None:
        if not stream.has_starved:
            self.program.check_for_threads()
        stream.has_starved, stream.starved_wait = True, wait

    def _watch_epoll(self, opened: OpenHandle, stream: _StreamRecord) -> None:
        """Look later whether the program sleeps in epoll_wait, of whose end the server never hears."""
        stream.is_watched = True
        self.server.later(_EPOLL_CHECK_INTERVAL, partial(self._check_epoll, opened, stream))

    def _check_epoll(self, opened: OpenHandle, stream: _StreamRecord) -> None:
        stream.is_watched = False
        if self._streams.get(opened) is not stream or stream.starved_wait or not _is_starved(opened):
            return
        if self.server.sleeps_in_epoll(self.program.pid):
            self._note_starved_wait(stream, FrameWait(opened.progress_at, None))
        else:
            self._watch_epoll(opened, stream)

    def pending_findings(self) -> Iterable[AuditFinding]:
        return filter(None, (self._find(opened, stream) for opened, stream in self._streams.items()))

    def _find(self, opened: OpenHandle, stream: _StreamRecord) -> AuditFinding | None:
        program, wait = self.program, stream.starved_wait
        if not wait or program.misled_by_rule or opened.node.device.unplugged:
            return None
        if program.has_threads and stream.has_had_a_frame and (self._requeues or self._signal_changed(opened)):
            return None
        # With no buffer ever queued, poll fails at once, and there may be no wait to measure.
        is_prompt = not stream.has_had_a_frame and wait.until is not None
        if not is_prompt and wait.length(self.server.now()) < LONG_WAIT:
            return None
        cause = "it had dequeued them all" if stream.has_had_a_frame else "it had queued none for this stream"
        calls = opened.last("STREAMON", "QBUF", "DQBUF", queue="capture" if opened.context else None)
        calls += opened.last("blocked")
        return self.finding(opened, f"It waited for a frame while the driver had no buffer to fill: {cause}.", calls)

    def _signal_changed(self, opened: OpenHandle) -> bool:
        """Return whether the signal has changed, which may end a stream before a slow consumer's first QBUF."""
        return any(change.time >= opened.latest["STREAMON"].time for change in self.program.last_signal_change())


def _is_starved(opened: OpenHandle) -> bool:
    queue = opened.own_queue
    if not queue or not queue.streaming:
        return False
    return not (queue.output or queue.failed or queue.has_ended or queue.next_buffer or queue.done)
