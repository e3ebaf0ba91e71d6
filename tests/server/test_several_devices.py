"""One profile file that holds several devices, as YAML documents."""

import asyncio
import json
import os
from pathlib import Path

import pytest

from client import Node
from doorless import DoorlessServer
from one_device import load
from shell import COMMAND, cli
from v4l2_mock.profile.document import MOST_DOCUMENTS, ProfileError
from v4l2_mock.server.profile_loading import load_devices

LEFT = "version: 1\nextends: camera-sensor\ncard: Left\nfaults: ['G_INPUT:node=capture:error=EIO']\n"
RIGHT = "version: 1\nextends: camera-sensor\ncard: Right\n"


@pytest.fixture
def file(tmp_path):
    def write(*documents, name="board.yaml"):
        (tmp_path / name).write_text("---\n".join(documents))
        return tmp_path / name

    return write


def mistakes(path):
    with pytest.raises(ProfileError) as caught:
        load_devices(path)
    return [(mistake.place.line, mistake.cause) for mistake in caught.value.mistakes]


def test_each_keeps_its_identity_and_rules_and_unplugs_alone(v4l2_mock, file):
    first = v4l2_mock.plug(file(LEFT, RIGHT))
    left, right = v4l2_mock.devices
    assert first is left
    assert right.nodes == {"capture": "/dev/video1", "sensor": "/dev/v4l-subdev1", "media": "/dev/media1"}
    videos = [Node(left.path), Node(right.path)]
    assert [video.call("QUERYCAP").card for video in videos] == [b"Left", b"Right"]
    assert len({video.call("QUERYCAP").bus_info for video in videos}) == 2
    assert [video.error("G_INPUT") for video in videos] == ["EIO", None]
    left.unplug()
    assert [video.error("QUERYCAP") for video in videos] == ["ENODEV", None]
    v4l2_mock.reset()
    assert v4l2_mock.devices == []


def test_the_status_tells_them_apart(v4l2_mock, file):
    v4l2_mock.plug(file(LEFT, RIGHT))
    v4l2_mock.plug(file(RIGHT, name="single.yaml"))
    assert [device.status()["profile"] for device in v4l2_mock.devices] == ["board#1", "board#2", "single"]
    assert "/dev/media1: media of board#2" in cli("run", "-p", file(LEFT, RIGHT), "--", COMMAND, "ctl", "status").stdout


def test_they_can_be_awaited(v4l2_mock, file):
    async def unplug_the_second():
        await v4l2_mock.aio.plug(file(LEFT, RIGHT))
        await v4l2_mock.aio.devices[1].unplug()

    asyncio.run(unplug_the_second())
    assert [device.status()["plugged"] for device in v4l2_mock.devices] == [True, False]


def test_run_gives_each_its_own_graph(file):
    script = "media-ctl -d /dev/media1 -p; v4l2-mock ctl unplug video0; ls /dev/video*"
    shown = cli("run", "-p", file(LEFT, RIGHT), "--", "sh", "-c", script).stdout
    assert "Right" in shown and "/dev/v4l-subdev1" in shown
    assert "/dev/v4l-subdev0" not in shown and "/dev/video0" not in shown


def test_sweep_takes_them(file):
    result = cli("sweep", "-p", file(LEFT, RIGHT), "--json", "--only", "G_INPUT", "--", "v4l2-ctl", "-d1", "-I")
    assert json.loads(result.stdout)["orderly"] > 1


def test_numbers_are_reserved_across_the_devices(file):
    pinned = RIGHT + "nodes: {capture: {number: 0}}\n"
    nodes = DoorlessServer(file(LEFT, pinned)).emulator.registry.all_nodes
    assert [node.name for node in nodes] == ["video1", "v4l-subdev0", "media0", "video0", "v4l-subdev1", "media1"]


@pytest.mark.parametrize(("asking", "name"), [("nodes: {capture: {number: 3}}\n", "video3")])
def test_a_clash_of_numbers_is_a_mistake_with_its_line(file, asking, name):
    path = file(RIGHT + asking, RIGHT + asking)
    assert mistakes(path) == [(9, f"number: the devices at {path}:1:1 and {path}:6:1 both ask for /dev/{name}")]


@pytest.mark.parametrize("obstacle", ["nodes: {capture: {number: 0}}\n", "faults: ['start:signal=PAL']\n"])
def test_all_are_added_or_none(v4l2_mock, file, obstacle):
    webcam = v4l2_mock.plug("webcam")
    before = sorted(Path(os.environ["V4L2_MOCK_ROOT"]).rglob("*")), v4l2_mock.status()
    with pytest.raises(ValueError, match=r"cannot be /dev/video0|no input that receives"):
        v4l2_mock.plug(file(LEFT, RIGHT + obstacle))
    assert (sorted(Path(os.environ["V4L2_MOCK_ROOT"]).rglob("*")), v4l2_mock.status()) == before
    assert v4l2_mock.devices == [webcam]


def test_the_mistakes_of_every_document_have_their_true_lines(file):
    path = file("version: 1\nextends: nothing\n", "- a list\n", RIGHT, RIGHT + "crad: x\n")
    assert [line for line, _ in mistakes(path)] == [2, 4, 13]


def test_a_warning_has_its_true_line(file):
    path = file(LEFT, RIGHT + "faults: ['read:error=EIO:seed=7']\n")
    result = cli("check", path)
    assert result.stderr.startswith(f"{path}:9:10: warning: ") and result.stdout == f"{path}: ok\n"


def test_extends_takes_one_device(file):
    board = file(LEFT, RIGHT)
    heir = file("version: 1\nextends: board.yaml\n", name="heir.yaml")
    assert mistakes(heir) == [(2, f"{board} holds 2 devices, and `extends` takes a profile of one")]


def test_an_empty_document_is_no_device(file):
    assert load(file("# a comment\n", RIGHT, "", "")).card == "Right"


def test_the_number_of_devices_has_a_limit(file):
    ((_, cause),) = mistakes(file(*[RIGHT] * (MOST_DOCUMENTS + 1)))
    assert cause == f"the file is over the limit of {MOST_DOCUMENTS} devices"
