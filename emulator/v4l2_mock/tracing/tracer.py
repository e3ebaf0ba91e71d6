"""The record of calls, for traces and tests. Nothing is recorded unless somebody reads it."""

import errno
import json
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from v4l2_mock.driver.calls import Call, Ioctl
from v4l2_mock.driver.state.device import Node
from v4l2_mock.tracing.decoding import decode_argument

MOST_TRACE_BYTES = 1 << 30
_PLAIN_ARGUMENTS = {
    "open": ("flags",),
    "read": ("length",),
    "write": ("length",),
    "mmap": ("protection", "flags", "length", "offset"),
}

log = logging.getLogger("v4l2-mock")


class Entry(NamedTuple):
    """A finished call, or a frame on which a rule fired. It is decoded only when it is read."""

    time: float  # seconds since the server started
    pid: int
    process: str
    node: str
    call: str
    result: int
    rules: list[str]
    plain: dict[str, int]
    ioctl: tuple[int, bytes, bytes, bytes, bytes] | None = None  # the number, then argument and array in and out

    def as_json(self) -> dict[str, Any]:
        arguments: dict[str, Any] = self.plain
        answer = None
        if self.ioctl:
            number, data, array_in, answered, array_out = self.ioctl
            arguments = decode_argument(number, data, array_in)
            answer = decode_argument(number, answered, array_out) if answered else None
        failed = self.result < 0
        return {
            "time": self.time,
            "pid": self.pid,
            "process": self.process,
            "node": self.node,
            "call": self.call,
            "args": arguments,
            "result": -1 if failed else self.result,
            "errno": errno.errorcode.get(-self.result, str(-self.result)) if failed else None,
            "answer": answer,
            "rules": self.rules,
        }


def readable(record: dict[str, Any]) -> str:
    """One line for people, from a record of the JSON trace. Fields that are zero are left out."""
    process = json.dumps(record["process"])[1:-1]
    line = f"{record['time']:10.6f} {process}[{record['pid']}] {record['node']} {record['call']}"
    line += f"({_fields(record['args'])}) = {record['errno'] or record['result']}"
    if record["answer"] and record["answer"] != record["args"]:
        line += f" {{{_fields(record['answer'])}}}"
    return line + "".join(f" [rule {rule}]" for rule in record["rules"])


def _fields(fields: dict[str, Any]) -> str:
    shown = ((name, _value(name, value)) for name, value in fields.items())
    return " ".join(f"{name}={text}" for name, text in shown if text or name in ("index", "value"))


def _value(name: str, value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{inner}}}" if (inner := _fields(value)) else ""
    if isinstance(value, list):
        items = [_value(name, item) for item in value]
        return f"[{', '.join(item or '0' for item in items)}]" if any(items) else ""
    if isinstance(value, str):
        return json.dumps(value) if value else ""  # an application's text cannot break the line or steer a terminal
    if not value:
        return "0" if name in ("index", "value") else ""
    return (
        hex(value) if name in ("flags", "id", "capabilities", "device_caps", "userptr", "code", "std") else str(value)
    )


class Journal:
    def __init__(self, start: int) -> None:
        self.readers: list[Callable[[Entry], None]] = []
        self._start = start
        self._names: dict[int, str] = {}

    def _process(self, pid: int, *, fresh: bool) -> str:
        if fresh or pid not in self._names:
            if len(self._names) > 4096:
                self._names.clear()
            try:
                name = Path(f"/proc/{pid}/comm").read_bytes()[:-1].decode(errors="backslashreplace")
            except OSError:
                name = self._names.get(pid, "?")
            self._names[pid] = name
        return self._names[pid]

    def note_call(self, call: Call, now: int) -> None:
        pid = call.caller.pid
        rules = [rule.text for rule in call.verdict.rules] if call.verdict else []
        plain = {name: getattr(call, name) for name in _PLAIN_ARGUMENTS.get(call.name, ())}
        ioctl = (
            (call.number, call.data, call.sent_array, call.answer, bytes(call.array))
            if isinstance(call, Ioctl)
            else None
        )
        process = self._process(pid, fresh=call.name == "open")
        self._publish(
            Entry(self._seconds(now), pid, process, call.node.name, call.name, call.result, rules, plain, ioctl)
        )

    def note_frame(self, node: Node, number: int, rules: list[str], now: int) -> None:
        self._publish(Entry(self._seconds(now), 0, "", node.name, "frame", 0, rules, {"number": number}))

    def _seconds(self, now: int) -> float:
        return round((now - self._start) / 1e9, 6)

    def _publish(self, entry: Entry) -> None:
        for reader in list(self.readers):
            reader(entry)


class TraceFile:
    """A reader of the journal. Each line is written before its call returns."""

    def __init__(self, file: TextIO, *, as_json: bool) -> None:
        self._file: TextIO | None = file
        self._spell: Callable[[dict[str, Any]], str] = json.dumps if as_json else readable
        self._room = MOST_TRACE_BYTES

    def __call__(self, entry: Entry) -> None:
        if not self._file:
            return
        line = self._spell(entry.as_json()) + "\n"
        self._room -= len(line)
        try:
            if self._room < 0:
                raise OSError(errno.EFBIG, f"it has reached its limit of {MOST_TRACE_BYTES >> 20} MiB")
            self._file.write(line)
            self._file.flush()
        except OSError as error:
            log.warning("the trace ends here: %s", error.strerror)
            self._file = None
