"""Dumps made here, from emulated devices, and the profiles that come of them."""

import os
import re
from pathlib import Path

import rig
from doorless import DoorlessServer
from v4l2_mock.importing.device_info import ImportNotes
from v4l2_mock.importing.drafting.profile import draft_profiles
from v4l2_mock.importing.dumps.parse import parse_dump

SHOW = Path(__file__).with_name("show.sh")
STREAM = "v4l2-ctl --stream-mmap --stream-count=1 --stream-to=$FRAME -v"


def dump_of(mock, profile):
    mock.reset()
    mock.plug(profile)
    return shell(mock, SHOW.read_text()).stdout


def shell(mock, script):
    return mock.run(["bash", "-c", script], env=os.environ | {"PATH": rig.tools_path()}, capture_output=True, text=True)


def imported(dump, *, keep_numbers=False):
    """Return the text of a dump's profile, and the notes."""
    notes = ImportNotes()
    devices = parse_dump(dump if isinstance(dump, bytes) else dump.encode(), notes)
    return draft_profiles(devices, "Imported", keep_numbers=keep_numbers), list(notes)


def profile_from(dump, tmp_path, *, keep_numbers=False):
    (tmp_path / "imported.yaml").write_text(imported(dump, keep_numbers=keep_numbers)[0])
    return tmp_path / "imported.yaml"


def device_from(dump, tmp_path, *, keep_numbers=False):
    return DoorlessServer(profile_from(dump, tmp_path, keep_numbers=keep_numbers))


def identity(card, bus, *, driver="uvcvideo", caps=0x04200001):
    """Return what `v4l2-ctl -D` prints."""
    lines = [
        "Driver Info:",
        f"Driver name : {driver}",
        f"Card type : {card}",
        f"Bus info : {bus}",
        "Driver version : 6.8.0",
    ]
    return "\n".join([*lines, f"Capabilities : {caps | 1 << 31:#010x}", f"Device Caps : {caps:#010x}", ""])


def graph_lines(text):
    """Return a graph's lines without the numbers of entities, and what differs between releases of media-ctl."""
    text = re.sub(r"entity \d+: (.*) \(.*", r"\1", text.partition("Device topology")[2]).replace("stream:0 ", "")
    return [line.strip().lower() for line in text.splitlines() if line.strip()]


def plug(mock, dump, tmp_path):
    mock.reset()
    mock.plug(profile_from(dump, tmp_path, keep_numbers=True))


def frame_after(mock, commands):
    """Return the length of the frame that the last command captures, or why it does not."""
    result = shell(mock, f"set -e; FRAME=$(mktemp); trap 'rm $FRAME' EXIT\n{commands}\nwc -c <$FRAME")
    output = result.stdout + result.stderr
    assert "failed" not in output and result.returncode == 0, output
    return output if "STREAMON" in output else int(result.stdout.split()[-1])
