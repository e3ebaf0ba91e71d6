"""Querying a real node's controls."""

import ctypes
from collections.abc import Iterator
from ctypes import Structure

from v4l2_mock.abi import controls, structs, v4l2
from v4l2_mock.importing.device_info import ControlInfo, ImportNotes, NodeInfo
from v4l2_mock.importing.live.open_node import OpenNode, text
from v4l2_mock.profile.controls import AREA, ELEMENTS, MENUS, TYPES
from v4l2_mock.video.sizes import Size

_NEXT = v4l2.CTRL_FLAG_NEXT_CTRL | v4l2.CTRL_FLAG_NEXT_COMPOUND
_MOST_ITEMS = 1024
_TYPE_NAMES = {number: name for name, number in TYPES.items()}


def query_controls(notes: ImportNotes, node: NodeInfo, opened: OpenNode) -> None:
    for query in _enumerate(opened):
        name = text(query.name)
        key = node.unused_control_key(controls.control_key(name) or "control")
        if query.type == v4l2.CTRL_TYPE_CTRL_CLASS:
            standard = controls.by_id().get(query.id)  # which the emulator adds by itself
            if not standard or standard.name != name:
                node.controls[key] = ControlInfo(query.id, name)
        elif query.type in (ELEMENTS if _dims(query) else _TYPE_NAMES):
            node.controls[key] = _query_control(opened, query)
        else:
            notes.not_emulated(f"the control {key}, of type {query.type:#x}")


def _enumerate(opened: OpenNode) -> Iterator[Structure]:
    """Yield each control's description. An ID that does not rise ends the list, which would otherwise never end."""
    ioctl = "QUERY_EXT_CTRL" if opened.ask("QUERY_EXT_CTRL", id=_NEXT) else "QUERYCTRL"
    last_id = 0
    while (query := opened.ask(ioctl, id=last_id | _NEXT)) and query.id > last_id:
        last_id = query.id
        yield query


def _dims(query: Structure) -> list[int]:
    return list(query.dims[: query.nr_of_dims]) if isinstance(query, structs.v4l2_query_ext_ctrl) else []


def _query_control(opened: OpenNode, query: Structure) -> ControlInfo:
    control = ControlInfo(
        id=query.id,
        name=text(query.name),
        type=_TYPE_NAMES[query.type],
        flags=query.flags,
        minimum=query.minimum,
        maximum=query.maximum,
        step=query.step,
        default=query.default_value,
    )
    if query.type == v4l2.CTRL_TYPE_AREA:
        area = _query_payload(opened, query.id, AREA.size)
        control.value = str(Size(*AREA.unpack(area))) if area else None
    elif _dims(query) or query.type >= v4l2.CTRL_TYPE_U8:
        control.dims = _dims(query)
        if isinstance(query, structs.v4l2_query_ext_ctrl):
            control.elements = _query_payload(opened, query.id, query.elems * query.elem_size)
    elif not query.flags & v4l2.CTRL_FLAG_WRITE_ONLY:
        control.value = _query_value(opened, query)
    if query.type in MENUS:
        control.menu = _query_menu(opened, query)
    return control


def _query_value(opened: OpenNode, query: Structure) -> int | str | None:
    size = query.maximum + 1 if query.type == v4l2.CTRL_TYPE_STRING else 0
    string = ctypes.create_string_buffer(size)
    control = structs.v4l2_ext_control(query.id, size, string=ctypes.addressof(string) if size else 0)
    if not opened.ask("G_EXT_CTRLS", count=1, controls=ctypes.addressof(control)):
        answer = opened.ask("G_CTRL", id=query.id)  # which is all that old drivers have
        return int(answer.value) if answer else None
    if size:
        return text(string.value)
    return int(control.value64 if query.type == v4l2.CTRL_TYPE_INTEGER64 else control.value)


def _query_payload(opened: OpenNode, control_id: int, size: int) -> bytes | None:
    payload = ctypes.create_string_buffer(size)
    control = structs.v4l2_ext_control(control_id, size, string=ctypes.addressof(payload))
    return payload.raw if opened.ask("G_EXT_CTRLS", count=1, controls=ctypes.addressof(control)) else None


def _query_menu(opened: OpenNode, query: Structure) -> dict[int, str]:
    menu = {}
    for index in range(max(query.minimum, 0), query.maximum + 1)[:_MOST_ITEMS]:
        if item := opened.ask("QUERYMENU", id=query.id, index=index):  # a menu may have gaps
            menu[item.index] = text(item.name) if query.type == v4l2.CTRL_TYPE_MENU else str(item.value)
    return menu
