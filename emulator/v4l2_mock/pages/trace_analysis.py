"""The analysis of a whole trace, in one pass: each node's lanes and counts, and the incidents to report."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from v4l2_mock.abi import v4l2
from v4l2_mock.pages.blocked_calls import BlockedCalls
from v4l2_mock.pages.lanes import UNPLUGGED, SignalLane, StreamLane, TimeSpan, is_lost
from v4l2_mock.pages.line import LineKind, Severity, TraceLine, ends_the_frames, has_flag, kind_of, number_in, text_in
from v4l2_mock.pages.markup import counted
from v4l2_mock.tracing.entry import CHANGES, TraceRecord
from v4l2_mock.tracing.formatting.printable import on_queue

_EVENTS = {v4l2.EVENT_EOS: "EOS", v4l2.EVENT_SOURCE_CHANGE: "SOURCE_CHANGE"}


@dataclass(slots=True)
class Incident:
    """Something that the summary reports. Repeats are counted, so that a loop of errors is one incident."""

    severity: Severity
    time: float
    line: int
    node: str
    text: str
    why: str = ""
    rules: list[str] = field(default_factory=list)
    count: int = 0  # how often it has been reported


def _rank(incident: Incident) -> tuple[Severity, bool, int]:
    # Of incidents with a known cause the first led to the rest. Of the others the last is nearest to the failure.
    has_cause = bool(incident.why or incident.rules)
    return incident.severity, has_cause, -incident.line if has_cause else incident.line


@dataclass
class NodeAnalysis:
    signal: SignalLane = field(default_factory=SignalLane)
    streams: StreamLane = field(default_factory=StreamLane)
    waits: list[TimeSpan] = field(default_factory=list)
    kinds: Counter[LineKind] = field(default_factory=Counter)
    lost: int = 0

    @property
    def calls(self) -> int:
        return self.kinds.total() - self.kinds[LineKind.EVENT] - self.kinds[LineKind.BLOCKED]

    @property
    def frames(self) -> int:
        return self.kinds[LineKind.FRAME] + self.kinds[LineKind.FLAGGED]

    def summary(self) -> str:
        parts = [counted(self.calls, "call")]
        if self.streams.spans:
            parts.append(counted(self.frames, "frame"))
        if flagged := self.kinds[LineKind.FLAGGED]:
            parts.append(f"{flagged:,} flagged")
        if self.lost:
            parts.append(f"{self.lost:,} lost")
        return ", ".join([*parts, counted(self.kinds[LineKind.ERROR], "error")])


class TraceAnalysis:
    def __init__(self) -> None:
        self.nodes: defaultdict[str, NodeAnalysis] = defaultdict(NodeAnalysis)
        self.lines = 0
        self.start, self.end = float("inf"), 0.0
        self._blocked = BlockedCalls()
        self._incidents: dict[tuple[str, ...], Incident] = {}  # by their causes

    def add(self, number: int, record: TraceRecord) -> TraceLine:
        line, node = TraceLine(number, record, kind_of(record)), self.nodes[record["node"]]
        self.lines += 1
        self.start, self.end = min(self.start, record["time"]), max(self.end, record["time"])
        self._blocked.add(line)
        node.signal.add(line)
        node.streams.add(line)
        node.kinds[line.kind] += 1
        node.lost += line.lost
        if found := _incident_in(line):
            severity, text = found
            why = _why_it_failed(record, node) if line.kind is LineKind.ERROR else ""
            self._report(Incident(severity, record["time"], number, record["node"], text, why, record["rules"]))
        return line

    def finish(self) -> None:
        self._blocked.finish(self.end)
        for wait in self._blocked.all:
            self.start = min(self.start, wait.start)
            self.nodes[wait.node].waits.append(wait.as_span())
            self._report(Incident(wait.severity, wait.end, wait.line, wait.node, wait.text, wait.why))
        for name, node in self.nodes.items():
            node.streams.end_all(self.end, "the trace ends")
            self._report_stalls(name, node)

    def ranked_incidents(self) -> list[Incident]:
        """Return the incidents, the most severe first. A rule's firing is left out where its change names the rule."""
        incidents = self._incidents.values()
        changes = {(each.time, *each.rules) for each in incidents if each.severity is Severity.CHANGE}
        distinct = (
            each for each in incidents if each.severity is not Severity.RULE or (each.time, *each.rules) not in changes
        )
        return sorted(distinct, key=_rank, reverse=True)

    def _report(self, incident: Incident) -> None:
        cause = (incident.node, incident.text, incident.why, *incident.rules)
        self._incidents.setdefault(cause, incident).count += 1

    def _report_stalls(self, name: str, node: NodeAnalysis) -> None:
        for stall in node.streams.stalls:
            if any(stall.is_covered_by(wait) for wait in node.waits):
                continue
            span = stall.as_span()
            text = span.label.capitalize() + (", to the end of the stream" if stall.is_final else "")
            severity = Severity.ERROR if stall.is_final else Severity.WARNING
            self._report(Incident(severity, stall.end, span.line, name, text, rules=stall.rules))


def _incident_in(line: TraceLine) -> tuple[Severity, str] | None:
    record = line.record
    if line.kind is LineKind.ERROR:
        return Severity.ERROR, f"{record['call']}{on_queue(record.get('queue'))} failed with {record['errno']}"
    if record["call"] in CHANGES:
        return Severity.CHANGE, _change_in_words(record)
    if line.kind is LineKind.FLAGGED:
        return Severity.WARNING, "A frame came with V4L2_BUF_FLAG_ERROR"
    if record.get("queue") == "output" and has_flag(record, v4l2.BUF_FLAG_ERROR):
        return Severity.WARNING, "An OUTPUT buffer came back with V4L2_BUF_FLAG_ERROR"
    if line.lost:
        return Severity.WARNING, "Frames are missing from the sequence"
    if record["rules"]:
        return Severity.RULE, f"A rule fired on {'a frame' if record['call'] == 'frame' else record['call']}"
    if line.kind is LineKind.UNSUPPORTED:
        return Severity.NOTE, f"{record['call']} asked for what the device lacks: {record['errno']}"
    if record["call"] == "DQEVENT" and (event := _EVENTS.get(number_in(record["answer"], "type") or 0)):
        return Severity.NOTE, f"The event {event} was dequeued"
    if record["call"] in ("ENCODER_CMD", "DECODER_CMD") and number_in(record["args"], "cmd") == v4l2.ENC_CMD_STOP:
        return Severity.NOTE, "A drain was asked for"
    if ends_the_frames(record):
        return Severity.NOTE, f"The frames ended with {record['errno'] or 'a LAST buffer'}"
    return None


def _change_in_words(record: TraceRecord) -> str:
    if record["call"] == "signal":
        other_input = number_in(record["args"], "input")
        where = "" if other_input is None else f" on input {other_input}"
        return f"The signal{where} became {record['args']['signal']}"
    if record["call"] == "unplug":
        return "The device was unplugged"
    was = text_in(record["args"], "was")
    return f"The device was plugged in; it was {was}" if was else "The device was plugged in"


def _why_it_failed(record: TraceRecord, node: NodeAnalysis) -> str:
    if record["rules"]:
        return ""
    if node.signal.present == UNPLUGGED:
        return "the device had been unplugged"
    if why := record.get("why"):
        return why
    tells_of_the_signal = record["call"] == "QUERY_DV_TIMINGS" or record["errno"] in ("ENOLINK", "ENOLCK")
    return f"the signal was {node.signal.present}" if tells_of_the_signal and is_lost(node.signal.present) else ""
