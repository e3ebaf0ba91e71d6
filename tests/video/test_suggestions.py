import errno

import pytest

from v4l2_mock.abi import controls, requests
from v4l2_mock.notation.signals import parse_timings
from v4l2_mock.profile.builtins import builtin_profiles
from v4l2_mock.profile.ports import Input
from v4l2_mock.suggestions import likely_names
from v4l2_mock.video.bus_codes import bus_code
from v4l2_mock.video.pixel_formats import fourcc_code

NAMES = {
    "control": controls.by_key(),
    "ioctl": requests.BY_NAME,
    "errno": errno.errorcode.values(),
    "profile": builtin_profiles(),
    "key": Input.model_fields,
    "node": ["video0", "v4l-subdev0", "capture"],
}


def refusal(read, text):
    with pytest.raises(ValueError) as raised:
        read(text)
    return str(raised.value)


@pytest.mark.parametrize(
    ("kind", "written", "meant"),
    [
        ("control", "brigthness", "brightness"),
        ("control", "vrightness", "brightness"),
        ("control", "gian", "gain"),
        ("control", "Contrast", "contrast"),
        ("control", "V4L2_CID_CONTRAST", "contrast"),
        ("control", "analog_gain", "analogue_gain"),
        ("control", "colour_effects", "color_effects"),
        ("control", "powerline_frequency", "power_line_frequency"),
        ("control", "flip_vertical", "vertical_flip"),
        ("control", "vertical_blank", "vertical_blanking"),
        ("control", "exposure_time", "exposure_time_absolute"),
        ("ioctl", "STREAMOF", "STREAMOFF"),
        ("ioctl", "ENUM_INPUTS", "ENUMINPUT"),
        ("ioctl", "S_FTM", "S_FMT"),
        ("errno", "EINVALID", "EINVAL"),
        ("errno", "ETIMEOUT", "ETIMEDOUT"),
        ("profile", "hdmi_captrue", "hdmi-capture"),
        ("profile", "ov5460", "ov5640"),
        ("key", "format", "formats"),
        ("key", "timings", "dv_timings"),
        ("node", "vidoe0", "video0"),
    ],
)
def test_a_slip_of_typing_is_put_right(kind, written, meant):
    assert likely_names(written, NAMES[kind]) == [meant]


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("control", "vblank hblank hflip red_gain zoom_speed roll_absolute illuminator_3 focus frequency"),
        ("control", "tx_power_present max_number_of_capture_buffers"),
        ("ioctl", "S_ENC_INDEX TRY_CTRL TRY_PARM SUBDEV_G_PARM close ioctl"),
        ("errno", "EFOO ERESTARTSYS ENOSIGNAL"),
        ("profile", "imx477 imx291 ov5647 hdmi-input sdi-output"),
        ("key", "signal fps"),
        ("node", "video1 v4l-subdev7 media0"),
    ],
)
def test_a_name_of_something_else_gets_no_suggestion(kind, words):
    assert {word: meant for word in words.split() if (meant := likely_names(word, NAMES[kind]))} == {}


def test_two_equally_likely_names_are_both_offered():
    assert likely_names("mix", ["min", "max", "step"]) == ["min", "max"]


@pytest.mark.parametrize(
    ("read", "written", "meant"),
    [
        (parse_timings, "1920x1080i30", "1920x1080i60"),
        (parse_timings, "1080i25", "1920x1080i50"),
        (parse_timings, "1080i29.97", "1920x1080i59.94"),
        (parse_timings, "1920x1008p60", "1920x1080p60"),
        (parse_timings, "1920x1080i24", None),
        (parse_timings, "1920x1080p75", None),
        (parse_timings, "1280x720i60", None),
        (parse_timings, "800x480p60", None),
        (parse_timings, "dmt-1920x1080p50", None),
        (fourcc_code, "MJEPG", "MJPEG"),
        (fourcc_code, "RGB888", None),
        (bus_code, "UYVY8_1x6", None),
        (bus_code, "UYYV8_1X16", "UYVY8_1X16"),
        (bus_code, "SRGGB11_1X11", None),
        (bus_code, "banana", None),
    ],
)
def test_timings_and_formats_are_suggested_only_where_they_mean_the_same(read, written, meant):
    message = refusal(read, written)
    assert f"did you mean {meant!r}" in message if meant else "did you mean" not in message


def test_a_rate_that_no_preset_has_is_answered_with_those_that_do_and_a_formula_for_it():
    message = refusal(parse_timings, "1920x1080i24")
    assert "the rates 50, 60" in message and "cvt-1920x1080i24" in message
