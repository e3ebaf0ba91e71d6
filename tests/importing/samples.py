"""Dumps made here, from emulated devices, and the profiles that come of them."""

import os
from pathlib import Path

import rig
from v4l2_mock.importing.drafting.commented_yaml import as_yaml
from v4l2_mock.importing.drafting.profile import draft_profile
from v4l2_mock.importing.dumps.dump import read_dump

SHOW = Path(__file__).with_name("show.sh")


def dump_of(mock, profile):
    mock.reset()
    mock.plug(profile)
    return mock.run(["bash", SHOW], env=os.environ | {"PATH": rig.tools_path()}, capture_output=True, text=True).stdout


def imported(dump):
    """The profile's text, and the notes."""
    facts = read_dump(dump if isinstance(dump, bytes) else dump.encode())
    return as_yaml(draft_profile(facts, "Imported")), list(facts.notes)
