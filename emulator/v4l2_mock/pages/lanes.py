"""The lanes of a node's timeline: its signal, and its streams with their stalls."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal

from v4l2_mock.notation.signals import LOCKS, NO_LOCK_BY_ERRNO, short_name
from v4l2_mock.pages.line import TraceLine, ends_the_frames, number_in, text_in
from v4l2_mock.pages.markup import counted, duration
from v4l2_mock.tracing.entry import TraceRecord
from v4l2_mock.video.timings import Timings

UNPLUGGED = "unplugged"
_UNKNOWN = "unknown"
_NUMERIC_FIELDS = [name for name in Timings._fields if name != "picture_aspect"]
_SHORTEST_STALL = 1.0  # seconds
_PERIODS_IN_A_STALL = 4  # so that a slow camera does not always seem to stall

Tone = Literal["good", "plain", "unknown", "warning", "bad"]


@dataclass(slots=True)
class TimeSpan:
    """A stretch of time in one lane."""

    start: float
    line: int  # to which a click on it leads
    label: str
    tone: Tone
    end: float | None = None  # None if it lasts as long as the trace


def is_lost(signal: str) -> bool:
    return signal.partition(",")[0] in set(LOCKS) - {"locked"}


class SignalLane:
    """What arrived at a node, and when. In a trace that does not say so, QUERY_DV_TIMINGS's answers show it."""

    def __init__(self) -> None:
        self.spans: list[TimeSpan] = []
        self._is_stated = False  # by the trace itself, so that nothing need be inferred

    @property
    def present(self) -> str:
        return self.spans[-1].label if self.spans and self.spans[-1].end is None else ""

    def add(self, line: TraceLine) -> None:
        record = line.record
        if record["call"] == "unplug":
            self._is_stated = True
            self._change(line, UNPLUGGED, "bad")
        elif record["call"] == "signal":
            if "input" not in record["args"]:  # the lane is the selected input's
                self._state(line, text_in(record["args"], "signal"))
        elif self.present == UNPLUGGED and record["call"] != "plug":
            return
        elif "signal" in record:
            self._state(line, record["signal"])
        elif not self._is_stated:
            self._infer(line)

    def _state(self, line: TraceLine, signal: str | None) -> None:
        self._is_stated = True
        if signal:
            self._change(line, signal, "bad" if is_lost(signal) else "good")
        elif self.present:
            self.spans[-1].end = line.record["time"]

    def _infer(self, line: TraceLine) -> None:
        record = line.record
        if any(":signal=" in rule for rule in record["rules"]):
            self._change(line, _UNKNOWN, "unknown")
        elif signal := _queried_signal(record):
            self._change(line, f"{signal} (inferred)", "bad" if is_lost(signal) else "good")
        elif (record["call"], record["errno"]) == ("S_INPUT", None) or not self.spans:
            self._change(line, _UNKNOWN, "unknown")

    def _change(self, line: TraceLine, label: str, tone: Tone) -> None:
        if self.present == label:
            return
        if self.present:
            self.spans[-1].end = line.record["time"]
        self.spans.append(TimeSpan(line.record["time"], line.number, label, tone))


def _queried_signal(record: TraceRecord) -> str | None:
    if record["call"] != "QUERY_DV_TIMINGS" or record["rules"]:  # a rule's answer tells nothing of the signal
        return None
    if record["errno"]:
        return NO_LOCK_BY_ERRNO.get(record["errno"])
    fields = (record["answer"] or {}).get("bt")
    numbers = {name: number_in(fields, name) or 0 for name in _NUMERIC_FIELDS}
    timings = Timings._make(numbers.get(name, (0, 0)) for name in Timings._fields)
    return short_name(timings) if timings.has_rate else None


@dataclass(slots=True)
class _RunningStream:
    span: TimeSpan
    latest: float  # its latest frame, or its start
    latest_line: int
    frames: int = 0
    period: float = 0
    sequence: int | None = None
    rules: list[str] = field(default_factory=list)  # the latest to fire since that frame


