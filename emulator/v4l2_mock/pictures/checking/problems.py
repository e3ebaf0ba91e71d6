"""What can be wrong with frames, and how many defects are summarised as a few problems."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

# The gravest first: a wrong picture says more of its cause than the wrong order that follows from it.
Kind = Literal[
    "shear", "colours", "size", "fields", "flipped", "not-bars", "damage", "torn", "range",
    "source", "undelivered", "reordered", "repeated", "lost", "empty",
]  # fmt: skip
KINDS: tuple[Kind, ...] = get_args(Kind)

_MOST_RUNS = 4


class Defect(NamedTuple):
    """One thing that is wrong with one frame. Defects of one kind and cause count as the same."""

    kind: Kind
    symptom: str
    cause: str
    is_never_meant: bool = False  # as a crop, a caption, a filter or a skipped frame may be


@dataclass(frozen=True)
class Problem:
    """One thing that is wrong with one or more frames."""

    kind: Kind
    frames: tuple[str, ...]
    """The frames that have it, each as `out/3.ppm`, `out.mp4[3]`, or `frames[3]` for a picture in memory."""
    message: str
    """What the first of them shows, and the likely cause."""

    def __str__(self) -> str:
        if not self.frames:
            return self.message
        first, *others = self.frames
        if len(others) > 1:
            return f"{first} and {len(others)} more, up to {others[-1]}: {self.message}"
        return f"{' and '.join(self.frames)}: {self.message}"


def parse_kinds(written: str | Iterable[str]) -> set[str]:
    """Return the kinds of problem that a user allows, or raise ValueError."""
    kinds = {written} if isinstance(written, str) else set(written)
    if unknown := sorted(map(str, kinds - {*KINDS})):
        raise ValueError(f"{unknown[0]!r} is no kind of problem; the kinds are {', '.join(sorted(KINDS))}")
    return kinds


def summarise(defects: Iterable[tuple[int, Defect]], names: Sequence[str]) -> list[Problem]:
    """Make a problem of each run of frames with the same defect. Each comes with its frame's index in `names`."""
    alike: dict[tuple[Kind, str], dict[int, Defect]] = defaultdict(dict)
    for index, defect in defects:
        alike[defect.kind, defect.cause][index] = defect
    problems = []
    for by_index in alike.values():
        for run in _runs(sorted(by_index)):
            kind, symptom, cause, _ = by_index[run[0]]
            problems.append((run[0], Problem(kind, tuple(names[index] for index in run), f"{symptom}; {cause}")))
    return [problem for _, problem in sorted(problems, key=lambda pair: pair[0])]


def _runs(indices: list[int]) -> list[list[int]]:
    """Group consecutive indices. A defect that keeps coming back has all its later runs in one."""
    runs: list[list[int]] = []
    for index in indices:
        if runs and (index == runs[-1][-1] + 1 or len(runs) == _MOST_RUNS):
            runs[-1].append(index)
        else:
            runs.append([index])
    return runs
