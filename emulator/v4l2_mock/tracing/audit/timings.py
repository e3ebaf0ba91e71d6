"""Checks that a receiver's timings follow its signal.

The signal can change between any two calls. So a difference alone is no mistake: the program must have failed to ask,
or have passed over the answer.
"""

from collections.abc import Iterable

from v4l2_mock.abi import structs, v4l2
from v4l2_mock.driver.core.device import Device
from v4l2_mock.driver.core.signal_port import SignalPort
from v4l2_mock.notation.signals import short_name
from v4l2_mock.tracing.audit.program import LONG_WAIT, AuditedProgram, AuditFinding, Check, OpenHandle, answer_of
from v4l2_mock.tracing.entry import TraceEntry
from v4l2_mock.video.timings import Timings
from v4l2_mock.video.timings_cap import same_timings

_MOST_ANSWERS = 1024
_LONGEST_SETTLING = 3_000_000_000  # nanoseconds that a program may let a new signal settle before it asks


def _mismatched_port(opened: OpenHandle) -> SignalPort | None:
    """Return the handle's receiver, if it has a good signal and is set to other timings."""
    if opened.node.device.unplugged or not (port := opened.video_port):
        return None
    has_good_signal = port.limits and port.signal.timings and not port.why_out_of_range
    return port if has_good_signal and not port.locked else None


def _difference(port: SignalPort) -> str:
    assert port.timings and port.signal.timings
    sent, expected = short_name(port.signal.timings), short_name(port.timings)
    if sent == expected:
        return f"the signal's blanking or pixel clock was not that of the {expected} that was set"
    return f"the signal was {sent} and the timings were {expected}"


class TimingsDifferFromSignal(Check):
    name = "timings-differ-from-signal"
    cure = "Before allocating buffers, and after each source change, give QUERY_DV_TIMINGS's answer to S_DV_TIMINGS."
    calls = ("QUERY_DV_TIMINGS", "STREAMON", "STREAMOFF")

    def __init__(self, program: AuditedProgram) -> None:
        super().__init__(program)
        self._queries: dict[object, TraceEntry] = {}  # one for each answer, since its last stream started
        self._paused: OpenHandle | None = None  # it stopped a stream with no reason to doubt the timings

    def note(self, opened: OpenHandle, entry: TraceEntry) -> None:
        if entry.call == "QUERY_DV_TIMINGS":
            if len(self._queries) < _MOST_ANSWERS:
                self._queries[entry.arguments] = entry
        elif entry.result or not opened.video_port:
            return
        elif entry.call == "STREAMOFF":
            if self._paused is opened and _mismatched_port(opened) and not self._has_unread_event():
                self._paused = None
        else:
            if (port := _mismatched_port(opened)) and not entry.rules and not self._is_excused(opened, port):
                self._report_mismatch(opened, port, entry)
            self._queries.clear()
            self._paused = opened

    def _has_unread_event(self) -> bool:
        return any(opened.handle.events.pending for opened in self.program.handles)

    def _is_excused(self, opened: OpenHandle, port: SignalPort) -> bool:
        if self.program.misled_by_rule or any(_confirms_set_timings(query, port) for query in self._queries.values()):
            return True
        return self._paused is opened and not self._queries

    def _report_mismatch(self, opened: OpenHandle, port: SignalPort, entry: TraceEntry) -> None:
        cause = "though QUERY_DV_TIMINGS had said so" if self._queries else "and had not asked QUERY_DV_TIMINGS"
        calls = [opened.open_entry, *self.program.last_signal_change(), *list(self._queries.values())[-1:]]
        calls += [*opened.last("S_DV_TIMINGS"), entry]
        self.report(self.finding(opened, f"It started a stream while {_difference(port)}, {cause}.", calls))


def _confirms_set_timings(query: TraceEntry, port: SignalPort) -> bool:
    """Return whether a query gave the program no other timings than those that are set."""
    if query.result:
        return True
    assert port.limits and port.timings
    told = Timings.from_struct(answer_of(query, structs.v4l2_dv_timings))
    return same_timings(told, port.timings) or port.limits.locks(port.timings, told)


