"""H.264 and HEVC decode to the bars, and JPEG can lack its Huffman tables."""

import ctypes
import io
import re
from functools import partial

import numpy as np
import pytest
from PIL import Image

import rig
from doorless import DoorlessServer, capture
from one_device import load
from pictures.frames import BARS, bar_colours, ffmpeg, next_buffer
from v4l2_mock import check_frames, read_frame_number
from v4l2_mock.abi import v4l2
from v4l2_mock.profile.document import ProfileError

CODECS = ["H264", "HEVC"]
KINDS = {v4l2.BUF_FLAG_KEYFRAME: "K", v4l2.BUF_FLAG_PFRAME: "p", 0: "-"}
SEQUENCE_HEADERS = {"H264": b"\0\0\1\x67", "HEVC": b"\0\0\1\x42"}


def profile(fourcc, size="320x240", controls=None, connector=None, **keys):
    sizes = [{"fps": [30], **(size if isinstance(size, dict) else {"size": size})}]
    formats = [{"fourcc": fourcc, "sizes": sizes, **keys}]
    return capture({"formats": formats, **(connector or {})}, controls=controls or {})


def camera(*arguments, rules=(), **keys):
    return DoorlessServer(profile(*arguments, **keys), rules=rules).open().start()


def take(video, count):
    """A letter for the flags of each buffer, and the bytes of each."""
    buffers = [next_buffer(video) for _ in range(count)]
    kinds = "".join(KINDS[buffer.flags & (v4l2.BUF_FLAG_KEYFRAME | v4l2.BUF_FLAG_PFRAME)] for buffer, _ in buffers)
    return kinds, [data for _, data in buffers]


def decoded(fourcc, frames):
    """By FFmpeg, which must have nothing to complain of."""
    output = ["-fps_mode", "passthrough", "-f", "image2pipe", "-c:v", "ppm", "-"]
    images = ffmpeg("-f", fourcc.lower(), "-i", "-", *output, stdin=b"".join(frames))
    header = re.match(rb"P6\n(\d+) (\d+)\n255\n", images)
    width, height = map(int, header.groups())
    rows = np.frombuffer(images, np.uint8).reshape(-1, header.end() + width * height * 3)
    return list(rows[:, header.end() :].reshape(-1, height, width, 3))


def numbers(fourcc, frames):
    return [read_frame_number(picture) for picture in decoded(fourcc, frames)]


