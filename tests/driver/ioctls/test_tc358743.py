"""The TC358743, as Linux 6.12's driver answers for it."""

import os

import pytest

import rig
from client import ACTIVE, refusal
from doorless import Blocked, DoorlessServer
from shell import cli
from v4l2_mock.abi import v4l2
from v4l2_mock.notation.signals import parse_timings
from v4l2_mock.video.bus_codes import bus_code_name
from v4l2_mock.video.pixel_formats import fourcc_text
from v4l2_mock.video.timings import Timings

CLEARED_BY_THE_CORE = {"picture_aspect": (0, 0), "cea861_vic": 0}
READ_WRITE = {"extends": "tc358743-pi4", "nodes": {"bridge": {"read_only": False}}}


@pytest.fixture
def server():
    return DoorlessServer(READ_WRITE)


@pytest.fixture
def bridge(server):
    return server.open("v4l-subdev0")


@pytest.fixture
def video(server):
    return server.open()


@pytest.mark.parametrize(
    ("signal", "measured"),
    [
        ("1280x720p60", Timings(1280, 720, pixelclock=74_250_000, hsync=370, vsync=30)),
        ("1280x720p59.94", Timings(1280, 720, pixelclock=74_250_000, hsync=370, vsync=30)),
        ("640x480p60", Timings(640, 480, pixelclock=25_200_000, hsync=160, vsync=45)),
        ("720x480p59.94", Timings(720, 480, pixelclock=27_027_000, hsync=138, vsync=45)),
        ("800x600p56", Timings(800, 600, pixelclock=35_840_000, hsync=224, vsync=25)),
    ],
)
@pytest.mark.parametrize("sets", ["what it measured", "the preset"])
def test_it_measures_only_totals_and_stores_what_it_is_given(server, video, signal, measured, sets):
    server.change("signal", signal)
    assert video.timings("QUERY_DV_TIMINGS") == measured
    given = measured if sets == "what it measured" else parse_timings(signal)._replace(**CLEARED_BY_THE_CORE)
    assert video.set_timings(given) == video.timings() == given
    assert video.start().frame().sequence == 0


def test_timings_of_a_presets_shape_gain_nothing_from_it(video):
    bare = parse_timings("1280x720p60")._replace(standards=0, flags=0, cea861_vic=0)
    assert video.set_timings(bare) == video.timings() == bare


@pytest.mark.parametrize(
    ("signal", "error", "status"),
    [
        ("no-link", "ENOLINK", v4l2.IN_ST_NO_SIGNAL | v4l2.IN_ST_NO_SYNC),
        ("no-lock", "ENOLCK", v4l2.IN_ST_NO_SYNC),
        ("1920x1080i60", "ERANGE", 0),
    ],
)
def test_its_status_knows_only_signal_and_sync(server, video, signal, error, status):
    server.change("signal", signal)
    assert (video.error("QUERY_DV_TIMINGS"), video.call("ENUMINPUT").status) == (error, status)


def test_losing_five_volts_zeroes_the_timings_until_they_are_set_again(server, video, bridge):
    server.change("signal", "no-link")
    server.change("signal", "locked")
    assert video.timings() == Timings()
    assert bridge.call("SUBDEV_G_FMT", which=ACTIVE).format.width == 0
    with pytest.raises(Blocked):
        video.start().frame()
    video.stop()
    video.allocate(0)
    video.set_timings(video.timings("QUERY_DV_TIMINGS"))
    assert video.start().frame().bytesused >= 1920 * 1080 * 3


def test_only_the_video_node_says_ebusy_and_old_buffers_get_no_new_frames(server, video, bridge):
    video.start().frame()
    server.change("signal", "1280x720p30")
    assert refusal(video.set_timings, "1280x720p30") == "EBUSY"
    assert bridge.set_timings("1280x720p30").width == 1280
    with pytest.raises(Blocked):
        video.frame()
    assert video.format().width == 1920
    video.stop()
    assert video.error("STREAMON", value=video.type) == "EPIPE"
    video.allocate(0)
    assert video.format().width == 1280
    assert video.start().frame().bytesused == 1280 * 720 * 3


def test_rgb_comes_first(video, bridge):
    assert bus_code_name(bridge.call("SUBDEV_ENUM_MBUS_CODE", which=ACTIVE).code) == "RGB888_1X24"
    assert fourcc_text(video.format().pixelformat) == "RGB3"


@pytest.mark.parametrize(("name", "works"), [("tc358743-pi4", True), ("hdmi-bridge", False)])
@pytest.mark.parametrize("node", ["/dev/video0", "/dev/v4l-subdev0"])
def test_log_status_is_for_the_profiles_that_ask(name, works, node):
    result = cli("run", "-p", name, "--", rig.tool("v4l2-ctl"), "--verbose", "-d", node, "--log-status", check=False)
    assert ("VIDIOC_LOG_STATUS: ok" in result.stdout) == works


def test_on_a_pi_5_a_recipe_that_leaves_the_bridge_alone_captures_rgb(tmp_path):
    pad = "[fmt:RGB888_1X24/1920x1080 field:none colorspace:srgb]"
    recipe = f"""
        v4l2-ctl -d /dev/v4l-subdev2 --set-dv-bt-timings query
        media-ctl --reset
        media-ctl --links '"csi2":4 -> "rp1-cfe-csi2_ch0":0 [1]'
        media-ctl --set-v4l2 '"csi2":0 {pad}, "csi2":4 {pad}'
        v4l2-ctl -v width=1920,height=1080,pixelformat=RGB3 --stream-mmap --stream-count=1 --stream-to="$0"
    """
    cli(
        "run",
        "-p",
        "tc358743-pi5",
        "--",
        "sh",
        "-ec",
        recipe,
        tmp_path / "frame",
        env=os.environ | {"PATH": rig.tools_path()},
    )
    assert (tmp_path / "frame").stat().st_size == 1920 * 1080 * 3
