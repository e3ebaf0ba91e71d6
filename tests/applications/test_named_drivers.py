"""Real programs on the profiles that name a driver, where that driver asks more of them than a generic one."""

import json
import re
import struct
import subprocess

import pytest

import rig
from shell import PROGRAMS, cli, eventually


@pytest.mark.parametrize("linking", [[], ["-static"]], ids=["preload", "syscalls"])
def test_a_c_program_queries_and_maps_an_extension_unit(tmp_path, linking):
    result = cli("run", "-p", "uvc-webcam", "--", rig.compile_c(PROGRAMS / "extension_unit.c", tmp_path, *linking))
    assert (result.stdout, result.stderr) == ("7 2 3 4\n", "")


def test_a_sweep_tries_the_errors_of_an_extension_unit(tmp_path):
    program = rig.compile_c(PROGRAMS / "extension_unit.c", tmp_path)
    result = json.loads(cli("sweep", "--json", "--only", "UVCIOC*EPIPE", "-p", "uvc-webcam", "--", program).stdout)
    assert result["runs"] == result["orderly"] == 1  # lastingly; it does not try again, so once is the same
    assert result["spared"] == ["UVCIOC_CTRL_QUERY:node=video0:error=EPIPE:when=1"]


def test_v4l2_ctl_saves_the_payload_headers_of_anothers_frames(v4l2_mock, tmp_path):
    v4l2_mock.plug("uvc-webcam")
    stream = [rig.tool("v4l2-ctl"), "--stream-mmap"]
    with v4l2_mock.popen(stream, stderr=subprocess.DEVNULL) as video:
        v4l2_mock.run([*stream, "-d1", "--stream-count=3", "--stream-to", tmp_path / "headers"], check=True)
        video.terminate()
    lengths = [block[2] for block in struct.iter_unpack("<QHBBIIH", (tmp_path / "headers").read_bytes())]
    assert lengths == [12] * 6


def test_compliance_streams_from_another_drivers_metadata_node(v4l2_mock):
    statistics = {"type": "metadata", "formats": [{"fourcc": "RK1S", "buffersize": 256}]}
    v4l2_mock.plug({"extends": "webcam", "nodes": {"statistics": statistics}})
    output = v4l2_mock.run([rig.tool("v4l2-compliance"), "-d1", "-s5"], capture_output=True, text=True).stdout
    assert output.count("test MMAP") == len(re.findall(r"test MMAP .*: OK$", output, re.MULTILINE)) == 6, output


def test_a_loop_that_never_restarts_stalls_on_a_tc358743_after_a_moment_without_a_lock(v4l2_mock, tmp_path):
    device = v4l2_mock.plug("tc358743-pi4")
    v4l2_mock.inject("frame:when=3:signal=no-lock:signal=locked:after=50ms")
    loop = [rig.compile_c(PROGRAMS / "capture.c", tmp_path), "/dev/video0", "read", "30"]
    with v4l2_mock.popen(loop, stdout=subprocess.DEVNULL) as program:
        eventually(lambda: "until the stream is started again" in (device.status()["no_frames"] or ""))
        assert program.poll() is None
        program.kill()
    assert device.status()["signal"] == "1920x1080p30"
