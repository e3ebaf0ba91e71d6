"""The frames of vimc, and profiles of other shapes that name it. tests/conformance compares its answers."""

import numpy as np
import pytest

from client import ACTIVE, refusal
from doorless import SECOND, DoorlessServer
from one_device import load
from pictures.frames import BARS, bar_colours, next_picture
from v4l2_mock import read_frame_number
from v4l2_mock.abi import v4l2
from v4l2_mock.profile.document import ProfileError
from v4l2_mock.video.bus_codes import bus_code

SENSORS, DEBAYER, SCALER = ("v4l-subdev0", "v4l-subdev1"), "v4l-subdev2", "v4l-subdev5"
BAYER = bus_code("SRGGB8_1X8")
HFLIP, PATTERN, WINDOW = 0x980914, 0xF0F000, 0xF0F001


def configured(profile="vimc", **options):
    """Sensor A's frames can reach video0 as they are, and video2 through the debayer and the scaler."""
    server = DoorlessServer(profile, **options)
    server.open(SENSORS[0]).call("SUBDEV_S_FMT", which=ACTIVE, format=(640, 480, BAYER))
    server.open("video0").set_format("RGGB", 640, 480)
    return server


def scaled(server, size, crop=(0, 0, 640, 480)):
    scaler, video = server.open(SCALER), server.open("video2")
    scaler.call("SUBDEV_S_SELECTION", which=ACTIVE, r=crop)
    scaler.call("SUBDEV_S_FMT", which=ACTIVE, pad=1, format=size)
    video.set_format("RGB3", *size)
    return video.start(2)


def picture_after(video, subdev, control_id, value):
    video.server.open(subdev).call("S_CTRL", id=control_id, value=value)
    video.frame(), video.frame()
    return next_picture(video).astype(int)


@pytest.mark.parametrize("node", ["video0", "video2"])
def test_numbered_frames_come_60_times_a_second(node):
    server = configured()
    video = server.open(node).start(2)
    start = server.now
    assert [read_frame_number(next_picture(video)) for _ in range(6)] == list(range(6))
    assert server.now - start == SECOND // 10


def test_the_scaler_gives_the_whole_picture_another_size():
    picture = next_picture(scaled(configured(fast=True), (1280, 720)))
    assert picture.shape == (720, 1280, 3) and abs(bar_colours(picture) - BARS).max() <= 1
    assert read_frame_number(picture) == 0


@pytest.mark.parametrize("size", [(160, 100), (320, 240), (4096, 16)])
def test_the_scaler_stretches_its_crop(size):
    picture = next_picture(scaled(configured(fast=True), size, crop=(81, 3, 160, 100)))
    assert picture.shape[1::-1] == size
    assert abs(bar_colours(picture) - np.repeat(BARS[1:3], 4, axis=0)).max() <= 1


@pytest.mark.parametrize(("node", "is_blurred"), [("video2", True), ("video0", False)])
def test_a_wide_window_blurs_only_what_passes_the_debayer(node, is_blurred):
    video = configured(fast=True).open(node).start(2)
    sharp, blurred = (picture_after(video, DEBAYER, WINDOW, window) for window in (3, 25))
    changed = np.flatnonzero((sharp[100, :120] != blurred[100, :120]).any(axis=1))
    assert list(changed) == (list(range(80 - 12, 80 + 12)) if is_blurred else [])
    assert read_frame_number(blurred.astype(np.uint8)) > 0


def test_only_the_linked_sensors_controls_act():
    video = configured(fast=True).open("video2").start(2)
    assert abs(bar_colours(picture_after(video, SENSORS[1], PATTERN, 7)) - BARS).max() <= 1
    assert abs(bar_colours(picture_after(video, SENSORS[0], HFLIP, 1)) - BARS[::-1]).max() <= 1
    assert (picture_after(video, SENSORS[0], PATTERN, 7) == (255, 0, 0)).all()


@pytest.mark.parametrize("field", [v4l2.FIELD_TOP, v4l2.FIELD_SEQ_BT, 99])
def test_a_buffer_has_a_whole_frame_whatever_its_field_order(field):
    server = configured(fast=True)
    for subdev in (SENSORS[0], DEBAYER):
        server.open(subdev).call("SUBDEV_S_FMT", which=ACTIVE, format=(640, 480, BAYER, field))
    video = server.open()
    video.set_format("RGGB", 640, 480, field)
    buffer = video.start(2).buffer("DQBUF")
    plain = configured(fast=True).open().start(2)
    assert buffer.field == field and video.contents(buffer) == plain.contents(plain.buffer("DQBUF"))


def test_a_stream_keeps_its_rate_when_a_link_elsewhere_is_switched():
    server = configured()
    server.open(SENSORS[1]).call("SUBDEV_S_FMT", which=ACTIVE, format=(640, 480, BAYER))
    video = server.open("video1")
    video.set_format("RGGB", 640, 480)
    video.start(2)
    server.open("media0").call("MEDIA_IOC_SETUP_LINK", source=(5, 1), sink=(21, 0))
    first, second = (video.frame().timestamp.tv_usec for _ in range(2))
    assert second - first == pytest.approx(10**6 / 60, abs=1)


@pytest.mark.parametrize("parent", ["webcam", "hdmi-bridge", "camera-sensor", "imx219", "ov5640", "rk3588-hdmirx"])
def test_a_profile_of_another_shape_may_name_the_driver(parent):
    video = DoorlessServer({"extends": parent, "driver": "vimc"}, fast=True).open()
    error = refusal(video.start)
    assert error == refusal(DoorlessServer(parent, fast=True).open().start)
    assert error or video.frame().bytesused


@pytest.mark.parametrize(
    ("link", "cause"),
    [
        ("{from: sensor-a, to: capture, ancillary: true}", "capture is no sub-device"),
        ("{from: 'scaler:1', to: lens-a, ancillary: true}", "joins two sub-devices"),
        ("{from: lens-a, to: lens-a, ancillary: true}", "joins two sub-devices"),
        ("{from: input, to: lens-a, ancillary: true, state: enabled}", "'state' does not belong"),
        ("{from: input, to: lens-a}", "lens-a has no sink pad 0"),
    ],
)
def test_an_ancillary_link_that_cannot_exist_is_refused(tmp_path, link, cause):
    (tmp_path / "a.yaml").write_text(f"version: 1\nextends: vimc\nlinks: [{link}]")
    with pytest.raises(ProfileError, match=cause):
        load(tmp_path / "a.yaml")
