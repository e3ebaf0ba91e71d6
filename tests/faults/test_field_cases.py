"""What real devices did to real applications, each watched from a client's side. docs/cookbook.md has the recipes."""

import ctypes
import fcntl
import io
import os
import select
import time

import pytest
from PIL import Image

import rig
from client import ACTIVE, Node, refusal
from shell import eventually
from syscalls import Background
from v4l2_mock.abi import v4l2
from v4l2_mock.video.edid import default_edid
from v4l2_mock.video.pixel_formats import fourcc_code

PLANAR = v4l2.BUF_TYPE_VIDEO_CAPTURE_MPLANE


@pytest.fixture
def device(v4l2_mock):
    def opened(profile, *rules, **options):
        v4l2_mock.plug(profile)
        v4l2_mock.inject(*rules)
        return Node(**options)

    return opened


def hdmi_with(**connector):
    return {"extends": "hdmi-capture", "nodes": {"capture": {"inputs": {0: connector}}}}


def is_silent(video):
    """Return whether no frame comes for a dozen periods."""
    return not video.poll(seconds=0.4)


def test_a_pulled_cable_stops_frames_with_an_event_and_no_error(device):
    video = device("hdmi-capture", "frame:when=3:signal=no-link")
    video.subscribe()
    video.start()
    assert [video.frame().sequence for _ in range(2)] == [0, 1]
    assert video.call("DQEVENT").type == v4l2.EVENT_SOURCE_CHANGE
    assert is_silent(video)


@pytest.mark.parametrize(
    ("signal", "error"), [("no-link", "ENOLINK"), ("no-lock", "ENOLCK"), ("out-of-range", "ERANGE")]
)
def test_query_fails_for_as_long_as_the_cause_lasts(v4l2_mock, device, signal, error):
    video = device("hdmi-capture", f"start:signal={signal}")
    assert [video.error("QUERY_DV_TIMINGS") for _ in range(3)] == [error] * 3
    v4l2_mock.inject("start:signal=locked")
    assert video.timings("QUERY_DV_TIMINGS").height == 1080


def test_a_source_change_follows_every_streamon(device):
    video = device("hdmi-capture", "STREAMON:signal=locked:after=100ms")
    video.subscribe()
    for sequence in range(2):
        assert video.start().call("DQEVENT").sequence == sequence
        video.stop()


def test_no_sync_without_no_signal_comes_with_frames_of_noise(device):
    video = device("hdmi-capture", "start:signal=no-lock,status=no_sync,frames=noise")
    assert video.call("ENUMINPUT").status == v4l2.IN_ST_NO_SYNC
    assert len(set(video.start().picture()[1:2000:2])) > 100


def test_stale_timings_decide_the_format_and_no_frame_comes(device):
    video = device(hdmi_with(dv_timings={"default": "640x480p60"}))
    assert (video.timings("QUERY_DV_TIMINGS").width, video.set_format("UYVY", 1920, 1080).width) == (1920, 640)
    assert is_silent(video.start())


def test_a_clock_that_is_a_little_off_with_all_blanking_as_sync(device):
    video = device("hdmi-capture", "start:signal=width=1920,height=1080,pixelclock=148492000,hsync=280,vsync=45")
    seen = video.timings("QUERY_DV_TIMINGS")
    assert (seen.pixelclock, seen.hsync, seen.hfrontporch, seen.standards) == (148_492_000, 280, 0, 0)
    assert video.set_timings(seen) == seen and video.start().frame().bytesused


def test_the_source_dictates_the_pixel_format(device):
    video = device("hdmi-capture", "start:signal=format=NV12")
    assert (video.format().pixelformat, refusal(video.set_format, "UYVY")) == (fourcc_code("NV12"), "EINVAL")
    assert refusal(video.set_format, "NV12") is None


def test_there_is_no_signal_until_an_edid_is_loaded(device):
    video = device(hdmi_with(edid="empty"))
    assert video.error("QUERY_DV_TIMINGS") == "ENOLINK"
    edid = ctypes.create_string_buffer(default_edid(), 256)
    video.call("S_EDID", blocks=2, edid=ctypes.addressof(edid))
    assert video.error("QUERY_DV_TIMINGS") is None


def test_a_bus_too_narrow_for_1080p60_carries_1080p30(v4l2_mock, device):
    video = device("tc358743-pi4")
    for mode, error in (("1920x1080p60", "EINVAL"), ("1920x1080p30", None)):
        video.allocate(0)
        v4l2_mock.inject(f"start:signal={mode}")
        video.set_timings(video.timings("QUERY_DV_TIMINGS"))
        assert refusal(video.start) == error
    assert video.frame().bytesused


