"""A profile's USB identity."""

import re
from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from v4l2_mock.notation import parsing
from v4l2_mock.profile import values
from v4l2_mock.profile.base_model import ProfileModel

_SPEEDS = (12, 480, 5000, 10000, 20000)  # Mbit/s
_TEXT = values.text(64)  # udev reads no more


def _hexadecimal(value: object) -> int:
    """Parse an ID as lsusb prints it, so 2109 in a file is 0x2109. A number from Python is taken as it is."""
    if isinstance(value, int):
        return parsing.integer(value, high=0xFFFF)
    expected = "up to four hexadecimal digits, such as 046d"
    if found := re.fullmatch(r"(?i)(?:0x)?([0-9a-f]{1,4})", parsing.text_of(value, expected)):
        return int(found[1], 16)
    raise ValueError(f"expected {expected}, not {parsing.quote(value)}")


def _speed(value: object) -> int:
    if (speed := parsing.integer(value)) not in _SPEEDS:
        raise ValueError(f"USB's speeds are {', '.join(map(str, _SPEEDS))} Mbit/s, and {speed} is none of them")
    return speed


class UniqueSerial(str):
    """A serial number that gains -2, -3 and so on where another device has it, written as `{unique: SERIAL}`."""


def _serial(value: object) -> object:
    if not isinstance(value, Mapping):
        return _TEXT.read(value)
    if list(value) != ["unique"]:
        raise ValueError("expected text, or {unique: TEXT}")
    return UniqueSerial(_TEXT.read(value["unique"]))


_UNIQUE = {
    "type": "object",
    "properties": {"unique": _TEXT.schema},
    "required": ["unique"],
    "additionalProperties": False,
}
_Hexadecimal = Annotated[int, values.ParsedBy(_hexadecimal, "string", "number")]
_String = Annotated[str, _TEXT]


class Usb(ProfileModel):
    """What the device's USB descriptors say. Its `bus_info` says where it is plugged in."""

    vendor: _Hexadecimal = Field(description="idVendor, as lsusb prints it.")
    product: _Hexadecimal = Field(description="idProduct, as lsusb prints it.")
    revision: _Hexadecimal = Field(default=0x0100, description="bcdDevice.")
    manufacturer: _String = ""
    name: _String = Field(default="", description="The product's name.")
    serial: Annotated[str, values.ParsedBy(_serial, anyOf=[_TEXT.schema, _UNIQUE])] = ""
    interface: Annotated[int, values.number(0, 254)] = Field(default=0, description="The video control interface.")
    speed: Annotated[int, values.ParsedBy(_speed, enum=list(_SPEEDS))] = Field(default=480, description="In Mbit/s.")
