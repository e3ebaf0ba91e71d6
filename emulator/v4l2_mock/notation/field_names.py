"""Which vocabulary each number in a call's argument has: the one table behind both traces and fault rules."""

import mmap
import os

from v4l2_mock.abi import uvc, v4l2
from v4l2_mock.notation.vocabularies import (
    AccessFlags,
    BusCodes,
    Choice,
    Controls,
    EntityIds,
    Flags,
    Hexadecimal,
    PixelFormats,
    Version,
    Vocabulary,
)

NUMBERS = Vocabulary()
CONTROLS = Controls()
PIXEL_FORMATS = PixelFormats()

_HEX = Hexadecimal()
_VERSION = Version()
_BUS_CODE = BusCodes()
_BUFFER_TYPE = Choice("buffer type", "BUF_TYPE_")
_PRIORITY = Choice("priority", "PRIORITY_")
_STANDARDS = Flags("standard", "STD_")
_CAPABILITIES = Flags("capability", "CAP_", without=("TIMEPERFRAME",))
_BUFFER_CAPABILITIES = Flags("capability", "BUF_CAP_")
_MEMORY_FLAGS = Flags("flag", "MEMORY_FLAG_")
_FORMAT_FLAGS = Flags("flag", "PIX_FMT_FLAG_")
_TIMINGS_TYPE = Choice("type of timings", "DV_", without=("BT_STD", "BT_CAP", "FL_", "VSYNC", "HSYNC"))
_CONTROL_TYPE = Choice("control type", "CTRL_TYPE_")
_CONTROL_FLAGS = Flags("control flag", "CTRL_FLAG_")
_EVENT = Choice("event", "EVENT_", without=("CTRL_CH", "SRC_CH", "SUB_FL"))
_SELECTION_FLAGS = Flags("flag", "SEL_FLAG_")
_MODES = Flags("mode", "MODE_")

_CONTROL_CLASSES = {"USER": 0x98, "CODEC": 0x99, "CAMERA": 0x9A, "FM_TX": 0x9B, "FLASH": 0x9C, "JPEG": 0x9D}
_CONTROL_CLASSES |= {"IMAGE_SOURCE": 0x9E, "IMAGE_PROC": 0x9F, "DV": 0xA0, "FM_RX": 0xA1, "RF_TUNER": 0xA2}
_CONTROL_CLASSES |= {"DETECT": 0xA3, "CODEC_STATELESS": 0xA4, "COLORIMETRY": 0xA5}
_WHICH_CONTROLS = {name.upper(): number for name, number in v4l2.family("CTRL_WHICH_").items()}
_WHICH_CONTROLS |= {name: number << 16 for name, number in _CONTROL_CLASSES.items()}

_OPEN_NAMES = "RDONLY WRONLY RDWR CREAT EXCL NOCTTY TRUNC APPEND NONBLOCK DSYNC SYNC ASYNC DIRECT NOFOLLOW CLOEXEC"
_OPEN_BITS: dict[str, int] = {name: getattr(os, f"O_{name}") for name in _OPEN_NAMES.split()}
# libc calls it 0 on a 64-bit machine, but the kernel sets it. Arm has it where x86 has O_NOFOLLOW.
_OPEN_BITS["LARGEFILE"] = 0o400000 if os.O_NOFOLLOW == 0o100000 else 0o100000
_OPEN_FLAGS = AccessFlags("flag", "O_", constants=_OPEN_BITS)
_MAP_BITS = {"SHARED": mmap.MAP_SHARED, "PRIVATE": mmap.MAP_PRIVATE, "SHARED_VALIDATE": 0x3, "FIXED": 0x10}
_MAP_BITS |= {"LOCKED": 0x2000, "NORESERVE": 0x4000, "POPULATE": mmap.MAP_POPULATE, "FIXED_NOREPLACE": 0x100000}
_PROTECTIONS = {"READ": mmap.PROT_READ, "WRITE": mmap.PROT_WRITE, "EXEC": mmap.PROT_EXEC}

