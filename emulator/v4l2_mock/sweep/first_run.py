"""The runs before the sweep's own faults, from which it learns how the command behaves and what it writes."""

from dataclasses import dataclass

from v4l2_mock.sweep.baseline import Baseline
from v4l2_mock.sweep.fault import Fault, user_fault
from v4l2_mock.sweep.jobs import Jobs
from v4l2_mock.sweep.outcome import Result, exit_text
from v4l2_mock.sweep.written import first_shared

_NO_FAULT = Fault("", ("", ""), "no fault")


@dataclass
class FirstRun:
    baseline: Baseline
    output: str
    results: list[Result]  # of what needs none of the sweep's own faults
    fails_already: bool = False  # the user's own rules break the command, so that every further run would say the same
    shared: str | None = None  # a file or an address for which the runs must take turns

    @property
    def obstacle(self) -> str | None:
        return self.baseline.obstacle


def first_run(jobs: Jobs) -> FirstRun:
    """Measure the baseline. The user's rules are judged against a plain run, and then become part of it."""
    rules, fault = jobs.settings.rules, _NO_FAULT
    first = FirstRun(*jobs.measure(fault, ()))
    if rules:
        fault, plain = _all_together([user_fault(rule) for rule in rules]), first
        tried = None if plain.obstacle else jobs.attempt(plain.baseline, fault, rules[:-1])  # it may need the rules
        if tried and tried.verdict in ("crash", "hang", "spin"):
            return FirstRun(plain.baseline, plain.output, [tried], fails_already=True)
        first = FirstRun(*jobs.measure(fault, rules))
        is_news = tried and tried.is_finding and all(each.verdict != tried.verdict for each in first.results)
        first.results += [tried] if tried and (is_news or not first.results) else []
    if first.baseline.writes.claims and not first.obstacle:
        _run_again(jobs, first, fault)
    return first


def _all_together(faults: list[Fault]) -> Fault:
    return faults[-1]._replace(
        may_wait=any(fault.may_wait for fault in faults),
        is_hidden=any(fault.is_hidden for fault in faults),
        changes_pace=any(fault.changes_pace for fault in faults),
    )


def _run_again(jobs: Jobs, first: FirstRun, fault: Fault) -> None:
    """Learn which of its files and ports another job uses too, and that its first run has left nothing in the way."""
    baseline = first.baseline
    again, output, _ = jobs.measure(fault, jobs.settings.rules, min(jobs.count - 1, 1))
    if again.obstacle or (again.status and not baseline.status and not again.endless):
        first.output = output
        baseline.obstacle = (
            f"the command cannot be run twice ({exit_text(again.status)} the second time); "
            "have it overwrite or remove the files that it has made"
        )
    baseline.flaws |= {flaw.key for flaw in again.pictures.meant}
    if jobs.count > 1:
        first.shared = first_shared(baseline.writes, again.writes, [*jobs.settings.command, jobs.settings.verify or ""])
