"""The check of the frame interval that a program asks for."""

from v4l2_mock.abi import structs
from v4l2_mock.tracing.audit.program import Check, OpenHandle, answer_of, argument_of
from v4l2_mock.tracing.entry import TraceEntry

_USUAL_RATES = (14.9, 240)  # a lower number may well be the seconds of a time-lapse


class RateAsInterval(Check):
    name = "rate-as-interval"
    cure = "timeperframe is the seconds that a frame takes, so 30 frames a second is 1/30."
    calls = ("S_PARM",)

    def note(self, opened: OpenHandle, entry: TraceEntry) -> None:
        if entry.result or self.program.misled_by_rule or opened.node.spec.is_mem2mem:
            return
        asked, given = (
            read(entry, structs.v4l2_streamparm).parm.capture.timeperframe for read in (argument_of, answer_of)
        )
        seconds = asked.denominator and asked.numerator / asked.denominator
        if _USUAL_RATES[0] <= seconds <= _USUAL_RATES[1] and 0 < given.numerator <= given.denominator:
            summary = f"It asked for {seconds:g} seconds a frame, and got {given.numerator}/{given.denominator}."
            self.report(self.finding(opened, summary, [entry]))
