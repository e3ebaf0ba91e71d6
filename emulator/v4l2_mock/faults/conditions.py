"""What `if=` can ask about, and how it compares."""

import operator
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

from v4l2_mock.abi.layout import UnknownField, is_integer, is_text, locate
from v4l2_mock.arithmetic import notation
from v4l2_mock.arithmetic.pixels import fourcc_code
from v4l2_mock.arithmetic.signals import LOCKS

FACTS = (
    "width", "height", "fourcc", "fps", "pixelclock", "interlaced", "bandwidth",
    "signal", "input", "buffers", "streaming", "streams", "handles",
)  # fmt: skip
_OTHER_NAMES = {"format": "fourcc", "pixelformat": "fourcc", "output": "input"}
_OPERATORS: dict[str, Callable[[Any, Any], bool]] = {
    ">=": operator.ge,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    ">": operator.gt,
    "<": operator.lt,
    "=": operator.eq,
}


class Field(NamedTuple):
    """A number or a text inside an ioctl's argument."""

    offset: int
    kind: Any


def find_field(structure: Any, path: str) -> Field:
    if structure is None:
        raise ValueError("this trigger has no argument with fields")
    try:
        offset, kind = locate(structure, path)
    except UnknownField as error:
        cause = notation.unknown("field", error.name, (name for name in error.choices if name[0] != "_"))
        raise ValueError(f"in {structure.__name__}, {cause}") from None
    if not (is_integer(kind) or is_text(kind)):
        raise ValueError(f"{path} has fields of its own: name one of them")
    return Field(offset, kind)


def field_number(path: str, text: str) -> int:
    """A value for a numeric field. Pixel formats may be given by name."""
    if re.search(r"(pixel_?format|dataformat)$", path) and not text.isdigit():
        return fourcc_code(text)
    return notation.integer(text, -(2**63), 2**64 - 1)


class Condition(NamedTuple):
    fact: str | Field
    compare: Callable[[Any, Any], bool]
    value: object


def parse_condition(text: str, structure: Any) -> Condition:
    if not (found := re.fullmatch(r"([\w.\[\]]+)\s*(>=|<=|==|!=|>|<|=)\s*(.+)", text)):
        raise ValueError("expected a comparison, such as pixelclock>130000000")
    name, sign, written = found.groups()
    if name.startswith("arg."):
        field = find_field(structure, name[4:])
        if is_text(field.kind):
            raise ValueError("only numbers can be compared")
        return Condition(field, _OPERATORS[sign], field_number(name, written))
    name = _OTHER_NAMES.get(name.lower(), name.lower())
    if name not in FACTS:
        raise ValueError(notation.unknown("fact", name, (*FACTS, "arg.FIELD")))
    if name in ("fourcc", "signal") and sign not in ("==", "!=", "="):
        raise ValueError(f"{name} can only be compared with == or !=")
    return Condition(name, _OPERATORS[sign], _value(name, written))


def _value(name: str, written: str) -> object:
    if name == "fourcc":
        return fourcc_code(written)
    if name == "signal":
        if written.lower() not in LOCKS:
            raise ValueError(notation.unknown("state of a signal", written, LOCKS))
        return written.lower()
    if name == "fps":
        return Fraction(0) if written == "0" else 1 / notation.fps(written).seconds
    if name == "pixelclock":
        return notation.hertz(written)
    if written.lower() in ("true", "false"):
        return written.lower() == "true"
    return notation.integer(written, high=2**63)
