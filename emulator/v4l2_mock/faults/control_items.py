"""The single controls that a call is about, for rules with `control=`.

A driver is asked about one control at a time, and cannot tell which ioctl has brought it. So a rule sees each as a
v4l2_ext_control, even in G_CTRL and S_CTRL, and the handlers fail it or pass it over when they come to it.
"""

import contextlib
import ctypes
from collections.abc import Sequence
from typing import NamedTuple

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_control, v4l2_ext_control, v4l2_ext_controls
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.ioctls.controls import ITEM_SIZE, find_control, items_of, queried_control
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.faults.edits import Edit, edited

EXTENDED_TWINS = {"G_CTRL": "G_EXT_CTRLS", "S_CTRL": "S_EXT_CTRLS"}
EXTENDED_CALLS = ("G_EXT_CTRLS", "S_EXT_CTRLS", "TRY_EXT_CTRLS")
VALUE_CALLS = (*EXTENDED_TWINS, *EXTENDED_CALLS)
QUERY_CALLS = ("QUERYCTRL", "QUERY_EXT_CTRL", "QUERYMENU")  # each is about one control, and fails as a whole


class Item(NamedTuple):
    place: int  # in the call's array
    control_id: int
    argument: bytes  # what `if=arg.FIELD` sees


def read_items(call: Ioctl) -> list[Item]:
    """Read a call's items, or none if the driver will refuse them. This may raise WaitForCaller, so count later."""
    with contextlib.suppress(Errno):
        return _extended_items(call) if call.name in EXTENDED_CALLS else [_only_item(call)]
    return []


def _extended_items(call: Ioctl) -> list[Item]:
    address, length = items_of(v4l2_ext_controls.from_buffer_copy(call.data))
    array = call.caller.load(address, length) if length else b""
    arguments = [array[start : start + ITEM_SIZE] for start in range(0, length, ITEM_SIZE)]
    return [Item(place, _first_word(each) & v4l2.CTRL_ID_MASK, each) for place, each in enumerate(arguments)]


def _only_item(call: Ioctl) -> Item:
    handle, asked = call.handle, _first_word(call.data)
    if call.name in VALUE_CALLS:
        return Item(0, find_control(handle, asked).id, _as_extended(call.data))
    control = find_control(handle, asked) if call.name == "QUERYMENU" else queried_control(handle, asked)[1]
    return Item(0, control.id, call.data)


def _first_word(argument: bytes) -> int:
    """Every one of these structures starts with the ID."""
    return ctypes.c_uint32.from_buffer_copy(argument).value


def _as_extended(argument: bytes) -> bytes:
    plain = v4l2_control.from_buffer_copy(argument)
    return bytes(v4l2_ext_control(id=plain.id, value64=plain.value))


def asks_for_defaults(call: Ioctl) -> bool:
    return call.name in EXTENDED_CALLS and _first_word(call.data) == v4l2.CTRL_WHICH_DEF_VAL


def edit_item(call: Ioctl, place: int, edits: Sequence[Edit]) -> None:
    """The call has succeeded, and the edits are to a v4l2_ext_control."""
    if call.name in EXTENDED_CALLS:
        span = slice(place * ITEM_SIZE, (place + 1) * ITEM_SIZE)
        call.array[span] = edited(bytes(call.array[span]), edits)
        call.caller.store(v4l2_ext_controls.from_buffer_copy(call.data).controls, call.array)
    else:
        item = v4l2_ext_control.from_buffer_copy(edited(_as_extended(call.answer), edits))
        call.answer = bytes(v4l2_control(item.id, item.value))
