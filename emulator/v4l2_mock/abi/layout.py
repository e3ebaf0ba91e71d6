"""Declaring C structures, and reaching their fields by name."""

import ctypes
import re
from typing import Any, TypeAlias

_SCALARS: dict[str, Any] = {
    "u8": ctypes.c_uint8,
    "u16": ctypes.c_uint16,
    "u32": ctypes.c_uint32,
    "u64": ctypes.c_uint64,
    "s32": ctypes.c_int32,
    "s64": ctypes.c_int64,
    "char": ctypes.c_char,
}

Decoded: TypeAlias = "int | str | list[Decoded] | dict[str, Decoded]"


def members(declarations: str, **types: type) -> list[tuple[str, Any]]:
    """Turn "u32 width height; char name[32]" into `_fields_`. `types` names any nested structures."""
    fields = []
    for declaration in declarations.split(";"):
        type_name, *names = declaration.split()
        kind: Any = _SCALARS.get(type_name) or types[type_name]
        for name in names:
            name, _, count = name.rstrip("]").partition("[")
            fields.append((name, kind * int(count) if count else kind))
    return fields


def union(declarations: str, **types: type) -> type[ctypes.Union]:
    return type("union", (ctypes.Union,), {"_fields_": members(declarations, **types)})


def fields_of(kind: Any) -> dict[str, tuple[int, Any]]:
    """The offset and type of each field that C can name, so with anonymous unions opened."""
    found: dict[str, tuple[int, Any]] = {}
    for name, inner in getattr(kind, "_fields_", ()):
        offset = getattr(kind, name).offset
        if name in getattr(kind, "_anonymous_", ()):
            found |= {key: (offset + at, member) for key, (at, member) in fields_of(inner).items()}
        else:
            found[name] = (offset, inner)
    return found


class UnknownField(LookupError):
    def __init__(self, name: str, choices: list[str]) -> None:
        super().__init__(name)
        self.name = name
        self.choices = choices


def locate(kind: Any, path: str) -> tuple[int, Any]:
    """The offset and type of a field such as `fmt.pix_mp.plane_fmt[0].sizeimage`."""
    offset = 0
    for step in re.split(r"[.\[]", path.replace("]", "")):
        if issubclass(kind, ctypes.Array):
            count: Any = kind._length_
            if not (step.isascii() and step.isdigit() and len(step) < 9 and int(step) < count):
                raise UnknownField(step, [str(index) for index in range(min(count, 8))])
            kind = kind._type_
            offset += int(step) * ctypes.sizeof(kind)
        else:
            fields = fields_of(kind)
            if step not in fields:
                raise UnknownField(step, list(fields))
            at, kind = fields[step]
            offset += at
    return offset, kind


def is_text(kind: Any) -> bool:
    return issubclass(kind, ctypes.Array) and getattr(kind, "_type_", None) is ctypes.c_char


def is_integer(kind: Any) -> bool:
    return kind in _SCALARS.values() and kind is not ctypes.c_char


def fit(text: str, size: int = 32) -> bytes:
    """Text cut to a character array, with room for its terminator."""
    return text.encode()[: size - 1]


def clear(value: Any, start: int = 0) -> None:
    """Zero a structure or array, from a byte offset on."""
    ctypes.memset(ctypes.addressof(value) + start, 0, ctypes.sizeof(value) - start)
