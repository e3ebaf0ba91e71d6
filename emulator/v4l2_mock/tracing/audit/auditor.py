"""The reader of the tracer that keeps each program's record, and tells the checks of its calls and waits."""

import errno
import select
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache

from v4l2_mock.driver.core.device import READABLE, Handle, Node
from v4l2_mock.faults.rule import parse_rule
from v4l2_mock.tracing.audit import buffers, events, handles, starvation, timings
from v4l2_mock.tracing.audit.check import Check, Mistake
from v4l2_mock.tracing.audit.program import FrameWait, OpenHandle, Program, Server
from v4l2_mock.tracing.audit.report import ReportRecord
from v4l2_mock.tracing.entry import TraceEntry

CHECKS: tuple[type[Check], ...] = (
    handles.ReopenWhileMapped,
    handles.HandleLeftOpen,
    handles.HandlesPileUp,
    starvation.WaitWithNothingQueued,
    timings.TimingsDifferFromSignal,
    timings.SourceChangeIgnored,
    timings.SourceChangeUnwatched,
    events.EventsNeverDequeued,
    buffers.BufferNotGranted,
    buffers.BufferQueuedTwice,
    buffers.MappingTooShort,
    buffers.ChangeWithBuffers,
)
MOST_REPORTS = 1000
MOST_PROGRAMS = 256  # beyond which those that have no handle are forgotten

_NO_FRAME_YET = (-errno.EAGAIN, -errno.EINTR)


class _Case:
    """A program and its checks."""

    def __init__(self, program: Program, report: Callable[[Mistake], None]) -> None:
        self.program = program
        self.checks = [kind(program, report) for kind in CHECKS]
        self.by_call: dict[str, list[Check]] = defaultdict(list)
        for check in self.checks:
            for call in check.calls:
                self.by_call[call].append(check)

    def standing(self) -> list[Mistake]:
        return [mistake for check in self.checks for mistake in check.standing()]


