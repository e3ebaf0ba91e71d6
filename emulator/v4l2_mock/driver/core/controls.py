"""A control: its value, what it makes of a new one, and who hears of a change."""

import errno
import math
import struct
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Protocol

from v4l2_mock.abi import controls as standard
from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_event
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.profile.controls import AREA, ELEMENTS, MENUS, ControlDefinition, class_definition


class ControlListener(Protocol):
    """The device of a control."""

    def control_changed(self, control: "Control") -> None: ...

    def post_control_event(self, control: "Control", changes: int, by: object) -> None: ...


class Control:
    def __init__(self, definition: ControlDefinition, owner: str, device: ControlListener) -> None:
        self.device = device
        self.owner = owner  # the key of the node that defines it
        self.definition = definition  # as it was at the start
        self.on_value: list[Callable[[], None]] = []  # told when it has a new one
        self.automatics: list[tuple[Control, frozenset[int]]] = []  # those that can take it over, and when they do not
        self.manuals: list[Control] = []  # those that it can take over
        self.is_forgotten = False  # the hardware has gone back to the default, and the driver does not know
        self.is_pressed = False  # it is a button, and no rule has used its last press
        self._streams = 0  # how many have grabbed it
        self.id, self.type, self.name, self.flags = definition[:4]
        self.minimum, self.maximum, self.step, self.default = definition[4:8]
        self.value = definition.value
        self.menu = definition.menu or {}
        self.dims = definition.dims
        self.effect = definition.effect
        # Arrays and compound types hold packed elements, which travel behind a pointer.
        self.is_array = bool(self.dims) or self.type >= v4l2.CTRL_TYPE_U8
        self.elements = 1 if self.flags & v4l2.CTRL_FLAG_DYNAMIC_ARRAY else math.prod(self.dims)
        self._default_area = definition.default_area
        if self.is_array and not self._default_area:
            self.value = self._filled_with(self.value)

    @property
    def number(self) -> int:
        """Return the value of a control that holds one number."""
        assert isinstance(self.value, int)
        return self.value

    @property
    def member(self) -> str:
        """Name the member of v4l2_ext_control, and of an event, that holds the control's number."""
        return "value64" if self.type == v4l2.CTRL_TYPE_INTEGER64 else "value"

    @property
    def is_wide(self) -> bool:
        """Return whether the value is too wide for G_CTRL and S_CTRL."""
        return self.is_array or self.type in (v4l2.CTRL_TYPE_INTEGER64, v4l2.CTRL_TYPE_STRING)

    def is_manual(self, coming: Mapping["Control", int]) -> bool:
        """Return whether no automatic mode has taken the control over, once the `coming` values are set."""
        return all(coming.get(control, control.value) in manual for control, manual in self.automatics)

    @property
    def element_size(self) -> int:
        if self.type == v4l2.CTRL_TYPE_STRING:
            return self.maximum + 1
        return AREA.size if self.type == v4l2.CTRL_TYPE_AREA else struct.calcsize(ELEMENTS.get(self.type, "i"))

    @property
    def default_value(self) -> int | bytes:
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
        layout = f"{len(data) // self.element_size}{ELEMENTS[self.type]}"
        return struct.pack(layout, *map(self.validate, struct.unpack(layout, data)))

    def validate(self, value: int) -> int:
        """Return the value that would be set. Numbers are rounded into range, and menus refuse."""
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
        """Return the text that would be set. `data` is at most one byte longer than the longest text."""
        text = data[:-1].partition(b"\0")[0]
        too_long = len(text) == self.maximum and data[-1:] != b"\0"
        if not data or too_long or len(text) < self.minimum or (len(text) - self.minimum) % (self.step or 1):
            raise Errno(errno.ERANGE)
        return text

    # Changes

    def set(self, value: int | bytes, by: object = None) -> None:
        """Set a valid value. `by` is the handle that asks, or None for the device itself."""
        changed, self.value = value != self.value, value
        if self.flags & v4l2.CTRL_FLAG_DYNAMIC_ARRAY and isinstance(value, bytes):
            self.elements = len(value) // self.element_size
        if not changed and not self.flags & v4l2.CTRL_FLAG_EXECUTE_ON_WRITE:
            return
        self.announce_value()
        if not (by and self.flags & v4l2.CTRL_FLAG_VOLATILE):  # the kernel has no old value to compare that with
            self.device.post_control_event(self, v4l2.EVENT_CTRL_CH_VALUE, by)

    def set_range(self, minimum: int, maximum: int, default: int) -> None:
        """Change the range, and move the value into it."""
        if (minimum, maximum, default) == (self.minimum, self.maximum, self.default):
            return
        self.minimum, self.maximum, self.default = minimum, maximum, default
        changes = v4l2.EVENT_CTRL_CH_RANGE
        if (value := self.validate(self.number)) != self.value:
            self.value = value
            self.announce_value()
            changes |= v4l2.EVENT_CTRL_CH_VALUE
        self.device.post_control_event(self, changes, None)

    def set_dimensions(self, dims: tuple[int, ...]) -> None:
        """Reshape an array, which goes back to its default."""
        self.dims, self.elements = dims, math.prod(dims)
        self.value = self.default_value
        self.device.post_control_event(self, v4l2.EVENT_CTRL_CH_VALUE | v4l2.EVENT_CTRL_CH_DIMENSIONS, None)

    def set_flags(self, flags: int, *, with_value: bool = False) -> None:
        if flags != self.flags:
            self.flags = flags
            self.device.control_changed(self)
            changes = v4l2.EVENT_CTRL_CH_FLAGS | (v4l2.EVENT_CTRL_CH_VALUE if with_value else 0)
            self.device.post_control_event(self, changes, None)

    def count_streams(self, step: int) -> None:
        """Count a stream more or fewer that the control acts on, which may grab it."""
        if self.definition.grabbed_while_streaming:
            self._streams += step
            self.set_flags(self.flags & ~v4l2.CTRL_FLAG_GRABBED | (v4l2.CTRL_FLAG_GRABBED if self._streams else 0))

    def announce_value(self) -> None:
        self.is_forgotten, self.is_pressed = False, self.type == v4l2.CTRL_TYPE_BUTTON
        for follow in self.on_value:
            follow()
        self.device.control_changed(self)

    def event(self, changes: int) -> v4l2_event:
        event = v4l2_event(type=v4l2.EVENT_CTRL, id=self.id)
        body = event.u.ctrl
        body.changes, body.type, body.flags = changes, self.type, self.flags
        body.minimum, body.maximum, body.step, body.default_value = self.minimum, self.maximum, self.step, self.default
        if isinstance(self.value, int):
            setattr(body, self.member, self.value)
        return event

    def initial_event(self) -> v4l2_event:
        readable = not self.flags & v4l2.CTRL_FLAG_WRITE_ONLY
        return self.event(v4l2.EVENT_CTRL_CH_FLAGS | (v4l2.EVENT_CTRL_CH_VALUE if readable else 0))


def with_classes(
    controls: Iterable[Control], owner: str, device: ControlListener, only: Collection[int] = ()
) -> dict[int, Control]:
    """Return the first control of each ID, and a class control for each class among them, in the order of their IDs."""
    by_id: dict[int, Control] = {}
    for control in controls:
        by_id.setdefault(control.id, control)
    classes = set(filter(None, map(standard.class_control_of, by_id))) - by_id.keys()
    for class_id in classes.intersection(only or classes):
        known = standard.by_id().get(class_id)
        by_id[class_id] = Control(class_definition(class_id, known.name if known else "Controls"), owner, device)
    return dict(sorted(by_id.items()))
