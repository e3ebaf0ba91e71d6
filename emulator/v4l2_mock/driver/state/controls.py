"""A control: its value, and what it makes of a new one."""

import errno
import math
import struct
from collections.abc import Callable, Iterable, Mapping

from v4l2_mock.abi import controls as standard
from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_event
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.profile.controls import AREA, ELEMENTS, MENUS, Definition, class_definition


class Control:
    def __init__(self, definition: Definition, owner: str) -> None:
        self.owner = owner  # the key of the node that defines it
        self.definition = definition  # as it was at the start
        self.on_value: list[Callable[[], None]] = []  # told when it has a new one
        self.automatics: list[tuple[Control, frozenset[int]]] = []  # those that can take it over, and when they do not
        self.streams = 0  # how many have grabbed it
        self.id, self.type, self.name, self.flags = definition[:4]
        self.minimum, self.maximum, self.step, self.default = definition[4:8]
        self.value = definition.value
        self.menu = definition.menu or {}
        self.dims = definition.dims
        self.effect = definition.effect
        # Arrays and compound types hold packed elements, which travel behind a pointer.
        self.is_array = bool(self.dims) or self.type >= v4l2.CTRL_TYPE_U8
        self.elements = math.prod(self.dims)
        self._default_area = definition.default_area
        if self.is_array and not self._default_area:
            self.value = self._filled_with(self.value)

    @property
    def number(self) -> int:
        """The value of a control that holds one number."""
        assert isinstance(self.value, int)
        return self.value

    @property
    def member(self) -> str:
        """The one that holds its number, in v4l2_ext_control and in an event."""
        return "value64" if self.type == v4l2.CTRL_TYPE_INTEGER64 else "value"

    def is_manual(self, coming: Mapping["Control", int]) -> bool:
        """Whether no automatic mode has it, once the values that are `coming` have been set."""
        return all(coming.get(control, control.value) in manual for control, manual in self.automatics)

    @property
    def element_size(self) -> int:
        if self.type == v4l2.CTRL_TYPE_STRING:
            return self.maximum + 1
        return AREA.size if self.type == v4l2.CTRL_TYPE_AREA else struct.calcsize(ELEMENTS.get(self.type, "i"))

    @property
    def default_value(self) -> int | bytes:
        """In the form that `value` has."""
        if self.type == v4l2.CTRL_TYPE_STRING:
            return b" " * self.minimum
        return self._default_area or (self._filled_with(self.default) if self.is_array else self.default)

    def _filled_with(self, element: object) -> bytes:
        return struct.pack(ELEMENTS[self.type], element) * self.elements

    def validate_array(self, data: bytes) -> bytes:
        if self.type == v4l2.CTRL_TYPE_AREA:
            if not all(AREA.unpack(data)):
                raise Errno(errno.EINVAL)
            return data
        layout = f"{self.elements}{ELEMENTS[self.type]}"
        return struct.pack(layout, *map(self.validate, struct.unpack(layout, data)))

    def validate(self, value: int) -> int:
        """The value that would be set. Numbers are rounded into range, and menus refuse."""
        if self.type in MENUS:
            if not self.minimum <= value <= self.maximum:
                raise Errno(errno.ERANGE)
            if value not in self.menu:
                raise Errno(errno.EINVAL)
            return value
        if self.type == v4l2.CTRL_TYPE_BOOLEAN:
            return int(bool(value))
        if self.type == v4l2.CTRL_TYPE_BITMASK:
            return value & self.maximum
        if self.type == v4l2.CTRL_TYPE_BUTTON:
            return 0
        step = self.step or 1
        value = max(min(value + step // 2, self.maximum), self.minimum)
        return value - (value - self.minimum) % step

    def validate_text(self, data: bytes) -> bytes:
        """`data` is at most one byte longer than the longest text."""
        text = data[:-1].partition(b"\0")[0]
        too_long = len(text) == self.maximum and data[-1:] != b"\0"
        if not data or too_long or len(text) < self.minimum or (len(text) - self.minimum) % (self.step or 1):
            raise Errno(errno.ERANGE)
        return text

    def event(self, changes: int) -> v4l2_event:
        event = v4l2_event(type=v4l2.EVENT_CTRL, id=self.id)
        body = event.u.ctrl
        body.changes, body.type, body.flags = changes, self.type, self.flags
        body.minimum, body.maximum, body.step, body.default_value = self.minimum, self.maximum, self.step, self.default
        if isinstance(self.value, int):
            setattr(body, self.member, self.value)
        return event


def with_classes(controls: Iterable[Control], owner: str) -> dict[int, Control]:
    """The first control of each ID, and a class control for each class among them, in the order of their IDs."""
    by_id: dict[int, Control] = {}
    for control in controls:
        by_id.setdefault(control.id, control)
    for class_id in set(filter(None, map(standard.class_control_of, by_id))) - by_id.keys():
        known = standard.by_id().get(class_id)
        by_id[class_id] = Control(class_definition(class_id, known.name if known else "Controls"), owner)
    return dict(sorted(by_id.items()))
