"""A trace's lines for people, from nothing but a record of the JSON trace, which may be any release's."""

from collections.abc import Mapping

from v4l2_mock.tracing.controls_text import ControlSpeller
from v4l2_mock.tracing.entry import CONTROL_CALLS, EVENTS, TraceRecord
from v4l2_mock.tracing.fields_text import spelt
from v4l2_mock.tracing.phrases import Phrases, changed, escaped, joined
from v4l2_mock.tracing.questions import may_adjust, question, take_adjustments


def readable(record: TraceRecord) -> str:
    """One line of printable characters. Most fields that are zero are left out."""
    time, rules = record.get("time"), record.get("rules")
    seconds = f"{time:10.6f}" if isinstance(time, float) else f"{escaped(time):>10}"
    process, pid = record.get("process"), record.get("pid")
    caller = f"{escaped(process)}[{escaped(pid)}]" if process or pid else "-"
    line = f"{seconds} {caller} {escaped(record.get('node'))} {described(record)}"
    return line + "".join(f" [rule {escaped(rule)}]" for rule in (rules if isinstance(rules, list) else ()))


def described(record: TraceRecord) -> str:
    """The call with its argument, its result, what the driver adjusted, and what else the answer changed."""
    call, args = escaped(record.get("call")), _fields(record.get("args"))
    if call in EVENTS or call == "frame":
        return _event(call, args, record.get("signal"))
    errno = record.get("errno")
    try:
        asked, news = _exchange(call, args, _fields(record.get("answer")), record.get("controls"), failed=bool(errno))
        text = f"{call}({joined(asked)}) = {escaped(errno or record.get('result'))}"
        if news and not errno and may_adjust(call) and (adjustments := take_adjustments(call, asked, news)):
            text += f" adjusted {' '.join(adjustments)}"
        if why := record.get("why"):
            text += f" ({escaped(why)})"
        return f"{text} {{{joined(news)}}}" if news else text
    except RecursionError:  # no structure is nested so deeply, but a file may be
        return f"{call}(...) = {escaped(errno or record.get('result'))}"


def _fields(value: object) -> Mapping[str, object]:
    if isinstance(value, dict):
        return value
    return {"value": value} if value else {}


def _exchange(
    call: str, args: Mapping[str, object], answer: Mapping[str, object], controls: object, *, failed: bool
) -> tuple[Phrases, Phrases]:
    """What was asked, and what is new in the answer."""
    if call in CONTROL_CALLS:
        speller = ControlSpeller(call, controls, failed=failed)
        asked, given = speller.spelt(question(call, args), is_answer=False), speller.spelt(answer, is_answer=True)
    else:
        asked, given = spelt(call, question(call, args)), spelt(call, answer)
    return asked, changed(asked, given) if answer else {}


def _event(name: str, details: Mapping[str, object], signal: object) -> str:
    def detail(key: str) -> str:
        return escaped(details.get(key, "?"))

    match name:
        case "blocked":
            return f"blocked in {detail('call')} for {detail('seconds')} s: {detail('why')}"
        case "signal" if "input" in details:
            return f"signal changes to {detail('signal')} on input {detail('input')}, which is not selected"
        case "signal":
            return f"signal changes to {detail('signal')}"
        case "unplug":
            return "is unplugged"
        case "plug":
            held = ", which is still open or mapped" if "left_open" in details else ""
            text = f"is plugged in again (it was {detail('was')}{held})" if "was" in details else "is plugged in again"
            return f"{text}, with signal {escaped(signal)}" if signal else text
    return f"frame {detail('number')}"
