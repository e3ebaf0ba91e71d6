"""What a program asks in a call, as against what it leaves to the driver, and which of that the driver adjusted."""

from collections.abc import Mapping
from functools import cache

from v4l2_mock.abi import requests
from v4l2_mock.abi.layout import fields_of
from v4l2_mock.tracing.phrases import Equivalent, Phrases

# The only fields that these calls read. The rest hold whatever the program's memory did.
_READ_BY = {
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
    "SUBDEV_G_SELECTION": "which pad target flags stream",
    "SUBDEV_ENUM_MBUS_CODE": "which pad index stream",
    "SUBDEV_ENUM_FRAME_SIZE": "which pad index code stream",
    "SUBDEV_ENUM_FRAME_INTERVAL": "which pad index code width height stream",
}
_ALWAYS_THE_DRIVERS = {"index", "capabilities", "capability", "max_num_buffers", "priv", "readbuffers", "writebuffers"}
_COLORIMETRY = {"colorspace", "ycbcr_enc", "quantization", "xfer_func"}


def question(call: str, args: Mapping[str, object]) -> Mapping[str, object]:
    unread = _unread_fields().get(call)
    return {name: value for name, value in args.items() if name not in unread} if unread else args


@cache
def _unread_fields() -> dict[str, set[str]]:
    return {
        call: set(fields_of(structure)) - set(read.split())
        for calls, read in _READ_BY.items()
        for call in calls.split()
        if (structure := requests.BY_NAME[call].argument)
    }


def may_adjust(call: str) -> bool:
    return call.startswith(("S_", "TRY_", "SUBDEV_S_")) or call in ("REQBUFS", "CREATE_BUFS")


def take_adjustments(call: str, asked: Phrases, news: Phrases) -> list[str]:
    """Take the adjusted fields out of `news`, which is what the answer changed, and spell each as asked→given."""
    return _take(asked, news, _left_to_the_driver(call, asked), "")


def _left_to_the_driver(call: str, asked: Phrases) -> set[str]:
    """Whatever they hold, which is often what an earlier G_FMT left in them."""
    if call == "SUBDEV_S_CLIENT_CAP":
        return set()
    fields = set(_ALWAYS_THE_DRIVERS)
    if call.startswith("SUBDEV_"):
        fields.add("which")  # the kernel fills it in for a client that does not know of it
    if call != "CREATE_BUFS" and "OUTPUT" not in str(asked.get("type")):
        asks_for_conversion = "SET_CSC" in str(asked)
        fields |= {"sizeimage", "buffersize"} | (set() if asks_for_conversion else _COLORIMETRY)
    return fields


def _take(asked: Phrases, news: Phrases, drivers: set[str], prefix: str) -> list[str]:
    """A field that is not in `asked` was zero, which leaves it to the driver."""
    adjustments = []
    for name, given in list(news.items()):
        wanted = asked.get(name)
        if isinstance(wanted, dict) and isinstance(given, dict):
            adjustments += _take(wanted, given, drivers, f"{name}." if name.endswith("]") else prefix)
            if not given:
                del news[name]
        elif isinstance(wanted, str) and isinstance(given, str) and name not in drivers and _differ(wanted, given):
            adjustments.append(f"{prefix}{name}={wanted}→{news.pop(name)}")
    return adjustments


def _differ(wanted: str, given: str) -> bool:
    if not isinstance(wanted, Equivalent):
        return True
    return wanted.meaning is not None and not (isinstance(given, Equivalent) and given.meaning == wanted.meaning)
