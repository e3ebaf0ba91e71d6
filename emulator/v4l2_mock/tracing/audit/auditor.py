"""The reader of the tracer that keeps each program's record, and tells the checks of its calls and waits."""

import errno
import select
from functools import lru_cache

from v4l2_mock.driver.core.device import READABLE, Handle, Node
from v4l2_mock.faults.rule import parse_rule
from v4l2_mock.tracing.audit import buffers, codecs, events, handles, intervals, starvation, timings
from v4l2_mock.tracing.audit.program import AuditedProgram, AuditFinding, Check, FrameWait, OpenHandle, ServerView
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
    intervals.RateAsInterval,
    events.EventsNeverDequeued,
    buffers.BufferNotGranted,
    buffers.BufferQueuedTwice,
    buffers.MappingTooShort,
    buffers.ChangeWithBuffers,
    codecs.NoDrain,
    codecs.OldFramesDiscarded,
    codecs.DecoderChangeIgnored,
    codecs.CodedSizeAsVisible,
)
_MOST_REPORTS = 1000
MOST_PROGRAMS = 256  # beyond which those that have no handle are forgotten

_NO_FRAME_YET = (-errno.EAGAIN, -errno.EINTR)


class Auditor:
    def __init__(self, server: ServerView) -> None:
        self._server = server
        self._programs: dict[tuple[int, int], AuditedProgram] = {}  # by the process and the device
        self._handles: dict[int, OpenHandle] = {}  # by their numbers
        self._findings: dict[tuple[str, int, int], AuditFinding] = {}

    def reports(self) -> list[ReportRecord]:
        found = dict(self._findings)
        for program in self._programs.values():
            for finding in program.pending_findings():
                found.setdefault(finding.key, finding)
        return [finding.as_json() for finding in found.values()]

    def clear(self) -> None:
        self._programs.clear()
        self._handles.clear()
        self._findings.clear()

    def _report(self, finding: AuditFinding) -> None:
        if len(self._findings) < _MOST_REPORTS:
            self._findings.setdefault(finding.key, finding)

    # Entries of the trace

    def __call__(self, entry: TraceEntry) -> None:
        if opened := self._handles.get(entry.handle or 0):
            self._note_call(opened, entry)
        elif node := self._server.node(entry.identity):
            if entry.call == "open" and entry.handle:
                self._note_open(node, entry)
            elif entry.call == "plug":
                self._note_plug(entry)
            else:
                self._note_without_handle(node, entry)

    def _note_open(self, node: Node, entry: TraceEntry) -> None:
        # A rule may have plugged the device anew since its answer, and the handle is then dead from the start.
        if not (handle := next((each for each in node.handles if each.number == entry.handle), None)):
            return
        program = self._program_of(entry.pid, node)
        program.opens += 1
        opened = OpenHandle(program, handle, entry, program.opens, self._server.now())
        program.handles.append(opened)
        self._handles[handle.number] = opened
        opened.context = next(iter(node.describe(handle).contexts), None)
        self._note_call(opened, entry)

    def _note_plug(self, entry: TraceEntry) -> None:
        details = entry.as_json()["args"]
        if "left_open" not in details:
            return
        for old in self._handles.values():
            if (old.node.identity, old.node.name) == (entry.identity, details["was"]):
                for check in old.program.checks:
                    check.note_left_open(old, entry)

    def _program_of(self, pid: int, node: Node) -> AuditedProgram:
        key = pid, _device_key(node)
        if key not in self._programs:
            if len(self._programs) >= MOST_PROGRAMS:
                self._forget_a_program()
            self._programs[key] = AuditedProgram(self._server, pid, CHECKS, self._report)
        return self._programs[key]

    def _forget_a_program(self) -> None:
        if key := next((key for key, program in self._programs.items() if not program.handles), None):
            for finding in self._programs.pop(key).pending_findings():
                self._report(finding)

    def _note_without_handle(self, node: Node, entry: TraceEntry) -> None:
        """Take note of a new signal, a rule on a frame, or an open that failed."""
        if entry.call == "open" and entry.rules:  # perhaps of the sub-device that would have told it the timings
            self._program_of(entry.pid, node).misled_by_rule = True
        misleads = _stops_a_codec if node.spec.is_mem2mem else _changes_the_answer
        is_misleading = entry.call == "frame" and any(map(misleads, entry.rules))
        if entry.call != "signal" and not is_misleading:
            return
        for (_, device), program in self._programs.items():
            if device != _device_key(node) or not program.handles:
                continue
            if is_misleading:
                program.misled_by_rule = True
            else:
                program.signal_change, program.signal_changed_at = entry, self._server.now()
                program.check_for_threads()

    def _note_call(self, opened: OpenHandle, entry: TraceEntry) -> None:
        call, program = entry.call, opened.program
        if not call.startswith("0x"):  # there is no end to unknown ioctls
            opened.latest[call] = opened.on_queues[call, entry.queue] = entry
        if call == "blocked":
            return
        if call != "close":
            opened.used_at = program.opens
        if entry.pid != program.pid:  # a process that shares the handle races as a thread would
            program.has_threads = True
        if entry.rules and any(map(_changes_the_answer, entry.rules)):
            program.misled_by_rule = True
        for check in program.checks_by_call.get(call, ()):
            check.note(opened, entry)
        if entry.queue == "output" and entry.result not in _NO_FRAME_YET:
            if call == "DQBUF":
                self._end_wait(opened)
        elif call == "DQBUF":
            self._note_dqbuf(opened, entry)
        elif call == "STREAMON":
            program.check_for_threads()
            opened.wait, opened.progress_at = None, self._server.now()
        elif call == "STREAMOFF":
            self._end_wait(opened)
        elif call == "poll" and entry.result:  # which has ended for the handles of its other devices too
            for each in self._handles.values():
                if each.program.pid == program.pid:
                    self._end_wait(each)
        elif call == "mmap" and not entry.result:
            opened.mappings_made += 1
        elif call == "REQBUFS" and not entry.result and opened.own_queue:
            opened.mappings_made = 0
        elif call == "close":
            self._end_wait(opened)
            program.handles.remove(opened)
            del self._handles[opened.handle.number]

    def _note_dqbuf(self, opened: OpenHandle, entry: TraceEntry) -> None:
        if not entry.result:
            opened.wait, opened.progress_at = None, self._server.now()
        elif entry.result in _NO_FRAME_YET:
            self._note_wait(opened, sleeps=False)
        else:
            self._end_wait(opened)

    # What has no entries: a codec's progress, and waits

    def note_wakeup(self, node: Node) -> None:
        """Bring the contexts of a node up to date. The wake-up that a call causes comes after the call's entry."""
        for context in node.describe().contexts if node.spec.is_mem2mem else ():
            if opened := self._handles.get(context.handle):
                before, opened.context = opened.context, context
                if before and before.state != context.state:
                    for check in opened.program.checks:
                        check.note_state(opened)

    def note_blocked(self, handle: Handle, call: str) -> None:
        if not (opened := self._handles.get(handle.number)):
            return
        if call == "DQBUF":
            self._note_wait(opened, sleeps=True, in_dqbuf=True)
        elif call == "DQEVENT":
            for check in opened.program.checks:
                check.note_event_poll(opened, 0)

    def note_poll(self, handle: Handle, wanted: int, found: int, *, sleeps: bool, in_a_set: bool) -> None:
        if not (opened := self._handles.get(handle.number)):
            return
        opened.used_at = opened.program.opens
        if wanted & select.POLLPRI:
            for check in opened.program.checks:
                check.note_event_poll(opened, found)
        if not wanted & READABLE:
            return
        if in_a_set:
            opened.in_epoll_set = True
        elif found & READABLE:
            opened.wait = None
        else:
            self._note_wait(opened, sleeps=sleeps and not found & (wanted | select.POLLERR))

    def _note_wait(self, opened: OpenHandle, *, sleeps: bool, in_dqbuf: bool = False) -> None:
        queue, now = opened.own_queue, self._server.now()
        if not queue or not queue.streaming or queue.output or queue.file_io:
            return self._end_wait(opened)
        # A poll's time-out runs from before the server hears of it, but from after the last frame.
        wait = opened.wait = opened.wait or FrameWait(opened.progress_at if sleeps else now, None)
        wait.until = None if sleeps else now
        wait.in_dqbuf |= in_dqbuf
        for check in opened.program.checks:
            check.note_wait(opened)

    def _end_wait(self, opened: OpenHandle) -> None:
        if opened.wait and opened.wait.until is None:
            opened.wait.until = self._server.now()


def _device_key(node: Node) -> int:
    return node.device.nodes[0].identity


@lru_cache(maxsize=256)
def _changes_the_answer(rule_text: str) -> bool:
    """Return whether a call on which the rule fires gets another answer than the driver's, or none."""
    rule = parse_rule(rule_text)
    return bool(rule.error or rule.edits or "ignore" in rule.switches or "hang" in rule.switches)


@lru_cache(maxsize=256)
def _stops_a_codec(rule_text: str) -> bool:
    """Return whether a rule on a codec's frame falsifies it, or leaves the program no way to drain."""
    return _changes_the_answer(rule_text) or bool(parse_rule(rule_text).switches & {"stall", "queue-error"})
