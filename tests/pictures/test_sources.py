"""The stamp says which camera made a frame, and the check keeps cameras apart."""

import binascii
import io
import json
import os
import random
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, permutations

import numpy as np
import pytest
from PIL import Image, ImageOps

from pictures.frames import canvas_of, ffmpeg
from shell import CHECKOUT
from v4l2_mock import check_frames, read_frame_number, read_frame_source
from v4l2_mock.abi import v4l2
from v4l2_mock.abi.descriptors import memfd_create
from v4l2_mock.pictures.conversion import decode_image
from v4l2_mock.pictures.frame_source import (
    NO_ADJUSTMENTS,
    Adjustments,
    FrameRequest,
    FrameSettings,
    KeyFrames,
    StreamSettings,
)
from v4l2_mock.pictures.frame_steps import new_frame_source
from v4l2_mock.pictures.stamp import stamp_bits
from v4l2_mock.video.flips import EVERY_FLIP
from v4l2_mock.video.sample_layouts import LAYOUTS
from v4l2_mock.video.sizes import Size
from v4l2_mock.worker.stop_switch import new_switch
from v4l2_mock.worker.stream_worker import StreamJobs

KEY_FRAMES = KeyFrames(period=0, forced=False, repeat_headers=False)


def settings(source, canvas):
    whole = Size(canvas.width, canvas.height)
    return StreamSettings("bars", canvas, whole, None, v4l2.FIELD_TOP, Fraction(30), None, source)


def frame(source, number=7, name="YUYV", size=(256, 144), flips=NO_ADJUSTMENTS.flips, field=v4l2.FIELD_NONE):
    canvas = replace(canvas_of(name, *size), field=field)
    request = FrameRequest(number, field, Adjustments(flips=flips), KEY_FRAMES)
    return decode_image(canvas, new_frame_source(settings(source, canvas)).frame(request).planes)


def jpeg(image, quality):
    file = io.BytesIO()
    image.save(file, "JPEG", quality=quality)
    return file.getvalue()


def read(picture):
    return read_frame_source(picture), read_frame_number(picture)


def found(series, **options):
    """The kind and the places of each problem. In the series, `b5` is frame 5 of source 1."""
    pictures = [frame("abcd".index(each[0]), int(each[1:])) for each in series.split()]
    problems = check_frames(pictures, **options)
    return [(problem.kind, *(int(name[len("frames[") : -1]) for name in problem.frames)) for problem in problems]


