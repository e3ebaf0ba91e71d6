"""The check of waits that no frame can end.

A careful program with threads waits on an empty queue too, while its consumer has all the buffers. So the wait counts
only if it is long and no QBUF ends it. Even that happens when the consumer has had its last frame. With threads it
therefore counts only if the program has never given a buffer back, or has queued none.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

from v4l2_mock.tracing.audit.check import Check, Mistake
from v4l2_mock.tracing.audit.program import LONG_WAIT, FrameWait, OpenHandle, Program
from v4l2_mock.tracing.entry import TraceEntry

_LOOK_AT_EPOLL = 100_000_000  # nanoseconds from one look to the next


@dataclass
class _Stream:
    has_had_a_frame: bool = False
    has_starved: bool = False
    starved_wait: FrameWait | None = None
    is_watched: bool = False


class WaitWithNothingQueued(Check):
    name = "wait-with-nothing-queued"
    cure = "Queue the buffers before each STREAMON, and queue each one again after its DQBUF, even if its frame is bad."
    calls = ("STREAMON", "QBUF", "DQBUF", "STREAMOFF", "close")

    def __init__(self, program: Program, report: Callable[[Mistake], None]) -> None:
        super().__init__(program, report)
        self._streams: dict[OpenHandle, _Stream] = {}
        self._gives_back = False  # it has queued a buffer after a frame of the same stream

    def note(self, opened: OpenHandle, entry: TraceEntry) -> None:
        stream = self._streams.get(opened)
        if not stream:
            if entry.call == "STREAMON" and not entry.result:
                self._streams[opened] = _Stream()
        elif entry.call == "QBUF":
            self._gives_back |= stream.has_had_a_frame
            stream.starved_wait = None
        elif entry.call == "DQBUF":
            stream.has_had_a_frame |= not entry.result
            if opened.in_epoll_set and not stream.is_watched and _is_starved(opened):
                self._watch_epoll(opened, stream)
        elif entry.call in ("STREAMOFF", "close"):
            del self._streams[opened]
            if mistake := self._judge(opened, stream):
                self.report(mistake)

    def note_wait(self, opened: OpenHandle) -> None:
        if (stream := self._streams.get(opened)) and _is_starved(opened):
            self._starve(stream, opened.wait)

    def _starve(self, stream: _Stream, wait: FrameWait | None) -> None:
        if not stream.has_starved:
            self.program.look_for_threads()
        stream.has_starved, stream.starved_wait = True, wait

    def _watch_epoll(self, opened: OpenHandle, stream: _Stream) -> None:
        """The server never hears of epoll_wait, so it must catch the program asleep there."""
        stream.is_watched = True
        self.server.later(_LOOK_AT_EPOLL, partial(self._look_at_epoll, opened, stream))

    def _look_at_epoll(self, opened: OpenHandle, stream: _Stream) -> None:
        stream.is_watched = False
        if self._streams.get(opened) is not stream or stream.starved_wait or not _is_starved(opened):
            return
        if self.server.sleeps_in_epoll(self.program.pid):
            self._starve(stream, FrameWait(opened.progress_at, None))
        else:
            self._watch_epoll(opened, stream)

    def standing(self) -> Iterable[Mistake]:
        return filter(None, (self._judge(opened, stream) for opened, stream in self._streams.items()))

    def _judge(self, opened: OpenHandle, stream: _Stream) -> Mistake | None:
        program, wait = self.program, stream.starved_wait
        if not wait or program.met_a_fault or opened.node.device.unplugged:
            return None
        if program.has_threads and stream.has_had_a_frame and (self._gives_back or self._signal_changed(opened)):
            return None
        # With no buffer ever queued, poll fails at once, and there may be no wait to measure.
        is_prompt = not stream.has_had_a_frame and wait.until is not None
        if not is_prompt and wait.length(self.server.now()) < LONG_WAIT:
            return None
        cause = "it had dequeued them all" if stream.has_had_a_frame else "it had queued none for this stream"
        calls = opened.last("STREAMON", "QBUF", "DQBUF", "blocked")
        return self.mistake(opened, f"It waited for a frame while the driver had no buffer to fill: {cause}.", calls)

    def _signal_changed(self, opened: OpenHandle) -> bool:
        """That may end a stream before a slow consumer gives its first buffer back."""
        return any(change.time >= opened.latest["STREAMON"].time for change in self.program.last_change())


def _is_starved(opened: OpenHandle) -> bool:
    queue = opened.own_queue
    return bool(queue and queue.streaming and not (queue.output or queue.failed or queue.incoming or queue.done))
