"""Controls in rules: finding one by its name, and the single controls of a call, for rules with `control=`.

A rule is parsed with no device at hand, so a name is looked up once on each device.

A driver is asked about one control at a time, and cannot tell which ioctl has brought it. So a rule sees each as a
v4l2_ext_control, even in G_CTRL and S_CTRL, and the handlers fail it or pass it over when they come to it.
"""

import contextlib
import ctypes
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple
from weakref import WeakKeyDictionary

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.controls import control_key
from v4l2_mock.abi.structs import v4l2_control, v4l2_ext_control, v4l2_ext_controls
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.core.controls import Control
from v4l2_mock.driver.core.device import Device, Handle, Node
from v4l2_mock.driver.core.pipeline import Pipeline
from v4l2_mock.driver.ioctls.controls import ITEM_SIZE, find_control, items_of, queried_control
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.faults.fields import Edit, apply_edits
from v4l2_mock.notation import parsing
from v4l2_mock.notation.field_names import CONTROLS
from v4l2_mock.notation.vocabularies import is_number
from v4l2_mock.profile.controls import ControlDefinition
from v4l2_mock.profile.model import Profile

EXTENDED_FORM_OF = {"G_CTRL": "G_EXT_CTRLS", "S_CTRL": "S_EXT_CTRLS"}
EXTENDED_CALLS = ("G_EXT_CTRLS", "S_EXT_CTRLS", "TRY_EXT_CTRLS")
VALUE_CALLS = (*EXTENDED_FORM_OF, *EXTENDED_CALLS)
QUERY_CALLS = ("QUERYCTRL", "QUERY_EXT_CTRL", "QUERYMENU")  # each is about one control, and fails as a whole


@dataclass(frozen=True)
class ControlName:
    """A control's name in a rule: v4l2-ctl's name, the key in the profile, the C macro, or the ID."""

    key: str
    id: int | None  # where the name is a standard one, or a number
    _cached_ids: WeakKeyDictionary[Device, dict[str, int]] = field(default_factory=WeakKeyDictionary, compare=False)

    @classmethod
    def read(cls, text: str) -> "ControlName":
        return cls(control_key(text), CONTROLS.number_of(text))

    def definitions_in(self, profile: Profile) -> dict[str, ControlDefinition]:
        """Return the controls of this name, by the keys of the nodes that define them."""
        return {
            owner: definition
            for owner, node in profile.nodes.items()
            for key, definition in zip(node.controls, node.definitions, strict=True)
            if definition.id == self.id or self.key in (control_key(key), control_key(definition.name))
        }

    def _ids_in(self, device: Device) -> dict[str, int]:
        """Return the controls' IDs by their nodes' keys. A cached Control would keep its device alive."""
        if device not in self._cached_ids:
            self._cached_ids[device] = {owner: each.id for owner, each in self.definitions_in(device.profile).items()}
        return self._cached_ids[device]

    def nearest_to(self, node: Node, handle: Handle | None) -> Control | None:
        """Find the handle's or node's own control, or else one up its pipeline, or else the first in its device."""
        ids = self._ids_in(node.device)
        if not (owner := next((key for key in (*Pipeline(node).keys, *ids) if key in ids), None)):
            return None
        holder = node.device.by_key[owner]
        return (handle if handle and holder is node else holder).controls[ids[owner]]

    def ids_on(self, node: Node) -> set[int]:
        """Return the IDs under which a call on this node reaches a control of this name."""
        ids = self._ids_in(node.device).items()
        return {each for owner, each in ids if each in node.controls and node.controls[each].owner == owner}

    def why_unknown(self, profile: Profile) -> str | None:
        if self.definitions_in(profile):
            return None
        keys = [key for node in profile.nodes.values() for key in node.controls]
        return parsing.unknown("control", self.key, keys) if keys else "the device has no controls"

    def why_incomparable(self, profile: Profile, value_name: str) -> str | None:
        """Say why no control of this name can be compared with a value. `value_name` is empty for a number."""
        causes = [_why_incomparable(each, value_name) for each in self.definitions_in(profile).values()]
        if not causes:
            return self.why_unknown(profile)
        return causes[0] if all(causes) else None

    def why_no_button(self, profile: Profile) -> str | None:
        if any(each.type == v4l2.CTRL_TYPE_BUTTON for each in self.definitions_in(profile).values()):
            return None
        return self.why_unknown(profile) or f"{self.key} is no button"

    def why_unreachable(self, node: Node) -> str | None:
        if self.ids_on(node):
            return None
        owners = " and ".join(map(repr, self.definitions_in(node.device.profile)))
        return f"no call on {node.name} reaches {self.key}, which is a control of {owners}"


def _named_values(control: Control | ControlDefinition) -> Mapping[str, int]:
    """Return the values that have names. An integer menu has none, since a number is always an index."""
    if control.type == v4l2.CTRL_TYPE_MENU:
        return {control_key(item): index for index, item in (control.menu or {}).items()}
    return parsing.TRUTHS if control.type == v4l2.CTRL_TYPE_BOOLEAN else {}


