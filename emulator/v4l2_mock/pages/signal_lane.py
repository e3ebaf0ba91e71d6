"""What arrived at a node, and when. A trace that does not say so shows it in the answers to QUERY_DV_TIMINGS."""

from v4l2_mock.notation.signals import NO_LOCK_BY_ERRNO, short_name
from v4l2_mock.pages.line import Line, number_in, text_in
from v4l2_mock.pages.span import Span, Tone
from v4l2_mock.tracing.entry import TraceRecord
from v4l2_mock.video.timings import Timings

UNPLUGGED = "unplugged"
_UNKNOWN = "unknown"
_NUMERIC_FIELDS = [name for name in Timings._fields if name != "picture_aspect"]


def is_lost(signal: str) -> bool:
    return signal.partition(",")[0] in NO_LOCK_BY_ERRNO.values()


class SignalLane:
    def __init__(self) -> None:
        self.spans: list[Span] = []
        self._is_stated = False  # by the trace itself, so that nothing need be inferred

    @property
    def present(self) -> str:
        return self.spans[-1].label if self.spans and self.spans[-1].end is None else ""

    def add(self, line: Line) -> None:
        record = line.record
        if record["call"] == "unplug":
            self._is_stated = True
            self._change(line, UNPLUGGED, "bad")
        elif record["call"] == "signal":
            if "input" not in record["args"]:  # the lane is the selected input's
                self._state(line, text_in(record["args"], "signal"))
        elif self.present == UNPLUGGED and record["call"] != "plug":
            return
        elif "signal" in record:
            self._state(line, record["signal"])
        elif not self._is_stated:
            self._infer(line)

    def _state(self, line: Line, signal: str | None) -> None:
        self._is_stated = True
        if signal:
            self._change(line, signal, "bad" if is_lost(signal) else "good")
        elif self.present:
            self.spans[-1].end = line.record["time"]

    def _infer(self, line: Line) -> None:
        record = line.record
        if any(":signal=" in rule for rule in record["rules"]):
            self._change(line, _UNKNOWN, "unknown")
        elif signal := _queried_signal(record):
            self._change(line, f"{signal} (inferred)", "bad" if is_lost(signal) else "good")
        elif (record["call"], record["errno"]) == ("S_INPUT", None) or not self.spans:
            self._change(line, _UNKNOWN, "unknown")

    def _change(self, line: Line, label: str, tone: Tone) -> None:
        if self.present == label:
            return
        if self.present:
            self.spans[-1].end = line.record["time"]
        self.spans.append(Span(line.record["time"], line.number, label, tone))


def _queried_signal(record: TraceRecord) -> str | None:
    if record["call"] != "QUERY_DV_TIMINGS" or record["rules"]:  # a rule's answer tells nothing of the signal
        return None
    if record["errno"]:
        return NO_LOCK_BY_ERRNO.get(record["errno"])
    fields = (record["answer"] or {}).get("bt")
    numbers = {name: number_in(fields, name) or 0 for name in _NUMERIC_FIELDS}
    timings = Timings._make(numbers.get(name, (0, 0)) for name in Timings._fields)
    return short_name(timings) if timings.has_rate else None
