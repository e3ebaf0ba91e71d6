"""The words that v4l2-ctl and media-ctl print for V4L2's numbers, past and present."""

import errno
import os
import re
from collections.abc import Mapping
from fractions import Fraction

from v4l2_mock.abi import v4l2
from v4l2_mock.arithmetic import notation
from v4l2_mock.arithmetic.buscodes import bus_code
from v4l2_mock.arithmetic.intervals import Interval, exact_rate


def _bare(word: str) -> str:
    return re.sub(r"[^a-z0-9]", "", word.lower())


class Vocabulary:
    """A family of constants under their own names, and under those of `others`: "name: word, word; ..."."""

    def __init__(self, family: Mapping[str, int], others: str = "") -> None:
        self._numbers = {_bare(name): number for name, number in family.items()}
        for entry in filter(None, others.split(";")):
            name, _, words = entry.partition(":")
            self._numbers |= {_bare(word): family[name.strip()] for word in words.split(",")}

    def one(self, text: str) -> int:
        """Raise ValueError for a word that is not known."""
        word = re.sub(r"\s*\(maps to .*\)$", "", text)
        if _bare(word) in self._numbers:
            return self._numbers[_bare(word)]
        if found := re.fullmatch(r"(?:Unknown\s*\()?(?:0x([0-9a-f]{1,8})|([0-9a-f]{8}))\)?", word.strip()):
            return int(found[1] or found[2], 16)
        raise ValueError(f"the word {text!r} is not known")

    def many(self, text: str) -> int:
        bits = 0
        for word in filter(str.strip, text.split(",")):
            bits |= self.one(word)
        return bits


FIELDS = Vocabulary(
    v4l2.family("FIELD_"),
    "seq_tb: Sequential Top-Bottom; seq_bt: Sequential Bottom-Top; alternate: Alternating;"
    "interlaced_tb: Interlaced Top-Bottom; interlaced_bt: Interlaced Bottom-Top",
)
COLOURS = {
    "colorspace": Vocabulary(
        v4l2.family("COLORSPACE_"),
        "smpte170m: Broadcast NTSC/PAL (SMPTE170M/ITU601); smpte240m: 1125-Line (US) HDTV (SMPTE240M);"
        "rec709: HDTV and modern devices (ITU709); bt878: Broken Bt878; oprgb: AdobeRGB;"
        "470_system_m: 470m, NTSC/M (ITU470/ITU601); 470_system_bg: 470bg, PAL/SECAM BG (ITU470/ITU601);"
        "jpeg: JPEG (JFIF/ITU601)",
    ),
    "xfer_func": Vocabulary(v4l2.family("XFER_FUNC_"), "709: Rec. 709; oprgb: AdobeRGB"),
    "ycbcr_enc": Vocabulary(
        v4l2.family("YCBCR_ENC_") | {"HSV with Hue 0-179": 128, "HSV with Hue 0-255": 129},
        "601: ITU-R 601; 709: Rec. 709; xv601: xvYCC 601; xv709: xvYCC 709;"
        "bt2020_const_lum: BT.2020 Constant Luminance, bt2020c",
    ),
    "quantization": Vocabulary(v4l2.family("QUANTIZATION_"), "lim_range: Limited Range"),
}
PIXEL_FLAGS = Vocabulary({"premultiplied-alpha": 1, "set-csc": 2})
FORMAT_FLAGS = Vocabulary(v4l2.family("FMT_FLAG_"), "csc_ycbcr_enc: csc-ycbcr; csc_hsv_enc: csc-hsv")
STATUS = Vocabulary(
    v4l2.family("IN_ST_") | {"ok": 0},
    "no_h_lock: no hsync lock; no_v_lock: no vsync lock; no_std_lock: no standard format lock;"
    "no_sync: no sync lock; no_equ: no equalizer lock; no_access: no conditional access; vtr: VTR time constant",
)
DV_STANDARDS = Vocabulary(v4l2.family("DV_BT_STD_"), "cea861: CTA-861")
DV_CAPABILITIES = Vocabulary(v4l2.family("DV_BT_CAP_"), "custom: Custom Formats")
DV_FLAGS = Vocabulary(
    v4l2.family("DV_FL_"),
    "reduced_blanking: reduced blanking v2; can_reduce_fps: framerate can be reduced by 1/1.001;"
    "reduced_fps: framerate is reduced by 1/1.001; can_detect_reduced_fps: can detect reduced framerates;"
    "is_ce_video: CE-video; first_field_extra_line: first field has extra line; has_cea861_vic: has CTA-861 VIC",
)
CONTROL_FLAGS = Vocabulary(v4l2.family("CTRL_FLAG_") | {"has-min-max": 0x1000})
CONTROL_TYPES = {
    "int": "integer", "int64": "integer64", "bool": "boolean", "menu": "menu", "intmenu": "integer_menu",
    "button": "button", "bitmask": "bitmask", "str": "string", "u8": "u8", "u16": "u16", "u32": "u32",
}  # fmt: skip
# The keys that uvcvideo's controls had before Linux 5.15, for dumps so old that they show no IDs.
OLD_CONTROL_IDS = {
    "white_balance_temperature_auto": 0x0098090C, "hue_auto": 0x00980919, "exposure_auto": 0x009A0901,
    "exposure_absolute": 0x009A0902, "exposure_auto_priority": 0x009A0903, "focus_auto": 0x009A090C,
}  # fmt: skip
FUNCTIONS = Vocabulary(
    v4l2.family("MEDIA_ENT_F_"),
    "io_v4l: V4L2 I/O; cam_sensor: Camera Sensor, Sensor; flash: Flash Controller; lens: Lens Controller;"
    "atv_decoder: Analog Video Decoder, Decoder; dv_decoder: Digital Video Decoder;"
    "dv_encoder: Digital Video Encoder; if_vid_decoder: IF-PLL Video Decoder; vid_mux: Video Muxer;"
    "proc_video_composer: Video Composer; proc_video_pixel_formatter: Video Pixel Formatter;"
    "proc_video_pixel_enc_conv: Video Pixel Encoding Converter; proc_video_lut: Video Look-Up Table;"
    "proc_video_scaler: Video Scaler; proc_video_statistics: Video Statistics; proc_video_decoder: Video Decoder;"
    "proc_video_encoder: Video Encoder; proc_video_isp: Image Signal Processor;"
    "vid_if_bridge: Video Interface Bridge; unknown: Uninitialized Function;"
    "v4l2_subdev_unknown: Unknown V4L2 Sub-Device, V4L2 Sub-Device",
)


