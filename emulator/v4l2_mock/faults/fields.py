"""The fields of an ioctl's argument, which `if=arg.` reads and `set.` overwrites."""

import ctypes
from collections.abc import Iterable
from typing import NamedTuple

from v4l2_mock.abi.layout import CType, UnknownField, is_integer, is_text, locate
from v4l2_mock.abi.structs import v4l2_ext_controls
from v4l2_mock.notation import parsing
from v4l2_mock.notation.field_names import vocabulary_of


class ArgumentField(NamedTuple):
    """A number or a text inside an ioctl's argument."""

    offset: int
    kind: CType

    def read(self, argument: bytes) -> int | None:
        """Return the field's number, or None if the caller sends no argument."""
        return int(self.kind.from_buffer_copy(argument, self.offset).value) if argument else None


def find_field(structure: type[ctypes.Structure] | None, path: str) -> ArgumentField:
    if structure is None:
        raise ValueError("this trigger has no argument with fields")
    try:
        offset, kind = locate(structure, path)
    except UnknownField as error:
        cause = parsing.unknown("field", error.name, (name for name in error.choices if name[0] != "_"))
        if structure is v4l2_ext_controls:
            cause += " (for one of its controls, add control=NAME)"
        raise ValueError(f"in {structure.__name__}, {cause}") from None
    if not (is_integer(kind) or is_text(kind)):
        raise ValueError(f"{path} has fields of its own: name one of them")
    return ArgumentField(offset, kind)


def field_number(path: str, text: str, structure: type[ctypes.Structure] | None, trigger: str) -> int:
    """Parse a value for a numeric field: a number, or whatever a trace shows for one."""
    *outer, name = path.split(".")
    inner = (locate(structure, ".".join(outer[:depth]))[1] for depth in range(1, len(outer) + 1) if structure)
    holders = [kind.__name__ for kind in (structure, *inner) if kind and issubclass(kind, ctypes.Structure)]
    return vocabulary_of(trigger, holders[-1] if holders else "", name).read(text)


class Edit(NamedTuple):
    """The bytes that one `set.` puts in an answer."""

    offset: int
    data: bytes


def parse_edit(path: str, value: str, structure: type[ctypes.Structure] | None, trigger: str) -> Edit:
    offset, kind = find_field(structure, path)
    size = ctypes.sizeof(kind)
    if is_text(kind):
        data = value.strip('"').encode().ljust(size, b"\0")
    else:
        number = field_number(path, value, structure, trigger)
        fits = -(2 ** (8 * size - 1)) <= number < 2 ** (8 * size)
        data = number.to_bytes(size, "little", signed=number < 0) if fits else b""
    if len(data) != size:
        raise ValueError(f"the value does not fit the field's {size} bytes")
    return Edit(offset, data)


def apply_edits(answer: bytes, edits: Iterable[Edit]) -> bytes:
    for offset, data in edits:
        answer = answer[:offset] + data + answer[offset + len(data) :]
    return answer
