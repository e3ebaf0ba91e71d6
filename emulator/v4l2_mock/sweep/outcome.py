"""A run's verdict, and its result as a report has it."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

Verdict = Literal["orderly", "crash", "hang", "spin", "wrong", "gave-up", "audit", "not-reached"]
FINDINGS = ("crash", "hang", "spin", "wrong", "gave-up", "audit")
Ending = Literal["recovered", "gave up", "still waited"]  # of an orderly run
REMARK = "v4l2-mock sweep: "  # starts what the sweep adds after a run's own output


class Outcome(NamedTuple):
    verdict: Verdict
    detail: str
    cause: str = ""  # where the run itself shows it, as a traceback does
    stack: Sequence[str] = ()
    cure: str = ""
    flaw: str = ""  # its key, if the result is wrong
    ending: Ending | None = None


@dataclass
class Result:
    rule: str  # empty for the run with no fault
    verdict: Verdict
    detail: str
    cause: str = ""
    stack: Sequence[str] = ()
    cure: str = ""
    flaw: str = ""
    ending: Ending | None = None
    seconds: float = 0.0
    times_fired: int = 0
    patience: float = 0.0  # seconds from the fault to the run's end
    reaction: Hashable = None  # the same for runs in which the program did the same
    should_go_on: bool = False  # it is orderly, and gave up where a good program goes on
    unrepeated: str = ""  # a finding that did not come again when the run was repeated
    is_known: bool = False  # `--known` accepts it
    output: str = ""  # these three are kept for findings alone
    output_file: str | None = None
    trace_file: str | None = None

    @property
    def is_finding(self) -> bool:
        return self.verdict in FINDINGS and not self.is_known

    @property
    def name(self) -> str:
        return name_of(self.verdict, self.rule, self.detail)


def name_of(kind: str, rule: str, detail: str) -> str:
    """Return a finding's name, which is its rule if it has one. An audit's detail starts with its check's name."""
    return rule or (f"no-fault:{detail.partition(':')[0]}" if kind == "audit" else "no-fault")


def exit_text(status: int | None) -> str:
    """Say how a process ended. As with subprocess, `status` is negative for a signal."""
    if status is None:
        return "killed"
    return f"exit status {status}" if status >= 0 else f"ended by signal {-status}"
