"""Parsing the values that v4l2-ctl and media-ctl print and take, past and present."""

import contextlib
import errno
import os
import re
from collections.abc import Mapping
from fractions import Fraction

from v4l2_mock.abi import v4l2
from v4l2_mock.notation import parsing
from v4l2_mock.profile.values import PAD_FLAGS
from v4l2_mock.video.bus_codes import bus_code
from v4l2_mock.video.intervals import Interval, exact_rate
from v4l2_mock.video.sizes import Rect, Size

# Parts of patterns.
BUFFER_TYPE = r"(?:Video|(?:Sliced )?VBI|SDR|Metadata) (?:Capture|Output|Overlay)(?: Multiplanar| Overlay)?"
HEX = r"0x[0-9a-fA-F]{1,16}"
FIGURE = r"\d{1,9}(?:[.,]\d{1,6})?"
ON_PAD = r"\(pad=(\d\d?)(?:,\s*stream=(\d\d?))?\)"  # its groups are the pad and the stream
# In a command of media-ctl, whose quotes nest in many ways. The groups are the name, or else the number.
NAMED_ENTITY = r"""(?:["'\\]+([^"'\\]+)["'\\]+|(?<![\w.-])(\d{1,9}))\s*"""
NAMED_PAD = rf"{NAMED_ENTITY}:\s*(\d\d?)(?:/(\d\d?))?\s*"  # and then the pad and the stream
ROUTE_ENDS = r"\d\d?/\d\d?\s*->\s*\d\d?/\d\d?"


def _bare(word: str) -> str:
    return re.sub(r"[^a-z0-9]", "", word.lower())


class ConstantNames:
    """A family of constants, known by their names and by any other words that are printed for those names."""

    def __init__(self, family: Mapping[str, int], synonyms: Mapping[str, str] | None = None) -> None:
        self._numbers = {_bare(name): number for name, number in family.items()}
        for word, name in (synonyms or {}).items():
            self._numbers[_bare(word)] = family[name]

    def find(self, text: str) -> int | None:
        """Return a word's number, or None. v4l2-ctl prints a number that it has no word for in hexadecimal."""
        word = re.sub(r"\s*\(maps to .*\)$", "", text)
        if _bare(word) in self._numbers:
            return self._numbers[_bare(word)]
        found = re.fullmatch(r"(?:Unknown\s*\()?(?:0x([0-9a-f]{1,8})|([0-9a-f]{8}))\)?", word.strip())
        return int(found[1] or found[2], 16) if found else None

    def number(self, text: str) -> int:
        """Return a word's number. Raise ValueError if the word is not known."""
        number = self.find(text)
        if number is None:
            raise ValueError(f"the word {text!r} is not known")
        return number

    def bits(self, text: str) -> int:
        """Return the bits of a list of words with commas."""
        bits = 0
        for word in filter(str.strip, text.split(",")):
            bits |= self.number(word)
        return bits


