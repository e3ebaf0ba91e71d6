"""Choosing a format, and laying its planes out, with no node."""

import random

import pytest

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.formats import Colours, VideoFormat, first_mode, nearest_format, nearest_mode
from v4l2_mock.profile.formats import PixelFormat, Start
from v4l2_mock.video.intervals import Interval
from v4l2_mock.video.pixel_formats import fourcc_code
from v4l2_mock.video.sizes import Rect, Size

SIZES = [{"size": "640x480", "fps": [30, 15]}, {"size": "1280x720", "fps": [10, 5]}]


def listed(fourcc, **keys):
    return PixelFormat.model_validate({"fourcc": fourcc, **keys})


def video_format(spec, size=(100, 50), field=v4l2.FIELD_NONE):
    mode = first_mode(spec.sizes, None) if spec.sizes else None
    return VideoFormat(spec, mode.size if mode else Size(*size), field, Colours.of(spec, 0), mode=mode)


def test_an_unknown_pixel_format_becomes_the_first():
    formats = [listed("YUYV"), listed("NV12")]
    assert nearest_format(formats, [fourcc_code("RGB3")]) is formats[0]
    assert nearest_format(formats, [fourcc_code("RGB3"), fourcc_code("NV12")]) is formats[1]


@pytest.mark.parametrize(
    ("size", "interval", "expected"),
    [
        ((640, 480), (1, 15), ((640, 480), (1, 15))),
        ((1, 1), None, ((640, 480), (1, 30))),
        ((9999, 9999), (1, 30), ((1280, 720), (1, 10))),
        ((1200, 700), (1, 1), ((1280, 720), (1, 5))),
    ],
)
def test_a_mode_has_the_nearest_size_and_then_that_sizes_nearest_interval(size, interval, expected):
    assert (
        nearest_mode(listed("YUYV", sizes=SIZES).sizes, Size(*size), interval and Interval(*interval))[1:] == expected
    )


def test_the_first_mode_is_the_profiles_default_or_else_its_first():
    sizes = listed("YUYV", sizes=SIZES).sizes
    assert first_mode(sizes, None)[1:] == ((640, 480), (1, 30))
    assert first_mode(sizes, Start.model_validate({"size": "1280x720", "fps": 5}))[1:] == ((1280, 720), (1, 5))


@pytest.mark.parametrize(
    ("keys", "asked", "plane"),
    [
        ({}, [], (200, 200 * 50)),
        ({}, [199], (200, 200 * 50)),
        ({}, [300], (300, 300 * 50)),
        ({}, [2**31], (200, 200 * 50)),
        ({"align_bytes": 64}, [300], (320, 320 * 50)),
        ({"align_lines": 16}, [], (200, 200 * 64)),
    ],
)
def test_a_line_is_padded_as_is_asked_within_reason_and_then_as_the_profile_demands(keys, asked, plane):
    assert video_format(listed("YUYV", **keys)).laid_out(asked).planes == (plane,)


def test_each_memory_plane_has_a_size_of_its_own():
    assert video_format(listed("NM12")).laid_out().plane_sizes == [100 * 50, 100 * 25]


@pytest.mark.parametrize(("fourcc", "sizeimage"), [("MJPG", 1000), ("YUYV", 640 * 480 * 2)])
def test_a_listed_sizeimage_may_be_below_the_frame_only_if_that_is_compressed(fourcc, sizeimage):
    spec = listed(fourcc, sizes=[{"size": "640x480", "sizeimage": 1000}])
    assert video_format(spec).laid_out().plane_sizes == [sizeimage]


def test_a_buffer_holds_the_crop_and_of_alternate_fields_only_one():
    cropped = video_format(listed("GREY"), field=v4l2.FIELD_ALTERNATE).with_crop(Rect(8, 8, 64, 32))
    assert (cropped.whole, cropped.size, cropped.plane_sizes) == ((100, 50), (64, 16), [64 * 16])
    assert cropped.summary[:5] == ("GREY", (64, 16), fourcc_code("GREY"), ((64, 64 * 16),), 16)


@pytest.mark.parametrize("fourcc", ["YUYV", "NV12", "YU12", "NM12", "RGB3", "pRAA"])
def test_laying_a_format_out_with_its_own_strides_changes_nothing(fourcc):
    dice = random.Random(fourcc)
    for _ in range(50):
        spec = listed(fourcc, align_bytes=dice.choice([1, 16, 64]), align_lines=dice.choice([1, 16]))
        first = video_format(spec, (dice.randrange(4, 2000, 4), dice.randrange(2, 1000, 2)))
        first = first.laid_out([dice.randrange(8000)])
        assert first.laid_out([plane.bytesperline for plane in first.planes]) == first
        assert first.planes[0].sizeimage >= first.planes[0].bytesperline * first.size.height
