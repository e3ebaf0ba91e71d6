"""The ways of an ordinary driver, which relies on the frameworks of the V4L2 core.

A driver that differs has a subclass in a module of its own name, and a line in probe.py.
"""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import ClassVar

from v4l2_mock.abi import controls as standard
from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.controls import Control, with_classes
from v4l2_mock.driver.core.device import Node
from v4l2_mock.profile import model
from v4l2_mock.profile.controls import TYPES, ControlDefinition, ManualMode
from v4l2_mock.profile.relations import parse_manual_mode


class GenericDriver:
    name = "v4l2-mock"
    node_classes: ClassVar[dict[str, type[Node]]] = {}  # by a node's `type`, in place of the usual ones
    control_class = Control
    has_read = True
    metadata_format = "MET8"
    metadata_has_pad = True
    marks_default_entity = False  # its first capture node
    takes_identity_from_usb = False  # the card's name and the hardware's revision
    uses_control_framework = True
    # An automatic control, its values that leave the others to the application, and those others.
    automatic_modes: Sequence[tuple[str, set[int], str]] = (
        ("auto_exposure", {1}, "exposure_time_absolute exposure"),  # inactive even in shutter priority mode
        ("auto_exposure", {1, 3}, "iris_absolute"),
        ("white_balance_automatic", {0}, "white_balance_temperature red_balance blue_balance"),
        ("white_balance_auto_preset", {0}, "white_balance_temperature red_balance blue_balance"),
        ("focus_automatic_continuous", {0}, "focus_absolute focus_relative"),
        ("hue_automatic", {0}, "hue"),
        ("gain_automatic", {0}, "gain analogue_gain"),
        ("brightness_automatic", {0}, "brightness"),
        ("chroma_agc", {0}, "chroma_gain"),
        ("iso_sensitivity_auto", {0}, "iso_sensitivity"),
    )

    def node_class(self, spec: model.Node) -> type[Node] | None:
        """Return the driver's own class for a node, if it has one."""
        return self.node_classes.get(spec.type)

    def with_defaults(self, spec: model.Node) -> model.Node:
        """Return a node with this driver's values for the keys that its profile leaves out."""
        return spec

    def named_for(self, spec: model.Node, bus_info: str) -> model.Node:
        """Return a node with the names that it has at this place on its bus."""
        return spec

    def usb_ids_in(self, card: str) -> tuple[int, int] | None:
        """Return the vendor and product, if the driver has put them in the card's name."""
        return None

    # Controls

    @cached_property
    def standard_modes(self) -> dict[int, list[ManualMode]]:
        """Map the ID of each manual control to the automatic ones that take it over, on a node that has them."""
        modes: dict[int, list[ManualMode]] = {}
        for automatic, values, manuals in self.automatic_modes:
            mode = ManualMode(standard.by_key()[automatic].id, frozenset(values))
            for manual in manuals.split():
                modes.setdefault(standard.by_key()[manual].id, []).append(mode)
        return modes

    def define_controls(self, spec: model.Node) -> list[ControlDefinition]:
        """Define a node's controls with this driver's flags, and its automatic modes where there is no `active_if`."""
        defined, known = spec.define_controls(framework_flags=self.uses_control_framework), standard.by_id()
        # A standard control that was given another type takes over no others.
        usual = {
            each.id for each in defined.values() if each.id in known and TYPES.get(known[each.id].type) == each.type
        }
        related = []
        for key, definition in defined.items():
            written = spec.controls[key]
            if written and written.active_if is not None:
                modes = [parse_manual_mode(name, choices, defined) for name, choices in written.active_if.items()]
            else:
                modes = [mode for mode in self.standard_modes.get(definition.id, ()) if mode.control_id in usual]
            related.append(definition._replace(active_if=tuple(modes)))
        return related

    def new_controls(self, node: Node) -> dict[int, Control]:
        """Make the controls that a node's profile defines: for the node itself, or for one of its handles.

        A video node also shows the controls of its inputs' sources.
        """
        defined = self.define_controls(node.spec)
        controls = {each.id: self.control_class(each, node.key, node.device) for each in defined}
        for control in controls.values():
            for control_id, manual_values in control.definition.active_if:
                control.automatics.append((controls[control_id], manual_values))
                controls[control_id].on_value.append(partial(self._follow_automatic_mode, control))
                controls[control_id].manuals.append(control)
                controls[control_id].flags |= v4l2.CTRL_FLAG_UPDATE if self.uses_control_framework else 0
            if control.automatics:
                self._follow_automatic_mode(control)
        sources = (node.device.by_key[each.source] for each in node.spec.inputs if each.source)
        inherited = (control for source in sources for control in source.controls.values())
        return with_classes((*controls.values(), *inherited), node.key, node.device)

    def _follow_automatic_mode(self, control: Control) -> None:
        """Make a control inactive or active. A volatile one is volatile only while the device sets it."""
        taken_over = v4l2.CTRL_FLAG_INACTIVE | control.definition.flags & v4l2.CTRL_FLAG_VOLATILE
        flags = control.flags & ~taken_over if control.is_manual({}) else control.flags | taken_over
        # A volatile control is left with the device's last value, so its event has that too.
        was_volatile = control.is_manual({}) and bool(control.definition.flags & v4l2.CTRL_FLAG_VOLATILE)
        control.set_flags(flags, with_value=was_volatile)
