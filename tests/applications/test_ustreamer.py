import contextlib
import io
import socket

import numpy as np
from PIL import Image

import rig
from pictures.frames import BARS, bar_colours
from shell import eventually
from v4l2_mock import read_frame_number


def snapshot(path):
    """The picture, if it is the device's and not uStreamer's own "no signal"."""
    with contextlib.suppress(OSError, ValueError), socket.socket(socket.AF_UNIX) as server:
        server.connect(str(path))
        server.sendall(b"GET /snapshot HTTP/1.0\r\n\r\n")
        picture = Image.open(io.BytesIO(server.makefile("rb").read().partition(b"\r\n\r\n")[2]))
        return picture, read_frame_number(picture)
    return None


def test_ustreamer_follows_the_signal_and_recovers_from_a_pulled_cable_and_a_replug(v4l2_mock, tmp_path):
    hdmi, path = v4l2_mock.plug("hdmi-capture"), tmp_path / "http"
    v4l2_mock.popen(
        [rig.tool("ustreamer"), "--dv-timings", "--format=uyvy", "--workers=1", "--desired-fps=10", "--unix", path]
    )

    def shows(height):
        first = eventually(lambda: (seen := snapshot(path)) and seen[0].height == height and seen)
        return eventually(lambda: (seen := snapshot(path)) and seen[1] != first[1] and seen[0])

    # uStreamer takes all video for BT.601 in full range, so only which channels are lit can be right.
    assert ((bar_colours(np.asarray(shows(1080))) > 96) == (BARS > 0)).all()
    hdmi.set_signal("1280x720p60")
    assert shows(720).width == 1280
    hdmi.set_signal("no-link")
    hdmi.wait_for_streaming(streaming=False)
    hdmi.set_signal("1920x1080p30")
    assert shows(1080).width == 1920
    hdmi.unplug()
    hdmi.set_signal("1280x720p50")
    hdmi.plug()
    assert shows(720).width == 1280
