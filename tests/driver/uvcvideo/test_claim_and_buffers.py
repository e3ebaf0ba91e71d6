"""The handles and buffers of every profile that names uvcvideo, whatever other keys it has."""

import pytest

from client import refusal
from doorless import SECOND, DoorlessServer, capture
from v4l2_mock.abi import v4l2

BARE = capture({"formats": [{"fourcc": "YUYV", "sizes": [{"size": "640x480", "fps": [30, 5]}]}]})
BARE |= {"driver": "uvcvideo", "media": True}
pytestmark = pytest.mark.parametrize("name", ["uvc-webcam", "ms2109", "camlink-4k", pytest.param(BARE, id="bare")])
CLAIMS = {
    "S_FMT": lambda video: video.set_format("YUYV", 640, 480),
    "S_PARM": lambda video: video.interval((1, 30)),
    "S_INPUT": lambda video: video.call("S_INPUT", value=0),
    "REQBUFS": lambda video: video.allocate(1),
}


@pytest.mark.parametrize("claim", CLAIMS)
def test_a_setting_claims_the_device_until_the_handle_closes(name, claim):
    server = DoorlessServer(name)
    first, second = server.open(), server.open()
    CLAIMS[claim](first)
    assert {refusal(other, second) for other in CLAIMS.values()} == {"EBUSY"}
    assert refusal(second.set_format, "YUYV", name="TRY_FMT") is refusal(second.interval) is None
    first.close()
    assert {refusal(other, second) for other in CLAIMS.values()} == {None}


def test_freeing_the_buffers_gives_up_the_claim(name):
    server = DoorlessServer(name)
    first, second = server.open(), server.open()
    first.allocate(1)
    first.allocate(1)
    assert refusal(second.buffer, "QUERYBUF") == refusal(second.interval, (1, 30)) == "EBUSY"
    first.allocate(0)
    assert refusal(first.stop) == "EBUSY"
    assert second.allocate(1) == 1


def test_it_has_a_media_node_and_neither_read_nor_prepare_buf(name):
    server = DoorlessServer(name)
    video = server.open()
    assert server.open("media0").call("MEDIA_IOC_DEVICE_INFO").driver == b"uvcvideo"
    assert not video.call("QUERYCAP").device_caps & v4l2.CAP_READWRITE
    video.allocate(1)
    assert refusal(video.buffer, "PREPARE_BUF") == "ENOTTY"


def test_a_timestamp_is_of_the_start_of_exposure(name):
    server = DoorlessServer(name)
    video = server.open()
    video.set_format("YUYV", 640, 480)
    frame = video.start(1).frame()
    assert frame.flags & v4l2.BUF_FLAG_TSTAMP_SRC_MASK == v4l2.BUF_FLAG_TSTAMP_SRC_SOE
    age = server.now / SECOND - (frame.timestamp.tv_sec + frame.timestamp.tv_usec / 10**6)
    assert age == pytest.approx(1 / 30, abs=1e-5)


def test_a_format_resets_the_interval(name):
    video = DoorlessServer(name).open()
    video.set_format("YUYV", 640, 480)
    video.interval((1, 5))
    video.set_format("YUYV", 640, 480)
    assert video.interval() == (1, 30)


def test_a_dqbuf_that_waits_at_the_unplug_gets_einval_and_a_later_one_enodev(name):
    server = DoorlessServer(name, rules=["frame:when=2:stall:unplug:after=300ms"])
    video = server.open()
    video.set_format("YUYV", 640, 480)
    video.start(1).frame()
    assert [refusal(video.frame) for _ in range(2)] == ["EINVAL", "ENODEV"]


def test_it_has_bounds_but_no_crop(name):
    video = DoorlessServer(name).open()
    pix = video.format()
    for target in (v4l2.SEL_TGT_CROP_BOUNDS, v4l2.SEL_TGT_CROP_DEFAULT):
        bounds = video.call("G_SELECTION", type=video.type, target=target).r
        assert (bounds.width, bounds.height) == (pix.width, pix.height)
    errors = [video.error(call, type=video.type) for call in ("G_SELECTION", "G_CROP", "S_SELECTION", "S_CROP")]
    assert errors == ["EINVAL", "EINVAL", "ENOTTY", "ENOTTY"]
