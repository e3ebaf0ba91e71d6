"""How the command behaves with no fault: the first run, against which the others are judged."""

import os
from collections import Counter
from dataclasses import dataclass, field

from v4l2_mock.rpc.sweep.survey_format import NodeSurvey
from v4l2_mock.sweep import saved_pictures, spins
from v4l2_mock.sweep.command_run import CommandRun
from v4l2_mock.sweep.fault import NodeCall
from v4l2_mock.sweep.flaws import Flaw
from v4l2_mock.sweep.observation import FailedCall
from v4l2_mock.sweep.outcome import Outcome, exit_text
from v4l2_mock.sweep.written import Writes

_MID_STREAM = 10  # the frame or call at which faults strike, unless the command stops sooner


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
    calls: Counter[NodeCall] = field(default_factory=Counter)
    frames_by_call: Counter[NodeCall] = field(default_factory=Counter)
    first_seen: dict[NodeCall, float] = field(default_factory=dict)  # without the calls of its shutdown
    spins: set[FailedCall] = field(default_factory=set)  # what it loops on anyway
    nonblocking: bool = False
    buffers: dict[str, int] = field(default_factory=dict)  # the most that REQBUFS gave it on each node
    nodes: dict[str, NodeSurvey] = field(default_factory=dict)
    waits: Counter[str] = field(default_factory=Counter)  # its polls, selects and epoll_waits, by node
    time_limit: float = 0.0  # the longest that one of those had
    writes: Writes = field(default_factory=Writes)  # the verifier's too
    pictures: saved_pictures.FirstPictures = field(default_factory=saved_pictures.FirstPictures)
    flaws: set[str] = field(default_factory=set)  # the keys of those that its result has anyway
    findings: list[Outcome] = field(default_factory=list)  # about its calls and its result
    obstacle: str | None = None  # why the command cannot be swept at all

    def middle_frame(self, call: NodeCall) -> int:
        """Return which frame is in mid-stream, on the node of a call."""
        frames = max((times for (node, _), times in self.frames_by_call.items() if node == call[0]), default=0)
        return max(min(_MID_STREAM, frames // 2), 1)

    def middle_use(self, call: NodeCall) -> int:
        """Return which use of a call is in mid-stream. QBUF's count is ahead by the buffers queued at the start."""
        ahead = self.calls[call[0], "QUERYBUF"] if call[1] == "QBUF" else 0
        return min(ahead + max(min(_MID_STREAM, (self.calls[call] - ahead) // 2), 1), self.calls[call])

    @property
    def failed_checks(self) -> set[str]:
        return {finding.cause for finding in self.findings if finding.verdict == "audit"}

    @property
    def has_started(self) -> bool:
        """Whether the program could start. If not, a shell and the dynamic linker say so by their exit status."""
        return bool(self.calls) or self.status not in (126, 127)


def measure_baseline(run: CommandRun, *, is_deceived: bool = False) -> Baseline:
    """Follow a run with no fault to its end, or stop it after the time-out. A rule of the user's may deceive it."""
    history, settings = run.history, run.settings
    endless = not run.exits_within(settings.timeout)
    baseline = Baseline(
        seconds=history.latest.seconds,
        endless=endless,
        busy=history.now - history.last_call < settings.timeout / 2,
        first_seen=dict(history.first_seen),
    )
    is_stuck = endless and history.latest.streaming and not history.latest.frames
    has_stopped = endless and history.latest.streaming and history.now - history.last_frame > settings.timeout / 2
    why = run.why_stuck() if is_stuck or has_stopped else ""
    stuck = why if is_stuck else None
    if endless:
        run.stop()
    _note_calls(run, baseline)
    baseline.obstacle = _obstacle(run, baseline, stuck)
    if baseline.obstacle:
        return baseline
    baseline.findings = run.audit()
    if has_stopped and baseline.status is None:
        baseline.findings.append(Outcome("hang", f"no more frames, and no exit even after SIGTERM{why}"))
    if settings.verify is None:
        mistakes = _judge_pictures(run, baseline)
        flaws = [] if is_deceived else mistakes
    else:
        verified = run.verify(settings.verify)
        flaws = verified.flaws
        baseline.flaws = {flaw.key for flaw in flaws}
        if verified.cannot_judge:
            baseline.obstacle = f"the verifier cannot be run, or cannot judge the result ({flaws[0].text})"
    baseline.findings += [Outcome("wrong", flaw.text) for flaw in flaws[:1]]
    baseline.writes = run.write_log.read()
    return baseline


def _judge_pictures(run: CommandRun, baseline: Baseline) -> list[Flaw]:
    """Learn where the pictures are and what they show anyway, and return the flaws that cannot be meant."""
    files, delivered = run.write_log.read().files, run.server.ask("delivered")
    was_cut_short = baseline.endless or baseline.status != 0
    baseline.pictures = pictures = saved_pictures.judge_first(files, delivered, was_cut_short=was_cut_short)
    baseline.flaws = {flaw.key for flaw in (*pictures.mistakes, *pictures.meant)}
    return pictures.mistakes


def _note_calls(run: CommandRun, baseline: Baseline) -> None:
    latest = run.history.latest
    baseline.status, baseline.calls, baseline.frames = run.status, latest.calls, latest.frames
    baseline.frames_by_call, baseline.time_limit = run.frames_by_call(), latest.poll_time_limit
    baseline.waits = Counter(dict(run.server.ask("tally")["waits"]))
    baseline.spins = run.history.spins | spins.usual_loops(latest)
    opens = run.server.ask("calls", name="open", node=None)
    opened_nonblocking = any(call["args"]["flags"] & os.O_NONBLOCK for call in opens)
    baseline.nonblocking = opened_nonblocking or any(failure.error == "EAGAIN" for failure in latest.failures)
    for call in run.server.ask("calls", name="REQBUFS", node=None):
        if call["answer"]:
            baseline.buffers[call["node"]] = max(call["answer"]["count"], baseline.buffers.get(call["node"], 0))
    baseline.nodes = {survey["name"]: survey for survey in run.server.ask("survey")}


def _obstacle(run: CommandRun, baseline: Baseline, stuck: str | None) -> str | None:
    ending, timeout = exit_text(baseline.status), run.settings.timeout
    plainly = "with the rules of --fault" if run.has_rules else "with no fault at all"
    more_time = "if it is slow to start, give it a longer --timeout"
    if crash := run.crash():
        return f"the command fails {plainly}: {crash.detail} {crash.cause if crash.stack else ''}".strip()
    if baseline.endless and not baseline.first_seen:
        return f"the command opened no emulated node in {timeout:g} s; {more_time}"
    if not baseline.calls:
        return f"the command opened no emulated node ({ending}); try it under `v4l2-mock run`"
    if stuck is not None:
        return f"the command gets no frame in {timeout:g} s {plainly}{stuck}; {more_time}"
    if baseline.status and not baseline.endless and not baseline.frames:
        return f"the command fails {plainly} ({ending}) and gets no frame, so a sweep would test nothing"
    if run.settings.verify is not None and baseline.status != 0:
        cause = f"the command does not exit 0 {plainly} ({ending}), so the verifier would never be asked"
        return f"{cause}; if it needs over {timeout:g} s, give it a longer --timeout" if baseline.endless else cause
    return None
