"""The keys of `sweep --json`, from which the sweep's page is made too."""

from typing import TypedDict


class FirstRun(TypedDict):
    """The run from which the sweep learnt the command's habits."""

    ending: str  # such as "exit status 0"
    status: int | None  # negative for a signal; None if it had to be stopped
    frames: int
    seconds: float
    output: str


class Finding(TypedDict):
    kind: str  # crash, hang, spin, wrong, gave-up or audit
    rule: str  # empty if it needs no fault
    detail: str
    reproduce: str
    output: str  # the end of what the command and the verifier printed
    output_file: str | None
    trace_file: str | None


class Group(TypedDict):
    """Findings that seem to share a cause."""

    kind: str
    cause: str
    findings: list[int]  # places in the report's `findings`


class SweepReport(TypedDict):
    command: list[str]
    profiles: list[str]
    first_run: FirstRun
    runs: int
    orderly: int
    not_reached: list[str]
    findings: list[Finding]
    groups: list[Group]
    known: list[Finding]  # accepted by `--known`, and so not among the findings
    error: str | None  # why the command could not be swept
