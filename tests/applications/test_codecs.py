"""Unmodified programs scale, encode and decode a camera's pictures, which must come out whole and in order."""

import shlex
import subprocess

import pytest

import rig
from pictures.frames import ffmpeg
from shell import cli

FRAMES = 20
GSTREAMER = "gst-launch-1.0 -q"
CAMERA = f"v4l2src device=/dev/video9 num-buffers={FRAMES}"
FROM_CAMERA = f"ffmpeg -v error -f v4l2 -input_format yuyv422 -video_size 640x480 -i /dev/video9 -frames {FRAMES}"
both_boards = pytest.mark.parametrize("profile", ["codec", "pi4-codecs"])


@pytest.fixture
def run(v4l2_mock, tmp_path, monkeypatch):
    monkeypatch.setenv("GST_REGISTRY", str(tmp_path / "registry"))
    v4l2_mock.set_clock("fast")
    v4l2_mock.plug({"extends": "webcam", "nodes": {"camera": {"number": 9}}})

    def run(command):
        program, *arguments = shlex.split(command)
        path = rig.tool(program) if program.startswith("v4l2-") else rig.need(program)
        options = {"cwd": tmp_path, "stdin": subprocess.DEVNULL, "capture_output": True, "text": True, "timeout": 100}
        result = v4l2_mock.run([path, *arguments], **options)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    return run


def assert_whole(path, *raw, count=FRAMES):
    """Have `frames` judge a video, or raw frames of a format and a size."""
    if raw:
        ffmpeg("-f", "rawvideo", "-pix_fmt", raw[0], "-s", raw[1], "-i", path, "-c:v", "png", path := f"{path}.mov")
    assert cli("frames", path).stdout == f"{count} good frames, from number 0 to {count - 1}\n"


@both_boards
def test_ffmpeg_encodes(v4l2_mock, run, tmp_path, profile):
    v4l2_mock.plug(profile)
    run(f"{FROM_CAMERA} -fps_mode passthrough -pix_fmt yuv420p -c:v h264_v4l2m2m -b:v 4M made.h264")
    assert_whole(tmp_path / "made.h264")


@pytest.mark.parametrize(("profile", "codec"), [("codec", "h264"), ("codec", "hevc"), ("pi4-codecs", "h264")])
def test_ffmpeg_decodes_1080_lines_with_b_frames_as_it_does_by_itself(v4l2_mock, run, tmp_path, profile, codec):
    v4l2_mock.plug(profile)
    options = "-preset veryfast" if codec == "h264" else "-preset ultrafast -x265-params log-level=none"
    run(f"ffmpeg -v error -f lavfi -i testsrc2=s=1920x1080:d=0.4 -c:v {codec} {options} clip.mkv")
    ours, own = (
        run(f"ffmpeg -v error -c:v {name} -i clip.mkv -f framecrc -").partition("\n0,")[2]
        for name in (f"{codec}_v4l2m2m", codec)
    )
    assert ours == own and len(own.splitlines()) == 10


@both_boards
def test_ffmpeg_follows_a_change_of_size(v4l2_mock, run, tmp_path, profile):
    """The filter lets go of each frame, for which FFmpeg waits before it frees the old buffers."""
    v4l2_mock.plug(profile)
    run(f"{FROM_CAMERA} -fps_mode passthrough -pix_fmt yuv420p -c:v ffv1 source.mkv")
    for part, (trim, size) in enumerate([("end_frame=10", "640:480"), ("start_frame=10", "960:720")]):
        run(f"ffmpeg -v error -i source.mkv -vf trim={trim},scale={size} -fps_mode passthrough -crf 12 {part}.h264")
    run("ffmpeg -v error -c:v h264_v4l2m2m -i concat:0.h264|1.h264 -fps_mode passthrough -s 800x600 -f rawvideo made")
    assert_whole(tmp_path / "made", "yuv420p", "800x600")


