"""Programs that ask udev for their cameras find ours, and capture the right picture."""

import re
import shlex
import subprocess

import numpy as np
import pytest

import rig
from pictures.frames import BARS, bar_colours, ffmpeg
from shell import eventually
from v4l2_mock import read_frame_number

YUYV_CAPS = "video/x-raw,format=YUY2,width=640,height=480,framerate=30/1"


def assert_shows_the_bars(frames, count, pixels="yuyv422"):
    source = ["-f", "rawvideo", "-s", "640x480", "-pix_fmt", pixels, "-i", "-"]
    decoded = ffmpeg(*source, "-f", "rawvideo", "-pix_fmt", "rgb24", "-", stdin=frames)
    pictures = np.frombuffer(decoded, "u1").reshape(-1, 480, 640, 3)
    numbers = [read_frame_number(picture) for picture in pictures]
    assert len(numbers) == count and numbers == sorted(set(numbers))
    assert abs(bar_colours(pictures[-1]) - BARS).max() <= 4


def output_of(v4l2_mock, program, *arguments, **options):
    result = v4l2_mock.run([rig.need(program), *arguments], capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def launch(v4l2_mock, source, folder, **options):
    pipeline = f"{source} num-buffers=3 ! {YUYV_CAPS} ! filesink location=frames"
    output_of(v4l2_mock, "gst-launch-1.0", *shlex.split(pipeline), cwd=folder, **options)
    return (folder / "frames").read_bytes()


def test_gstreamers_monitor_lists_the_camera_and_its_element_captures(v4l2_mock, tmp_path):
    v4l2_mock.plug("hdmi-output")
    v4l2_mock.plug("uvc-webcam")
    listing = output_of(v4l2_mock, "gst-device-monitor-1.0", "Video/Source")
    (element,) = re.findall(r"gst-launch-1.0 (v4l2src.*) ! \.\.\.", listing)
    assert "/dev/video1" in element and "UVC Webcam" in listing and "1209" in listing
    assert_shows_the_bars(launch(v4l2_mock, element, tmp_path), 3)


@pytest.fixture
def pipewire(v4l2_mock, tmp_path):
    """The environment of a session of its own. The fixture of the devices ends its programs."""
    folders = dict.fromkeys(("HOME", "XDG_RUNTIME_DIR", "XDG_STATE_HOME", "XDG_CONFIG_HOME"), str(tmp_path))
    bus = [rig.need("dbus-daemon"), "--session", "--print-address", f"--address=unix:dir={tmp_path}"]
    with v4l2_mock.popen(bus, stdout=subprocess.PIPE, text=True).stdout as printed:
        address = printed.readline().strip()
    environment = v4l2_mock.environment() | folders | {"DBUS_SESSION_BUS_ADDRESS": address}
    environment["DBUS_SYSTEM_BUS_ADDRESS"] = address  # so that nothing reaches the machine's own
    v4l2_mock.popen([rig.need("pipewire")], env=environment)
    eventually(lambda: not v4l2_mock.run(["pw-cli", "info", "0"], env=environment, capture_output=True).returncode, 120)
    v4l2_mock.popen([rig.need("wireplumber")], env=environment)
    return environment


def test_pipewire_captures_and_follows_a_replug(v4l2_mock, pipewire, tmp_path):
    def cameras():
        nodes = output_of(v4l2_mock, "pw-cli", "ls", "Node", env=pipewire)
        return re.findall(r'node.name = "(v4l2_input.*)"', nodes)

    camera = v4l2_mock.plug("uvc-webcam")
    (name,) = eventually(cameras, 120)
    camera.unplug()
    eventually(lambda: not cameras(), 120)
    camera.plug()
    assert eventually(cameras, 120) == [name]
    assert_shows_the_bars(launch(v4l2_mock, f"pipewiresrc target-object={name}", tmp_path, env=pipewire), 3)


@pytest.mark.parametrize(("profile", "model"), [("uvc-webcam", "UVC Webcam"), ("ov5640", "ov5640")])
def test_libcamera_lists_and_captures(v4l2_mock, tmp_path, profile, model):
    v4l2_mock.plug(profile)
    (listed,) = re.findall(r"(?m)^\d+: (.*)", output_of(v4l2_mock, "cam", "--list"))
    assert model in listed
    stream = "--stream=pixelformat=YUYV,width=640,height=480"
    output_of(v4l2_mock, "cam", "--camera=1", "--capture=3", stream, "--file=frame-#.bin", cwd=tmp_path)
    assert_shows_the_bars(b"".join(path.read_bytes() for path in sorted(tmp_path.glob("frame-*"))), 3)


def test_lsusb_lists_a_camera_until_it_is_unplugged(v4l2_mock):
    stick = v4l2_mock.plug("ms2109")
    assert "ID 534d:2109" in output_of(v4l2_mock, "lsusb")
    stick.unplug()
    assert "534d" not in v4l2_mock.run([rig.need("lsusb")], capture_output=True, text=True).stdout