def test_timings_are_busy_while_another_process_holds_buffers(v4l2_mock, device):
    video = device("hdmi-capture")
    other = v4l2_mock.popen([rig.tool("v4l2-ctl"), "--silent", "--stream-mmap"])
    v4l2_mock.wait_for_streaming()
    assert refusal(video.set_timings, "1280x720p60") == "EBUSY"
    other.kill()
    other.wait()
    assert refusal(video.set_timings, "1280x720p60") is None


def test_two_usb_devices_work_only_alone(v4l2_mock, device):
    v4l2_mock.plug("webcam")
    first, second = device("webcam", "STREAMON:error=ENOSPC:if=streams>0"), Node("/dev/video1")
    first.start()
    assert refusal(second.start) == "ENOSPC"
    first.stop()
    assert refusal(second.start) is None


def test_a_multi_planar_node_without_inputs_or_parameters(device):
    video = device("rk3588-hdmirx-vendor", type=PLANAR)
    assert not video.call("QUERYCAP").device_caps & v4l2.CAP_VIDEO_CAPTURE
    assert {video.error("G_INPUT"), video.error("S_INPUT"), refusal(video.interval)} == {"ENOTTY"}


def test_source_changes_cannot_be_subscribed_to(device):
    assert refusal(device("hdmi-capture", "SUBSCRIBE_EVENT:error=EINVAL:if=arg.type==5").subscribe) == "EINVAL"


def test_the_sensor_takes_an_interval_and_the_next_sub_device_does_not(device):
    assert device("ov5640", path="/dev/v4l-subdev0").pad_interval((1, 60)) == (1, 60)
    assert refusal(Node("/dev/v4l-subdev1").pad_interval, (1, 60)) == "ENOTTY"


def test_timings_go_to_a_sub_device_found_by_number_and_a_link_must_be_enabled(v4l2_mock, device):
    video, number = device("tc358743-pi5"), os.stat("/dev/v4l-subdev2").st_rdev
    bridge = Node(f"/dev/char/{os.major(number)}:{os.minor(number)}")
    bridge.set_timings(bridge.timings("QUERY_DV_TIMINGS"))
    assert (video.error("G_DV_TIMINGS"), refusal(video.start)) == ("ENOTTY", "EINVAL")
    v4l2_mock.run([rig.tool("media-ctl"), "-l", '"csi2":4 -> "rp1-cfe-csi2_ch0":0 [1]'], check=True)
    assert video.start().frame().bytesused == 1920 * 1080 * 3


def test_pads_that_differ_in_field_alone_break_the_pipe(device):
    video, receiver = device("ov5640"), Node("/dev/v4l-subdev1")
    sink = receiver.call("SUBDEV_G_FMT", which=ACTIVE)
    for field, error in ((v4l2.FIELD_INTERLACED, "EPIPE"), (v4l2.FIELD_NONE, None)):
        sink.format.field = field
        receiver.call("SUBDEV_S_FMT", sink)
        assert refusal(video.start) == error


def test_the_interval_comes_back_as_zero_over_zero(device):
    rule = "G_PARM:set.parm.capture.timeperframe.numerator=0:set.parm.capture.timeperframe.denominator=0"
    assert device("webcam", rule).interval() == (0, 0)


def test_s_parm_echoes_the_request_and_changes_nothing(device):
    video = device("webcam", "S_PARM:ignore")
    assert (video.interval((1, 7)), video.interval()) == ((1, 7), (1, 30))


@pytest.mark.parametrize("used", [962, 9_999_999])
def test_bytesused_is_wrong_with_no_error_flag(device, used):
    buffer = device("webcam", f"frame:bytesused={used}").start().frame()
    assert (buffer.bytesused, buffer.flags & v4l2.BUF_FLAG_ERROR) == (used, 0)


def test_a_format_is_listed_twice_and_another_never_delivered(device):
    video = device("camlink-4k", "frame:stall:if=fourcc==YU12")
    assert [entry.pixelformat for entry in video.listed("ENUM_FMT", type=1)][:2] == [fourcc_code("NV12")] * 2
    video.set_format("YU12")
    assert is_silent(video.start(2))


def test_the_first_frame_is_late_on_every_start(v4l2_mock, device):
    video = device("webcam", "frame:when=1:delay=300ms")
    for count in (1, 2):
        video.start().frame()
        video.stop()
        started, got = (v4l2_mock.wait_for_call(name, count=count).time for name in ("STREAMON", "DQBUF"))
        assert got - started > 0.3