@pytest.mark.parametrize("fourcc", CODECS)
class TestVideo:
    def test_each_buffer_is_one_frame_of_the_bars(self, fourcc):
        kinds, frames = take(camera(fourcc), 32)
        assert kinds == "K" + "p" * 29 + "Kp"
        assert all(frame.startswith(b"\0\0\0\1") for frame in frames)
        assert check_frames(decoded(fourcc, frames)) == []
        assert numbers(fourcc, frames[:3]) == [0, 1, 2]
        assert numbers(fourcc, frames[30:]) == [30, 31]

    @pytest.mark.parametrize(
        "colours", [{}, {"colorspace": "rec709"}, {"colorspace": "bt2020"}, {"quantization": "full_range"}]
    )
    def test_the_stream_says_how_its_colours_are_coded(self, fourcc, colours):
        (picture,) = decoded(fourcc, take(camera(fourcc, **colours), 1)[1])
        assert abs(bar_colours(picture) - BARS).max() <= 4

    def test_a_second_stream_gives_the_same_bytes(self, fourcc):
        video = camera(fourcc)
        first = take(video, 5)
        video.stop()
        assert take(video.start(), 5) == first

    @pytest.mark.parametrize(("gop", "expected"), [(0, "Kpppppp"), (1, "KKKKKKK"), (3, "KppKppK")])
    def test_the_profile_spaces_the_key_frames(self, fourcc, gop, expected):
        assert take(camera(fourcc, compression={"gop": gop}), 7)[0] == expected

    def test_a_control_spaces_them_in_mid_stream(self, fourcc):
        video = camera(fourcc, controls={"video_gop_size": {"default": 4}})
        assert take(video, 5)[0] == "KpppK"
        video.control("video_gop_size", 2)
        assert take(video, 4)[0] == "pKpK"

    def test_the_i_frame_period_is_h264s_alone(self, fourcc):
        video = camera(fourcc, controls={"video_gop_size": {"default": 4}, "h264_i_frame_period": {"default": 2}})
        assert take(video, 5)[0] == {"H264": "KpKpK", "HEVC": "KpppK"}[fourcc]

    def test_a_decoder_can_start_at_a_forced_key_frame(self, fourcc):
        video = camera(fourcc, controls={"force_key_frame": {}}, rules=["frame:when=4:drop"])
        take(video, 3)
        video.control("force_key_frame", 1)
        kinds, frames = take(video, 3)
        assert (kinds, numbers(fourcc, frames)) == ("Kpp", [4, 5, 6])

    @pytest.mark.parametrize(
        ("headers", "kinds", "with_headers", "first"),
        [("repeated", "KpKpK", [0, 2, 4], 0), ("once", "KpKpK", [0], 0), ("separate", "-KpKp", [0], 1)],
    )
    def test_the_headers_come_where_the_profile_says(self, fourcc, headers, kinds, with_headers, first):
        flags, frames = take(camera(fourcc, compression={"headers": headers, "gop": 2}), 5)
        assert flags == kinds
        assert [index for index, frame in enumerate(frames) if SEQUENCE_HEADERS[fourcc] in frame] == with_headers
        assert numbers(fourcc, frames) == list(range(first, 5))

    def test_a_control_makes_the_headers_repeat(self, fourcc):
        controls = {"repeat_sequence_header": {"id": 0x009909E2, "type": "boolean"}}
        video = camera(fourcc, controls=controls, compression={"gop": 1})
        assert SEQUENCE_HEADERS[fourcc] not in take(video, 2)[1][1]
        video.call("S_CTRL", id=0x009909E2, value=1)
        assert numbers(fourcc, take(video, 1)[1]) == [2]

    def test_a_dropped_frame_was_never_encoded(self, fourcc):
        server = DoorlessServer(profile(fourcc), rules=["frame:when=2:drop"])
        video, frames = server.open().start(), []
        for _ in range(3):
            server.emulator.streams.plan()
            frames += take(video, 1)[1]
        assert numbers(fourcc, frames) == [0, 2, 3]

    def test_settings_show_in_mid_stream(self, fourcc):
        video = camera(fourcc, controls={"brightness": {"effect": "brightness"}, "vertical_flip": {"effect": "vflip"}})
        frames = take(video, 1)[1]
        video.controls("S_EXT_CTRLS", brightness=64, vertical_flip=1)
        picture = decoded(fourcc, frames + take(video, 1)[1])[1]
        assert abs(bar_colours(picture[::-1]) - (BARS + 32)).max() <= 4
        assert read_frame_number(picture) == 1

    def test_the_stream_stays_whole_through_a_loss_of_signal(self, fourcc):
        connector = {"formats": [fourcc], "dv_timings": {"default": "640x480p60"}, "no_signal": "blank"}
        server = DoorlessServer(capture(connector))
        video, kinds, frames = server.open().start(), "", []
        for signal in ("locked", "no-link", "locked"):
            server.change("signal", signal)
            more_kinds, more_frames = take(video, 2)
            kinds, frames = kinds + more_kinds, frames + more_frames
        assert kinds == "KpKpKp"
        assert [picture.max() > 100 for picture in decoded(fourcc, frames)] == [True, True, False, False, True, True]

    @pytest.mark.parametrize(
        ("size", "field", "shape"), [("321x241", "none", (242, 322)), ("320x486", "top", (244, 320))]
    )
    def test_an_odd_size_is_rounded_up(self, fourcc, size, field, shape):
        (picture,) = decoded(fourcc, take(camera(fourcc, size, field=field), 1)[1])
        assert (picture.shape[:2], read_frame_number(picture)) == (shape, 0)

    def test_noise_fits_the_usual_buffer_and_a_buffer_that_is_too_small_is_named(self, fourcc, caplog):
        noise = {"picture": "noise"}
        assert len(decoded(fourcc, take(camera(fourcc, connector=noise), 2)[1])) == 2
        video = camera(fourcc, {"size": "320x240", "sizeimage": 4096}, connector=noise)
        with pytest.raises(OSError, match="EIO"):
            video.frame()
        assert "a larger `sizeimage`" in caplog.text

    def test_what_an_output_is_sent_is_encoded(self, fourcc):
        looped = profile(fourcc, connector={"picture": {"from": "out"}})
        formats = [{"fourcc": "RGB3", "sizes": ["2x2"]}]
        looped["nodes"]["out"] = {"type": "output", "outputs": [{"name": "Out", "formats": formats}]}
        server = DoorlessServer(looped)
        video, output = server.open().start(), server.open("video1", type=v4l2.BUF_TYPE_VIDEO_OUTPUT)
        output.allocate()
        output.handle.node.queue.buffers[0].planes[0].memory.write(0, memoryview(bytes([200, 100, 0] * 4)))
        output.buffer("QBUF", 0)
        output.call("STREAMON", value=output.type)
        assert abs(decoded(fourcc, take(video, 2)[1])[1].astype(int) - [200, 100, 0]).max() <= 4


