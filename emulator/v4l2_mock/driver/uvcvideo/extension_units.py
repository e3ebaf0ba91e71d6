"""Extension units: UVCIOC_CTRL_QUERY reaches their bytes, and UVCIOC_CTRL_MAP makes V4L2 controls of some bits."""

import ctypes
import errno

from v4l2_mock.abi import uvc, v4l2
from v4l2_mock.abi.controls import by_id
from v4l2_mock.abi.structs import v4l2_event
from v4l2_mock.abi.uvc import uvc_menu_info, uvc_xu_control_mapping, uvc_xu_control_query
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.core.controls import with_classes
from v4l2_mock.driver.core.device import Node
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.driver.uvcvideo.controls import CLASSES, UvcControl
from v4l2_mock.profile.controls import ControlDefinition
from v4l2_mock.profile.extension_units import UnitControl

_MOST_MAPPINGS = 1024
_MOST_MENU_ITEMS = 32
_MAPPABLE = (v4l2.CTRL_TYPE_INTEGER, v4l2.CTRL_TYPE_BOOLEAN, v4l2.CTRL_TYPE_BUTTON, v4l2.CTRL_TYPE_MENU)


class UnitRegister:
    """One control of an extension unit: what the camera holds, and what the driver remembers of that."""

    def __init__(self, spec: UnitControl) -> None:
        self.spec = spec
        default = spec.min if spec.default is None else spec.default
        numbers = {
            uvc.UVC_GET_CUR: default if spec.value is None else spec.value,
            uvc.UVC_GET_MIN: spec.min,
            uvc.UVC_GET_MAX: spec.highest,
            uvc.UVC_GET_RES: spec.step,
            uvc.UVC_GET_DEF: default,
        }
        self.answers = {query: spec.pack(number) for query, number in numbers.items()}
        self.answers |= {uvc.UVC_GET_LEN: spec.size.to_bytes(2, "little"), uvc.UVC_GET_INFO: bytes([spec.access])}
        self.mapped_ids: set[int] = set()
        self._remembered: bytes | None = None

    def send(self, data: bytes) -> None:
        if not self.spec.min <= int.from_bytes(data, "little", signed=self.spec.signed) <= self.spec.highest:
            raise Errno(errno.ERANGE)
        self.answers[uvc.UVC_GET_CUR] = data

    def recall(self) -> bytes:
        """Return the bytes as mapped controls see them. The camera is asked once, so a later query goes unnoticed."""
        if not self.spec.access & uvc.UVC_CONTROL_CAP_GET:
            return bytes(self.spec.size)
        if self._remembered is None or self.spec.access & uvc.UVC_CONTROL_CAP_AUTOUPDATE:
            self._remembered = self.answers[uvc.UVC_GET_CUR]
        return self._remembered

    def send_and_remember(self, data: bytes) -> None:
        self.send(data)
        self._remembered = data


class MappedControl(UvcControl):
    """A V4L2 control that a program has made of some bits of a UnitRegister."""

    def __init__(
        self, node: Node, register: UnitRegister, mapping: uvc_xu_control_mapping, name: str, menu: list[uvc_menu_info]
    ) -> None:
        self._register, self._mapping, self._menu_values = register, mapping, [item.value for item in menu]
        low, high, step = (
            self._bits_of(register.answers[query]) for query in (uvc.UVC_GET_MIN, uvc.UVC_GET_MAX, uvc.UVC_GET_RES)
        )
        names = {index: item.name[:31].decode(errors="replace") for index, item in enumerate(menu)}
        if mapping.data_type == uvc.UVC_CTRL_DATA_TYPE_BITMASK:  # the step has a bit for each item that there is
            names = {index: text for index, text in names.items() if menu[index].value & step}
        limits = {
            v4l2.CTRL_TYPE_INTEGER: (low, high, step),
            v4l2.CTRL_TYPE_BOOLEAN: (0, 1, 1),
            v4l2.CTRL_TYPE_BUTTON: (0, 0, 0),
            v4l2.CTRL_TYPE_MENU: (0, len(menu) - 1, 1),
        }[mapping.v4l2_type]
        flags = 0 if register.spec.access & uvc.UVC_CONTROL_CAP_GET else v4l2.CTRL_FLAG_WRITE_ONLY
        flags |= 0 if register.spec.access & uvc.UVC_CONTROL_CAP_SET else v4l2.CTRL_FLAG_READ_ONLY
        default = self._value_of(register.answers[uvc.UVC_GET_DEF])
        definition = ControlDefinition(mapping.id, mapping.v4l2_type, name, flags, *limits, default, menu=names)
        super().__init__(definition, node.key, node.device)

    @property
    def signed(self) -> bool:
        return bool(self._mapping.data_type == uvc.UVC_CTRL_DATA_TYPE_SIGNED)

    @property
    def unit_rank(self) -> int:
        return 0

    def _bits_of(self, data: bytes) -> int:
        size = self._mapping.size
        bits = int.from_bytes(data, "little") >> self._mapping.offset & (1 << size) - 1
        is_negative = self.signed and size and bits >> size - 1
        return ctypes.c_int32(bits - (1 << size) if is_negative else bits).value

    def _value_of(self, data: bytes) -> int:
        bits = self._bits_of(data)
        unsigned = bits & 0xFFFFFFFF
        return self._menu_values.index(unsigned) if unsigned in self._menu_values else bits

    def read(self) -> int:
        return self._value_of(self._register.recall())

    def write(self, value: int | bytes) -> None:
        assert isinstance(value, int)
        bits = -1 if self.type == v4l2.CTRL_TYPE_BUTTON else self._menu_values[value] if self._menu_values else value
        mask, before = (1 << self._mapping.size) - 1 << self._mapping.offset, self._register.recall()
        after = int.from_bytes(before, "little") & ~mask | bits << self._mapping.offset & mask
        self._register.send_and_remember(after.to_bytes(len(before), "little"))
        self.value = value

    def initial_event(self) -> v4l2_event:
        self.value = self.read()
        return super().initial_event()


