"""The control filesystem: its files' names, what they say, and what writing to them does."""

import json
import os

import pytest

import rig
from release.surface import changes, script

COMMANDS = r"""
cd fs
say() { echo "$1=$(tr '\n' ' ' <"$2")"; }
true </dev/video0
until [ "$(cat video0/handles)" = 0 ]; do :; done
for file in * video0/*; do [ -d "$file" ] || say "$file" "$file"; done
echo no-link >video0/signal; say signalled video0/signal
env echo nonsense >video0/signal 2>../refusal; say refusal ../refusal; say unchanged video0/signal
printf 'G_FMT:hang\nS_FMT:error=EIO\n' >faults; say added faults
echo clear >faults; say cleared faults
echo 0 >video0/plugged; say unplugged video0/plugged; echo "gone=$(echo /dev/video*)"
echo 1 >video0/plugged; echo "back=$(echo /dev/video*)"
echo folders=$(echo */)
"""


@pytest.fixture(scope="module")
def said(tmp_path_factory):
    if not os.access("/dev/fuse", os.W_OK):
        rig.unavailable("the control filesystem needs /dev/fuse")
    folder = tmp_path_factory.mktemp("control")
    (folder / "fs").mkdir()
    lines = script(COMMANDS, "-p", "hdmi-bridge", "--control-fs", "fs", cwd=folder, env=os.environ | {"LC_ALL": "C"})
    return {name: value.strip() for name, _, value in (line.partition("=") for line in lines)}


def test_the_files_keep_their_names_and_lines(said):
    node = {"signal": "1920x1080p60", "plugged": "1", "timings": "1920x1080p60", "standard": "", "interval": "1/60"}
    node |= {"format": "UYVY 1920x1080", "buffers": "0", "handles": "0", "streaming": "0"}
    released = {"status": str, "status.json": str, "faults": "", "trace": str, "trace.jsonl": str}
    assert not changes(released | {f"video0/{name}": line for name, line in node.items()}, said)
    assert {"video0/", "v4l-subdev0/", "media0/"} <= set(said["folders"].split())
    assert "video0" in said["status"] and "open" in said["trace"]
    assert json.loads(said["status.json"])["nodes"][0]["path"] == "/dev/video0"
    assert not changes({"node": "video0", "call": "open"}, json.JSONDecoder().raw_decode(said["trace.jsonl"])[0])


def test_writes_change_the_signal_the_rules_and_the_plug(said):
    released = {"signalled": "no-link", "added": "G_FMT:hang S_FMT:error=EIO", "cleared": ""}
    assert not changes(released | {"unplugged": "0", "gone": "/dev/video*", "back": "/dev/video0"}, said)


def test_a_bad_write_is_einval_and_changes_nothing(said):
    assert said["refusal"].endswith("Invalid argument") and said["unchanged"] == "no-link"
