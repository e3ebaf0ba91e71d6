"""The control ioctls."""

import ctypes
import errno
from bisect import bisect_right
from collections.abc import Iterator

from v4l2_mock.abi import structs, v4l2
from v4l2_mock.abi.controls import class_of
from v4l2_mock.abi.layout import fit
from v4l2_mock.abi.structs import v4l2_ext_control, v4l2_ext_controls
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.core.controls import Control
from v4l2_mock.driver.core.device import Handle, Node
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.notation.parsing import integer

Listed = list[tuple[v4l2_ext_control, Control]]

ITEM_SIZE = ctypes.sizeof(v4l2_ext_control)
_USER_CLASS = 0x00980000
_ANY_CLASS = (v4l2.CTRL_WHICH_CUR_VAL, v4l2.CTRL_WHICH_DEF_VAL)


def find_control(handle: Handle, control_id: int) -> Control:
    control_id &= v4l2.CTRL_ID_MASK
    if control_id >= v4l2.CID_PRIVATE_BASE and control_id not in handle.controls:
        # Old programs count a driver's own user controls from this base.
        own = [
            control
            for control in handle.controls.values()
            if class_of(control.id) == _USER_CLASS and control.id & 0xFFFF >= 0x1000 and not control.is_wide
        ]
        found = next(iter(own[control_id - v4l2.CID_PRIVATE_BASE :]), None)
    else:
        found = handle.controls.get(control_id)
    if not found:
        raise Errno(errno.EINVAL)
    return found


def queried_control(handle: Handle, asked: int) -> tuple[int, Control]:
    plain = asked & v4l2.CTRL_ID_MASK
    if not asked & (v4l2.CTRL_FLAG_NEXT_CTRL | v4l2.CTRL_FLAG_NEXT_COMPOUND):
        return plain, find_control(handle, plain)
    ids = list(handle.controls)
    for control in (handle.controls[each] for each in ids[bisect_right(ids, plain) :]):
        if asked & (v4l2.CTRL_FLAG_NEXT_COMPOUND if control.is_array else v4l2.CTRL_FLAG_NEXT_CTRL):
            return control.id, control
    raise Errno(errno.EINVAL)


def query_ext_ctrl(node: Node, call: Ioctl, query: structs.v4l2_query_ext_ctrl) -> None:
    query.id, control = queried_control(call.handle, query.id)
    query.type, query.name, query.flags = control.type, fit(control.name), control.flags
    query.minimum, query.maximum, query.step = control.minimum, control.maximum, control.step
    query.default_value, query.elems, query.elem_size = control.default, control.elements, control.element_size
    query.nr_of_dims, query.dims = len(control.dims), control.dims


def queryctrl(node: Node, call: Ioctl, query: structs.v4l2_queryctrl) -> None:
    query.id, control = queried_control(call.handle, query.id)
    query.type, query.name, query.flags = control.type, fit(control.name), control.flags
    shows_its_range = control.type != v4l2.CTRL_TYPE_INTEGER64 and control.type < v4l2.CTRL_TYPE_U8
    if shows_its_range:
        query.minimum, query.maximum, query.step = control.minimum, control.maximum, control.step
        query.default_value = control.default


def querymenu(node: Node, call: Ioctl, query: structs.v4l2_querymenu) -> None:
    control = find_control(call.handle, query.id)
    if query.index not in control.menu or not control.minimum <= query.index <= control.maximum:
        raise Errno(errno.EINVAL)
    if control.type == v4l2.CTRL_TYPE_INTEGER_MENU:
        query.value = integer(control.menu[query.index], -(2**63), 2**63)
    else:
        query.name = fit(control.menu[query.index])


def _narrow(handle: Handle, control_id: int, forbidden: int) -> Control:
    control = find_control(handle, control_id)
    if control.is_wide:
        raise Errno(errno.EINVAL)
    if control.flags & forbidden:
        raise Errno(errno.EACCES)
    return control


def g_ctrl(node: Node, call: Ioctl, request: structs.v4l2_control) -> None:
    control = _narrow(call.handle, request.id, v4l2.CTRL_FLAG_WRITE_ONLY)
    if call.reach_item(0):
        request.value = control.value


def s_ctrl(node: Node, call: Ioctl, request: structs.v4l2_control) -> None:
    control = _narrow(call.handle, request.id, v4l2.CTRL_FLAG_READ_ONLY)
    request.value = value = control.validate(request.value)
    if control.flags & v4l2.CTRL_FLAG_GRABBED:
        raise Errno(errno.EBUSY)
    if call.reach_item(0):
        _set(call, [(control, value)])


def _set(call: Ioctl, accepted: list[tuple[Control, int | bytes]]) -> None:
    """Set values, and an automatic mode before the controls that it may let go, wherever the call lists it.

    Each value was checked against its range as that was before the call, and another may have narrowed it since.
    """
    for control, value in sorted(accepted, key=lambda pair: bool(pair[0].automatics)):
        if not control.flags & v4l2.CTRL_FLAG_VOLATILE or control.is_manual({}):  # or the device overwrites it
            control.set(control.validate(value) if isinstance(value, int) else value, call.handle)


def items_of(request: v4l2_ext_controls) -> tuple[int, int]:
    if request.count > v4l2.CID_MAX_CTRLS:
        raise Errno(errno.EINVAL)
    return request.controls, request.count * ITEM_SIZE


