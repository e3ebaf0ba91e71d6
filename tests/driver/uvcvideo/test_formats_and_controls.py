"""What uvcvideo makes of sizes, intervals and controls' values. The figures are the real driver's, on Linux 6.12."""

import pytest

from client import refusal
from doorless import DoorlessServer
from v4l2_mock.abi import structs, v4l2
from v4l2_mock.notation.field_names import CONTROLS
from v4l2_mock.video.pixel_formats import fourcc_code

VALUE, FLAGS = v4l2.EVENT_CTRL_CH_VALUE, v4l2.EVENT_CTRL_CH_FLAGS
FRAME_TYPES = v4l2.BUF_FLAG_KEYFRAME | v4l2.BUF_FLAG_PFRAME


@pytest.fixture
def server():
    return DoorlessServer("uvc-webcam")


@pytest.fixture
def video(server):
    return server.open(blocking=False)


def events(video):
    found = []
    while not video.error("DQEVENT", event := structs.v4l2_event()):
        found.append((event.id, event.u.ctrl.changes, event.u.ctrl.value))
    return found


@pytest.mark.parametrize(
    ("asked", "given"),
    [((0, 0), (320, 240)), ((1024, 768), (1280, 720)), ((480, 360), (640, 360)), ((720, 1280), (800, 600))],
)
def test_the_nearest_size_is_the_one_that_overlaps_best(video, asked, given):
    pix = video.set_format("MJPG", *asked)
    assert (pix.width, pix.height) == given


def test_the_applications_stride_is_ignored(video):
    request = structs.v4l2_format(video.type)
    request.fmt.pix = (320, 240, fourcc_code("YUYV"), v4l2.FIELD_INTERLACED, 1024, 1 << 20)
    pix = video.call("S_FMT", request).fmt.pix
    assert (pix.field, pix.bytesperline, pix.sizeimage) == (v4l2.FIELD_NONE, 640, 153600)


@pytest.mark.parametrize(("asked", "rate"), [((1, 24), 25), ((3, 20), 5), ((0, 0), 5), ((1, 0), 5), ((0, 1), 30)])
def test_a_tie_and_a_zero_denominator_give_the_longer_interval(video, asked, rate):
    assert video.interval(asked) == (1, rate)


def test_key_frames_are_flagged_only_if_the_profile_asks_for_that():
    flagged = {"inputs": {0: {"formats": {"H264": {"compression": {"frame_flags": True}}}}}}
    for change, flags in (({}, 0), (flagged, v4l2.BUF_FLAG_KEYFRAME)):
        video = DoorlessServer({"extends": "uvc-webcam", "nodes": {"camera": change}}).open()
        video.set_format("H264", 320, 240)
        assert video.start().frame().flags & FRAME_TYPES == flags


@pytest.mark.parametrize("name", ["horizontal_flip", "vertical_flip", "force_key_frame"])
def test_the_webcam_has_only_controls_that_the_driver_maps(video, name):
    assert refusal(video.query, name) == "EINVAL"


@pytest.mark.parametrize(
    ("name", "asked", "given"),
    [("brightness", -1000, -64), ("contrast", -1, 100), ("gamma", 50, 100), ("exposure_dynamic_framerate", -1, 0)],
)
def test_a_negative_value_is_a_large_one_to_an_unsigned_control(video, name, asked, given):
    assert video.control(name, asked) == video.control(name) == given


def test_only_try_tells_which_control_of_a_call_is_wrong(video):
    values = {"gain": 9, "power_line_frequency": 7, "hue": 1}
    assert video.controls("TRY_EXT_CTRLS", **values)[:2] == ("ERANGE", 1)
    assert video.controls("S_EXT_CTRLS", **values)[:2] == ("ERANGE", 3)
    assert video.control("gain") == 32


def test_a_manual_control_is_set_together_with_its_mode_or_not_at_all(video):
    assert video.controls("S_EXT_CTRLS", exposure_time_absolute=500, auto_exposure=1) == (None, None, [500, 1])
    assert video.controls("S_EXT_CTRLS", auto_exposure=3, exposure_time_absolute=600)[:2] == ("EACCES", 2)
    assert (video.control("auto_exposure"), video.control("exposure_time_absolute")) == (1, 500)


def test_every_setting_sends_events_even_if_nothing_changes(server, video):
    mode, time = map(CONTROLS.read, ("auto_exposure", "exposure_time_absolute"))
    for control_id in (mode, time):
        video.subscribe(v4l2.EVENT_CTRL, id=control_id)
    server.open().control("auto_exposure", 3)
    assert events(video) == [(time, VALUE | FLAGS, 166), (mode, VALUE, 3)]
    video.control("auto_exposure", 3)
    assert events(video) == [(time, VALUE | FLAGS, 166)]
