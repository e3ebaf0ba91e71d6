"""Drafting a node's controls, with what they do to each other, to the picture and to the frame rate.

A relation is written where the controls' IDs, flags and ranges show it, and is marked where they only suggest it.
"""

from collections import defaultdict

from v4l2_mock.abi import controls, v4l2
from v4l2_mock.driver.probe import driver_named
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap
from v4l2_mock.importing.drafting.controls import draft_control
from v4l2_mock.importing.facts import ControlFacts, Facts, NodeFacts

_EFFECTS = {
    "brightness": "brightness", "contrast": "contrast", "saturation": "saturation",
    "exposure": "exposure", "exposure_time_absolute": "exposure",
    "gain": "gain", "analogue_gain": "gain", "digital_gain": "gain",
    "horizontal_flip": "hflip", "vertical_flip": "vflip",
}  # fmt: skip
_WIDEST_MARGIN = 128  # lines


def draft_controls(facts: Facts, node: NodeFacts, draft: CommentedMap, *, is_uvc: bool) -> None:
    relations = _Relations(node)
    if node.type in ("capture", "subdev"):
        relations.add_effects()
        relations.add_grabs()
        relations.add_blanking(facts, draft)
    relations.add_automatic_modes(is_uvc=is_uvc)
    draft["controls"] = drafts = {key: draft_control(key, control) for key, control in node.controls.items()}
    for key, control in node.controls.items():
        drafts[key].take(relations.keys[control.id])


class _Relations:
    """A flag that a relation brings about is taken off its control."""

    def __init__(self, node: NodeFacts) -> None:
        self.node = node
        self.keys: dict[int, CommentedMap] = defaultdict(CommentedMap)  # to add to each control, by its ID

    def _find(self, name: str) -> ControlFacts | None:
        """By its standard name, whatever the device calls it."""
        wanted = controls.by_key()[name].id
        return next((each for each in self.node.controls.values() if each.id == wanted and not each.dims), None)

    def _value(self, name: str) -> int | None:
        control = self._find(name)
        return control.value if control and isinstance(control.value, int) else None

    def add_effects(self) -> None:
        for name, effect in _EFFECTS.items():
            control = self._find(name)
            if control and control.type in ("integer", "boolean") and _can_be_moved(control):
                self.keys[control.id]["effect"] = effect

    def add_automatic_modes(self, *, is_uvc: bool) -> None:
        """Where the flags do not bear a standard automatic mode out, the profile says that there is none."""
        present = {control.id for control in self.node.controls.values()}
        for control in self.node.controls.values():
            usual = {
                mode.control_id
                for mode in driver_named("uvcvideo" if is_uvc else None).standard_modes.get(control.id, ())
            } & present
            if shown := self._modes_shown(control, usual if is_uvc else set()):
                self.keys[control.id].put("active_if", shown, assumed=not control.flags & v4l2.CTRL_FLAG_INACTIVE)
                control.flags &= ~v4l2.CTRL_FLAG_INACTIVE
            elif usual:
                self.keys[control.id]["active_if"] = []

    def _modes_shown(self, control: ControlFacts, certain: set[int]) -> dict[str, list[int]]:
        """In manual mode nothing is inactive, but the control framework still flags the automatic control."""
        modes = dict(driver_named(None).standard_modes.get(control.id, ()))
        is_inactive = bool(control.flags & v4l2.CTRL_FLAG_INACTIVE)
        shown, is_taken_over = {}, False
        for key, automatic in self.node.controls.items():
            values = [each for each in sorted(modes.get(automatic.id, ())) if _offers(automatic, each)]
            if not values or automatic.dims or not isinstance(automatic.value, int):
                continue
            takes_over = automatic.value not in values
            if (is_inactive and takes_over) or automatic.id in certain or automatic.flags & v4l2.CTRL_FLAG_UPDATE:
                shown[key] = values
                is_taken_over |= takes_over
        return shown if is_taken_over == is_inactive else {}

    def add_grabs(self) -> None:
        """A control shows that it is grabbed only during a stream. A flip that changes the layout must be."""
        flips = (self._find("horizontal_flip"), self._find("vertical_flip"))
        for control in self.node.controls.values():
            is_grabbed = control.flags & v4l2.CTRL_FLAG_GRABBED
            if is_grabbed or (control in flips and control.flags & v4l2.CTRL_FLAG_MODIFY_LAYOUT):
                self.keys[control.id].put("grabbed_while_streaming", True, assumed=not is_grabbed)
                control.flags &= ~v4l2.CTRL_FLAG_GRABBED

    def add_blanking(self, facts: Facts, draft: CommentedMap) -> None:
        blanking, exposure = self._value("vertical_blanking"), self._find("exposure")
        if blanking is None:
            return
        pads = (pad for _, pad in sorted(self.node.ports.items()) if self.node.is_subdev and pad.direction == "source")
        state = next((pad.state for pad in pads if pad.state.formats), None)
        if not state or not state.current_size:
            facts.not_emulated("what the blanking does, since the sensor's own format was not shown", self.node)
            return
        if exposure and exposure.type == "integer" and exposure.maximum is not None:
            margin = state.current_size.height + blanking - exposure.maximum
            if 0 <= margin <= _WIDEST_MARGIN:
                self.keys[exposure.id]["margin"] = margin
        has_own_rate = state.interval or state.timings or any(entry.intervals for entry in state.all_sizes)
        if has_own_rate or self._value("horizontal_blanking") is None or not self._value("pixel_rate"):
            return
        if len({entry.size for entry in state.all_sizes}) > 1:
            draft.assume("rate_from_blanking", True, "every size has the blanking that was shown")
        else:
            draft["rate_from_blanking"] = True


def _can_be_moved(control: ControlFacts) -> bool:
    """From a default that is in its range, since an effect is measured from there."""
    if control.flags & (v4l2.CTRL_FLAG_READ_ONLY | v4l2.CTRL_FLAG_WRITE_ONLY) or control.guessed_range:
        return False
    if control.minimum is None or control.maximum is None or control.default is None:
        return control.type == "boolean"
    return control.minimum <= control.default <= control.maximum and control.minimum < control.maximum


def _offers(automatic: ControlFacts, value: int) -> bool:
    if automatic.menu:
        return value in automatic.menu
    return (automatic.minimum or 0) <= value <= (1 if automatic.maximum is None else automatic.maximum)