MEMBER_NAMES = {
    "field": ConstantNames(
        v4l2.family("FIELD_"),
        {
            "Sequential Top-Bottom": "seq_tb",
            "Sequential Bottom-Top": "seq_bt",
            "Alternating": "alternate",
            "Interlaced Top-Bottom": "interlaced_tb",
            "Interlaced Bottom-Top": "interlaced_bt",
        },
    ),
    "colorspace": ConstantNames(
        v4l2.family("COLORSPACE_"),
        {
            "Broadcast NTSC/PAL (SMPTE170M/ITU601)": "smpte170m",
            "1125-Line (US) HDTV (SMPTE240M)": "smpte240m",
            "HDTV and modern devices (ITU709)": "rec709",
            "Broken Bt878": "bt878",
            "AdobeRGB": "oprgb",
            "470m": "470_system_m",
            "NTSC/M (ITU470/ITU601)": "470_system_m",
            "470bg": "470_system_bg",
            "PAL/SECAM BG (ITU470/ITU601)": "470_system_bg",
            "JPEG (JFIF/ITU601)": "jpeg",
        },
    ),
    "xfer_func": ConstantNames(v4l2.family("XFER_FUNC_"), {"Rec. 709": "709", "AdobeRGB": "oprgb"}),
    "ycbcr_enc": ConstantNames(
        v4l2.family("YCBCR_ENC_") | {"HSV with Hue 0-179": 128, "HSV with Hue 0-255": 129},
        {
            "ITU-R 601": "601",
            "Rec. 709": "709",
            "xvYCC 601": "xv601",
            "xvYCC 709": "xv709",
            "BT.2020 Constant Luminance": "bt2020_const_lum",
            "bt2020c": "bt2020_const_lum",
        },
    ),
    "quantization": ConstantNames(v4l2.family("QUANTIZATION_"), {"Limited Range": "lim_range"}),
}
PIXEL_FLAGS = ConstantNames({"premultiplied-alpha": 1, "set-csc": 2})
FORMAT_FLAGS = ConstantNames(v4l2.family("FMT_FLAG_"), {"csc-ycbcr": "csc_ycbcr_enc", "csc-hsv": "csc_hsv_enc"})
STATUS = ConstantNames(
    v4l2.family("IN_ST_") | {"ok": 0},
    {
        "no hsync lock": "no_h_lock",
        "no vsync lock": "no_v_lock",
        "no standard format lock": "no_std_lock",
        "no sync lock": "no_sync",
        "no equalizer lock": "no_equ",
        "no conditional access": "no_access",
        "VTR time constant": "vtr",
    },
)
DV_STANDARDS = ConstantNames(v4l2.family("DV_BT_STD_"), {"CTA-861": "cea861"})
DV_CAPABILITIES = ConstantNames(v4l2.family("DV_BT_CAP_"), {"Custom Formats": "custom"})
DV_FLAGS = ConstantNames(
    v4l2.family("DV_FL_"),
    {
        "reduced blanking v2": "reduced_blanking",
        "framerate can be reduced by 1/1.001": "can_reduce_fps",
        "framerate is reduced by 1/1.001": "reduced_fps",
        "can detect reduced framerates": "can_detect_reduced_fps",
        "CE-video": "is_ce_video",
        "first field has extra line": "first_field_extra_line",
        "has CTA-861 VIC": "has_cea861_vic",
    },
)
PAD_FLAG_NAMES = ConstantNames(PAD_FLAGS)
SELECTION_TARGETS = ConstantNames(v4l2.family("SEL_TGT_"))
CONTROL_FLAGS = ConstantNames(v4l2.family("CTRL_FLAG_") | {"has-min-max": 0x1000})
CONTROL_TYPES = {
    "int": "integer", "int64": "integer64", "bool": "boolean", "menu": "menu", "intmenu": "integer_menu",
    "button": "button", "bitmask": "bitmask", "str": "string", "u8": "u8", "u16": "u16", "u32": "u32",
    "area": "area",
}  # fmt: skip
_OLD_BUS_NAMES = {
    "AYUV32": "AYUV8_1X32", "ARGB32": "ARGB8888_1X32", "RGB32": "RGB888_1X32_PADHI", "RBG24": "RBG888_1X24",
    "VUY24": "VUY8_1X24", "SGRBG10_DPCM8": "SGRBG10_DPCM8_1X8", "METADATA_8": "META_8",
}  # fmt: skip
FUNCTIONS = ConstantNames(
    v4l2.family("MEDIA_ENT_F_"),
    {
        "V4L2 I/O": "io_v4l",
        "Camera Sensor": "cam_sensor",
        "Sensor": "cam_sensor",
        "Flash Controller": "flash",
        "Lens Controller": "lens",
        "Analog Video Decoder": "atv_decoder",
        "Decoder": "atv_decoder",
        "Digital Video Decoder": "dv_decoder",
        "Digital Video Encoder": "dv_encoder",
        "IF-PLL Video Decoder": "if_vid_decoder",
        "Video Muxer": "vid_mux",
        "Video Composer": "proc_video_composer",
        "Video Pixel Formatter": "proc_video_pixel_formatter",
        "Video Pixel Encoding Converter": "proc_video_pixel_enc_conv",
        "Video Look-Up Table": "proc_video_lut",
        "Video Scaler": "proc_video_scaler",
        "Video Statistics": "proc_video_statistics",
        "Video Decoder": "proc_video_decoder",
        "Video Encoder": "proc_video_encoder",
        "Image Signal Processor": "proc_video_isp",
        "Video Interface Bridge": "vid_if_bridge",
        "Uninitialized Function": "unknown",
        "Unknown V4L2 Sub-Device": "v4l2_subdev_unknown",
        "V4L2 Sub-Device": "v4l2_subdev_unknown",
    },
)


