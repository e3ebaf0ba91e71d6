"""The formats of the kernel's test drivers that are shallow, or neither RGB nor Y'CbCr."""

import numpy as np
import pytest
from PIL import Image

from pictures.frames import BARS, bar_colours, bars, canvas_of, decode
from v4l2_mock import check_frames
from v4l2_mock.pictures.conversion import decode_image, encode
from v4l2_mock.profile.builtins import builtin_profiles
from v4l2_mock.server.profile_loading import load_devices
from v4l2_mock.video.pixel_formats import pixel_format
from v4l2_mock.video.sample_layouts import is_drawn

# A pixel of the yellow and of the cyan 75% bars of Linux 6.12's vivid, in sRGB, with alpha_component=255.
VIVIDS = """
    YUV555   b1d0 65c2
    YUV565   71a1 e584
    YUV444   28fa 92f8
    RGB332   b4 16
    RGB565   e0bd f705
    RGB565X  bde0 05f7
    RGB444   b00b bb00
    XRGB444  b00b bb00
    ARGB444  b0fb bbf0
    RGBX444  00bb b00b
    RGBA444  0fbb bf0b
    XBGR444  bb00 b00b
    ABGR444  bbf0 b0fb
    BGRX444  b00b 00bb
    BGRA444  bf0b 0fbb
    RGB555   e05e f702
    XRGB555  e05e f702
    ARGB555  e0de f782
    RGBX555  c0bd ee05
    RGBA555  c1bd ef05
    XBGR555  f702 e05e
    ABGR555  f782 e0de
    BGRX555  ee05 c0bd
    BGRA555  ef05 c1bd
    RGB555X  5ee0 02f7
    XRGB555X 5ee0 02f7
    ARGB555X dee0 82f7
    BGR666   02fbc000 bef00000
"""
PIXELS = {name: pixels for name, *pixels in map(str.split, VIVIDS.strip().splitlines())}
UNUSUAL = ["RGB332", "XRGB444", "YUV444", "YUV555", "YUV565", "BGR666", "HSV24", "SGRBG10ALAW8", "SGRBG10DPCM8"]


def pixels_of_bars(name, **fields):
    return np.frombuffer(bars(canvas_of(name, **fields)).paint(0)[0], np.uint8).reshape(144, 8, 32, -1)[0, :, 16]


def kinds(picture):
    return [problem.kind for problem in check_frames(picture)]


@pytest.mark.parametrize("name", PIXELS)
def test_the_bars_have_vivid_s_bytes_but_padding_is_opaque(name):
    with_alpha = f"A{name}" if name.startswith(("RGB4", "RGB55")) else name[:4].replace("X", "A") + name[4:]
    assert [bytes(pixel).hex() for pixel in pixels_of_bars(name)[1:3]] == PIXELS[with_alpha]
    canvas = canvas_of(name, 2, 1)
    theirs, ours = (decode(canvas, [bytes.fromhex("".join(PIXELS[each]))]) for each in (name, with_alpha))
    assert (theirs == ours).all()


@pytest.mark.parametrize(
    ("encoding", "hues"),
    [(0, [30, 90, 60, 150, 0, 120]), (128, [30, 90, 60, 150, 0, 120]), (129, [42, 127, 85, 212, 0, 170])],
)
def test_hsv_follows_its_encoding_and_is_never_limited(encoding, hues):
    fields = {"ycbcr_enc": encoding, "quantization": 2}
    expected = [[0, 0, 191], *([hue, 255, 191] for hue in hues), [0, 0, 0]]
    assert pixels_of_bars("HSV24", **fields).tolist() == pixels_of_bars("HSV32", **fields)[:, 1:].tolist() == expected
    canvas = canvas_of("HSV32", **fields)
    assert abs(bar_colours(decode(canvas, bars(canvas).paint(0))) - BARS).max() <= 3


@pytest.mark.parametrize(
    ("name", "codes"), [("SRGGB10ALAW8", [0, 16, 126, 223, 242, 255]), ("SRGGB10DPCM8", [0, 1, 136, 192, 223, 255])]
)
def test_compressed_bayer_has_its_codes(name, codes):
    greys = Image.frombytes("L", (6, 1), bytes([0, 1, 16, 128, 191, 255])).convert("RGB")
    assert list(encode(canvas_of(name, 6, 2), greys)[0][:6]) == codes


def test_dpcm_s_differences_are_read():
    codes = [100, 0x1C, 0x3C, 0x44, 0x54, 0x67, 0x77, 0x90]  # 402, then +28, -28, +40, -40, +93, -93, and 131
    reds = decode(canvas_of("SRGGB10DPCM8", 16, 2), [bytes(np.repeat(codes, 2).tolist() * 2)])[0, ::2, 0]
    assert reds.tolist() == [100, 107, 100, 110, 100, 123, 100, 33]


@pytest.mark.parametrize("name", UNUSUAL)
@pytest.mark.parametrize("fields", [{}, {"colorspace": 3}, {"quantization": 1}, {"quantization": 2}])
def test_good_frames_pass_and_spoilt_ones_do_not(name, fields):
    canvas = canvas_of(name, 640, 360, **fields)
    data = bytes(bars(canvas).paint(7)[0])
    picture = decode_image(canvas, [data])
    assert kinds(picture) == []
    assert kinds(np.asarray(picture)[:, :, ::-1]) and kinds(picture.point(lambda level: level * 0.85))
    stride = canvas.planes[0].bytesperline
    for top in (100, 215, 245, 270, 330):
        spoilt = data[: top * stride] + np.random.default_rng(top).bytes(8 * stride) + data[(top + 8) * stride :]
        assert kinds(decode_image(canvas, [spoilt]))


@pytest.mark.parametrize("gain", [0.9, 0.92, 0.94])
def test_a_gain_is_not_taken_for_a_shallow_format(gain):
    canvas = canvas_of("RGB24", 640, 360)
    assert kinds(decode_image(canvas, bars(canvas).paint(7)).point(lambda level: level * gain)) == ["range"]


@pytest.mark.parametrize("name", builtin_profiles())
def test_no_built_in_profile_has_filler(name):
    for profile in load_devices(name)[0]:
        for entry in (each for node in profile.nodes.values() for port in node.inputs for each in port.formats):
            assert is_drawn(entry.holds or entry.fourcc) or pixel_format(entry.fourcc).is_annex_b
