"""Layouts and colours, against FFmpeg and against published code values."""

import io

import numpy as np
import pytest
from PIL import Image, JpegImagePlugin

from pictures.frames import BARS, bar_colours, bars, blank, canvas_of, copied, decode, ffmpeg, noise, tolerance
from v4l2_mock import check_frames
from v4l2_mock.pictures.conversion import encode
from v4l2_mock.pictures.stamp import read_frame_number
from v4l2_mock.video.pixel_formats import known_formats
from v4l2_mock.video.sample_layouts import LAYOUTS, is_drawn

FULL, LIMITED = 1, 2
DRAWN = [*LAYOUTS, "MJPEG", "JPEG"]

FFMPEG_NAMES = """
    YUYV=yuyv422 UYVY=uyvy422 YVYU=yvyu422 NV12=nv12 NV21=nv21 NV12M=nv12 NV24=nv24 NV42=nv42
    YU12=yuv420p YM12=yuv420p 422P=yuv422p YM24=yuv444p 411P=yuv411p YUV9=yuv410p P010=p010le Y210=y210le
    RGB3=rgb24 BGR3=bgr24 XR24=bgr0 AR24=bgra AB24=rgba BA24=argb RA24=abgr RGB48=rgb48le BGR48=bgr48le
    RGB565=rgb565le RGB565X=rgb565be XRGB555=rgb555le XRGB555X=rgb555be
    XBGR555=bgr555le
    SBGGR8=bayer_bggr8 SGBRG8=bayer_gbrg8 SGRBG8=bayer_grbg8 SRGGB8=bayer_rggb8 SGRBG16=bayer_grbg16le
"""


def through_ffmpeg(canvas, pix_fmt, options="in_color_matrix=bt601:in_range=tv"):
    data = ffmpeg(
        *("-f", "rawvideo", "-pix_fmt", pix_fmt, "-s", f"{canvas.width}x{canvas.height}", "-i", "-"),
        *(
            "-vf",
            f"scale={options}:flags=accurate_rnd+full_chroma_int",
            "-pix_fmt",
            "rgb24",
            "-f",
            "rawvideo",
            "-",
        ),
        stdin=b"".join(bars(canvas).paint(4711)),
    )
    return np.frombuffer(data, np.uint8).reshape(canvas.height, canvas.width, 3)


def first_frame(name, **fields):
    return np.frombuffer(b"".join(bars(canvas_of(name, **fields)).paint(0)), np.uint8)


@pytest.mark.parametrize(("name", "pix_fmt"), [pair.split("=") for pair in FFMPEG_NAMES.split()])
def test_ffmpeg_sees_the_bars_and_the_number(name, pix_fmt):
    picture = through_ffmpeg(canvas_of(name), pix_fmt)
    assert abs(bar_colours(picture) - BARS).max() <= (4 if "5" in pix_fmt else 2)
    assert read_frame_number(picture) == 4711


@pytest.mark.parametrize(("name", "pix_fmt"), [("RGB332", "rgb8"), ("XRGB444", "rgb444le"), ("XBGR444", "bgr444le")])
def test_shallow_formats_pass_the_check_as_ffmpeg_converts_them(name, pix_fmt):
    assert check_frames(through_ffmpeg(canvas_of(name), pix_fmt)) == []


@pytest.mark.parametrize(
    ("name", "pix_fmt"), [("GREY", "gray"), ("Y10", "gray10le"), ("Y16", "gray16le"), ("Y16-BE", "gray16be")]
)
def test_grey_formats_hold_luma(name, pix_fmt):
    picture = through_ffmpeg(canvas_of(name, quantization=FULL), pix_fmt, "in_range=pc")
    assert abs(bar_colours(picture)[:, 0] - BARS @ [0.299, 0.587, 0.114]).max() <= 2


@pytest.mark.parametrize(
    ("fields", "matrix", "levels"),
    [
        ({"colorspace": 3}, "bt709", "tv"),
        ({"colorspace": 3, "quantization": FULL}, "bt709", "pc"),
        ({"colorspace": 3, "ycbcr_enc": 1}, "bt601", "tv"),
        ({"colorspace": 2}, "smpte240m", "tv"),
        ({"colorspace": 7}, "bt601", "pc"),
        ({"colorspace": 10}, "bt2020", "tv"),
        ({"ycbcr_enc": 4, "quantization": FULL}, "bt709", "tv"),
    ],
)
def test_colours_follow_the_colorspace_encoding_and_quantization(fields, matrix, levels):
    canvas = canvas_of("YUYV", **fields)
    picture = through_ffmpeg(canvas, "yuyv422", f"in_color_matrix={matrix}:in_range={levels}")
    assert abs(bar_colours(picture) - BARS).max() <= 2
    assert abs(bar_colours(decode(canvas, bars(canvas).paint(0))) - BARS).max() <= 2


def test_bars_have_the_code_values_of_rec_709():
    row = first_frame("UYVY", colorspace=3)[:512].reshape(8, -1)
    assert row[:, 1].tolist() == [180, 168, 145, 133, 63, 51, 28, 16]
    assert row[:, 0].tolist() == [128, 44, 147, 63, 193, 109, 212, 128]
    assert row[:, 2].tolist() == [128, 136, 44, 52, 204, 212, 120, 128]


