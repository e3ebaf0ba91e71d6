"""Calls that blocked, and how each wait ended.

A trace has a `blocked` line once a wait has lasted a second, or is broken off sooner. It has another if the wait is
never answered. A wait that ends well has no such line: its call's line follows, or for a poll whatever comes next.
"""

from collections import defaultdict, deque
from dataclasses import dataclass
from typing import Literal, cast

from v4l2_mock.pages.incidents import Gravity, Incident
from v4l2_mock.pages.line import Kind, Line, text_in
from v4l2_mock.pages.span import Span, Tone
from v4l2_mock.pages.wording import duration

_LONG = 1.0
_SAME_START = 0.002  # `seconds` is rounded to the millisecond
_WAITS_OF_A_PROCESS = 16  # the latest, which later lines may concern
_TONES: dict[Gravity, Tone] = {Gravity.NOTE: "unknown", Gravity.WARNING: "warning", Gravity.HANG: "bad"}


@dataclass(slots=True)
class Wait:
    node: str
    caller: str
    call: str
    start: float
    line: int = 0
    why: str = ""
    end: float = 0
    ending: Literal["over", "unanswered"] | None = None
    is_beside_frames: bool = False  # its process kept streaming, as while one thread waits for events

    @property
    def gravity(self) -> Gravity:
        if self.is_beside_frames:
            return Gravity.NOTE
        is_a_hang = self.ending != "over" and round(self.end - self.start, 3) >= _LONG
        return Gravity.HANG if is_a_hang else Gravity.WARNING

    def as_span(self) -> Span:
        label = f"{self.call} blocked for {duration(self.end - self.start)}"
        return Span(self.start, self.line, label, _TONES[self.gravity], self.end)

    def as_incident(self) -> Incident:
        ending = {"over": "", "unanswered": ", and never got an answer", None: " or more"}[self.ending]
        text = f"{self.caller} was blocked in {self.call} for {duration(self.end - self.start)}{ending}"
        return Incident(self.gravity, self.end, self.line, self.node, text, self.why)


class Waits:
    def __init__(self) -> None:
        self.all: list[Wait] = []
        self._by_pid: defaultdict[int, deque[Wait]] = defaultdict(lambda: deque(maxlen=_WAITS_OF_A_PROCESS))
        self._latest_frames: dict[tuple[int, str], float] = {}

    def add(self, line: Line) -> None:
        record = line.record
        if line.kind is Kind.BLOCKED:
            self._add_notice(line)
            return
        if line.is_frame:
            self._latest_frames[record["pid"], record["node"]] = record["time"]
        for wait in self._by_pid.get(record["pid"], ()):
            is_answered = wait.call == "poll" or (wait.node, wait.call) == (record["node"], record["call"])
            if is_answered and not wait.ending:
                wait.end, wait.ending = record["time"], "over"

    def finish(self, time: float) -> None:
        for wait in self.all:
            if not wait.ending:
                wait.end = time

    def _add_notice(self, line: Line) -> None:
        record, args = line.record, line.record["args"]
        call, seconds = cast(str, args["call"]), cast(float, args["seconds"])  # the reader has checked them
        wait = Wait(record["node"], line.caller, call, record["time"] - seconds)
        of_process = self._by_pid[record["pid"]]
        if earlier := next((each for each in of_process if _is_the_same(each, wait)), None):
            wait, earlier.ending = earlier, "unanswered"
        else:
            wait.ending = "over" if seconds < _LONG else None
            of_process.append(wait)
            self.all.append(wait)
        wait.end, wait.line, wait.why = record["time"], line.number, text_in(args, "why") or ""
        latest_frame = self._latest_frames.get((record["pid"], record["node"]))
        wait.is_beside_frames = latest_frame is not None and latest_frame > wait.start + seconds / 2


def _is_the_same(one: Wait, other: Wait) -> bool:
    return (one.node, one.call) == (other.node, other.call) and abs(one.start - other.start) < _SAME_START
