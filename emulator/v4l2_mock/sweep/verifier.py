"""`--verify`: asking a command of the user's whether a run's result is right."""

import contextlib
import json
import os
import re
import sys
import textwrap
import threading
from collections.abc import Mapping
from typing import NamedTuple

from v4l2_mock.launch.background import BackgroundServer
from v4l2_mock.pictures.checking.order import DELIVERED_VARIABLE
from v4l2_mock.sweep import flaws
from v4l2_mock.sweep.flaws import Flaw
from v4l2_mock.sweep.history import History
from v4l2_mock.sweep.observation import OBSERVATION_INTERVAL, Observation, times_of_process_tree
from v4l2_mock.sweep.outcome import exit_text
from v4l2_mock.sweep.process import CapturedProcess

_TIME_LIMIT = 12  # time-outs
_SHELLS_OWN_FAILURES = (126, 127)
_TROUBLE = 2  # as sh, Python, grep, cmp and `frames` say that they could not do their work
_BROKEN_SCRIPT = re.compile(r"(Import|ModuleNotFound|Syntax|Indentation|Name)Error\b")
_LONGEST_DETAIL = 300


class VerifierResult(NamedTuple):
    flaws: list[Flaw]  # the gravest first
    output: str
    cannot_run: bool = False
    cannot_judge: bool = False  # after a fault, that may be for want of a result


def verify(
    script: str, server: BackgroundServer, environment: Mapping[str, str], timeout: float, cancelled: threading.Event
) -> VerifierResult:
    """Run the verifier, with the devices as the run has left them, but no rule in force."""
    server.ask("clear")
    variables = {"PATH": _path_with_this_tool(environment)}
    if streams := server.ask("delivered"):
        (delivered := server.folder.path / "delivered.json").write_text(json.dumps(streams))
        variables[DELIVERED_VARIABLE] = str(delivered)
    notes = flaws.start_notes(server.folder.root)
    with contextlib.closing(
        CapturedProcess(server, ["/bin/sh", "-c", script], {**environment, **variables})
    ) as verifier:
        status, output = _wait(verifier, _TIME_LIMIT * timeout, cancelled), verifier.output
    if status == 0:
        return VerifierResult([], output)
    last_line = output.strip().rpartition("\n")[2]
    ending = "the verifier did not finish" if status is None else f"the verifier gave {exit_text(status)}"
    found = flaws.read_notes(notes) or [Flaw(flaws.without_numbers(last_line), last_line)]
    cannot_run = status in _SHELLS_OWN_FAILURES or bool(_BROKEN_SCRIPT.match(last_line))
    return VerifierResult(
        [Flaw(key, textwrap.shorten(f"{ending}: {text}" if text else ending, _LONGEST_DETAIL)) for key, text in found],
        output,
        cannot_run,
        cannot_judge=cannot_run or status in (None, _TROUBLE),
    )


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
