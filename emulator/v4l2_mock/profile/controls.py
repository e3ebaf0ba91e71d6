"""Controls as a profile writes them, and with everything that it leaves out filled in."""

import math
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from v4l2_mock.abi import controls, v4l2
from v4l2_mock.notation import parsing
from v4l2_mock.profile import values
from v4l2_mock.profile.base_model import ProfileModel
from v4l2_mock.profile.values import NestedMistakes, choice, number, word

Effect = Literal["brightness", "contrast", "saturation", "hue", "exposure", "gain", "blur", "hflip", "vflip"]
_Value = Annotated[str, values.ParsedBy(str, "string", "integer", "boolean")]  # the control's type decides its meaning

TYPES = {name: kind for name, kind in v4l2.family("CTRL_TYPE_").items() if name != "ctrl_class"}
FLAGS = {name: bit for name, bit in v4l2.family("CTRL_FLAG_").items() if not name.startswith("next")}
MENUS = (v4l2.CTRL_TYPE_MENU, v4l2.CTRL_TYPE_INTEGER_MENU)
_SINGLE_NUMBERS = (v4l2.CTRL_TYPE_INTEGER, v4l2.CTRL_TYPE_INTEGER64, v4l2.CTRL_TYPE_BOOLEAN, *MENUS)
_S32, _S64, _U32 = (-(2**31), 2**31 - 1), (-(2**63), 2**63 - 1), (0, 2**32 - 1)
_UNSIGNED = {v4l2.CTRL_TYPE_U8: (0, 255), v4l2.CTRL_TYPE_U16: (0, 65535), v4l2.CTRL_TYPE_U32: _U32}
_BUTTON_FLAGS = v4l2.CTRL_FLAG_WRITE_ONLY | v4l2.CTRL_FLAG_EXECUTE_ON_WRITE
_FIRST_ID = 0x00980001
_LONGEST_STRING = 4096
_MOST_ELEMENTS = 8192
AREA = struct.Struct("II")  # a width and a height
# The types that can be arrays, with the struct module's code for an element.
ELEMENTS = {
    v4l2.CTRL_TYPE_INTEGER: "i",
    v4l2.CTRL_TYPE_INTEGER64: "q",
    v4l2.CTRL_TYPE_U8: "B",
    v4l2.CTRL_TYPE_U16: "H",
    v4l2.CTRL_TYPE_U32: "I",
}


class ManualMode(NamedTuple):
    """The values of an automatic control at which the application may set a manual one."""

    control_id: int
    values: frozenset[int]


class ControlDefinition(NamedTuple):
    """A control with everything filled in, as QUERY_EXT_CTRL reports it."""

    id: int
    type: int
    name: str
    flags: int
    minimum: int = 0
    maximum: int = 0
    step: int = 0
    default: int = 0
    value: int | bytes = 0
    menu: dict[int, str] | None = None
    dims: tuple[int, ...] = ()
    effect: Effect | None = None
    default_area: bytes = b""
    margin: int | None = None
    grabbed_while_streaming: bool = False
    active_if: tuple[ManualMode, ...] = ()

    @property
    def is_one_number(self) -> bool:
        return not self.flags & v4l2.CTRL_FLAG_HAS_PAYLOAD and self.type != v4l2.CTRL_TYPE_BUTTON

    @property
    def is_a_range(self) -> bool:
        return self.is_one_number and self.type in (v4l2.CTRL_TYPE_INTEGER, v4l2.CTRL_TYPE_INTEGER64)

    def number_of(self, written: str) -> int:
        """Parse a value, which may be the name of a menu's item, or a word such as `true`."""
        items = {} if written.isdigit() else self.menu or {}
        names = {item.lower(): index for index, item in items.items() if not item.lstrip("-").isdigit()}
        if self.type == v4l2.CTRL_TYPE_BOOLEAN:
            names = parsing.TRUTHS
        bounds = {v4l2.CTRL_TYPE_INTEGER64: _S64, v4l2.CTRL_TYPE_BITMASK: _U32, **_UNSIGNED}.get(self.type, _S32)
        return names[written.lower()] if written.lower() in names else parsing.integer(written, *bounds)

    def objection(self, value: int) -> str | None:
        """Return why the control cannot have a value, or None if it can."""
        if self.minimum <= value <= self.maximum and (not self.menu or value in self.menu):
            return None
        return f"{value} is not " + ("in the menu" if self.menu else f"within {self.minimum} to {self.maximum}")


def class_definition(control_id: int, name: str) -> ControlDefinition:
    flags = v4l2.CTRL_FLAG_READ_ONLY | v4l2.CTRL_FLAG_WRITE_ONLY
    return ControlDefinition(control_id, v4l2.CTRL_TYPE_CTRL_CLASS, name, flags)


