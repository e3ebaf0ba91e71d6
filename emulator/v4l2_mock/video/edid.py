"""The EDID that an HDMI input offers until it is given another: an EDID 1.3 block and a CTA-861 block."""

import struct
from typing import NamedTuple

_NAME = b"v4l2-mock"
_MANUFACTURER = "LNX"
_SCREEN_MM = (800, 450)
_HDMI_OUI, _HDMI_FORUM_OUI = 0x000C03, 0xC45DD8
_HDMI_1_CLOCK, _HDMI_2_CLOCK = 340_000_000, 600_000_000
_VIDEO_BLOCK, _VENDOR_BLOCK, _EXTENDED_BLOCK = 2, 3, 7
_SRGB_CHROMATICITY = (0.640, 0.330, 0.300, 0.600, 0.150, 0.060, 0.3127, 0.3290)


class _Mode(NamedTuple):
    vic: int
    pixelclock: int
    line_khz: float
    field_hz: int


class _DetailedTiming(NamedTuple):
    """A detailed timing descriptor. Each direction is active, front porch, sync, back porch."""

    horizontal: tuple[int, int, int, int]
    vertical: tuple[int, int, int, int]
    positive_sync: bool
    size_mm: tuple[int, int] = _SCREEN_MM


_MODES = (
    _Mode(16, 148_500_000, 67.5, 60),  # 1920x1080p
    _Mode(4, 74_250_000, 45, 60),  # 1280x720p
    _Mode(97, 594_000_000, 135, 60),  # 3840x2160p
    _Mode(96, 594_000_000, 112.5, 50),
    _Mode(95, 297_000_000, 67.5, 30),
    _Mode(94, 297_000_000, 56.25, 25),
    _Mode(93, 297_000_000, 54, 24),
    _Mode(31, 148_500_000, 56.25, 50),  # 1920x1080p
    _Mode(34, 74_250_000, 33.75, 30),
    _Mode(33, 74_250_000, 28.125, 25),
    _Mode(32, 74_250_000, 27, 24),
    _Mode(5, 74_250_000, 33.75, 60),  # 1920x1080i
    _Mode(20, 74_250_000, 28.125, 50),
    _Mode(19, 74_250_000, 37.5, 50),  # 1280x720p
    _Mode(3, 27_000_000, 31.469, 60),  # 720x480p, 16:9 and 4:3
    _Mode(2, 27_000_000, 31.469, 60),
    _Mode(18, 27_000_000, 31.25, 50),  # 720x576p, 16:9 and 4:3
    _Mode(17, 27_000_000, 31.25, 50),
    _Mode(1, 25_175_000, 31.469, 60),  # 640x480p, which every sink must accept
)
"""The first that the clock allows is preferred."""

_DETAILED_TIMINGS = {
    16: _DetailedTiming((1920, 88, 44, 148), (1080, 4, 5, 36), True),
    4: _DetailedTiming((1280, 110, 40, 220), (720, 5, 5, 20), True),
    3: _DetailedTiming((720, 16, 62, 60), (480, 9, 6, 30), False),
    1: _DetailedTiming((640, 16, 96, 48), (480, 10, 2, 33), False, (600, 450)),
}


def default_edid(max_pixelclock: int = 600_000_000) -> bytes:
    """Describe an HDMI sink that takes the common CEA modes up to this clock, in Hz.

    The mandatory 640x480p60 is listed whatever the clock.
    """
    clock = min(max(max_pixelclock, _MODES[-1].pixelclock), _HDMI_2_CLOCK)
    modes = [mode for mode in _MODES if mode.pixelclock <= clock]
    return _with_checksum(_base_block(modes, clock)) + _with_checksum(_cta_block(modes, clock))


