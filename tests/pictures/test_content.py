import os
import tracemalloc

import numpy as np
import pytest
from PIL import ExifTags, Image

from doorless import DoorlessServer, capture
from pictures.frames import BARS, bar_colours, bars, canvas_of, decode, ffmpeg, next_picture
from shell import cli
from v4l2_mock.pictures.canvas import PictureError
from v4l2_mock.pictures.painting.painters import new_painter
from v4l2_mock.pictures.painting.playback import check_content
from v4l2_mock.pictures.stamp import read_frame_number
from v4l2_mock.server.profile_loading import load_devices

CANVAS = canvas_of("RGB3", 160, 90)


def grey(level):
    return Image.new("L", (8, 8), level)


def levels(painter, numbers):
    return [painter.paint(number)[0][0] for number in numbers]


def test_an_image_is_stretched_to_the_canvas(tmp_path):
    source = canvas_of("RGB3", 400, 400)
    Image.fromarray(decode(source, bars(source).paint(5))).save(tmp_path / "card.png")
    canvas = canvas_of("NV12", 321, 181, colorspace=3)
    picture = decode(canvas, new_painter(tmp_path / "card.png", canvas).paint(1000))
    assert abs(bar_colours(picture) - BARS).max() <= 2
    assert read_frame_number(picture) == 5


@pytest.mark.parametrize(
    ("image", "level"),
    [
        (Image.new("RGBA", (2, 2), (200, 200, 200, 128)), 100),
        (Image.fromarray(np.full((2, 2), 100 * 257, np.uint16)), 100),
        (grey(100).convert("P"), 100),
    ],
)
def test_transparent_deep_and_palette_images_look_as_in_a_viewer(tmp_path, image, level):
    image.save(tmp_path / "image.png")
    assert levels(new_painter(tmp_path / "image.png", CANVAS), [0]) == [level]


def test_a_photograph_is_turned_upright(tmp_path):
    image, exif = grey(0), Image.Exif()
    image.paste(255, (4, 4, 8, 8))
    exif[ExifTags.Base.Orientation] = 3
    image.save(tmp_path / "photo.png", exif=exif)
    assert levels(new_painter(tmp_path / "photo.png", CANVAS), [0]) == [255]


def test_a_folder_loops_in_natural_order(tmp_path):
    for level in (10, 2, 1):
        grey(level).save(tmp_path / f"shot{level}.PNG")
    (tmp_path / "notes.txt").write_text("not a picture")
    (tmp_path / "._shot1.png").write_text("nor this")
    assert levels(new_painter(tmp_path, CANVAS), [0, 1, 2, 3, 302]) == [1, 2, 10, 1, 10]


def test_an_animation_loops(tmp_path):
    grey(10).save(tmp_path / "a.gif", save_all=True, append_images=[grey(20), grey(30)])
    assert levels(new_painter(tmp_path / "a.gif", CANVAS), [0, 2, 4]) == [10, 30, 20]


def test_an_image_that_vanishes_shows_black_and_is_reported_once(tmp_path, caplog):
    for level in (1, 2, 3):
        grey(level).save(tmp_path / f"{level}.png")
    painter = new_painter(tmp_path, CANVAS)
    (tmp_path / "2.png").unlink()
    (tmp_path / "3.png").unlink()
    assert levels(painter, range(4)) == [1, 0, 0, 1]
    assert ["2.png" in message for message in caplog.messages] == [True]


def test_a_long_folder_is_not_kept_in_memory(tmp_path):
    for level in range(30):
        grey(level).save(tmp_path / f"{level}.png")
    tracemalloc.start()
    try:
        painter = new_painter(tmp_path, canvas_of("XR24", 1024, 768))
        assert levels(painter, range(30)) == list(range(30))
        assert tracemalloc.get_traced_memory()[0] < 40 << 20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("clip.mp4", "-c:v libx264 -g 8 -bf 2 -colorspace bt709"),
        ("clip.ts", "-c:v mpeg2video -q:v 2 -g 8 -bf 2 -colorspace bt709"),
        ("clip.h264", "-c:v libx264 -g 8 -colorspace bt709"),
    ],
)
def test_a_video_loops_and_follows_skipped_numbers(tmp_path, name, options):
    painter = bars(canvas_of("YU12", colorspace=3))
    frames = b"".join(bytes(painter.paint(number)[0]) for number in range(40))
    # FFmpeg 7.1 takes untagged input for BT.601, and converts it to the output's matrix.
    source = ["-f", "rawvideo", "-s", "256x144", "-colorspace", "bt709", "-i", "-"]
    ffmpeg(*source, *options.split(), tmp_path / name, stdin=frames)
    check_content(tmp_path / name)
    video = new_painter(tmp_path / name, CANVAS)
    for number in (0, 1, 2, 5, 23, 24, 38, 39, 40, 43, 57, 4_000_030, 4_000_047):
        picture = decode(CANVAS, video.paint(number))
        assert read_frame_number(picture) == number % 40
    assert abs(bar_colours(picture) - BARS).max() <= 6


def half_an_image(path):
    Image.effect_noise((64, 64), 50).save(path, "PNG")
    os.truncate(path, 1000)


def folder_with_a_bad_image(path):
    path.mkdir()
    grey(0).save(path / "1.png")
    (path / "2.png").write_text("no")


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: None, "No such file"),
        (lambda path: path.touch(), "empty"),
        (lambda path: path.mkdir(), "no images"),
        (lambda path: path.write_text("words"), "an image"),
        (os.mkfifo, "regular file"),
        (half_an_image, "truncated"),
        (folder_with_a_bad_image, "2.png: not an image"),
    ],
)
def test_bad_content_is_reported_with_its_name_and_the_cause(tmp_path, make, cause):
    path = tmp_path / "thing"
    make(path)
    with pytest.raises(PictureError, match=f"thing.*{cause}"):
        check_content(path)
    with pytest.raises(PictureError, match=f"thing.*{cause}"):
        new_painter(path, CANVAS)


@pytest.mark.parametrize("fourcc", ["YUYV", "RGGB", "MJPG"])
def test_a_picture_may_be_one_colour(fourcc):
    profile = capture({"formats": [{"fourcc": fourcc, "sizes": ["64x48"]}], "picture": "#FF8000"})
    assert abs(next_picture(DoorlessServer(profile).open().start()) - np.array([255, 128, 0])).max() <= 2


def test_a_colour_is_migrated_as_one_unless_a_file_has_its_name(tmp_path):
    (path := tmp_path / "red.yaml").write_text("extends: webcam\nnodes: {camera: {inputs: {0: {picture: '#ff0000'}}}}")

    def picture():
        return load_devices(path)[0][0].nodes["camera"].inputs[0].picture

    assert picture() == (255, 0, 0) and str(tmp_path) not in cli("migrate", path).stdout
    grey(9).save(tmp_path / "#ff0000", "PNG")
    assert picture() == tmp_path / "#ff0000"
