"""A node's streams, the frames that they lost, and the times when none came."""

from collections import Counter
from dataclasses import dataclass, field

from v4l2_mock.pages.line import Line, number_in
from v4l2_mock.pages.span import Span
from v4l2_mock.pages.wording import counted, duration

_SHORTEST_SILENCE = 1.0
_PERIODS_IN_A_SILENCE = 4  # so that a slow camera is not always silent


@dataclass(slots=True)
class _Stream:
    span: Span
    latest: float  # its latest frame, or its start
    latest_line: int
    frames: int = 0
    period: float = 0
    sequence: int | None = None
    rules: list[str] = field(default_factory=list)  # the latest to fire since that frame


@dataclass(slots=True)
class Silence:
    start: float
    end: float
    line: int
    rules: list[str]
    is_final: bool  # it lasted to the end of a stream that its program did not stop

    def as_span(self) -> Span:
        label = f"no frame for {duration(self.end - self.start)}"
        return Span(self.start, self.line, label, "bad" if self.is_final else "warning", self.end)

    def is_told_by(self, wait: Span) -> bool:
        is_as_grave = wait.tone == "bad" or (wait.tone == "warning" and not self.is_final)
        return is_as_grave and wait.start < self.end and self.start < (wait.end or 0)


class StreamLane:
    """A loopback node has several streams at once. Each belongs to a handle, or in older traces to a process."""

    def __init__(self) -> None:
        self.spans: list[Span] = []
        self.silences: list[Silence] = []
        self._running: dict[int, _Stream] = {}
        self._handles: Counter[int] = Counter()

    def add(self, line: Line) -> None:
        record = line.record
        if record["rules"]:
            for stream in self._running.values():
                stream.rules = record["rules"]
        if record["errno"]:
            return
        handle = number_in(record, "handle")
        owner = record["pid"] if handle is None else handle
        if line.is_frame:
            self._add_frame(line, self._stream_for_frame(line, owner))
        elif record["call"] == "STREAMON" and owner not in self._running:
            self._start(line, owner)
        elif record["call"] == "STREAMOFF":
            self._end(owner, record["time"], "STREAMOFF")
        elif record["call"] == "open":
            self._handles[owner] += 1
        elif record["call"] == "close":
            self._close(owner, record["time"])
        elif record["call"] == "unplug":
            self.end_all(record["time"], "the unplug")

    def end_all(self, time: float, cause: str) -> None:
        for owner in list(self._running):
            self._end(owner, time, cause)

    def _start(self, line: Line, owner: int) -> _Stream:
        time = line.record["time"]
        self.spans.append(span := Span(time, line.number, line.caller, "plain"))
        stream = self._running[owner] = _Stream(span, time, line.number)
        return stream

    def _stream_for_frame(self, line: Line, owner: int) -> _Stream:
        if owner in self._running:
            return self._running[owner]
        if line.record["call"] == "DQBUF" and self._running:  # a child has inherited the handle
            return next(iter(self._running.values()))
        return self._start(line, owner)  # as read and write do

    def _add_frame(self, line: Line, stream: _Stream) -> None:
        time, sequence = line.record["time"], number_in(line.record["answer"], "sequence")
        if sequence is not None and stream.sequence is not None:
            line.lost = max(sequence - stream.sequence - 1, 0)
        self._note_silence(stream, time, is_final=False)
        stream.period = time - stream.latest
        stream.latest, stream.latest_line, stream.sequence = time, line.number, sequence
        stream.frames += 1
        stream.rules = []

    def _close(self, owner: int, time: float) -> None:
        self._handles[owner] -= 1
        if self._handles[owner] <= 0:
            del self._handles[owner]
            self._end(owner, time, "close")

    def _end(self, owner: int, time: float, cause: str) -> None:
        if stream := self._running.pop(owner, None):
            self._note_silence(stream, time, is_final=cause != "STREAMOFF")
            stream.span.end = time
            stream.span.label += f": {counted(stream.frames, 'frame')}, until {cause}"

    def _note_silence(self, stream: _Stream, time: float, *, is_final: bool) -> None:
        seconds = time - stream.latest
        if seconds >= _SHORTEST_SILENCE and seconds >= _PERIODS_IN_A_SILENCE * stream.period:
            self.silences.append(Silence(stream.latest, time, stream.latest_line, stream.rules, is_final))
