"""A stretch of time in one lane of a node's timeline."""

from dataclasses import dataclass
from typing import Literal

Tone = Literal["good", "plain", "unknown", "warning", "bad"]


@dataclass(slots=True)
class Span:
    start: float
    line: int  # to which a click on it leads
    label: str
    tone: Tone
    end: float | None = None  # None if it lasts as long as the trace
