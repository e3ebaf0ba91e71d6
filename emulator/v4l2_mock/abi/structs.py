"""The structures that ioctls carry, under their C names. Pointers are 64-bit numbers."""

from ctypes import Structure

from v4l2_mock.abi.layout import members, union


class Packed(Structure):
    _layout_ = "ms"  # with a packing of 1, every layout is the same
    _pack_ = 1


class plain_int(Structure):
    """The argument of STREAMON, S_INPUT and their like."""

    _fields_ = members("u32 value")


class v4l2_std_id(Structure):
    _fields_ = members("u64 value")


class v4l2_fract(Structure):
    _fields_ = members("u32 numerator denominator")


class v4l2_rect(Structure):
    _fields_ = members("s32 left top; u32 width height")


class v4l2_capability(Structure):
    _fields_ = members("char driver[16] card[32] bus_info[32]; u32 version capabilities device_caps reserved[3]")


class v4l2_input(Structure):
    _fields_ = members(
        "u32 index; char name[32]; u32 type audioset tuner; u64 std; u32 status capabilities reserved[3]"
    )


class v4l2_output(Structure):
    _fields_ = members("u32 index; char name[32]; u32 type audioset modulator; u64 std; u32 capabilities reserved[3]")


class v4l2_audio(Structure):
    """An audio input. v4l2_audioout has the same layout."""

    _fields_ = members("u32 index; char name[32]; u32 capability mode reserved[2]")


class v4l2_standard(Structure):
    _fields_ = members(
        "u32 index; u64 id; char name[24]; fract frameperiod; u32 framelines reserved[4]", fract=v4l2_fract
    )


EDID_BLOCK = 128  # bytes


class v4l2_edid(Structure):
    _fields_ = members("u32 pad start_block blocks reserved[5]; u64 edid")


# DV timings


class v4l2_bt_timings(Packed):
    _fields_ = members(
        "u32 width height interlaced polarities; u64 pixelclock; u32 hfrontporch hsync hbackporch "
        "vfrontporch vsync vbackporch il_vfrontporch il_vsync il_vbackporch standards flags; "
        "fract picture_aspect; u8 cea861_vic hdmi_vic reserved[46]",
        fract=v4l2_fract,
    )


class v4l2_dv_timings(Packed):
    _anonymous_ = ["u"]
    _fields_ = members("u32 type; u u", u=union("bt bt; u32 reserved[32]", bt=v4l2_bt_timings))


class v4l2_enum_dv_timings(Structure):
    _fields_ = members("u32 index pad reserved[2]; timings timings", timings=v4l2_dv_timings)


class v4l2_bt_timings_cap(Packed):
    _fields_ = members(
        "u32 min_width max_width min_height max_height; u64 min_pixelclock max_pixelclock; "
        "u32 standards capabilities reserved[16]"
    )


class v4l2_dv_timings_cap(Structure):
    _anonymous_ = ["u"]
    _fields_ = members("u32 type pad reserved[2]; u u", u=union("bt bt; u32 raw_data[32]", bt=v4l2_bt_timings_cap))


# Formats


class v4l2_fmtdesc(Structure):
    _fields_ = members("u32 index type flags; char description[32]; u32 pixelformat mbus_code reserved[3]")


class v4l2_pix_format(Structure):
    _fields_ = members(
        "u32 width height pixelformat field bytesperline sizeimage colorspace priv flags "
        "ycbcr_enc quantization xfer_func"
    )


class v4l2_plane_pix_format(Packed):
    _fields_ = members("u32 sizeimage bytesperline; u16 reserved[6]")


class v4l2_pix_format_mplane(Packed):
    _fields_ = members(
        "u32 width height pixelformat field colorspace; plane plane_fmt[8]; "
        "u8 num_planes flags ycbcr_enc quantization xfer_func reserved[7]",
        plane=v4l2_plane_pix_format,
    )


class v4l2_meta_format(Packed):
    _fields_ = members("u32 dataformat buffersize width height bytesperline")


class v4l2_format(Structure):
    # The padding stands for the pointers in v4l2_window, which align the union to 8 bytes.
    _fields_ = members(
        "u32 type _padding; u fmt",
        u=union(
            "pix pix; mp pix_mp; meta meta; u8 raw_data[200]",
            pix=v4l2_pix_format,
            mp=v4l2_pix_format_mplane,
            meta=v4l2_meta_format,
        ),
    )


class v4l2_frmsize_discrete(Structure):
    _fields_ = members("u32 width height")


class v4l2_frmsize_stepwise(Structure):
    _fields_ = members("u32 min_width max_width step_width min_height max_height step_height")


class v4l2_frmsizeenum(Structure):
    _anonymous_ = ["u"]
    _fields_ = members(
        "u32 index pixel_format type; u u; u32 reserved[2]",
        u=union("one discrete; many stepwise", one=v4l2_frmsize_discrete, many=v4l2_frmsize_stepwise),
    )


class v4l2_frmival_stepwise(Structure):
    _fields_ = members("fract min max step", fract=v4l2_fract)


