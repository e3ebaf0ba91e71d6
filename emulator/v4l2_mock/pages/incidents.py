"""What a reader should hear of first. Repeats are counted, so that a loop of errors is one incident."""

from dataclasses import dataclass, field
from enum import IntEnum


class Gravity(IntEnum):
    NOTE = 0
    RULE = 1  # it fired, and its effect has a line of its own or none
    CHANGE = 2  # of signal or plug
    WARNING = 3
    ERROR = 4
    HANG = 5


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
        cause = (incident.node, incident.text, incident.why, *incident.rules)
        if earlier := self._by_cause.get(cause):
            earlier.count += 1
        else:
            self._by_cause[cause] = incident

    def ranked(self) -> list[Incident]:
        """The gravest first. A rule's firing is left out where its change tells of the rule."""
        incidents = self._by_cause.values()
        changes = {(each.time, *each.rules) for each in incidents if each.gravity is Gravity.CHANGE}
        news = (
            each for each in incidents if each.gravity is not Gravity.RULE or (each.time, *each.rules) not in changes
        )
        return sorted(news, key=_rank, reverse=True)


def _rank(incident: Incident) -> tuple[Gravity, bool, int]:
    """Of those with a known cause the first led to the rest. Of the others the last is nearest to the failure."""
    has_cause = bool(incident.why or incident.rules)
    return incident.gravity, has_cause, -incident.line if has_cause else incident.line
