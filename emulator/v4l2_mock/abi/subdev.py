"""The structures of linux/v4l2-subdev.h."""

from ctypes import Structure

from v4l2_mock.abi.layout import members
from v4l2_mock.abi.structs import v4l2_fract, v4l2_rect


class v4l2_subdev_capability(Structure):
    _fields_ = members("u32 version capabilities reserved[14]")


class v4l2_subdev_client_capability(Structure):
    _fields_ = members("u64 capabilities")


class v4l2_mbus_framefmt(Structure):
    _fields_ = members(
        "u32 width height code field colorspace; u16 ycbcr_enc quantization xfer_func flags reserved[10]"
    )


class v4l2_subdev_format(Structure):
    _fields_ = members("u32 which pad; format format; u32 stream reserved[7]", format=v4l2_mbus_framefmt)


class v4l2_subdev_mbus_code_enum(Structure):
    _fields_ = members("u32 pad index code which flags stream reserved[6]")


class v4l2_subdev_frame_size_enum(Structure):
    _fields_ = members("u32 index pad code min_width max_width min_height max_height which stream reserved[7]")


class v4l2_subdev_frame_interval(Structure):
    _fields_ = members("u32 pad; fract interval; u32 stream which reserved[7]", fract=v4l2_fract)


class v4l2_subdev_frame_interval_enum(Structure):
    _fields_ = members(
        "u32 index pad code width height; fract interval; u32 which stream reserved[7]", fract=v4l2_fract
    )


class v4l2_subdev_crop(Structure):
    _fields_ = members("u32 which pad; rect rect; u32 stream reserved[7]", rect=v4l2_rect)


class v4l2_subdev_selection(Structure):
    _fields_ = members("u32 which pad target flags; rect r; u32 stream reserved[7]", rect=v4l2_rect)


class v4l2_subdev_route(Structure):
    _fields_ = members("u32 sink_pad sink_stream source_pad source_stream flags reserved[5]")


class v4l2_subdev_routing(Structure):
    _fields_ = members("u32 which len_routes; u64 routes; u32 num_routes reserved[11]")