class SourceChangeIgnored(Check):
    name = "source-change-ignored"
    cure = "After a source change, stop the stream, free the buffers, query and set the timings, and start again."
    calls = ("QUERY_DV_TIMINGS", "S_DV_TIMINGS", "DQEVENT", "STREAMON")

    def __init__(self, program: AuditedProgram) -> None:
        super().__init__(program)
        self._event: TraceEntry | None = None  # dequeued, and not acted on
        self._dequeued_at = 0
        self._has_followed = False  # it has acted on an earlier source change
        self._waiter: tuple[OpenHandle, str] | None = None  # it has waited since, and how the timings differed

    def note(self, opened: OpenHandle, entry: TraceEntry) -> None:
        port = _mismatched_port(opened)
        if entry.call == "QUERY_DV_TIMINGS" and self._event and port and not _confirms_set_timings(entry, port):
            self._dequeued_at, self._waiter = self.server.now(), None  # it knows now, and has yet to act
        elif entry.call != "DQEVENT":
            self._has_followed |= bool(self._event)
            self._event = self._waiter = None
        elif not entry.result and answer_of(entry, structs.v4l2_event).type == v4l2.EVENT_SOURCE_CHANGE:
            self._event, self._dequeued_at, self._waiter = entry, self.server.now(), None
            self.program.check_for_threads()

    def note_wait(self, opened: OpenHandle) -> None:
        if self._event and not self._waiter and (port := _mismatched_port(opened)):
            self._waiter = opened, _difference(port)

    def pending_findings(self) -> Iterable[AuditFinding]:
        # One thread may wait on while another, which has the event, gives up.
        if not self._event or not self._waiter or self.program.has_threads or self.program.misled_by_rule:
            return
        opened, difference = self._waiter
        if opened.node.device.unplugged or not opened.wait:
            return
        will_never_ask = not self._has_followed and self.server.has_ended(self.program.pid)
        allowed = LONG_WAIT if will_never_ask else _LONGEST_SETTLING
        if opened.wait.length(self.server.now(), after=self._dequeued_at) >= allowed:
            summary = f"It dequeued a source change and went on waiting for frames, while {difference}."
            calls = [*self.program.last_signal_change(), self._event, *opened.last("blocked")]
            yield self.finding(opened, summary, calls)


class SourceChangeUnwatched(Check):
    name = "source-change-unwatched"
    cure = "Subscribe to SOURCE_CHANGE before reading the timings, poll for POLLPRI too, and follow each new mode."
    calls = ("QUERY_DV_TIMINGS", "STREAMON")

    def __init__(self, program: AuditedProgram) -> None:
        super().__init__(program)
        self._waiter: OpenHandle | None = None  # it has waited while nobody was subscribed
        self._last_call_at = 0  # the time of its last query or STREAMON

    def note(self, opened: OpenHandle, entry: TraceEntry) -> None:
        self._last_call_at = self.server.now()

    def note_wait(self, opened: OpenHandle) -> None:
        self._waiter = opened if _nobody_subscribes(opened.node.device) else None

    def pending_findings(self) -> Iterable[AuditFinding]:
        opened, program = self._waiter, self.program
        if not opened or not opened.wait or program.misled_by_rule or program.signal_changed_at <= self._last_call_at:
            return
        waited = opened.wait.length(self.server.now(), after=program.signal_changed_at)
        if waited >= LONG_WAIT and (port := _mismatched_port(opened)):
            summary = f"It waited for frames while {_difference(port)}, and had not subscribed to source changes."
            yield self.finding(opened, summary, [*program.last_signal_change(), *opened.last("STREAMON", "blocked")])


def _nobody_subscribes(device: Device) -> bool:
    """Return whether the device has source changes, and no handle of any process or node subscribes to them."""
    nodes = [node for node in device.by_key.values() if node.event_types >> v4l2.EVENT_SOURCE_CHANGE & 1]
    subscribed = (kind for node in nodes for handle in node.handles for kind, _ in handle.events.subscriptions)
    return bool(nodes) and v4l2.EVENT_SOURCE_CHANGE not in subscribed
