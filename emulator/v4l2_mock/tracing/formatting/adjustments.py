"""Which fields of an argument the driver reads, and which of those it has adjusted in its answer."""

from collections.abc import Mapping
from functools import cache

from v4l2_mock.abi import requests
from v4l2_mock.abi.layout import fields_of
from v4l2_mock.tracing.formatting.printable import FieldTexts, TextWithValue

# The only fields that these calls read. The rest hold whatever the program's memory did.
_FIELDS_READ = {
    "ENUMINPUT ENUMOUTPUT ENUMSTD": "index",
    "G_FMT G_PARM G_CROP CROPCAP": "type",
    "ENUM_FMT": "index type mbus_code",
    "ENUM_FRAMESIZES": "index pixel_format",
    "ENUM_FRAMEINTERVALS": "index pixel_format width height",
    "G_SELECTION": "type target flags",
    "QUERYBUF": "index type",
    "DQBUF": "type memory",
    "EXPBUF": "type index plane flags",
    "G_CTRL QUERYCTRL QUERY_EXT_CTRL MEDIA_IOC_ENUM_ENTITIES": "id",
    "QUERYMENU": "id index",
    "G_EDID": "pad start_block blocks",
    "G_DV_TIMINGS MEDIA_IOC_DEVICE_INFO": "",
    "ENUM_DV_TIMINGS DV_TIMINGS_CAP": "index pad",
    "SUBDEV_G_FMT SUBDEV_G_CROP SUBDEV_G_FRAME_INTERVAL": "which pad stream",
    "SUBDEV_G_ROUTING": "which len_routes",
    "SUBDEV_G_SELECTION": "which pad target flags stream",
    "SUBDEV_ENUM_MBUS_CODE": "which pad index stream",
    "SUBDEV_ENUM_FRAME_SIZE": "which pad index code stream",
    "SUBDEV_ENUM_FRAME_INTERVAL": "which pad index code width height stream",
}
_DRIVER_FIELDS = {"index", "capabilities", "capability", "max_num_buffers", "priv", "readbuffers", "writebuffers"}
_COLORIMETRY = {"colorspace", "ycbcr_enc", "quantization", "xfer_func"}


def fields_read(call: str, args: Mapping[str, object]) -> Mapping[str, object]:
    unread = _unread_fields().get(call)
    return {name: value for name, value in args.items() if name not in unread} if unread else args


@cache
def _unread_fields() -> dict[str, set[str]]:
    return {
        call: set(fields_of(structure)) - set(read.split())
        for calls, read in _FIELDS_READ.items()
        for call in calls.split()
        if (structure := requests.BY_NAME[call].argument)
    }


def may_adjust(call: str) -> bool:
    return call.startswith(("S_", "TRY_", "SUBDEV_S_")) or call in ("REQBUFS", "CREATE_BUFS")


def take_adjustments(call: str, asked: FieldTexts, changes: FieldTexts) -> list[str]:
    """Remove the adjusted fields from an answer's `changes`, and return each as asked→given."""
    return _take_adjustments(asked, changes, _set_by_driver(call, asked), "")


def _set_by_driver(call: str, asked: FieldTexts) -> set[str]:
    """Return the fields that the driver sets whatever they hold, which is often what a G_FMT left there."""
    if call == "SUBDEV_S_CLIENT_CAP":
        return set()
    fields = set(_DRIVER_FIELDS)
    if call.startswith("SUBDEV_"):
        fields.add("which")  # the kernel fills it in for a client that does not know of it
    if call != "CREATE_BUFS" and "OUTPUT" not in str(asked.get("type")):
        asks_for_conversion = "SET_CSC" in str(asked)
        fields |= {"sizeimage", "buffersize"} | (set() if asks_for_conversion else _COLORIMETRY)
    return fields


def _take_adjustments(asked: FieldTexts, changes: FieldTexts, ignored: set[str], prefix: str) -> list[str]:
    adjustments = []
    for name, given in list(changes.items()):
        wanted = asked.get(name)  # None if it was zero, which leaves it to the driver
        if isinstance(wanted, dict) and isinstance(given, dict):
            adjustments += _take_adjustments(wanted, given, ignored, f"{name}." if name.endswith("]") else prefix)
            if not given:
                del changes[name]
        elif isinstance(wanted, str) and isinstance(given, str) and name not in ignored and _differ(wanted, given):
            adjustments.append(f"{prefix}{name}={wanted}→{changes.pop(name)}")
    return adjustments


def _differ(wanted: str, given: str) -> bool:
    if not isinstance(wanted, TextWithValue):
        return True
    return wanted.value is not None and not (isinstance(given, TextWithValue) and given.value == wanted.value)
