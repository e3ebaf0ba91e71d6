"""Controls in a trace: each by its device's name for it, with the one member of the union that holds its value."""

from collections.abc import Mapping

from v4l2_mock.abi import controls as standard
from v4l2_mock.abi import v4l2
from v4l2_mock.notation.field_names import CONTROLS
from v4l2_mock.tracing.formatting.fields import format_fields
from v4l2_mock.tracing.formatting.printable import FieldTexts

_MOST_LISTED = 16


class ControlFormatter:
    """Formats one record's controls. `listed` is its `controls` key; without it, only standard ones are known."""

    def __init__(self, call: str, listed: object, *, failed: bool) -> None:
        self._call, self._failed = call, failed
        self._known: dict[int, tuple[str, int]] = {}
        for each in listed if isinstance(listed, list) else ():
            match each:
                case {"id": int(number), "name": str(name), "type": int(kind)}:
                    self._known[number] = name, kind

    def format(self, fields: Mapping[str, object], *, is_answer: bool) -> FieldTexts:
        if self._call.endswith("_EXT_CTRLS"):
            return self._extended(fields, is_answer=is_answer)
        texts = format_fields(self._call, fields)
        if type(number := fields.get("id")) is int and number:
            texts["id"] = self._name(number)
            if self._call == "QUERYMENU":
                texts.pop("name" if self._is_integer_menu(number, fields) else "value", None)
        match texts.get("u.ctrl"), fields.get("u"):
            case dict(shown), {"ctrl": {"type": int(kind), "value64": int(wide)}}:
                shown.pop("value64", None)
                if kind == v4l2.CTRL_TYPE_INTEGER64:
                    shown["value"] = str(wide)
        return texts

    def _name(self, number: int) -> str:
        known = self._known.get(number & v4l2.CTRL_ID_MASK)
        return CONTROLS.spell(number, known[0] if known else "")

    def _type(self, number: int) -> int | None:
        number &= v4l2.CTRL_ID_MASK
        if number in self._known:
            return self._known[number][1]
        control = standard.by_id().get(number)
        return v4l2.family("CTRL_TYPE_")[control.type] if control else None

    def _is_integer_menu(self, number: int, item: Mapping[str, object]) -> bool:
        """Return whether a menu's items are numbers. For an unknown control, guess from the item."""
        if kind := self._type(number):
            return kind == v4l2.CTRL_TYPE_INTEGER_MENU
        name = item.get("name")
        return not (isinstance(name, str) and name and name.isprintable() and "\\x" not in name)

    def _extended(self, fields: Mapping[str, object], *, is_answer: bool) -> FieldTexts:
        """Format v4l2_ext_controls. error_idx counts only after a failure, and read values only after a success."""
        items = _items(fields.get("controls"))
        omitted = ("error_idx", "count", "controls") if items else ("error_idx",)
        texts = format_fields(self._call, {name: value for name, value in fields.items() if name not in omitted})
        if fields.get("which") == v4l2.CTRL_WHICH_CUR_VAL:
            texts.pop("which", None)
        if items and self._call == "G_EXT_CTRLS" and (self._failed or not is_answer):
            more = [f"and {len(items) - _MOST_LISTED} more"] if len(items) > _MOST_LISTED else []
            texts["controls"] = f"[{' '.join([self._name(item['id']) for item in items[:_MOST_LISTED]] + more)}]"
        elif items:
            texts["controls"] = self._values(items)
        if is_answer and self._failed and type(place := fields.get("error_idx")) is int:
            texts["error_idx"] = str(place)
        return texts

    def _values(self, items: list[dict[str, int]]) -> FieldTexts:
        values: FieldTexts = {}
        for place, item in enumerate(items[:_MOST_LISTED]):
            name = self._name(item["id"])
            values[f"{name}[{place}]" if name in values else name] = self._value(item)
        if len(items) > _MOST_LISTED:
            values["more"] = str(len(items) - _MOST_LISTED)
        return values

    def _value(self, item: dict[str, int]) -> str:
        kind, narrow, wide = self._type(item["id"]), item["value"], item["value64"]
        if item["size"] or kind == v4l2.CTRL_TYPE_STRING or (kind or 0) >= v4l2.CTRL_TYPE_U8:
            return f"({item['size']} bytes)"  # they lie behind a pointer, and are not recorded
        is_wide = kind == v4l2.CTRL_TYPE_INTEGER64 if kind else wide != narrow % 2**32
        return str(wide if is_wide else narrow)


def _items(controls: object) -> list[dict[str, int]]:
    """Return the decoded v4l2_ext_control structures, or none if `controls` is anything else."""
    needed = ("id", "size", "value", "value64")
    if isinstance(controls, list) and all(
        isinstance(item, dict) and all(type(item.get(name)) is int for name in needed) for item in controls
    ):
        return controls
    return []
