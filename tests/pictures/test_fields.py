"""The fields lie as the format says, and the older one shows the earlier moment."""

import subprocess

import numpy as np
import pytest
from PIL import Image

import rig
from doorless import DoorlessServer, capture
from pictures.frames import BARS, bar_colours, canvas_of, decode, ffmpeg
from v4l2_mock import check_frames, read_frame_number
from v4l2_mock.abi import v4l2
from v4l2_mock.pictures.raw.planes import colour_planes

OUTPUT = v4l2.BUF_TYPE_VIDEO_OUTPUT
LAYOUTS = ["YUYV", "RGB3", "NV12", "YU12", "422P", "NV12M", "YM24", "YUV9", "P010", "Y10P"]


def camera(fourcc, field, size="720x480", picture="bars", **keys):
    formats = [{"fourcc": fourcc, "field": field, "sizes": [{"size": size, "fps": [30]}], **keys}]
    return capture({"formats": formats, "picture": picture}, multiplanar=True)


def started(profile, **options):
    return DoorlessServer(profile, **options).open(type=v4l2.BUF_TYPE_VIDEO_CAPTURE_MPLANE).start()


def next_frame(video):
    """The buffer's canvas, and the bytes of its planes."""
    buffer = video.frame()
    stored = video.handle.node.queue.buffers[buffer.index].planes
    planes = [plane.memory.read(0, user.bytesused) for plane, user in zip(stored, buffer.planes, strict=False)]
    return video.handle.node.queue.format.canvas, planes


def first_rows(*arguments, **keys):
    """Of each colour plane."""
    return [rows for rows, _ in colour_planes(*next_frame(started(camera(*arguments, **keys))))]


def pictures(video, count):
    return [decode(*next_frame(video)) for _ in range(count)]


