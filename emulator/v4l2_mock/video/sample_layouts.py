"""The formats that are really drawn: which samples each uncompressed one stores, and in what order.

Sizes and subsampling come from video/pixel_formats.txt, so one more format is one more row here. It is all plain
data, so that a profile can be checked without numpy.
"""

from typing import NamedTuple

from v4l2_mock.video.pixel_formats import pixel_format


class OneByte:
    """A byte for each sample."""


class Words(NamedTuple):
    """A 16-bit word for each sample, with `padding` zero bits below it."""

    depth: int
    padding: int = 0
    dtype: str = "<u2"


class Mipi(NamedTuple):
    """CSI-2's RAW10 and RAW12: the high bytes of a few samples, then one byte with all their low bits."""

    depth: int


class BitFields(NamedTuple):
    """A word for each pixel, with fields of these widths from the top bit down, and then `padding` zero bits."""

    widths: tuple[int, ...]
    dtype: str = "<u2"
    padding: int = 0


class ALaw:
    """A byte for each sample, on the A-law curve."""


class Dpcm:
    """CSI-2's 10-8-10 compression, with the simple predictor. A byte's meaning depends on its place in the row."""


Packing = OneByte | Words | Mipi | BitFields | ALaw | Dpcm


class SampleLayout(NamedTuple):
    samples: str
    """For each colour plane, a word that repeats along the row.

    Y, U and V are Y', Cb and Cr, except that V is the value after H and S. A is alpha or padding, and always opaque.
    M is the mosaic's sample.
    """
    packing: Packing = OneByte()
    mosaic: str = ""
    """The colours of a Bayer cell, in reading order."""


_SAMPLES_OF_8_BIT_FORMATS = {
    "RGB": "RGB24",
    "BGR": "BGR24",
    "BGRA": "BGR32 ABGR32 XBGR32",
    "ABGR": "BGRA32 BGRX32",
    "RGBA": "RGBA32 RGBX32",
    "ARGB": "RGB32 ARGB32 XRGB32",
    "Y": "GREY",
    "YUYV": "YUYV",
    "YVYU": "YVYU",
    "UYVY": "UYVY",
    "VYUY": "VYUY",
    "YUV": "YUV24",
    "AYUV": "YUV32 AYUV32 XYUV32",
    "VUYA": "VUYA32 VUYX32",
    "YUVA": "YUVA32 YUVX32",
    "Y UV": "NV12 NV12M NV16 NV16M NV24",
    "Y VU": "NV21 NV21M NV61 NV61M NV42",
    "Y U V": "YUV410 YUV411P YUV420 YUV420M YUV422P YUV422M YUV444M",
    "Y V U": "YVU410 YVU420 YVU420M YVU422M YVU444M",
    "HSV": "HSV24",
    "AHSV": "HSV32",
}

_BIT_FIELD_FORMATS = {
    ("RGB", BitFields((3, 3, 2), "u1")): "RGB332",
    ("ARGB", BitFields((4, 4, 4, 4))): "RGB444 ARGB444 XRGB444",
    ("ABGR", BitFields((4, 4, 4, 4))): "ABGR444 XBGR444",
    ("RGBA", BitFields((4, 4, 4, 4))): "RGBA444 RGBX444",
    ("BGRA", BitFields((4, 4, 4, 4))): "BGRA444 BGRX444",
    ("AYUV", BitFields((4, 4, 4, 4))): "YUV444",
    ("ARGB", BitFields((1, 5, 5, 5))): "RGB555 ARGB555 XRGB555",
    ("ARGB", BitFields((1, 5, 5, 5), ">u2")): "RGB555X ARGB555X XRGB555X",
    ("ABGR", BitFields((1, 5, 5, 5))): "ABGR555 XBGR555",
    ("RGBA", BitFields((5, 5, 5, 1))): "RGBA555 RGBX555",
    ("BGRA", BitFields((5, 5, 5, 1))): "BGRA555 BGRX555",
    ("AYUV", BitFields((1, 5, 5, 5))): "YUV555",
    ("RGB", BitFields((5, 6, 5))): "RGB565",
    ("RGB", BitFields((5, 6, 5), ">u2")): "RGB565X",
    ("YUV", BitFields((5, 6, 5))): "YUV565",
    ("BGR", BitFields((6, 6, 6), ">u4", padding=14)): "BGR666",
}

_BAYER_PACKINGS: dict[str, Packing] = {
    "8": OneByte(),
    "10": Words(10),
    "12": Words(12),
    "14": Words(14),
    "16": Words(16),
    "10P": Mipi(10),
    "12P": Mipi(12),
    "10ALAW8": ALaw(),
    "10DPCM8": Dpcm(),
}

LAYOUTS: dict[str, SampleLayout] = {
    **{name: SampleLayout(samples) for samples, names in _SAMPLES_OF_8_BIT_FORMATS.items() for name in names.split()},
    **{
        f"S{order}{depth}": SampleLayout("M", packing, order)
        for order in ("BGGR", "GBRG", "GRBG", "RGGB")
        for depth, packing in _BAYER_PACKINGS.items()
    },
    **{name: SampleLayout(*layout) for layout, names in _BIT_FIELD_FORMATS.items() for name in names.split()},
    "RGB48": SampleLayout("RGB", Words(16)),
    "BGR48": SampleLayout("BGR", Words(16)),
    "Y10": SampleLayout("Y", Words(10)),
    "Y12": SampleLayout("Y", Words(12)),
    "Y012": SampleLayout("Y", Words(12, padding=4)),
    "Y14": SampleLayout("Y", Words(14)),
    "Y16": SampleLayout("Y", Words(16)),
    "Y16_BE": SampleLayout("Y", Words(16, dtype=">u2")),
    "Y10P": SampleLayout("Y", Mipi(10)),
    "Y12P": SampleLayout("Y", Mipi(12)),
    "Y210": SampleLayout("YUYV", Words(10, padding=6)),
    "Y212": SampleLayout("YUYV", Words(12, padding=4)),
    "Y216": SampleLayout("YUYV", Words(16)),
    "P010": SampleLayout("Y UV", Words(10, padding=6)),
    "P012": SampleLayout("Y UV", Words(12, padding=4)),
    "P012M": SampleLayout("Y UV", Words(12, padding=4)),
}
"""The layouts by `PixelFormat.name`."""


def is_dpcm(pixelformat: int) -> bool:
    return pixel_format(pixelformat).name.endswith("DPCM8")


def is_drawn(pixelformat: int) -> bool:
    """Return whether a picture can be drawn in this format, and read from it, a frame at a time."""
    pixels = pixel_format(pixelformat)
    return pixels.name in LAYOUTS or pixels.is_jpeg
