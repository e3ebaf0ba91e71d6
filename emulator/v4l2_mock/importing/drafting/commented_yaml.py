"""The form of a draft: mappings that carry comments, and their YAML."""

import json
import re
from collections.abc import Iterator

_WIDTH = 120
_PLAIN = re.compile(r"(?!(?:null|true|false|yes|no|on|off)$)[a-z0-9](?:[\w ./+-]*[\w.])?", re.ASCII | re.IGNORECASE)
_NEVER_ON_ONE_LINE = ("nodes", "faults")


class CommentedMap(dict[str, object]):
    """A mapping with a comment on some of its keys. Its values are text, whole numbers, booleans, lists and dicts."""

    def __init__(self, **entries: object) -> None:
        super().__init__(entries)
        self.comments: dict[str, str] = {}

    def assume(self, key: str, value: object, why: str = "") -> None:
        self[key] = value
        self.comments[key] = f"assumed: {why}" if why else "assumed"

    def put(self, key: str, value: object, *, assumed: bool) -> None:
        self[key] = value
        if assumed:
            self.comments[key] = "assumed"

    def put_if_any(self, **entries: object) -> None:
        """Add each entry whose value is not None, 0, False or empty."""
        self.update((key, value) for key, value in entries.items() if value)

    def put_unless_default(self, key: str, value: object, default: object) -> None:
        """Add an entry if its value is known, and is not what a profile would have without it."""
        if value not in (None, default):
            self[key] = value

    def extend(self, other: "CommentedMap") -> None:
        """Add another mapping's keys, with their comments."""
        self.update(other)
        self.comments |= other.comments

    def put_or_assume(self, key: str, known: object | None, likely: object) -> None:
        self.put(key, likely if known is None else known, assumed=known is None)


class HexNumber(int):
    """A number that is written in hexadecimal."""

    def __str__(self) -> str:
        return f"{int(self):#010x}"


def as_yaml(document: CommentedMap) -> str:
    return "\n".join(_block(document, 0)) + "\n"


def _children(value: object) -> dict[object, object]:
    """Return what a mapping or a list holds, by key or by index. A scalar holds nothing."""
    if isinstance(value, dict):
        return value
    return dict(enumerate(value)) if isinstance(value, list) else {}


def _block(collection: object, indent: int) -> Iterator[str]:
    comments = collection.comments if isinstance(collection, CommentedMap) else {}
    for key, value in _children(collection).items():
        if isinstance(collection, dict):
            yield from _mapping_entry(key, value, comments.get(str(key)), indent)
        else:
            yield from _list_item(value, indent)


def _mapping_entry(key: object, value: object, comment: str | None, indent: int) -> Iterator[str]:
    head = f"{' ' * indent}{_scalar(key)}:"
    tail = "  # " + re.sub(r"[^ -~]", "?", comment) if comment else ""
    fits = key not in _NEVER_ON_ONE_LINE and _fits_on_a_line(value, len(head + tail))
    if fits or not _children(value):
        yield f"{head} {_flow(value)}{tail}"
        return
    yield head + tail
    if _is_list_of_scalars(value) and key != "faults":
        yield from _filled_rows(value, indent + 2)
    else:
        yield from _block(value, indent + 2)


def _list_item(value: object, indent: int) -> Iterator[str]:
    dash = " " * indent + "-"
    if _fits_on_a_line(value, len(dash)) or not _children(value):
        yield f"{dash} {_flow(value)}"
        return
    first, *rest = _block(value, indent + 2)
    yield f"{dash} {first.lstrip()}"
    yield from rest


def _fits_on_a_line(value: object, columns_used: int) -> bool:
    return not _needs_a_block(value) and columns_used + len(_flow(value)) < _WIDTH


def _needs_a_block(value: object) -> bool:
    """Return whether a value has comments, or mappings side by side that read better one to a line."""
    items = _children(value).values()
    mappings = [item for item in items if isinstance(item, dict)]
    is_a_table = len(mappings) > 1 and any(len(mapping) > 1 for mapping in mappings)
    has_comments = isinstance(value, CommentedMap) and bool(value.comments)
    return is_a_table or has_comments or any(map(_needs_a_block, items))


def _is_list_of_scalars(value: object) -> bool:
    return isinstance(value, list) and not any(isinstance(item, dict | list) for item in value)


def _filled_rows(scalars: object, indent: int) -> Iterator[str]:
    """Yield the lines of a long list, each with as many items as fit."""
    row = " " * indent + "["
    for text in map(_scalar, _children(scalars).values()):
        if len(row) + len(text) >= _WIDTH and row.endswith(", "):
            yield row.rstrip()
            row = " " * (indent + 1)
        row += f"{text}, "
    yield row.removesuffix(", ") + "]"


def _flow(value: object) -> str:
    """Write a value on one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_scalar(key)}: {_flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    return _scalar(value)


def _scalar(value: object) -> str:
    """Write a scalar. Text from a device is quoted unless it is plainly harmless, so it can never become structure."""
    if value is None:
        return "null"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and not _PLAIN.fullmatch(value):
        return '"' + "".join(map(_escaped, value)) + '"'
    return str(value)


def _escaped(character: str) -> str:
    if character.isascii():
        return json.dumps(character)[1:-1]
    return character if character.isprintable() else f"\\U{ord(character):08x}"