def ball_in(picture):
    track = picture[len(picture) * 25 // 36, :, 0]
    return np.flatnonzero(track > 150).mean()


def weave(top, bottom):
    return np.stack([top, bottom], axis=1).reshape(-1, *top.shape[1:])


ARRANGEMENTS = {
    "seq_tb": lambda rows: np.vstack([rows[0::2], rows[1::2]]),
    "seq_bt": lambda rows: np.vstack([rows[1::2], rows[0::2]]),
    "top": lambda rows: rows[0::2],
    "bottom": lambda rows: rows[1::2],
    "interlaced": lambda rows: rows,
    "interlaced_tb": lambda rows: rows,
    "interlaced_bt": lambda rows: rows,
}


@pytest.mark.parametrize("field", ARRANGEMENTS)
@pytest.mark.parametrize("fourcc", LAYOUTS)
def test_every_colour_plane_has_its_lines_where_the_order_says(fourcc, field):
    progressive = first_rows(fourcc, "none", "96x64", "noise")
    arranged = first_rows(fourcc, field, "96x64", "noise", align_bytes=256)
    for whole, rows in zip(progressive, arranged, strict=True):
        assert np.array_equal(rows, ARRANGEMENTS[field](whole))


@pytest.mark.parametrize("field", ["seq_tb", "seq_bt"])
@pytest.mark.parametrize(("fourcc", "size"), [("GREY", "64x37"), ("NV12", "64x38"), ("RGGB", "64x36")])
def test_the_second_field_follows_the_first_at_once(fourcc, size, field):
    progressive, arranged = (first_rows(fourcc, order, size, "noise") for order in ("none", field))
    for whole, rows in zip(progressive, arranged, strict=True):
        assert np.array_equal(rows, ARRANGEMENTS[field](whole))


@pytest.mark.parametrize("field", ["top", "bottom"])
@pytest.mark.parametrize("fourcc", ["YU12", "RGGB", "pRAA", "MJPG"])
def test_a_lone_field_is_a_picture_of_its_own(fourcc, field):
    picture = pictures(started(camera(fourcc, field, "720x486")), 3)[2]
    assert picture.shape == (243, 720, 3)
    assert abs(bar_colours(picture) - BARS).max() <= 4
    assert read_frame_number(picture) == 2


@pytest.mark.parametrize("field", ARRANGEMENTS)
@pytest.mark.parametrize("size", ["1x1", "2x2", "3x3", "6x6"])
def test_the_smallest_frames_have_fields_too(field, size):
    for fourcc in ("NV12", "RGGB", "MJPG"):
        assert pictures(started(camera(fourcc, field, size)), 1)[0].size


def fields_of(picture, order):
    """The top one, and the bottom one."""
    if not order.startswith("seq"):
        return picture[0::2], picture[1::2]
    first, second = np.split(picture, 2)
    return (first, second) if order == "seq_tb" else (second, first)


@pytest.mark.parametrize("fourcc", ["UYVY", "NV12", "MJPG"])
@pytest.mark.parametrize("order", ["seq_tb", "seq_bt", "interlaced", "interlaced_tb", "interlaced_bt"])
def test_the_ball_moves_on_from_the_older_field_to_the_newer(fourcc, order):
    frames = [fields_of(picture, order) for picture in pictures(started(camera(fourcc, order)), 5)]
    in_time = [field for pair in frames[1:] for field in (pair[::-1] if order.endswith("bt") else pair)]
    assert np.diff([ball_in(field) for field in in_time]) == pytest.approx([5.8] * 7, abs=2.2)
    assert check_frames([weave(*pair) for pair in frames]) == []


@pytest.mark.parametrize(("standard", "older"), [("PAL", v4l2.FIELD_TOP), ("NTSC", v4l2.FIELD_BOTTOM)])
def test_the_standard_says_which_field_is_older_and_alternate_fields_weave_to_the_interlaced_frame(standard, older):
    analogue = {"supported": [standard], "default": standard}
    profile = capture({"formats": ["YUYV"], "analogue": analogue})
    frames, fields = DoorlessServer(profile).open(), DoorlessServer(profile).open()
    assert frames.format().field == v4l2.FIELD_INTERLACED
    fields.set_format("YUYV", field=v4l2.FIELD_ALTERNATE)
    frames.start(), fields.start()
    canvas = fields.handle.node.queue.format.canvas
    for _ in range(3):
        buffers = [fields.frame(), fields.frame()]
        pair = {buffer.field: decode(canvas, [stored(fields, buffer)]) for buffer in buffers}
        whole = decode(frames.handle.node.queue.format.canvas, [stored(frames, frames.frame())])
        assert np.array_equal(weave(pair[v4l2.FIELD_TOP], pair[v4l2.FIELD_BOTTOM]), whole)
    assert buffers[0].field == older
    assert ball_in(pair[buffers[0].field]) < ball_in(pair[buffers[1].field])


def stored(video, buffer):
    return video.handle.node.queue.buffers[buffer.index].planes[0].memory.read(0, buffer.bytesused)


@pytest.mark.parametrize("size", ["256x144", "320x240", "352x288", "480x360", "720x576", "1920x1080"])
def test_woven_frames_and_single_fields_pass_the_check_all_along_the_track(size):
    video = started(camera("YUYV", "interlaced_tb", size), fast=True)
    frames = [pictures(video, 9)[0] for _ in range(15)]
    for picture in frames:
        assert [check_frames(each) for each in (picture, picture[0::2], picture[1::2])] == [[], [], []]


def test_the_check_names_fields_that_were_not_woven_and_still_follows_their_numbers():
    frames = pictures(started(camera("YUYV", "seq_tb")), 4)
    assert [problem.kind for problem in check_frames([*frames[:2], frames[3]])] == ["fields", "lost"]


def test_a_crop_is_of_the_whole_frame():
    formats = [{"fourcc": "GREY", "field": "bottom", "sizes": ["96x64"]}]
    video = DoorlessServer(capture({"formats": formats, "picture": "noise", "crop": True})).open()
    video.call("S_SELECTION", type=video.type, target=v4l2.SEL_TGT_CROP, r=(8, 12, 64, 32))
    (whole,) = first_rows("GREY", "none", "96x64", "noise")
    assert video.contents(video.start().buffer("DQBUF")) == whole[13:44:2, 8:72].tobytes()


@pytest.mark.parametrize("field", ["seq_tb", "seq_bt", "top", "bottom"])
def test_the_users_own_picture_is_parted_too(tmp_path, field):
    lines = np.arange(64, dtype=np.uint8).repeat(32).reshape(64, 32)
    Image.fromarray(lines).save(tmp_path / "lines.png")
    (rows,) = first_rows("GREY", field, "32x64", tmp_path / "lines.png", quantization="full_range")
    assert np.array_equal(rows, ARRANGEMENTS[field](lines))


@pytest.mark.parametrize("received", ["none", "seq_tb", "seq_bt", "bottom"])
@pytest.mark.parametrize("sent", ["none", "interlaced", "seq_tb", "seq_bt"])
def test_a_looped_frame_changes_from_the_outputs_order_to_the_inputs(sent, received):
    def formats(field):
        return [{"fourcc": "GREY", "field": field, "sizes": [{"size": "32x64", "fps": [30]}]}]

    def arranged(field):
        return ARRANGEMENTS.get(field, np.asarray)(lines).tobytes()

    lines = np.arange(64, dtype=np.uint8).repeat(32).reshape(64, 32)
    profile = capture({"formats": formats(received), "picture": {"from": "out"}})
    profile["nodes"]["out"] = {"type": "output", "outputs": [{"name": "Out", "formats": formats(sent)}]}
    server = DoorlessServer(profile)
    video, output = server.open().start(), server.open("video1", type=OUTPUT)
    output.allocate()
    output.handle.node.queue.buffers[0].planes[0].memory.write(0, memoryview(arranged(sent)))
    output.buffer("QBUF", 0)
    output.call("STREAMON", value=OUTPUT)
    assert video.contents(video.buffer("DQBUF")) == arranged(received)


@pytest.mark.parametrize(("order", "weaving"), [("seq_tb", "il=l=i:c=i"), ("seq_bt", "il=l=i:c=i,il=ls=1:cs=1")])
def test_ffmpeg_weaves_what_v4l2_ctl_saved(v4l2_mock, tmp_path, order, weaving):
    v4l2_mock.set_clock("fast")
    v4l2_mock.plug(camera("YU12", order))
    command = [rig.need("v4l2-ctl"), "--stream-mmap", "--stream-count=4", f"--stream-to={tmp_path / 'raw'}"]
    v4l2_mock.run(command, check=True, stdin=subprocess.DEVNULL)
    source = ["-f", "rawvideo", "-s", "720x480", "-pix_fmt", "yuv420p", "-i", tmp_path / "raw"]
    woven = ffmpeg(*source, "-vf", weaving, "-f", "rawvideo", "-")
    interlaced = started(camera("YU12", order.replace("seq", "interlaced")))
    assert woven == b"".join(next_frame(interlaced)[1][0] for _ in range(4))
    assert check_frames(decode(canvas_of("YU12", 720, 480), [woven[-720 * 720 :]])) == []
