"""The extension units of a USB camera: a vendor's own controls, which uvcvideo passes on as plain bytes."""

from typing import Annotated
from uuid import UUID

from pydantic import Field

from v4l2_mock.abi import uvc
from v4l2_mock.notation import parsing
from v4l2_mock.profile import values
from v4l2_mock.profile.base_model import Findings, ProfileModel

_ACCESS = {"get": uvc.UVC_CONTROL_CAP_GET, "set": uvc.UVC_CONTROL_CAP_SET, "autoupdate": uvc.UVC_CONTROL_CAP_AUTOUPDATE}


def _guid(value: object) -> bytes:
    """Parse a GUID as lsusb prints it, into the bytes of the unit's descriptor."""
    expected = "a GUID, such as 28f03370-6311-4a2e-ba2c-6890eb334016"
    if isinstance(value, dict) and list(value.values()) == [None]:  # YAML takes lsusb's braces for a mapping
        (value,) = value
    try:
        return UUID(parsing.text_of(value, expected)).bytes_le
    except ValueError:
        raise ValueError(f"expected {expected}, not {parsing.quote(value)}") from None


def _contents(value: object) -> int:
    """Parse a number, or a list of bytes, as the little-endian number that they make."""
    if isinstance(value, list | tuple):
        return int.from_bytes(bytes(parsing.integer(byte, high=255) for byte in value), "little")
    return parsing.integer(value, -(2**63), 2**64 - 1)


_Contents = Annotated[int, values.ParsedBy(_contents, "integer", "string", "array")]
_Byte = Annotated[int, values.number(1, 255)]


class UnitControl(ProfileModel):
    """A control of an extension unit. Each value is a little-endian number, or a list of bytes."""

    size: Annotated[int, values.number(1, 65535)] = Field(description="In bytes.")
    access: Annotated[int, values.flags(_ACCESS, "kind of access")] = _ACCESS["get"] | _ACCESS["set"]
    min: _Contents = 0
    max: _Contents | None = Field(default=None, description="By default, the most that the bytes can hold.")
    step: _Contents = 1
    default: _Contents | None = Field(default=None, description="By default, the minimum.")
    value: _Contents | None = Field(default=None, description="The value at the start, if not the default.")

    @property
    def signed(self) -> bool:
        return self.min < 0

    @property
    def highest(self) -> int:
        return (1 << 8 * self.size - self.signed) - 1 if self.max is None else self.max

    def pack(self, number: int) -> bytes:
        return number.to_bytes(self.size, "little", signed=self.signed)

    def contradictions(self) -> Findings:
        for key in ("min", "max", "step", "default", "value"):
            if (number := getattr(self, key)) is None:
                continue
            try:
                self.pack(number)
            except OverflowError:
                yield (key,), f"it does not fit in {self.size} {'signed' if self.signed else 'unsigned'} bytes"
            else:
                if key != "step" and not self.min <= number <= self.highest:
                    yield (key,), "it is not between `min` and `max`"


class ExtensionUnit(ProfileModel):
    guid: Annotated[bytes, values.ParsedBy(_guid, "string", "object")] = Field(description="As `lsusb -v` prints it.")
    controls: dict[_Byte, UnitControl] = Field(description="By their selectors.")


ExtensionUnits = dict[_Byte, ExtensionUnit]
