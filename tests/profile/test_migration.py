"""`migrate` prints a profile that makes the device which an earlier release made.

release/stored/outgrown has profiles named for their release, and in answers.json what that release answered for each.
"""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

from device_answers import answers_of
from doorless import DoorlessServer
from release.surface import STORED
from shell import CHECKOUT, COMMAND, cli
from v4l2_mock.importing.migrated_file import migrated_file
from v4l2_mock.profile.builtins import builtin_profiles
from v4l2_mock.profile.document import ProfileError
from v4l2_mock.server.profile_loading import load_devices

OUTGROWN = STORED / "outgrown"
ANSWERS = json.loads((OUTGROWN / "answers.json").read_text())
STILL_LOADING = [name for name in ANSWERS if "index" in name]
REFUSED = [name for name in ANSWERS if name not in STILL_LOADING]


def migrated(source, folder, release=None):
    (path := folder / "migrated.yaml").write_text(migrated_file(str(source), release, folder))
    return path


def answers(path, nodes):
    server = DoorlessServer(path)
    return {node: answers_of(server.open(node)) for node in nodes}


def devices(source):
    return [each.model_copy(update={"extends": None}) for each in load_devices(source)[0]]


@pytest.mark.parametrize("name", REFUSED)
def test_an_outgrown_profile_is_refused_with_the_command_that_gives_its_device_back(tmp_path, name):
    with pytest.raises(ProfileError, match=f"use `v4l2-mock migrate .*{name}.?`$"):
        load_devices(OUTGROWN / name)
    assert answers(migrated(OUTGROWN / name, tmp_path), ANSWERS[name]) == ANSWERS[name]


def test_the_second_release_took_the_first_ones_built_in_where_its_own_did_not_fit(tmp_path):
    name = "first-gained-control.yaml"
    assert answers(migrated(OUTGROWN / name, tmp_path, "second"), ANSWERS[name]) == ANSWERS[name]


@pytest.mark.parametrize("name", STILL_LOADING)
def test_a_profile_that_still_loads_gets_an_earlier_meaning_only_if_that_is_asked_for(tmp_path, name):
    assert answers(migrated(OUTGROWN / name, tmp_path), ANSWERS[name]) != ANSWERS[name]
    assert answers(migrated(OUTGROWN / name, tmp_path, "first"), ANSWERS[name]) == ANSWERS[name]


@pytest.mark.parametrize("source", [*builtin_profiles().values(), *sorted(STORED.glob("profiles/*.yaml"))], ids=str)
def test_a_profile_that_needs_nothing_is_printed_as_it_is(tmp_path, source):
    assert migrated(source, tmp_path).read_text() == source.read_text()


@pytest.mark.parametrize("name", ["heir", "studio", "vocabulary"])
def test_every_key_spelling_and_path_means_the_same_in_another_folder(tmp_path, name):
    source = STORED / f"users/{name}.yaml"
    assert devices(migrated(source, tmp_path)) == devices(source)
    (whole,), (original,) = devices(migrated(source, tmp_path, "second")), devices(source)
    assert [port for _, _, port in whole.ports()] == [port for _, _, port in original.ports()]


def test_a_placeholder_loses_its_claim_to_be_a_codec_and_keeps_its_other_capabilities(tmp_path):
    text = "version: 1\nnodes: {codec: {type: placeholder, capabilities: [video_m2m_mplane, streaming]}}"
    (tmp_path / "old.yaml").write_text(text)
    with pytest.raises(ProfileError, match=r"(?s)use the type scaler.*use `v4l2-mock migrate"):
        load_devices(tmp_path / "old.yaml")
    answer = DoorlessServer(migrated(tmp_path / "old.yaml", tmp_path)).open().call("QUERYCAP")
    assert (answer.device_caps, answer.capabilities) == (0x04200000, 0x84200000)