@both_boards
@pytest.mark.parametrize(("element", "name"), [("v4l2h264enc", "made.h264"), ("v4l2jpegenc", "made.mjpeg")])
def test_gstreamer_encodes_a_cameras_exported_buffers(v4l2_mock, run, tmp_path, profile, element, name):
    v4l2_mock.plug(profile)
    pipeline = f"{CAMERA} io-mode=dmabuf ! video/x-raw,width=640 ! {element} output-io-mode=dmabuf-import"
    run(f"{GSTREAMER} {pipeline} ! filesink location={name}")
    assert_whole(tmp_path / name)


@both_boards
def test_gstreamer_decodes(v4l2_mock, run, tmp_path, profile):
    """Each frame is a file, since GStreamer's parser is in a package with very many dependencies."""
    v4l2_mock.plug(profile)
    run(f"{FROM_CAMERA} -fps_mode passthrough -pix_fmt yuv420p -c:v h264 -crf 12 -f image2 -start_number 0 %d.h264")
    caps = "video/x-h264,stream-format=byte-stream,alignment=au,parsed=true,width=640,height=480,framerate=30/1"
    decoding = f"multifilesrc location=%d.h264 caps={caps} ! v4l2h264dec ! video/x-raw,format=NV12"
    run(f"{GSTREAMER} {decoding} ! filesink location=made")
    assert_whole(tmp_path / "made", "nv12", "640x480")


@pytest.mark.parametrize("profile", ["scaler", "pi4-codecs"])
def test_gstreamer_scales_and_converts(v4l2_mock, run, tmp_path, profile):
    v4l2_mock.plug(profile)
    scaling = "video/x-raw,width=640 ! v4l2convert ! video/x-raw,format=RGB,width=960,height=720"
    run(f"{GSTREAMER} {CAMERA} ! {scaling} ! filesink location=made")
    assert_whole(tmp_path / "made", "rgb24", "960x720")


@pytest.mark.parametrize("memory", ["mmap", "user"])
@pytest.mark.parametrize(("fourcc", "encoder", "decoder"), [("H264", 0, 1), ("HEVC", 0, 1), ("JPEG", 2, 3)])
def test_v4l2_ctl_streams_through_a_scaler_an_encoder_and_a_decoder(
    v4l2_mock, run, tmp_path, memory, fourcc, encoder, decoder
):
    v4l2_mock.plug("codec")
    v4l2_mock.plug("scaler")

    def through(node, sent, made, source, target):
        formats = f"--set-fmt-video-out={sent} --set-fmt-video={made}"
        files = f"--stream-from={source} --stream-to={target}"
        run(f"v4l2-ctl -d{node} {formats} --stream-{memory} --stream-out-{memory} {files}")

    small, large = "width=640,height=480,pixelformat=YUYV", "width=800,height=608,pixelformat=NV12"
    run(f"v4l2-ctl -d9 -v {small} --stream-mmap --stream-count={FRAMES + 8} --stream-to=captured")
    through(4, small, large, "captured", "scaled")
    with open(tmp_path / "scaled", "r+b") as scaled:  # v4l2-ctl does not wait for a scaler's last frames
        scaled.truncate(FRAMES * 800 * 912)
    through(encoder, large, f"pixelformat={fourcc}", "scaled", coded := f"coded.{fourcc.lower().replace('jp', 'mjp')}")
    assert_whole(tmp_path / coded)
    through(decoder, f"pixelformat={fourcc}", "pixelformat=YU12", coded, "decoded")
    assert_whole(tmp_path / "decoded", "yuvj420p" if fourcc == "JPEG" else "yuv420p", "800x608")


@pytest.mark.parametrize(
    ("profile", "options"),
    [
        ("scaler", "-d0 -s10 -e9"),
        ("codec", "-d0 -s10"),
        ("codec", "-d1 -s10 --stream-from=clip.h264"),
        ("codec", "-d2 -s10"),
        ("codec", "-d3 -s10"),
        ("codec", "-M0"),
    ],
)
def test_v4l2_compliance_finds_no_failure(v4l2_mock, run, profile, options):
    v4l2_mock.plug(profile)
    run("ffmpeg -v error -f lavfi -i testsrc2=s=320x240:d=0.3 clip.h264")
    output = run(f"v4l2-compliance {options}")
    assert output.endswith("Failed: 0, Warnings: 0\n"), output
    assert "-M" in options or "test MMAP (epoll, CREATE_BUFS): OK\n" in output
