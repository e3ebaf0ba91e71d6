"""The rule language: every released spelling is still taken, and each part means what it did."""

import mmap
import os
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from release.surface import (
    CAPTURE,
    MMAP,
    STORED,
    attempt,
    buffer,
    changes,
    error_of,
    ioctl,
    next_frame,
    opened,
    start_streaming,
    text,
    word,
)
from shell import eventually

WHOLE = 640 * 480 * 2  # the bytes of a webcam's frame


@pytest.fixture
def plug(v4l2_mock):
    return lambda name: v4l2_mock.plug(STORED / "profiles" / f"{name}.yaml")


def failures(handle, count):
    """Which of so many calls of G_INPUT fail, counted from 1."""
    return [number for number in range(1, count + 1) if attempt(handle, "G_INPUT")]


def test_every_stored_rule_is_taken(v4l2_mock, plug):
    device, refused = plug("hdmi-capture"), []
    for rule in (STORED / "rules.txt").read_text().splitlines():
        if rule and not rule.startswith("#"):
            try:
                v4l2_mock.inject(rule)
            except ValueError as error:
                refused.append(str(error))
            v4l2_mock.clear()
            device.plug()
    assert not refused


@pytest.mark.parametrize("trigger", ["G_DV_TIMINGS", "vidioc_g_dv_timings", "VIDIOC_SUBDEV_G_DV_TIMINGS"])
def test_an_ioctl_is_a_trigger_under_each_of_its_names(v4l2_mock, plug, trigger):
    plug("hdmi-capture")
    v4l2_mock.inject(f"{trigger}:error=EPIPE")
    with opened() as handle:
        assert (attempt(handle, "G_DV_TIMINGS"), attempt(handle, "QUERY_DV_TIMINGS")) == ("EPIPE", None)


def test_plain_calls_are_triggers_and_an_errno_is_a_name_or_a_number(v4l2_mock, plug):
    plug("webcam"), plug("hdmi-output")
    with opened() as camera, opened("/dev/video1") as output:
        ioctl(camera, "REQBUFS", 2, CAPTURE, MMAP)
        v4l2_mock.inject("open:error=EMFILE", "MMAP:error=enomem", "read:error=32", "write:error=ENOSPC")
        assert error_of(os.open, "/dev/video0", os.O_RDWR) == "EMFILE"
        assert error_of(mmap.mmap, camera, WHOLE) == "ENOMEM"
        assert (error_of(os.read, camera, 1), error_of(os.write, output, b"x")) == ("EPIPE", "ENOSPC")


def test_when_and_chance_choose_the_same_occasions(v4l2_mock, plug):
    released = {
        "when=3": [3],
        "when=10+": [10, 11, 12],
        "when=2..5": [2, 3, 4, 5],
        "when=1+5": [1, 6, 11],
        "when=2..8+3": [2, 5, 8],
        "when=2..3+": [2, 3],
        "chance=0": [],
        "chance=1:when=11+": [11, 12],
        "chance=0.5": [1, 2, 4, 8, 9],
        "chance=.5:seed=7": [1, 3, 5, 9, 12],
    }
    plug("webcam")
    present = {}
    with opened() as handle:
        for parts in released:
            v4l2_mock.inject(f"G_INPUT:error=EIO:{parts}")
            present[parts] = failures(handle, 12)
            v4l2_mock.clear()
    assert present == released


@pytest.mark.parametrize("node", ["video1", "/dev/video1", "camera"])
def test_node_is_a_name_a_path_or_a_key(v4l2_mock, plug, node):
    plug("sdi-capture"), plug("webcam")
    v4l2_mock.inject(f"G_INPUT:error=EIO:node={node}")
    with opened() as other, opened("/dev/video1") as named:
        assert (failures(other, 1), failures(named, 1)) == ([], [1])


def test_counts_are_for_each_node_across_handles_and_pass_over_a_failed_if(v4l2_mock, plug):
    plug("hdmi-capture"), plug("hdmi-capture")
    v4l2_mock.inject("S_INPUT:error=EIO:when=2:if=arg.value==1")
    with opened() as one, opened() as two, opened("/dev/video1") as other:
        steps = ((one, 1), (one, 0), (other, 1), (two, 1), (other, 1))
        assert [attempt(handle, "S_INPUT", index) for handle, index in steps] == [None, None, None, "EIO", "EIO"]


