"""Applies the rules in force to calls, to frames and to the world.

The injector stands between the server and the driver: `run` in place of the driver's own, and `tick` for each frame.
A blocked call is run many times, but is counted and judged once, so its verdict is kept for as long as the call lives.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Protocol
from weakref import WeakKeyDictionary

from v4l2_mock.driver import dispatch
from v4l2_mock.driver.calls import Call, HandleCall, Ioctl
from v4l2_mock.driver.core.buffer_queue import Buffer
from v4l2_mock.driver.core.device import Handle, Node
from v4l2_mock.driver.outcomes import Wait
from v4l2_mock.driver.producers.stream import Stream
from v4l2_mock.faults.armed import ArmedRule
from v4l2_mock.faults.damage import damage
from v4l2_mock.faults.edits import Edit, edited
from v4l2_mock.faults.occasion import Occasion
from v4l2_mock.faults.rule import Change, End, Rule
from v4l2_mock.faults.timestamps import Restamper
from v4l2_mock.faults.verdict import Verdict


class Timers(Protocol):
    now: int

    def later(self, delay: int, action: Callable[[], None]) -> None: ...

    def lead_of(self, clock_id: int) -> int: ...


class World(Protocol):
    """What rules see and change beyond their own node."""

    def count_streams(self) -> int: ...

    def try_change(self, node: Node, change: Change, rule: str) -> None: ...

    def note_frame(self, node: Node, number: int, rules: list[str]) -> None: ...


class Injector:
    def __init__(self, timers: Timers, world: World) -> None:
        self._timers, self._world = timers, world
        self.armed: list[ArmedRule] = []
        self.on_frame: Callable[[Stream, Buffer, list[Rule]], None] | None = None  # with the rules that fired on it
        self._by_trigger: dict[str, list[ArmedRule]] = {}
        self._verdicts: WeakKeyDictionary[Call, Verdict] = WeakKeyDictionary()  # where a rule has been asked
        # Of calls that a signal is about to restart, by their name and process:
        self._restarts: WeakKeyDictionary[Handle | Node, dict[tuple[str, int], Verdict]] = WeakKeyDictionary()
        self._unplugs: WeakKeyDictionary[Node, Verdict] = WeakKeyDictionary()  # on all who waited as the node went
        self._late: WeakKeyDictionary[Stream, Verdict] = WeakKeyDictionary()  # on a frame that has been put off
        self._latest: WeakKeyDictionary[Stream, Verdict] = WeakKeyDictionary()  # on its latest frame
        self._stalls: WeakKeyDictionary[Stream, list[ArmedRule]] = WeakKeyDictionary()
        self._restampers: WeakKeyDictionary[Stream, Restamper] = WeakKeyDictionary()
        self._edits: WeakKeyDictionary[Buffer, list[Edit]] = WeakKeyDictionary()  # for its DQBUF

    def add(self, armed: ArmedRule) -> None:
        self.armed.append(armed)
        for trigger in armed.rule.triggers:
            self._by_trigger.setdefault(trigger, []).append(armed)

    def start(self, armed: ArmedRule, nodes: Iterable[Node]) -> None:
        """Fire a `start` or `device` rule on these nodes."""
        for node in nodes:
            armed.tally(node).seen = armed.tally(node).fired = 1
            self._change_world([armed], node)

    def remove(self, unwanted: Callable[[ArmedRule], bool]) -> None:
        """Changes that a removed rule had scheduled do not happen."""
        before, self.armed, self._by_trigger = self.armed, [], {}
        for armed in before:
            armed.removed = unwanted(armed)
            if not armed.removed:
                self.add(armed)

    def end(self, event: End, node: Node, handle: Handle | None = None) -> None:
        """Something has happened that `until` can name."""
        for armed in self.armed:
            armed.end(event, node, handle)

    def _judge(
        self, trigger: str, node: Node, handle: Handle | None, ioctl: Ioctl | None = None, count: int | None = None
    ) -> Verdict:
        """Every rule looks before any counts, since a look at the caller's memory may start the call again."""
        occasion = Occasion(node, handle, ioctl, self._world.count_streams)
        covering = [armed for armed in self._by_trigger[trigger] if armed.covers(node)]
        places = {armed.rule: occasion.places_that_meet(armed.rule) for armed in covering}
        fired = [armed for armed in covering if places[armed.rule] and armed.fires(node, handle, count)]
        return Verdict(fired, self._timers.now + sum(armed.rule.delay for armed in fired), places)

    def _change_world(self, fired: list[ArmedRule], node: Node) -> None:
        def apply(armed: ArmedRule, change: Change) -> None:
            if not armed.removed:
                self._world.try_change(node, change, armed.rule.text)

        for armed in fired:
            for change in armed.rule.changes:
                if change.after:
                    self._timers.later(change.after, partial(apply, armed, change))
                else:
                    apply(armed, change)

    # Calls

    def run(self, call: Call) -> None:
        """Answer a call as the rules have it. The world changes once the call has its answer."""
        verdict = self._verdicts.get(call) if call.judged else None
        if not self.armed and not verdict:
            return dispatch.run(call)
        node = call.node
        if not verdict and call.name in self._by_trigger and not (call.continues or node.device.unplugged):
            verdict = self._judge_call(call)
        if verdict and verdict.fired and (not node.device.unplugged or verdict is self._unplugs.get(node)):
            self._run_with(verdict, call)
        else:
            dispatch.run(call)
        if isinstance(call, Ioctl):
            if call.dequeued:
                call.answer = edited(call.answer, self._edits.pop(call.dequeued, []))
            if call.name == "STREAMOFF" and not call.result:
                self.end("streamoff", node)
        if verdict and not node.device.unplugged:
            self._change_world(verdict.fired, node)

    def keep_verdict(self, call: Call) -> None:
        """The call is about to come again, and must not be counted twice."""
        if verdict := self._verdicts.get(call):
            subject = call.handle if isinstance(call, HandleCall) else call.node
            self._restarts.setdefault(subject, {})[call.name, call.sender.pid] = verdict

    def _judge_call(self, call: Call) -> Verdict:
        handle = call.handle if isinstance(call, HandleCall) else None
        kept = self._restarts.get(handle or call.node)
        verdict = kept.pop((call.name, call.sender.pid), None) if kept else None
        verdict = verdict or self._judge(call.name, call.node, handle, call if isinstance(call, Ioctl) else None)
        self._verdicts[call], call.judged = verdict, True
        if (delay := verdict.not_before - self._timers.now) > 0:
            self._timers.later(delay, call.node.wake)
        return verdict

    def _run_with(self, verdict: Verdict, call: Call) -> None:
        if verdict.rule_that_holds(call.node, self._timers.now):
            raise Wait
        verdict.answer(call)

    def delay_left(self, call: Call) -> int:
        """In nanoseconds. A delay is a driver's own sleep, which no signal cuts short."""
        verdict = self._verdicts.get(call)
        return verdict.delay_left(self._timers.now) if verdict else 0

    def rule_that_holds(self, call: Call) -> str | None:
        """That of a blocked call, unless it is the driver that blocks it."""
        verdict = self._verdicts.get(call)
        return verdict.rule_that_holds(call.node, self._timers.now) if verdict else None

    def rules_fired_on(self, call: Call) -> list[str]:
        """One that has been judged."""
        return [rule.text for rule in self._verdicts[call].rules]

    # Unplugging

    def judge_unplug(self, node: Node, blocked: Iterable[Call]) -> None:
        """The node is about to go while someone waits on it: in these calls, or in poll."""
        if "unplug" not in self._by_trigger or not (verdict := self._judge("unplug", node, None)).fired:
            return
        self._unplugs[node] = verdict
        for call in blocked:
            self._verdicts[call], call.judged = verdict, True
        if delay := verdict.delay_left(self._timers.now):
            self._timers.later(delay, node.wake)

    def rule_against_waking(self, node: Node) -> str | None:
        """The one that keeps those asleep who waited on the node when it was unplugged."""
        verdict = self._unplugs.get(node) if node.device.unplugged else None
        return verdict.rule_that_holds(node, self._timers.now) if verdict else None

    # Frames

    def tick(self, stream: Stream) -> None:
        """A frame is due."""
        verdict = self._late.pop(stream, None) if self._late else None
        if not verdict and "frame" in self._by_trigger:
            verdict = self._judge_frame(stream)
            if not stream.running:
                return  # a rule has unplugged it
            if verdict.fired and (delay := verdict.lateness(stream.period)):
                self._late[stream] = verdict
                return stream.postpone(delay)
        if verdict and verdict.fired:
            self._deliver_with(verdict, stream)
        elif self._is_stalled(stream):
            stream.skip()
        elif buffer := stream.take():
            if self._edits:
                self._edits.pop(buffer, None)
            self._finish(stream, buffer, [])

    def _finish(self, stream: Stream, buffer: Buffer, rules: list[Rule]) -> None:
        stream.queue.finish(buffer)
        if self.on_frame:
            self.on_frame(stream, buffer, rules)

    def _judge_frame(self, stream: Stream) -> Verdict:
        number = stream.periods + 1
        owner = stream.queue.owner if isinstance(stream.queue.owner, Handle) else None
        verdict = self._latest[stream] = self._judge("frame", stream.node, owner, count=number)
        if verdict.fired:
            self._world.note_frame(stream.node, number, [rule.text for rule in verdict.rules])
            self._change_world(verdict.fired, stream.node)
        return verdict

    def rule_against_frames(self, stream: Stream) -> str | None:
        """The one that has stalled the stream, or has dropped or put off its latest frame."""
        against = [armed for armed in self._stalls.get(stream, ()) if armed.holds_back(stream.node)]
        if verdict := self._latest.get(stream):
            against += verdict.having("drop")
        if late := self._late.get(stream):
            against += (armed for armed in late.fired if armed.rule.delay or armed.rule.slow > 1)
        return next((armed.rule.text for armed in against if not armed.removed), None)

    def _is_stalled(self, stream: Stream) -> bool:
        return any(armed.holds_back(stream.node) for armed in self._stalls.get(stream, ()))

    def _deliver_with(self, verdict: Verdict, stream: Stream) -> None:
        if verdict.having("queue-error"):
            stream.queue.fail()
        self._stalls[stream] = list(dict.fromkeys([*self._stalls.get(stream, ()), *verdict.having("stall")]))
        if verdict.having("reorder") and not stream.queue.output:
            stream.queue.incoming.rotate()
        if self._is_stalled(stream) or verdict.having("drop"):
            stream.skip()
        elif buffer := stream.take():
            damage(verdict.rules, stream, buffer)
            if stampings := [rule.stamping for rule in verdict.rules if rule.stamping]:
                restamper = self._restampers.setdefault(stream, Restamper(self._timers.lead_of))
                restamper.restamp(stampings, stream, buffer)
            self._edits[buffer] = verdict.edits
            self._finish(stream, buffer, verdict.rules)
