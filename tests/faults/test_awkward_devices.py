"""Devices that are awkward and legal: they do as they say, in their lists, their frames and the status."""

import ctypes
import io

import numpy as np
import pytest
from PIL import Image

from client import USERPTR, Node
from doorless import DoorlessServer
from v4l2_mock import read_frame_number
from v4l2_mock.faults.rule import RuleError
from v4l2_mock.rpc.status import read_status
from v4l2_mock.video.pixel_formats import fourcc_code


def status(server):
    return read_status(server.emulator)["nodes"][0]


def luma(data, pix, offset=0):
    lines = np.frombuffer(data, np.uint8)[: pix.bytesperline * pix.height].reshape(pix.height, -1)
    return lines[:, offset : 2 * pix.width : 2]


@pytest.mark.parametrize(("profile", "fourcc", "offset"), [("webcam", "YUYV", 0), ("camera-sensor", "UYVY", 1)])
def test_another_size_and_interval_are_listed_given_and_sent(profile, fourcc, offset):
    server = DoorlessServer(profile, rules=["device:size=800x600:interval=1/12"])
    video = server.open()
    (size,) = video.listed("ENUM_FRAMESIZES", pixel_format=fourcc_code(fourcc))
    tried, pix = video.set_format(fourcc, 640, 480, name="TRY_FMT"), video.set_format(fourcc, 640, 480)
    assert {(each.width, each.height) for each in (size.discrete, tried, pix)} == {(800, 600)}
    assert video.interval((1, 30)) == (1, 12)
    first, second = video.start().frame(), video.buffer("DQBUF")
    assert second.timestamp.tv_usec - first.timestamp.tv_usec == pytest.approx(10**6 / 12, abs=1)
    assert read_frame_number(luma(video.contents(second), pix, offset)) == 1
    assert (status(server)["format"]["width"], status(server)["interval"]) == (800, "1/12")


def test_a_sensor_behind_a_receiver_adjusts_to_its_other_interval():
    server = DoorlessServer("ov5640", rules=["device:node=video0:interval=1/15"])
    assert server.open("sensor").pad_interval((1, 30)) == (1, 15)


@pytest.mark.parametrize("fourcc", ["MJPG", "UYVY"], ids=["listed", "new"])
def test_another_format_is_the_only_one(fourcc):
    server = DoorlessServer("webcam", rules=[f"device:format={fourcc}"])
    video = server.open()
    pix = video.set_format("YUYV", 640, 480)
    assert [each.pixelformat for each in (pix, *video.listed("ENUM_FMT", type=1))] == [fourcc_code(fourcc)] * 2
    data = video.contents(video.start().buffer("DQBUF"))
    assert read_frame_number(Image.open(io.BytesIO(data)) if fourcc == "MJPG" else luma(data, pix, 1)) == 0


def test_padding_and_spare_room_outlast_new_timings_and_a_replug():
    rules = ["device:align-bytes=1024:align-lines=32", "device:spare-bytes=100", "start:signal=1280x720p60"]
    server = DoorlessServer("hdmi-capture", rules=[*rules, "start:unplug:plug"])
    video = server.open()
    video.set_timings("1280x720p60")
    pix, buffer = video.format(), video.start().buffer("DQBUF")
    assert (pix.bytesperline, pix.sizeimage, buffer.bytesused) == (3072, 3072 * 736, 3072 * 736)
    assert buffer.length == pix.sizeimage + 100 and read_frame_number(luma(video.contents(buffer), pix, 1)) == 0
    assert status(server)["planes"] == [{"bytesperline": 3072, "sizeimage": 3072 * 736}]


@pytest.mark.parametrize("count", [2, 9])
def test_so_many_buffers_are_granted_whatever_is_asked(count):
    server = DoorlessServer("webcam", rules=[f"device:buffers={count}"])
    assert server.open().allocate(4) == status(server)["buffers"]["count"] == count


def test_a_variant_is_a_replug_only_to_those_who_have_the_device_open():
    server = DoorlessServer("webcam", rules=["device:buffers=2"])
    video = server.open()
    assert not status(server)["changes"]
    server.inject("device:size=320x240")
    assert video.error("QUERYCAP") == "ENODEV" and server.open().allocate(4) == 2
    assert [each["change"] for each in status(server)["changes"]] == ["unplug", "plug"]


