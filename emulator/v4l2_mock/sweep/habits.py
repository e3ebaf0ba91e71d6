"""How the command behaves with no fault."""

from collections import Counter
from dataclasses import dataclass, field

from v4l2_mock.rpc.sweep.survey_format import NodeSurvey
from v4l2_mock.sweep.observation import Failure


@dataclass
class Habits:
    """Its times are the wall clock's. They say how long to wait for something, so an error must be on the long side."""

    seconds: float = 0.0
    status: int | None = 0  # at its exit, whether or not it was asked to; None if it had to be killed
    endless: bool = False
    busy: bool = True  # it was still making calls when it was stopped
    frames: int = 0
    calls: Counter[tuple[str, str]] = field(default_factory=Counter)
    frames_by_call: Counter[tuple[str, str]] = field(default_factory=Counter)
    first_seen: dict[tuple[str, str], float] = field(default_factory=dict)  # without the calls of its shutdown
    spins: set[Failure] = field(default_factory=set)  # what it loops on anyway
    nonblocking: bool = False
    buffers: dict[str, int] = field(default_factory=dict)  # the most that REQBUFS gave it on each node
    nodes: dict[str, NodeSurvey] = field(default_factory=dict)
    audited: set[str] = field(default_factory=set)  # the checks that it fails anyway
    verifies: bool = True  # false if its result is wrong anyway

    @property
    def stops(self) -> bool:
        """It exits when asked to."""
        return self.status is not None
