import contextlib
import io
import os
import socket
import subprocess
from itertools import pairwise

import numpy as np
from PIL import Image

import rig
from mem2mem import decoded
from pictures.frames import BARS, bar_colours
from shell import eventually
from v4l2_mock import read_frame_number
from v4l2_mock.pictures.compressed.annex_b import end_of_headers, frame_starts
from v4l2_mock.video.pixel_formats import fourcc_code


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


def test_as_on_a_pikvm_it_serves_jpeg_and_h264_from_the_codecs_and_follows_a_change_of_mode(v4l2_mock, tmp_path):
    hdmi, path, sink = v4l2_mock.plug("tc358743-pi4"), tmp_path / "http", f"v4l2-mock-test-{os.getpid()}"
    v4l2_mock.plug("pi4-codecs")
    options = ["--dv-timings", "--format=uyvy", "--encoder=m2m-image", "--workers=1", "--desired-fps=10"]
    ustreamer = v4l2_mock.popen(
        [rig.tool("ustreamer"), *options, "--unix", path, "--h264-sink", sink, "--h264-sink-rm", "--h264-gop=1"]
    )

    for mode, size in (("1920x1080p30", (1920, 1080)), ("1280x720p50", (1280, 720))):
        hdmi.set_signal(mode)
        picture = eventually(lambda size=size: (seen := snapshot(path)) and seen[0].size == size and seen[0])
        assert abs(bar_colours(np.asarray(picture)) - BARS).max() <= 6

        dump = [rig.tool("ustreamer-dump"), "--sink", sink, "--count=8", "--output=-"]
        data = subprocess.run(dump, capture_output=True, check=True, timeout=60).stdout
        (frame,) = last_key_frame(data)
        assert (frame.width, frame.height) == size
        assert abs(bar_colours(frame.to_ndarray(format="rgb24")) - BARS).max() <= 6
        assert read_frame_number(frame.to_image()) > 0
    ustreamer.terminate()
    ustreamer.wait()


def last_key_frame(data):
    """Decode the last key frame, since the sink's reader may have missed any of the others."""
    starts = [*frame_starts(fourcc_code("H264"), data), len(data)]
    frames = (data[start:end] for start, end in pairwise(starts))
    return decoded("h264", [each for each in frames if end_of_headers(fourcc_code("H264"), each)][-1:])
