import select

import pytest

from client import refusal
from doorless import DoorlessServer, receiver, transmitter
from v4l2_mock.abi import v4l2
from v4l2_mock.notation.signals import parse_timings

OUTPUT = v4l2.BUF_TYPE_VIDEO_OUTPUT
RATE_FLAGS = v4l2.DV_FL_CAN_REDUCE_FPS | v4l2.DV_FL_REDUCED_FPS | v4l2.DV_FL_CAN_DETECT_REDUCED_FPS


@pytest.mark.parametrize(
    ("signal", "error"),
    [("no-link", "ENOLINK"), ("no-lock", "ENOLCK"), ("out-of-range", "ERANGE"), ("3840x2160p60", "ERANGE")],
)
def test_query_names_what_is_wrong_with_the_signal(signal, error):
    server = DoorlessServer("hdmi-bridge")
    server.change("signal", signal)
    assert server.open().error("QUERY_DV_TIMINGS") == server.open("v4l-subdev0").error("QUERY_DV_TIMINGS") == error


def test_an_input_without_timings_says_enodata_and_each_input_keeps_its_own():
    video = DoorlessServer("hdmi-capture").open()
    timings = video.set_timings("1280x720p50")
    video.call("S_INPUT", value=1)
    for name in ("G_DV_TIMINGS", "S_DV_TIMINGS", "QUERY_DV_TIMINGS", "ENUM_DV_TIMINGS", "DV_TIMINGS_CAP"):
        assert video.error(name) == "ENODATA"
    video.call("S_INPUT", value=0)
    assert (video.timings(), video.format().height, video.interval()) == (timings, 720, (1, 50))


@pytest.mark.parametrize(("profile", "error"), [({}, "ENOTTY"), ({"unsupported_errno": "EINVAL"}, "EINVAL")])
def test_a_node_without_any_timings_lacks_the_ioctls(profile, error):
    assert DoorlessServer({"extends": "webcam"} | profile).open().error("G_DV_TIMINGS") == error


@pytest.mark.parametrize(
    ("make", "reduced_fps", "flags"),
    [
        (transmitter, True, v4l2.DV_FL_CAN_REDUCE_FPS | v4l2.DV_FL_REDUCED_FPS),
        (transmitter, False, 0),
        (receiver, False, v4l2.DV_FL_CAN_REDUCE_FPS),
        (receiver, True, RATE_FLAGS),
    ],
)
def test_reduced_rates_survive_only_where_the_device_has_them(make, reduced_fps, flags):
    node = DoorlessServer(make(reduced_fps=reduced_fps)).open()
    assert node.set_timings("1920x1080p59.94").flags & RATE_FLAGS == flags


def test_the_driver_owns_the_standards_and_its_flags():
    video, wanted = DoorlessServer("hdmi-capture").open(), parse_timings("1280x720p60")
    assert video.set_timings(wanted._replace(standards=v4l2.DV_BT_STD_GTF, flags=1, cea861_vic=9)) == wanted
    custom = video.set_timings(wanted._replace(hsync=41, vsync=9))
    assert (custom.standards, custom.flags, custom.cea861_vic, custom.hsync) == (0, 0, 0, 41)


@pytest.mark.parametrize(("name", "standard"), [("cvt-1600x900p75", "cvt"), ("gtf-1024x768p66", "gtf")])
def test_formula_timings_need_their_standard(name, standard):
    accepted = DoorlessServer(receiver(standards=["cea861", standard])).open().set_timings(name)
    assert accepted.standards == v4l2.family("DV_BT_STD_")[standard]
    assert refusal(DoorlessServer(receiver()).open().set_timings, name) == "EINVAL"


def test_a_profile_can_refuse_unsuitable_timings_with_erange():
    assert refusal(DoorlessServer("tc358743-pi4").open().set_timings, "1920x1080i60") == "ERANGE"


def test_a_read_only_source_shows_what_its_video_node_sets():
    server = DoorlessServer("hdmi-bridge")
    subdev = server.open("v4l-subdev0")
    timings = server.open().set_timings("1280x720p60")
    assert (subdev.timings(), refusal(subdev.set_timings, timings)) == (timings, "EPERM")


def test_a_new_signal_is_an_event_and_sets_nothing():
    server = DoorlessServer("hdmi-capture")
    video = server.open(blocking=False)
    before = video.timings()
    video.subscribe()
    assert video.error("DQEVENT") == "ENOENT"
    server.change("signal", "1280x720p60")
    assert video.poll(select.POLLPRI) == select.POLLPRI
    assert video.call("DQEVENT").u.src_change.changes == v4l2.EVENT_SRC_CH_RESOLUTION
    assert (video.timings(), video.timings("QUERY_DV_TIMINGS").height, video.poll(select.POLLPRI)) == (before, 720, 0)


def test_a_lower_priority_cannot_set_timings_until_the_higher_closes():
    server = DoorlessServer("hdmi-capture")
    recorder, viewer = server.open(), server.open()
    recorder.call("S_PRIORITY", value=v4l2.PRIORITY_RECORD)
    assert refusal(viewer.set_timings, "1280x720p60") == "EBUSY"
    recorder.close()
    assert refusal(viewer.set_timings, "1280x720p60") is None


def test_an_analogue_input_follows_its_standard():
    video = DoorlessServer("hdmi-capture").open()
    assert video.error("G_STD") == "ENODATA"
    video.call("S_INPUT", value=1)
    video.call("S_STD", value=v4l2.STD_NTSC)
    assert (video.format().height, video.interval(), video.call("QUERYSTD").value) == (480, (1001, 30000), v4l2.STD_PAL)