class Auditor:
    def __init__(self, server: Server) -> None:
        self._server = server
        self._cases: dict[tuple[int, int], _Case] = {}  # by the process and the device
        self._handles: dict[int, tuple[_Case, OpenHandle]] = {}  # by their numbers
        self._mistakes: dict[tuple[str, int, int], Mistake] = {}

    def reports(self) -> list[ReportRecord]:
        found = dict(self._mistakes)
        for case in self._cases.values():
            for mistake in case.standing():
                found.setdefault(mistake.key, mistake)
        return [mistake.as_json() for mistake in found.values()]

    def clear(self) -> None:
        self._cases.clear()
        self._handles.clear()
        self._mistakes.clear()

    def _report(self, mistake: Mistake) -> None:
        if len(self._mistakes) < MOST_REPORTS:
            self._mistakes.setdefault(mistake.key, mistake)

    # Entries of the trace

    def __call__(self, entry: TraceEntry) -> None:
        if known := self._handles.get(entry.handle or 0):
            self._note_call(*known, entry)
        elif node := self._server.node(entry.identity):
            if entry.call == "open" and entry.handle:
                self._note_open(node, entry)
            elif entry.call == "plug":
                self._note_plug(entry)
            else:
                self._note_on_device(node, entry)

    def _note_open(self, node: Node, entry: TraceEntry) -> None:
        # A rule may have plugged the device anew since its answer, and the handle is then dead from the start.
        if not (handle := next((each for each in node.handles if each.number == entry.handle), None)):
            return
        case = self._case_of(entry.pid, node)
        case.program.opens += 1
        opened = OpenHandle(handle, entry, case.program.opens, self._server.now())
        case.program.handles.append(opened)
        self._handles[handle.number] = case, opened
        self._note_call(case, opened, entry)

    def _note_plug(self, entry: TraceEntry) -> None:
        details = entry.as_json()["args"]
        if "left_open" not in details:
            return
        for case, old in self._handles.values():
            if (old.node.identity, old.node.name) == (entry.identity, details["was"]):
                for check in case.checks:
                    check.note_left_open(old, entry)

    def _case_of(self, pid: int, node: Node) -> _Case:
        key = pid, _device_key(node)
        if key not in self._cases:
            if len(self._cases) >= MOST_PROGRAMS:
                self._forget_a_program()
            self._cases[key] = _Case(Program(self._server, pid), self._report)
        return self._cases[key]

    def _forget_a_program(self) -> None:
        if key := next((key for key, case in self._cases.items() if not case.program.handles), None):
            for mistake in self._cases.pop(key).standing():
                self._report(mistake)

    def _note_on_device(self, node: Node, entry: TraceEntry) -> None:
        """A new signal, a rule on a frame, or an open that failed."""
        if entry.call == "open" and entry.rules:  # perhaps of the sub-device that would have told it the timings
            self._case_of(entry.pid, node).program.met_a_fault = True
        is_falsified = entry.call == "frame" and any(map(_misleads, entry.rules))
        if entry.call != "signal" and not is_falsified:
            return
        for (_, device), case in self._cases.items():
            if device != _device_key(node) or not case.program.handles:
                continue
            if is_falsified:
                case.program.met_a_fault = True
            else:
                case.program.signal_change, case.program.signal_changed_at = entry, self._server.now()
                case.program.look_for_threads()

    def _note_call(self, case: _Case, opened: OpenHandle, entry: TraceEntry) -> None:
        call, program = entry.call, case.program
        if not call.startswith("0x"):  # there is no end to unknown ioctls
            opened.latest[call] = entry
        if call == "blocked":
            return
        if call != "close":
            opened.used_at = program.opens
        if entry.pid != program.pid:  # a process that shares the handle races as a thread would
            program.has_threads = True
        if entry.rules and any(map(_misleads, entry.rules)):
            program.met_a_fault = True
        for check in case.by_call.get(call, ()):
            check.note(opened, entry)
        if call == "DQBUF":
            self._note_dqbuf(case, opened, entry)
        elif call == "STREAMON":
            program.look_for_threads()
            opened.wait, opened.progress_at = None, self._server.now()
        elif call == "STREAMOFF":
            self._wake(opened)
        elif call == "mmap" and not entry.result:
            opened.mappings_made += 1
        elif call == "REQBUFS" and not entry.result and opened.own_queue:
            opened.mappings_made = 0
        elif call == "close":
            self._wake(opened)
            program.handles.remove(opened)
            del self._handles[opened.handle.number]

    def _note_dqbuf(self, case: _Case, opened: OpenHandle, entry: TraceEntry) -> None:
        if not entry.result:
            opened.wait, opened.progress_at = None, self._server.now()
        elif entry.result in _NO_FRAME_YET:
            self._note_wait(case, opened, sleeps=False)
        else:
            self._wake(opened)

    # Waits, which have no entries

    def note_blocked(self, handle: Handle, call: str) -> None:
        if not (known := self._handles.get(handle.number)):
            return
        case, opened = known
        if call == "DQBUF":
            self._note_wait(case, opened, sleeps=True, in_dqbuf=True)
        elif call == "DQEVENT":
            for check in case.checks:
                check.note_event_poll(opened, 0)

    def note_poll(self, handle: Handle, wanted: int, found: int, *, sleeps: bool, in_a_set: bool) -> None:
        if not (known := self._handles.get(handle.number)):
            return
        case, opened = known
        opened.used_at = case.program.opens
        if wanted & select.POLLPRI:
            for check in case.checks:
                check.note_event_poll(opened, found)
        if not wanted & READABLE:
            return
        if in_a_set:
            opened.in_epoll_set = True
        elif found & READABLE:
            opened.wait = None
        else:
            self._note_wait(case, opened, sleeps=sleeps and not found & (wanted | select.POLLERR))

    def _note_wait(self, case: _Case, opened: OpenHandle, *, sleeps: bool, in_dqbuf: bool = False) -> None:
        queue, now = opened.own_queue, self._server.now()
        if not queue or not queue.streaming or queue.output or queue.file_io:
            return self._wake(opened)
        # A poll's time-out runs from before the server hears of it, but from after the last frame.
        wait = opened.wait = opened.wait or FrameWait(opened.progress_at if sleeps else now, None)
        wait.until = None if sleeps else now
        wait.in_dqbuf |= in_dqbuf
        for check in case.checks:
            check.note_wait(opened)

    def _wake(self, opened: OpenHandle) -> None:
        if opened.wait and opened.wait.until is None:
            opened.wait.until = self._server.now()


def _device_key(node: Node) -> int:
    return node.device.nodes[0].identity


@lru_cache(maxsize=256)
def _misleads(rule_text: str) -> bool:
    """Whether a call on which the rule fires gets another answer than the driver's, or none."""
    rule = parse_rule(rule_text)
    return bool(rule.error or rule.edits or "ignore" in rule.switches or "hang" in rule.switches)