# Fields that mean the same in every structure that has them, unless the next table says otherwise.
_BY_FIELD: dict[str, Vocabulary] = {
    "type": _BUFFER_TYPE,
    "memory": Choice("kind of memory", "MEMORY_", without=("FLAG_",)),
    "field": Choice("field order", "FIELD_"),
    "colorspace": Choice("colorspace", "COLORSPACE_"),
    "ycbcr_enc": Choice("encoding", "YCBCR_ENC_"),
    "quantization": Choice("quantization", "QUANTIZATION_"),
    "xfer_func": Choice("transfer function", "XFER_FUNC_"),
    "priv": Choice("value", "PIX_FMT_PRIV_"),
    "std": _STANDARDS,
    "standards": Flags("standard", "DV_BT_STD_"),
    "target": Choice("selection target", "SEL_TGT_"),
    "which": Choice("state", "SUBDEV_FORMAT_"),
    "capability": Flags("capability", "CAP_", constants={"TIMEPERFRAME": v4l2.CAP_TIMEPERFRAME}),
    **dict.fromkeys(("capturemode", "outputmode"), _MODES),
    **dict.fromkeys(("pixelformat", "pixel_format", "dataformat"), PIXEL_FORMATS),
    **dict.fromkeys(("code", "mbus_code"), _BUS_CODE),
    **dict.fromkeys(("version", "media_version", "driver_version"), _VERSION),
    **dict.fromkeys(("userptr", "planes", "edid", "controls", "string", "hw_revision"), _HEX),
    **dict.fromkeys(("ptr_entities", "ptr_interfaces", "ptr_pads", "ptr_links"), _HEX),
}

