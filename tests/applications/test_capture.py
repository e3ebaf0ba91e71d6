"""Unmodified programs capture from `hdmi-capture`, and their frames have the right colours and numbers."""

import shlex
import subprocess
import sys

import numpy as np
import pytest

import rig
from pictures.frames import BARS, bar_colours, ffmpeg
from v4l2_mock import read_frame_number
from v4l2_mock.profile.builtins import builtin_profiles

FRAMES = 5
NO_CAMERAS = {"hdmi-output", "loopback", "scaler", "codec", "pi4-codecs", "vim2m", "vimc"}
UYVY, RGB, BGR = "uyvy422", "rgb24", "bgr24"
OPENCV = """
import cv2
camera = cv2.VideoCapture(0, cv2.CAP_V4L2)
camera.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter_fourcc(*"BGR3"))
open("frames", "wb").writelines(camera.read()[1].tobytes() for _ in range(5))
"""
LINUXPY = """
from linuxpy.video.device import Device
with Device.from_id(0) as camera, open("frames", "wb") as file:
    for _, frame in zip(range(5), camera):
        file.write(bytes(frame))
"""


GSTREAMER = "gst-launch-1.0 -q v4l2src io-mode={} num-buffers=5 ! video/x-raw,format=UYVY ! filesink location=frames"
PROGRAMS = {
    "ffmpeg": (
        "ffmpeg -v error -f v4l2 -input_format uyvy422 -i /dev/video0 -frames 5 -c copy -f rawvideo frames",
        UYVY,
    ),
    **{f"gstreamer-{mode}": (GSTREAMER.format(mode), UYVY) for mode in ("mmap", "rw", "dmabuf")},
    "opencv": (shlex.join([sys.executable, "-c", OPENCV]), BGR),
    "linuxpy": (shlex.join([sys.executable, "-c", LINUXPY]), UYVY),
    "yavta": ("yavta -c5 -Fframes /dev/video0", UYVY),
    "yavta-userptr": ("yavta -u -c5 -Fframes /dev/video0", UYVY),
    "libv4l2": ("v4l2-ctl -w -v pixelformat=RGB3 --stream-mmap --stream-count=5 --stream-to=frames", RGB),
    "dd": ("dd if=/dev/video0 of=frames bs=8M count=5", UYVY),
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_program_captures_the_bars_in_order(v4l2_mock, tmp_path, name):
    command, pixels = PROGRAMS[name]
    program, *arguments = shlex.split(command)
    v4l2_mock.set_clock("fast")
    v4l2_mock.plug("hdmi-capture")
    v4l2_mock.run([rig.need(program), *arguments], cwd=tmp_path, check=True, stdin=subprocess.DEVNULL)
    source = ["-f", "rawvideo", "-s", "1920x1080", "-pix_fmt", pixels, "-i", tmp_path / "frames"]
    # FFmpeg 7.1 scales RGB by way of YUV, and a matrix named for RGB input then applies to only half of that trip.
    scale = "scale=480:270:in_color_matrix=bt709" if pixels == UYVY else "scale=480:270"
    decoded = ffmpeg(*source, "-vf", scale, "-f", "rawvideo", "-pix_fmt", "rgb24", "-")
    pictures = np.frombuffer(decoded, "u1").reshape(-1, 270, 480, 3)
    first = int(name == "opencv")  # it throws one frame away
    assert [read_frame_number(picture) for picture in pictures] == list(range(first, first + FRAMES))
    assert abs(bar_colours(pictures[-1]) - BARS).max() <= 4


@pytest.mark.parametrize("name", sorted(builtin_profiles().keys() - NO_CAMERAS))
def test_v4l2_ctl_captures_from_every_built_in_profile(v4l2_mock, name):
    v4l2_mock.plug(name)
    if name == "tc358743-pi5":
        v4l2_mock.run([rig.tool("media-ctl"), "-l", '"csi2":4 -> "rp1-cfe-csi2_ch0":0 [1]'], check=True)
    command = [rig.tool("v4l2-ctl"), "--stream-mmap", "--stream-count=3", "--stream-to=-"]
    assert len(v4l2_mock.run(command, capture_output=True, check=True).stdout) > 3 * 10_000
    assert [call.errno for call in v4l2_mock.calls("DQBUF")] == [None] * 3


def test_media_ctl_prints_the_pipeline(v4l2_mock):
    v4l2_mock.plug("hdmi-bridge")
    output = v4l2_mock.run([rig.tool("media-ctl"), "-p"], capture_output=True, text=True).stdout
    for part in ("device node name /dev/v4l-subdev0", "fmt:UYVY8_1X16/1920x1080", '-> "capture":0 [ENABLED,IMMUTABLE]'):
        assert part in output


def test_the_default_edid_passes_edid_decode(v4l2_mock):
    v4l2_mock.plug("hdmi-capture")
    edid = v4l2_mock.run([rig.tool("v4l2-ctl"), "--get-edid"], capture_output=True).stdout
    assert (
        b"EDID conformity: PASS"
        in subprocess.run([rig.need("edid-decode"), "-c"], input=edid, capture_output=True).stdout
    )
