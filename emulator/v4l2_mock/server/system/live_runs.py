"""How a `run` is found from outside it.

Its server holds a path descriptor of its own control socket, which /proc shows to its user alone. So nothing is
written anywhere, nothing can go stale, and the root's name stays as secret as it was.
"""

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from v4l2_mock.server.system import process_table

_CONTROL_SOCKET = re.compile(r"/.*/control-[0-9a-f]+", re.DOTALL)


class LiveRun(NamedTuple):
    pid: int  # of `run` itself
    server: int
    arguments: list[str]  # those after `run`
    control: Path


def make_findable(control: Path) -> int:
    """Return a descriptor, which shows the run for as long as it is open."""
    return os.open(control, os.O_PATH | os.O_CLOEXEC)


def own_runs() -> list[LiveRun]:
    """Return the runs of this user alone, even for root, who could see everyone's."""
    runs = []
    for pid in sorted(process_table.all_pids()):
        with contextlib.suppress(OSError):  # it has ended, or is not ours to look at
            if run := _run_served_by(pid):
                runs.append(run)
    return runs


def _run_served_by(pid: int) -> LiveRun | None:
    if os.stat(f"/proc/{pid}").st_uid != os.geteuid():
        return None
    words = os.fsdecode(Path(f"/proc/{pid}/cmdline").read_bytes()).split("\0")[:-1]
    if "run" not in words:  # the server is a fork of `run`, and this spares looking at every descriptor of a desktop
        return None
    control = next((Path(target) for target in _open_files(pid) if _CONTROL_SOCKET.fullmatch(target)), None)
    server = process_table.find(pid)
    if not control or not server or not control.is_socket():  # a container's is not at that path here
        return None
    return LiveRun(server.parent, pid, words[words.index("run") + 1 :], control)


def _open_files(pid: int) -> Iterator[str]:
    for descriptor in os.listdir(f"/proc/{pid}/fd"):
        with contextlib.suppress(FileNotFoundError):
            yield os.readlink(f"/proc/{pid}/fd/{descriptor}")
