"""The profile vivid against the kernel's module: listings, random walks and v4l2-compliance."""

import json
import os
import re
import shlex
import sys
from pathlib import Path

import pytest

import rig
from shell import cli

HERE = Path(__file__).parent
MODPROBE = "modprobe vivid n_devs=1 node_types=0x60101"  # without the nodes that the profile leaves out
LISTING = """
    formats="--list-formats-ext --list-formats-out-ext --list-formats-meta --list-formats-meta-out"
    for node in 0 1 2 3; do
        v4l2-ctl -d $node --all -L $formats --list-inputs --list-outputs --list-audio-inputs --list-audio-outputs
        (cd /sys/class/video4linux/video$node; pwd -P; cat name index; readlink -f device/driver)
    done
    for input in 1 2 3; do
        v4l2-ctl -i $input --all $formats --list-standards --list-dv-timings --query-dv-timings --get-detected-standard
    done
    v4l2-ctl -d 1 -o 1 --all $formats --list-dv-timings
    media-ctl -p
"""
VERDICTS = "v4l2-compliance -m0 | grep -E '^(Compliance| *\ttest )'"
# What the manual lists as different, and what stands in its place.
DIFFERENCES = {
    r"6\.12\.\d+": "6.12",
    r"(Capabilities +: 0x8d.|Device Caps +: 0x05.)3": r"\g<1>2",
    r"\t\tTuner\n|Frequency for tuner .*\n|Tuner 0:\n(\t.{21}: .*\n)+": "",
    r"1 \(Tuner\)": "2 (Camera)",
    r": Tuner, ok": ": Camera, ok",
    r"( gain 0x.*) value=\d+": r"\1",
    r".*test VIDIOC_G/S_(TUNER|FREQUENCY).*\n|.*test Requests.*\n|.*test VIDIOC_S_HW_FREQ_SEEK.*\n": "",
}


def evened(text):
    for pattern, replacement in DIFFERENCES.items():
        text = re.sub(pattern, replacement, text)
    return text.splitlines()


def on_both(script, multiplanar, folder):
    """What a script prints with the profile, and with the module."""
    script = f"export PYTHONPATH={shlex.quote(str(HERE.parent))}; {{ {script}\n}} 2>&1"
    nodes = {key: {"multiplanar": multiplanar} for key in ("capture", "output")}
    (profile := folder / "vivid.yaml").write_text(json.dumps({"extends": "vivid", "nodes": nodes}))
    environment = os.environ | {"PATH": rig.tools_path()}
    ours = cli("run", "-p", profile, "--clock", "fast", "--", "sh", "-c", script, env=environment)
    return ours.stdout, rig.guest(f"{MODPROBE} multiplanar={1 + multiplanar} && {script}", folder).stdout


@pytest.mark.guest
@pytest.mark.parametrize("multiplanar", [False, True])
def test_the_profile_has_the_modules_listing(multiplanar, tmp_path):
    ours, real = on_both(LISTING, multiplanar, tmp_path)
    assert evened(ours) == evened(real) and "vivid-000-meta-out" in real


@pytest.mark.guest
@pytest.mark.parametrize(("seed", "multiplanar"), [(1, False), (2, True)])
def test_the_profile_answers_a_random_walk_as_the_module_does(seed, multiplanar, tmp_path):
    ours, real = on_both(
        shlex.join([sys.executable, str(HERE / "vivid_walk.py"), str(seed), "3000"]), multiplanar, tmp_path
    )
    assert ours.splitlines() == real.splitlines() and real.count("\n") == 3000


@pytest.mark.guest
def test_compliance_gives_the_profile_the_modules_verdicts(tmp_path):
    ours, real = on_both(VERDICTS, False, tmp_path)
    assert evened(ours) == evened(real) and real.count(": OK") > 200
