"""The profiles vimc and vim2m against the kernel's modules: listings, random walks and v4l2-compliance."""

import os
import shlex
import sys
from pathlib import Path

import pytest

import rig
from shell import cli

HERE = Path(__file__).parent
MODULES = ("vimc", "vim2m")
SEED, STEPS = 1, 1000
# vimc streams only once its sensors send what its debayers take.
BAYER = """
    for name in A B; do media-ctl -V "'Sensor $name':0 [fmt:SRGGB8_1X8/640x480]"; done
    v4l2-ctl -d0 -v pixelformat=RGGB
"""


def walk(name):
    return [sys.executable, str(HERE / f"{name}_walk.py"), str(SEED), str(STEPS)]


def recorded(name):
    return (HERE / f"{name}.txt").read_text().splitlines()


@pytest.mark.parametrize("door", ["preload", "syscalls"])
@pytest.mark.parametrize("name", MODULES)
def test_a_profile_has_its_modules_listing_and_answers_a_random_walk_as_that_did(name, door):
    environment = os.environ | {"PYTHONPATH": str(HERE.parent)}
    result = cli("run", "--intercept", door, "-p", name, "--", *walk(name), env=environment)
    assert (result.stdout.splitlines(), result.stderr) == (recorded(name), "")


@pytest.mark.guest
@pytest.mark.parametrize("name", MODULES)
def test_the_module_itself_still_gives_those_answers(name, tmp_path):
    script = f"{rig.load_command(name)} && PYTHONPATH={shlex.quote(str(HERE.parent))} {shlex.join(walk(name))}"
    result = rig.guest(script, tmp_path)
    assert (result.stdout.splitlines(), result.stderr) == (recorded(name), "")


@pytest.mark.parametrize(
    ("name", "script", "tests"),
    [
        ("vimc", "v4l2-compliance -m0", 591),
        ("vimc", f"{BAYER} v4l2-compliance -d2 -s10", 58),
        ("vim2m", "v4l2-compliance -m0 -s10", 66),
    ],
    ids=["vimc", "vimc-streaming", "vim2m"],
)
def test_compliance_passes_as_many_tests_as_on_the_module(name, script, tests):
    environment = os.environ | {"PATH": rig.tools_path()}
    output = cli("run", "-p", name, "--clock", "fast", "--", "sh", "-c", script, env=environment, check=False).stdout
    assert output.endswith(f": {tests}, Succeeded: {tests}, Failed: 0, Warnings: 0\n"), output