class v4l2_frmivalenum(Structure):
    _anonymous_ = ["u"]
    _fields_ = members(
        "u32 index pixel_format width height type; u u; u32 reserved[2]",
        u=union("one discrete; many stepwise", one=v4l2_fract, many=v4l2_frmival_stepwise),
    )


class v4l2_captureparm(Structure):
    _fields_ = members(
        "u32 capability capturemode; fract timeperframe; u32 extendedmode readbuffers reserved[4]",
        fract=v4l2_fract,
    )


class v4l2_outputparm(Structure):
    _fields_ = members(
        "u32 capability outputmode; fract timeperframe; u32 extendedmode writebuffers reserved[4]",
        fract=v4l2_fract,
    )


class v4l2_streamparm(Structure):
    _fields_ = members(
        "u32 type; u parm",
        u=union("rx capture; tx output; u8 raw_data[200]", rx=v4l2_captureparm, tx=v4l2_outputparm),
    )


class v4l2_selection(Structure):
    _fields_ = members("u32 type target flags; rect r; u32 reserved[9]", rect=v4l2_rect)


class v4l2_crop(Structure):
    _fields_ = members("u32 type; rect c", rect=v4l2_rect)


class v4l2_cropcap(Structure):
    _fields_ = members("u32 type; rect bounds defrect; fract pixelaspect", rect=v4l2_rect, fract=v4l2_fract)


# Buffers


class v4l2_requestbuffers(Structure):
    _fields_ = members("u32 count type memory capabilities; u8 flags reserved[3]")


class v4l2_create_buffers(Structure):
    _fields_ = members(
        "u32 index count memory _padding; format format; u32 capabilities flags max_num_buffers reserved[5]",
        format=v4l2_format,
    )


class v4l2_remove_buffers(Structure):
    _fields_ = members("u32 index count type reserved[13]")


class timeval(Structure):
    _fields_ = members("s64 tv_sec tv_usec")


class v4l2_timecode(Structure):
    _fields_ = members("u32 type flags; u8 frames seconds minutes hours userbits[4]")


class v4l2_plane(Structure):
    _fields_ = members(
        "u32 bytesused length; u m; u32 data_offset reserved[11]",
        u=union("u32 mem_offset; u64 userptr; s32 fd"),
    )


class v4l2_buffer(Structure):
    _fields_ = members(
        "u32 index type bytesused flags field; time timestamp; code timecode; u32 sequence memory; "
        "u m; u32 length reserved2; s32 request_fd",
        time=timeval,
        code=v4l2_timecode,
        u=union("u32 offset; u64 userptr planes; s32 fd"),
    )


class v4l2_exportbuffer(Structure):
    _fields_ = members("u32 type index plane flags; s32 fd; u32 reserved[11]")


# Controls and events


class v4l2_control(Structure):
    _fields_ = members("u32 id; s32 value")


class v4l2_ext_control(Packed):
    _anonymous_ = ["u"]
    _fields_ = members("u32 id size reserved2[1]; u u", u=union("s32 value; s64 value64; u64 string"))


class v4l2_ext_controls(Structure):
    _fields_ = members("u32 which count error_idx; s32 request_fd; u32 reserved[1]; u64 controls")


class v4l2_queryctrl(Structure):
    _fields_ = members("u32 id type; char name[32]; s32 minimum maximum step default_value; u32 flags reserved[2]")


class v4l2_query_ext_ctrl(Structure):
    _fields_ = members(
        "u32 id type; char name[32]; s64 minimum maximum; u64 step; s64 default_value; "
        "u32 flags elem_size elems nr_of_dims dims[4] reserved[32]"
    )


class v4l2_querymenu(Packed):
    _anonymous_ = ["u"]
    _fields_ = members("u32 id index; u u; u32 reserved", u=union("char name[32]; s64 value"))


class v4l2_event_ctrl(Structure):
    _anonymous_ = ["u"]
    _fields_ = members(
        "u32 changes type; u u; u32 flags; s32 minimum maximum step default_value",
        u=union("s32 value; s64 value64"),
    )


class v4l2_event_src_change(Structure):
    _fields_ = members("u32 changes")


class v4l2_event_frame_sync(Structure):
    _fields_ = members("u32 frame_sequence")


class timespec(Structure):
    _fields_ = members("s64 tv_sec tv_nsec")


class v4l2_event(Structure):
    _fields_ = members(
        "u32 type; u u; u32 pending sequence; time timestamp; u32 id reserved[8]",
        u=union(
            "ctrl ctrl; change src_change; sync frame_sync; u8 data[64]",
            ctrl=v4l2_event_ctrl,
            change=v4l2_event_src_change,
            sync=v4l2_event_frame_sync,
        ),
        time=timespec,
    )


class v4l2_event_subscription(Structure):
    _fields_ = members("u32 type id flags reserved[5]")


class v4l2_encoder_cmd(Structure):
    _fields_ = members("u32 cmd flags; raw raw", raw=union("u32 data[8]"))


class v4l2_decoder_cmd(Structure):
    _fields_ = members("u32 cmd flags; raw raw", raw=union("u32 data[16]"))