def _base_block(modes: list[_Mode], clock: int) -> bytes:
    first, second, third = (ord(letter) - ord("@") for letter in _MANUFACTURER)
    product, serial, week, year = 1, 0, 0, 2021
    digital_input, gamma = 0x80, 2.2
    features = 0x0E  # RGB colour, sRGB by default, and the first timing is preferred.
    return b"".join(
        [
            b"\x00\xff\xff\xff\xff\xff\xff\x00",
            struct.pack(">H", first << 10 | second << 5 | third),
            struct.pack("<HIBB", product, serial, week, year - 1990),
            bytes([1, 3, digital_input, *(mm // 10 for mm in _SCREEN_MM), round(gamma * 100) - 100, features]),
            _chromaticity(),
            b"\x20\x00\x00",  # Of the established timings, only 640x480p60.
            b"\x01\x01" * 8,  # No standard timings.
            _detailed_timing(modes[0]),
            _range_limits(modes, clock),
            _descriptor(0xFC, (_NAME + b"\n").ljust(13)),
            _descriptor(0x10, bytes(13)),  # Unused.
            b"\x01",  # One extension follows.
        ]
    )


def _chromaticity() -> bytes:
    values = [round(coordinate * 1024) for coordinate in _SRGB_CHROMATICITY]
    low_bits = sum((value & 3) << (14 - 2 * index) for index, value in enumerate(values))
    return low_bits.to_bytes(2) + bytes(value >> 2 for value in values)


def _detailed_timing(mode: _Mode) -> bytes:
    detail = _DETAILED_TIMINGS[mode.vic]
    (width, hfront, hsync, hback), (height, vfront, vsync, vback) = detail.horizontal, detail.vertical
    separate_sync = 0x18
    return b"".join(
        [
            struct.pack("<H", round(mode.pixelclock / 10_000)),
            _twelve_bit_pair(width, hfront + hsync + hback),
            _twelve_bit_pair(height, vfront + vsync + vback),
            bytes([hfront, hsync, vfront << 4 | vsync, 0]),
            _twelve_bit_pair(*detail.size_mm),
            bytes([0, 0, separate_sync | (0x06 if detail.positive_sync else 0)]),
        ]
    )


def _twelve_bit_pair(first: int, second: int) -> bytes:
    return bytes([first & 0xFF, second & 0xFF, first >> 8 << 4 | second >> 8])


def _range_limits(modes: list[_Mode], clock: int) -> bytes:
    fields, lines = [mode.field_hz for mode in modes], [int(mode.line_khz) for mode in modes]
    # The margins let in the 1000/1001 rates.
    limits = [min(fields) - 1, max(fields) + 1, min(lines) - 1, max(lines) + 1, -(-clock // 10_000_000)]
    return _descriptor(0xFD, bytes([*limits, 0]) + b"\n".ljust(7))


def _descriptor(tag: int, data: bytes) -> bytes:
    return bytes([0, 0, 0, tag, 0]) + data


def _cta_block(modes: list[_Mode], clock: int) -> bytes:
    physical_address = b"\x10\x00"  # 1.0.0.0, the first input of the root device.
    hdmi = _HDMI_OUI.to_bytes(3, "little") + physical_address + bytes([0, _tmds(min(clock, _HDMI_1_CLOCK))])
    blocks = _data_block(_VIDEO_BLOCK, bytes(mode.vic for mode in modes)) + _data_block(_VENDOR_BLOCK, hdmi)
    if clock > _HDMI_1_CLOCK:
        version, scdc_present = 1, 0x80
        forum = _HDMI_FORUM_OUI.to_bytes(3, "little") + bytes([version, _tmds(clock), scdc_present, 0])
        blocks += _data_block(_VENDOR_BLOCK, forum)
    # Video capability: the source may choose the quantization, and nothing is overscanned.
    blocks += _data_block(_EXTENDED_BLOCK, b"\x00\xca")
    flags = 0xB1  # Underscan, Y'CbCr 4:4:4 and 4:2:2, and one native timing.
    return bytes([2, 3, 4 + len(blocks), flags]) + blocks


def _tmds(clock: int) -> int:
    return -(-clock // 5_000_000)


def _data_block(tag: int, data: bytes) -> bytes:
    return bytes([tag << 5 | len(data)]) + data


def _with_checksum(block: bytes) -> bytes:
    return block.ljust(127, b"\x00") + bytes([-sum(block) % 256])
