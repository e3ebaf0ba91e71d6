"""Automatic modes, as the control framework has them (ov5640) and as uvcvideo has."""

import pytest

from client import refusal
from doorless import DoorlessServer, capture
from shell import cli
from v4l2_mock.abi import v4l2
from v4l2_mock.notation.field_names import CONTROLS

VALUE, FLAGS = v4l2.EVENT_CTRL_CH_VALUE, v4l2.EVENT_CTRL_CH_FLAGS
INACTIVE, VOLATILE = v4l2.CTRL_FLAG_INACTIVE, v4l2.CTRL_FLAG_VOLATILE
MANUAL, APERTURE_PRIORITY = 1, 3


@pytest.fixture
def webcam():
    return DoorlessServer("uvc-webcam").open(blocking=False)


@pytest.fixture
def sensor():
    return DoorlessServer("ov5640").open("v4l-subdev0", blocking=False)


def event_after(node, watched, automatic, value):
    node.subscribe(v4l2.EVENT_CTRL, id=CONTROLS.read(watched))
    node.control(automatic, value)
    event = node.call("DQEVENT").u.ctrl
    return event.changes, event.flags


def test_uvcvideo_refuses_an_inactive_control(webcam):
    assert webcam.query("exposure_time_absolute").flags == INACTIVE
    assert webcam.query("auto_exposure").flags == 0
    assert refusal(webcam.control, "exposure_time_absolute", 50) == "EACCES"
    assert webcam.controls("S_EXT_CTRLS", brightness=9, exposure_time_absolute=50)[:2] == ("EACCES", 2)
    assert webcam.controls("TRY_EXT_CTRLS", exposure_time_absolute=50) == (None, None, [50])
    assert (webcam.control("brightness"), webcam.control("exposure_time_absolute")) == (0, 166)


def test_uvcvideo_judges_by_the_mode_that_the_same_call_sets(webcam):
    assert webcam.controls("S_EXT_CTRLS", exposure_time_absolute=50, auto_exposure=MANUAL)[0] is None
    assert webcam.control("exposure_time_absolute") == 50
    assert webcam.controls("S_EXT_CTRLS", exposure_time_absolute=60, auto_exposure=APERTURE_PRIORITY)[0] == "EACCES"
    assert webcam.control("auto_exposure") == MANUAL


def test_uvcvideo_tells_even_the_setter_of_the_flags_and_the_value(webcam):
    assert event_after(webcam, "exposure_time_absolute", "auto_exposure", MANUAL) == (FLAGS | VALUE, 0)
    assert event_after(webcam, "exposure_time_absolute", "auto_exposure", APERTURE_PRIORITY) == (
        FLAGS | VALUE,
        INACTIVE,
    )


def test_the_framework_keeps_an_inactive_controls_value_for_later(sensor):
    assert sensor.query("white_balance_automatic").flags == v4l2.CTRL_FLAG_UPDATE
    assert sensor.query("red_balance").flags == INACTIVE | v4l2.CTRL_FLAG_SLIDER
    sensor.control("red_balance", 700)
    assert event_after(sensor, "red_balance", "white_balance_automatic", 0) == (FLAGS, v4l2.CTRL_FLAG_SLIDER)
    assert sensor.control("red_balance") == 700


def test_a_volatile_control_loses_what_is_set_in_automatic_mode(sensor):
    assert sensor.query("exposure").flags == INACTIVE | VOLATILE
    assert sensor.control("exposure", 100) == 100
    assert event_after(sensor, "exposure", "auto_exposure", MANUAL) == (FLAGS | VALUE, 0)
    assert sensor.control("exposure") == 885
    assert event_after(sensor, "exposure", "auto_exposure", 0) == (FLAGS, INACTIVE | VOLATILE)
    sensor.controls("S_EXT_CTRLS", exposure=100, auto_exposure=MANUAL)
    assert sensor.control("exposure") == 100


EXPOSURE_MODES = {"menu": ["Auto", "Manual", "Shutter Priority", "Aperture Priority"]}


@pytest.mark.parametrize(
    ("driver", "automatic", "manual", "inactive_at"),
    [
        ("uvcvideo", "auto_exposure", "exposure_time_absolute", [0, 2, 3]),
        ("uvcvideo", "exposure_auto", "exposure_absolute", [0, 2, 3]),
        ("uvcvideo", "auto_exposure", "iris_absolute", []),
        ("uvcvideo", "white_balance_automatic", "white_balance_temperature", [1]),
        ("uvcvideo", "focus_automatic_continuous", "focus_absolute", [1]),
        ("uvcvideo", "hue_automatic", "hue", [1]),
        ("uvcvideo", "gain_automatic", "gain", []),
        ("other", "auto_exposure", "exposure", [0, 2, 3]),
        ("other", "auto_exposure", "iris_absolute", [0, 2]),
        ("other", "white_balance_automatic", "blue_balance", [1]),
        ("other", "gain_automatic", "gain", [1]),
        ("other", "gain_automatic", "brightness", []),
    ],
)
def test_a_standard_mode_takes_its_manual_controls_over_without_a_key(driver, automatic, manual, inactive_at):
    is_menu = "exposure" in automatic
    controls = {automatic: EXPOSURE_MODES if is_menu else None, manual: None}
    video = DoorlessServer(capture(driver=driver, controls=controls)).open()
    for value in range(4 if is_menu else 2):
        video.control(automatic, value)
        assert bool(video.query(manual).flags & INACTIVE) == (value in inactive_at)


@pytest.mark.parametrize("parent", ["webcam", "uvc-webcam"])
@pytest.mark.parametrize("active_if", [[], {"auto_exposure": [MANUAL, APERTURE_PRIORITY]}])
def test_active_if_replaces_the_standard_and_the_inherited_mode(parent, active_if):
    change = {"controls": {"exposure_time_absolute": {"active_if": active_if}}}
    video = DoorlessServer({"extends": parent, "nodes": {"camera": change}}).open()
    assert not video.query("exposure_time_absolute").flags & INACTIVE


def test_v4l2_ctl_sees_a_standard_mode_let_go():
    script = "v4l2-ctl -l; v4l2-ctl -c auto_exposure=1; v4l2-ctl -l"
    lines = cli("run", "-p", "webcam", "--", "sh", "-c", script).stdout.splitlines()
    assert ["inactive" in line for line in lines if "exposure_time_absolute" in line] == [True, False]
