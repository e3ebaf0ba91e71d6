"""JSON Lines traces: the calls of traced.py give the released lines, whose keys keep their values."""

import json
import os
import sys
from pathlib import Path

from release.surface import STORED, changes, stored_lines
from shell import cli

PROFILES = ("hdmi-capture", "webcam", "hdmi-output", "camera-sensor")
LATER_KINDS = ("signal", "unplug", "plug", "blocked")  # of line, which are no calls
RULES = ("G_INPUT:error=EIO", "G_CTRL:signal=no-link", "frame:node=video1:when=1:flag-error")


def record(trace):
    """Return the program's process ID."""
    options = [word for name in PROFILES for word in ("-p", STORED / "profiles" / f"{name}.yaml")]
    options += [word for rule in RULES for word in ("--fault", rule)]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parent.parent)}
    program = (sys.executable, "-m", "release.traced", trace)
    return int(cli("run", *options, "--clock", "fast", "--trace", trace, "--", *program, env=environment).stdout)


def timeless(value):
    """Clock readings keep only their types."""
    if not isinstance(value, dict):
        return value
    return {
        key: type(each) if key in ("time", "tv_sec", "tv_usec", "tv_nsec") else timeless(each)
        for key, each in value.items()
    }


def test_a_fresh_trace_has_the_released_lines(tmp_path):
    pid = record(tmp_path / "trace.jsonl")
    present = [json.loads(line) for line in (tmp_path / "trace.jsonl").read_text().splitlines()]
    present = [line for line in present if line["call"] not in LATER_KINDS]
    released = [timeless(line) | {"pid": line["pid"] and pid} for line in stored_lines("trace.jsonl")]
    assert [line["call"] for line in present] == [line["call"] for line in released]
    assert not changes(released, present)
    times = [line["time"] for line in present]
    assert times == sorted(times) and 0 <= times[0] <= times[-1] < 120
