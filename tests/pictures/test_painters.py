import subprocess
import sys

import numpy as np
import pytest

from pictures.frames import BARS, bar_colours, bars, blank, canvas_of, copied, decode, noise
from v4l2_mock.pictures.painting.scene import convert
from v4l2_mock.pictures.stamp import read_frame_number


@pytest.mark.parametrize("source", [bars, noise])
@pytest.mark.parametrize("name", ["UYVY", "NV12M", "pRAA", "MJPG", "H264"])
def test_a_frame_differs_from_the_last_and_does_not_depend_on_it(source, name):
    canvas = canvas_of(name, 203, 117)
    painter, last = source(canvas), None
    for number in (0, 1, 2, 59, 60, 61, 999, 1000, 2**32 - 1, 2**32):
        frame = copied(painter.paint(number))
        assert frame == copied(source(canvas).paint(number))
        assert frame != last
        last = frame


def test_the_ball_crosses_the_picture_and_returns():
    canvas = canvas_of("RGB3", 640, 360)
    painter = bars(canvas)
    places = [np.flatnonzero(decode(canvas, painter.paint(n))[250, :, 0] > 200).mean() for n in (0, 30, 60, 120)]
    assert places == pytest.approx([10, 320, 630, 10], abs=1)


def test_noise_covers_the_whole_frame():
    canvas = canvas_of("NV12", 255, 143)
    picture = decode(canvas, noise(canvas).paint(7))[:, :, 1]
    assert min(picture.std(axis=0).min(), picture.std(axis=1).min()) > 50


def test_black_follows_the_quantization():
    assert copied(blank(canvas_of("YUYV", 2, 1)).paint(5)) == [bytes([16, 128, 16, 128])]
    assert copied(blank(canvas_of("YUYV", 2, 1, quantization=1)).paint(5)) == [bytes([0, 128, 0, 128])]


@pytest.mark.parametrize("name", ["YUYV", "NV12M", "MJPG", "H264", "VT12", "what"])
def test_convert_keeps_the_bytes_where_the_formats_agree(name):
    source = canvas_of(name, colorspace=3)
    target = canvas_of(name, colorspace=3, ycbcr_enc=2, quantization=2)
    planes = [np.random.default_rng(0).bytes(plane.sizeimage) for plane in source.planes]
    assert copied(convert(source, planes, target)) == planes


def test_convert_keeps_the_samples_where_only_padding_differs():
    tight, padded = canvas_of("YU12"), canvas_of("YU12", padding=64)
    planes = [np.random.default_rng(0).bytes(tight.planes[0].sizeimage)]
    assert copied(convert(padded, copied(convert(tight, planes, padded)), tight)) == planes


@pytest.mark.parametrize(
    ("source", "target"),
    [
        (canvas_of("UYVY", colorspace=3), canvas_of("UYVY", colorspace=1)),
        (canvas_of("MJPG", 640, 480), canvas_of("NV12M")),
        (canvas_of("pRAA"), canvas_of("MJPG", 333, 222)),
    ],
)
def test_convert_keeps_colours_and_number_across_formats_and_sizes(source, target):
    picture = decode(target, convert(source, copied(bars(source).paint(77)), target))
    assert picture.shape == (target.height, target.width, 3)
    assert abs(bar_colours(picture) - BARS).max() <= 4
    assert read_frame_number(picture) == 77


@pytest.mark.parametrize(
    ("name", "planes"),
    [
        ("YUYV", [b"short"]),
        ("YUYV", []),
        ("NV12M", [bytes(256 * 144)]),
        ("MJPG", [b""]),
        ("MJPG", [b"not a JPEG"]),
        ("MJPG", [bytes(bars(canvas_of("MJPG")).paint(0)[0][:1000])]),
        ("H264", [bytes(100)]),
    ],
)
def test_convert_shows_black_for_what_it_cannot_decode(name, planes):
    target = canvas_of("YUYV")
    assert copied(convert(canvas_of(name), planes, target)) == copied(blank(target).paint(0))


def test_describing_a_canvas_loads_neither_numpy_nor_pillow():
    program = (
        "import sys, v4l2_mock.pictures.canvas, v4l2_mock.video.bus_codes, v4l2_mock.video.edid;"
        "assert not {'numpy', 'PIL'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
