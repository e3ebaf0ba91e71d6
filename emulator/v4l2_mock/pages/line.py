"""One line of a trace, and how much it matters to someone who looks for a failure."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from v4l2_mock.abi import v4l2
from v4l2_mock.tracing.entry import CHANGES, FRAME_CALLS, TraceRecord

_CONTROL_LISTS = ("QUERYCTRL", "QUERY_EXT_CTRL", "QUERYMENU")
_QUESTIONS = ("G_", "ENUM", "QUERY", "CROPCAP", "DV_TIMINGS_CAP", "SUBSCRIBE_EVENT")
_NO_SUCH_THING = ("ENOTTY", "ENODATA", "EINVAL")


class Kind(StrEnum):
    CALL = "call"
    FRAME = "frame"
    FLAGGED = "flagged"  # a frame with V4L2_BUF_FLAG_ERROR
    ROUTINE = "routine"  # "try again", or the end of a list
    UNSUPPORTED = "unsupported"  # a question about something that the device lacks
    ERROR = "error"
    BLOCKED = "blocked"
    EVENT = "event"  # what happened to the device, at nobody's call


@dataclass(slots=True)
class Line:
    number: int
    record: TraceRecord
    kind: Kind
    lost: int = 0  # frames that are missing before this one

    @property
    def is_frame(self) -> bool:
        return self.kind in (Kind.FRAME, Kind.FLAGGED)

    @property
    def is_notable(self) -> bool:
        is_problem = self.kind in (Kind.FLAGGED, Kind.ERROR, Kind.BLOCKED, Kind.EVENT)
        return is_problem or bool(self.lost or self.record["rules"])

    @property
    def caller(self) -> str:
        return f"{self.record['process']}[{self.record['pid']}]" if self.record["pid"] else ""


def kind_of(record: TraceRecord) -> Kind:
    call = record["call"]
    if call == "blocked":
        return Kind.BLOCKED
    if call in CHANGES or call == "frame":
        return Kind.EVENT
    if record["errno"]:
        return _kind_of_failure(call, record["errno"], record["rules"])
    if call in FRAME_CALLS:
        return Kind.FLAGGED if (number_in(record["answer"], "flags") or 0) & v4l2.BUF_FLAG_ERROR else Kind.FRAME
    return Kind.CALL


def _kind_of_failure(call: str, errno: str, rules: list[str]) -> Kind:
    if any(":error=" in rule for rule in rules):
        return Kind.ERROR
    ends_a_list = errno == "EINVAL" and ("ENUM" in call or call in _CONTROL_LISTS)
    if errno == "EAGAIN" or ends_a_list or (call, errno) == ("DQEVENT", "ENOENT"):
        return Kind.ROUTINE
    if errno in _NO_SUCH_THING and call.removeprefix("SUBDEV_").startswith(_QUESTIONS):
        return Kind.UNSUPPORTED
    return Kind.ERROR


def number_in(fields: object, name: str) -> int | None:
    value = fields.get(name) if isinstance(fields, Mapping) else None
    return value if isinstance(value, int) and abs(value) < 1 << 64 else None


def text_in(fields: Mapping[str, object], name: str) -> str | None:
    value = fields.get(name)
    return value if isinstance(value, str) else None
