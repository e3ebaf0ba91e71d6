"""Asking a real node about its controls."""

import ctypes
from collections.abc import Iterator
from typing import Any

from v4l2_mock.abi import controls, structs, v4l2
from v4l2_mock.importing.facts import Facts, NodeFacts
from v4l2_mock.importing.live.open_node import LiveNode, address, text
from v4l2_mock.profile.controls import ELEMENTS, MENUS, TYPES

_NEXT = v4l2.CTRL_FLAG_NEXT_CTRL | v4l2.CTRL_FLAG_NEXT_COMPOUND
_MOST_ITEMS = 1024


def _queries(live: LiveNode) -> Iterator[Any]:
    name = "QUERY_EXT_CTRL" if live.ask("QUERY_EXT_CTRL", id=_NEXT) else "QUERYCTRL"
    last = 0
    while (query := live.ask(name, id=last | _NEXT)) and query.id > last:
        last = query.id
        yield query


def _value(live: LiveNode, query: Any) -> int | str | None:
    room = ctypes.create_string_buffer(query.maximum + 1 if query.type == v4l2.CTRL_TYPE_STRING else 0)
    item = structs.v4l2_ext_control(query.id, len(room), string=address(room) if len(room) else 0)
    if not live.ask("G_EXT_CTRLS", count=1, controls=address(item)):
        return answer.value if (answer := live.ask("G_CTRL", id=query.id)) else None
    return (
        text(room.value) if len(room) else int(item.value64 if query.type == v4l2.CTRL_TYPE_INTEGER64 else item.value)
    )


def _menu(live: LiveNode, query: Any) -> dict[int, str]:
    indexes = range(max(query.minimum, 0), query.maximum + 1)[:_MOST_ITEMS]
    items = filter(None, (live.ask("QUERYMENU", id=query.id, index=index) for index in indexes))
    return {item.index: text(item.name) if query.type == v4l2.CTRL_TYPE_MENU else str(item.value) for item in items}


def survey_controls(facts: Facts, node: NodeFacts, live: LiveNode) -> None:
    names = {number: name for name, number in TYPES.items()}
    for query in _queries(live):
        name, dims = text(query.name), list(getattr(query, "dims", ())[: getattr(query, "nr_of_dims", 0)])
        key = controls.control_key(name) or "control"
        while key in node.controls:
            key += "_"
        control: dict[str, Any] = {"id": query.id, "name": name}
        if query.type == v4l2.CTRL_TYPE_CTRL_CLASS:
            if query.id not in controls.by_id():
                node.controls[key] = control
        elif query.type not in names or (dims and query.type not in ELEMENTS):
            facts.note(f"not emulated: the control {key}, of type {query.type:#x}")
        else:
            control |= {"type": names[query.type], "flags": query.flags, "default": query.default_value}
            control |= {"min": query.minimum, "max": query.maximum, "step": query.step}
            if dims or query.type >= v4l2.CTRL_TYPE_U8:
                control["dims"] = dims
            elif not query.flags & v4l2.CTRL_FLAG_WRITE_ONLY and (value := _value(live, query)) is not None:
                control["value"] = value
            if query.type in MENUS:
                control["menu"] = _menu(live, query)
            node.controls[key] = control
