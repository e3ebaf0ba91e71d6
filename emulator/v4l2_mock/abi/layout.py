"""Declaring C structures, and reaching their fields by name."""

import ctypes
import re
from typing import Any, TypeAlias

# Any class of ctypes. Its stubs give them no public base, and leave out what the metaclasses add.
CType: TypeAlias = type[Any]

_SCALARS: dict[str, CType] = {
    "u8": ctypes.c_uint8,
    "u16": ctypes.c_uint16,
    "u32": ctypes.c_uint32,
    "u64": ctypes.c_uint64,
    "s32": ctypes.c_int32,
    "s64": ctypes.c_int64,
    "char": ctypes.c_char,
}


def members(declarations: str, **types: CType) -> list[tuple[str, CType]]:
    """Turn "u32 width height; char name[32]" into `_fields_`. `types` names any nested structures."""
    fields = []
    for declaration in declarations.split(";"):
        type_name, *names = declaration.split()
        kind = _SCALARS.get(type_name) or types[type_name]
        for name in names:
            name, _, count = name.rstrip("]").partition("[")
            fields.append((name, kind * int(count) if count else kind))
    return fields


def union(declarations: str, **types: CType) -> type[ctypes.Union]:
    return type("union", (ctypes.Union,), {"_fields_": members(declarations, **types)})


def fields_of(kind: CType) -> dict[str, tuple[int, CType]]:
    """Return the offset and type of each field that C can name, so with anonymous unions opened."""
    found: dict[str, tuple[int, CType]] = {}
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


def locate(kind: CType, path: str) -> tuple[int, CType]:
    """Return the offset and type of a field such as `fmt.pix_mp.plane_fmt[0].sizeimage`."""
    offset = 0
    for step in re.split(r"[.\[]", path.replace("]", "")):
        at, kind = _element(kind, step) if issubclass(kind, ctypes.Array) else _member(kind, step)
        offset += at
    return offset, kind


def _element(array: CType, index: str) -> tuple[int, CType]:
    if not (index.isascii() and index.isdigit() and len(index) < 9 and int(index) < array._length_):
        raise UnknownField(index, [str(each) for each in range(min(array._length_, 8))])
    return int(index) * ctypes.sizeof(array._type_), array._type_


def _member(structure: CType, name: str) -> tuple[int, CType]:
    fields = fields_of(structure)
    if name not in fields:
        raise UnknownField(name, list(fields))
    return fields[name]


def is_text(kind: CType) -> bool:
    return issubclass(kind, ctypes.Array) and getattr(kind, "_type_", None) is ctypes.c_char


def is_integer(kind: CType) -> bool:
    return kind in _SCALARS.values() and kind is not ctypes.c_char


def fit(text: str, size: int = 32) -> bytes:
    """Return text cut to fit a character array, with room for its terminator."""
    return text.encode()[: size - 1]


def clear(value: "ctypes._CData", start: int = 0) -> None:
    """Zero a structure or array, from a byte offset on."""
    ctypes.memset(ctypes.addressof(value) + start, 0, ctypes.sizeof(value) - start)
