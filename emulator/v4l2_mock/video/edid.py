"""The EDID that an HDMI input offers until it is given another: an EDID 1.3 block and a CTA-861 block."""

import struct

from v4l2_mock.video.timings import Timings, kernel_presets

_NAME = b"v4l2-mock"
_MANUFACTURER = "LNX"
_SCREEN_MM, _NARROW_MM = (800, 450), (600, 450)
_HDMI_OUI, _HDMI_FORUM_OUI = 0x000C03, 0xC45DD8
_HDMI_1_CLOCK, _HDMI_2_CLOCK = 340_000_000, 600_000_000
_VIDEO_BLOCK, _VENDOR_BLOCK, _EXTENDED_BLOCK = 2, 3, 7
_SRGB_CHROMATICITY = (0.640, 0.330, 0.300, 0.600, 0.150, 0.060, 0.3127, 0.3290)

# 1080p60, 720p60, and then other modes from 2160p down to 640x480p. The first that the clock allows is preferred.
_VICS = (16, 4, 97, 96, 95, 94, 93, 31, 34, 33, 32, 5, 20, 19, 3, 2, 18, 17, 1)
_NARROW_TWINS = {3: 2, 18: 17}  # 480p and 576p have the same timings at 16:9 as at 4:3, and only one preset each


def default_edid(max_pixelclock: int = 600_000_000) -> bytes:
    """Describe an HDMI sink that takes the common CEA modes up to this clock, in Hz.

    The mandatory 640x480p60 is listed whatever the clock.
    """
    presets = {preset.cea861_vic: preset for preset in kernel_presets()}
    every = [presets[_NARROW_TWINS.get(vic, vic)]._replace(cea861_vic=vic) for vic in _VICS]
    clock = min(max(max_pixelclock, every[-1].pixelclock), _HDMI_2_CLOCK)
    modes = [mode for mode in every if mode.pixelclock <= clock]
    return _with_checksum(_base_block(modes, clock)) + _with_checksum(_cta_block(modes, clock))


def _base_block(modes: list[Timings], clock: int) -> bytes:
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


def _detailed_timing(mode: Timings) -> bytes:
    separate_sync, both_positive = 0x18, 0x06
    return b"".join(
        [
            struct.pack("<H", round(mode.pixelclock / 10_000)),
            _twelve_bit_pair(mode.width, mode.total_width - mode.width),
            _twelve_bit_pair(mode.height, mode.total_height - mode.height),
            bytes([mode.hfrontporch, mode.hsync, mode.vfrontporch << 4 | mode.vsync, 0]),
            _twelve_bit_pair(*(_NARROW_MM if mode.cea861_vic == 1 else _SCREEN_MM)),
            bytes([0, 0, separate_sync | (both_positive if mode.polarities else 0)]),
        ]
    )


def _twelve_bit_pair(first: int, second: int) -> bytes:
    return bytes([first & 0xFF, second & 0xFF, first >> 8 << 4 | second >> 8])


def _range_limits(modes: list[Timings], clock: int) -> bytes:
    fields = [round(mode.rate) for mode in modes]
    lines = [mode.pixelclock // mode.total_width // 1000 for mode in modes]
    # The margins let in the 1000/1001 rates.
    limits = [min(fields) - 1, max(fields) + 1, min(lines) - 1, max(lines) + 1, -(-clock // 10_000_000)]
    return _descriptor(0xFD, bytes([*limits, 0]) + b"\n".ljust(7))


def _descriptor(tag: int, data: bytes) -> bytes:
    return bytes([0, 0, 0, tag, 0]) + data


def _cta_block(modes: list[Timings], clock: int) -> bytes:
    physical_address = b"\x10\x00"  # 1.0.0.0, the first input of the root device.
    hdmi = _HDMI_OUI.to_bytes(3, "little") + physical_address + bytes([0, _tmds(min(clock, _HDMI_1_CLOCK))])
    blocks = _data_block(_VIDEO_BLOCK, bytes(mode.cea861_vic for mode in modes)) + _data_block(_VENDOR_BLOCK, hdmi)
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
