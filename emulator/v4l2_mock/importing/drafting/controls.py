"""Drafting a node's controls, with only what the profile's defaults would not give."""

from typing import Any

from v4l2_mock.abi import controls, v4l2
from v4l2_mock.arithmetic import notation
from v4l2_mock.importing.drafting.commented_yaml import Hex, Sheet
from v4l2_mock.profile.controls import FLAGS, Control, Definition

_MOST_ASSUMED_ITEMS = 64
_OPTIONAL = ("unchecked", "name", "id", "type", "step", "value", "flags")


def _defined(key: str, sheet: dict[str, Any]) -> Definition | None:
    try:
        return Control.model_validate(sheet).define(key, 1)
    except ValueError:
        return None


def draft_control(key: str, known: dict[str, Any]) -> Sheet:
    sheet, kind = Sheet(), known.get("type")
    sheet.put("id", None if known.get("guessed id") else Hex(known["id"]), Hex(known["id"]))
    if "name" in known:
        sheet["name"] = known["name"]
    if not kind:
        return sheet  # a class
    sheet["type"] = kind
    numbers = {"button": (), "string": ("min", "max", "step", "value"), "boolean": ("default", "value")}
    for name in numbers.get(kind, ("min", "max", "step", "default", "value")):
        if name in known:
            sheet[name] = Hex(known[name] & 0xFFFFFFFF) if kind == "bitmask" else known[name]
    if known["id"] == v4l2.CID_DV_RX_POWER_PRESENT and known.get("follows signal"):
        sheet.pop("value", None)
    if "menu" in kind:
        _draft_menu(sheet, known)
    if "dims" in known or kind[0] == "u":
        sheet["dims"] = known.get("dims", [])
    if bits := known["flags"] & ~v4l2.CTRL_FLAG_HAS_PAYLOAD:
        sheet["flags"] = notation.flag_names(bits, FLAGS)
    sheet["unchecked"] = True
    wanted = _defined(key, sheet)
    for name in (*_OPTIONAL, "dims", *(("min", "max") if "menu" in sheet else ())):
        shorter = {other: value for other, value in sheet.items() if other != name}
        standard = name != "id" or known["id"] in controls.by_id()
        if name in sheet and standard and _defined(key, shorter) == wanted:
            del sheet[name]
    return sheet


def _draft_menu(sheet: Sheet, known: dict[str, Any]) -> None:
    """`-l` names only the present item."""
    items = known.get("menu")
    if not items:
        indexes = range(max(known.get("min", 0), 0), max(known.get("max", 0), 0) + 1)[:_MOST_ASSUMED_ITEMS] or range(1)
        items = {index: str(index) if known["type"] == "integer_menu" else f"Item {index}" for index in indexes}
        if "current item" in known and known["value"] >= 0:
            items[known["value"]] = known["current item"]
    spelled = {
        index: int(text) if text.removeprefix("-").isdecimal() and str(int(text)) == text else text
        for index, text in items.items()
    }
    menu = list(spelled.values()) if list(spelled) == list(range(len(spelled))) else spelled
    if known.get("menu"):
        sheet["menu"] = menu
    else:
        sheet.assume("menu", menu, "the items were not shown")
