"""Nodes that ask for a number, and devices that return under other numbers."""

import os
from pathlib import Path

import pytest

from client import Node
from doorless import DoorlessServer, capture
from one_device import load
from shell import cli, eventually
from v4l2_mock.faults.rule import RuleError, parse_rule
from v4l2_mock.profile.document import ProfileError

BY_ID = "/dev/v4l/by-id/usb-v4l2-mock_UVC_Webcam_A1B2C3D4-video-index0"


def names(server):
    return [node.name for node in server.emulator.registry.all_nodes]


def test_a_number_names_the_node_and_others_fill_the_gaps(v4l2_mock):
    pinned = v4l2_mock.plug({"extends": "camera-sensor", "nodes": {"capture": {"number": 10}, "sensor": {"number": 3}}})
    assert pinned.nodes == {"capture": "/dev/video10", "sensor": "/dev/v4l-subdev3", "media": "/dev/media0"}
    assert v4l2_mock.plug("webcam").path == "/dev/video0"
    assert Node("/dev/video10").call("QUERYCAP").card == b"v4l2-mock camera sensor"
    assert Node("/dev/video0").call("QUERYCAP").card == b"v4l2-mock webcam"


def test_devices_that_come_together_leave_an_asked_number_free():
    assert names(DoorlessServer("uvc-webcam", capture(number=1))) == ["video0", "video2", "media0", "video1"]


def test_a_clash_is_refused_and_leaves_nothing(v4l2_mock):
    v4l2_mock.plug("webcam")
    before = sorted(Path(os.environ["V4L2_MOCK_ROOT"]).rglob("*"))
    with pytest.raises(
        ValueError, match=r"'metadata' cannot be /dev/video0: that is the node 'camera' of 'v4l2-mock w"
    ):
        v4l2_mock.plug({"extends": "uvc-webcam", "nodes": {"metadata": {"number": 0}}})
    assert sorted(Path(os.environ["V4L2_MOCK_ROOT"]).rglob("*")) == before
    assert v4l2_mock.plug("webcam").path == "/dev/video1"


def test_a_clash_stops_run_before_its_command(tmp_path):
    (tmp_path / "ten.yaml").write_text("version: 1\nextends: webcam\nnodes: {camera: {number: 10}}")
    result = cli("run", *("-p", tmp_path / "ten.yaml") * 2, "--", "echo", "ran", check=False)
    assert (result.returncode, result.stdout) == (125, "") and "cannot be /dev/video10" in result.stderr


def test_a_clash_within_a_profile_is_a_mistake():
    with pytest.raises(ProfileError, match="the node 'camera' is /dev/video4 too"):
        load({"extends": "uvc-webcam", "nodes": {"camera": {"number": 4}, "metadata": {"number": 4}}})


def test_an_open_handle_keeps_its_number_taken_and_the_link_follows(v4l2_mock):
    camera = v4l2_mock.plug("uvc-webcam")
    old = Node()
    for expected in ("video1", "video1"):
        camera.unplug()
        camera.plug(renumber=True)
        assert camera.nodes == {"camera": f"/dev/{expected}", "metadata": "/dev/video2", "media": "/dev/media0"}
        assert os.readlink(BY_ID) == f"../../{expected}" and not os.path.exists("/dev/video0")
    assert (old.error("QUERYCAP"), Node(BY_ID).error("G_INPUT")) == ("ENODEV", None)
    old.close()
    camera.unplug()
    camera.plug(renumber=True)
    assert (camera.path, camera.status()["plugged"]) == ("/dev/video0", True)


def test_a_mapping_keeps_the_number_taken_too(v4l2_mock):
    camera, video = v4l2_mock.plug("webcam"), Node()
    video.allocate()
    with video.map(0):
        video.close()
        camera.unplug()
        camera.plug(renumber=True)
    assert camera.path == "/dev/video1"


def test_a_renumbered_node_starts_its_search_at_its_number():
    server = DoorlessServer(capture(number=10), rules=["G_INPUT:unplug:plug=renumber"])
    server.open("video10").call("G_INPUT")
    assert names(server) == ["video11"]


def test_two_cameras_can_swap_names_and_a_plug_under_the_same_names_then_says_why_not(v4l2_mock):
    first, second = v4l2_mock.plug("webcam"), v4l2_mock.plug("hdmi-capture")
    first.unplug()
    second.unplug()
    second.plug(renumber=True)
    with pytest.raises(ValueError, match="'v4l2-mock HDMI capture' has taken the number of /dev/video0"):
        first.plug(same_names=True)
    assert (first.status()["plugged"], second.status()["plugged"]) == (False, True)
    assert cli("ctl", "plug", "--renumber", "video0").stdout == "/dev/video1\n"
    assert (first.path, second.path) == ("/dev/video1", "/dev/video0")
    assert os.readlink("/dev/v4l/by-id/platform-v4l2-mock_webcam_0-video-index0") == "../../video1"


def test_a_new_device_may_take_a_name_that_was_left_once_its_handles_have_closed(v4l2_mock):
    first, old = v4l2_mock.plug("webcam"), Node()
    first.unplug()
    first.plug(renumber=True)
    second = v4l2_mock.plug("webcam")
    old.close()
    devices = [first, second, v4l2_mock.plug("webcam")]
    assert [each.path for each in devices] == ["/dev/video1", "/dev/video2", "/dev/video0"]
    assert len({Node(each.path).call("QUERYCAP").bus_info for each in devices}) == 3


def test_rules_their_counts_and_the_record_of_calls_follow_the_device(v4l2_mock):
    camera = v4l2_mock.plug({"extends": "webcam", "faults": ["QUERYCAP:when=2:error=EIO"]})
    v4l2_mock.inject("G_INPUT:node=video0:unplug:plug=renumber:after=1ms")
    old = Node()
    old.call("QUERYCAP")
    old.call("G_INPUT")
    assert eventually(lambda: os.path.exists("/dev/video1")) and camera.path == "/dev/video1"
    assert Node(camera.path).error("QUERYCAP") == "EIO"
    assert [call.node for call in v4l2_mock.calls("QUERYCAP", node="camera")] == ["video0", "video1"]
    assert len(v4l2_mock.calls("QUERYCAP", node="video0")) == 1


def test_plug_takes_no_other_value():
    with pytest.raises(RuleError, match="plug takes no value but `renumber` or `same-names`"):
        parse_rule("start:unplug:plug=3")
