"""Reading a JSON trace, and saying which line is wrong with one that is not."""

import json
from collections.abc import Iterator
from typing import IO, cast

from v4l2_mock.tracing.entry import MOST_TRACE_BYTES, TraceRecord

_LONGEST_LINE = 1 << 24
_MOST_BLANK_LINES = 10_000  # in a row
_MOST_SECONDS = 1e10
_OPENING = b'{"time"'
_NULL = type(None)
_TYPES: dict[str, tuple[tuple[type, ...], str]] = {
    "time": ((float, int), "a number"),
    "pid": ((int,), "a whole number"),
    "process": ((str,), "text"),
    "node": ((str,), "text"),
    "call": ((str,), "text"),
    "args": ((dict,), "an object"),
    "result": ((int,), "a whole number"),
    "errno": ((str, _NULL), "text or null"),
    "answer": ((dict, _NULL), "an object or null"),
    "rules": ((list,), "a list"),
    "signal": ((str, _NULL), "text or null"),
    "queue": ((str, _NULL), "text or null"),
    "route": ((str, _NULL), "text or null"),
    "why": ((str, _NULL), "text or null"),
    "handle": ((int, _NULL), "a whole number"),
}


class TraceError(Exception):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")


class TraceReader:
    """An iterable of a trace's records, each with the number of its line."""

    def __init__(self, file: IO[bytes]) -> None:
        self.cut_line: int | None = None  # the last one, if its writer did not finish it
        self._file = file

    def __iter__(self) -> Iterator[tuple[int, TraceRecord]]:
        last_record = size = 0
        for number, line in enumerate(iter(lambda: self._file.readline(_LONGEST_LINE), b""), 1):
            if len(line) == _LONGEST_LINE:
                raise TraceError(
                    number, f"it is too long for a line of a trace, whose limit is {_LONGEST_LINE >> 20} MiB"
                )
            size += len(line)
            if size > MOST_TRACE_BYTES:
                raise TraceError(number, f"the limit of a trace is {MOST_TRACE_BYTES >> 20} MiB")
            if line.isspace():
                if number - last_record > _MOST_BLANK_LINES:
                    raise TraceError(number, f"the limit is {_MOST_BLANK_LINES:,} blank lines in a row")
                continue
            try:
                value = json.loads(line)
            except (ValueError, RecursionError):
                if not _is_cut_short(line, follows_records=bool(last_record)):
                    raise TraceError(number, _why_not_json(line)) from None
                self.cut_line = number
                return
            if mistake := _mistake_in(value):
                raise TraceError(number, mistake)
            last_record = number
            yield number, cast(TraceRecord, value)


def _is_cut_short(line: bytes, *, follows_records: bool) -> bool:
    opening = b"{" if follows_records else _OPENING
    return not line.endswith(b"\n") and opening.startswith(line[: len(opening)])


def _why_not_json(line: bytes) -> str:
    seconds, _, rest = line.lstrip().partition(b" ")
    if seconds.replace(b".", b"").isdigit() and b"[" in rest:
        return "this is a text trace; give --trace a name that ends in .jsonl"
    return "it is not JSON; a trace has one JSON object on each line"


def _mistake_in(value: object) -> str | None:
    if not isinstance(value, dict):
        return "it is no line of a trace, which is a JSON object"
    for key, (types, name) in _TYPES.items():
        if key not in value and key in TraceRecord.__required_keys__:
            return f'it is no line of a trace: it lacks "{key}"'
        if type(value.get(key)) not in types:
            return f'"{key}" must be {name}'
    if not all(isinstance(rule, str) for rule in value["rules"]):
        return '"rules" must be a list of text'
    if not _is_seconds(value["time"]):
        return '"time" must be the seconds since the server started'
    return _mistake_in_event(value["call"], value["args"])


def _mistake_in_event(call: str, args: dict[str, object]) -> str | None:
    if call == "signal" and not isinstance(args.get("signal"), str):
        return 'the "args" of a signal need "signal", as text'
    if call == "blocked" and not (isinstance(args.get("call"), str) and _is_seconds(args.get("seconds"))):
        return 'the "args" of a blocked call need "call", as text, and "seconds", as a number'
    return None


def _is_seconds(value: object) -> bool:
    return isinstance(value, int | float) and 0 <= value < _MOST_SECONDS
