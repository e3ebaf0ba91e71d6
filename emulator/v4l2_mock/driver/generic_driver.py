"""What drivers decide for themselves, as one that relies on the V4L2 core's frameworks decides it.

A driver that differs has a subclass in a module of its own name, and a line in probe.py.
"""

from functools import partial

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.controls import Control, with_classes
from v4l2_mock.driver.core.device import Node
from v4l2_mock.profile.model import Profile


class GenericDriver:
    def entity_flags(self, profile: Profile, key: str) -> int:
        """Return a node's flags in the media graph, where its profile gives none."""
        return 0

    def has_pad(self, profile: Profile, key: str) -> bool:
        """Return whether a video node has a pad in the media graph."""
        return True

    def new_controls(self, node: Node) -> dict[int, Control]:
        """Make the controls that a node's profile defines: for the node itself, or for one of its handles.

        A video node also shows the controls of its inputs' sources.
        """
        defined = node.device.profile.controls_of(node.spec)
        controls = {each.id: Control(each, node.key, node.device) for each in defined}
        for control in controls.values():
            for control_id, manual_values in control.definition.active_if:
                control.automatics.append((controls[control_id], manual_values))
                controls[control_id].on_value.append(partial(self._follow_automatic_mode, control))
                self._note_automatic_mode(controls[control_id], control)
            if control.automatics:
                self._follow_automatic_mode(control)
        sources = (node.device.by_key[each.source] for each in node.spec.inputs if each.source)
        inherited = (control for source in sources for control in source.controls.values())
        return with_classes((*controls.values(), *inherited), node.key, node.device)

    def _note_automatic_mode(self, automatic: Control, manual: Control) -> None:
        automatic.flags |= v4l2.CTRL_FLAG_UPDATE

    def _follow_automatic_mode(self, control: Control) -> None:
        """Make a control inactive or active. A volatile one is volatile only while the device sets it."""
        taken_over = v4l2.CTRL_FLAG_INACTIVE | control.definition.flags & v4l2.CTRL_FLAG_VOLATILE
        flags = control.flags & ~taken_over if control.is_manual({}) else control.flags | taken_over
        control.set_flags(flags, with_value=self._announces_value_with_flags(control))

    def _announces_value_with_flags(self, control: Control) -> bool:
        """Return whether the event has the value too: a volatile control is left with the device's last one."""
        return control.is_manual({}) and bool(control.definition.flags & v4l2.CTRL_FLAG_VOLATILE)
