"""How to start a program: as it is, or through the loader, which has its system calls trapped.

The preload library and the loader choose for themselves at every exec. Python asks the loader, so all choose alike.
"""

import os
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from v4l2_mock.doors.preload.environment import INSTALLED_LOADER
from v4l2_mock.server.system.runtime_folders import ROOT_VARIABLE

INTERCEPT_VARIABLE = "V4L2_MOCK_INTERCEPT"
INTERCEPT_CHOICES = ("auto", "preload", "syscalls")
_PROGRAM_VARIABLE = "V4L2_MOCK_PROGRAM"


class ExecRoute(NamedTuple):
    path: str = ""  # as exec will be given it
    through_loader: bool = False
    consequence: str = ""  # of the obstacle, in words that go between the program's name and it
    obstacle: str = ""  # to the route that it needs, if there is one
    uses_filter: bool = False  # whether this machine catches system calls in the way that descendants inherit

    def complaint(self, name: str) -> str:
        return name + self.consequence + self.obstacle

    def for_loader(self, environment: Mapping[str, str]) -> dict[str, str]:
        """Add the program's file to an environment, since the loader's arguments are the program's own."""
        return {**environment, _PROGRAM_VARIABLE: self.path}


def route_of(
    command: Sequence[str], environment: Mapping[str, str], folder: str | os.PathLike[str] | None = None
) -> ExecRoute:
    """Return the route of a command that is to start in `folder`. One that is not found is left for exec to report."""
    if (choice := environment.get(INTERCEPT_VARIABLE)) and choice not in INTERCEPT_CHOICES:
        raise ValueError(f"{INTERCEPT_VARIABLE} is {choice!r}, and must be one of {', '.join(INTERCEPT_CHOICES)}")
    name, folder = command[0], os.fsdecode(folder or ".")
    paths = [name] if "/" in name else [os.path.join(each, name) for each in os.get_exec_path(environment)]
    path = next((path for path in paths if shutil.which(os.path.join(folder, path))), None)
    if not path:
        return ExecRoute()
    question: list[str | Path] = [INSTALLED_LOADER, "--route", path, *command[1:]]
    variables = {key: value for key, value in environment.items() if key != _PROGRAM_VARIABLE}
    try:
        answer = subprocess.check_output(question, env=variables, cwd=folder, stdin=subprocess.DEVNULL, text=True)
    except (OSError, ValueError, subprocess.CalledProcessError):  # `doctor` says if there is no loader
        return ExecRoute()
    way, consequence, obstacle, mechanism = answer.splitlines()
    return ExecRoute(path, way == "loader", consequence, obstacle, mechanism == "filter")


def route_once_served(command: Sequence[str], intercept: str | None = None) -> ExecRoute:
    """Return the route that a command will have once there is a server, whose root makes no difference."""
    choice = {INTERCEPT_VARIABLE: intercept} if intercept else {}
    return route_of(command, os.environ | {ROOT_VARIABLE: "/"} | choice)
