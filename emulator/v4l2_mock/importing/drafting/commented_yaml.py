"""A profile on its way to being a file: mappings that carry comments, and their YAML."""

import json
import re
from collections.abc import Iterator
from typing import Any

_WIDTH = 120
_PLAIN = re.compile(r"(?!(?:null|true|false|yes|no|on|off)$)[a-z0-9](?:[\w ./+-]*[\w.])?", re.ASCII | re.IGNORECASE)


class Sheet(dict[str, Any]):
    """A mapping with a comment on some of its keys."""

    def __init__(self, **entries: Any) -> None:
        super().__init__(entries)
        self.comments: dict[str, str] = {}

    def assume(self, key: str, value: Any, why: str = "") -> None:
        self[key], self.comments[key] = value, f"assumed: {why}" if why else "assumed"

    def put(self, key: str, known: Any, otherwise: Any) -> None:
        """What is known, or else an assumption."""
        self.assume(key, otherwise) if known is None else self.__setitem__(key, known)


class Hex(int):
    def __str__(self) -> str:
        return f"{int(self):#010x}"


def _scalar(value: Any) -> str:
    """Text from a device is quoted unless it is plainly harmless, so it can never become structure."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int) or _PLAIN.fullmatch(value):
        return str(value)
    escaped = (
        json.dumps(each)[1:-1] if each.isascii() else each if each.isprintable() else f"\\U{ord(each):08x}"
        for each in value
    )
    return '"' + "".join(escaped).replace("\x7f", "\\x7f") + '"'


def _flow(value: Any) -> str | None:
    """The value on one line, unless it has comments."""
    if not isinstance(value, dict | list):
        return _scalar(value)
    items = [_flow(item) for item in (value.values() if isinstance(value, dict) else value)]
    if getattr(value, "comments", None) or None in items:
        return None
    if isinstance(value, list):
        return f"[{', '.join(map(str, items))}]"
    return "{" + ", ".join(f"{_scalar(key)}: {item}" for key, item in zip(value, items, strict=True)) + "}"


def _has_depth(value: Any) -> bool:
    """Lists of mappings read better with one on each line."""
    inner = list(value.values()) if isinstance(value, dict) else value if isinstance(value, list) else []
    mappings = sum(isinstance(item, dict) for item in inner)
    return (mappings > 1 and any(len(item) > 1 for item in inner if isinstance(item, dict))) or any(
        map(_has_depth, inner)
    )


def _are_scalars(items: list[Any]) -> bool:
    return not any(isinstance(item, dict | list) for item in items)


def _filled(items: list[Any], indent: int) -> Iterator[str]:
    """A long list of short things, with as many on a line as fit."""
    row = " " * indent + "["
    for text in map(_scalar, items):
        if len(row) + len(text) >= _WIDTH and row.endswith(", "):
            yield row.rstrip()
            row = " " * (indent + 1)
        row += f"{text}, "
    yield row.removesuffix(", ") + "]"


def _block(value: Any, indent: int) -> Iterator[str]:
    margin = " " * indent
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        head = f"{margin}{_scalar(key)}:" if isinstance(value, dict) else f"{margin}-"
        comment = getattr(value, "comments", {}).get(key)
        tail = "  # " + re.sub(r"[^ -~]", "?", comment) if comment else ""
        text = _flow(item)
        fits = text and not _has_depth(item) and key not in ("nodes", "faults")
        if (fits and len(head + str(text) + tail) < _WIDTH) or not isinstance(item, dict | list) or not item:
            yield f"{head} {text}{tail}"
        elif isinstance(item, list) and isinstance(value, dict) and key != "faults" and _are_scalars(item):
            yield head + tail
            yield from _filled(item, indent + 2)
        elif isinstance(value, dict):
            yield head + tail
            yield from _block(item, indent + 2)
        else:
            first, *rest = _block(item, indent + 2)
            yield from (f"{head} {first.lstrip()}", *rest)


def as_yaml(sheet: Sheet) -> str:
    return "\n".join(_block(sheet, 0)) + "\n"
