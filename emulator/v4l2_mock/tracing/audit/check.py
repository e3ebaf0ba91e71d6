"""What a check is.

A check has two ways to speak. It calls `report` for what no later call can excuse. And `standing` gives what holds
against the program if it does nothing more, which is how a mistake is still there after a kill.
"""

import ctypes
from collections.abc import Callable, Iterable
from typing import ClassVar, NamedTuple, TypeVar

from v4l2_mock.tracing.audit.program import OpenHandle, Program
from v4l2_mock.tracing.audit.report import ReportRecord
from v4l2_mock.tracing.entry import RawIoctl, TraceEntry
from v4l2_mock.tracing.text import readable

Structure = TypeVar("Structure", bound=ctypes.Structure)


class Mistake(NamedTuple):
    check: str
    opening: TraceEntry  # of the handle that it was made on
    summary: str
    cure: str
    calls: list[TraceEntry]

    @property
    def key(self) -> tuple[str, int, int]:
        return self.check, self.opening.identity, self.opening.pid

    def as_json(self) -> ReportRecord:
        return {
            "check": self.check,
            "node": self.opening.node,
            "process": self.opening.process,
            "pid": self.opening.pid,
            "summary": self.summary,
            "cure": self.cure,
            "calls": [readable(entry.as_json()) for entry in sorted(self.calls, key=lambda entry: entry.time)],
        }


class Check:
    """Each program has one of each."""

    name: ClassVar[str]
    cure: ClassVar[str]
    calls: ClassVar[tuple[str, ...]]  # those that `note` hears of

    def __init__(self, program: Program, report: Callable[[Mistake], None]) -> None:
        self.program, self.server, self.report = program, program.server, report

    def note(self, opened: OpenHandle, entry: TraceEntry) -> None:
        """A call has finished. The handle's wait is still as it was before."""

    def note_wait(self, opened: OpenHandle) -> None:
        """A DQBUF or a poll has found no frame."""

    def note_event_poll(self, opened: OpenHandle, found: int) -> None:
        """A poll has asked for POLLPRI, or a DQEVENT has blocked and so found nothing."""

    def note_left_open(self, old: OpenHandle, plug: TraceEntry) -> None:
        """A plug has waited in vain for a dead handle to close."""

    def standing(self) -> Iterable[Mistake]:
        """This changes nothing."""
        return ()

    def mistake(self, opened: OpenHandle, summary: str, calls: list[TraceEntry]) -> Mistake:
        return Mistake(self.name, opened.opening, summary, self.cure, calls)


def argument_of(entry: TraceEntry, kind: type[Structure]) -> Structure:
    assert isinstance(entry.arguments, RawIoctl)
    return kind.from_buffer_copy(entry.arguments.sent)


def answer_of(entry: TraceEntry, kind: type[Structure]) -> Structure:
    assert isinstance(entry.arguments, RawIoctl)
    return kind.from_buffer_copy(entry.arguments.answer)
