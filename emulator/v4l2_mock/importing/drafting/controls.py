"""Drafting a node's controls, and the relations between them."""

from collections import defaultdict
from collections.abc import Mapping

from v4l2_mock.abi import controls, v4l2
from v4l2_mock.driver.generic_driver import GenericDriver
from v4l2_mock.importing.device_info import ControlInfo, DeviceInfo, NodeInfo
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap, HexNumber
from v4l2_mock.notation import parsing
from v4l2_mock.profile.controls import FLAGS, Control, ControlDefinition

_MOST_ASSUMED_ITEMS = 64
_LIKELY_AREA = "1000x1000"
_ALWAYS_ARRAYS = ("u8", "u16", "u32")
# The other types have all five.
_NUMBERS_OF_TYPE = {"button": (), "string": ("min", "max", "step", "value"), "boolean": ("default", "value")}
_FLIPS = {"horizontal_flip": "hflip", "vertical_flip": "vflip"}
_EFFECTS = _FLIPS | {
    "brightness": "brightness", "contrast": "contrast", "saturation": "saturation", "hue": "hue",
    "exposure": "exposure", "exposure_time_absolute": "exposure",
    "gain": "gain", "analogue_gain": "gain", "digital_gain": "gain",
}  # fmt: skip
_GENERIC_DRIVER = GenericDriver()
_WIDEST_MARGIN = 128  # lines


def draft_controls(device: DeviceInfo, node: NodeInfo, draft: CommentedMap, driver: GenericDriver) -> None:
    relations = _ControlRelations(node)
    if node.type in ("capture", "subdev"):
        relations.add_effects(_EFFECTS)
        relations.add_grabs()
        relations.add_blanking(device, draft)
    elif node.type in ("scaler", "encoder"):
        relations.add_effects(_FLIPS)
    relations.add_automatic_modes(driver)
    draft["controls"] = drafts = {key: _draft_control(key, control) for key, control in node.controls.items()}
    for key, control in node.controls.items():
        drafts[key].extend(relations.keys[control.id])


def _draft_control(key: str, control: ControlInfo) -> CommentedMap:
    """Write all that is known of a control, and then drop each key that its default would give."""
    draft = CommentedMap()
    draft.put("id", HexNumber(control.id), assumed=control.guessed_id)
    draft.put_unless_default("name", control.name, None)
    if not control.type:
        return draft  # a control class
    draft["type"] = control.type
    if control.type == "area":
        draft.put_or_assume("default", control.value, _LIKELY_AREA)
    else:
        _draft_numbers(control, control.type, draft)
    if control.menu and control.is_menu:
        draft["menu"] = _spell_menu(control.menu)
    elif control.is_menu:
        draft.assume("menu", _spell_menu(_likely_menu(control)), "the items were not shown")
    if control.dims is not None or control.type in _ALWAYS_ARRAYS:
        draft["dims"] = control.dims or []
    draft["flags"] = parsing.flag_names(control.flags & ~v4l2.CTRL_FLAG_HAS_PAYLOAD, FLAGS)
    draft["unchecked"] = True
    _drop_needless_keys(key, control, draft)
    if control.guessed_range:
        draft.assume("type", control.type, "only a command shows this control")
    return draft


def _draft_numbers(control: ControlInfo, control_type: str, draft: CommentedMap) -> None:
    numbers = {
        "min": control.minimum,
        "max": control.maximum,
        "step": control.step,
        "default": control.default,
        "value": None if control.follows_signal else control.value,
    }
    for name in _NUMBERS_OF_TYPE.get(control_type, numbers):
        number = numbers[name]
        if control_type == "bitmask" and isinstance(number, int):
            draft[name] = HexNumber(number & 0xFFFFFFFF)
        elif number is not None:
            draft[name] = number


def _likely_menu(control: ControlInfo) -> dict[int, str]:
    """Make up a menu's items. `v4l2-ctl -l` names only the present one."""
    first, last = max(control.minimum or 0, 0), max(control.maximum or 0, 0)
    indexes = range(first, last + 1)[:_MOST_ASSUMED_ITEMS] or range(1)
    prefix = "" if control.type == "integer_menu" else "Item "
    items = {index: f"{prefix}{index}" for index in indexes}
    if control.current_item is not None and isinstance(control.value, int) and control.value >= 0:
        items[control.value] = control.current_item
    return items


def _spell_menu(items: dict[int, str]) -> list[int | str] | dict[int, int | str]:
    spelled = {index: int(text) if _is_plain_number(text) else text for index, text in items.items()}
    counts_from_zero = list(spelled) == list(range(len(spelled)))
    return list(spelled.values()) if counts_from_zero else spelled


def _is_plain_number(text: str) -> bool:
    """Return whether the text reads back the same as a number, which 007 would not."""
    return text.removeprefix("-").isdecimal() and str(int(text)) == text


