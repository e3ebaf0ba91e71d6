import json
import re

import jsonschema
import pytest
from ruamel.yaml import YAML

from doorless import DoorlessServer
from one_device import load
from shell import CHECKOUT, cli
from v4l2_mock.profile.builtins import builtin_profiles
from v4l2_mock.profile.document import ProfileError

GOOD = """\
version: 1
nodes:
  camera:
    type: capture
    inputs:
      - name: Off
        formats:
          - fourcc: YUYV
            sizes: [{size: 640x480, fps: [30000/1001]}]
      - name: HDMI
        formats: [{fourcc: UYVY}]
        dv_timings:
          pixelclock: {min: 25000000, max: 148500000}
          standards: [cea861]
          default: 1280x720p60
"""
BOMB = "version: 1\na0: &a0 [x, x, x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))


def mistakes(tmp_path, text):
    (path := tmp_path / "bad.yaml").write_text(text)
    with pytest.raises(ProfileError) as raised:
        load(path)
    return str(raised.value).replace(str(path), "FILE").splitlines()


@pytest.mark.parametrize(
    "data",
    [
        GOOD.encode("utf-8-sig"),
        GOOD.encode("utf-16"),
        GOOD.encode("utf-16-be"),
        GOOD.replace("\n", "\r\n").encode(),
        GOOD.replace("cea861", "CEA861").replace("1280x720p60", "1280X720P60").encode(),
        GOOD.replace("640x480", "640 x 480").replace("30000/1001", "29.97").replace("148500000", "148.5MHz").encode(),
    ],
)
def test_a_profile_loads_the_same_however_it_was_saved_or_typed(tmp_path, data):
    (tmp_path / "one.yaml").write_text(GOOD)
    (tmp_path / "other.yaml").write_bytes(data)
    assert load(tmp_path / "other.yaml") == load(tmp_path / "one.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be"])
@pytest.mark.parametrize("card", ["Café", "€", "Größe, 90°", "ÀÉÎÕÜ", "Cámara “señal”", "カメラ"])
def test_accented_letters_survive_in_a_short_file_and_at_the_end_of_a_long_one(tmp_path, encoding, card):
    for padding in ("", "# ...\r\n" * 8000):
        (tmp_path / "mine.yaml").write_bytes(f"{padding}extends: webcam\r\ncard: {card}".encode(encoding))
        assert load(tmp_path / "mine.yaml").card == card


@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf"])
def test_a_byte_that_is_not_of_the_files_encoding_is_placed(tmp_path, mark):
    (tmp_path / "bad.yaml").write_bytes(mark + "version: 1\ncard: Café\n".encode("cp1252"))
    with pytest.raises(ProfileError, match=r":2:10: byte 0xe9 is not valid .* save the file as UTF-8"):
        load(tmp_path / "bad.yaml")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (GOOD.replace("standards", "standrads"), r"FILE:14:11: unknown key 'standrads'; did you mean 'standards'"),
        (GOOD.replace("1280x720p60", "3840x2160p60"), r"FILE:15:20: .*outside the limits: pixelclock"),
        (GOOD.replace("version: 1", "version: 2"), r"FILE:1:10: version 2 is newer"),
        (GOOD.replace("  camera:", "\tcamera:"), r"FILE:3:1: not valid YAML: a tab"),
        (GOOD + "version: 1\n", r"FILE:16:1: duplicate key 'version'"),
        (GOOD + "faults: [STREAMON:eror=EIO]\n", r"FILE:16:10: .*did you mean 'error'"),
        ("version: 1\nextends: bad.yaml\n", r"FILE:2:10: .*circle"),
        (GOOD.replace("UYVY}", "UYVY, data_offsets: [8]}"), r"FILE:11:.*needs `multiplanar: true`"),
        (GOOD + "  meta: {type: metadata_output}\n", r"FILE:16:.*needs 'formats'"),
        (GOOD + "  meta: {type: metadata, video_node: camara}\n", r"FILE:16:.*did you mean 'camera'"),
        (GOOD + "    controls: {hue: {flags: [dynamic_array]}}\n", r"FILE:16:.*needs `dims` with one number"),
        ("", r"FILE:1:1: the file is empty"),
        (BOMB, r"FILE:\d+:\d+: with its aliases expanded"),
        ("a: " + "[" * 5000, r"FILE:1:\d+: the nesting is over the limit"),
        ("#" * 300_000, r"FILE:1:1: the file is over the size limit"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_mistake_is_placed_and_explained(tmp_path, text, expected):
    (line,) = mistakes(tmp_path, text)
    assert re.match(expected, line)


def test_all_mistakes_are_reported_at_once(tmp_path):
    text = GOOD.replace("640x480", "big").replace("UYVY", "NOT A FORMAT").replace("type:", "read_onyl: 1\n    type:")
    assert [line.split(":")[1] for line in mistakes(tmp_path, text)] == ["4", "10", "12"]


@pytest.mark.parametrize(("command", "status"), [(["check"], 2), (["serve", "-p"], 2), (["run", "-p"], 125)])
def test_a_bad_profile_starts_nothing(tmp_path, command, status):
    (tmp_path / "bad.yaml").write_text(GOOD.replace("capture", "captur"))
    after = ["--", "touch", "started"] if "run" in command else []
    result = cli(*command, "bad.yaml", *after, cwd=tmp_path, check=False)
    assert (result.returncode, result.stdout) == (status, "")
    assert result.stderr == "bad.yaml:4:11: type: unknown node type 'captur'; did you mean 'capture'?\n"
    assert not (tmp_path / "started").exists()


def test_extends_changes_one_item_of_a_list_and_removes_with_null():
    change = {"inputs": {0: {"dv_timings": {"default": "1280x720p60"}}}, "controls": {"hue": None}}
    video = DoorlessServer({"extends": "hdmi-capture", "nodes": {"capture": change}}).open()
    assert (video.timings().height, len(video.listed("ENUMINPUT"))) == (720, 2)
    assert (video.error("QUERYCTRL", id=0x980903), video.error("QUERYCTRL", id=0x980902)) == ("EINVAL", None)


def test_the_schema_accepts_the_shipped_profiles_and_refuses_a_misspelling():
    validator, yaml = jsonschema.Draft202012Validator(json.loads(cli("schema").stdout)), YAML(typ="safe")
    for path in (*builtin_profiles().values(), *CHECKOUT.glob("tests/conformance/*.yaml")):
        validator.validate(json.loads(json.dumps(yaml.load(path))))
    assert not validator.is_valid(yaml.load(GOOD.replace("standards", "standrads")))


def test_profiles_lists_each_on_a_line_and_prints_one():
    assert [line.split()[0] for line in cli("profiles").stdout.splitlines()] == list(builtin_profiles())
    assert cli("profiles", "webcam").stdout == builtin_profiles()["webcam"].read_text()
    assert "did you mean 'webcam'" in cli("profiles", "webcm", check=False).stderr
