"""`v4l2-mock doctor`: what works on this machine."""

import os
import re
import subprocess
import sys
from importlib.util import find_spec

import click

from v4l2_mock.doors.cuse.availability import cuse_problem
from v4l2_mock.doors.preload.environment import INSTALLED_LOADER
from v4l2_mock.doors.syscalls.routes import route_once_served

_NO_NODE = 3
# It reads a frame, which takes every part of the server.
_PROBE = f"""
import os, sys
if not os.path.exists("/dev/video0"):
    sys.exit({_NO_NODE})
os.read(os.open("/dev/video0", os.O_RDWR), 1)
"""


def _trial_problem(door: str, if_no_node: str) -> str | None:
    run = [sys.executable, "-m", "v4l2_mock", "run", "--intercept", door, "-p", "webcam"]
    command = [*run, "--", sys.executable, "-c", _PROBE]
    try:
        tried = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=120)
    except subprocess.TimeoutExpired:
        return "a trial run did not end."
    if not tried.returncode:
        return None
    # The first complaint is the cause, and the others are its effects. Of a traceback, only the exception is one.
    if complaint := re.search(r"(?m)^(?!Traceback)\S.*", tried.stderr):
        return f"a trial run failed: {complaint[0].removeprefix('v4l2-mock: ')}"
    if tried.returncode == _NO_NODE:
        return f"a trial run saw no device. {if_no_node}"
    return f"a trial run failed with exit status {tried.returncode}."


def _system_calls_problem() -> str | None:
    """Try the door of system calls, after checking that Python would not fall back on the preload library."""
    route = route_once_served([sys.executable], intercept="syscalls")
    if route.obstacle:
        return f"{route.obstacle}, so static and Go programs will see no device."
    if not route.through_loader:
        return f"{INSTALLED_LOADER} is missing or cannot run. It is built for x86-64 and arm64."
    return _trial_problem("syscalls", "Check that /proc is mounted.")


def control_fs_problem() -> str | None:
    if not find_spec("pyfuse3"):
        return "install v4l2-mock with its extra `fs`."
    return None if os.access("/dev/fuse", os.R_OK | os.W_OK) else "cannot open /dev/fuse: use `ctl` instead."


@click.command()
def doctor() -> None:
    """Say which ways of running work on this machine.

    It tries `run`, looks for what `serve` and --control-fs need, and says what to do about anything that is
    missing. The exit status is 1 if neither `run` nor `serve` works.
    """
    doors = {
        "run (preload library)": _trial_problem(
            "preload", "Check that Python is dynamically linked, and that /proc is mounted."
        ),
        "run (system calls)": _system_calls_problem(),
        "serve (CUSE)": cuse_problem(),
    }
    problems = doors | {"--control-fs": control_fs_problem()}
    for name, problem in problems.items():
        click.echo(f"{name + ':':25}{f'no: {problem}' if problem else 'works'}")
    if all(doors.values()):
        raise click.exceptions.Exit(1)
