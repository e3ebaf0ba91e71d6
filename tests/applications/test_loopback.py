"""One program writes to `loopback`, and another reads its picture from the same node."""

import shlex
import subprocess
import sys

import numpy as np
import pytest

import rig
from pictures.frames import ffmpeg
from shell import eventually

LEFT, RIGHT = (200, 40, 40), (40, 40, 200)
PYVIRTUALCAM = f"""
import numpy, pyvirtualcam
picture = numpy.empty((240, 320, 3), "u1")
picture[:, :160], picture[:, 160:] = {LEFT}, {RIGHT}
with pyvirtualcam.Camera(320, 240, 30) as camera:
    while True:
        camera.send(picture)
        camera.sleep_until_next_frame()
"""
HALVES = "color=0xc82828:160x240[left];color=0x2828c8:160x240[right];[left][right]hstack"
WRITERS = {
    "pyvirtualcam": [sys.executable, "-c", PYVIRTUALCAM],
    "ffmpeg": shlex.split(f"ffmpeg -v error -re -f lavfi -i '{HALVES}' -pix_fmt yuv420p -f v4l2 /dev/video0"),
    # Without `identity` it fails, as it does on the real module with two buffers.
    "gstreamer": shlex.split(
        "gst-launch-1.0 -q videotestsrc is-live=true pattern=solid-color foreground-color=0xffc82828"
        " ! video/x-raw,format=I420,width=320,height=240 ! identity drop-allocation=true ! v4l2sink device=/dev/video0"
    ),
}
READERS = {
    "ffmpeg": "ffmpeg -v error -f v4l2 -i /dev/video0 -frames 3 -c copy -f rawvideo frames",
    "gstreamer": "gst-launch-1.0 -q v4l2src num-buffers=3 ! filesink location=frames",
    "dd": "dd if=/dev/video0 of=frames bs=1M count=3",
}
EXCLUSIVE = {"extends": "loopback", "nodes": {"loopback": {"exclusive_caps": True}}}


@pytest.mark.parametrize("profile", ["loopback", EXCLUSIVE], ids=["shared", "exclusive"])
@pytest.mark.parametrize("writer", WRITERS)
def test_readers_get_the_writers_format_and_picture(v4l2_mock, tmp_path, profile, writer):
    device = v4l2_mock.plug(profile)
    v4l2_mock.popen(WRITERS[writer], stdin=subprocess.DEVNULL)
    device.wait_for_streaming(timeout=120)
    assert device.status()["format"] == {"name": "YU12", "width": 320, "height": 240}
    for reader in READERS.values():
        program, *arguments = shlex.split(reader)
        v4l2_mock.run([rig.need(program), *arguments], cwd=tmp_path, check=True, stdin=subprocess.DEVNULL)
        source = ["-f", "rawvideo", "-s", "320x240", "-pix_fmt", "yuv420p", "-i", tmp_path / "frames"]
        decoded = ffmpeg(*source, "-f", "rawvideo", "-pix_fmt", "rgb24", "-")
        pictures = np.frombuffer(decoded, "u1").reshape(3, 240, 320, 3).astype(int)
        assert abs(pictures[:, 120, 80] - LEFT).max() <= 6, reader
        assert abs(pictures[:, 120, 240] - (LEFT if writer == "gstreamer" else RIGHT)).max() <= 6, reader
        (tmp_path / "frames").unlink()


def test_with_exclusive_caps_it_is_a_camera_only_while_a_writer_streams(v4l2_mock):
    def is_a_camera():
        return "Video Capture" in v4l2_mock.run([rig.tool("v4l2-ctl"), "-D"], capture_output=True, text=True).stdout

    device = v4l2_mock.plug(EXCLUSIVE)
    assert not is_a_camera()
    writer = v4l2_mock.popen(WRITERS["pyvirtualcam"])
    device.wait_for_streaming(timeout=120)
    assert is_a_camera()
    writer.kill()
    eventually(lambda: not is_a_camera())


def test_scripts_find_the_module_and_its_node_while_it_is_plugged_in(v4l2_mock):
    def found():
        script = "lsmod | grep -o ^v4l2loopback; cat /sys/module/v4l2loopback/version"
        script += "; cat /sys/devices/virtual/video4linux/*/name"
        return v4l2_mock.run(script, shell=True, capture_output=True, text=True).stdout.splitlines()

    device = v4l2_mock.plug({"extends": "loopback", "nodes": {"loopback": {"number": 10}}})
    assert (device.path, found()) == ("/dev/video10", ["v4l2loopback", "0.15.0", "Dummy video device (0x000A)"])
    device.unplug()
    assert "Dummy video device (0x000A)" not in found()
    v4l2_mock.plug({"extends": "loopback", "card": "OBS Virtual Camera"})
    assert found()[-1] == "OBS Virtual Camera"