def test_frames_stop_until_streaming_is_restarted(device):
    video = device("webcam", "frame:when=3:stall:until=streamoff").start()
    assert [video.frame().sequence for _ in range(2)] == [0, 1] and is_silent(video)
    video.stop()
    video.start()
    assert max(video.frame().sequence for _ in range(5)) >= 4


def test_now_and_then_a_jpeg_is_cut_short(v4l2_mock, device):
    video = device("webcam", "frame:corrupt:when=2+3")
    v4l2_mock.set_clock("fast")
    video.set_format("MJPG", 640, 480)
    video.start()
    pictures = [video.picture() for _ in range(6)]
    assert [picture.endswith(b"\xff\xd9") for picture in pictures] == [True, False, True] * 2
    pytest.raises(OSError, Image.open(io.BytesIO(pictures[1])).load)


@pytest.mark.parametrize("profile", ["hdmi-capture", "hdmi-output"])
def test_a_blocked_read_or_write_gets_einval_at_an_unplug(v4l2_mock, profile):
    device = v4l2_mock.plug(profile)
    v4l2_mock.inject("frame:stall")
    video, frame = Node(), bytearray(1 << 23)

    def transfer():
        while True:
            (os.writev if profile == "hdmi-output" else os.readv)(video.fd, [frame])

    waiter = Background(lambda: refusal(transfer), device.status)
    eventually(lambda: device.status()["blocked"])  # the thread also sleeps earlier, while its stream warms up
    device.unplug()
    assert (waiter.result(), refusal(transfer)) == ("EINVAL", "ENODEV")


def test_a_failed_queue_makes_one_edge(v4l2_mock):
    v4l2_mock.plug("webcam")
    v4l2_mock.inject("frame:queue-error")
    video = Node().start()
    assert video.poll() == select.POLLERR
    with select.epoll() as epoll:
        epoll.register(video.fd, select.EPOLLIN | select.EPOLLET)
        assert epoll.poll(0) == [(video.fd, select.EPOLLERR)]
        v4l2_mock.wait_for_call("frame", count=len(v4l2_mock.calls("frame")) + 2)
        assert not epoll.poll(0)


def test_flags_that_change_under_a_call_interrupt_no_later_one(v4l2_mock):
    device = v4l2_mock.plug("webcam")
    video = Node()
    video.allocate()
    video.call("STREAMON", value=video.type)

    def dequeue_twice():
        video.buffer("DQBUF")
        video.buffer("DQBUF")

    waiter = Background(dequeue_twice, device.status)
    for index in range(2):
        assert waiter.blocked
        fcntl.fcntl(video.fd, fcntl.F_SETFL, 0)
        video.buffer("QBUF", index)
        v4l2_mock.wait_for_call("DQBUF", count=index + 1)
    waiter.result()
    assert [call.errno for call in v4l2_mock.calls("DQBUF")] == [None, None]


def test_an_unplugged_sub_device_still_has_no_read(v4l2_mock):
    sensor = v4l2_mock.plug("camera-sensor")
    subdev = Node("/dev/v4l-subdev0")
    sensor.unplug()
    assert (refusal(os.read, subdev.fd, 1), subdev.error("SUBDEV_QUERYCAP")) == ("EINVAL", "ENODEV")


def test_an_unplugged_device_returns_and_old_handles_stay_dead(v4l2_mock):
    hdmi = v4l2_mock.plug(hdmi_with(dv_timings={"signal": "no-link"}))
    video = Node().start()
    with video.map(0) as memory:
        waiter = Background(lambda: refusal(video.frame), hdmi.status)
        assert waiter.blocked
        hdmi.unplug()
        assert (waiter.result(), refusal(Node), memory[0]) == ("EINVAL", "ENOENT", 0)
    assert video.poll() == select.POLLERR | select.POLLHUP
    hdmi.plug(same_names=True)
    assert (video.error("QUERYCAP"), Node().error("QUERYCAP")) == ("ENODEV", None)


def seconds_of(buffer):
    return buffer.timestamp.tv_sec + buffer.timestamp.tv_usec / 1e6


def test_automatic_exposure_halves_the_rate_and_manual_exposure_cures_that(v4l2_mock, device):
    video = device("webcam", "frame:slow=2:if=control.auto_exposure!=manual_mode").start()

    def rate():
        for _ in range(5):  # those that were already done, or under way
            video.frame()
        first, second = video.frame(), video.frame()
        return round((second.sequence - first.sequence) / (seconds_of(second) - seconds_of(first)))

    assert rate() == 15
    v4l2_mock.run([rig.tool("v4l2-ctl"), "-c", "auto_exposure=1"], check=True)
    assert rate() == 30


