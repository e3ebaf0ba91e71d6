"""The names, numbers and argument types of ioctls."""

import ctypes
from typing import Literal, NamedTuple

from v4l2_mock.abi import media, structs, subdev, uvc

IOC_WRITE = 1 << 30
IOC_READ = 1 << 31


class Request(NamedTuple):
    name: str  # without VIDIOC_
    number: int
    argument: type[ctypes.Structure] | None


def size_of(number: int) -> int:
    return number >> 16 & 0x3FFF


def _define(
    name: str, direction: Literal["", "R", "W", "WR"], index: int, argument: type[ctypes.Structure] | None
) -> Request:
    number = ord({"MEDIA": "|", "UVCIOC": "u"}.get(name.partition("_")[0], "V")) << 8 | index
    number |= ctypes.sizeof(argument) << 16 if argument else 0
    number |= (IOC_WRITE if "W" in direction else 0) | (IOC_READ if "R" in direction else 0)
    return Request(name, number, argument)


_REQUESTS = [
    _define("QUERYCAP", "R", 0, structs.v4l2_capability),
    _define("ENUM_FMT", "WR", 2, structs.v4l2_fmtdesc),
    _define("G_FMT", "WR", 4, structs.v4l2_format),
    _define("S_FMT", "WR", 5, structs.v4l2_format),
    _define("REQBUFS", "WR", 8, structs.v4l2_requestbuffers),
    _define("QUERYBUF", "WR", 9, structs.v4l2_buffer),
    _define("QBUF", "WR", 15, structs.v4l2_buffer),
    _define("EXPBUF", "WR", 16, structs.v4l2_exportbuffer),
    _define("DQBUF", "WR", 17, structs.v4l2_buffer),
    _define("STREAMON", "W", 18, structs.plain_int),
    _define("STREAMOFF", "W", 19, structs.plain_int),
    _define("G_PARM", "WR", 21, structs.v4l2_streamparm),
    _define("S_PARM", "WR", 22, structs.v4l2_streamparm),
    _define("G_STD", "R", 23, structs.v4l2_std_id),
    _define("S_STD", "W", 24, structs.v4l2_std_id),
    _define("ENUMSTD", "WR", 25, structs.v4l2_standard),
    _define("ENUMINPUT", "WR", 26, structs.v4l2_input),
    _define("G_CTRL", "WR", 27, structs.v4l2_control),
    _define("S_CTRL", "WR", 28, structs.v4l2_control),
    _define("G_AUDIO", "R", 33, structs.v4l2_audio),
    _define("S_AUDIO", "W", 34, structs.v4l2_audio),
    _define("QUERYCTRL", "WR", 36, structs.v4l2_queryctrl),
    _define("QUERYMENU", "WR", 37, structs.v4l2_querymenu),
    _define("G_INPUT", "R", 38, structs.plain_int),
    _define("S_INPUT", "WR", 39, structs.plain_int),
    _define("G_EDID", "WR", 40, structs.v4l2_edid),
    _define("S_EDID", "WR", 41, structs.v4l2_edid),
    _define("G_OUTPUT", "R", 46, structs.plain_int),
    _define("S_OUTPUT", "WR", 47, structs.plain_int),
    _define("ENUMOUTPUT", "WR", 48, structs.v4l2_output),
    _define("G_AUDOUT", "R", 49, structs.v4l2_audio),
    _define("S_AUDOUT", "W", 50, structs.v4l2_audio),
    _define("CROPCAP", "WR", 58, structs.v4l2_cropcap),
    _define("G_CROP", "WR", 59, structs.v4l2_crop),
    _define("S_CROP", "W", 60, structs.v4l2_crop),
    _define("QUERYSTD", "R", 63, structs.v4l2_std_id),
    _define("TRY_FMT", "WR", 64, structs.v4l2_format),
    _define("ENUMAUDIO", "WR", 65, structs.v4l2_audio),
    _define("ENUMAUDOUT", "WR", 66, structs.v4l2_audio),
    _define("G_PRIORITY", "R", 67, structs.plain_int),
    _define("S_PRIORITY", "W", 68, structs.plain_int),
    _define("LOG_STATUS", "", 70, None),
    _define("G_EXT_CTRLS", "WR", 71, structs.v4l2_ext_controls),
    _define("S_EXT_CTRLS", "WR", 72, structs.v4l2_ext_controls),
    _define("TRY_EXT_CTRLS", "WR", 73, structs.v4l2_ext_controls),
    _define("ENUM_FRAMESIZES", "WR", 74, structs.v4l2_frmsizeenum),
    _define("ENUM_FRAMEINTERVALS", "WR", 75, structs.v4l2_frmivalenum),
    _define("ENCODER_CMD", "WR", 77, structs.v4l2_encoder_cmd),
    _define("TRY_ENCODER_CMD", "WR", 78, structs.v4l2_encoder_cmd),
    _define("S_DV_TIMINGS", "WR", 87, structs.v4l2_dv_timings),
    _define("G_DV_TIMINGS", "WR", 88, structs.v4l2_dv_timings),
    _define("DQEVENT", "R", 89, structs.v4l2_event),
    _define("SUBSCRIBE_EVENT", "W", 90, structs.v4l2_event_subscription),
    _define("UNSUBSCRIBE_EVENT", "W", 91, structs.v4l2_event_subscription),
    _define("CREATE_BUFS", "WR", 92, structs.v4l2_create_buffers),
    _define("PREPARE_BUF", "WR", 93, structs.v4l2_buffer),
    _define("G_SELECTION", "WR", 94, structs.v4l2_selection),
    _define("S_SELECTION", "WR", 95, structs.v4l2_selection),
    _define("DECODER_CMD", "WR", 96, structs.v4l2_decoder_cmd),
    _define("TRY_DECODER_CMD", "WR", 97, structs.v4l2_decoder_cmd),
    _define("ENUM_DV_TIMINGS", "WR", 98, structs.v4l2_enum_dv_timings),
    _define("QUERY_DV_TIMINGS", "R", 99, structs.v4l2_dv_timings),
    _define("DV_TIMINGS_CAP", "WR", 100, structs.v4l2_dv_timings_cap),
    _define("QUERY_EXT_CTRL", "WR", 103, structs.v4l2_query_ext_ctrl),
    _define("REMOVE_BUFS", "WR", 104, structs.v4l2_remove_buffers),
    _define("SUBDEV_QUERYCAP", "R", 0, subdev.v4l2_subdev_capability),
    _define("SUBDEV_G_FMT", "WR", 4, subdev.v4l2_subdev_format),
    _define("SUBDEV_S_FMT", "WR", 5, subdev.v4l2_subdev_format),
    _define("SUBDEV_G_FRAME_INTERVAL", "WR", 21, subdev.v4l2_subdev_frame_interval),
    _define("SUBDEV_S_FRAME_INTERVAL", "WR", 22, subdev.v4l2_subdev_frame_interval),
    _define("SUBDEV_ENUM_MBUS_CODE", "WR", 2, subdev.v4l2_subdev_mbus_code_enum),
    _define("SUBDEV_ENUM_FRAME_SIZE", "WR", 74, subdev.v4l2_subdev_frame_size_enum),
    _define("SUBDEV_ENUM_FRAME_INTERVAL", "WR", 75, subdev.v4l2_subdev_frame_interval_enum),
    _define("SUBDEV_G_CROP", "WR", 59, subdev.v4l2_subdev_crop),
    _define("SUBDEV_S_CROP", "WR", 60, subdev.v4l2_subdev_crop),
    _define("SUBDEV_G_SELECTION", "WR", 61, subdev.v4l2_subdev_selection),
    _define("SUBDEV_S_SELECTION", "WR", 62, subdev.v4l2_subdev_selection),
    _define("SUBDEV_G_ROUTING", "WR", 38, subdev.v4l2_subdev_routing),
    _define("SUBDEV_S_ROUTING", "WR", 39, subdev.v4l2_subdev_routing),
    _define("SUBDEV_G_CLIENT_CAP", "R", 101, subdev.v4l2_subdev_client_capability),
    _define("SUBDEV_S_CLIENT_CAP", "WR", 102, subdev.v4l2_subdev_client_capability),
    _define("MEDIA_IOC_DEVICE_INFO", "WR", 0, media.media_device_info),
    _define("MEDIA_IOC_ENUM_ENTITIES", "WR", 1, media.media_entity_desc),
    _define("MEDIA_IOC_ENUM_LINKS", "WR", 2, media.media_links_enum),
    _define("MEDIA_IOC_SETUP_LINK", "WR", 3, media.media_link_desc),
    _define("MEDIA_IOC_G_TOPOLOGY", "WR", 4, media.media_v2_topology),
    _define("UVCIOC_CTRL_MAP", "WR", 0x20, uvc.uvc_xu_control_mapping),
    _define("UVCIOC_CTRL_QUERY", "WR", 0x21, uvc.uvc_xu_control_query),
    # No node has these. They are known so that traces and fault rules can name them.
    Request("G_FBUF", 0x8030560A, None),
    Request("S_FBUF", 0x4030560B, None),
    Request("OVERLAY", 0x4004560E, None),
    Request("G_TUNER", 0xC054561D, None),
    Request("S_TUNER", 0x4054561E, None),
    Request("G_MODULATOR", 0xC0445636, None),
    Request("S_MODULATOR", 0x40445637, None),
    Request("G_FREQUENCY", 0xC02C5638, None),
    Request("S_FREQUENCY", 0x402C5639, None),
    Request("G_JPEGCOMP", 0x808C563D, None),
    Request("S_JPEGCOMP", 0x408C563E, None),
    Request("G_SLICED_VBI_CAP", 0xC0745645, None),
    Request("G_ENC_INDEX", 0x8818564C, None),
    Request("DBG_S_REGISTER", 0x4038564F, None),
    Request("DBG_G_REGISTER", 0xC0385650, None),
    Request("S_HW_FREQ_SEEK", 0x40305652, None),
    Request("ENUM_FREQ_BANDS", 0xC0405665, None),
    Request("DBG_G_CHIP_INFO", 0xC0C85666, None),
    Request("MEDIA_IOC_REQUEST_ALLOC", 0x80047C05, None),
]

BY_NUMBER = {request.number: request for request in _REQUESTS}
BY_NAME = {request.name: request for request in _REQUESTS}

# Sub-devices share these with video nodes, under second names.
BY_NAME |= {
    f"SUBDEV_{name}": BY_NAME[name]
    for name in (
        "G_STD",
        "S_STD",
        "ENUMSTD",
        "G_EDID",
        "S_EDID",
        "QUERYSTD",
        "S_DV_TIMINGS",
        "G_DV_TIMINGS",
        "ENUM_DV_TIMINGS",
        "QUERY_DV_TIMINGS",
        "DV_TIMINGS_CAP",
    )
}


def named(name: str) -> Request | None:
    """Return the request called `name`, in any letter case, with or without VIDIOC_."""
    return BY_NAME.get(name.upper().removeprefix("VIDIOC_"))


def twin_of(name: str) -> str | None:
    """Return SUBDEV_G_FMT for G_FMT, and the reverse. An ioctl that video nodes and sub-devices share has no twin."""
    twin = name.removeprefix("SUBDEV_") if name.startswith("SUBDEV_") else f"SUBDEV_{name}"
    return twin if BY_NAME.get(twin) not in (None, BY_NAME.get(name)) else None