class ExtensionUnits:
    def __init__(self, node: Node) -> None:
        self._node, units = node, node.spec.extension_units
        self._ids = {unit.guid: unit_id for unit_id, unit in reversed(units.items())}
        self._registers = {
            (unit_id, selector): UnitRegister(control)
            for unit_id, unit in units.items()
            for selector, control in unit.controls.items()
        }

    def _register(self, unit_id: int | None, selector: int) -> UnitRegister:
        if not (register := self._registers.get((unit_id or 0, selector))):
            raise Errno(errno.ENOENT)
        return register

    def query(self, call: Ioctl, request: uvc_xu_control_query) -> None:
        register, sets = self._register(request.unit, request.selector), request.query == uvc.UVC_SET_CUR
        if not (present := register.answers.get(uvc.UVC_GET_CUR if sets else request.query)):
            raise Errno(errno.EINVAL)
        if request.size != len(present):
            raise Errno(errno.ENOBUFS, f"the size must be {len(present)}")
        needed = {uvc.UVC_SET_CUR: uvc.UVC_CONTROL_CAP_SET, uvc.UVC_GET_CUR: uvc.UVC_CONTROL_CAP_GET}
        if needed.get(request.query, 0) & ~register.spec.access:
            raise Errno(errno.EBADRQC)
        data = call.caller.load(request.data, request.size)
        if sets:
            call.sent_array = data
            register.send(data)
        else:
            call.caller.store(request.data, present)
        call.array = bytearray(data if sets else present)  # for the trace

    def add_mapping(self, call: Ioctl, mapping: uvc_xu_control_mapping) -> None:
        known = by_id().get(mapping.id)
        name = known.name if known else mapping.name[:31].decode(errors="replace")
        if mapping.data_type > uvc.UVC_CTRL_DATA_TYPE_BITMASK or not name:
            raise Errno(errno.EINVAL)
        if mapping.v4l2_type not in _MAPPABLE:
            raise Errno(errno.ENOTTY)
        menu = _menu_of(call, mapping) if mapping.v4l2_type == v4l2.CTRL_TYPE_MENU else []
        if mapping.id & ~v4l2.CTRL_ID_MASK:
            raise Errno(errno.EINVAL)
        register = self._register(self._ids.get(bytes(mapping.entity)), mapping.selector)
        if mapping.size > 32 or mapping.offset + mapping.size > 8 * register.spec.size:
            raise Errno(errno.EINVAL)
        if mapping.id in register.mapped_ids:
            raise Errno(errno.EEXIST)
        if sum(len(each.mapped_ids) for each in self._registers.values()) == _MOST_MAPPINGS:
            raise Errno(errno.ENOMEM)
        # Of two controls with one ID, programs reach that of the earlier unit and selector.
        earlier = list(self._registers.values())
        if not any(mapping.id in each.mapped_ids for each in earlier[: earlier.index(register)]):
            self._add_control(MappedControl(self._node, register, mapping, name, menu))
        register.mapped_ids.add(mapping.id)

    def _add_control(self, control: MappedControl) -> None:
        node = self._node
        controls = with_classes([control, *node.controls.values()], node.key, node.device, CLASSES)
        node.controls.clear()  # in place, since the handles share it
        node.controls.update(controls)


def _menu_of(call: Ioctl, mapping: uvc_xu_control_mapping) -> list[uvc_menu_info]:
    if not 0 < mapping.menu_count <= _MOST_MENU_ITEMS:
        raise Errno(errno.EINVAL)
    items = uvc_menu_info * mapping.menu_count
    try:
        return list(items.from_buffer_copy(call.caller.load(mapping.menu_info, ctypes.sizeof(items))))
    except Errno:
        raise Errno(errno.EACCES) from None
