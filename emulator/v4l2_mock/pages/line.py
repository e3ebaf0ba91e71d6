"""One line of a trace, and how much it matters to someone who looks for a failure."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum, StrEnum

from v4l2_mock.abi import v4l2
from v4l2_mock.tracing.entry import EVENTS, FRAME_CALLS, TraceRecord

_CONTROL_LISTS = ("QUERYCTRL", "QUERY_EXT_CTRL", "QUERYMENU")
_QUESTIONS = ("G_", "ENUM", "QUERY", "CROPCAP", "DV_TIMINGS_CAP", "SUBSCRIBE_EVENT")
_NO_SUCH_THING = ("ENOTTY", "ENODATA", "EINVAL")


class Severity(IntEnum):
    NOTE = 0
    RULE = 1  # it fired, and its effect has a line of its own or none
    CHANGE = 2  # of signal or plug
    WARNING = 3
    ERROR = 4
    HANG = 5


class LineKind(StrEnum):
    CALL = "call"
    FRAME = "frame"
    FLAGGED = "flagged"  # a frame with V4L2_BUF_FLAG_ERROR
    ROUTINE = "routine"  # "try again", or the end of a list or of a codec's frames
    UNSUPPORTED = "unsupported"  # a question about something that the device lacks
    ERROR = "error"
    BLOCKED = "blocked"
    EVENT = "event"  # what happened to the device, at nobody's call


@dataclass(slots=True)
class TraceLine:
    number: int
    record: TraceRecord
    kind: LineKind
    lost: int = 0  # frames that are missing before this one

    @property
    def is_frame(self) -> bool:
        return self.kind in (LineKind.FRAME, LineKind.FLAGGED)

    @property
    def is_notable(self) -> bool:
        is_problem = self.kind in (LineKind.FLAGGED, LineKind.ERROR, LineKind.BLOCKED, LineKind.EVENT)
        return is_problem or bool(self.lost or self.record["rules"])

    @property
    def caller(self) -> str:
        return f"{self.record['process']}[{self.record['pid']}]" if self.record["pid"] else ""


def kind_of(record: TraceRecord) -> LineKind:
    call = record["call"]
    if call == "blocked":
        return LineKind.BLOCKED
    if call in EVENTS or call == "frame":
        return LineKind.EVENT
    if record["errno"]:
        return _kind_of_failure(record, record["errno"])
    if call in FRAME_CALLS and record.get("queue") != "output" and not _is_empty_last_buffer(record):
        return LineKind.FLAGGED if has_flag(record, v4l2.BUF_FLAG_ERROR) else LineKind.FRAME
    return LineKind.CALL


def has_flag(record: TraceRecord, flag: int) -> bool:
    """Return whether a call has dequeued a buffer with this flag."""
    return record["call"] == "DQBUF" and bool((number_in(record["answer"], "flags") or 0) & flag)


def ends_the_frames(record: TraceRecord) -> bool:
    """Return whether a codec says that it has no more frames, by a LAST buffer or by EPIPE."""
    says_epipe = (record["call"], record["errno"]) == ("DQBUF", "EPIPE")
    return record.get("queue") == "capture" and (says_epipe or has_flag(record, v4l2.BUF_FLAG_LAST))


def _is_empty_last_buffer(record: TraceRecord) -> bool:
    if not (ends_the_frames(record) and (buffer := record["answer"])):
        return False
    planes = memory.get("planes") if isinstance(memory := buffer.get("m"), dict) else None
    return not any(number_in(each, "bytesused") for each in (planes if isinstance(planes, list) else [buffer]))


def _kind_of_failure(record: TraceRecord, errno: str) -> LineKind:
    call = record["call"]
    if any(":error=" in rule for rule in record["rules"]):
        return LineKind.ERROR
    ends_a_list = errno == "EINVAL" and ("ENUM" in call or call in _CONTROL_LISTS)
    if errno == "EAGAIN" or ends_a_list or (call, errno) == ("DQEVENT", "ENOENT") or ends_the_frames(record):
        return LineKind.ROUTINE
    if errno in _NO_SUCH_THING and call.removeprefix("SUBDEV_").startswith(_QUESTIONS):
        return LineKind.UNSUPPORTED
    return LineKind.ERROR


def number_in(fields: object, name: str) -> int | None:
    value = fields.get(name) if isinstance(fields, Mapping) else None
    return value if isinstance(value, int) and abs(value) < 1 << 64 else None


def text_in(fields: Mapping[str, object], name: str) -> str | None:
    value = fields.get(name)
    return value if isinstance(value, str) else None
