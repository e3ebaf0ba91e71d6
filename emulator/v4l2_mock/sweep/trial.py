"""One run of the command, watched until there is a verdict."""

import os
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from v4l2_mock.launch.background import BackgroundServer
from v4l2_mock.rpc.status_format import blocked_text
from v4l2_mock.sweep import spins, verdicts, verifier
from v4l2_mock.sweep.fault import Fault
from v4l2_mock.sweep.habits import Habits
from v4l2_mock.sweep.job import Job
from v4l2_mock.sweep.outcome import REMARK, Outcome
from v4l2_mock.sweep.verdicts import Step
from v4l2_mock.sweep.watch import Watch
from v4l2_mock.tracing.audit.report import report_text


class Lesson(NamedTuple):
    """What the run with no fault has shown."""

    habits: Habits
    findings: list[Outcome]
    obstacle: str | None  # to sweeping the command at all


class Trial:
    def __init__(self, job: Job, server: BackgroundServer, number: int, rules: Sequence[str]) -> None:
        self._job, self._server = job, server
        self._watch = Watch(job, server, number, rules)
        self._history = self._watch.history
        self._remarks = ""  # the audit's and the verifier's

    def __enter__(self) -> "Trial":
        return self

    def __exit__(self, *exception: object) -> None:
        self._watch.command.close()

    @property
    def output(self) -> str:
        return self._watch.command.output + self._remarks

    @property
    def met_its_fault(self) -> bool:
        return bool(self._history.fired)

    # The run with no fault

    def learn(self, *, can_verify: bool) -> Lesson:
        watch, history, timeout = self._watch, self._history, self._job.timeout
        endless = not watch.exits_within(timeout)
        habits = Habits(
            seconds=history.latest.seconds,
            endless=endless,
            busy=history.now - history.last_call < timeout / 2,
            first_seen=dict(history.first_seen),
            verifies=can_verify,
        )
        is_stuck = endless and history.latest.streaming and not history.latest.frames
        stuck = self._why_stuck() if is_stuck else None
        if endless:
            watch.stop()
        self._note_calls(habits)
        if obstacle := self._obstacle(habits, stuck):
            return Lesson(habits, [], obstacle)
        findings = self._audit(habits)
        habits.audited = {finding.cause for finding in findings}
        if self._job.verify is not None and can_verify:
            answer = self._verify()
            if not answer.could_start:
                return Lesson(habits, [], "the verifier cannot be run")
            habits.verifies = not answer.objection
            findings += filter(None, [answer.objection])
        return Lesson(habits, findings, None)

    def _note_calls(self, habits: Habits) -> None:
        latest = self._history.latest
        habits.status, habits.calls, habits.frames = self._watch.status, latest.calls, latest.frames
        habits.frames_by_call = self._count_frames()
        habits.spins = self._history.spins | spins.habitual(latest)
        opens = self._server.ask("calls", name="open", node=None)
        opened_nonblocking = any(call["args"]["flags"] & os.O_NONBLOCK for call in opens)
        habits.nonblocking = opened_nonblocking or any(failure.error == "EAGAIN" for failure in latest.failures)
        for call in self._server.ask("calls", name="REQBUFS", node=None):
            if call["answer"]:
                habits.buffers[call["node"]] = max(call["answer"]["count"], habits.buffers.get(call["node"], 0))
        habits.nodes = {survey["name"]: survey for survey in self._server.ask("survey")}

    def _count_frames(self) -> Counter[tuple[str, str]]:
        """A loop on EAGAIN makes many calls for each frame, and so do short reads."""
        frames: Counter[tuple[str, str]] = Counter()
        for node, call, error, times in self._server.ask("tally")["calls"]:
            frames[node, call] += 0 if error else times
        delivered: Counter[tuple[str, str]] = Counter()
        for stream in self._server.ask("delivered"):
            delivered[stream["node"], "read"] += len(stream["frames"])
        return Counter({call: min(times, delivered.get(call, times)) for call, times in frames.items()})

    def _obstacle(self, habits: Habits, stuck: str | None) -> str | None:
        ending, timeout = verdicts.ending(habits.status), self._job.timeout
        more_time = "if it is slow to start, give it a longer --timeout"
        if crash := self._watch.crash():
            return f"the command fails with no fault at all: {crash.detail}"
        if habits.endless and not habits.first_seen:
            return f"the command opened no emulated node in {timeout:g} s; {more_time}"
        if not habits.calls:
            return f"the command opened no emulated node ({ending}); try it under `v4l2-mock run`"
        if stuck is not None:
            return f"the command gets no frame in {timeout:g} s with no fault at all{stuck}; {more_time}"
        if habits.status and not habits.endless and not habits.frames:
            return f"the command fails with no fault at all ({ending}) and gets no frame, so a sweep would test nothing"
        if self._job.verify is not None and habits.status != 0:
            cause = f"the command does not exit 0 with no fault ({ending}), so the verifier would never be asked"
            return f"{cause}; if it needs over {timeout:g} s, give it a longer --timeout" if habits.endless else cause
        return None

    # A run with a fault

    def judge(self, habits: Habits, fault: Fault) -> Outcome:
        outcome = self._follow(habits, fault)
        if outcome and outcome.verdict in ("hang", "spin"):
            outcome = outcome._replace(detail=outcome.detail + self._why_stuck())
        if outcome := self._watch.crash() or outcome:
            return outcome
        if not self._history.fired:
            return Outcome("not-reached", "the rule never fired")
        return self._look_closer(habits, fault) or Outcome("orderly", verdicts.ending(self._watch.status))

    def _follow(self, habits: Habits, fault: Fault) -> Outcome | None:
        """Until the command ends, or it is clear that it will not."""
        while self._watch.still_runs():
            decision = verdicts.of_running(self._history, habits, fault, self._job.timeout)
            if isinstance(decision, Outcome):
                return decision
            if decision is Step.STOP:
                return self._stop(habits)
        return None

    def _stop(self, habits: Habits) -> Outcome | None:
        if habits.stops and not self._watch.stop():
            return Outcome("hang", f"no exit {self._job.timeout:g} s after SIGTERM")
        return None

    def _why_stuck(self) -> str:
        """The end of a sentence, or nothing if the devices cannot tell."""
        nodes = self._server.ask("status")["nodes"]
        waits = [wait for node in nodes for wait in node["blocked"]]
        self._remarks += "".join(f"{REMARK}blocked: {blocked_text(wait)}\n" for wait in waits)
        hindrances = [node["no_frames"] for node in nodes if node["no_frames"]]
        if wait := max(waits, key=lambda wait: wait["why"] in hindrances, default=None):
            return f", blocked in {wait['call']}: {wait['why']}"
        return f", and {hindrances[0]}" if hindrances else ""

    def _look_closer(self, habits: Habits, fault: Fault) -> Outcome | None:
        """At a run that has ended in good order."""
        status = self._watch.status
        was_stopped = self._watch.was_stopped or status is None
        reports = self._audit(habits)  # before the verifier's own calls
        # One that is told to stop while it waits for its device has made no claim to a result.
        claims_success = status == 0 and (not was_stopped or verdicts.has_recovered(self._history) or not habits.frames)
        # A replug has reset the device, so its status no longer tells what the program was given.
        is_fair = not fault.is_hidden and not self._history.latest.ignores_a_return
        may_verify = self._job.verify is not None and habits.verifies and is_fair
        if may_verify and claims_success and (objection := self._verify().objection):
            return objection
        if self._job.strict and fault.must_cope:
            reports[:0] = filter(None, [verdicts.of_coping(self._history, habits, status, was_stopped=was_stopped)])
        return next(iter(reports), None)

    def _audit(self, habits: Habits) -> list[Outcome]:
        """One for each check that fails now, and did not with no fault."""
        reports = self._server.ask("audit") if self._job.strict else []
        fresh = {each["check"]: each for each in reports if each["check"] not in habits.audited}
        self._remarks += "".join(f"{REMARK}audit: {report_text(each)}\n" for each in fresh.values())
        return [Outcome("audit", f"{each['check']}: {each['summary']}", each["check"]) for each in fresh.values()]

    def _verify(self) -> verifier.Answer:
        answer = verifier.verify(self._job, self._server, self._watch.environment)
        if answer.objection and answer.output:
            self._remarks += f"{REMARK}the verifier said:\n{answer.output}"
        return answer