def single_spaced(text: str) -> str:
    return " ".join(text.split())


def first_word(text: str) -> str:
    return next(iter(text.split()), "")


def hexadecimal(text: str) -> int:
    return int(text, 16)


def rectangle(text: str) -> Rect:
    """Return the rectangle of the four numbers in the text."""
    return Rect(*map(int, re.findall(r"-?[0-9]+", text)))


def fourcc(text: str) -> int:
    """Parse a pixel format exactly as it is shown. A paste may have lost the spaces that fill up a short code."""
    if re.fullmatch(r"0x[0-9a-fA-F]{8}", text):
        return int(text, 16)
    big_endian = text.endswith("-BE") and len(text) > 4
    characters = text.removesuffix("-BE").rstrip() if big_endian else text
    if len(characters) > 4 or not characters.isascii():
        raise ValueError(f"{text!r} is no pixel format")
    return int.from_bytes(characters.ljust(4).encode(), "little") | big_endian << 31


def bus_format(name: str) -> int:
    """Parse a bus code as media-ctl names it. Older releases have short names, such as SGRBG10 and UYVY2X8."""
    spellings = [_OLD_BUS_NAMES.get(name, name), re.sub(r"^([UYV]{4})(?=\d)", r"\g<1>8_", name), f"{name}8_1X16"]
    spellings += (f"{name}_1X{bits}" for bits in re.findall(r"\d+$", name))
    for spelling in spellings:
        with contextlib.suppress(ValueError):
            return bus_code(spelling)
    raise ValueError(f"the bus format {name!r} is not known")


def figure(text: str) -> Fraction:
    """Parse a decimal number, which some locales write with a comma."""
    return Fraction(text.replace(",", "."))


def interval(fps: str) -> Interval:
    """Return the interval of an fps figure, which is more exact than the seconds that are printed beside it."""
    decimals = len(fps.replace(",", ".").partition(".")[2])
    half_the_last_digit = Fraction(1, 2 * 10 ** max(decimals, 2))
    rate = exact_rate(figure(fps), half_the_last_digit)
    if not rate:
        raise ValueError("a rate of 0 cannot be emulated")
    return Interval.of(1 / rate)


def version(text: str) -> int:
    """Parse a version such as 6.8.0, or the plain number that old releases print."""
    if text.isdecimal():
        return parsing.integer(text)
    major, minor, patch = map(int, text.split("."))
    return major << 16 | minor << 8 | min(patch, 255)


def errno_name(message: str) -> str:
    """Return the name behind strerror's text, in glibc's words or musl's."""
    known = {os.strerror(number).lower(): name for number, name in errno.errorcode.items()}
    known |= {"not a tty": "ENOTTY", "result not representable": "ERANGE", "resource busy": "EBUSY"}
    if (name := known.get(single_spaced(message.lower()))) is None:
        raise ValueError(f"the error {message!r} is not known")
    return name


def function(name: str) -> int | None:
    return FUNCTIONS.find(name.removeprefix("FAIL:").replace("Unknown Function", "Unknown"))


def bus_code_argument(text: str) -> int:
    """Parse a bus code as v4l2-ctl takes it: by name, or by number."""
    return int(text) if text.isdecimal() else bus_code(text)


def size_setting(text: str) -> Size | None:
    """Return the size in a command that has both a width and a height."""
    width, height = setting(text, "width"), setting(text, "height")
    return parsing.size(f"{width}x{height}") if width and height else None


def setting(text: str, name: str) -> str | None:
    """Return the value after a name in a command, as in width=640."""
    found = re.search(rf"\b{name}[=\s]\s*[\"']?(\w[\w-]*)", text, re.ASCII)
    return found[1] if found else None