def test_rgb_is_limited_only_on_request():
    assert first_frame("RGB3")[96:99].tolist() == [191, 191, 0]
    assert first_frame("RGB3", quantization=LIMITED)[96:99].tolist() == [180, 180, 16]


def test_formats_that_ffmpeg_cannot_read_rearrange_ones_that_it_can():
    assert (first_frame("VYUY").reshape(-1, 4)[:999, ::2] == first_frame("UYVY").reshape(-1, 4)[:999, 2::-2]).all()
    luma, quarter = 256 * 144, 128 * 72
    assert (first_frame("YV12")[luma:][:999] == first_frame("YU12")[luma + quarter :][:999]).all()
    assert (first_frame("NV16")[luma::2][:999] == first_frame("422P")[luma:][:999]).all()
    assert (first_frame("NV16")[luma + 1 :: 2][:999] == first_frame("422P")[luma * 3 // 2 :][:999]).all()


@pytest.mark.parametrize("order", ["BGGR", "GBRG", "GRBG", "RGGB"])
@pytest.mark.parametrize("depth", [10, 12])
def test_deep_and_packed_bayer_hold_the_same_samples(order, depth):
    image = Image.fromarray(np.random.default_rng(0).integers(0, 256, (4, 8, 3), np.uint8))
    narrow, words, packed = (
        np.frombuffer(encode(canvas_of(f"S{order}{suffix}", 8, 4), image)[0], np.uint8)
        for suffix in (8, depth, f"{depth}P")
    )
    assert abs(words.view("<u2") - narrow / 255 * (2**depth - 1)).max() < 1
    low = depth - 8
    groups = packed.astype(int).reshape(-1, 8 // low + 1)
    unpacked = groups[:, :-1] << low | groups[:, -1:] >> np.arange(0, 8, low) & (2**low - 1)
    assert (unpacked.ravel() == words.view("<u2")).all()


@pytest.mark.parametrize("size", [(1920, 1080), (1023, 771), (320, 240)])
def test_mjpeg_is_baseline_422_that_ffmpeg_reads_frame_after_frame(size):
    painter = bars(canvas_of("MJPG", *size))
    frames = [bytes(painter.paint(number)[0]) for number in (8, 9, 10)]
    image = Image.open(io.BytesIO(frames[-1]))
    assert (image.size, JpegImagePlugin.get_sampling(image), image.info.get("progressive")) == (size, 1, None)
    data = ffmpeg("-f", "mjpeg", "-i", "-", "-pix_fmt", "rgb24", "-f", "rawvideo", "-", stdin=b"".join(frames))
    pictures = np.frombuffer(data, np.uint8).reshape(3, size[1], size[0], 3)
    assert [read_frame_number(picture) for picture in pictures] == [8, 9, 10]
    assert abs(bar_colours(pictures[-1]) - BARS).max() <= 4


def test_jpeg_loses_quality_rather_than_outgrow_its_buffer():
    canvas = canvas_of("MJPG", 2, 900)
    (frame,) = noise(canvas).paint(0)
    assert len(frame) <= canvas.planes[0].sizeimage
    assert decode(canvas, [frame]).shape == (900, 2, 3)


@pytest.mark.parametrize("name", DRAWN)
def test_odd_sizes_and_padded_strides_keep_the_picture(name):
    canvas = canvas_of(name, 203, 117, padding=13)
    picture = decode(canvas, bars(canvas).paint(99))
    assert read_frame_number(picture) == 99
    if name not in LAYOUTS or LAYOUTS[name].samples != "Y":
        assert abs(bar_colours(picture) - BARS).max() <= tolerance(name, 6)
    assert decode(canvas, blank(canvas).paint(0)).max() <= ("DPCM" in name)


@pytest.mark.parametrize("name", ["YUYV", "NV12M", "YUV9", "RGB565", "SRGGB8", "pRAA", "Y10P", "MJPG"])
@pytest.mark.parametrize("size", [(1, 1), (1, 75), (75, 1), (2, 2), (3, 5), (33, 37)])
def test_tiny_frames_are_whole(name, size):
    canvas = canvas_of(name, *size)
    for source in (bars, noise, blank):
        assert decode(canvas, source(canvas).paint(61)).shape == (size[1], size[0], 3)


def test_every_format_fills_its_planes():
    for pixels in known_formats():
        canvas = canvas_of(pixels.name, 21, 11)
        views = bars(canvas).paint(1)
        assert all((view.ndim, view.format, view.contiguous) == (1, "B", True) for view in views)
        if not (pixels.compressed and is_drawn(pixels.code)):
            assert [len(view) for view in views] == [plane.sizeimage for plane in canvas.planes]


def test_filler_carries_the_frame_number():
    assert copied(bars(canvas_of("what", 2, 2)).paint(258)) == [b"\x02\x01\x00\x00\x80\x80\x80\x80"]
