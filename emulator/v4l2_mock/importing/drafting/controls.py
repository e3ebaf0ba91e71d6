"""Drafting a control: first with all that is known, and then without each key that its default would give."""

from collections.abc import Mapping

from v4l2_mock.abi import controls, v4l2
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap, Hex
from v4l2_mock.importing.facts import ControlFacts
from v4l2_mock.notation import parsing
from v4l2_mock.profile.controls import FLAGS, Control, Definition

_MOST_ASSUMED_ITEMS = 64
_LIKELY_AREA = "1000x1000"
_ALWAYS_ARRAYS = ("u8", "u16", "u32")
# The other types have all five.
_NUMBERS_OF_TYPE = {"button": (), "string": ("min", "max", "step", "value"), "boolean": ("default", "value")}


def draft_control(key: str, control: ControlFacts) -> CommentedMap:
    draft = CommentedMap()
    draft.put("id", Hex(control.id), assumed=control.guessed_id)
    if control.name is not None:
        draft["name"] = control.name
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


def _draft_numbers(control: ControlFacts, control_type: str, draft: CommentedMap) -> None:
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
            draft[name] = Hex(number & 0xFFFFFFFF)
        elif number is not None:
            draft[name] = number


def _likely_menu(control: ControlFacts) -> dict[int, str]:
    """`v4l2-ctl -l` names only the present item."""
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
    """Whether it reads back as the same text, which 007 would not."""
    return text.removeprefix("-").isdecimal() and str(int(text)) == text


def _drop_needless_keys(key: str, control: ControlFacts, draft: CommentedMap) -> None:
    wanted = _definition(key, draft)
    for name in _optional_keys(control):
        without = {other: value for other, value in draft.items() if other != name}
        if name in draft and _definition(key, without) == wanted:
            del draft[name]


def _optional_keys(control: ControlFacts) -> list[str]:
    """In the order in which they are tried: what one key defaults to depends on the others."""
    names = ["unchecked", "name", "id", "type", "step", "value", "flags", "dims"]
    if not (standard := controls.by_id().get(control.id)):
        names.remove("id")
    elif standard.flags:
        names.remove("flags")  # not every driver gives the standard ones
    if control.is_menu:
        names += ["min", "max"]
    return names


def _definition(key: str, draft: Mapping[str, object]) -> Definition | None:
    """What a profile would make of the draft, if it is valid."""
    try:
        return Control.model_validate(draft).define(key, 1)
    except ValueError:
        return None