def test_it_stalls_when_the_vertical_blanking_is_too_small(v4l2_mock, device):
    video = device("imx219", "frame:stall:if=control.vertical_blanking<100").start(2)
    assert video.frame().bytesused
    v4l2_mock.run([rig.tool("v4l2-ctl"), "-d", "/dev/v4l-subdev0", "-c", "vertical_blanking=99"], check=True)
    v4l2_mock.wait_for_call("frame")
    while video.poll(seconds=0):
        video.frame()
    assert is_silent(video) and "vertical_blanking<100" in v4l2_mock.devices[0].status()["no_frames"]


def test_one_control_alone_fails_also_within_an_extended_call(v4l2_mock, device):
    video = device("webcam", "G_CTRL:control=contrast:error=EIO", "G_CTRL:control=saturation:set.value=7")
    assert (refusal(video.control, "contrast"), video.control("brightness")) == ("EIO", 0)
    assert video.controls("G_EXT_CTRLS", brightness=-1, contrast=-1) == ("EIO", 1, [0, -1])
    assert video.controls("G_EXT_CTRLS", brightness=-1, saturation=-1) == (None, None, [0, 7])
    result = v4l2_mock.run([rig.tool("v4l2-ctl"), "-C", "brightness,contrast"], capture_output=True, text=True)
    assert result.returncode and "Input/output error" in result.stdout + result.stderr
    line = str(v4l2_mock.calls("G_EXT_CTRLS")[0])
    assert "[brightness contrast]) = EIO {error_idx=1} [rule G_CTRL:control=contrast:error=EIO]" in line
    assert [rule["fired"] for rule in v4l2_mock.status()["rules"]] == [3, 1]


def test_a_rule_that_picks_a_control_leaves_a_bad_pointer_to_the_driver(device):
    assert device("webcam", "G_CTRL:control=contrast:error=EIO").error("G_EXT_CTRLS", count=1, controls=8) == "EFAULT"


@pytest.mark.parametrize(
    ("parts", "clock", "shift"),
    [
        ("timestamp=-1s", time.CLOCK_MONOTONIC, -1),
        ("clock=realtime", time.CLOCK_REALTIME, 0),
        ("clock=boottime:timestamp=+20min", time.CLOCK_BOOTTIME, 1200),
        ("clock=raw", time.CLOCK_MONOTONIC_RAW, 0),
    ],
)
def test_timestamps_are_old_or_of_another_clock(device, parts, clock, shift):
    video, before = device("webcam", f"frame:{parts}"), time.clock_gettime(clock)
    stamped = seconds_of(video.start().frame())
    assert before < stamped - shift < time.clock_gettime(clock) + 0.001


def test_timestamps_drift_from_zero_on_a_clock_of_the_devices_own(v4l2_mock):
    v4l2_mock.plug("webcam")
    v4l2_mock.inject("frame:clock=unknown:drift=2%")
    command = [rig.tool("v4l2-ctl"), "--stream-mmap", "--stream-count=1", "--verbose"]
    shown = v4l2_mock.run(command, check=True, capture_output=True, text=True)
    assert " ts: 0.034000 " in shown.stderr and "ts-monotonic" not in shown.stderr


def test_timestamps_jitter_about_the_true_times(device):
    video = device("webcam", "frame:jitter=10ms").start()
    starts = [seconds_of(frame) - frame.sequence / 30 for frame in (video.frame() for _ in range(10))]
    assert 0.005 < max(starts) - min(starts) <= 0.020


def test_a_signal_changes_on_the_input_that_is_not_selected(v4l2_mock, device):
    video = device("hdmi-capture", "frame:when=3:signal=no-link,input=1")
    for number in (0, 1):
        video.subscribe(id=number)
    video.start()
    event = video.call("DQEVENT")
    assert (event.id, event.pending) == (1, 0)
    assert [entry.status for entry in video.listed("ENUMINPUT")] == [0, v4l2.IN_ST_NO_SIGNAL]
    assert all(video.frame().bytesused for _ in range(8))
    v4l2_mock.devices[0].set_signal({"input": 1, "status": "no_color"})
    assert (video.call("DQEVENT").id, video.listed("ENUMINPUT")[1].status) == (1, v4l2.IN_ST_NO_COLOR)


def test_a_call_that_is_blocked_at_an_unplug_never_returns(v4l2_mock, device):
    video, (webcam,) = device("webcam", "unplug:hang", "frame:stall").start(), v4l2_mock.devices
    waiter = Background(lambda: refusal(video.frame), webcam.status)
    assert waiter.blocked
    webcam.unplug()
    assert refusal(video.stop) == "ENODEV" and waiter.blocked
    v4l2_mock.reset()
    assert waiter.result() == "ENODEV"