def _usual_default(control: ControlDefinition) -> int:
    """Return a menu's first item, else 0 if a step lands on it, else the minimum."""
    if control.menu:
        return min(control.menu)
    reaches_zero = control.minimum <= 0 <= control.maximum and control.minimum % (control.step or 1) == 0
    return 0 if reaches_zero else control.minimum


def _standard_flags(standard: controls.StandardControl | None, kind: int, *, framework_flags: bool) -> int:
    """Return the flags that the control framework gives. READ_ONLY holds even in a driver that does not use it."""
    if not standard:
        return 0
    has_them = framework_flags and TYPES[standard.type] == kind
    return standard.flags if has_them else standard.flags & v4l2.CTRL_FLAG_READ_ONLY


@contextmanager
def _mistakes_at(*where: str | int) -> Iterator[None]:
    """Give a ValueError the path of the key that caused it."""
    try:
        yield
    except ValueError as error:
        raise NestedMistakes((where, str(error))) from None


def _area(key: str, written: str) -> bytes:
    with _mistakes_at(key):
        return AREA.pack(*parsing.size(written, largest=_U32[1]))


def _read_id(value: object) -> int:
    number = parsing.integer(value)
    if not _FIRST_ID <= number <= v4l2.CTRL_ID_MASK:
        raise ValueError(f"{number:#010x} is outside {_FIRST_ID:#010x} to {v4l2.CTRL_ID_MASK:#010x}")
    return number