def _drop_needless_keys(key: str, control: ControlInfo, draft: CommentedMap) -> None:
    """Try dropping keys in a fixed order, since one's default depends on the others."""
    names = ["unchecked", "name", "id", "type", "step", "value", "flags", "dims"]
    if not (standard := controls.by_id().get(control.id)):
        names.remove("id")
    elif standard.flags:
        names.remove("flags")  # not every driver gives the standard ones
    if control.is_menu:
        names += ["min", "max"]
    wanted = _definition(key, draft)
    for name in names:
        without = {other: value for other, value in draft.items() if other != name}
        if name in draft and _definition(key, without) == wanted:
            del draft[name]


def _definition(key: str, draft: Mapping[str, object]) -> ControlDefinition | None:
    """Return what a profile would make of the draft, or None if it is not valid."""
    try:
        return Control.model_validate(draft).define(key, 1)
    except ValueError:
        return None


class _ControlRelations:
    """Infers what a node's controls do to each other, to the picture and to the frame rate.

    A relation is written where the controls' IDs, flags and ranges show it, and is marked where they only suggest it.
    A flag that a relation brings about is taken off its control.
    """

    def __init__(self, node: NodeInfo) -> None:
        self.node = node
        self.keys: dict[int, CommentedMap] = defaultdict(CommentedMap)  # to add to each control, by its ID

    def _find(self, name: str) -> ControlInfo | None:
        """Find a control by its standard name, whatever the device calls it."""
        wanted = controls.by_key()[name].id
        return next((each for each in self.node.controls.values() if each.id == wanted and not each.dims), None)

    def _value(self, name: str) -> int | None:
        control = self._find(name)
        return control.value if control and isinstance(control.value, int) else None

    def add_effects(self, effects: Mapping[str, str]) -> None:
        for name, effect in effects.items():
            control = self._find(name)
            if control and control.type in ("integer", "boolean") and _can_be_moved(control):
                self.keys[control.id]["effect"] = effect

    def add_automatic_modes(self, driver: GenericDriver) -> None:
        """Add `active_if`. It is empty where the flags do not bear a standard automatic mode out."""
        present = {control.id for control in self.node.controls.values()}
        for control in self.node.controls.values():
            usual = {mode.control_id for mode in driver.standard_modes.get(control.id, ())} & present
            if shown := self._modes_shown(control, set() if driver.uses_control_framework else usual):
                self.keys[control.id].put("active_if", shown, assumed=not control.flags & v4l2.CTRL_FLAG_INACTIVE)
                control.flags &= ~v4l2.CTRL_FLAG_INACTIVE
            elif usual:
                self.keys[control.id]["active_if"] = []

    def _modes_shown(self, control: ControlInfo, certain: set[int]) -> dict[str, list[int]]:
        """Return the control's `active_if`. In manual mode, the only sign is the automatic control's flag UPDATE."""
        modes = dict(_GENERIC_DRIVER.standard_modes.get(control.id, ()))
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
        """Add `grabbed_while_streaming` to controls shown as grabbed, and to flips that change the layout."""
        flips = (self._find("horizontal_flip"), self._find("vertical_flip"))
        for control in self.node.controls.values():
            is_grabbed = control.flags & v4l2.CTRL_FLAG_GRABBED
            if is_grabbed or (control in flips and control.flags & v4l2.CTRL_FLAG_MODIFY_LAYOUT):
                self.keys[control.id].put("grabbed_while_streaming", True, assumed=not is_grabbed)
                control.flags &= ~v4l2.CTRL_FLAG_GRABBED

    def add_blanking(self, device: DeviceInfo, draft: CommentedMap) -> None:
        blanking, exposure = self._value("vertical_blanking"), self._find("exposure")
        if blanking is None:
            return
        pads = (pad for _, pad in sorted(self.node.ports.items()) if self.node.is_subdev and pad.direction == "source")
        state = next((pad.state for pad in pads if pad.state.formats), None)
        if not state or not state.current_size:
            device.notes.not_emulated("what the blanking does, since the sensor's own format was not shown", self.node)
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


def _can_be_moved(control: ControlInfo) -> bool:
    """Return whether a control can be set away from a default in its range, from which an effect is measured."""
    if control.flags & (v4l2.CTRL_FLAG_READ_ONLY | v4l2.CTRL_FLAG_WRITE_ONLY) or control.guessed_range:
        return False
    if control.minimum is None or control.maximum is None or control.default is None:
        return control.type == "boolean"
    return control.minimum <= control.default <= control.maximum and control.minimum < control.maximum


def _offers(automatic: ControlInfo, value: int) -> bool:
    if automatic.menu:
        return value in automatic.menu
    return (automatic.minimum or 0) <= value <= (1 if automatic.maximum is None else automatic.maximum)
