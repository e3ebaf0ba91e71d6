"""Where the drivers of the built-in platform devices are stricter than a generic one, as their sources show."""

import ctypes

import pytest

from client import ACTIVE, refusal
from doorless import SECOND, Blocked, DoorlessServer
from v4l2_mock.abi import structs, v4l2
from v4l2_mock.video.bus_codes import bus_code

RK3588 = ["rk3588-hdmirx", "rk3588-hdmirx-vendor"]
SMALL = "640x480p60"


def enable_link(server, source, pad, sink):
    entities = {each.entity.name: each.entity.id for each in server.emulator.registry.slots[0].device.by_key.values()}
    link = {"source": (entities[source], pad), "sink": (entities[sink], 0), "flags": v4l2.MEDIA_LNK_FL_ENABLED}
    server.open("media0").call("MEDIA_IOC_SETUP_LINK", **link)


def receiving(name, signal=SMALL):
    server = DoorlessServer(name)
    video = server.open(type=v4l2.BUF_TYPE_VIDEO_CAPTURE_MPLANE if name in RK3588 else v4l2.BUF_TYPE_VIDEO_CAPTURE)
    server.change("signal", signal)
    video.set_timings(video.timings("QUERY_DV_TIMINGS"))
    return server, video


def has_stalled(video):
    try:
        for _ in range(5):
            video.frame()
    except Blocked:
        return True
    return False


def event_types(node):
    found, node.blocking = [], False
    while not node.error("DQEVENT", event := structs.v4l2_event()):
        found.append(event.type)
    node.blocking = True
    return found


@pytest.mark.parametrize("trouble", ["no-lock", "asleep", "out-of-range", "1280x720p60", "640x480p59.94,hsync=90"])
@pytest.mark.parametrize("name", ["tc358743-pi4", *RK3588, "hdmi-bridge"])
def test_only_a_new_stream_brings_the_frames_back_after_a_moment_without_the_signal(name, trouble):
    server, video = receiving(name)
    video.start().frame()
    server.change("signal", trouble)
    server.change("signal", SMALL)
    assert has_stalled(video) == (name != "hdmi-bridge")
    video.stop()
    assert not has_stalled(video.start())


@pytest.mark.parametrize("name", ["tc358743-pi4", *RK3588])
def test_the_rk3588_stops_even_for_a_signal_that_arrives_after_streamon(name):
    server, video = receiving(name)
    server.change("signal", "no-lock")
    video.start()
    server.change("signal", SMALL)
    assert has_stalled(video) == (name in RK3588)


@pytest.mark.parametrize("name", RK3588)
def test_the_rk3588_tells_of_a_new_lock_and_never_of_a_loss(name):
    server, video = receiving(name)
    video.subscribe()
    server.change("signal", "no-link")
    assert (event_types(video), video.call("ENUMINPUT").status) == ([], 0)
    server.change("signal", SMALL)
    assert event_types(video) == [v4l2.EVENT_SOURCE_CHANGE]


@pytest.mark.parametrize(("name", "error"), [("tc358743-pi4", "ENOLINK"), ("rk3588-hdmirx", "ENOLCK")])
def test_a_sleeping_source_has_power_and_a_new_edid_puts_it_to_sleep_for_a_moment(name, error):
    server, video = receiving(name)
    timings, edid = video.timings(), ctypes.create_string_buffer(256)
    request = {"blocks": 2, "edid": ctypes.addressof(edid)}
    video.call("G_EDID", **request)
    video.start().call("S_EDID", **request)
    assert (video.error("QUERY_DV_TIMINGS"), video.control("power_present"), video.timings()) == (error, 1, timings)
    server.wait(1)
    assert not video.error("QUERY_DV_TIMINGS") and has_stalled(video)
    server.change("signal", "asleep")
    assert (video.error("QUERY_DV_TIMINGS"), video.control("power_present"), video.timings()) == (error, 1, timings)


