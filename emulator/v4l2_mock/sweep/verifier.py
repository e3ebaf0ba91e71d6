"""`--verify`: asking a command of the user's whether a run's result is right."""

import contextlib
import json
import os
import sys
import textwrap
from collections.abc import Mapping
from typing import NamedTuple

from v4l2_mock.launch.background import BackgroundServer
from v4l2_mock.pictures.checking.order import DELIVERED_VARIABLE
from v4l2_mock.server.runtime_folders import JOB_VARIABLE, ROOT_VARIABLE
from v4l2_mock.sweep import cpu_accounts, verdicts
from v4l2_mock.sweep.captured import Captured
from v4l2_mock.sweep.history import History
from v4l2_mock.sweep.job import Job
from v4l2_mock.sweep.observation import Observation
from v4l2_mock.sweep.outcome import Outcome
from v4l2_mock.sweep.watch import GLANCE

_PATIENCE = 12  # time-outs
_SHELLS_OWN_FAILURES = (126, 127)
_LONGEST_DETAIL = 200
_LARGEST_SEARCHED = 64 << 20  # bytes


class Answer(NamedTuple):
    objection: Outcome | None
    output: str
    could_start: bool = True


def verify(job: Job, server: BackgroundServer, environment: Mapping[str, str]) -> Answer:
    """The devices stay as the run has left them, but no rule is in force."""
    assert job.verify is not None
    server.ask("clear")
    variables = {"PATH": _path_with_this_tool(environment)}
    if streams := server.ask("delivered"):
        (delivered := server.folder.path / "delivered.json").write_text(json.dumps(streams))
        variables[DELIVERED_VARIABLE] = str(delivered)
    with contextlib.closing(Captured(server, ["/bin/sh", "-c", job.verify], {**environment, **variables})) as verifier:
        status, output = _wait(job, verifier), verifier.output
    if status == 0:
        return Answer(None, output)
    last_words = textwrap.shorten(output.strip().rpartition("\n")[2], _LONGEST_DETAIL, placeholder=" ...")
    ending = "did not finish" if status is None else f"gave {verdicts.ending(status)}"
    detail = f"the verifier {ending}: {last_words}" if last_words else f"the verifier {ending}"
    return Answer(Outcome("wrong", detail), output, status not in _SHELLS_OWN_FAILURES)


def _wait(job: Job, verifier: Captured) -> int | None:
    history, glances = History(), 0
    while verifier.process.returncode is None and history.now < _PATIENCE * job.timeout:
        if job.cancelled.is_set():
            raise KeyboardInterrupt
        verifier.wait(GLANCE)
        glances += 1
        history.add(Observation(glances * GLANCE, threads=cpu_accounts.of_process_tree(verifier.process.pid)))
    return verifier.process.returncode


def _path_with_this_tool(environment: Mapping[str, str]) -> str:
    """`v4l2-mock frames` must be found even if the sweep was started by its path."""
    return os.pathsep.join([*os.get_exec_path(environment), os.path.dirname(os.path.abspath(sys.argv[0]))])


def keeps_runs_apart(job: Job) -> bool:
    """Whether the command, the verifier, or a file that either names, uses a variable that differs between runs.

    If none does, runs side by side would be verified on each other's files.
    """
    text = " ".join((*job.command, job.verify or ""))
    files = (word.strip("'\";&|()") for word in (*job.command, *text.split()))
    marks = (JOB_VARIABLE.encode(), ROOT_VARIABLE.encode())
    return any(mark in content for content in (os.fsencode(text), *map(_content, files)) for mark in marks)


def _content(path: str) -> bytes:
    with contextlib.suppress(OSError, ValueError):
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return file.read(_LARGEST_SEARCHED)
    return b""
