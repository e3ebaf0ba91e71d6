"""Controls with an `effect` change the picture, and never hide its number."""

import numpy as np
import pytest
from PIL import Image, ImageOps

import rig
from doorless import DoorlessServer, capture
from one_device import load
from pictures.frames import BARS, bar_colours, canvas_of, next_picture
from v4l2_mock import check_frames, read_frame_number
from v4l2_mock.pictures.frame_source import ColourAdjustments
from v4l2_mock.pictures.raw.colour import coding_of
from v4l2_mock.profile.document import ProfileError

CONTROLS = {
    "brightness": {"min": -64, "max": 64, "effect": "brightness"},
    "contrast": {"max": 100, "default": 50, "effect": "contrast"},
    "saturation": {"max": 100, "default": 64, "effect": "saturation"},
    "exposure": {"min": 1, "max": 2000, "default": 200, "effect": "exposure"},
    "gain": {"max": 96, "default": 32, "effect": "gain"},
    "horizontal_flip": {"effect": "hflip"},
    "vertical_flip": {"effect": "vflip"},
}
FORMATS = ["YUYV", "NV12", "RGB3", "RGGB", "pRAA", "MJPG"]
LUMA = BARS @ [0.299, 0.587, 0.114]
FLIPS = [{"horizontal_flip": 1}, {"vertical_flip": 1}, {"horizontal_flip": 1, "vertical_flip": 1}]


def profile(fourcc="RGB3", size="320x240", controls=CONTROLS, **connector):
    formats = [{"fourcc": fourcc, "sizes": [{"size": size, "fps": [30]}]}]
    return capture({"formats": formats, **connector}, controls=controls)


def camera(*arguments, **keys):
    return DoorlessServer(profile(*arguments, **keys), fast=True).open().start(2)


def picture_with(video, **settings):
    """Frames that were done before the change are passed over."""
    for name, value in settings.items():
        video.control(name, value)
    video.frame(), video.frame()
    return next_picture(video)


def unflipped(picture, flips):
    return picture[:: -1 if "vertical_flip" in flips else 1, :: -1 if "horizontal_flip" in flips else 1]


@pytest.mark.parametrize("fourcc", FORMATS)
@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"brightness": 16}, BARS + 32),
        ({"brightness": -32}, BARS - 64),
        ({"contrast": 25}, BARS / 2 + 64),
        ({"saturation": 0}, LUMA[:, None]),
        ({"exposure": 100}, BARS / 2),
        ({"gain": 16}, BARS / 2),
        ({"exposure": 50, "gain": 64}, BARS / 2),
    ],
)
def test_a_setting_changes_the_bars_in_mid_stream(fourcc, settings, expected):
    video = camera(fourcc)
    assert abs(bar_colours(next_picture(video)) - BARS).max() <= 4
    assert abs(bar_colours(picture_with(video, **settings)) - expected.clip(0, 255)).max() <= 4


@pytest.mark.parametrize("fourcc", FORMATS)
def test_back_at_the_defaults_the_bytes_are_those_of_a_camera_without_controls(fourcc):
    video, plain = camera(fourcc), camera(fourcc, controls={})
    picture_with(video, brightness=9, gain=70, vertical_flip=1)
    picture_with(video, brightness=0, gain=32, vertical_flip=0)
    wanted = video.frame()
    while (buffer := plain.buffer("DQBUF")).sequence < wanted.sequence + 1:
        plain.buffer("QBUF", buffer.index)
    assert video.contents(video.buffer("DQBUF")) == plain.contents(buffer)


@pytest.mark.parametrize("name", ["brightness", "contrast", "saturation", "exposure", "gain"])
@pytest.mark.parametrize("value", [-9999, 9999])
def test_the_ends_of_a_range_show_and_leave_the_number_readable(name, value):
    picture = picture_with(camera("MJPG"), **{name: value})
    assert abs(bar_colours(picture) - BARS).max() > 20
    assert read_frame_number(picture) == 2


@pytest.mark.parametrize("flips", FLIPS)
@pytest.mark.parametrize("fourcc", FORMATS)
def test_a_flip_mirrors_the_whole_picture_whose_number_is_read_either_way(fourcc, flips):
    picture = picture_with(camera(fourcc, "640x480"), **flips)
    assert read_frame_number(picture) == read_frame_number(unflipped(picture, flips)) == 2
    assert check_frames(unflipped(picture, flips)) == []
    (problem,) = check_frames(picture)
    assert problem.kind == "flipped" and "flip control" in problem.message


@pytest.mark.parametrize("flips", FLIPS)
@pytest.mark.parametrize(("fourcc", "size"), [("YUYV", "128x72"), ("pRAA", "192x120"), ("YU12", "322x242")])
def test_a_flipped_number_survives_small_sizes_and_letterboxing(fourcc, size, flips):
    picture = Image.fromarray(picture_with(camera(fourcc, size), **flips))
    assert read_frame_number(picture) == read_frame_number(ImageOps.pad(picture, (400, 400))) == 2


