"""Rules that depend on a control, and rules that pick one."""

import itertools

import pytest

from client import refusal
from doorless import Blocked, DoorlessServer, capture
from shell import cli
from v4l2_mock.abi import v4l2
from v4l2_mock.faults.rule import RuleError
from v4l2_mock.notation.field_names import CONTROLS

CAMERA = capture(
    controls={
        "brightness": {"default": 10},
        "contrast": {"default": 20},
        "saturation": {"default": 30},
        "gain": {"flags": ["read_only"]},
        "horizontal_flip": {},
        "power_line_frequency": {"menu": ["Disabled", "50 Hz", "60 Hz"], "default": 1},
        "knob": {"id": 0x981901, "name": "Vendor Dial", "min": -5, "max": 5, "default": -3},
        "label": {"id": 0x981902, "type": "string"},
    }
)


def camera(*rules):
    return DoorlessServer(CAMERA, rules=rules).open()


def values(video):
    return [video.control(name) for name in ("brightness", "contrast", "saturation")]


def milliseconds_between(frames):
    times = [frame.timestamp.tv_sec * 1000 + frame.timestamp.tv_usec / 1000 for frame in frames]
    return [round(later - earlier) for earlier, later in itertools.pairwise(times)]


# Depending on a control


@pytest.mark.parametrize(
    ("condition", "holds"),
    [
        ("brightness>9", True),
        ("brightness>10", False),
        ("V4L2_CID_HFLIP==off", True),
        ("horizontal_flip==true", False),
        ("power_line_frequency==1", True),
        ("power_line_frequency==50 Hz", True),
        ("power_line_frequency==50hz", True),
        ("power_line_frequency>=60_hz", False),
        ("knob==-3", True),
        ("vendor_dial<-3", False),
        ("0x981901<0", True),
        ("vendor_dial@0x981901<0", True),
    ],
)
def test_a_control_and_its_value_go_by_any_of_their_names(condition, holds):
    assert bool(camera(f"QUERYCAP:error=EIO:if=control.{condition}").error("QUERYCAP")) == holds


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("frame:drop:if=control.brihgtness>1", "unknown control 'brihgtness'; did you mean 'brightness'"),
        ("frame:drop:if=control.zoom_absolute>1", "unknown control 'zoom_absolute'"),
        ("frame:drop:if=control.power_line_frequency==disable", "did you mean 'disabled'"),
        ("frame:drop:if=control.brightness==on", "expected a whole number for brightness"),
        ("frame:drop:if=control.label==1", "no single number"),
        ("G_CTRL:control=contast:error=EIO", "did you mean 'contrast'"),
        ("G_FMT:control=contrast:error=EIO", "control does not apply to G_FMT"),
        ("G_CTRL:control=contrast", "the rule does nothing"),
        ("G_EXT_CTRLS:error=EIO:if=arg.id==contrast", "add control=NAME"),
        ("frame:slow=0.5", "a factor above 1"),
    ],
)
def test_a_rule_that_could_never_fire_is_refused(rule, cause):
    with pytest.raises(RuleError, match=cause):
        camera(rule)


def test_check_finds_an_unknown_control_in_a_profiles_rule(tmp_path):
    (path := tmp_path / "p.yaml").write_text("version: 1\nextends: webcam\nfaults: ['frame:drop:if=control.contast>1']")
    result = cli("check", path, check=False)
    assert result.returncode == 2 and f"{path}:3:10: " in result.stderr and "'contrast'" in result.stderr


def test_a_rule_for_all_devices_passes_over_those_without_the_control():
    server = DoorlessServer("hdmi-capture", CAMERA, rules=["QUERYCAP:error=EIO:if=control.knob!=0"])
    assert [server.open(name).error("QUERYCAP") for name in ("video0", "video1")] == [None, "EIO"]


def two_sensors():
    pad = {"direction": "source", "formats": [{"code": "YUYV8_2X8", "sizes": ["320x240"]}]}
    sensors = {
        key: {"type": "subdev", "pads": [pad], "controls": {"gain": {"default": gain}}}
        for key, gain in (("left", 1), ("right", 2))
    }
    inputs = [{"name": key, "source": key, "formats": [{"fourcc": "YUYV"}]} for key in sensors]
    lens = {"type": "subdev", "controls": {"focus_absolute": {}}}
    return {"nodes": {"capture": {"type": "capture", "inputs": inputs}, **sensors, "lens": lens}}


def test_the_control_is_that_of_the_sensor_that_feeds_the_node():
    video = DoorlessServer(two_sensors(), rules=["QUERYCAP:error=EIO:if=control.gain==2"]).open()
    assert video.error("QUERYCAP") is None
    video.call("S_INPUT", value=1)
    assert video.error("QUERYCAP") == "EIO"


def test_a_name_means_each_devices_own_control_and_holds_through_a_plug():
    cameras = (capture(controls={"knob": {"id": number, "default": 1}}) for number in (0x981901, 0x981902))
    server = DoorlessServer(*cameras, rules=["QUERYCAP:error=EIO:if=control.knob==1"])
    assert [server.open(name).error("QUERYCAP") for name in ("video0", "video1")] == ["EIO", "EIO"]
    server.open().call("S_CTRL", id=0x981901, value=0)
    assert [server.open(name).error("QUERYCAP") for name in ("video0", "video1")] == [None, "EIO"]
    server.change("unplug")
    server.change("plug")
    assert server.open().error("QUERYCAP") == "EIO"


