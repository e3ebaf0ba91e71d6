"""Real character devices. A guest is slow to start, so cuse.sh does everything, and the tests read its files."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import rig
from shell import CHECKOUT, PROGRAMS
from v4l2_mock import read_frame_number
from v4l2_mock.abi import v4l2
from v4l2_mock.doors.preload.environment import library

pytestmark = [pytest.mark.guest, pytest.mark.xdist_group("cuse")]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cuse")
    folder.chmod(0o755)
    rig.compile_c(PROGRAMS / "capture.c", folder, "-static")
    rig.compile_c(PROGRAMS / "extension_unit.c", folder)
    rig.compile_go(PROGRAMS / "camera", folder)
    rig.compile_32_bit(PROGRAMS / "narrow.c", folder)
    settings = f"TESTS={shlex.quote(str(CHECKOUT / 'tests'))} LIBRARY={shlex.quote(str(library()))}\n"
    result = rig.with_cuse(settings + Path(__file__).with_name("cuse.sh").read_text(), folder)
    assert (result.returncode, result.stderr) == (0, "")
    return folder


def lines(results, name):
    return (results / name).read_text().splitlines()


def test_both_transcripts_replay_with_no_difference(results):
    assert lines(results, "replayed") == ["219 calls, 0 wrong", "208 calls, 0 wrong"]


def test_an_extension_unit_is_queried_and_mapped_from_constant_memory(results):
    assert lines(results, "extension") == ["7 2 3 4"]


def test_nodes_are_announced_usable_by_group_video_and_gone_after_sigterm(results):
    assert lines(results, "announced")[0] == "video-nodes: /dev/video0 /dev/video1"
    assert lines(results, "nodes") == ["character special file 51 video 660"] * 2
    assert lines(results, "stopped") == ["status 0"]


def test_the_devices_of_one_file_unplug_alone(results):
    assert lines(results, "several") == [
        "board#1: /dev/video0",
        "board#2: /dev/video10",
        "/dev/video10",
        "Priority: 2",
        "status 0",
    ]


def test_a_go_program_maps_buffers_once_attached(results):
    found, *frames = lines(results, "go")
    assert found == "/dev/video0 v4l2-mock webcam" and frames == ["0 0", "1 1"]


def test_serve_says_that_32_bit_programs_are_not_supported(results):
    assert sum("32-bit" in line for line in lines(results, "serve.log")) == 1


def test_compliance_finds_no_failure(results):
    report = (results / "compliance").read_text()
    assert re.findall(r"Failed: (\d+)", report) == ["0"] * 4, report


@pytest.mark.parametrize("name", ["userptr", "read", "attached"])
def test_a_static_program_captures_and_ffmpeg_does_once_attached(results, name):
    frames = np.fromfile(results / f"{name}.raw", "u1").reshape(-1, 480, 640, 2)[..., 0]
    numbers = [read_frame_number(frame) for frame in frames]
    assert len(numbers) == 3 and numbers == sorted(set(numbers))


def test_both_doors_share_one_state(results):
    assert lines(results, "shared") == ["Video input : 1 (Composite: ok)", "Video input : 0 (HDMI: ok)"]


def test_other_users_get_the_nodes_permissions_and_no_control(results):
    refused, allowed, captured, control = lines(results, "others")
    assert refused.endswith("Permission denied") and allowed == "group video may attach"
    assert int(captured) == 2 * 640 * 480 * 2 and "another user" in control


def test_a_named_group_has_control(results):
    assert lines(results, "grouped") == ["/dev/video0: capture of video-nodes"]


def test_signals_and_unplugging_work_through_cuse(results):
    assert lines(results, "faults") == [
        "\tActive width: 1920",
        f"True {v4l2.EVENT_SOURCE_CHANGE}",
        "VIDIOC_QUERY_DV_TIMINGS: failed: Link has been severed",
        "dd: error reading 'standard input': Invalid argument",
        "gone",
        "Video input : 0 (Camera: ok)",
        "dd: error reading 'standard input': No such device",
    ]


def test_a_blocked_call_gets_enodev_when_the_server_is_stopped(results):
    assert lines(results, "ended") == ["dd: error reading '/dev/video0': No such device", "status 0"]


def test_a_call_that_outlasts_an_unplug_ends_with_its_program_or_the_server(results):
    assert lines(results, "killed") == ["2", "status 137"]
    assert lines(results, "forgotten") == ["dd: error reading '/dev/video3': No such device"]


def test_the_server_says_once_for_each_node_that_mapping_needs_attach(results):
    log = [line for line in lines(results, "serve.log") if "32-bit" not in line]
    assert log and all("run --attach" in line for line in log)
    assert sum("video3" in line for line in log) == 1
