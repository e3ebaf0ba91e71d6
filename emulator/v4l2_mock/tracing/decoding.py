"""An ioctl's argument as plain data, under its C field names."""

import ctypes
from functools import cache
from typing import TypeAlias, TypeVar

from v4l2_mock.abi import requests, structs, subdev, uvc, v4l2
from v4l2_mock.abi.layout import fields_of
from v4l2_mock.video.pixel_formats import fourcc_text
from v4l2_mock.video.routes import unpack_routes

Decoded: TypeAlias = "int | float | str | list[Decoded] | dict[str, Decoded]"
Item = TypeVar("Item", bound=ctypes.Structure)

_FOURCCS = ("pixelformat", "pixel_format", "dataformat")
_MEMORY_MEMBERS = {v4l2.MEMORY_USERPTR: "userptr", v4l2.MEMORY_DMABUF: "fd"}


def decode_argument(number: int, data: bytes, array: bytes = b"") -> dict[str, Decoded]:
    """Decode an ioctl's argument, with the `array` that it points to: its planes, controls, routes or EDID."""
    request = requests.BY_NUMBER.get(number)
    if not data or not request or not request.argument:
        return {"bytes": data[:256].hex()} if data else {}
    value = request.argument.from_buffer_copy(data)
    decoded = _decode_structure(value)
    if array and isinstance(value, structs.v4l2_buffer):
        member = _MEMORY_MEMBERS.get(value.memory, "mem_offset")
        decoded["m"] = {
            "planes": [
                _decode_structure(plane) | {"m": {member: getattr(plane.m, member)}}
                for plane in _items(structs.v4l2_plane, array)
            ]
        }
    elif array and isinstance(value, structs.v4l2_ext_controls):
        decoded["controls"] = [_decode_structure(control) for control in _items(structs.v4l2_ext_control, array)]
    elif isinstance(value, subdev.v4l2_subdev_routing):  # as text, like media-ctl's
        decoded["routes"] = ", ".join(map(str, unpack_routes(array, value.num_routes)))
    elif array and isinstance(value, uvc.uvc_xu_control_query):
        decoded["data"] = array.hex()
    elif array:
        decoded["edid"] = array[: value.blocks * structs.EDID_BLOCK].hex()
    return decoded


def _items(kind: type[Item], array: bytes) -> list[Item]:
    return [kind.from_buffer_copy(array, offset) for offset in range(0, len(array), ctypes.sizeof(kind))]


def _member_in_use(value: ctypes.Structure) -> str | None:
    """Return the name of the member that a structure uses of its union."""
    match value:
        case structs.v4l2_format() if value.type in v4l2.MULTIPLANAR_BUF_TYPES:
            return "pix_mp"
        case structs.v4l2_format():
            return "meta" if value.type in (v4l2.BUF_TYPE_META_CAPTURE, v4l2.BUF_TYPE_META_OUTPUT) else "pix"
        case structs.v4l2_streamparm():
            return "output" if value.type in v4l2.OUTPUT_BUF_TYPES else "capture"
        case structs.v4l2_buffer():
            return "planes" if value.type in v4l2.MULTIPLANAR_BUF_TYPES else _MEMORY_MEMBERS.get(value.memory, "offset")
        case structs.v4l2_event():
            return {v4l2.EVENT_CTRL: "ctrl", v4l2.EVENT_FRAME_SYNC: "frame_sync"}.get(value.type, "src_change")
    return None


@cache
def _field_names(kind: type[ctypes.Structure]) -> list[str]:
    return [name for name in fields_of(kind) if not name.startswith(("_", "reserved", "raw"))]


def _decode_structure(value: ctypes.Structure) -> dict[str, Decoded]:
    decoded: dict[str, Decoded] = {}
    unused = ""
    if isinstance(value, structs.v4l2_frmsizeenum | structs.v4l2_frmivalenum):
        unused = "stepwise" if value.type <= v4l2.FRMSIZE_TYPE_DISCRETE else "discrete"
    for name in _field_names(type(value)):
        if name == unused:
            continue
        field = getattr(value, name)
        if not isinstance(field, ctypes.Union):
            decoded[name] = fourcc_text(field) if name in _FOURCCS and field else _decode_value(field)
        elif member := _member_in_use(value):
            decoded[name] = {member: _decode_value(getattr(field, member))}
    if isinstance(value, structs.v4l2_pix_format_mplane):
        decoded["plane_fmt"] = [_decode_structure(plane) for plane in value.plane_fmt[: value.num_planes]]
    return decoded


def _decode_value(field: object) -> Decoded:
    if isinstance(field, int):
        return field
    if isinstance(field, bytes):  # ctypes gives a character array as its text
        return field.decode(errors="backslashreplace")
    if isinstance(field, ctypes.Array):
        return [_decode_value(item) for item in field]
    assert isinstance(field, ctypes.Structure)
    return _decode_structure(field)
