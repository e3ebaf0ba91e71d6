"""The real kernel's answers, and v4l2-compliance's verdicts, under `run`."""

import json
import os
import re
import shlex
import sys
from pathlib import Path

import pytest

import rig
from shell import COMMAND, cli

HERE = Path(__file__).parent


@pytest.mark.parametrize(("name", "calls"), [("video-nodes", 219), ("subdevs", 208)])
@pytest.mark.parametrize("door", ["preload", "syscalls"])
def test_the_kernels_transcript_replays_with_no_difference(name, calls, door):
    replay = [sys.executable, HERE / "replay.py", HERE / f"{name}.jsonl"]
    result = cli("run", "--intercept", door, "-p", HERE / f"{name}.yaml", "--", *replay)
    assert (result.stdout, result.stderr) == (f"{calls} calls, 0 wrong\n", "")


@pytest.mark.parametrize(("name", "seed", "exclusive_caps"), [("shared", 1, False), ("exclusive", 2, True)])
def test_loopback_answers_a_random_walk_as_the_module_did(v4l2_mock, name, seed, exclusive_caps):
    recorded = (HERE / f"loopback-{name}.txt").read_text().splitlines()
    v4l2_mock.plug({"extends": "loopback", "nodes": {"loopback": {"exclusive_caps": exclusive_caps}}})
    command = [sys.executable, HERE / "loopback_walk.py", str(seed), str(len(recorded))]
    environment = os.environ | {"PYTHONPATH": str(HERE.parent)}
    assert v4l2_mock.run(command, env=environment, capture_output=True, text=True).stdout.splitlines() == recorded


@pytest.mark.parametrize(("seed", "door"), [(1, "preload"), (2, "syscalls")])
def test_uvc_webcam_answers_a_random_walk_as_uvcvideo_did(seed, door):
    recorded = (HERE / f"uvc-{seed}.txt").read_text().splitlines()
    command = [sys.executable, HERE / "uvc_walk.py", seed, len(recorded)]
    environment = os.environ | {"PYTHONPATH": str(HERE.parent), "PATH": f"{Path(COMMAND).parent}:{os.environ['PATH']}"}
    result = cli("run", "--intercept", door, "-p", "uvc-webcam", "--", *command, env=environment)
    assert result.stdout.splitlines() == recorded


@pytest.mark.parametrize(("api", "seed", "door"), [("on", 1, "preload"), ("on", 1, "syscalls"), ("off", 2, "preload")])
def test_routed_sub_devices_answer_a_random_walk_as_the_kernel_did(api, seed, door, tmp_path):
    recorded = (HERE / f"streams-{api}.txt").read_text().splitlines()
    (tmp_path / "p.yaml").write_text(json.dumps({"extends": str(HERE / "streams.yaml"), "streams_api": api}))
    command = [sys.executable, HERE / "streams_walk.py", seed, len(recorded)]
    environment = os.environ | {"PYTHONPATH": str(HERE.parent)}
    result = cli("run", "--intercept", door, "-p", tmp_path / "p.yaml", "--", *command, env=environment)
    assert (result.stdout.splitlines(), result.stderr) == (recorded, "")


@pytest.mark.guest
def test_uvcvideo_itself_still_gives_the_start_of_that_walk(tmp_path):
    walk = f"PYTHONPATH={shlex.quote(str(HERE.parent))} python {shlex.quote(str(HERE / 'uvc_walk.py'))} 1 500"
    result = rig.guest(f"modprobe -a vhci_hcd uvcvideo && {walk}", tmp_path)
    assert result.stdout.splitlines() == (HERE / "uvc-1.txt").read_text().splitlines()[:500]


@pytest.mark.parametrize("profile", ["hdmi-capture", "hdmi-output", "sdi-capture", "webcam", "rk3588-hdmirx"])
def test_compliance_finds_no_failure_while_streaming(profile):
    result = cli("run", "-p", profile, "--", rig.tool("v4l2-compliance"), "-s10", check=False)
    assert "Failed: 0," in result.stdout, result.stdout
    methods = ["MMAP (no poll, REQBUFS)", "MMAP (epoll, CREATE_BUFS)"]
    for method in methods if profile.startswith("rk") else [*methods, "USERPTR (select)", "read/write"]:
        assert f"test {method}: OK\n" in result.stdout


def test_compliance_streams_with_another_devices_buffers():
    command = [rig.tool("v4l2-compliance"), "-s10", "-d0", "-e1"]
    result = cli("run", "-p", "webcam", "-p", "webcam", "--clock", "fast", "--", *command, check=False)
    assert "test DMABUF (select): OK\n" in result.stdout and "Failed: 0," in result.stdout, result.stdout


@pytest.mark.parametrize("node", [f"v4l-subdev{number}" for number in range(4)])
def test_compliance_gives_a_sub_device_the_kernels_verdicts(node):
    lines = (HERE / "compliance-on-kernel.txt").read_text().splitlines()
    expected = [line.split(maxsplit=1)[1] for line in lines if line.startswith(node)]
    command = [rig.tool("v4l2-compliance"), "-u", f"/dev/{node}"]
    output = cli("run", "-p", HERE / "subdevs.yaml", "--", *command, check=False).stdout
    failures = list(dict.fromkeys(re.findall(r"test (.*: FAIL)", output)))
    assert [*failures, "Total: " + re.search(r"Total for .*?: (\d.*)", output)[1]] == expected


def test_compliance_accepts_the_media_node():
    command = [rig.tool("v4l2-compliance"), "-M", "/dev/media0"]
    output = cli("run", "-p", "camera-sensor", "--", *command, check=False).stdout
    assert "MEDIA_IOC_G_TOPOLOGY: OK" in output and "Failed: 0," in output, output


@pytest.mark.parametrize(
    ("profile", "options", "explained"),
    [
        ("imx219", "-m /dev/media0", set()),
        ("imx219", "-s5", set()),
        ("ov5640", "-m /dev/media0", {"Try VIDIOC_SUBDEV_ENUM_MBUS_CODE/FRAME_SIZE/FRAME_INTERVAL"}),
        ("fpdlink-quad", "-m /dev/media0", {"Try VIDIOC_SUBDEV_ENUM_MBUS_CODE/FRAME_SIZE/FRAME_INTERVAL"}),
        ("fpdlink-quad", "-s5", set()),
        ("uvc-webcam", "-m /dev/media0", {"MEDIA_IOC_G_TOPOLOGY", "MEDIA_IOC_ENUM_ENTITIES/LINKS"}),
        ("uvc-webcam", "-s5", {"MMAP"}),
    ],
)
def test_compliance_fails_on_the_cameras_only_what_the_manual_explains(profile, options, explained):
    command = [rig.tool("v4l2-compliance"), *options.split()]
    output = cli("run", "-p", profile, "--clock", "fast", "--", *command, check=False).stdout
    assert "Total for" in output and set(re.findall(r"test (.*?)(?: \(.*\))?: FAIL", output)) == explained, output