def test_the_tc358743_delivers_blue_first_in_rgb3_and_no_spare_lines():
    _, video = receiving("tc358743-pi4")
    frame, pix = video.contents(video.start().buffer("DQBUF")), video.format()
    red_bar = 120 * pix.bytesperline + 3 * (11 * 640 // 16)
    assert (tuple(frame[red_bar : red_bar + 3]), len(frame)) == ((0, 0, 191), 640 * 480 * 3)
    assert DoorlessServer("tc358743-pi4").open().format().sizeimage == 1920 * 1080 * 3


@pytest.mark.parametrize("name", ["tc358743-pi4", "tc358743-pi5", "imx219", "imx219-video-node"])
def test_a_pis_receiver_grants_three_buffers_and_takes_its_subscriptions(name):
    video = DoorlessServer(name).open()
    assert video.allocate(1) == 3
    assert refusal(video.subscribe, v4l2.EVENT_FRAME_SYNC) is refusal(video.subscribe) is None
    assert video.error("REMOVE_BUFS", count=1, type=video.type) == "ENOTTY"


def test_unicam_stamps_a_frames_start_and_flags_that_as_its_end():
    server, video = receiving("tc358743-pi4")
    frame = video.start().frame()
    age = server.now / SECOND - frame.timestamp.tv_sec - frame.timestamp.tv_usec / 10**6
    assert (frame.flags & v4l2.BUF_FLAG_TSTAMP_SRC_MASK, age) == (0, pytest.approx(1 / 60, abs=1e-4))


@pytest.mark.parametrize(
    ("linked", "fourcc", "width", "error"),
    [
        (True, "RGB3", 1920, None),
        (False, "RGB3", 1920, "EINVAL"),
        (True, "RGB3", 1280, "EINVAL"),
        (True, "BGR3", 1920, "EINVAL"),
    ],
)
def test_rp1_cfe_says_einval_for_any_fault_of_its_own_link(linked, fourcc, width, error):
    server = DoorlessServer("tc358743-pi5")
    video = server.open()
    if linked:
        enable_link(server, "csi2", 4, "rp1-cfe-csi2_ch0")
    video.set_format(fourcc, width, 1080)
    assert refusal(video.start) == error


def test_on_a_pi_5_other_links_give_epipe_and_only_the_bridge_hears_of_a_new_source():
    server = DoorlessServer("tc358743-pi5")
    video, bridge = server.open(), server.open("v4l-subdev2")
    enable_link(server, "csi2", 4, "rp1-cfe-csi2_ch0")
    video.subscribe()
    bridge.subscribe()
    server.change("signal", SMALL)
    bridge.set_timings(SMALL)
    assert (event_types(video), event_types(bridge)) == ([], [v4l2.EVENT_SOURCE_CHANGE])
    assert refusal(video.start) == "EPIPE"


@pytest.mark.parametrize("name", RK3588)
def test_the_rk3588_aligns_its_lines_and_measures_no_preset(name):
    _, video = receiving(name, "720x480p60,format=BGR3")
    request = structs.v4l2_format(v4l2.BUF_TYPE_VIDEO_CAPTURE_MPLANE)
    request.fmt.pix_mp.pixelformat, request.fmt.pix_mp.plane_fmt[0].bytesperline = 0x33524742, 4096
    assert video.call("S_FMT", request).fmt.pix_mp.plane_fmt[0].bytesperline == 2176
    measured = video.timings("QUERY_DV_TIMINGS")
    assert (measured.hsync, measured.hbackporch, measured.standards, measured.cea861_vic) == (62, 60, 0, 0)
    assert (
        refusal(video.set_timings, measured._replace(width=320)),
        video.error("LOG_STATUS", structs.plain_int()),
    ) == ("ERANGE", None)


@pytest.mark.parametrize("name", RK3588)
def test_the_rk3588_keeps_its_last_buffer_and_hides_the_frames_that_this_loses(name):
    server, video = receiving(name)
    first = video.start(2).buffer("DQBUF")
    with pytest.raises(Blocked):
        video.buffer("DQBUF")
    assert "only when another is queued" in video.handle.node.why_no_frames()
    video.buffer("QBUF", first.index)
    assert (first.sequence, video.frame().sequence) == (0, 1)
    assert server.emulator.streams.running[0].last_number > 200


def test_rockchips_own_driver_sets_the_timings_of_a_new_signal_itself():
    server, video = receiving("rk3588-hdmirx-vendor")
    video.start().stop()
    server.change("signal", "1280x720p50")
    assert (video.timings().size, video.error("STREAMON", value=video.type)) == ((1280, 720), "EINVAL")
    video.allocate(0)
    assert video.format().width == 1280 and not has_stalled(video.start())


def test_either_the_video_node_sets_the_imx219_or_the_application_does():
    mode = {"which": ACTIVE, "format": (640, 480, bus_code("SRGGB10_1X10"))}
    server = DoorlessServer("imx219-video-node")
    assert server.open("v4l-subdev0").error("SUBDEV_S_FMT", **mode) == "EPERM"
    native = server.open().call("G_SELECTION", type=1, target=v4l2.SEL_TGT_NATIVE_SIZE).r
    assert (native.width, native.height) == (3296, 2480)

    server = DoorlessServer("imx219")
    video = server.open()
    server.open("v4l-subdev0").call("SUBDEV_S_FMT", **mode)
    assert (refusal(video.control, "exposure"), refusal(video.start)) == ("ENOTTY", "EINVAL")
    video.allocate(0)
    video.set_format("pRAA", 640, 480)
    assert not has_stalled(video.start())


@pytest.mark.parametrize(("control", "value"), [("exposure", 400), ("analogue_gain", 100), ("digital_gain", 300)])
def test_the_imx219s_exposure_and_gains_change_its_picture(control, value):
    def brightness(**controls):
        video = DoorlessServer("imx219-video-node").open()
        video.set_format("RGGB", 640, 480)
        video.controls("S_EXT_CTRLS", **controls)
        return sum(video.contents(video.start().buffer("DQBUF"))[: 640 * 200])

    ratio = brightness(**{control: value}) / brightness()
    assert ratio == pytest.approx(0.25, abs=0.01) if control == "exposure" else ratio > 1.1


def test_sun6i_csi_has_neither_read_nor_userptr():
    video = DoorlessServer("ov5640").open()
    assert not video.call("QUERYCAP").device_caps & v4l2.CAP_READWRITE
    assert (refusal(video.allocate, 2, v4l2.MEMORY_USERPTR), video.allocate(1)) == ("EINVAL", 3)


@pytest.mark.parametrize(
    ("asked", "rate"), [((1, 22), 15), ((1, 23), 30), ((1, 45), 30), ((1, 46), 60), ((0, 1), 60), ((1, 0), 15)]
)
def test_the_ov5640_rounds_to_the_nearest_rate(asked, rate):
    assert DoorlessServer("ov5640").open("v4l-subdev0").pad_interval(asked) == (1, rate)
