"""The printable pieces of a trace's line. No value reaches a line unescaped, since a program may have written it."""

import json
from typing import Self, TypeAlias

FieldTexts: TypeAlias = "dict[str, str | FieldTexts]"  # a structure's fields as text, without those that are left out

_LONGEST_TEXT = 80


class TextWithValue(str):
    """Text with the value that it stands for, since several texts can mean the same, as 1/30 and 2/60 do."""

    value: object

    def __new__(cls, text: str, value: object) -> Self:
        made = super().__new__(cls, text)
        made.value = value
        return made


def escaped(value: object) -> str:
    """Return a value as printable ASCII, which can neither break a line nor steer a terminal."""
    text = value if isinstance(value, str) else str(value)
    if text.isascii() and text.isprintable():
        return text
    return json.dumps(text)[1:-1].replace("\x7f", r"\u007f")


def quoted(value: object) -> str:
    """Return a value as escaped JSON, cut to a readable length."""
    text = escaped(json.dumps(value, default=str))
    return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}..."


def join_fields(texts: FieldTexts) -> str:
    parts = [
        f"{name}={{{join_fields(each)}}}" if isinstance(each, dict) else f"{name}={each}"
        for name, each in texts.items()
    ]
    return " ".join(parts)


def changed_fields(before: FieldTexts, after: FieldTexts) -> FieldTexts:
    """Return the fields that differ in `after`. A field that is left out there has become 0."""
    changes: FieldTexts = {}
    for name, now in after.items():
        earlier = before.get(name)
        if now != earlier:
            changes[name] = changed_fields(earlier, now) if isinstance(now, dict) and isinstance(earlier, dict) else now
    for name, earlier in before.items():
        if name not in after:
            changes[name] = changed_fields(earlier, {}) if isinstance(earlier, dict) else "0"
    return changes


def on_queue(queue: object) -> str:
    """Return the words that follow a call's name, if it is about one of a handle's two queues."""
    return f" on {escaped(queue).upper()}" if queue else ""