def test_the_control_may_be_anywhere_in_the_device_but_is_picked_only_where_calls_reach_it():
    server = DoorlessServer(two_sensors(), rules=["QUERYCAP:error=EIO:if=control.focus_absolute>0"])
    assert server.open().error("QUERYCAP") is None
    server.open("lens").control("focus_absolute", 5)
    assert server.open().error("QUERYCAP") == "EIO"
    with pytest.raises(RuleError, match="no call on video0 reaches focus_absolute, which is a control of 'lens'"):
        server.inject("G_CTRL:node=capture:control=focus_absolute:error=EIO")


def test_the_rate_follows_a_control_in_mid_stream_with_no_gap_in_the_sequence():
    video = camera("frame:slow=2:if=control.horizontal_flip==off").start()
    frames = [video.frame() for _ in range(3)]
    video.control("horizontal_flip", 1)
    frames += (video.frame() for _ in range(2))
    assert milliseconds_between(frames) == [67, 67, 33, 33]
    assert [frame.sequence for frame in frames] == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(("effect", "error_once_cured"), [("drop", False), ("stall", True)])
def test_dropping_ends_with_its_cause_and_a_stall_only_with_the_stream(effect, error_once_cured):
    video = camera(f"frame:{effect}:if=control.brightness<5").start()
    video.frame()
    video.control("brightness", 4)
    pytest.raises(Blocked, video.frame)
    video.control("brightness", 5)
    if error_once_cured:
        pytest.raises(Blocked, video.frame)
        video.stop()
        video.start()
    assert video.frame().bytesused


# Picking a control


def test_reading_stops_at_the_control_that_fails():
    video = camera("G_CTRL:control=contrast:error=EIO")
    assert video.controls("G_EXT_CTRLS", brightness=-1, contrast=-1, saturation=-1) == ("EIO", 1, [10, -1, -1])
    assert video.controls("G_EXT_CTRLS", brightness=-1, saturation=-1) == (None, None, [10, 30])
    assert video.controls("G_EXT_CTRLS", v4l2.CTRL_WHICH_DEF_VAL, contrast=-1) == (None, None, [20])
    assert (refusal(video.control, "contrast"), video.control("brightness")) == ("EIO", 10)


def test_the_controls_before_one_that_fails_are_set_with_their_events():
    video = camera("S_CTRL:control=contrast:error=EPIPE")
    for name in ("brightness", "contrast", "saturation"):
        video.subscribe(v4l2.EVENT_CTRL, id=CONTROLS.read(name), flags=v4l2.EVENT_SUB_FL_ALLOW_FEEDBACK)
    assert video.controls("S_EXT_CTRLS", brightness=1, contrast=2, saturation=3)[:2] == ("EPIPE", 1)
    assert (refusal(video.control, "contrast", 2), values(video)) == ("EPIPE", [1, 20, 30])
    event = video.call("DQEVENT")
    assert (event.id, event.pending) == (CONTROLS.read("brightness"), 0)
    assert video.controls("TRY_EXT_CTRLS", contrast=2)[0] is None


def test_a_calls_own_checks_come_before_the_rule():
    video = camera("S_EXT_CTRLS:control=contrast:error=EIO")
    assert video.controls("S_EXT_CTRLS", brightness=1, contrast=2, gain=3)[:2] == ("EACCES", 3)
    assert values(video) == [10, 20, 30]
    assert video.error("S_EXT_CTRLS", count=2000) == "EINVAL"


def test_a_rule_on_an_extended_call_leaves_the_plain_one_alone():
    video = camera("G_EXT_CTRLS:control=contrast:error=EIO", "TRY_EXT_CTRLS:control=saturation:error=ERANGE")
    assert values(video) == [10, 20, 30]
    assert video.controls("G_EXT_CTRLS", contrast=0)[:2] == ("EIO", 0)
    assert video.controls("TRY_EXT_CTRLS", brightness=1, contrast=2, saturation=3)[:2] == ("ERANGE", 2)


def test_one_control_is_ignored_and_the_others_are_set():
    video = camera("S_CTRL:control=contrast:ignore")
    assert video.controls("S_EXT_CTRLS", brightness=1, contrast=2, saturation=3) == (None, None, [1, 2, 3])
    assert (video.control("contrast", 7), values(video)) == (7, [1, 20, 3])


def test_arg_and_set_mean_the_one_control_in_either_call():
    video = camera("S_CTRL:if=arg.value>100:control=contrast:error=ERANGE", "G_CTRL:set.value=-1:control=saturation")
    assert video.controls("S_EXT_CTRLS", brightness=200, contrast=100)[0] is None
    assert video.controls("S_EXT_CTRLS", brightness=5, contrast=101)[:2] == ("ERANGE", 1)
    assert [refusal(video.control, "contrast", value) for value in (101, -101)] == ["ERANGE", None]
    assert video.controls("G_EXT_CTRLS", brightness=0, saturation=0, contrast=0)[2] == [5, -1, 0]
    assert values(video) == [5, 0, -1]


def test_only_calls_about_the_control_are_counted():
    video = camera("G_CTRL:control=contrast:error=EIO:when=2")
    errors = [video.controls("G_EXT_CTRLS", **{name: 0})[0] for name in ("contrast", "brightness")]
    assert [*errors, refusal(video.control, "contrast"), refusal(video.control, "contrast")] == [
        None,
        None,
        "EIO",
        None,
    ]


def test_a_listing_fails_when_it_comes_to_the_control():
    video = camera("QUERYCTRL:control=contrast:error=EIO", "QUERYMENU:control=power_line_frequency:error=EPIPE")
    after = [CONTROLS.read(f"{name}+NEXT_CTRL") for name in ("user_controls", "brightness", "contrast")]
    assert [video.error("QUERYCTRL", id=number) for number in after] == [None, "EIO", None]
    assert video.error("QUERYMENU", id=CONTROLS.read("power_line_frequency")) == "EPIPE"