def test_a_flip_that_is_not_the_devices_still_has_no_number():
    with pytest.raises(ValueError, match="no intact"):
        read_frame_number(picture_with(camera(), horizontal_flip=1)[::-1])


@pytest.mark.parametrize("size", ["2x2", "3x3", "7x5", "33x37"])
def test_the_smallest_frames_take_settings_too(size):
    for fourcc in FORMATS:
        assert picture_with(camera(fourcc, size), brightness=64, **FLIPS[2]).max() > 100


def test_a_flip_that_is_on_by_default_shows_the_picture_upright():
    video = camera(controls={"horizontal_flip": {"default": True, "effect": "hflip"}})
    assert np.array_equal(bar_colours(next_picture(video)), BARS)
    assert np.array_equal(bar_colours(picture_with(video, horizontal_flip=0)), BARS[::-1])


@pytest.mark.parametrize("keys", [{}, {"effect": "brightness", "flags": ["inactive"]}])
def test_a_control_that_has_no_effect_or_is_inactive_changes_nothing(keys):
    video = camera(controls={"brightness": {"value": 100, **keys}})
    assert np.array_equal(bar_colours(next_picture(video)), BARS)


def test_a_frame_that_was_painted_ahead_is_painted_again():
    server = DoorlessServer(profile())
    video = server.open().start()
    server.emulator.streams.plan()
    video.control("exposure", 100)
    assert abs(bar_colours(next_picture(video)) - BARS / 2).max() <= 1


def test_the_users_own_picture_changes_too(tmp_path):
    pixels = np.arange(0, 240, 10, dtype=np.uint8).reshape(2, 4, 3)
    Image.fromarray(pixels).save(tmp_path / "own.png")
    video = camera(size="4x2", picture=tmp_path / "own.png")
    assert np.array_equal(picture_with(video, exposure=100, horizontal_flip=1), pixels[:, ::-1] // 2)
    assert np.array_equal(picture_with(video, exposure=200), pixels[:, ::-1])


def sensor(**controls):
    pad = {"direction": "source", "formats": [{"code": "SRGGB8_1X8", "sizes": ["320x240"]}]}
    return {"type": "subdev", "function": "cam_sensor", "pads": [pad], "controls": controls}


def test_a_sensor_upstream_acts_on_the_input_that_it_feeds_and_on_no_other():
    inputs = [{"name": key, "source": key, "formats": ["RGGB"]} for key in ("first", "second")]
    nodes = {"first": sensor(exposure=CONTROLS["exposure"]), "second": sensor(gain=CONTROLS["gain"])}
    server = DoorlessServer({"nodes": {"capture": {"type": "capture", "inputs": inputs}, **nodes}})
    video = server.open().start(2)
    server.open("v4l-subdev0").control("exposure", 100)
    server.open("v4l-subdev1").control("gain", 0)
    assert abs(bar_colours(picture_with(video)) - BARS / 2).max() <= 1


@pytest.mark.parametrize("keys", [{"type": "button"}, {"type": "string"}, {"dims": [2]}])
def test_an_effect_needs_a_number(keys):
    with pytest.raises(ProfileError, match=r"effect: only a control that holds one number"):
        load(profile(controls={"gain": {"effect": "gain", **keys}}))


@pytest.mark.parametrize("input_format", ["yuyv422", "mjpeg"])
def test_ffmpeg_sees_what_v4l2_ctl_set_on_the_usb_camera(v4l2_mock, tmp_path, input_format):
    v4l2_mock.plug(
        {"extends": "uvc-webcam", "nodes": {"camera": {"controls": {"horizontal_flip": {"effect": "hflip"}}}}}
    )
    v4l2_mock.run([rig.need("v4l2-ctl"), "-c", "brightness=-32,horizontal_flip=1"], check=True)
    source = ["-f", "v4l2", "-input_format", input_format, "-i", "/dev/video0"]
    v4l2_mock.run([rig.need("ffmpeg"), "-nostdin", *source, "-frames", "1", tmp_path / "1.png"], check=True)
    picture = np.asarray(Image.open(tmp_path / "1.png"))
    assert abs(bar_colours(picture) - (BARS[::-1] - 64).clip(0)).max() <= 6
    assert read_frame_number(picture) == 0


@pytest.mark.parametrize(("hue", "vivids"), [(0.25, (78, 196)), (0.5, (141, 211)), (1, (211, 114)), (-0.5, (114, 44))])
def test_hue_turns_the_chroma_of_the_yellow_bar_as_vivid_does(hue, vivids):
    for saturation in (1, 0.5):
        matrix = np.reshape(ColourAdjustments(saturation=saturation, hue=hue).matrix(), (3, 4))
        forward = np.reshape(coding_of(canvas_of("YUYV")).forward(), (3, 4))
        luma, *chroma = forward @ (*matrix @ (191, 191, 0, 1), 1)
        assert round(luma) == 161 and abs((np.array(chroma) - 128) / saturation + 128 - vivids).max() < 1.5