def _listed(call: Ioctl, request: v4l2_ext_controls) -> Listed:
    """Return each item with its control. A failure leaves the item's index in error_idx."""
    request.error_idx = request.count
    if request.which == v4l2.CTRL_WHICH_REQUEST_VAL:
        raise Errno(errno.EINVAL)
    request.which = class_of(request.which)
    asks_about_a_class = not request.count and request.which not in _ANY_CLASS
    if asks_about_a_class and request.which | 1 not in call.handle.controls:
        raise Errno(errno.EINVAL)
    listed = []
    for index in range(request.count):
        request.error_idx = index
        item = v4l2_ext_control.from_buffer(call.array, index * ITEM_SIZE)
        control = call.handle.controls.get(item.id & v4l2.CTRL_ID_MASK)
        if (
            not control
            or control.flags & v4l2.CTRL_FLAG_DISABLED
            or request.which not in (*_ANY_CLASS, class_of(control.id))
        ):
            raise Errno(errno.EINVAL)
        if control.is_array:
            settle_array_size(call, item, control)
        listed.append((item, control))
    return listed


def settle_array_size(call: Ioctl, item: v4l2_ext_control, control: Control) -> None:
    """Check an array's size. Only a reader that has too little room is told how much it needs."""
    needed = control.elements * control.element_size
    if control.flags & v4l2.CTRL_FLAG_DYNAMIC_ARRAY and call.name != "G_EXT_CTRLS":
        whole, room = item.size - item.size % control.element_size, control.dims[0] * control.element_size
        item.size = min(whole, room)
        if not 0 < whole <= room:
            raise Errno(errno.ENOSPC if whole else errno.EFAULT)
        return
    short = item.size < needed
    if short and call.name != "G_EXT_CTRLS":
        raise Errno(errno.EFAULT)
    item.size = needed
    if short:
        raise Errno(errno.ENOSPC)


def _in_turn(request: v4l2_ext_controls, listed: Listed) -> Iterator[tuple[v4l2_ext_control, Control]]:
    """Yield the items, and keep error_idx at the one in hand."""
    for index, entry in enumerate(listed):
        request.error_idx = index
        yield entry


def answer_item(call: Ioctl, item: v4l2_ext_control, control: Control, value: int | bytes) -> None:
    if isinstance(value, int):
        setattr(item, control.member, value)
    elif control.is_array:
        _store_payload(call, item, len(value), value)
    elif item.size <= len(value):
        item.size = control.maximum + 1
        raise Errno(errno.ENOSPC)
    else:
        _store_payload(call, item, min(item.size, control.maximum + 1), value + b"\0")


def _store_payload(call: Ioctl, item: v4l2_ext_control, room: int, payload: bytes) -> None:
    call.caller.check_writable(item.string, len(payload))
    call.caller.load(item.string, room)
    call.caller.store(item.string, payload)


def g_ext_ctrls(node: Node, call: Ioctl, request: v4l2_ext_controls) -> None:
    defaults = request.which == v4l2.CTRL_WHICH_DEF_VAL
    try:
        listed = _listed(call, request)
    finally:
        request.error_idx = request.count
    if any(control.flags & v4l2.CTRL_FLAG_WRITE_ONLY for _, control in listed):
        raise Errno(errno.EACCES)
    for item, control in _in_turn(request, listed):
        if call.reach_item(request.error_idx):
            answer_item(call, item, control, control.default_value if defaults else control.value)


def _validated(call: Ioctl, request: v4l2_ext_controls, forbidden: int) -> Listed:
    if request.which == v4l2.CTRL_WHICH_DEF_VAL:
        request.error_idx = request.count
        raise Errno(errno.EINVAL)
    listed = _listed(call, request)
    for item, control in _in_turn(request, listed):
        if control.flags & forbidden:
            raise Errno(errno.EACCES if control.flags & v4l2.CTRL_FLAG_READ_ONLY else errno.EBUSY)
        if control.type != v4l2.CTRL_TYPE_STRING and not control.is_array:
            answer_item(call, item, control, new_value(call, item, control))
    return listed


def new_value(call: Ioctl, item: v4l2_ext_control, control: Control) -> int | bytes:
    if control.is_array:
        return control.validate_array(call.caller.load(item.string, item.size))
    if control.type != v4l2.CTRL_TYPE_STRING:
        return control.validate(getattr(item, control.member))
    return control.validate_text(
        call.caller.load(item.string, min(item.size, control.maximum + 1)) if item.size else b""
    )


def try_ext_ctrls(node: Node, call: Ioctl, request: v4l2_ext_controls) -> None:
    for item, control in _in_turn(request, _validated(call, request, v4l2.CTRL_FLAG_READ_ONLY)):
        value = new_value(call, item, control)
        if call.reach_item(request.error_idx):
            answer_item(call, item, control, value)


def s_ext_ctrls(node: Node, call: Ioctl, request: v4l2_ext_controls) -> None:
    """Set controls, copying payloads both ways as that goes. An error_idx equal to the count means none was set."""
    try:
        listed = _validated(call, request, v4l2.CTRL_FLAG_READ_ONLY | v4l2.CTRL_FLAG_GRABBED)
    finally:
        request.error_idx = request.count
    accepted, refusal = [], None
    for item, control in _in_turn(request, listed):
        try:
            value = new_value(call, item, control)
            if call.reach_item(request.error_idx):
                accepted.append((control, value))
            answer_item(call, item, control, value)
        except Errno as error:
            refusal = error
            break
    _set(call, accepted)
    if refusal:
        raise refusal