def fourcc(text: str) -> int:
    """Exactly the characters shown. A paste may have lost the spaces that fill up a short code."""
    if re.fullmatch(r"0x[0-9a-fA-F]{8}", text):
        return int(text, 16)
    big_endian = text.endswith("-BE") and len(text) > 4
    characters = text.removesuffix("-BE").rstrip() if big_endian else text
    if len(characters) > 4 or not characters.isascii():
        raise ValueError(f"{text!r} is no pixel format")
    return int.from_bytes(characters.ljust(4).encode(), "little") | big_endian << 31


def bus_format(name: str) -> int:
    """Older media-ctl has short names, such as SGRBG10 and UYVY2X8."""
    spellings = [name, re.sub(r"^([UYV]{4})(?=\d)", r"\g<1>8_", name), f"{name}8_1X16"]
    spellings += (f"{name}_1X{bits}" for bits in re.findall(r"\d+$", name))
    for spelling in spellings:
        try:
            return bus_code(spelling)
        except ValueError:
            continue
    raise ValueError(f"the bus format {name!r} is not known")


def interval(fps: str) -> Interval:
    """From the fps figure, since the seconds beside it have too few digits. Some locales write a comma."""
    text = fps.replace(",", ".")
    rate = exact_rate(Fraction(text), Fraction(1, 2 * 10 ** max(len(text.partition(".")[2]), 2)))
    if not rate:
        raise ValueError("a rate of 0 cannot be emulated")
    return Interval.of(1 / rate)


def version(text: str) -> int:
    """Old releases print the number itself."""
    if text.isdecimal():
        return notation.integer(text)
    major, minor, patch = map(int, text.split("."))
    return major << 16 | minor << 8 | min(patch, 255)


def errno_of(message: str) -> str:
    """The name behind strerror's text, in glibc's words or musl's."""
    known = {os.strerror(number).lower(): name for number, name in errno.errorcode.items()}
    known |= {"not a tty": "ENOTTY", "result not representable": "ERANGE", "resource busy": "EBUSY"}
    if (name := known.get(" ".join(message.lower().split()))) is None:
        raise ValueError(f"the error {message!r} is not known")
    return name
