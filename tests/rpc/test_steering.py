"""`ctl` and the control filesystem."""

import json
import os

import pytest

import rig
from shell import cli


def script(text, *options, **more):
    return cli("run", *options, "--", "bash", "-c", text, env=os.environ | {"PATH": rig.tools_path()}, **more)


def test_ctl_steers_the_enclosing_run():
    result = script("""
        v4l2-mock ctl signal capture no-lock && v4l2-ctl --query-dv-timings | head -1
        v4l2-mock ctl fault G_INPUT:error=EIO && v4l2-ctl -I
        v4l2-mock ctl clear && v4l2-ctl -I
        v4l2-mock ctl unplug /dev/video0 && echo /dev/video*
        v4l2-mock ctl plug video0 && echo /dev/video*
    """)
    assert result.stdout.splitlines() == [
        "VIDIOC_QUERY_DV_TIMINGS: failed: No locks available",
        "VIDIOC_G_INPUT: failed: Input/output error",
        "Video input : 0 (HDMI: no hsync lock)",
        "/dev/video*",
        "/dev/video0",
    ]


def test_status_shows_each_nodes_state_to_people_and_as_json():
    commands = "exec 5</dev/video0; head -c1 <&5 >/dev/null; v4l2-mock ctl status >&2; v4l2-mock ctl status --json"
    result = script(commands, "-p", "hdmi-bridge", "--fault", "read:delay=1ms")
    video, subdev, _ = json.loads(result.stdout)["nodes"]
    assert (video["signal"], video["timings"], video["handles"], video["buffers"]["count"]) == (
        "1920x1080p60",
        "1920x1080p60",
        1,
        2,
    )
    assert video["format"] == {"name": "UYVY", "width": 1920, "height": 1080} and subdev["read_only"]
    assert video["rules"] == [{"rule": "read:delay=1ms", "seen": 1, "fired": 1}]
    assert "/dev/video0: capture of hdmi-bridge, streaming\n" in result.stderr and "(seen 1, fired 1)" in result.stderr


@pytest.mark.parametrize(
    ("order", "cause"),
    [
        ("signal video0 no-lnk", "did you mean 'no-link'"),
        ("unplug video5", "unknown node"),
        ("fault STREAMON:eror=EIO", "did you mean 'error'"),
    ],
)
def test_a_bad_order_exits_2_with_its_cause(order, cause):
    result = script(f"v4l2-mock ctl {order}", check=False)
    assert result.returncode == 2 and cause in result.stderr


def test_ctl_without_a_server_says_so(tmp_path):
    result = cli("ctl", "status", env=os.environ | {"V4L2_MOCK_ROOT": str(tmp_path)}, check=False)
    assert result.returncode == 1 and "no server is running" in result.stderr


@pytest.fixture
def in_filesystem(tmp_path):
    if not os.access("/dev/fuse", os.W_OK):
        rig.unavailable("the control filesystem needs /dev/fuse")
    yield lambda text: script(f"cd {tmp_path}; {text}", "--control-fs", tmp_path).stdout.splitlines()
    assert not os.path.ismount(tmp_path)


def test_files_show_and_change_the_state(in_filesystem):
    assert in_filesystem("""
        cat video0/timings; echo no-link > video0/signal; v4l2-ctl -I; cat video0/signal
        echo G_INPUT:error=EIO > faults; echo S_INPUT:hang >> faults; cat faults; v4l2-ctl -I
        echo clear > faults; cat faults; echo 0 > video0/plugged; echo /dev/video*
    """) == [
        "1920x1080p60",
        "Video input : 0 (HDMI: no signal)",
        "no-link",
        "G_INPUT:error=EIO",
        "S_INPUT:hang",
        "VIDIOC_G_INPUT: failed: Input/output error",
        "/dev/video*",
    ]


def test_a_nodes_folder_follows_a_renumbering(in_filesystem):
    assert in_filesystem("""
        exec 5</dev/video0; echo 0 > video0/plugged; echo renumber > video0/plugged
        echo video*; cat video1/plugged; test -e video0 || echo gone
    """) == ["video1", "1", "gone"]


def test_a_write_to_plugged_returns_once_the_device_is_back(in_filesystem):
    assert in_filesystem("""
        exec 5</dev/video0
        for how in same-names 1; do echo 0 > video0/plugged; echo $how > video0/plugged; echo /dev/video*; done
    """) == ["/dev/video0", "/dev/video1"]


def test_a_bad_write_is_einval_and_changes_nothing(in_filesystem):
    *refusals, signal = in_filesystem(r"""
        for text in 'open:hang\nnonsense' '\xff'; do env printf "$text" 2>&1 >faults; done
        env echo junk 2>&1 >video0/signal; cat faults video0/signal
    """)
    assert [line.rpartition(": ")[2] for line in refusals] == ["Invalid argument"] * 3 and signal == "1920x1080p60"


def test_the_trace_can_be_followed(in_filesystem):
    (line,) = in_filesystem("""
        exec 5< <(exec tail -s 0.05 -f trace); follower=$!
        v4l2-ctl -I >/dev/null; grep -q G_INPUT <&5
        v4l2-ctl -i 1 >/dev/null; grep -m1 S_INPUT <&5; kill $follower
    """)
    assert line.endswith("video0 S_INPUT(value=1) = 0")
