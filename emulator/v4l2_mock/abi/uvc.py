"""The structures and constants of uvcvideo's own ioctls, and of its metadata."""

from ctypes import Structure

from v4l2_mock.abi.layout import members

# What UVCIOC_CTRL_QUERY can ask of a control.
UVC_SET_CUR = 0x01
UVC_GET_CUR = 0x81
UVC_GET_MIN = 0x82
UVC_GET_MAX = 0x83
UVC_GET_RES = 0x84
UVC_GET_LEN = 0x85
UVC_GET_INFO = 0x86
UVC_GET_DEF = 0x87
QUERIES = {name.removeprefix("UVC_"): number for name, number in globals().items() if name.startswith("UVC_")}

UVC_CONTROL_CAP_GET = 0x01
UVC_CONTROL_CAP_SET = 0x02
UVC_CONTROL_CAP_AUTOUPDATE = 0x08

UVC_CTRL_DATA_TYPE_SIGNED = 1
UVC_CTRL_DATA_TYPE_BITMASK = 5

# The flags of a payload header.
UVC_STREAM_FID = 0x01
UVC_STREAM_EOF = 0x02
UVC_STREAM_PTS = 0x04
UVC_STREAM_SCR = 0x08
UVC_STREAM_ERR = 0x40
UVC_STREAM_EOH = 0x80


class uvc_menu_info(Structure):
    _fields_ = members("u32 value; char name[32]")


class uvc_xu_control_mapping(Structure):
    _fields_ = members(
        "u32 id; char name[32]; u8 entity[16] selector size offset; u32 v4l2_type data_type; u64 menu_info;"
        "u32 menu_count reserved[4]"
    )


class uvc_xu_control_query(Structure):
    _fields_ = members("u8 unit selector query; u16 size; u64 data")