@pytest.mark.parametrize(
    ("profile", "rule", "cause"),
    [
        ("hdmi-capture", "device:size=640x480", "lists no sizes"),
        ("hdmi-capture", "device:interval=1/30", "lists no frame intervals"),
        ("camera-sensor", "device:format=MJPG", "could have the format MJPG"),
        ("webcam", "device:format=NV12M", "could have the format"),
        ("loopback", "device:buffers=3", "no capture or output node"),
        ("webcam", "device:buffers=0", "buffers=0"),
        ("webcam", "device:node=video0", "does nothing"),
        ("webcam", "start:buffers=3", "does not apply to start"),
        ("webcam", "DQBUF:overwrite", "does not apply to DQBUF"),
    ],
)
def test_a_rule_that_would_change_nothing_is_refused(profile, rule, cause):
    server = DoorlessServer(profile)
    with pytest.raises(RuleError, match=cause):
        server.inject(rule)


def test_buffers_return_out_of_order_and_frames_in_order():
    video = DoorlessServer("webcam", rules=["frame:reorder"]).open().start()
    buffers = [video.buffer("DQBUF") for _ in range(4)]
    assert [(each.index, each.sequence) for each in buffers] == [(3, 0), (2, 1), (1, 2), (0, 3)]
    assert [read_frame_number(luma(video.contents(each), video.format())) for each in buffers] == [0, 1, 2, 3]


@pytest.mark.parametrize("memory", ["mmap", "userptr"])
def test_a_queued_buffer_is_overwritten_at_once_and_still_gets_its_frame(v4l2_mock, memory):
    v4l2_mock.plug("webcam")
    v4l2_mock.inject("QBUF:overwrite")
    video = Node()
    pix = video.format()
    if memory == "mmap":
        video.allocate(2)
        contents = video.map(0)
        video.buffer("QBUF", 0)
    else:
        video.allocate(2, USERPTR)
        contents = ctypes.create_string_buffer(pix.sizeimage)
        video.queue_at(0, ctypes.addressof(contents), pix.sizeimage)
    assert len(set(bytes(contents)[-4096:])) > 200
    video.call("STREAMON", value=1)
    assert video.buffer("DQBUF").sequence == read_frame_number(luma(bytes(contents), pix))


def test_once_does_not_fire_again_in_a_later_stream_or_after_a_replug():
    server = DoorlessServer(
        "webcam", rules=["frame:when=2:once:unplug:plug=same-names", "G_INPUT:when=2+:once:error=EIO"]
    )
    first = server.open().start()
    server.wait(1)
    assert first.error("QUERYCAP") == "ENODEV"
    video = server.open().start()
    assert [video.frame().sequence for _ in range(5)] == list(range(5))
    assert [video.error("G_INPUT") for _ in range(4)] == [None, "EIO", None, None]


def test_ranges_hold_the_listed_sizes_and_intervals_and_those_between():
    video = DoorlessServer("webcam", rules=["device:step=16x8"]).open()
    (size,) = video.listed("ENUM_FRAMESIZES", pixel_format=fourcc_code("YUYV"))
    limits = [getattr(size.stepwise, f"{end}_{side}") for end in ("min", "max", "step") for side in ("width", "height")]
    assert limits == [320, 240, 1280, 720, 16, 8]
    pix = video.set_format("YUYV", 700, 499)
    assert (pix.width, pix.height, video.interval((1, 17)), video.interval((1, 90))) == (704, 496, (1, 17), (1, 30))


@pytest.mark.parametrize("has_them", [True, False])
def test_jpegs_can_lack_their_huffman_tables(has_them):
    video = DoorlessServer("webcam", rules=[f"device:huffman-tables={has_them}"]).open()
    video.set_format("MJPG")
    jpeg = bytes(video.contents(video.start().buffer("DQBUF")))
    assert (b"\xff\xc4" in jpeg, read_frame_number(jpeg)) == (has_them, 0)
