"""Controls as rules name them. A rule is read with no device at hand, so a name is looked up once on each."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.controls import control_key
from v4l2_mock.driver.core.controls import Control
from v4l2_mock.driver.core.device import Device, Handle, Node
from v4l2_mock.driver.core.pipeline import Pipeline
from v4l2_mock.notation import parsing
from v4l2_mock.notation.field_names import CONTROLS
from v4l2_mock.profile.controls import Definition
from v4l2_mock.profile.model import Profile


@dataclass(frozen=True)
class ControlName:
    """v4l2-ctl's name, the key in the profile, the C macro, or the ID."""

    key: str
    id: int | None  # where the name is a standard one, or a number
    _found: WeakKeyDictionary[Device, dict[str, int]] = field(default_factory=WeakKeyDictionary, compare=False)

    @classmethod
    def read(cls, text: str) -> "ControlName":
        with contextlib.suppress(ValueError):
            return cls(control_key(text), CONTROLS.read(text))
        return cls(control_key(text), None)

    def definitions_in(self, profile: Profile) -> dict[str, Definition]:
        """By the keys of the nodes that define one."""
        return {
            owner: definition
            for owner, node in profile.nodes.items()
            for key, definition in zip(node.controls, node.definitions, strict=True)
            if definition.id == self.id or self.key in (control_key(key), control_key(definition.name))
        }

    def _ids_in(self, device: Device) -> dict[str, int]:
        """By their owners' keys. A Control itself would keep its device alive."""
        if device not in self._found:
            self._found[device] = {owner: each.id for owner, each in self.definitions_in(device.profile).items()}
        return self._found[device]

    def nearest_to(self, node: Node, handle: Handle | None) -> Control | None:
        """Find the handle's or node's own control, or else one up its pipeline, or else the first in its device."""
        ids = self._ids_in(node.device)
        if not (owner := next((key for key in (*Pipeline(node).keys, *ids) if key in ids), None)):
            return None
        holder = node.device.by_key[owner]
        return (handle if handle and holder is node else holder).controls[ids[owner]]

    def ids_on(self, node: Node) -> set[int]:
        """The IDs under which a call on this node reaches such a control."""
        ids = self._ids_in(node.device).items()
        return {each for owner, each in ids if each in node.controls and node.controls[each].owner == owner}

    def unknown_in(self, profile: Profile) -> str:
        keys = [key for node in profile.nodes.values() for key in node.controls]
        return parsing.unknown("control", self.key, keys) if keys else "the device has no controls"


def named_values(control: Control | Definition) -> Mapping[str, int]:
    """A menu's items or a boolean's truths. An integer menu's items are numbers, and a number is always an index."""
    if control.type == v4l2.CTRL_TYPE_MENU:
        return {control_key(item): index for index, item in (control.menu or {}).items()}
    return parsing.TRUTHS if control.type == v4l2.CTRL_TYPE_BOOLEAN else {}


def value_named(name: str, control: Control | Definition) -> int | None:
    """`50Hz` and `50_hz` are both "50 Hz"."""
    wanted = control_key(name).replace("_", "")
    return next((value for key, value in named_values(control).items() if key.replace("_", "") == wanted), None)


def why_incomparable(value: str, control: Definition) -> str | None:
    """`value` is the name of one, and empty for a number."""
    key = control_key(control.name)
    if not control.is_one_number or control.type == v4l2.CTRL_TYPE_CTRL_CLASS:
        return f"the value of {key} is no single number, so it cannot be compared"
    if not value or value_named(value, control) is not None:
        return None
    if names := named_values(control):
        return parsing.unknown(f"value of {key}", value, names)
    return f"expected a whole number for {key}, not {parsing.quote(value)}"
