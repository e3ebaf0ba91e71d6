"""What a whole trace tells, gathered in one pass: each node's lanes and counts, and the incidents."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from v4l2_mock.pages.incidents import Gravity, Incident, Incidents
from v4l2_mock.pages.line import Kind, Line, kind_of, text_in
from v4l2_mock.pages.signal_lane import SignalLane, is_lost
from v4l2_mock.pages.span import Span
from v4l2_mock.pages.stream_lane import StreamLane
from v4l2_mock.pages.waits import Waits
from v4l2_mock.pages.wording import counted
from v4l2_mock.tracing.entry import TraceRecord


@dataclass
class NodeStory:
    signal: SignalLane = field(default_factory=SignalLane)
    streams: StreamLane = field(default_factory=StreamLane)
    waits: list[Span] = field(default_factory=list)
    kinds: Counter[Kind] = field(default_factory=Counter)
    lost: int = 0

    @property
    def calls(self) -> int:
        return self.kinds.total() - self.kinds[Kind.EVENT] - self.kinds[Kind.BLOCKED]

    @property
    def frames(self) -> int:
        return self.kinds[Kind.FRAME] + self.kinds[Kind.FLAGGED]

    def summary(self) -> str:
        parts = [counted(self.calls, "call")]
        if self.streams.spans:
            parts.append(counted(self.frames, "frame"))
        if flagged := self.kinds[Kind.FLAGGED]:
            parts.append(f"{flagged:,} flagged")
        if self.lost:
            parts.append(f"{self.lost:,} lost")
        return ", ".join([*parts, counted(self.kinds[Kind.ERROR], "error")])


class Story:
    def __init__(self) -> None:
        self.nodes: defaultdict[str, NodeStory] = defaultdict(NodeStory)
        self.incidents = Incidents()
        self.lines = 0
        self.start, self.end = float("inf"), 0.0
        self._waits = Waits()

    def add(self, number: int, record: TraceRecord) -> Line:
        line, node = Line(number, record, kind_of(record)), self.nodes[record["node"]]
        self.lines += 1
        self.start, self.end = min(self.start, record["time"]), max(self.end, record["time"])
        self._waits.add(line)
        node.signal.add(line)
        node.streams.add(line)
        node.kinds[line.kind] += 1
        node.lost += line.lost
        if told := _incident_of(line):
            self.incidents.add_line(line, *told)
        return line

    def finish(self) -> None:
        self._waits.finish(self.end)
        for wait in self._waits.all:
            self.start = min(self.start, wait.start)
            self.nodes[wait.node].waits.append(wait.as_span())
            self.incidents.add(wait.as_incident())
        for name, node in self.nodes.items():
            node.streams.end_all(self.end, "the trace ends")
            self._tell_of_silences(name, node)

    def _tell_of_silences(self, name: str, node: NodeStory) -> None:
        for silence in node.streams.silences:
            is_final = silence.tone == "bad"
            if any(_overlap(silence, wait) and wait.tone == silence.tone for wait in node.waits):
                continue  # the wait tells the same, with its cause
            text = silence.label.capitalize() + (", to the end of the stream" if is_final else "")
            gravity = Gravity.ERROR if is_final else Gravity.WARNING
            self.incidents.add(Incident(gravity, silence.start, silence.line, name, text))


def _overlap(one: Span, other: Span) -> bool:
    return one.start < (other.end or 0) and other.start < (one.end or 0)


def _incident_of(line: Line) -> tuple[Gravity, str] | None:
    record = line.record
    if line.kind is Kind.ERROR:
        return Gravity.ERROR, f"{record['call']} failed with {record['errno']}"
    if line.kind is Kind.EVENT:
        return _incident_of_event(record)
    if line.kind is Kind.FLAGGED:
        return Gravity.WARNING, "A frame came with V4L2_BUF_FLAG_ERROR"
    if line.lost:
        return Gravity.WARNING, f"The sequence skipped {counted(line.lost, 'frame')}"
    if record["rules"]:
        return Gravity.WARNING, f"A rule fired on {record['call']}"
    if line.kind is Kind.UNSUPPORTED:
        return Gravity.NOTE, f"{record['call']} asked for what the device lacks: {record['errno']}"
    return None


def _incident_of_event(record: TraceRecord) -> tuple[Gravity, str]:
    match record["call"]:
        case "signal":
            signal = text_in(record["args"], "signal") or ""
            return Gravity.WARNING, f"The signal was lost: {signal}" if is_lost(
                signal
            ) else f"The signal became {signal}"
        case "unplug":
            return Gravity.WARNING, "The device was unplugged"
        case "plug":
            was = text_in(record["args"], "was")
            return Gravity.WARNING, "The device was plugged in" + (f"; it was {was}" if was else "")
    return Gravity.WARNING, "A rule fired on a frame"