@dataclass(slots=True)
class Stall:
    """A time in which a stream gave no frame."""

    start: float
    end: float
    line: int
    rules: list[str]
    is_final: bool  # it lasted to the end of a stream that its program did not stop

    def as_span(self) -> TimeSpan:
        label = f"no frame for {duration(self.end - self.start)}"
        return TimeSpan(self.start, self.line, label, "bad" if self.is_final else "warning", self.end)

    def is_covered_by(self, wait: TimeSpan) -> bool:
        """Whether a blocked call at the same time shows it already."""
        is_as_severe = wait.tone == "bad" or (wait.tone == "warning" and not self.is_final)
        return is_as_severe and wait.start < self.end and self.start < (wait.end or 0)


class StreamLane:
    """A node's streams, the frames that they lost, and their stalls.

    A loopback node has several streams at once. Each belongs to a handle, or in older traces to a process. On a
    memory-to-memory node a stream is CAPTURE's, and stalls only while it owes a frame for an OUTPUT buffer.
    """

    def __init__(self) -> None:
        self.spans: list[TimeSpan] = []
        self.stalls: list[Stall] = []
        self._running: dict[int, _RunningStream] = {}
        self._handles: Counter[int] = Counter()
        self._owed: dict[int, int] = {}  # frames, by the handles that have an OUTPUT queue too

    def add(self, line: TraceLine) -> None:
        record = line.record
        if record["rules"]:
            for stream in self._running.values():
                stream.rules = record["rules"]
        handle = number_in(record, "handle")
        owner = record["pid"] if handle is None else handle
        if not record["errno"] and record.get("queue") != "output":
            self._follow_stream(line, owner)
        if record.get("queue"):
            self._count_owed(line, owner)

    def _count_owed(self, line: TraceLine, owner: int) -> None:
        record, owed, stream = line.record, self._owed.get(owner, 0), self._running.get(owner)
        call = None if record["errno"] else (record["call"], record.get("queue"))
        if call == ("QBUF", "output"):
            if stream and not owed:
                stream.latest, stream.latest_line = record["time"], line.number
            owed += 1
        elif line.is_frame:
            owed = max(owed - 1 - line.lost, 0)
        if call == ("STREAMOFF", "output") or ends_the_frames(record):
            owed = 0
        if stream and ends_the_frames(record):
            stream.sequence = None  # an empty buffer has used up a number
        self._owed[owner] = owed

    def _follow_stream(self, line: TraceLine, owner: int) -> None:
        record = line.record
        if line.is_frame:
            self._add_frame(line, self._stream_for_frame(line, owner), owner)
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

    def _start(self, line: TraceLine, owner: int) -> _RunningStream:
        time, route = line.record["time"], line.record.get("route")
        label = f"{line.caller} from {route}" if route else line.caller
        self.spans.append(span := TimeSpan(time, line.number, label, "plain"))
        stream = self._running[owner] = _RunningStream(span, time, line.number)
        return stream

    def _stream_for_frame(self, line: TraceLine, owner: int) -> _RunningStream:
        if owner in self._running:
            return self._running[owner]
        if line.record["call"] == "DQBUF" and self._running:  # a child has inherited the handle
            return next(iter(self._running.values()))
        return self._start(line, owner)  # as read and write do

    def _add_frame(self, line: TraceLine, stream: _RunningStream, owner: int) -> None:
        time, sequence = line.record["time"], number_in(line.record["answer"], "sequence")
        if sequence is not None and stream.sequence is not None:
            line.lost = max(sequence - stream.sequence - 1, 0)
        self._note_stall(stream, owner, time, is_final=False)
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
            self._note_stall(stream, owner, time, is_final=cause != "STREAMOFF")
            stream.span.end = time
            stream.span.label += f": {counted(stream.frames, 'frame')}, until {cause}"

    def _note_stall(self, stream: _RunningStream, owner: int, time: float, *, is_final: bool) -> None:
        seconds = time - stream.latest
        if seconds >= max(_SHORTEST_STALL, _PERIODS_IN_A_STALL * stream.period) and self._owed.get(owner) != 0:
            self.stalls.append(Stall(stream.latest, time, stream.latest_line, stream.rules, is_final))
