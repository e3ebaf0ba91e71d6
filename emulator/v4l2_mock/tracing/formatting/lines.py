"""A trace's lines for people, made only from the records of the JSON trace, which may be of any release."""

from collections.abc import Mapping

from v4l2_mock.tracing.entry import CONTROL_CALLS, EVENTS, TraceRecord
from v4l2_mock.tracing.formatting.adjustments import fields_read, may_adjust, take_adjustments
from v4l2_mock.tracing.formatting.controls import ControlFormatter
from v4l2_mock.tracing.formatting.fields import format_fields
from v4l2_mock.tracing.formatting.printable import FieldTexts, changed_fields, escaped, join_fields, on_queue


def format_line(record: TraceRecord) -> str:
    """Return a record as one line of printable characters. Most fields that are zero are left out."""
    time, rules = record.get("time"), record.get("rules")
    seconds = f"{time:10.6f}" if isinstance(time, float) else f"{escaped(time):>10}"
    process, pid = record.get("process"), record.get("pid")
    caller = f"{escaped(process)}[{escaped(pid)}]" if process or pid else "-"
    line = f"{seconds} {caller} {escaped(record.get('node'))} {format_call(record)}"
    return line + "".join(f" [rule {escaped(rule)}]" for rule in (rules if isinstance(rules, list) else ()))


def format_call(record: TraceRecord) -> str:
    """Return a call with its argument, its result, what the driver adjusted, and what else the answer changed."""
    call, args = escaped(record.get("call")), _fields(record.get("args"))
    if call in EVENTS or call == "frame":
        return _format_event(call, args, record)
    errno, answer = record.get("errno"), _fields(record.get("answer"))
    try:
        asked, changes = _argument_and_changes(call, args, answer, record.get("controls"), failed=bool(errno))
        if call == "poll" and not errno:  # its result is not known, and 0 would read as a time-out
            return f"poll({join_fields(asked)}) begins"
        text = f"{call}({join_fields(asked)}) = {escaped(errno or record.get('result'))}"
        if changes and not errno and may_adjust(call) and (adjustments := take_adjustments(call, asked, changes)):
            text += f" adjusted {' '.join(adjustments)}"
        if why := record.get("why"):
            text += f" ({escaped(why)})"
        if route := record.get("route"):
            text += f" (from {escaped(route)})"
        return f"{text} {{{join_fields(changes)}}}" if changes else text
    except RecursionError:  # no structure is nested so deeply, but a file may be
        return f"{call}(...) = {escaped(errno or record.get('result'))}"


def _fields(value: object) -> Mapping[str, object]:
    if isinstance(value, dict):
        return value
    return {"value": value} if value else {}


def _argument_and_changes(
    call: str, args: Mapping[str, object], answer: Mapping[str, object], controls: object, *, failed: bool
) -> tuple[FieldTexts, FieldTexts]:
    """Return the fields that the call read, and those that its answer changed."""
    if call in CONTROL_CALLS:
        formatter = ControlFormatter(call, controls, failed=failed)
        asked = formatter.format(fields_read(call, args), is_answer=False)
        given = formatter.format(answer, is_answer=True)
    else:
        asked, given = format_fields(call, fields_read(call, args)), format_fields(call, answer)
    return asked, changed_fields(asked, given) if answer else {}


def _format_event(name: str, details: Mapping[str, object], record: TraceRecord) -> str:
    def detail(key: str) -> str:
        return escaped(details.get(key, "?"))

    match name:
        case "blocked":
            call = detail("call") + on_queue(record.get("queue"))
            return f"blocked in {call} for {detail('seconds')} s: {detail('why')}"
        case "signal" if "input" in details:
            return f"signal changes to {detail('signal')} on input {detail('input')}, which is not selected"
        case "signal":
            return f"signal changes to {detail('signal')}"
        case "control":
            return f"sets its own {detail('name')} to {detail('value')}"
        case "disconnect":
            return "is disconnected until its handles are closed"
        case "fail-queues":
            return "fails the device's streaming queues"
        case "unplug":
            return "is unplugged"
        case "plug":
            held = ", which is still open or mapped" if "left_open" in details else ""
            text = f"is plugged in again (it was {detail('was')}{held})" if "was" in details else "is plugged in again"
            return f"{text}, with signal {escaped(signal)}" if (signal := record.get("signal")) else text
    return f"frame {detail('number')}"