def test_a_released_frame_is_of_source_0_whatever_covers_the_marks():
    with Image.open(CHECKOUT / "tests/release/stored/frame-5.png") as image:
        released = image.convert("RGB")
    assert read(released) == (0, 5) and check_frames(released, source=0) == []
    assert [problem.kind for problem in check_frames(released, source=1)] == ["source"]
    width, height = released.size
    released.paste("white", (width * 30 // 32, height * 26 // 36, width, height * 32 // 36))
    assert read(released) == (0, 5) and [problem.kind for problem in check_frames(released)] == ["damage"]


def test_every_source_is_read_and_then_they_wrap():
    assert [read_frame_source(frame(source, size=(128, 72))) for source in range(258)] == [*range(256), 0, 1]


def test_the_stamp_is_as_the_manual_says():
    cells = np.asarray(frame(0b10010110, 7, size=(320, 360)).convert("L"))[:, 5::10] > 128
    assert cells[267:320:15, 30:].ravel().tolist() == [0, 1, 1, 0, 1, 0, 0, 1]
    crc = binascii.crc_hqx(bytes([0, 0, 0, 7]), 0xFFFF) ^ 0x96 ^ 0x96 << 3 ^ 0x96 << 7 ^ 0x96 << 8
    assert np.packbits(cells[327:350:15, 4:28]).tobytes() == bytes([0, 0, 0, 7]) + crc.to_bytes(2)


def test_no_three_wrong_cells_make_another_stamp():
    """The code is linear, so one stamp stands for all."""
    masks = {stamp_bits(7, source) ^ stamp_bits(7, 0) for source in range(256)}
    assert len(masks) == 256
    for count in (1, 2, 3):
        for cells in combinations(range(48), count):
            bits = stamp_bits(7, 3) ^ sum(1 << cell for cell in cells)
            assert bits ^ stamp_bits(bits >> 16, 0) not in masks


def test_the_caption_shows_the_source():
    assert len({frame(source, size=(640, 360)).crop((40, 270, 280, 310)).tobytes() for source in range(4)}) == 4


@pytest.mark.parametrize("name", [*LAYOUTS, "MJPG"])
def test_every_format_has_the_source_with_any_flip(name):
    chance = random.Random(name)
    source, number = chance.randrange(1, 256), chance.getrandbits(32)
    assert check_frames(frame(source, number, name, (640, 360)), source=source) == []
    assert read(frame(source, number, name, (192, 120), chance.choice(EVERY_FLIP))) == (source, number)


@pytest.mark.parametrize(("field", "kinds"), [(v4l2.FIELD_INTERLACED, []), (v4l2.FIELD_SEQ_TB, ["fields"])])
def test_fields_have_the_source(field, kinds):
    assert [problem.kind for problem in check_frames(frame(3, size=(720, 480), field=field), source=3)] == kinds
    assert "source" in [problem.kind for problem in check_frames(frame(3, size=(720, 480), field=field), source=2)]


def test_the_source_survives_scaling_letterboxing_and_jpeg():
    chance = random.Random(0)
    for source in (1, 2, 3, 0x55, 0xAA, 0xFF):
        number = chance.choice([60, chance.getrandbits(32)])  # at 60 the ball is next to the marks
        picture = frame(source, number, "NV12", (1920, 1080))
        assert read(jpeg(picture.resize((160, 90)), 25)) == (source, number)
        padded = jpeg(ImageOps.pad(picture, chance.choice([(400, 400), (900, 300)])), chance.randrange(50, 95))
        assert read(padded) == (source, number) and check_frames(padded, source=source) == []


@pytest.mark.parametrize("codec", ["libx264", "mpeg4"])
def test_the_source_survives_a_video_codec(tmp_path, codec):
    pixels = b"".join(frame(0x5B, number, size=(320, 180)).tobytes() for number in range(52, 68))
    raw = "-f rawvideo -pix_fmt rgb24 -s 320x180 -i - -pix_fmt yuv420p"
    ffmpeg(*raw.split(), "-c:v", codec, tmp_path / "a.mkv", stdin=pixels)
    assert check_frames(tmp_path / "a.mkv", source=0x5B) == []


@pytest.mark.parametrize("size", [(128, 72), (320, 180)])
def test_a_frame_of_two_cameras_with_one_number_does_not_pass(size):
    for upper, lower in permutations([frame(source, 59, size=size) for source in range(4)], 2):
        assert check_frames(Image.blend(upper, lower, 0.35))
        for row in range(28, 35):
            torn = lower.copy()
            torn.paste(upper.crop((0, 0, size[0], size[1] * row // 36)))
            assert check_frames(torn), row


@pytest.mark.parametrize(("source", "colour"), [(1, "black"), (3, "black"), (2, "white")])
def test_a_wrong_mark_is_not_read_as_another_source(source, colour):
    picture = frame(source, size=(320, 360))
    picture.paste(colour, (300, 260, 310, 275))
    with pytest.raises(ValueError, match="no intact"):
        read_frame_source(picture)


@pytest.mark.parametrize("name", ["YUYV", "MJPG", "H264"])
def test_a_stream_that_changes_its_source_shows_the_new_one(name):
    canvas, sources, pictures = canvas_of(name), [1, 1, 2, 2, 1, 0], []
    length = canvas.planes[0].sizeimage
    with open(new_switch(), "rb") as switch, open(memfd_create("buffer"), "r+b") as buffer:
        buffer.truncate(length)
        with closing(StreamJobs(switch.fileno(), new_frame_source, print)) as stream:
            stream.attach(0, 0, length, False, 0, "file", buffer.fileno())
            for number, source in enumerate(sources):
                stream.set_frame_settings(FrameSettings(settings(source, canvas), NO_ADJUSTMENTS, KEY_FRAMES))
                (used,), _ = stream.paint(0, number, v4l2.FIELD_NONE)
                pictures.append(os.pread(buffer.fileno(), used, 0))
    form = {"YUYV": "rawvideo -pix_fmt yuyv422 -s 256x144", "MJPG": "mjpeg", "H264": "h264"}[name]
    pixels = ffmpeg(*f"-f {form} -i - -f rawvideo -pix_fmt gray -".split(), stdin=b"".join(pictures))
    shown = np.frombuffer(pixels, np.uint8).reshape(-1, 144, 256)
    assert list(map(read, shown)) == [(source, number) for number, source in enumerate(sources)]


@pytest.mark.parametrize(
    ("series", "source", "problems"),
    [
        ("c0 c1 c2", None, []),
        ("c0 c1 c2", np.int64(2), []),
        ("c0 c1 c2", 0, [("source", 0, 1, 2)]),
        ("b0 a1 a2", None, [("source", 0)]),
        ("b0 a1 a2", 1, [("source", 1, 2)]),
        ("a0 a1 b2 a3 a4 b5", None, [("source", 2), ("source", 5)]),
        ("b0 a90 b1 a91", None, [("source", 1), ("source", 3)]),
        ("a0 b0 c0 a1", None, [("source", 1), ("source", 2)]),
        ("a0 a2 b0 b0 a3", None, [("lost", 1), ("source", 2, 3), ("repeated", 3)]),
    ],
)
def test_frames_of_another_source_are_named_and_each_order_is_judged_by_itself(series, source, problems):
    assert found(series, source=source) == problems


@pytest.mark.parametrize(
    ("sources", "series", "problems"),
    [
        ([0, 1], "b0 b1 b2", []),
        ([0, 1], "a0 a2", []),
        ([0, 257], "b0 b1 b2", []),
        ([0, 1], "b0 b2", [("lost", 1)]),
        ([0, 1], "a0 a1", [("undelivered", 1)]),
        ([0, 1], "b0 b1 b0 b2", [("repeated", 2)]),
        ([0, 1], "c0 c1", [("undelivered", 0, 1)]),
        ([None, 1], "c0 c2", []),
    ],
)
def test_frames_are_compared_with_the_streams_of_their_source(tmp_path, monkeypatch, sources, series, problems):
    record = [{"source": sources[0], "frames": [0, 2]}, {"source": sources[1], "frames": [0, 1, 2]}]
    (tmp_path / "delivered.json").write_text(json.dumps(record))
    monkeypatch.setenv("V4L2_MOCK_DELIVERED", str(tmp_path / "delivered.json"))
    assert found(series) == problems


@pytest.mark.parametrize("source", [-1, 256, "cam2", "2", True, 1.0])
def test_a_bad_source_is_refused_with_where_to_find_one(source):
    with pytest.raises(ValueError, match="ctl status"):
        check_frames([], source=source)


@pytest.mark.parametrize(
    ("options", "status", "text"),
    [
        ([], 0, "1 good frame of source 2, number 7"),
        (["--source", "2"], 0, "1 good frame of source 2"),
        (["--source", "0"], 1, "is from source 2, and not from source 0"),
        *((["--source", bad], 2, "ctl status") for bad in ("cam2", "-1", "")),
    ],
)
def test_the_command_takes_a_source(tmp_path, options, status, text):
    frame(2).save(tmp_path / "7.png")
    result = subprocess.run(
        [sys.executable, "-m", "v4l2_mock", "frames", *options, tmp_path], capture_output=True, text=True
    )
    assert result.returncode == status and text in result.stdout + result.stderr
