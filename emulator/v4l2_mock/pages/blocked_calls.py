"""Calls that blocked, and how each wait ended.

A trace has a `blocked` line once a wait has lasted a second, or is broken off sooner. It has another if the wait is
never answered. A wait that ends well has no such line: its call's line follows, or for a poll whatever comes next.
"""

from collections import defaultdict, deque
from dataclasses import dataclass
from typing import Literal, cast

from v4l2_mock.pages.lanes import TimeSpan, Tone
from v4l2_mock.pages.line import LineKind, Severity, TraceLine, text_in
from v4l2_mock.pages.markup import duration
from v4l2_mock.tracing.formatting.printable import on_queue

_LONG_WAIT = 1.0  # seconds
_SAME_START = 0.002  # `seconds` is rounded to the millisecond
_WAITS_OF_A_PROCESS = 16  # the latest, which later lines may concern
_TONES: dict[Severity, Tone] = {Severity.NOTE: "unknown", Severity.WARNING: "warning", Severity.HANG: "bad"}


@dataclass(slots=True)
class BlockedCall:
    node: str
    caller: str
    call: str  # with its queue, on a memory-to-memory node
    start: float
    line: int = 0
    why: str = ""
    end: float = 0
    ending: Literal["over", "unanswered"] | None = None
    is_beside_frames: bool = False  # its process kept streaming, as while one thread waits for events

    @property
    def severity(self) -> Severity:
        if self.is_beside_frames:
            return Severity.NOTE
        is_a_hang = self.ending != "over" and round(self.end - self.start, 3) >= _LONG_WAIT
        return Severity.HANG if is_a_hang else Severity.WARNING

    def as_span(self) -> TimeSpan:
        label = f"{self.call} blocked for {duration(self.end - self.start)}"
        return TimeSpan(self.start, self.line, label, _TONES[self.severity], self.end)

    @property
    def text(self) -> str:
        ending = {"over": "", "unanswered": ", and never got an answer", None: " or more"}[self.ending]
        return f"{self.caller} was blocked in {self.call} for {duration(self.end - self.start)}{ending}"


class BlockedCalls:
    def __init__(self) -> None:
        self.all: list[BlockedCall] = []
        self._by_pid: defaultdict[int, deque[BlockedCall]] = defaultdict(lambda: deque(maxlen=_WAITS_OF_A_PROCESS))
        self._latest_frames: dict[tuple[int, str], float] = {}

    def add(self, line: TraceLine) -> None:
        record = line.record
        if line.kind is LineKind.BLOCKED:
            self._add_notice(line)
            return
        if line.is_frame:
            self._latest_frames[record["pid"], record["node"]] = record["time"]
        for wait in self._by_pid.get(record["pid"], ()):
            call = record["call"] + on_queue(record.get("queue"))
            is_answered = wait.call.startswith("poll") or (wait.node, wait.call) == (record["node"], call)
            if is_answered and not wait.ending:
                wait.end, wait.ending = record["time"], "over"

    def finish(self, time: float) -> None:
        for wait in self.all:
            if not wait.ending:
                wait.end = time

    def _add_notice(self, line: TraceLine) -> None:
        record, args = line.record, line.record["args"]
        call, seconds = cast(str, args["call"]), cast(float, args["seconds"])  # the reader has checked them
        wait = BlockedCall(record["node"], line.caller, call + on_queue(record.get("queue")), record["time"] - seconds)
        of_process = self._by_pid[record["pid"]]
        if earlier := next((each for each in of_process if _is_the_same(each, wait)), None):
            wait, earlier.ending = earlier, "unanswered"
        else:
            wait.ending = "over" if seconds < _LONG_WAIT else None
            of_process.append(wait)
            self.all.append(wait)
        wait.end, wait.line, wait.why = record["time"], line.number, text_in(args, "why") or ""
        latest_frame = self._latest_frames.get((record["pid"], record["node"]))
        wait.is_beside_frames = latest_frame is not None and latest_frame > wait.start + seconds / 2


def _is_the_same(one: BlockedCall, other: BlockedCall) -> bool:
    return (one.node, one.call) == (other.node, other.call) and abs(one.start - other.start) < _SAME_START
