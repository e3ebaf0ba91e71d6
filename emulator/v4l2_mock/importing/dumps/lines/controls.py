"""A dump's controls and their menus."""

import re
from dataclasses import dataclass
from itertools import count
from math import prod

from v4l2_mock.abi import controls
from v4l2_mock.importing.device_info import ControlInfo, NodeInfo, overlaid
from v4l2_mock.importing.dumps import values
from v4l2_mock.importing.dumps.line_table import LineTable
from v4l2_mock.importing.dumps.reader import DumpSection, Reader

LINES = LineTable()
_NUMBER = r"-?(?:0x[0-9a-f]{1,16}|\d{1,20})"
_SETTINGS = re.compile(
    rf"(?P<numbers>(?:(?:min|max|step|default)={_NUMBER}\s*)*)"
    rf"(?:value=(?:(?P<area>\d{{1,9}}x\d{{1,9}})|(?P<value>{_NUMBER})(?:\s*\((?P<item>.*)\))?|'(?P<text>.*)'"
    r"|unsupported payload type)\s*)?"
    r"(?:elems=\d+\s*)?(?:dims=)?(?P<dims>(?:\[\d{1,9}\])*)\s*(?:flags=(?P<flags>.*))?",
    re.ASCII,
)
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t", "\\": "\\", "'": "'"}
_FIRST_MADE_UP_ID = 0x0098F000  # in the user class, far above the standard controls


@dataclass
class _ControlList(DumpSection):
    """A list of controls, with its last line: the heading of a control class, or else a control."""

    class_name: str | None = None
    control: ControlInfo | None = None


def _number(text: str) -> int:
    return int(text, 16 if "x" in text else 10)


@LINES.anywhere(r"([A-Z][\w-]*(?: [A-Z][\w-]*){0,3} Controls)")
def _heading(reader: Reader, name: str) -> None:
    reader.enter(_ControlList(class_name=values.single_spaced(name)))


@LINES.anywhere(r"(\w{1,40})\s*(0x[0-9a-f]{8})?\s*\(([a-z][\w-]{1,30})\) : (.*)")
def _control(reader: Reader, key: str, written_id: str | None, type_name: str, settings: str) -> None:
    if type_name not in values.CONTROL_TYPES:
        # Prose can have the same shape as a control's line, but hardly its ID and its settings too.
        if not written_id or not re.fullmatch(r"(?:\S+=.*)?", settings):
            raise ValueError("this is no control")
        reader.enter(_ControlList())
        reader.notes.not_emulated(f"the control {key}, of type {type_name}")
        return
    control = _read_settings(values.CONTROL_TYPES[type_name], settings)
    class_name = reader.section.class_name if isinstance(reader.section, _ControlList) else None
    reader.leave_section()  # which may switch to another node
    reader.saw("controls")
    node = reader.node
    if written_id:
        control.id = int(written_id, 16)
    else:
        control.id = _likely_id(node, key)
        control.guessed_id = key not in controls.by_key()
    reader.enter(_ControlList(control=_add(node, key, control)))
    if (length := re.search(r"elems=(\d+)", settings)) and int(length[1]) != prod(control.dims or ()):
        reader.notes.not_emulated(f"the present length of the array {key}", node)
    if class_name and not control.guessed_id:
        _add_class(node, class_name, control.id)


def _read_settings(control_type: str, settings: str) -> ControlInfo:
    """Parse all of a control but its ID."""
    found = _SETTINGS.fullmatch(settings)
    if not found:
        raise ValueError("its settings cannot be read")
    control = ControlInfo(id=0, type=control_type, flags=values.CONTROL_FLAGS.bits(found["flags"] or ""))
    numbers = {name: _number(text) for name, text in re.findall(r"(\w+)=(-?(?:0x[0-9a-f]+|\d+))", found["numbers"])}
    control.minimum, control.maximum = numbers.get("min"), numbers.get("max")
    control.step, control.default = numbers.get("step"), numbers.get("default")
    if found["area"]:  # or a number in hexadecimal that looks like one
        control.value = found["area"] if control_type == "area" else _number(found["area"])
    elif found["value"]:
        control.value = _number(found["value"])
    elif found["text"] is not None:
        control.value = re.sub(r"\\([nrt\\']|x[0-7][0-9a-f])", _unescaped, found["text"])
    if found["dims"]:
        control.dims = [int(each) for each in re.findall(r"\d+", found["dims"])]
    if control.is_menu and (item := (found["item"] or "").strip()):
        control.current_item = item if control_type == "menu" else values.first_word(item)
    return control


def _unescaped(escape: re.Match[str]) -> str:
    return _ESCAPES.get(escape[1]) or chr(int(escape[1][1:], 16))


def _likely_id(node: NodeInfo, key: str) -> int:
    """Choose a control's ID, which releases before 2017 do not show."""
    if key in node.controls:
        return node.controls[key].id
    taken = {control.id for control in node.controls.values()}
    standard = controls.by_key().get(key)
    if standard and standard.id not in taken:
        return standard.id
    return next(each for each in count(_FIRST_MADE_UP_ID) if each not in taken)


def _add(node: NodeInfo, key: str, control: ControlInfo) -> ControlInfo:
    """Add a control and return the node's entry for it. A paste may show it twice, as with both `-l` and `-L`."""
    for known_key, known in node.controls.items():
        if known.id == control.id:
            node.controls[known_key] = overlaid(known, control)
            return node.controls[known_key]
    node.controls[node.unused_control_key(key)] = control
    return control


def _add_class(node: NodeInfo, name: str, member_id: int) -> None:
    """Add a control class, unless it has its standard name, which the emulator adds by itself."""
    class_id = controls.class_of(member_id) | 1
    standard = controls.by_id().get(class_id)
    if not standard or standard.name != name:
        node.controls.setdefault(controls.control_key(name), ControlInfo(class_id, name))


@LINES.within(_ControlList, r"(\d{1,9}) : (.*)", wraps=False)
def _menu_item(reader: Reader, section: _ControlList, index: str, text: str) -> None:
    control = section.control
    if not control or not control.is_menu:
        raise ValueError("no menu comes before it")
    if control.type == "integer_menu":
        text = str(_number(values.first_word(text)))
    control.menu = control.menu or {}
    control.menu[int(index)] = text


@LINES.anywhere(r"error (\d+) getting (?:ext_)?ctrl (.*)", wraps=False)
def _unreadable(reader: Reader, number: str, name: str) -> None:
    reader.notes.not_emulated(f"the control {name!r}, which could not be read (errno {number})")