def value_named(name: str, control: Control | ControlDefinition) -> int | None:
    """Return the value of a menu's item or a boolean's word. `50Hz` and `50_hz` are both "50 Hz"."""
    wanted = control_key(name).replace("_", "")
    return next((value for key, value in _named_values(control).items() if key.replace("_", "") == wanted), None)


def _why_incomparable(control: ControlDefinition, value_name: str) -> str | None:
    key = control_key(control.name)
    if not control.is_one_number or control.type == v4l2.CTRL_TYPE_CTRL_CLASS:
        return f"the value of {key} is no single number, so it cannot be compared"
    if not value_name or value_named(value_name, control) is not None:
        return None
    if names := _named_values(control):
        return parsing.unknown(f"value of {key}", value_name, names)
    return f"expected a whole number for {key}, not {parsing.quote(value_name)}"


class ControlSetting(NamedTuple):
    """A value that a rule gives to a control as its device would, and so even to one that is read-only."""

    name: ControlName
    value: int | str  # a number, or a name whose number only a device knows

    @classmethod
    def read(cls, name: str, value: str) -> "ControlSetting":
        return cls(ControlName.read(name), parsing.integer(value, -(2**63), 2**63) if is_number(value) else value)

    def _number_for(self, control: Control | ControlDefinition) -> int | None:
        return self.value if isinstance(self.value, int) else value_named(self.value, control)

    def why_impossible(self, profile: Profile) -> str | None:
        if cause := self.name.why_incomparable(profile, self.value if isinstance(self.value, str) else ""):
            return cause.replace("compared", "set by a rule")
        definitions = self.name.definitions_in(profile).values()
        causes = [each.objection(number) for each in definitions if (number := self._number_for(each)) is not None]
        return f"for {self.name.key}, {causes[0]}" if all(causes) else None

    def apply(self, node: Node) -> Control | None:
        """Set the node's nearest control of that name, within the range that it has now, and return it."""
        control = self.name.nearest_to(node, None)
        if control and isinstance(control.value, int) and (number := self._number_for(control)) is not None:
            with contextlib.suppress(Errno):  # another device's menu of that name may lack the item
                for each in node.device.by_key[control.owner].all_controls:
                    if each.id == control.id:
                        each.set(each.validate(number))
                return control
        return None


# The controls in a call


class ControlItem(NamedTuple):
    """One control in a call."""

    position: int  # in the call's array
    control_id: int
    argument: bytes  # what `if=arg.FIELD` sees


def read_items(call: Ioctl) -> list[ControlItem]:
    """Read a call's controls, or none if the driver will refuse them. This may raise WaitForCaller."""
    with contextlib.suppress(Errno):
        return _extended_items(call) if call.name in EXTENDED_CALLS else [_only_item(call)]
    return []


def _extended_items(call: Ioctl) -> list[ControlItem]:
    address, length = items_of(v4l2_ext_controls.from_buffer_copy(call.data))
    array = call.caller.load(address, length) if length else b""
    arguments = [array[start : start + ITEM_SIZE] for start in range(0, length, ITEM_SIZE)]
    return [ControlItem(index, _first_u32(each) & v4l2.CTRL_ID_MASK, each) for index, each in enumerate(arguments)]


def _only_item(call: Ioctl) -> ControlItem:
    handle, asked = call.handle, _first_u32(call.data)
    if call.name in VALUE_CALLS:
        return ControlItem(0, find_control(handle, asked).id, _as_ext_control(call.data))
    control = find_control(handle, asked) if call.name == "QUERYMENU" else queried_control(handle, asked)[1]
    return ControlItem(0, control.id, call.data)


def _first_u32(argument: bytes) -> int:
    """Return an argument's first field: a control's ID, or the `which` of v4l2_ext_controls."""
    return ctypes.c_uint32.from_buffer_copy(argument).value


def _as_ext_control(argument: bytes) -> bytes:
    plain = v4l2_control.from_buffer_copy(argument)
    return bytes(v4l2_ext_control(id=plain.id, value64=plain.value))


def asks_for_defaults(call: Ioctl) -> bool:
    return call.name in EXTENDED_CALLS and _first_u32(call.data) == v4l2.CTRL_WHICH_DEF_VAL


def edit_item(call: Ioctl, position: int, edits: Sequence[Edit]) -> None:
    """Apply edits of a v4l2_ext_control to one control in the answer of a call that has succeeded."""
    if call.name in EXTENDED_CALLS:
        span = slice(position * ITEM_SIZE, (position + 1) * ITEM_SIZE)
        call.array[span] = apply_edits(bytes(call.array[span]), edits)
        call.caller.store(v4l2_ext_controls.from_buffer_copy(call.data).controls, call.array)
    else:
        item = v4l2_ext_control.from_buffer_copy(apply_edits(_as_ext_control(call.answer), edits))
        call.answer = bytes(v4l2_control(item.id, item.value))
