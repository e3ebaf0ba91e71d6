"""Applies the rules in force to calls and frames, and starts their changes of signal and plug.

The injector stands between the server and the driver: `run` in place of the driver's own, and `tick` for each frame.
A blocked call is run many times, but rules count it once, so their decision is kept for as long as the call lives.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol
from weakref import WeakKeyDictionary

from v4l2_mock.driver import dispatch
from v4l2_mock.driver.calls import Call, HandleCall, Ioctl, Poll
from v4l2_mock.driver.core.buffer_queue import Buffer
from v4l2_mock.driver.core.device import Handle, Node
from v4l2_mock.driver.outcomes import Wait
from v4l2_mock.driver.producers.stream import Stream
from v4l2_mock.faults.active_rule import ActiveRule, TriggerContext
from v4l2_mock.faults.effects import Decision, damage_frame
from v4l2_mock.faults.fields import Edit, apply_edits
from v4l2_mock.faults.rule import PRESS, DeviceChange, Rule, UntilEvent
from v4l2_mock.faults.timestamps import TimestampEditor


class InjectorClock(Protocol):
    now: int

    def later(self, delay: int, action: Callable[[], None]) -> None: ...

    def lead_of(self, clock_id: int) -> int: ...


class InjectorHost(Protocol):
    """What rules see and change in the server, beyond their own node."""

    def count_streams(self) -> int: ...

    def try_change(self, node: Node, change: DeviceChange, rule: str) -> None: ...

    def note_frame(self, node: Node, number: int, rules: list[str]) -> None: ...


@dataclass
class _StreamFaults:
    """What rules have done to one stream."""

    latest: Decision  # on its latest frame
    timestamp_editor: TimestampEditor
    is_postponed: bool = False  # that frame has been put off, and is still to be delivered
    stalls: list[ActiveRule] = field(default_factory=list)

    def stalling(self, node: Node) -> list[ActiveRule]:
        return [active for active in self.stalls if active.still_blocks(node)]


class Injector:
    def __init__(self, clock: InjectorClock, host: InjectorHost) -> None:
        self._clock, self._host = clock, host
        self.active_rules: list[ActiveRule] = []
        self.on_frame: Callable[[Stream, Buffer, list[Rule]], None] | None = None  # with the rules that fired on it
        self.on_rules_on_frame: Callable[[Node, list[Rule]], None] | None = None  # even on one that never comes
        self._by_trigger: dict[str, list[ActiveRule]] = {}
        self._decisions: WeakKeyDictionary[Call, Decision] = WeakKeyDictionary()  # of calls that rules have seen
        # Of calls that a signal is about to restart, by their name and process:
        self._restarts: WeakKeyDictionary[Handle | Node, dict[tuple[str, int], Decision]] = WeakKeyDictionary()
        self._unplugs: WeakKeyDictionary[Node, Decision] = WeakKeyDictionary()  # on all that waited at the unplug
        self._streams: WeakKeyDictionary[Stream, _StreamFaults] = WeakKeyDictionary()  # those that rules have seen
        self._edits: WeakKeyDictionary[Buffer, list[Edit]] = WeakKeyDictionary()  # for its DQBUF

    def add(self, active: ActiveRule) -> None:
        self.active_rules.append(active)
        for trigger in active.rule.triggers:
            self._by_trigger.setdefault(trigger, []).append(active)

    def start(self, active: ActiveRule, nodes: Iterable[Node]) -> None:
        """Fire a `start` or `device` rule on these nodes."""
        for node in nodes:
            active.state_on(node).seen = active.state_on(node).fired = 1
            self._start_changes([active], node)

    def remove(self, unwanted: Callable[[ActiveRule], bool]) -> None:
        """Remove rules, and cancel the changes that they have scheduled."""
        before, self.active_rules, self._by_trigger = self.active_rules, [], {}
        for active in before:
            active.removed = unwanted(active)
            if not active.removed:
                self.add(active)

    def end(self, event: UntilEvent, node: Node, handle: Handle | None = None) -> None:
        """End the rules whose `until` names this event."""
        for active in self.active_rules:
            active.end(event, node, handle)

    def _decide(
        self, trigger: str, node: Node, handle: Handle | None, ioctl: Ioctl | None = None, stream: Stream | None = None
    ) -> Decision:
        """Test all conditions before any rule counts, since reading the caller's memory may restart the call."""
        context = TriggerContext(node, handle, ioctl, self._host.count_streams)
        listed = self._by_trigger[trigger]
        covering = [active for active in listed if (active.covers_frames(stream) if stream else active.covers(node))]
        count = stream.periods + 1 if stream else None
        indexes = {active.rule: context.matching_indexes(active.rule) for active in covering}
        fired = [active for active in covering if indexes[active.rule] and active.fires(node, handle, count)]
        buttons = {active.rule: button for active in fired if (button := context.pressed_button(active.rule))}
        for button in buttons.values():
            button.is_pressed = False
        return Decision(fired, self._clock.now + sum(active.rule.delay for active in fired), indexes, buttons)

    def _start_changes(self, fired: list[ActiveRule], node: Node) -> None:
        def apply(active: ActiveRule, change: DeviceChange) -> None:
            if not active.removed:
                self._host.try_change(node, change, active.rule.text)

        for active in fired:
            for change in active.rule.changes:
                if change.after:
                    self._clock.later(change.after, partial(apply, active, change))
                else:
                    apply(active, change)

    # Calls

    def run(self, call: Call) -> None:
        """Answer a call as the rules have it. Their changes of signal and plug follow the answer."""
        decision = self._decisions.get(call) if call.has_decision else None
        if not self.active_rules and not decision:
            return dispatch.run(call)
        node = call.node
        if not decision and call.name in self._by_trigger and not (call.continues or node.device.unplugged):
            decision = self._decide_call(call)
        if decision and decision.fired and (not node.device.unplugged or decision is self._unplugs.get(node)):
            self._run_with(decision, call)
        else:
            dispatch.run(call)
        if isinstance(call, Ioctl):
            if call.dequeued:
                call.answer = apply_edits(call.answer, self._edits.pop(call.dequeued, []))
            if call.name == "STREAMOFF" and not call.result:
                self.end("streamoff", node)
            if call.name in ("S_CTRL", "S_EXT_CTRLS") and PRESS in self._by_trigger and not node.device.unplugged:
                self._start_changes(self._decide(PRESS, node, call.handle).fired, node)
        if decision and not node.device.unplugged:
            self._start_changes(decision.fired, node)

    def run_poll(self, call: Poll) -> list[str]:
        """Apply `poll` rules to a wait that begins, and return the texts of those that fire."""
        if call.name not in self._by_trigger or call.node.device.unplugged:
            return []
        decision = self._decide(call.name, call.node, call.handle)
        call.result = -next((rule.error for rule in decision.rules if rule.error), 0)
        self._start_changes(decision.fired, call.node)
        return [rule.text for rule in decision.rules]

    def keep_decision(self, call: Call) -> None:
        """Keep the decision on a call that a signal is about to restart, so that it is not counted twice."""
        if decision := self._decisions.get(call):
            subject = call.handle if isinstance(call, HandleCall) else call.node
            self._restarts.setdefault(subject, {})[call.name, call.sender.pid] = decision

    def _decide_call(self, call: Call) -> Decision:
        handle = call.handle if isinstance(call, HandleCall) else None
        kept = self._restarts.get(handle or call.node)
        decision = kept.pop((call.name, call.sender.pid), None) if kept else None
        decision = decision or self._decide(call.name, call.node, handle, call if isinstance(call, Ioctl) else None)
        self._decisions[call], call.has_decision = decision, True
        if (delay := decision.not_before - self._clock.now) > 0:
            self._clock.later(delay, call.node.wake)
        return decision

    def _run_with(self, decision: Decision, call: Call) -> None:
        if decision.rule_that_holds(call.node, self._clock.now):
            raise Wait
        decision.answer(call)

    def delay_left(self, call: Call) -> int:
        """Return the nanoseconds left of a call's delay, which is a driver's sleep that no signal cuts short."""
        decision = self._decisions.get(call)
        return decision.delay_left(self._clock.now) if decision else 0

    def rule_that_holds(self, call: Call) -> str | None:
        """Return the rule that holds a blocked call, or None if the driver blocks it."""
        decision = self._decisions.get(call)
        return decision.rule_that_holds(call.node, self._clock.now) if decision else None

    def rules_fired_on(self, call: Call) -> list[str]:
        """Return the texts of the rules that fired on a call, which must have a decision."""
        return [rule.text for rule in self._decisions[call].rules]

    # Unplugging

    def decide_unplug(self, node: Node, blocked: Iterable[Call]) -> None:
        """Apply `unplug` rules to a node that is about to go while these calls, or a poll, wait on it."""
        if "unplug" not in self._by_trigger or not (decision := self._decide("unplug", node, None)).fired:
            return
        self._unplugs[node] = decision
        for call in blocked:
            self._decisions[call], call.has_decision = decision, True
        if delay := decision.delay_left(self._clock.now):
            self._clock.later(delay, node.wake)

    def rule_against_waking(self, node: Node) -> str | None:
        """Return the rule that keeps asleep the calls and polls that waited when the node was unplugged."""
        decision = self._unplugs.get(node) if node.device.unplugged else None
        return decision.rule_that_holds(node, self._clock.now) if decision else None

    # Frames

    def tick(self, stream: Stream) -> None:
        """Deliver, drop or postpone the frame that is due."""
        faults = self._streams.get(stream)
        if faults and faults.is_postponed:
            faults.is_postponed = False
            return self._deliver_with(faults, stream)
        if "frame" in self._by_trigger:
            faults = self._decide_frame(stream)
            if not stream.running:
                return  # a rule has unplugged it
            if faults.latest.fired:
                if delay := faults.latest.frame_delay(stream.period):
                    faults.is_postponed = True
                    return stream.postpone(delay)
                return self._deliver_with(faults, stream)
        if faults and faults.stalling(stream.node):
            stream.skip()
        elif buffer := stream.take():
            if self._edits:
                self._edits.pop(buffer, None)
            self._finish(stream, buffer, [])

    def _decide_frame(self, stream: Stream) -> _StreamFaults:
        number = stream.periods + 1
        owner = stream.queue.owner if isinstance(stream.queue.owner, Handle) else None
        decision = self._decide("frame", stream.node, owner, stream=stream)
        if faults := self._streams.get(stream):
            faults.latest = decision
        else:
            faults = self._streams[stream] = _StreamFaults(decision, TimestampEditor(self._clock.lead_of))
        if decision.fired:
            self._host.note_frame(stream.node, number, [rule.text for rule in decision.rules])
            if self.on_rules_on_frame:
                self.on_rules_on_frame(stream.node, decision.rules)
            self._start_changes(decision.fired, stream.node)
        return faults

    def _deliver_with(self, faults: _StreamFaults, stream: Stream) -> None:
        decision = faults.latest
        if decision.with_switch("queue-error"):
            stream.queue.fail()
        faults.stalls += [active for active in decision.with_switch("stall") if active not in faults.stalls]
        if decision.with_switch("reorder") and not stream.queue.output:
            stream.queue.incoming.rotate()
        if faults.stalling(stream.node):
            stream.skip()
        elif decision.with_switch("drop"):
            stream.drop()
        elif buffer := stream.take():
            damage_frame(decision.rules, stream, buffer)
            if timestamp_faults := [rule.timestamp_fault for rule in decision.rules if rule.timestamp_fault]:
                faults.timestamp_editor.apply(timestamp_faults, stream, buffer)
            self._edits[buffer] = decision.edits
            return self._finish(stream, buffer, decision.rules)
        decision.give_back_presses()

    def _finish(self, stream: Stream, buffer: Buffer, rules: list[Rule]) -> None:
        for follower in tuple(stream.queue.followers):  # so that a frame's metadata is there when the frame is
            assert isinstance(follower, Stream)
            follower.note_frame_of(stream, buffer)
            if (due := follower.due) is not None and due <= self._clock.now:
                self.tick(follower)
        if not stream.running:
            return  # a rule on the metadata has unplugged it
        stream.queue.finish(buffer)
        if self.on_frame:
            self.on_frame(stream, buffer, rules)

    def rule_against_frames(self, stream: Stream) -> str | None:
        """Return the rule that has stalled the stream, or has dropped or postponed its latest frame."""
        if not (faults := self._streams.get(stream)):
            return None
        against = faults.stalling(stream.node) + faults.latest.with_switch("drop")
        if faults.is_postponed:
            against += (active for active in faults.latest.fired if active.rule.delay or active.rule.slow > 1)
        return next((active.rule.text for active in against if not active.removed), None)