def test_facts_and_comparisons_hold_where_they_did(v4l2_mock, plug):
    true = """
        width==1920 width=1920 width!=1 width<1921 width<=1920 width>1919 width>=1920 WIDTH==0x780 width==1_920
        height==1080 fourcc==UYVY fourcc!=YUYV format=uyvy pixelformat==V4L2_PIX_FMT_UYVY fourcc==0x59565955
        fps==60 fps>59.94 fps==120/2 fps==60fps fps>0 bandwidth==248832000 pixelclock==148500000 pixelclock==148.5MHz
        interlaced==0 interlaced==false signal==locked signal!=no-link signal!=no-lock signal!=out-of-range
        input==0 output==0 buffers==4 streaming==1 streaming==true handles==1 streams==2
        arg.type==1 arg.fmt.pix.width==77 arg.fmt.pix.pixelformat==YUYV width>1:if=height>1
    """
    false = """
        width==1080 width=1 width!=1920 width<1920 width<=1919 width>1920 width>=1921 fourcc==YUYV fps==59.94
        interlaced==true signal==no-link streaming==false arg.fmt.pix.width!=77 width>1:if=height<1 width<1:if=height>1
    """
    plug("hdmi-capture"), plug("webcam")
    v4l2_mock.set_clock("fast")
    conditions = true.split() + false.split()
    with opened() as handle, opened("/dev/video1") as camera:
        start_streaming(handle)
        start_streaming(camera)
        v4l2_mock.inject(*(f"G_FMT:ignore:if={condition}" for condition in conditions))
        ioctl(handle, "G_FMT", CAPTURE, 0, 77, 0, 0x56595559)
        held = [rule.partition(":if=")[2] for rule in v4l2_mock.calls("G_FMT")[-1].rules]
        assert held == true.split()
        v4l2_mock.inject("G_INPUT:error=EIO:if=pixelclock!=1")
        assert (failures(handle, 1), failures(camera, 1)) == ([1], []), "a fact that a node lacks never holds"


@pytest.mark.parametrize("end", ["streamoff", "close", "unplug"])
def test_until_keeps_a_rule_firing_to_its_end_and_never_after(v4l2_mock, plug, end):
    device = plug("webcam")
    v4l2_mock.inject(f"G_INPUT:error=EIO:when=2+5:until={end}")
    with opened() as handle:
        start_streaming(handle)
        assert failures(handle, 4) == [2, 3, 4]
        if end == "streamoff":
            ioctl(handle, "STREAMOFF", CAPTURE)
            assert not failures(handle, 8)
        elif end == "unplug":
            device.unplug()
            device.plug(same_names=True)
    eventually(lambda: not device.status()["handles"])
    with opened() as handle:
        assert not failures(handle, 8)


@pytest.mark.parametrize(("action", "error"), [("error=EIO", "EIO"), ("ignore", None)])
def test_a_call_that_fails_or_is_ignored_changes_nothing(v4l2_mock, plug, action, error):
    plug("hdmi-capture")
    v4l2_mock.inject(f"S_INPUT:{action}")
    with opened() as handle:
        assert (attempt(handle, "S_INPUT", 1), word(ioctl(handle, "G_INPUT"))) == (error, 0)


def test_set_changes_numbers_text_and_pixel_formats_in_an_answer(v4l2_mock, plug):
    plug("webcam")
    v4l2_mock.inject("G_INPUT:set.value=-1", 'QUERYCAP:set.card="a: b":set.driver=')
    v4l2_mock.inject("G_FMT:set.fmt.pix.width=0x10:set.fmt.pix.pixelformat=MJPEG")
    with opened() as handle:
        identity, frame = ioctl(handle, "QUERYCAP"), ioctl(handle, "G_FMT", CAPTURE)
        assert (word(ioctl(handle, "G_INPUT")), text(identity), text(identity, 16)) == (0xFFFFFFFF, "", "a: b")
        assert (word(frame, 8), word(frame, 12), frame[16:20]) == (16, 480, b"MJPG")


@pytest.mark.parametrize("duration", ["30000000ns", "30000us", "30ms", ".03s", "0.0005min"])
def test_delay_makes_a_call_take_that_long(v4l2_mock, plug, duration):
    plug("webcam")
    v4l2_mock.inject(f"G_INPUT:delay={duration}")
    with opened() as handle:
        start = time.monotonic()
        ioctl(handle, "G_INPUT")
        assert 0.03 <= time.monotonic() - start < 25


