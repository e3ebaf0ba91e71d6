"""A trace's lines for people."""

import json
from collections.abc import Mapping

from v4l2_mock.tracing.decoding import Decoded
from v4l2_mock.tracing.entry import TraceRecord

_SHOWN_EVEN_AS_ZERO = ("index", "value")
_SHOWN_IN_HEX = ("flags", "id", "capabilities", "device_caps", "userptr", "code", "std")


def readable(record: TraceRecord) -> str:
    """One line for people, from a record of the JSON trace. Fields that are zero are left out."""
    process = json.dumps(record["process"])[1:-1]
    line = f"{record['time']:10.6f} {process}[{record['pid']}] {record['node']} {described(record)}"
    return line + "".join(f" [rule {rule}]" for rule in record["rules"])


def described(record: TraceRecord) -> str:
    """The call, its argument and its result."""
    args = record["args"]
    match record["call"]:
        case "blocked":
            return f"blocked in {args['call']} for {args['seconds']} s: {args['why']}"
        case "signal":
            return f"signal changes to {args['signal']}"
        case "unplug":
            return "unplugged"
        case "plug":
            return f"plugged in again; it was {args['was']}" if args else "plugged in again"
    text = f"{record['call']}({_fields(record['args'])}) = {record['errno'] or record['result']}"
    if record["answer"] and record["answer"] != record["args"]:
        text += f" {{{_fields(record['answer'])}}}"
    return text


def _fields(fields: Mapping[str, Decoded]) -> str:
    shown = ((name, _value(name, value)) for name, value in fields.items())
    return " ".join(f"{name}={text}" for name, text in shown if text or name in _SHOWN_EVEN_AS_ZERO)


def _value(name: str, value: Decoded) -> str:
    if isinstance(value, dict):
        return f"{{{inner}}}" if (inner := _fields(value)) else ""
    if isinstance(value, list):
        items = [_value(name, item) for item in value]
        return f"[{', '.join(item or '0' for item in items)}]" if any(items) else ""
    if isinstance(value, str):
        return json.dumps(value) if value else ""  # an application's text cannot break the line or steer a terminal
    if not value:
        return "0" if name in _SHOWN_EVEN_AS_ZERO else ""
    return hex(value) if name in _SHOWN_IN_HEX and isinstance(value, int) else str(value)
