"""One entry of a trace, its keys in JSON, and the names of its calls."""

import errno
import re
from collections.abc import Mapping
from typing import Literal, NamedTuple, NotRequired, TypedDict

from v4l2_mock.abi import requests, v4l2
from v4l2_mock.notation import parsing
from v4l2_mock.tracing.decoding import Decoded, decode_argument

MOST_TRACE_BYTES = 1 << 30  # in a file
FRAME_CALLS = ("DQBUF", "read", "write")  # each success moves a frame, or a part of one
CHANGES = ("signal", "unplug", "plug")
# Lines of a trace that the list of calls leaves out, unless it is asked for them:
EVENTS = (*CHANGES, "disconnect", "fail-queues", "control", "blocked")
CONTROL_CALLS = frozenset(  # those that can name a control
    ("G_CTRL", "S_CTRL", "G_EXT_CTRLS", "S_EXT_CTRLS", "TRY_EXT_CTRLS", "QUERYCTRL", "QUERY_EXT_CTRL", "QUERYMENU",
     "SUBSCRIBE_EVENT", "UNSUBSCRIBE_EVENT", "DQEVENT")
)  # fmt: skip

QueueName = Literal["output", "capture"]  # of a memory-to-memory node

_NOT_IOCTLS = ("open", "close", "read", "write", "mmap", "poll", "frame", *EVENTS)


class NamedControl(TypedDict):
    id: int
    name: str
    type: int


class BlockedWait(TypedDict):
    call: str
    seconds: float
    why: str
    queue: QueueName | None


class TraceRecord(TypedDict):
    time: float
    pid: int
    process: str
    node: str
    call: str
    args: Mapping[str, Decoded]
    result: int
    errno: str | None
    answer: Mapping[str, Decoded] | None
    rules: list[str]
    handle: NotRequired[int]  # which open of the server's the call came through
    signal: NotRequired[str | None]  # what arrives, at an open or a plug
    controls: NotRequired[list[NamedControl]]  # those of the node that the call names
    why: NotRequired[str]  # the cause of an error whose number says too little
    queue: NotRequired[QueueName]  # which of its handle's two the call is about
    route: NotRequired[str]  # the streams by which a STREAMON's frames come


class RawIoctl(NamedTuple):
    """An ioctl's argument and the array that it points to, as they came and as they went back."""

    number: int
    sent: bytes
    sent_array: bytes
    answer: bytes
    answered_array: bytes
    controls: Mapping[int, NamedControl] | None = None  # all of the node's, for one of the CONTROL_CALLS


class TraceEntry(NamedTuple):
    """A finished call, a frame on which a rule fired, or one of the EVENTS. It is decoded only when it is read."""

    time: float  # seconds since the server started
    pid: int
    process: str
    node: str
    identity: int  # of that node
    call: str
    result: int
    rules: list[str]
    arguments: RawIoctl | Mapping[str, Decoded]
    handle: int | None = None
    signal: str | None = None
    why: str | None = None
    queue: QueueName | None = None
    route: str | None = None

    def as_json(self) -> TraceRecord:
        args, answer = self._decoded()
        failed = self.result < 0
        record: TraceRecord = {
            "time": self.time,
            "pid": self.pid,
            "process": self.process,
            "node": self.node,
            "call": self.call,
            "args": args,
            "result": -1 if failed else self.result,
            "errno": errno_name(-self.result) if failed else None,
            "answer": answer,
            "rules": self.rules,
        }
        if self.handle:
            record["handle"] = self.handle
        if self.why:
            record["why"] = self.why
        if self.queue:
            record["queue"] = self.queue
        if self.route:
            record["route"] = self.route
        if self.call in ("open", "plug", "S_INPUT"):
            record["signal"] = self.signal
        if isinstance(self.arguments, RawIoctl) and (known := self.arguments.controls):
            named = dict.fromkeys((*_control_ids(args), *_control_ids(answer or {})))
            if controls := [known[number] for number in named if number in known]:
                record["controls"] = controls
        return record

    def _decoded(self) -> tuple[Mapping[str, Decoded], Mapping[str, Decoded] | None]:
        raw = self.arguments
        if not isinstance(raw, RawIoctl):
            return raw, None
        answer = decode_argument(raw.number, raw.answer, raw.answered_array) if raw.answer else None
        return decode_argument(raw.number, raw.sent, raw.sent_array), answer


def _control_ids(fields: Mapping[str, Decoded]) -> list[int]:
    items = fields.get("controls")
    numbers = (item.get("id") for item in (items if isinstance(items, list) else [fields]) if isinstance(item, dict))
    return [number & v4l2.CTRL_ID_MASK for number in numbers if isinstance(number, int)]


def errno_name(number: int) -> str:
    return errno.errorcode.get(number, str(number))


# The same fields in plain tuples, which take a third of the time to make and to free. Most calls are never looked at.
IoctlTuple = tuple[int, bytes, bytes, bytes, bytes, Mapping[int, NamedControl] | None]
EntryTuple = tuple[
    float,
    int,
    str,
    str,
    int,
    str,
    int,
    list[str],
    IoctlTuple | Mapping[str, Decoded],
    int | None,
    str | None,
    str | None,
    QueueName | None,
    str | None,
]


def entry_from_tuple(fields: EntryTuple) -> TraceEntry:
    arguments = RawIoctl(*fields[8]) if isinstance(fields[8], tuple) else fields[8]
    return TraceEntry(*fields[:8], arguments, *fields[9:])


def call_name(word: str, also: tuple[str, ...] = ()) -> str:
    """Return a call's name as a trace has it, or one of `also`. A misspelt name raises ValueError."""
    if word.lower() in (*_NOT_IOCTLS, *also):
        return word.lower()
    if re.fullmatch("0x[0-9a-f]{1,8}", word.lower()):
        known = requests.BY_NUMBER.get(int(word, 16))
        return known.name if known else f"{int(word, 16):#010x}"
    if request := requests.named(word):
        return request.name
    name = re.sub("(?i)^VIDIOC_", "", word)
    raise ValueError(parsing.unknown("call", name, (*requests.BY_NAME, *_NOT_IOCTLS, *also)))
