"""How the command behaves with no fault: the first run, against which the others are judged."""

import os
from collections import Counter
from dataclasses import dataclass, field

from v4l2_mock.rpc.sweep.survey_format import NodeSurvey
from v4l2_mock.sweep import spins
from v4l2_mock.sweep.command_run import CommandRun
from v4l2_mock.sweep.observation import FailedCall
from v4l2_mock.sweep.outcome import Outcome, exit_text


@dataclass
class Baseline:
    """What the first run did.

    Its times are the wall clock's. They say how long to wait for something, so an error must be on the long side.
    """

    seconds: float = 0.0
    status: int | None = 0  # at its exit, whether or not it was asked to; None if it had to be killed
    endless: bool = False
    busy: bool = True  # it was still making calls when it was stopped
    frames: int = 0
    calls: Counter[tuple[str, str]] = field(default_factory=Counter)
    frames_by_call: Counter[tuple[str, str]] = field(default_factory=Counter)
    first_seen: dict[tuple[str, str], float] = field(default_factory=dict)  # without the calls of its shutdown
    spins: set[FailedCall] = field(default_factory=set)  # what it loops on anyway
    nonblocking: bool = False
    buffers: dict[str, int] = field(default_factory=dict)  # the most that REQBUFS gave it on each node
    nodes: dict[str, NodeSurvey] = field(default_factory=dict)
    findings: list[Outcome] = field(default_factory=list)  # the audit's and the verifier's
    verifies: bool = True  # false if its result is wrong anyway
    obstacle: str | None = None  # why the command cannot be swept at all

    @property
    def failed_checks(self) -> set[str]:
        return {finding.cause for finding in self.findings if finding.verdict == "audit"}

    @property
    def has_started(self) -> bool:
        """Whether the program could start. If not, a shell and the dynamic linker say so by their exit status."""
        return bool(self.calls) or self.status not in (126, 127)


def measure_baseline(run: CommandRun, *, can_verify: bool) -> Baseline:
    """Follow a run with no fault to its end, or stop it after the time-out."""
    history, settings = run.history, run.settings
    endless = not run.exits_within(settings.timeout)
    baseline = Baseline(
        seconds=history.latest.seconds,
        endless=endless,
        busy=history.now - history.last_call < settings.timeout / 2,
        first_seen=dict(history.first_seen),
        verifies=can_verify,
    )
    is_stuck = endless and history.latest.streaming and not history.latest.frames
    stuck = run.why_stuck() if is_stuck else None
    if endless:
        run.stop()
    _note_calls(run, baseline)
    baseline.obstacle = _obstacle(run, baseline, stuck)
    if baseline.obstacle:
        return baseline
    findings = run.audit()
    if settings.verify is not None and can_verify:
        verified = run.verify(settings.verify)
        if not verified.could_start:
            baseline.obstacle = "the verifier cannot be run"
            return baseline
        baseline.verifies = not verified.finding
        findings += filter(None, [verified.finding])
    baseline.findings = findings
    return baseline


def _note_calls(run: CommandRun, baseline: Baseline) -> None:
    latest = run.history.latest
    baseline.status, baseline.calls, baseline.frames = run.status, latest.calls, latest.frames
    baseline.frames_by_call = _count_frames(run)
    baseline.spins = run.history.spins | spins.usual_loops(latest)
    opens = run.server.ask("calls", name="open", node=None)
    opened_nonblocking = any(call["args"]["flags"] & os.O_NONBLOCK for call in opens)
    baseline.nonblocking = opened_nonblocking or any(failure.error == "EAGAIN" for failure in latest.failures)
    for call in run.server.ask("calls", name="REQBUFS", node=None):
        if call["answer"]:
            baseline.buffers[call["node"]] = max(call["answer"]["count"], baseline.buffers.get(call["node"], 0))
    baseline.nodes = {survey["name"]: survey for survey in run.server.ask("survey")}


def _count_frames(run: CommandRun) -> Counter[tuple[str, str]]:
    """Count the frames by node and call. A loop on EAGAIN makes many calls for each frame, and so do short reads."""
    frames: Counter[tuple[str, str]] = Counter()
    for node, call, times in run.server.ask("tally")["frames"]:
        frames[node, call] += times
    delivered: Counter[tuple[str, str]] = Counter()
    for stream in run.server.ask("delivered"):
        delivered[stream["node"], "read"] += len(stream["frames"])
    return Counter({call: min(times, delivered.get(call, times)) for call, times in frames.items()})


def _obstacle(run: CommandRun, baseline: Baseline, stuck: str | None) -> str | None:
    ending, timeout = exit_text(baseline.status), run.settings.timeout
    more_time = "if it is slow to start, give it a longer --timeout"
    if crash := run.crash():
        return f"the command fails with no fault at all: {crash.detail}"
    if baseline.endless and not baseline.first_seen:
        return f"the command opened no emulated node in {timeout:g} s; {more_time}"
    if not baseline.calls:
        return f"the command opened no emulated node ({ending}); try it under `v4l2-mock run`"
    if stuck is not None:
        return f"the command gets no frame in {timeout:g} s with no fault at all{stuck}; {more_time}"
    if baseline.status and not baseline.endless and not baseline.frames:
        return f"the command fails with no fault at all ({ending}) and gets no frame, so a sweep would test nothing"
    if run.settings.verify is not None and baseline.status != 0:
        cause = f"the command does not exit 0 with no fault ({ending}), so the verifier would never be asked"
        return f"{cause}; if it needs over {timeout:g} s, give it a longer --timeout" if baseline.endless else cause
    return None
