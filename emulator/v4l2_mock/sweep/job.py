"""What a sweep has been asked to do."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass
class Job:
    command: Sequence[str]
    profiles: Sequence[str]
    clock: str
    timeout: float
    rules: Sequence[str] = ()  # in force in every run
    verify: str | None = None
    strict: bool = False
    cancelled: threading.Event = field(default_factory=threading.Event)
