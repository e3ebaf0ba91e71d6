"""Calls that blocked, and how each wait ended.

A trace has a `blocked` line once a wait has lasted a second, and another if its caller dies in it. A wait that ends
well has no line of its own: its call's line follows, or for a poll whatever the process does next.
"""

from dataclasses import dataclass
from typing import Literal, cast

from v4l2_mock.pages.incidents import Gravity, Incident
from v4l2_mock.pages.line import Kind, Line, text_in
from v4l2_mock.pages.span import Span
from v4l2_mock.pages.wording import duration

_FIRST_NOTICE = 1.0  # a shorter wait has a line only if its caller died
_SAME_START = 0.05


@dataclass(slots=True)
class Wait:
    node: str
    caller: str
    call: str
    start: float
    line: int
    why: str = ""
    end: float = 0
    ending: Literal["returned", "died"] | None = None

    def as_span(self) -> Span:
        label = f"{self.call} blocked for {duration(self.end - self.start)}"
        return Span(self.start, self.line, label, "bad" if self._is_a_hang() else "warning", self.end)

    def as_incident(self) -> Incident:
        waited = f"{self.call} for {duration(self.end - self.start)}"
        text = {
            "returned": f"{self.caller} was blocked in {waited}",
            "died": f"{self.caller} was blocked in {waited}, and died there",
            None: f"{self.caller} was still blocked when the trace ended, in {waited}",
        }[self.ending]
        gravity = Gravity.HANG if self._is_a_hang() else Gravity.WARNING
        return Incident(gravity, self.start, self.line, self.node, text, self.why)

    def _is_a_hang(self) -> bool:
        return self.ending != "returned" and round(self.end - self.start, 3) >= _FIRST_NOTICE


class Waits:
    def __init__(self) -> None:
        self.all: list[Wait] = []
        self._latest: dict[int, dict[tuple[str, str], Wait]] = {}  # by pid, and then by node and call

    def add(self, line: Line) -> None:
        record = line.record
        if line.kind is Kind.BLOCKED:
            self._add_notice(line)
        elif latest := self._latest.get(record["pid"]):
            for place, wait in latest.items():
                if not wait.ending and (wait.call == "poll" or place == (record["node"], record["call"])):
                    wait.end, wait.ending = record["time"], "returned"

    def finish(self, time: float) -> None:
        for wait in self.all:
            if not wait.ending:
                wait.end = time

    def _add_notice(self, line: Line) -> None:
        record, args = line.record, line.record["args"]
        call, seconds = cast(str, args["call"]), cast(float, args["seconds"])  # the reader has checked them
        start = record["time"] - seconds
        latest = self._latest.setdefault(record["pid"], {})
        wait = latest.get((record["node"], call))
        if wait and abs(wait.start - start) < _SAME_START:
            wait.ending = "died"
        else:
            if wait and not wait.ending:  # as when a poll times out, and is made again
                wait.end, wait.ending = max(start, wait.end), "returned"
            wait = latest[record["node"], call] = Wait(record["node"], line.caller, call, start, line.number)
            wait.ending = "died" if seconds < _FIRST_NOTICE else None
            self.all.append(wait)
        wait.end, wait.line, wait.why = record["time"], line.number, text_in(args, "why") or ""
