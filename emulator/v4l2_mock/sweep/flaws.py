"""What is wrong with a run's result, in a form in which the flaws of two runs can be compared."""

import contextlib
import json
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from v4l2_mock.pictures.checking.problems import KINDS, Problem
from v4l2_mock.server.system.runtime_folders import ROOT_VARIABLE

TIMING_FLAWS = ("lost", "repeated")  # a program that keeps to a clock may have these in any run
_NOTES = "problems"  # in the server's root


class Flaw(NamedTuple):
    key: str  # the same wherever the flaw is taken to be the same
    text: str


def without_numbers(text: str) -> str:
    return re.sub(r"\d+", "#", text)


def flaws_of(problems: Iterable[Problem]) -> list[Flaw]:
    """Return the flaws of pictures, the gravest first. A caption is damage too, so each sort has its own key."""
    ordered = sorted(problems, key=lambda problem: KINDS.index(problem.kind))
    return [Flaw(without_numbers(each.message) if each.kind == "damage" else each.kind, str(each)) for each in ordered]


# `v4l2-mock frames` tells a sweep of its problems, however deep in a verifier it runs.


def start_notes(root: Path) -> Path:
    (path := root / _NOTES).write_bytes(b"")
    return path


def tell_a_sweep(problems: Iterable[Problem]) -> None:
    with contextlib.suppress(OSError, KeyError):
        path = Path(os.environ[ROOT_VARIABLE], _NOTES)
        with open(os.open(path, os.O_WRONLY | os.O_APPEND), "w") as notes:
            notes.writelines(f"{json.dumps(flaw)}\n" for flaw in flaws_of(problems))


def read_notes(path: Path) -> list[Flaw]:
    return [Flaw(*json.loads(line)) for line in path.read_text().split("\n")[:-1]]
