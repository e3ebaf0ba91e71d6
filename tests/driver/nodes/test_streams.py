import select
from fractions import Fraction

import numpy as np
import pytest
from PIL import Image

from client import ACTIVE, refusal
from doorless import Blocked, DoorlessServer, capture, receiver
from v4l2_mock import read_frame_number
from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_format
from v4l2_mock.profile.builtins import builtin_profiles


def microseconds(buffer):
    return buffer.timestamp.tv_sec * 10**6 + buffer.timestamp.tv_usec


def webcam(**connector):
    return capture({"formats": [{"fourcc": "GREY", "sizes": [{"size": "256x144", "fps": ["29.97"]}]}]} | connector)


@pytest.mark.parametrize("fast", [False, True])
def test_frames_keep_the_exact_rate_without_drift(fast):
    server = DoorlessServer(webcam(), fast=fast)
    video, start = server.open().start(), server.now
    for number in range(3000):
        buffer = video.frame()
        assert (buffer.sequence, microseconds(buffer)) == (number, start // 1000 + (number + 1) * 1001 * 10**6 // 30000)
    assert (server.now == start) == fast


@pytest.mark.parametrize(
    ("timings", "period"),
    [
        ("720x480p59.94", Fraction(1001, 60000)),
        ("1280x720p59.94", Fraction(1001, 60000)),
        ("1280x720p50", Fraction(1, 50)),
    ],
)
def test_timings_govern_the_rate(timings, period):
    video = DoorlessServer(receiver(signal=timings, reduced_fps=True)).open().start()
    stamps = [microseconds(video.frame()) for _ in range(61)]
    assert abs(stamps[-1] - stamps[0] - 60 * period * 10**6) <= 1


def test_a_sensors_interval_governs_the_video_node_and_is_then_busy():
    server = DoorlessServer("camera-sensor")
    video, sensor = server.open(), server.open("v4l-subdev0")
    sensor.pad_interval((1, 5))
    video.start()
    assert -microseconds(video.frame()) + microseconds(video.frame()) == 200_000
    assert refusal(sensor.pad_interval, (1, 30)) == sensor.error("SUBDEV_S_FMT", which=ACTIVE) == "EBUSY"


def test_a_slow_application_sees_a_gap_in_sequence_and_picture_alike():
    server = DoorlessServer(webcam())
    video = server.open().start(2)
    server.wait(1)
    seen = []
    for _ in range(4):
        buffer = video.buffer("DQBUF")
        seen.append((buffer.sequence, read_frame_number(np.frombuffer(video.contents(buffer), "u1").reshape(144, 256))))
        video.buffer("QBUF", buffer.index)
    assert seen == [(0, 0), (1, 1), (29, 29), (30, 30)]


@pytest.mark.parametrize(
    ("timings", "asked", "fields"),
    [
        ("1920x1080i50", v4l2.FIELD_ANY, [v4l2.FIELD_INTERLACED_TB] * 2),
        ("720x480i60", v4l2.FIELD_ANY, [v4l2.FIELD_INTERLACED_BT] * 2),
        ("1920x1080i50", v4l2.FIELD_ALTERNATE, [v4l2.FIELD_TOP, v4l2.FIELD_BOTTOM]),
    ],
)
def test_interlaced_timings_give_their_field_order(timings, asked, fields):
    video = DoorlessServer(receiver(signal=timings)).open()
    video.set_format("UYVY", field=asked)
    video.start()
    assert [video.frame().field for _ in range(2)] == fields


@pytest.mark.parametrize("behaviour", ["nothing", "noise", "blank", "error"])
def test_the_profile_chooses_what_comes_without_a_matching_signal(behaviour):
    connector = {"formats": [{"fourcc": "GREY"}], "dv_timings": {"default": "640x480p60", "signal": "1280x720p60"}}
    video = DoorlessServer(capture(connector | {"no_signal": behaviour})).open().start()
    if behaviour == "nothing":
        pytest.raises(Blocked, video.frame)
    elif behaviour == "error":
        assert refusal(video.frame) == "EIO"
    else:
        assert (len(set(video.contents(video.buffer("DQBUF")))) > 100) == (behaviour == "noise")


def test_the_queue_belongs_to_one_handle_until_it_lets_go():
    server = DoorlessServer("webcam")
    owner, other = server.open(), server.open()
    owner.allocate()
    assert {refusal(other.allocate), refusal(other.buffer, "QBUF"), refusal(other.set_format, "YUYV")} == {"EBUSY"}
    owner.close()
    assert other.allocate(1) == 2


def test_a_buffers_flags_follow_it_through_the_queue():
    server = DoorlessServer("webcam")
    video = server.open(blocking=False)
    video.allocate()

    def state():
        return video.buffer("QUERYBUF").flags & 0xFFF

    video.buffer("PREPARE_BUF")
    assert (state(), video.poll(select.POLLIN)) == (v4l2.BUF_FLAG_PREPARED, select.POLLERR)
    video.buffer("QBUF")
    video.call("STREAMON", value=video.type)
    assert (state(), refusal(video.frame), refusal(video.buffer, "QBUF")) == (v4l2.BUF_FLAG_QUEUED, "EAGAIN", "EINVAL")
    server.wait(0.1)
    assert state() == v4l2.BUF_FLAG_DONE and video.poll(select.POLLIN) & select.POLLIN
    video.stop()
    assert (state(), refusal(video.frame)) == (0, "EINVAL")


def test_created_buffers_fill_the_gaps_that_removed_ones_leave():
    video = DoorlessServer("webcam").open()
    video.allocate(6)
    video.call("REMOVE_BUFS", index=1, count=2, type=video.type)
    wanted = video.call("G_FMT", type=video.type)
    assert video.call("CREATE_BUFS", count=2, memory=video.memory, format=wanted).index == 1
    assert video.error("CREATE_BUFS", count=1, memory=video.memory, format=v4l2_format(video.type)) == "EINVAL"


def test_a_multi_planar_format_fills_each_plane():
    profile = capture({"formats": [{"fourcc": "NV12M", "sizes": ["320x240"]}]}, multiplanar=True)
    buffer = DoorlessServer(profile).open(type=v4l2.BUF_TYPE_VIDEO_CAPTURE_MPLANE).start().buffer("DQBUF")
    assert [plane.bytesused for plane in buffer.planes[: buffer.length]] == [76800, 38400]


def test_padding_lengthens_lines_and_buffers():
    formats = [{"fourcc": "RGB3", "align_bytes": 32, "align_lines": 16, "sizes": ["100x100"]}]
    pix = DoorlessServer(capture({"formats": formats})).open().format()
    assert (pix.bytesperline, pix.sizeimage) == (320, 320 * 112)


def test_cropping_shrinks_the_format_and_shows_that_part():
    video = DoorlessServer(webcam(crop=True)).open()
    whole = np.frombuffer(video.contents(video.start().buffer("DQBUF")), "u1").reshape(144, 256)
    video.stop()
    video.allocate(0)
    video.call("S_SELECTION", type=video.type, r=(64, 32, 128, 64))
    assert video.contents(video.start().buffer("DQBUF")) == whole[32:96, 64:192].tobytes()


def test_a_folder_of_the_users_pictures_plays_in_a_loop(tmp_path):
    for number, shade in enumerate((0, 255)):
        Image.new("L", (8, 8), shade).save(tmp_path / f"{number}.png")
    video = DoorlessServer(webcam(picture=tmp_path)).open().start()
    assert [set(video.contents(video.buffer("DQBUF"))) for _ in range(3)] == [{16}, {235}, {16}]


NEED_MORE = {"loopback", "scaler", "codec", "pi4-codecs", "vim2m", "vimc"}  # a writer, or pads that agree


@pytest.mark.parametrize("name", sorted(builtin_profiles().keys() - NEED_MORE))
def test_every_built_in_profile_streams(name):
    server = DoorlessServer(name)
    node = server.emulator.registry.find("video0")
    for link in node.graph.links:
        if link.sink.entity is node.entity and not link.enabled:
            assert refusal(server.open().start) == "EINVAL"
            node.queue.release()
            ends = [(pad.entity.id, pad.number) for pad in (link.source, link.sink)]
            server.open("media0").call("MEDIA_IOC_SETUP_LINK", source=ends[0], sink=ends[1], flags=1)
    video = server.open(type=node.queue.type).start()
    assert [video.frame().sequence for _ in range(3)] == [0, 1, 2]