@pytest.mark.parametrize("size", ["128x72", "136x64", "144x80"])
def test_hevc_does_not_depend_on_what_new_memory_holds(size):
    fill_new_memory = partial(ctypes.CDLL(None).mallopt, -6)  # M_PERTURB
    streams = []
    try:
        for byte in (1, 77):
            fill_new_memory(byte)
            streams.append(take(camera("HEVC", size), 3)[1])
    finally:
        fill_new_memory(0)
    assert streams[0] == streams[1]
    assert numbers("HEVC", streams[0]) == [0, 1, 2]


def test_a_size_that_cannot_be_encoded_is_named(caplog):
    with pytest.raises(OSError, match="EIO"):
        camera("HEVC", "2x2")
    assert "cannot encode HEVC at 2x2" in caplog.text


@pytest.mark.parametrize(("flags", "expected"), [(True, "Kp"), (False, "--")])
def test_the_usb_camera_flags_its_frames_unless_it_is_told_to_be_as_bare_as_uvcvideo(flags, expected):
    h264 = {"inputs": {0: {"formats": {2: {"compression": {"frame_flags": flags}}}}}}
    video = DoorlessServer({"extends": "uvc-webcam", "nodes": {"camera": h264}}).open()
    video.set_format("H264", 640, 480)
    kinds, frames = take(video.start(), 2)
    assert (kinds, numbers("H264", frames)) == (expected, [0, 1])


def test_ffmpeg_records_h264_from_the_usb_camera(v4l2_mock, tmp_path):
    v4l2_mock.plug("uvc-webcam")
    source = ["-f", "v4l2", "-input_format", "h264", "-video_size", "1280x720", "-i", "/dev/video0"]
    output = ["-frames", "10", "-c", "copy", tmp_path / "clip.mkv"]
    v4l2_mock.run([rig.need("ffmpeg"), "-nostdin", *source, *output], check=True)
    assert check_frames(tmp_path / "clip.mkv") == []


@pytest.mark.parametrize("keys", [{}, {"field": "seq_tb"}, {"connector": {"picture": "noise"}}])
def test_a_jpeg_without_huffman_tables_is_the_same_picture_to_a_decoder_that_knows_them(keys):
    (bare,) = take(camera("MJPG", compression={"huffman_tables": False}, **keys), 1)[1]
    (whole,) = take(camera("MJPG", **keys), 1)[1]
    assert b"\xff\xc4" in whole and b"\xff\xc4" not in bare
    assert Image.open(io.BytesIO(bare)).tobytes() == Image.open(io.BytesIO(whole)).tobytes()
    assert np.array_equal(decoded("MJPEG", [bare]), decoded("MJPEG", [whole]))


@pytest.mark.parametrize(
    ("fourcc", "compression", "words"),
    [
        ("YUYV", {}, "YUYV is not a compressed format"),
        ("MJPG", {"gop": 5}, "'gop' does not belong to MJPG"),
        ("H264", {"huffman_tables": False}, "'huffman_tables' does not belong to H264"),
        ("H264", {"headers": "seperate"}, "did you mean 'separate'"),
        ("H264", {"replay": "x", "gop": 5}, "'gop' does not belong beside `replay`"),
        ("H264", {"replay": "x", "headers": "once"}, "can only be `separate`"),
    ],
)
def test_a_key_that_cannot_apply_is_refused(fourcc, compression, words):
    with pytest.raises(ProfileError, match=words):
        load(profile(fourcc, compression=compression))
