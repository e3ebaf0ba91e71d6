"""Beside a real udevd and vivid, under `run` and `run --attach`. real_udev.sh does everything, in one guest."""

import re
from pathlib import Path

import numpy as np
import pytest

import rig
from v4l2_mock import read_frame_number

pytestmark = [pytest.mark.guest, pytest.mark.xdist_group("udev")]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("udev")
    rig.need("inotifywait")
    result = rig.guest(Path(__file__).with_name("real_udev.sh").read_text(), folder)
    assert (result.returncode, result.stderr) == (0, "")
    return folder


def lines(results, name):
    return (results / name).read_text().splitlines()


def events(results, name, source):
    """Return each event as its action and its device's name."""
    found = re.findall(rf"(?m)^{source} *\[.*\] (\w+) +\S*/(\S+) \((\w+)\)", (results / f"{name}.udev").read_text())
    return [f"{action} {device}" for action, device, subsystem in found if subsystem in ("video4linux", "media", "mem")]


@pytest.mark.parametrize("device", ["video", "media", "parent"])
def test_udevadm_shows_the_same_as_for_vivid_but_for_the_values(results, device):
    def keys(name):
        return {line.partition("=")[0] if line.startswith("E:") else line[:2] for line in lines(results, name)}

    assert keys(f"ours.{device}") == keys(f"real.{device}") > {"P:", "E: ID_PATH"}


@pytest.mark.parametrize("device", ["video", "media", "parent"])
def test_a_device_with_vivids_name_has_its_links_path_and_driver(results, device):
    def names(name):
        return sorted(line for line in lines(results, name) if re.match("[MSUV]:|E: (ID_PATH|ID_FOR|DEVLINKS)", line))

    assert names(f"named.{device}") == names(f"real.{device}")
    assert "E: ID_PATH=platform-vivid.0" in names(f"named.{device}")


def test_a_link_that_twins_share_changes_hands_as_under_udev(results):
    cameras = {"full": "../../video0", "random": "../../video2"}
    assert lines(results, "ours.owners") == [cameras[owner] for owner in lines(results, "real.owners")] != []


def test_the_machines_own_records_show_through(results):
    assert lines(results, "ours.null") == lines(results, "real.null") != []


def test_monitors_hear_ours_and_the_machines_events_but_not_its_cameras(results):
    real = events(results, "real", "KERNEL")
    assert real[2:] == ["add video0", "add media0", "change zero"] and len(real) == 5
    for source in ("KERNEL", "UDEV"):
        assert events(results, "ours", source) == [
            "remove video0", "remove v4l-subdev0", "remove media0",
            "add video0", "add v4l-subdev0", "add media0", "change zero",
        ]  # fmt: skip


def test_inotify_hears_ours_and_the_machines_entries_but_not_its_cameras(results):
    assert {"DELETE video0", "CREATE video0", "CREATE media0"} <= set(lines(results, "real.dev"))
    assert [line for line in lines(results, "ours.dev") if "Q_OVERFLOW" not in line] == [
        "DELETE video0", "DELETE v4l-subdev0", "DELETE media0",
        "CREATE video0", "CREATE v4l-subdev0", "CREATE media0", "CREATE,ISDIR end-of-ours",
    ]  # fmt: skip


def test_attached_programs_hear_of_a_renumbering_and_of_a_later_server_once(results):
    assert lines(results, "renumbered") == ["/dev/video1 /dev/video2 /dev/media0"]
    gone, come = ["video0", "video1", "media0"], ["video1", "video2", "media0", "video3", "video4", "media1"]
    assert events(results, "attached", "UDEV")[:-1] == [*(f"remove {n}" for n in gone), *(f"add {n}" for n in come)]
    heard = [line for line in lines(results, "attached.dev") if re.search("video|media", line)]
    assert heard == [*(f"DELETE {name}" for name in gone), *(f"CREATE {name}" for name in come)]


def test_twins_of_two_servers_stay_apart_and_their_links_capture(results):
    assert sorted(lines(results, "attached.links")) == [
        "/dev/v4l/by-id/usb-v4l2-mock_UVC_Webcam_A1B2C3D4-2-video-index0 video3",
        "/dev/v4l/by-id/usb-v4l2-mock_UVC_Webcam_A1B2C3D4-video-index0 video1",
    ]
    assert read_frame_number(np.fromfile(results / "frame", "u1").reshape(480, 640, 2)[..., 0]) is not None


def test_a_numbered_loopback_passes_a_whole_frame_through_cuse(results):
    assert (results / "read").read_bytes() == (results / "written").read_bytes()
    assert "cannot be /dev/video10: a real driver, another server or a file" in (results / "clash").read_text()
