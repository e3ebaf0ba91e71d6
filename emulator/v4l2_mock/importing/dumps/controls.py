"""A dump's controls and their menus."""

import re
from itertools import count
from typing import Any

from v4l2_mock.abi import controls
from v4l2_mock.importing.dumps import words
from v4l2_mock.importing.dumps.reader import Reader, line

_NUMBER = r"-?(?:0x[0-9a-f]{1,16}|\d{1,20})"
_SETTINGS = re.compile(
    rf"(?P<numbers>(?:(?:min|max|step|default)={_NUMBER}\s*)*)"
    rf"(?:value=(?:(?P<value>{_NUMBER})(?:\s*\((?P<item>.*)\))?|'(?P<text>.*)'|unsupported payload type)\s*)?"
    r"(?:elems=\d+\s*)?(?:dims=)?(?P<dims>(?:\[\d{1,9}\])*)\s*(?:flags=(?P<flags>.*))?",
    re.ASCII,
)
_USER_CLASS = 0x00980000


def _number(text: str) -> int:
    return int(text, 16 if "x" in text else 10)


@line(r"([A-Z][\w-]*(?: [A-Z][\w-]*){0,3} Controls)")
def _heading(reader: Reader, name: str) -> None:
    reader.enter("controls")
    reader.detail = " ".join(name.split())


@line(r"(\w{1,40})\s*(0x[0-9a-f]{8})?\s*\(([a-z][\w-]{1,30})\) : (.*)")
def _control(reader: Reader, key: str, written_id: str | None, kind: str, rest: str) -> None:
    found = _SETTINGS.fullmatch(rest)
    if kind not in words.CONTROL_TYPES:
        if not written_id or not re.fullmatch(r"(?:\S+=.*)?", rest):
            raise ValueError("this is no control")
        reader.enter("controls")
        return reader.cannot(f"the control {key}, of type {kind}")
    if not found:
        raise ValueError("its settings cannot be read")
    control: dict[str, Any] = {
        "type": words.CONTROL_TYPES[kind],
        "flags": words.CONTROL_FLAGS.many(found["flags"] or ""),
    }
    control |= {name: _number(text) for name, text in re.findall(r"(\w+)=(-?(?:0x[0-9a-f]+|\d+))", found["numbers"])}
    if found["value"] or found["text"] is not None:
        control["value"] = _number(found["value"]) if found["value"] else _unescaped(found["text"])
    if found["dims"]:
        control["dims"] = list(map(int, re.findall(r"\d+", found["dims"])))
    if found["item"] and kind in ("menu", "intmenu"):
        control["current item"] = found["item"] if kind == "menu" else found["item"].split()[0]
    heading = reader.detail if reader.section == "controls" else None
    reader.enter("controls")
    reader.saw("controls")
    _add(reader, key, written_id, control, heading)


def _unescaped(text: str) -> str:
    return re.sub(r"\\(\\|[nrt'])", lambda found: {"n": "\n", "r": "\r", "t": "\t"}.get(found[1], found[1]), text)


def _add(reader: Reader, key: str, written_id: str | None, control: dict[str, Any], heading: str | None) -> None:
    """`-l` and `-L` may both be there, and two controls may have the same name."""
    known = reader.node.controls
    control_id = int(written_id, 16) if written_id else _likely_id(key, known)
    control["guessed id"] = not written_id and key not in controls.by_key() and key not in words.OLD_CONTROL_IDS
    same = next((name for name, each in known.items() if each["id"] == control_id), None)
    place = same or next(name for number in count(1) if (name := key + "_" * (number - 1)) not in known)
    reader.subject = known[place] = known.get(place, {}) | control | {"id": control_id}
    class_id = controls.class_of(control_id) | 1
    if heading and written_id and class_id not in controls.by_id():
        known.setdefault(controls.control_key(heading), {"id": class_id, "name": heading})


def _likely_id(key: str, known: dict[str, dict[str, Any]]) -> int:
    """Releases before 2017 show no IDs."""
    if key in known:
        return int(known[key]["id"])
    taken = {control["id"] for control in known.values()}
    standard = controls.by_key().get(key)
    usual = standard.id if standard else words.OLD_CONTROL_IDS.get(key)
    return usual if usual and usual not in taken else next(n for n in count(_USER_CLASS + 0xF000) if n not in taken)


@line(r"(\d{1,9}) : (.*)", "controls", wraps=False)
def _item(reader: Reader, index: str, text: str) -> None:
    control = reader.subject
    if not control or "menu" not in control["type"]:
        raise ValueError("no menu comes before it")
    if control["type"] == "integer_menu":
        text = str(_number((text.split() or [""])[0]))
    control.setdefault("menu", {})[int(index)] = text


@line(r"error (\d+) getting (?:ext_)?ctrl (.*)", wraps=False)
def _unreadable(reader: Reader, number: str, name: str) -> None:
    reader.cannot(f"the control {name!r}, which could not be read (errno {number})")