def test_hang_blocks_until_clear(v4l2_mock, plug):
    plug("webcam")
    v4l2_mock.inject("G_INPUT:hang")
    with opened() as handle, ThreadPoolExecutor(1) as pool:
        call = pool.submit(attempt, handle, "G_INPUT")
        try:
            eventually(lambda: v4l2_mock.status()["rules"][0]["fired"])
            assert not v4l2_mock.calls("G_INPUT")
        finally:
            v4l2_mock.clear()
        assert call.result() is None


@pytest.mark.parametrize(
    ("action", "second"),
    [
        ("drop", {"sequence": 2}),
        ("flag-error", {"error": True}),
        ("FLAG_ERROR", {"error": True}),
        ("bytesused=962", {"bytesused": 962}),
        ("set.sequence=7", {"sequence": 7}),
    ],
)
def test_a_frame_rule_counts_from_1_and_changes_its_frame_alone(v4l2_mock, plug, action, second):
    plug("webcam")
    v4l2_mock.set_clock("fast")
    v4l2_mock.inject(f"frame:when=2:{action}")
    whole = {"bytesused": WHOLE, "error": False}
    with opened() as handle:
        for _ in range(2):
            start_streaming(handle)
            frames = [next_frame(handle) for _ in range(3)]
            assert not changes([whole | {"sequence": 0}, whole | {"sequence": 1} | second, whole], frames)
            ioctl(handle, "STREAMOFF", CAPTURE)


def test_corrupt_spoils_the_second_half_of_a_frame(v4l2_mock, plug):
    def first_frame():
        with opened() as handle:
            frame = os.read(handle, WHOLE)
        v4l2_mock.wait_for_streaming(streaming=False)
        return frame[: WHOLE // 2], frame[WHOLE // 2 :]

    plug("webcam")
    v4l2_mock.set_clock("fast")
    good = first_frame()
    v4l2_mock.inject("frame:corrupt")
    assert [one == other for one, other in zip(good, first_frame(), strict=True)] == [True, False]


def test_a_frame_can_be_late(v4l2_mock, plug):
    plug("webcam")
    v4l2_mock.inject("frame:when=1:delay=150ms")
    with opened() as handle:
        start = time.monotonic()
        start_streaming(handle)
        next_frame(handle)
        assert time.monotonic() - start >= 0.15


@pytest.mark.parametrize(("action", "error"), [("stall", "EAGAIN"), ("queue-error", "EIO")])
def test_stall_and_queue_error_last_until_streamoff(v4l2_mock, plug, action, error):
    plug("webcam")
    v4l2_mock.inject(f"frame:when=1:if=buffers==4:{action}", "frame:when=999999:drop")
    with opened(flags=os.O_NONBLOCK) as handle:
        start_streaming(handle)
        eventually(lambda: v4l2_mock.status()["rules"][1]["seen"] >= (3 if action == "stall" else 1))
        assert attempt(handle, "DQBUF", *buffer()) == error
        ioctl(handle, "STREAMOFF", CAPTURE)
        start_streaming(handle, buffers=3)
        eventually(lambda: not attempt(handle, "DQBUF", *buffer()))


def test_the_world_changes_after_the_answer_and_old_handles_stay_dead(v4l2_mock, plug):
    device = plug("hdmi-capture")
    v4l2_mock.inject("S_INPUT:unplug")
    with opened() as old:
        assert (attempt(old, "S_INPUT", 1), attempt(old, "G_INPUT")) == (None, "ENODEV")
        assert not os.path.exists(device.path)
        v4l2_mock.inject("start:plug=same-names")
        with opened() as new:
            assert (word(ioctl(new, "G_INPUT")), attempt(old, "G_INPUT")) == (0, "ENODEV")


def test_after_delays_the_change_before_it_or_else_the_next(v4l2_mock, plug):
    device = plug("hdmi-capture")
    v4l2_mock.inject("start:signal=no-link:unplug:after=60min", "start:after=60min:unplug")
    assert not changes({"signal": "no-link", "plugged": True}, device.status())
    v4l2_mock.inject("start:signal=no-lock:after=20ms:signal=out-of-range:after=10ms")
    eventually(lambda: device.status()["signal"] == "no-lock")


def test_the_rules_of_a_profile_cover_its_device_alone_and_outlast_clear(v4l2_mock, plug):
    v4l2_mock.plug({"extends": "webcam", "faults": ["G_INPUT:error=EIO"]})
    plug("webcam")
    v4l2_mock.clear()
    with opened() as own, opened("/dev/video1") as other:
        assert (failures(own, 1), failures(other, 1)) == ([1], [])