class Control(ProfileModel):
    """A control. Under the name that v4l2-ctl gives a standard one, its ID, type, name and flags are known."""

    id: Annotated[int, values.ParsedBy(_read_id, "integer", "string", minimum=_FIRST_ID)] | None = None
    name: values.Name | None = None
    type: Annotated[int, choice(TYPES, "control type")] | None = None
    min: values.Signed64 | None = None
    max: values.Signed64 | None = None
    step: Annotated[int, number(0, 2**63 - 1)] | None = None
    default: _Value | None = None
    value: _Value | None = Field(default=None, description="The value at the start, if not the default.")
    menu: values.Menu | None = None
    dims: list[Annotated[int, number(1, _MOST_ELEMENTS)]] = Field(
        default=[], max_length=4, description="The dimensions of an array."
    )
    flags: Annotated[int, values.flags(FLAGS, "control flag")] | None = Field(
        default=None, description="In place of the flags that the kernel gives a standard control."
    )
    unchecked: values.Boolean = Field(
        default=False, description="Allow values outside the range, as some drivers report."
    )
    effect: Annotated[Effect, word(Effect, "effect")] | None = Field(
        default=None, description="What it does to the picture."
    )
    active_if: values.ActiveIf | None = Field(
        default=None, description="In place of the standard automatic modes: controls, with their manual values."
    )
    grabbed_while_streaming: values.Boolean = False
    margin: values.Count | None = Field(
        default=None, description="Its maximum is this many lines short of the height and the vertical blanking."
    )

    def define(self, key: str, receivers: int, *, framework_flags: bool = True) -> ControlDefinition:
        """Return the definition, without `active_if`. power_present has a bit for each receiver, and at least one."""
        standard = controls.by_id().get(self.id) if self.id else controls.by_key().get(key)
        control_id = self._control_id(key, standard)
        if control_id == controls.class_control_of(control_id):
            return self._as_class(control_id)
        kind, name = self._type(standard), self._name(key, standard)
        if self.effect and (self.dims or kind not in _SINGLE_NUMBERS):
            cause = "only a control that holds one number, boolean or menu item has an effect"
            raise NestedMistakes((("effect",), cause))
        bits = _standard_flags(standard, kind, framework_flags=framework_flags) if self.flags is None else self.flags
        if bits & v4l2.CTRL_FLAG_DYNAMIC_ARRAY and len(self.dims) != 1:
            raise NestedMistakes((("flags",), "a dynamic array needs `dims` with one number, its greatest length"))
        control = ControlDefinition(control_id, kind, name, bits, menu=self.menu, dims=tuple(self.dims))
        control = control._replace(
            effect=self.effect, margin=self.margin, grabbed_while_streaming=self.grabbed_while_streaming
        )
        if kind == v4l2.CTRL_TYPE_BUTTON:
            return control._replace(flags=bits | _BUTTON_FLAGS)
        if kind == v4l2.CTRL_TYPE_AREA:
            return self._with_area(control._replace(flags=bits | v4l2.CTRL_FLAG_HAS_PAYLOAD))

        mask = _U32[1]
        if control_id == v4l2.CID_DV_RX_POWER_PRESENT:
            bits |= v4l2.CTRL_FLAG_READ_ONLY
            mask = (1 << max(receivers, 1)) - 1
        if self.dims or kind >= v4l2.CTRL_TYPE_U8:
            bits |= v4l2.CTRL_FLAG_HAS_PAYLOAD
        low, high, step = self._range(kind, mask)
        control = control._replace(flags=bits, minimum=low, maximum=high, step=step)
        return self._with_text(control) if kind == v4l2.CTRL_TYPE_STRING else self._with_numbers(control)

    def _control_id(self, key: str, standard: controls.StandardControl | None) -> int:
        if self.id:
            return self.id
        if standard:
            return standard.id
        cause = parsing.unknown("control", key, controls.by_key())
        raise NestedMistakes(((), f"{cause} (a control that is not standard needs an `id`)"))

    def _as_class(self, control_id: int) -> ControlDefinition:
        if self.model_fields_set != {"id", "name"} or not self.name:
            raise NestedMistakes((("id",), "this ID is a control class, which has a `name` and nothing else"))
        return class_definition(control_id, self.name)

    def _type(self, standard: controls.StandardControl | None) -> int:
        guess = "menu" if self.menu else "integer"
        kind = self.type or TYPES[standard.type if standard else guess]
        if kind not in TYPES.values():
            raise NestedMistakes((("type",), parsing.unknown("control type", kind, TYPES)))
        if (kind in MENUS) != bool(self.menu):
            cause = "a menu needs its items in `menu`" if kind in MENUS else "only a menu has `menu`"
            raise NestedMistakes(((), cause))
        if self.dims and (kind not in ELEMENTS or math.prod(self.dims) > _MOST_ELEMENTS):
            raise NestedMistakes((("dims",), f"an array holds whole numbers, and at most {_MOST_ELEMENTS} of them"))
        return kind

    def _name(self, key: str, standard: controls.StandardControl | None) -> str:
        if self.name:
            return self.name
        if standard and controls.by_key().get(key) == standard:
            return standard.name
        return key.replace("_", " ").title()

    def _range(self, kind: int, mask: int) -> tuple[int, int, int]:
        """Return the minimum, maximum and step. `mask` is a bitmask's maximum, if none is given."""
        usual, bounds = {
            v4l2.CTRL_TYPE_INTEGER64: ((0, _S64[1], 1), _S64),
            v4l2.CTRL_TYPE_BOOLEAN: ((0, 1, 1), (0, 1)),
            v4l2.CTRL_TYPE_BITMASK: ((0, mask, 0), _U32),
            v4l2.CTRL_TYPE_STRING: ((0, 31, 1), (0, _LONGEST_STRING)),
            **{kind: ((0, bounds[1], 1), bounds) for kind, bounds in _UNSIGNED.items()},
        }.get(kind, ((min(self.menu), max(self.menu), 1) if self.menu else (0, 255, 1), _S32))
        given = (self.min, self.max, self.step)
        low, high, step = (default if value is None else value for value, default in zip(given, usual, strict=True))
        for key, value in (("min", low), ("max", high)):
            if not bounds[0] <= value <= bounds[1]:
                raise NestedMistakes(((key,), f"{value} does not fit this type of control"))
        if not self.unchecked and low > high:
            raise NestedMistakes((("min",), f"min {low} is above max {high}"))
        if not self.unchecked and not step and kind != v4l2.CTRL_TYPE_BITMASK:
            raise NestedMistakes((("step",), "the step must be above 0"))
        if kind == v4l2.CTRL_TYPE_INTEGER_MENU:
            for index, item in (self.menu or {}).items():
                with _mistakes_at("menu", index):
                    parsing.integer(item, *_S64)
        return low, high, step

    def _with_numbers(self, control: ControlDefinition) -> ControlDefinition:
        default = _usual_default(control) if self.default is None else self._number("default", self.default, control)
        value = default if self.value is None else self._number("value", self.value, control)
        return control._replace(default=default, value=value)

    def _number(self, key: str, written: str, control: ControlDefinition) -> int:
        with _mistakes_at(key):
            value = control.number_of(written)
        if not self.unchecked and (objection := control.objection(value)):
            raise NestedMistakes(((key,), f"{objection} (`unchecked: true` keeps such an oddity)"))
        return value

    def _with_text(self, control: ControlDefinition) -> ControlDefinition:
        if self.default is not None:
            raise NestedMistakes((("default",), "a string has no default in V4L2; give its `value`"))
        text = b" " * control.minimum if self.value is None else self.value.encode(errors="replace")
        if not control.minimum <= len(text) <= control.maximum or 0 in text:
            raise NestedMistakes((("value",), f"the text must be {control.minimum} to {control.maximum} bytes long"))
        return control._replace(flags=control.flags | v4l2.CTRL_FLAG_HAS_PAYLOAD, value=text)

    def _with_area(self, control: ControlDefinition) -> ControlDefinition:
        if found := list(self.misplaced("to an area", "min", "max", "step")):
            raise NestedMistakes(*found)
        if self.default is None:
            raise NestedMistakes(((), "an area needs a `default`, such as 1120x1120"))
        default = _area("default", self.default)
        value = default if self.value is None else _area("value", self.value)
        return control._replace(default_area=default, value=value)
