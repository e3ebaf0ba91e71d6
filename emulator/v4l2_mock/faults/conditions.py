"""The comparisons after `if=`, and the fields of an argument that they and `set.` name."""

import ctypes
import operator
import re
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple, get_args

from v4l2_mock.abi.layout import CType, UnknownField, is_integer, is_text, locate
from v4l2_mock.abi.structs import v4l2_ext_controls
from v4l2_mock.faults.control_names import ControlName
from v4l2_mock.faults.facts import Fact
from v4l2_mock.notation import parsing
from v4l2_mock.notation.field_names import vocabulary_of
from v4l2_mock.notation.signals import LOCKS
from v4l2_mock.notation.vocabularies import is_number
from v4l2_mock.video.pixel_formats import fourcc_code

Comparison = Callable[[int | Fraction, int | Fraction], bool]

_FACTS: dict[str, Fact] = {name: name for name in get_args(Fact)}
_OTHER_NAMES: dict[str, Fact] = {"format": "fourcc", "pixelformat": "fourcc", "output": "input"}
_EQUALITIES: dict[str, Comparison] = {"==": operator.eq, "=": operator.eq, "!=": operator.ne}
_ORDERINGS: dict[str, Comparison] = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}


class Field(NamedTuple):
    """A number or a text inside an ioctl's argument."""

    offset: int
    kind: CType

    def read(self, argument: bytes) -> int | None:
        """None where the caller sends no argument."""
        return int(self.kind.from_buffer_copy(argument, self.offset).value) if argument else None


def find_field(structure: type[ctypes.Structure] | None, path: str) -> Field:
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
    return Field(offset, kind)


def field_number(path: str, text: str, structure: type[ctypes.Structure] | None, trigger: str) -> int:
    """A value for a numeric field of the structure: a number, or whatever a trace shows for one."""
    *outer, name = path.split(".")
    inner = (locate(structure, ".".join(outer[:depth]))[1] for depth in range(1, len(outer) + 1) if structure)
    holders = [kind.__name__ for kind in (structure, *inner) if kind and issubclass(kind, ctypes.Structure)]
    return vocabulary_of(trigger, holders[-1] if holders else "", name).read(text)


Subject = Fact | Field | ControlName


class Condition(NamedTuple):
    subject: Subject
    compare: Comparison
    value: int | Fraction = 0
    item: str = ""  # the name of a control's value, in place of `value`: only a device knows its number

    def holds_for(self, present: int | Fraction | None) -> bool:
        return present is not None and self.compare(present, self.value)


def parse_condition(text: str, structure: type[ctypes.Structure] | None, trigger: str) -> Condition:
    if not (found := re.fullmatch(r"([\w.@\[\]]+)\s*(>=|<=|==|!=|>|<|=)\s*(.+)", text)):
        raise ValueError("expected a comparison, such as pixelclock>130000000")
    name, sign, written = found.groups()
    compare = (_EQUALITIES | _ORDERINGS)[sign]
    if name.startswith("arg."):
        path = name.removeprefix("arg.")
        field = find_field(structure, path)
        if is_text(field.kind):
            raise ValueError("only numbers can be compared")
        return Condition(field, compare, field_number(path, written, structure, trigger))
    if name.lower().startswith("control."):
        control = ControlName.read(name.partition(".")[2])
        if is_number(written):
            return Condition(control, compare, parsing.integer(written, -(2**63), 2**63))
        return Condition(control, compare, item=written)
    if not (fact := (_FACTS | _OTHER_NAMES).get(name.lower())):
        raise ValueError(parsing.unknown("fact", name.lower(), (*_FACTS, "arg.FIELD", "control.NAME")))
    if fact in ("fourcc", "signal") and sign in _ORDERINGS:
        raise ValueError(f"{fact} can only be compared with == or !=")
    return Condition(fact, compare, _value(fact, written))


def _value(name: Fact, written: str) -> int | Fraction:
    if name == "fourcc":
        return fourcc_code(written)
    if name == "signal":
        if written.lower() not in LOCKS:
            raise ValueError(parsing.unknown("state of a signal", written, LOCKS))
        return LOCKS.index(written.lower())
    if name == "fps":
        return Fraction(0) if written == "0" else 1 / parsing.fps(written).seconds
    if name == "pixelclock":
        return parsing.hertz(written)
    if written.lower() in parsing.TRUTHS:
        return parsing.TRUTHS[written.lower()]
    return parsing.integer(written, high=2**63)
