"""What a reader should hear of first. Repeats are counted, so that a loop of errors is one incident."""

from dataclasses import dataclass, field
from enum import IntEnum

from v4l2_mock.pages.line import Line


class Gravity(IntEnum):
    NOTE = 0
    WARNING = 1
    ERROR = 2
    HANG = 3


@dataclass(slots=True)
class Incident:
    gravity: Gravity
    time: float
    line: int
    node: str
    text: str
    why: str = ""
    rules: list[str] = field(default_factory=list)
    count: int = 1


class Incidents:
    def __init__(self) -> None:
        self._by_cause: dict[tuple[str, ...], Incident] = {}

    def add(self, incident: Incident) -> None:
        cause = (incident.node, incident.text, *incident.rules)
        if earlier := self._by_cause.get(cause):
            earlier.count += 1
        else:
            self._by_cause[cause] = incident

    def add_line(self, line: Line, gravity: Gravity, text: str) -> None:
        record = line.record
        self.add(Incident(gravity, record["time"], line.number, record["node"], text, rules=record["rules"]))

    def gravest(self, most: int) -> list[Incident]:
        """Among equals, what a rule caused comes first, and then the latest, which is nearest to the failure."""
        ranked = sorted(self._by_cause.values(), key=lambda each: (each.gravity, bool(each.rules), each.time))
        return ranked[::-1][:most]

    def __len__(self) -> int:
        return len(self._by_cause)