# By a structure's C name. open and mmap stand for their own arguments.
_BY_STRUCTURE: dict[str, dict[str, Vocabulary]] = {
    "open": {"flags": _OPEN_FLAGS},
    "mmap": {
        "protection": Flags("protection", "PROT_", constants=_PROTECTIONS),
        "flags": Flags("flag", "MAP_", constants=_MAP_BITS),
    },
    "v4l2_std_id": {"value": _STANDARDS},
    "v4l2_standard": {"id": _STANDARDS},
    "v4l2_capability": {"capabilities": _CAPABILITIES, "device_caps": _CAPABILITIES},
    "v4l2_input": {
        "type": Choice("type of input", "INPUT_TYPE_"),
        "status": Flags("status bit", "IN_ST_"),
        "capabilities": Flags("capability", "IN_CAP_"),
    },
    "v4l2_output": {"type": Choice("type of output", "OUTPUT_TYPE_"), "capabilities": Flags("capability", "OUT_CAP_")},
    "v4l2_dv_timings": {"type": _TIMINGS_TYPE},
    "v4l2_dv_timings_cap": {"type": _TIMINGS_TYPE},
    "v4l2_bt_timings": {
        "polarities": Flags("polarity", "DV_", without=("BT_", "FL_")),
        "flags": Flags("flag", "DV_FL_"),
    },
    "v4l2_bt_timings_cap": {"capabilities": Flags("capability", "DV_BT_CAP_")},
    "v4l2_fmtdesc": {"flags": Flags("flag", "FMT_FLAG_")},
    "v4l2_pix_format": {"flags": _FORMAT_FLAGS},
    "v4l2_pix_format_mplane": {"flags": _FORMAT_FLAGS},
    "v4l2_frmsizeenum": {"type": Choice("type of sizes", "FRMSIZE_TYPE_")},
    "v4l2_frmivalenum": {"type": Choice("type of intervals", "FRMIVAL_TYPE_")},
    "v4l2_selection": {"flags": _SELECTION_FLAGS},
    "v4l2_requestbuffers": {"capabilities": _BUFFER_CAPABILITIES, "flags": _MEMORY_FLAGS},
    "v4l2_create_buffers": {"capabilities": _BUFFER_CAPABILITIES, "flags": _MEMORY_FLAGS},
    "v4l2_buffer": {"flags": Flags("buffer flag", "BUF_FLAG_", without=("TIMESTAMP_MASK", "TSTAMP_SRC_MASK"))},
    "v4l2_timecode": {"type": Choice("type of timecode", "TC_TYPE_"), "flags": Flags("flag", "TC_FLAG_")},
    "v4l2_exportbuffer": {"flags": _OPEN_FLAGS},
    "v4l2_control": {"id": CONTROLS},
    "v4l2_ext_control": {"id": CONTROLS},
    "v4l2_ext_controls": {"which": Choice("control class", "CTRL_WHICH_", "CTRL_CLASS_", constants=_WHICH_CONTROLS)},
    "v4l2_queryctrl": {"id": CONTROLS, "type": _CONTROL_TYPE, "flags": _CONTROL_FLAGS},
    "v4l2_query_ext_ctrl": {"id": CONTROLS, "type": _CONTROL_TYPE, "flags": _CONTROL_FLAGS},
    "v4l2_querymenu": {"id": CONTROLS},
    "v4l2_encoder_cmd": {"cmd": Choice("command", "ENC_CMD_")},
    "v4l2_decoder_cmd": {"cmd": Choice("command", "DEC_CMD_")},
    "v4l2_event": {"type": _EVENT, "id": CONTROLS},
    "v4l2_event_subscription": {"type": _EVENT, "id": CONTROLS, "flags": Flags("flag", "EVENT_SUB_FL_")},
    "v4l2_event_ctrl": {"changes": Flags("change", "EVENT_CTRL_CH_"), "type": _CONTROL_TYPE, "flags": _CONTROL_FLAGS},
    "v4l2_event_src_change": {"changes": Flags("change", "EVENT_SRC_CH_")},
    "v4l2_subdev_capability": {"capabilities": Flags("capability", "SUBDEV_CAP_")},
    "v4l2_subdev_client_capability": {"capabilities": Flags("capability", "SUBDEV_CLIENT_CAP_")},
    "v4l2_mbus_framefmt": {"flags": Flags("flag", "MBUS_FRAMEFMT_")},
    "v4l2_subdev_mbus_code_enum": {"flags": Flags("flag", "SUBDEV_MBUS_CODE_")},
    "v4l2_subdev_selection": {"flags": _SELECTION_FLAGS},
    "uvc_xu_control_query": {"query": Choice("query", "UVC_", constants=uvc.QUERIES), "data": _HEX},
    "uvc_xu_control_mapping": {"id": CONTROLS, "v4l2_type": _CONTROL_TYPE, "menu_info": _HEX},
    "media_entity_desc": {
        "id": EntityIds("flag", "MEDIA_ENT_ID_FLAG_"),
        "type": Choice("function", "MEDIA_ENT_F_"),
        "flags": Flags("flag", "MEDIA_ENT_FL_"),
    },
    "media_pad_desc": {"flags": Flags("flag", "MEDIA_PAD_FL_")},
    "media_link_desc": {"flags": Flags("flag", "MEDIA_LNK_FL_")},
    "media_links_enum": {"pads": _HEX, "links": _HEX},
}

# The ioctls whose argument is an int with names.
_INTS: dict[str, Vocabulary] = {
    "STREAMON": _BUFFER_TYPE,
    "STREAMOFF": _BUFFER_TYPE,
    "G_PRIORITY": _PRIORITY,
    "S_PRIORITY": _PRIORITY,
}


def vocabulary_of(call: str, structure: str, field: str) -> Vocabulary:
    """Return a field's vocabulary. `structure` is the C name of the innermost one around it, and not a union."""
    if structure == "plain_int":
        return _INTS.get(call, NUMBERS)
    return _BY_STRUCTURE.get(structure, {}).get(field) or _BY_FIELD.get(field, NUMBERS)
