"""uvcvideo's controls, which round, refuse and announce values otherwise than those of the control framework."""

import errno
from collections.abc import Collection, Iterator
from ctypes import c_int32, c_uint32

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.controls import by_key, class_control_of, class_of
from v4l2_mock.abi.structs import v4l2_control, v4l2_ext_control, v4l2_ext_controls
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.core.controls import Control
from v4l2_mock.driver.core.device import Node
from v4l2_mock.driver.ioctls.controls import ITEM_SIZE, answer_item, new_value, settle_array_size
from v4l2_mock.driver.outcomes import Errno

CLASSES = (0x00980001, 0x009A0001)  # the class controls of its own: the user's and the camera's
_SIGNED = "brightness hue red_balance blue_balance iris_relative zoom_continuous pan_absolute tilt_absolute"


class UvcControl(Control):
    @property
    def signed(self) -> bool:
        return self.minimum < 0 or any(by_key()[key].id == self.id for key in _SIGNED.split())

    @property
    def unit_rank(self) -> int:
        """Return its unit's place on the way from the video node to the lens, which is the order of a call's events."""
        return 1 if class_control_of(self.id) == CLASSES[0] else 2

    def validate(self, value: int) -> int:
        """Round in 32 bits, so that a negative number is a large one to an unsigned control."""
        if self.type == v4l2.CTRL_TYPE_BOOLEAN:
            return int(value > 0)
        if self.type == v4l2.CTRL_TYPE_BUTTON:
            return value
        if self.type != v4l2.CTRL_TYPE_INTEGER:
            return super().validate(value)
        step, number = c_uint32(self.step).value or 1, c_int32 if self.signed else c_uint32
        rounded = self.minimum + c_uint32(value - self.minimum + step // 2).value // step * step
        low, high, wanted = (number(each).value for each in (self.minimum, self.maximum, rounded))
        return c_int32(high if wanted >= high else max(wanted, low)).value

    def read(self) -> int | bytes:
        return self.value

    def write(self, value: int | bytes) -> None:
        """Send a valid value to the camera, with no event."""
        self.value = 0 if self.type == v4l2.CTRL_TYPE_BUTTON else value
        self.announce_value()

    def set(self, value: int | bytes, by: object = None) -> None:
        self.write(value)
        self.post_events(by, ())

    def post_events(self, by: object, together_with: Collection[Control]) -> None:
        """Announce a setting, even of the old value. An automatic mode also announces its manual controls."""
        both = v4l2.EVENT_CTRL_CH_VALUE | v4l2.EVENT_CTRL_CH_FLAGS
        for manual in self.manuals:
            if manual not in together_with:
                self.device.post_control_event(manual, both, None)
        if any(automatic in together_with for automatic, _ in self.automatics):
            self.device.post_control_event(self, both, None)
        else:
            self.device.post_control_event(self, v4l2.EVENT_CTRL_CH_VALUE, by)


# The ioctls

_Listed = list[tuple[v4l2_ext_control, UvcControl]]


def _items(call: Ioctl, request: v4l2_ext_controls) -> list[v4l2_ext_control]:
    return [v4l2_ext_control.from_buffer(call.array, index * ITEM_SIZE) for index in range(request.count)]


def _in_turn(call: Ioctl, request: v4l2_ext_controls, count: int) -> Iterator[int]:
    """Yield the indexes for a round of checks. Only TRY tells which control has failed one."""
    for index in range(count):
        request.error_idx = index if call.name == "TRY_EXT_CTRLS" else count
        yield index


def _listed(call: Ioctl, request: v4l2_ext_controls, items: list[v4l2_ext_control], forbidden: int) -> _Listed:
    request.error_idx, reads = len(items), forbidden == v4l2.CTRL_FLAG_WRITE_ONLY
    if request.which == v4l2.CTRL_WHICH_REQUEST_VAL or (request.which == v4l2.CTRL_WHICH_DEF_VAL and not reads):
        raise Errno(errno.EINVAL)
    for index in _in_turn(call, request, len(items)):
        if request.which not in (v4l2.CTRL_WHICH_CUR_VAL, v4l2.CTRL_WHICH_DEF_VAL, class_of(items[index].id)):
            raise Errno(errno.EINVAL)
    controls = [call.handle.controls.get(item.id & v4l2.CTRL_ID_MASK) for item in items]
    coming = {control: item.value for item, control in zip(items, controls, strict=True) if control}
    listed = []
    for index in _in_turn(call, request, len(items)):
        if not (control := controls[index]):
            raise Errno(errno.EINVAL)
        if control.flags & forbidden or (call.name.startswith("S_") and not control.is_manual(coming)):
            raise Errno(errno.EACCES)
        if control.is_array:
            settle_array_size(call, items[index], control)
        assert isinstance(control, UvcControl)
        listed.append((items[index], control))
    return listed


def _get(call: Ioctl, request: v4l2_ext_controls, items: list[v4l2_ext_control]) -> None:
    defaults = request.which == v4l2.CTRL_WHICH_DEF_VAL
    listed = _listed(call, request, items, v4l2.CTRL_FLAG_WRITE_ONLY)
    for request.error_idx, (item, control) in enumerate(listed):
        if call.reach_item(request.error_idx):
            answer_item(call, item, control, control.default_value if defaults else control.read())
    request.error_idx = len(items) if defaults else 0


def _try_or_set(call: Ioctl, request: v4l2_ext_controls, items: list[v4l2_ext_control]) -> None:
    listed, values = _listed(call, request, items, v4l2.CTRL_FLAG_READ_ONLY), []
    for index in _in_turn(call, request, len(items)):
        item, control = listed[index]
        if control.flags & v4l2.CTRL_FLAG_GRABBED and call.name != "TRY_EXT_CTRLS":
            raise Errno(errno.EBUSY)
        values.append(new_value(call, item, control))
        answer_item(call, item, control, values[-1])
    written = []
    try:
        for request.error_idx, (_, control) in enumerate(listed):
            if call.reach_item(request.error_idx) and call.name != "TRY_EXT_CTRLS":
                control.write(values[request.error_idx])
                written.append(control)
    finally:
        for control in sorted(written, key=lambda each: each.unit_rank):
            control.post_events(call.handle, written)
    request.error_idx = 0


def g_ext_ctrls(node: Node, call: Ioctl, request: v4l2_ext_controls) -> None:
    _get(call, request, _items(call, request))


def try_or_s_ext_ctrls(node: Node, call: Ioctl, request: v4l2_ext_controls) -> None:
    _try_or_set(call, request, _items(call, request))


def g_or_s_ctrl(node: Node, call: Ioctl, plain: v4l2_control) -> None:
    """Answer as for an extended call with one control, which is what the core makes of these."""
    control = call.handle.controls.get(plain.id & v4l2.CTRL_ID_MASK)
    if class_of(plain.id) == v4l2.CID_PRIVATE_BASE or (control and control.is_wide):
        raise Errno(errno.EINVAL)
    item = v4l2_ext_control(id=plain.id, value=plain.value)
    (_get if call.name == "G_CTRL" else _try_or_set)(call, v4l2_ext_controls(), [item])
    plain.value = item.value
