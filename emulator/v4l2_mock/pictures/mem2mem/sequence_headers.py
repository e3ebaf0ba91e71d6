"""Reading a sequence parameter set of H.264 or HEVC, by which a decoder knows its stream before any frame."""

from collections.abc import Sequence

import av

from v4l2_mock.abi import v4l2
from v4l2_mock.pictures.mem2mem.messages import ColourFields, StreamInfo
from v4l2_mock.video.pixel_formats import pixel_format
from v4l2_mock.video.sizes import Size

_LONGEST = 4096  # bytes
_MOST_REFERENCES = 16
_H264_PROFILES_WITH_CHROMA_FORMAT = {44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 244}
# By the matrix coefficients of ITU-T H.273.
_COLORSPACES = {
    1: (v4l2.COLORSPACE_REC709, v4l2.YCBCR_ENC_709),
    5: (v4l2.COLORSPACE_470_SYSTEM_BG, v4l2.YCBCR_ENC_601),
    6: (v4l2.COLORSPACE_SMPTE170M, v4l2.YCBCR_ENC_601),
    7: (v4l2.COLORSPACE_SMPTE240M, v4l2.YCBCR_ENC_SMPTE240M),
    9: (v4l2.COLORSPACE_BT2020, v4l2.YCBCR_ENC_BT2020),
}


class _Bits:
    """Reads a NAL unit's fields, and raises ValueError at its end."""

    def __init__(self, unit: bytes) -> None:
        body = unit[:_LONGEST].partition(b"\0\0\1")[2].replace(b"\0\0\3", b"\0\0")
        self._bits, self._position = "".join(f"{byte:08b}" for byte in body), 0

    def fixed(self, length: int = 1) -> int:
        self._position += length
        return int(self._bits[self._position - length : self._position], 2)

    def golomb(self) -> int:
        zeros = self._bits.index("1", self._position) - self._position
        return self.fixed(2 * zeros + 1) - 1

    def skip_golombs(self, count: int) -> None:
        for _ in range(count):
            self.golomb()


def read_sequence_header(pixelformat: int, parameter_sets: Sequence[bytes]) -> StreamInfo | None:
    """Return what the first sequence header among these says, if there is a valid one."""
    is_h264 = pixel_format(pixelformat).name == "H264"
    for bits in map(_Bits, parameter_sets):
        try:
            if is_h264 and bits.fixed(8) & 0x1F == 7:
                info = _read_h264(bits)
            elif not is_h264 and bits.fixed(16) >> 3 == 33 << 6:  # of the base layer
                info = _read_hevc(bits)._replace(colours=_hevc_colours(parameter_sets))
            else:
                continue
        except (ValueError, av.FFmpegError):
            return None
        return info if min(info.size) > 0 and info.references <= _MOST_REFERENCES else None
    return None


def _read_h264(bits: _Bits) -> StreamInfo:
    profile, chroma_format = bits.fixed(24) >> 16, 1
    bits.golomb()
    if profile in _H264_PROFILES_WITH_CHROMA_FORMAT:
        chroma_format = _read_chroma_format(bits)
        bits.skip_golombs(2)  # the bit depths
        if bits.fixed(2) & 1:
            for index in range(12 if chroma_format == 3 else 8):
                _skip_scaling_list(bits, 16 if index < 6 else 64)
    bits.golomb()
    order_type = bits.golomb()
    if order_type == 0:
        bits.golomb()
    elif order_type == 1:
        bits.fixed()
        bits.skip_golombs(2)
        bits.skip_golombs(bits.golomb())
    references = bits.golomb()
    bits.fixed()
    width, height = (16 * (bits.golomb() + 1) for _ in range(2))
    fields = 1 if bits.fixed() else 2
    bits.fixed(fields)
    visible = _read_cropping(bits, Size(width, height), chroma_format)
    colours = _read_h264_colours(bits) if bits.fixed() else None
    return StreamInfo(Size(visible.width, visible.height * fields), colours, references, is_interlaced=fields == 2)


def _skip_scaling_list(bits: _Bits, length: int) -> None:
    scale = 8 if bits.fixed() else 0
    for _ in range(length):
        if scale:  # a 0 ends the list
            code = bits.golomb()
            scale = (scale + ((code + 1) // 2 if code % 2 else -code // 2)) % 256


def _read_h264_colours(bits: _Bits) -> ColourFields | None:
    if bits.fixed() and bits.fixed(8) == 255:  # an aspect ratio that is spelt out
        bits.fixed(32)
    if bits.fixed():  # overscan
        bits.fixed()
    if not bits.fixed():
        return None
    is_full_range = bool(bits.fixed(4) & 1)
    return _colours(bits.fixed(24) & 0xFF if bits.fixed() else None, is_full_range)


def _read_hevc(bits: _Bits) -> StreamInfo:
    sub_layers = bits.fixed(8) >> 1 & 7
    bits.fixed(96)  # the profile and the level
    if sub_layers:
        present = bits.fixed(16)
        for layer in range(sub_layers):
            for length, bit in ((88, 15), (8, 14)):
                if present >> bit - 2 * layer & 1:
                    bits.fixed(length)
    bits.golomb()
    chroma_format = _read_chroma_format(bits)
    visible = _read_cropping(bits, Size(bits.golomb(), bits.golomb()), chroma_format)
    bits.skip_golombs(3)
    bits.skip_golombs(3 * sub_layers if bits.fixed() else 0)
    return StreamInfo(visible, references=bits.golomb())


def _hevc_colours(parameter_sets: Sequence[bytes]) -> ColourFields | None:
    """Ask the library, which reads HEVC's headers without a frame. The colours come after all the rest."""
    context = av.CodecContext.create("hevc", "r")
    context.extradata, context.thread_count = b"".join(parameter_sets), 1
    context.open()
    return _colours(context.colorspace, context.color_range == av.video.reformatter.ColorRange.JPEG)


def _read_chroma_format(bits: _Bits) -> int:
    if (chroma_format := bits.golomb()) == 3:
        bits.fixed()
    return chroma_format


def _read_cropping(bits: _Bits, coded: Size, chroma_format: int) -> Size:
    left, right, top, bottom = (bits.golomb() for _ in range(4)) if bits.fixed() else (0, 0, 0, 0)
    across, down = {1: (2, 2), 2: (2, 1)}.get(chroma_format, (1, 1))
    return Size(coded.width - across * (left + right), coded.height - down * (top + bottom))


def _colours(matrix: int | None, is_full_range: bool) -> ColourFields | None:
    if matrix not in _COLORSPACES and not is_full_range:
        return None
    quantization = v4l2.QUANTIZATION_FULL_RANGE if is_full_range else v4l2.QUANTIZATION_LIM_RANGE
    return (*_COLORSPACES.get(matrix or 0, _COLORSPACES[6]), quantization, v4l2.XFER_FUNC_DEFAULT)
