"""`serve` among real drivers, other servers and kills. neighbours.sh does everything in one boot."""

import json
from pathlib import Path

import pytest

import rig

pytestmark = [pytest.mark.guest, pytest.mark.xdist_group("neighbours")]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("neighbours")
    folder.chmod(0o755)
    result = rig.guest(Path(__file__).with_name("neighbours.sh").read_text(), folder)
    assert (result.returncode, result.stderr) == (0, "")
    return lambda name: (folder / name).read_text().splitlines()


def paths(nodes):
    return [line.split()[0] for line in nodes]


def test_a_plug_whose_name_is_a_real_drivers_is_refused_whole(results):
    assert paths(results("real")) == ["/dev/media0", "/dev/video0"]
    message, status, state = results("refused")
    assert "a real driver has the name video0" in message and "media0" in message
    assert status == "status 2" and state.endswith("unplugged")
    assert results("after-refusal") == results("real")


def test_the_device_can_be_plugged_in_once_the_real_one_has_gone(results):
    assert {"/dev/media0", "/dev/v4l-subdev0", "/dev/video0"} <= set(paths(results("ours")))
    assert results("plugged-again") == ["done", *results("ours")]


def test_stopping_leaves_a_real_drivers_nodes_as_they_were(results):
    assert results("after-stop") == results("real")


def test_a_real_driver_that_wants_our_name_is_warned_of_once(results):
    warnings = sorted(line.partition(",")[0] for line in results("clash.log"))
    assert warnings == [f"v4l2-mock: a real driver wants the name {name}" for name in ("media0", "video0")]
    assert results("after-clash") == results("ours")


def test_a_link_in_a_nodes_place_is_neither_removed_nor_followed(results):
    refusal = "the device stays unplugged: /dev/v4l-subdev0 is now another's file"
    assert results("linked") == ["done", refusal, "/dev/v4l-subdev0", "root 600"]


def test_killing_the_servers_group_after_a_plug_leaves_nothing(results):
    assert results("group-killed") == []


def test_a_kill_leaves_nothing_in_a_containers_own_dev(results):
    assert results("own-dev") == ["/dev/video0 51:100 video 660"]


def test_the_next_server_removes_what_a_killed_cleaner_could_not(results):
    assert results("both-killed") == results("ours")
    (own_socket,) = results("next-server")
    assert "/control-" in own_socket


def test_cleaning_up_after_one_server_spares_another(results):
    assert results("survivor") == [
        "/dev/video0 51:100 video 660",
        "/run/v4l2-mock/dev/video0",
        "/run/v4l2-mock/run/udev/data/+platform:v4l2-mock.256",
        "/run/v4l2-mock/sys/bus/platform/devices/v4l2-mock.256",
        "/run/v4l2-mock/sys/devices/platform/v4l2-mock.256",
        "Video input : 0 (Camera: ok)",
    ]


def test_ctl_tells_of_a_server_that_its_group_may_not_control(results):
    assert results("ctl-statuses") == ["0", "1", "1"]
    assert all("another user" in results(f"ctl-{order}.err")[0] for order in ("status", "unplug", "fault"))
    assert [node["name"] for node in json.loads("".join(results("ctl-status.out")))["nodes"]] == ["video0"]


def test_ctl_tells_of_servers_whose_sockets_it_cannot_see(results):
    message, status = results("ctl-elsewhere")
    assert "cannot control the server of /dev/video0 /dev/video1" in message and status == "status 1"


def test_the_advice_fits_why_cuse_cannot_be_opened(results):
    remedies = ("modprobe", "container", "as root")
    assert [[remedy for remedy in remedies if remedy in line] for line in results("advice")] == [
        ["modprobe"],
        ["modprobe", "container"],
        ["container"],
        ["as root"],
    ]


def test_a_server_that_cannot_announce_its_nodes_fails_and_leaves_nothing(results):
    assert results("full-output") == ["v4l2-mock: cannot write to standard output: No space left on device", "status 1"]


def test_a_server_whose_trace_was_cut_short_exits_1(results):
    status, message = results("full-trace")
    assert status == "status 1" and "/dev/full: No space left on device" in message
