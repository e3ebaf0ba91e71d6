"""Ranges of frame sizes."""

import pytest

from doorless import DoorlessServer, capture
from v4l2_mock.abi import v4l2
from v4l2_mock.video.pixel_formats import fourcc_code

YUYV = fourcc_code("YUYV")
RANGE = {"min": "48x32", "max": "1920x1080"}


def camera(**size):
    return DoorlessServer(capture({"formats": [{"fourcc": "YUYV", "sizes": [size]}]})).open()


@pytest.mark.parametrize(
    ("step", "kind"), [({}, "continuous"), ({"step": "1x1"}, "stepwise"), ({"step": 2}, "stepwise")]
)
def test_a_range_with_any_step_is_stepwise(step, kind):
    answer = camera(size=RANGE | step).call("ENUM_FRAMESIZES", pixel_format=YUYV)
    assert answer.type == v4l2.family("FRMSIZE_TYPE_")[kind]


TOPS = {"1280x720": 60, "1920x1080": 30, "640x480": 90}


@pytest.mark.parametrize(
    "offered", [{"fps": [90, 60, 30, 15]}, {"intervals": {"min": "1/90", "max": 1}}], ids=["list", "range"]
)
@pytest.mark.parametrize(
    ("size", "top"), [((48, 32), 90), ((640, 480), 90), ((640, 482), 60), ((1282, 32), 30), ((2592, 1944), 30)]
)
def test_the_top_rate_depends_on_the_size_within_a_range(offered, size, top):
    video = camera(size={"min": "48x32", "max": "2592x1944"}, top_fps=TOPS, **offered)
    assert len(video.listed("ENUM_FRAMESIZES", pixel_format=YUYV)) == 1
    fastest = video.call("ENUM_FRAMEINTERVALS", pixel_format=YUYV, width=size[0], height=size[1]).discrete
    assert (fastest.numerator, fastest.denominator) == (1, top)
    video.set_format("YUYV", 48, 32)
    video.interval((1, 90))
    video.set_format("YUYV", *size)
    assert video.interval() == video.interval((1, 1000)) == (1, top)


def test_a_top_rate_keeps_to_the_steps_of_a_range():
    intervals = {"min": "1/100", "max": 1, "step": "1/100"}
    assert camera(size=RANGE, intervals=intervals, top_fps={"1920x1080": 30}).interval((1, 60)) == (1, 25)
