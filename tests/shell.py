"""Running the v4l2-mock command, and waiting for what other processes do."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path

PROGRAMS = Path(__file__).parent / "programs"
CHECKOUT = Path(__file__).parent.parent
COMMAND = str(Path(sys.executable).with_name("v4l2-mock"))


def cli(*arguments, check=True, **options):
    options = {"text": True, "errors": "replace"} | options
    result = subprocess.run([COMMAND, *map(str, arguments)], capture_output=True, **options)
    assert not check or result.returncode == 0, f"{result.stdout}\n{result.stderr}"
    return result


def checks_of(name):
    """What one of the C programs prints when it passes."""
    return re.findall(r"RUN\((\w+)\)", (PROGRAMS / f"{name}.c").read_text())


def rules_for(name):
    return ["--fault", "G_PRIORITY:unplug:plug=same-names"] if name == "hotplug" else []


def children(pid):
    return [int(child) for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


def state_of(pid):
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0]


def has_ended(pid):
    try:
        return state_of(pid) in "ZX" and len(os.listdir(f"/proc/{pid}/task")) <= 1  # threads can outlast the first
    except OSError:
        return True


def eventually(condition, timeout=30):
    """For what gives no notice of its own."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.005)
    return value
