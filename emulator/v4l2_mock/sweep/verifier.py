"""`--verify`: asking a command of the user's whether a run's result is right."""

import contextlib
import json
import os
import sys
import textwrap
import threading
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from v4l2_mock.launch.background import BackgroundServer
from v4l2_mock.pictures.checking.order import DELIVERED_VARIABLE
from v4l2_mock.server.system.runtime_folders import JOB_VARIABLE, ROOT_VARIABLE
from v4l2_mock.sweep.history import History
from v4l2_mock.sweep.observation import OBSERVATION_INTERVAL, Observation, times_of_process_tree
from v4l2_mock.sweep.outcome import Outcome, exit_text
from v4l2_mock.sweep.process import CapturedProcess

_TIME_LIMIT = 12  # time-outs
_SHELLS_OWN_FAILURES = (126, 127)
_LONGEST_DETAIL = 200
_LARGEST_SEARCHED = 64 << 20  # bytes


class VerifierResult(NamedTuple):
    finding: Outcome | None
    output: str
    could_start: bool = True


def verify(
    script: str, server: BackgroundServer, environment: Mapping[str, str], timeout: float, cancelled: threading.Event
) -> VerifierResult:
    """Run the verifier, with the devices as the run has left them, but no rule in force."""
    server.ask("clear")
    variables = {"PATH": _path_with_this_tool(environment)}
    if streams := server.ask("delivered"):
        (delivered := server.folder.path / "delivered.json").write_text(json.dumps(streams))
        variables[DELIVERED_VARIABLE] = str(delivered)
    with contextlib.closing(
        CapturedProcess(server, ["/bin/sh", "-c", script], {**environment, **variables})
    ) as verifier:
        status, output = _wait(verifier, _TIME_LIMIT * timeout, cancelled), verifier.output
    if status == 0:
        return VerifierResult(None, output)
    last_line = textwrap.shorten(output.strip().rpartition("\n")[2], _LONGEST_DETAIL, placeholder=" ...")
    ending = "did not finish" if status is None else f"gave {exit_text(status)}"
    detail = f"the verifier {ending}: {last_line}" if last_line else f"the verifier {ending}"
    return VerifierResult(Outcome("wrong", detail), output, status not in _SHELLS_OWN_FAILURES)


def _wait(verifier: CapturedProcess, seconds: float, cancelled: threading.Event) -> int | None:
    history, rounds = History(), 0
    while verifier.process.returncode is None and history.now < seconds:
        if cancelled.is_set():
            raise KeyboardInterrupt
        verifier.wait(OBSERVATION_INTERVAL)
        rounds += 1
        history.add(Observation(rounds * OBSERVATION_INTERVAL, threads=times_of_process_tree(verifier.process.pid)))
    return verifier.process.returncode


def _path_with_this_tool(environment: Mapping[str, str]) -> str:
    """Return a PATH on which `v4l2-mock frames` is found, even if the sweep was started by its path."""
    return os.pathsep.join([*os.get_exec_path(environment), os.path.dirname(os.path.abspath(sys.argv[0]))])


def keeps_runs_apart(command: Sequence[str], script: str) -> bool:
    """Whether the command, the verifier, or a file that either names, uses a variable that differs between runs.

    If none does, runs side by side would be verified on each other's files.
    """
    text = " ".join((*command, script))
    files = (word.strip("'\";&|()") for word in (*command, *text.split()))
    marks = (JOB_VARIABLE.encode(), ROOT_VARIABLE.encode())
    return any(mark in content for content in (os.fsencode(text), *map(_content, files)) for mark in marks)


def _content(path: str) -> bytes:
    with contextlib.suppress(OSError, ValueError):
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return file.read(_LARGEST_SEARCHED)
    return b""