def test_a_codec_control_that_was_not_standard_keeps_its_type_name_and_flags(tmp_path):
    (tmp_path / "old.yaml").write_text("""
        extends: webcam
        nodes:
          camera:
            controls:
              h264_level: {id: 0x00990a67, max: 15, default: 11}
              hevc_profile: {id: 0x00990b67, menu: [Main]}
              repeat_sequence_header: {id: 0x009909e2}
              video_b_frames: {id: 0x009909ca, max: 2}
              video_gop_size: {id: 0x009909cb}
              h264_profile: {id: 0x00981900}
    """)
    with pytest.raises(ProfileError, match="use `v4l2-mock migrate"):
        load_devices(tmp_path / "old.yaml")
    controls = devices(migrated(tmp_path / "old.yaml", tmp_path))[0].nodes["camera"].definitions[-6:]
    assert [(each.name, each.type, each.maximum, each.flags) for each in controls] == [
        ("H264 Level", 1, 15, 0),
        ("Hevc Profile", 3, 0, 0),
        ("Repeat Sequence Header", 1, 255, 0),
        ("Video B Frames", 1, 2, 0),
        ("Video GOP Size", 1, 255, 0),
        ("H264 Profile", 1, 255, 0),
    ]


@pytest.fixture
def board(tmp_path):
    """Two devices: one that needs nothing, and one whose grandparent in another folder is outgrown."""
    (tmp_path / "lab/common").mkdir(parents=True)
    shutil.copy(OUTGROWN / "first-gained-control.yaml", tmp_path / "lab/common/base.yaml")
    shutil.copy(STORED / "frame-5.png", tmp_path / "lab/common/scene.png")
    parent = "extends: base.yaml\nfaults: ['G_INPUT:error=EIO']\nnodes: {capture: {inputs: {0: {picture: scene.png}}}}"
    (tmp_path / "lab/common/parent.yaml").write_text(parent)
    text = "# My board\nextends: webcam\ncard: '6.10: é # 1'\n---\nextends: common/parent.yaml\ncard: Off\n"
    (tmp_path / "lab/board.yaml").write_text(text, "utf-16")
    return tmp_path / "lab/board.yaml"


def test_each_document_and_each_ancestor_is_migrated(tmp_path, board):
    (tmp_path / "new.yaml").write_text(text := cli("migrate", "lab/board.yaml", cwd=tmp_path).stdout)
    webcam, sensor = devices(tmp_path / "new.yaml")
    assert text.startswith("# My board\nextends: webcam\n")
    assert (webcam.card, sensor.card, sensor.faults) == ("6.10: é # 1", "Off", ["G_INPUT:error=EIO"])
    assert sensor.nodes["capture"].inputs[0].picture == board.parent / "common/scene.png"
    listing = cli("run", "-p", tmp_path / "new.yaml", "--", "v4l2-ctl", "-d", "/dev/v4l-subdev0", "-l").stdout
    assert "min=0 max=255" in next(line for line in listing.splitlines() if "red_pixel_value" in line)
    assert cli("migrate", tmp_path / "new.yaml").stdout == text


def test_paths_stay_relative_in_a_file_beside_the_profile(tmp_path, board):
    with open(board.with_name("new.yaml"), "w") as file:
        subprocess.run([COMMAND, "migrate", board], stdout=file, check=True)
    moved = board.parent.rename(tmp_path / "moved")
    assert devices(moved / "new.yaml")[1].nodes["capture"].inputs[0].picture == moved / "common/scene.png"


@pytest.mark.parametrize("text", ["extends: imx219\ncrad: x", "extends: imx219\nfaults: [NOPE]", "nodes: [", "[]", ""])
def test_a_mistake_in_every_release_is_reported_as_check_does_and_without_advice(tmp_path, text):
    (tmp_path / "bad.yaml").write_text(text)
    result, checked = (cli(command, "bad.yaml", cwd=tmp_path, check=False) for command in ("migrate", "check"))
    assert (result.returncode, result.stdout, result.stderr) == (2, "", checked.stderr)
    assert "migrate" not in result.stderr


def test_a_profile_that_would_be_over_the_size_limit_is_refused(tmp_path):
    (tmp_path / "many.yaml").write_text("---\n".join([(OUTGROWN / "second-no-autogain.yaml").read_text()] * 64))
    with pytest.raises(ProfileError, match=r"once migrated.*over the size limit"):
        migrated_file(str(tmp_path / "many.yaml"), None, Path())


def without_comments(path):
    return [line for line in path.read_text().splitlines() if not line.startswith("#")]


def test_the_first_releases_of_the_built_ins_are_never_edited():
    kept = list(CHECKOUT.glob("profiles/first-release/*.yaml"))
    assert kept
    for path in kept:
        assert without_comments(path) == without_comments(STORED / "profiles" / path.name)
