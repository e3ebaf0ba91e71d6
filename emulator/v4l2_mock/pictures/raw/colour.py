"""How R'G'B' becomes code values, as a canvas's colorspace, Y'CbCr encoding and quantization say.

Pictures are taken to have the canvas's own primaries and transfer function already, so the whole
conversion is one affine map, except to HSV.
"""

from typing import NamedTuple

from v4l2_mock.abi import v4l2
from v4l2_mock.pictures.canvas import Canvas
from v4l2_mock.video.pixel_formats import pixel_format

Matrix = tuple[float, ...]
"""Rows of three gains and an offset, in one flat tuple, as Pillow's `convert` takes them."""

_DEFAULT_ENCODINGS = {
    v4l2.COLORSPACE_REC709: v4l2.YCBCR_ENC_709,
    v4l2.COLORSPACE_DCI_P3: v4l2.YCBCR_ENC_709,
    v4l2.COLORSPACE_BT2020: v4l2.YCBCR_ENC_BT2020,
    v4l2.COLORSPACE_SMPTE240M: v4l2.YCBCR_ENC_SMPTE240M,
}
_BT601 = (0.299, 0.114)
_LUMA_WEIGHTS = {
    v4l2.YCBCR_ENC_709: (0.2126, 0.0722),
    v4l2.YCBCR_ENC_XV709: (0.2126, 0.0722),
    v4l2.YCBCR_ENC_BT2020: (0.2627, 0.0593),
    v4l2.YCBCR_ENC_BT2020_CONST_LUM: (0.2627, 0.0593),
    v4l2.YCBCR_ENC_SMPTE240M: (0.2122, 0.0865),
}


class Coding(NamedTuple):
    """A canvas's colour fields with their defaults resolved. Equal codings give equal bytes."""

    weights: tuple[float, float] | None
    """The shares of red and blue in luma, or None where the samples are R'G'B'."""
    limited: bool
    hues: int = 0
    """The steps in a whole turn, where R'G'B' is stored as HSV."""

    def forward(self) -> Matrix:
        """Return the map from 8-bit R'G'B' to 8-bit code values: Y', Cb and Cr, or R', G' and B'."""
        black, luma, chroma = self._levels()
        if self.weights is None:
            return (luma, 0, 0, black, 0, luma, 0, black, 0, 0, luma, black)
        red, blue = self.weights
        green = 1 - red - blue
        cb, cr = chroma / (2 - 2 * blue), chroma / (2 - 2 * red)
        return (
            *(luma * red, luma * green, luma * blue, black),
            *(-cb * red, -cb * green, cb * (1 - blue), 128),
            *(cr * (1 - red), -cr * green, -cr * blue, 128),
        )

    def backward(self) -> Matrix:
        """Return the map from code values to R'G'B'."""
        black, luma, chroma = self._levels()
        y = 1 / luma
        if self.weights is None:
            return (y, 0, 0, -y * black, 0, y, 0, -y * black, 0, 0, y, -y * black)
        red, blue = self.weights
        green = 1 - red - blue
        cb, cr = (2 - 2 * blue) / chroma, (2 - 2 * red) / chroma
        rows = ((0.0, cr), (-cb * blue / green, -cr * red / green), (cb, 0.0))
        return tuple(value for u, v in rows for value in (y, u, v, -y * black - 128 * (u + v)))

    def _levels(self) -> tuple[int, float, float]:
        return (16, 219 / 255, 224 / 255) if self.limited else (0, 1, 1)


JFIF = Coding(_BT601, limited=False)


def coding_of(canvas: Canvas) -> Coding:
    """Resolve the defaults as V4L2_MAP_YCBCR_ENC_DEFAULT and V4L2_MAP_QUANTIZATION_DEFAULT do."""
    pixels = pixel_format(canvas.pixelformat)
    if pixels.compressed:
        return JFIF  # A decoder sees the bytes and not the V4L2 format, so JPEG's own rule holds.
    if pixels.name.startswith("HSV"):  # Its `hsv_enc` has the place of `ycbcr_enc`, and its range is always full.
        return Coding(None, limited=False, hues=255 if canvas.ycbcr_enc == v4l2.HSV_ENC_256 else 180)
    if pixels.family in ("rgb", "bayer"):
        return Coding(None, canvas.quantization == v4l2.QUANTIZATION_LIM_RANGE)
    encoding = canvas.ycbcr_enc or _DEFAULT_ENCODINGS.get(canvas.colorspace, v4l2.YCBCR_ENC_601)
    usual = v4l2.QUANTIZATION_FULL_RANGE if canvas.colorspace == v4l2.COLORSPACE_JPEG else v4l2.QUANTIZATION_LIM_RANGE
    quantization = canvas.quantization or usual
    # xvYCC exists only in limited range: the codes outside it are its wider gamut.
    limited = quantization != v4l2.QUANTIZATION_FULL_RANGE or encoding in (v4l2.YCBCR_ENC_XV601, v4l2.YCBCR_ENC_XV709)
    return Coding(_LUMA_WEIGHTS.get(encoding, _BT601), limited)
