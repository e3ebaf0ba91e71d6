"""Applies the rules in force to calls, to frames and to the world."""

import random
from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any, NamedTuple, Protocol
from weakref import WeakKeyDictionary

from v4l2_mock.arithmetic.pixels import pixel_format
from v4l2_mock.driver.calls import Call, Ioctl
from v4l2_mock.driver.contract import Wait
from v4l2_mock.driver.state.buffer_queue import Buffer
from v4l2_mock.driver.state.device import Handle, Node
from v4l2_mock.driver.state.stream import Stream
from v4l2_mock.faults.armed import Armed
from v4l2_mock.faults.conditions import Condition
from v4l2_mock.faults.facts import read_facts
from v4l2_mock.faults.rule import Change, Rule


class World(Protocol):
    @property
    def now(self) -> int: ...

    @property
    def streams(self) -> int: ...

    def later(self, delay: int, action: Callable[[], None]) -> None: ...

    def change(self, node: str, change: Change) -> None: ...

    def note_frame(self, node: Node, number: int, rules: list[str]) -> None: ...


class Verdict(NamedTuple):
    """Which rules fired on a call or a frame. It is reached once, however often the call is run again."""

    fired: list[Armed]
    not_before: int

    @property
    def rules(self) -> list[Rule]:
        return [armed.rule for armed in self.fired]

    def has(self, switch: str) -> bool:
        return any(switch in armed.rule.switches for armed in self.fired)


class Injector:
    def __init__(self, world: World) -> None:
        self._world = world
        self.armed: list[Armed] = []
        self._by_trigger: dict[str, list[Armed]] = {}
        self._late: WeakKeyDictionary[Stream, Verdict] = WeakKeyDictionary()
        self._stalls: WeakKeyDictionary[Stream, list[Armed]] = WeakKeyDictionary()
        self._edits: WeakKeyDictionary[Buffer, list[tuple[int, bytes]]] = WeakKeyDictionary()

    def add(self, armed: Armed) -> None:
        self.armed.append(armed)
        self._by_trigger.setdefault(armed.rule.trigger, []).append(armed)

    def start(self, armed: Armed, nodes: Iterable[Node]) -> None:
        """Fire a `start` rule on these nodes."""
        for node in nodes:
            armed.tally(node).seen = armed.tally(node).fired = 1
            self._change_world([armed], node)

    def remove(self, unwanted: Callable[[Armed], bool]) -> None:
        """Changes that a removed rule had scheduled do not happen."""
        before, self.armed, self._by_trigger = self.armed, [], {}
        for armed in before:
            armed.removed = unwanted(armed)
            if not armed.removed:
                self.add(armed)

    def end(self, event: str, node: Node, handle: Handle | None = None) -> None:
        """Something has happened that `until` can name."""
        for armed in self.armed:
            armed.end(event, node, handle)

    def _judge(
        self, trigger: str, node: Node, handle: Handle | None, data: bytes = b"", count: int | None = None
    ) -> Verdict:
        facts = cache(lambda: read_facts(node) | {"streams": self._world.streams})

        def holds(condition: Condition) -> bool:
            value: Any
            if isinstance(condition.fact, str):
                value = facts().get(condition.fact)
            else:
                value = condition.fact.kind.from_buffer_copy(data, condition.fact.offset).value if data else None
            return value is not None and condition.compare(value, condition.value)

        fired = [armed for armed in self._by_trigger[trigger] if armed.fires(node, handle, holds, count)]
        return Verdict(fired, self._world.now + sum(armed.rule.delay for armed in fired))

    def _change_world(self, fired: list[Armed], node: Node) -> None:
        def apply(armed: Armed, change: Change) -> None:
            if not armed.removed:
                self._world.change(node.name, change)

        for armed in fired:
            for change in armed.rule.changes:
                if change.after:
                    self._world.later(change.after, partial(apply, armed, change))
                else:
                    apply(armed, change)

    # Calls

    def run(self, call: Call) -> None:
        """`call.run()`, as the rules have it. The world changes once the call has its answer."""
        node = call.node
        if call.verdict is None and call.name in self._by_trigger and not (call.continues or node.device.unplugged):
            call.verdict = self._judge(call.name, node, getattr(call, "handle", None), getattr(call, "data", b""))
            if delay := call.verdict.not_before - self._world.now:
                self._world.later(delay, node.wake)
        verdict: Verdict | None = call.verdict
        if not verdict or not verdict.fired or node.device.unplugged:
            call.run()
        else:
            self._run_with(verdict, call)
        if isinstance(call, Ioctl):
            if call.dequeued:
                _edit_answer(call, self._edits.pop(call.dequeued, []))
            if call.name == "STREAMOFF" and not call.result:
                self.end("streamoff", node)
        if verdict and not node.device.unplugged:
            self._change_world(verdict.fired, node)

    def _run_with(self, verdict: Verdict, call: Call) -> None:
        hangs = (armed for armed in verdict.fired if "hang" in armed.rule.switches)
        if self.is_delayed(call) or any(armed.holds_back(call.node) for armed in hangs):
            raise Wait
        if error := next((rule.error for rule in verdict.rules if rule.error), 0):
            call.result = -error
            return
        if verdict.has("ignore"):
            call.pretend()
        else:
            call.run()
        if isinstance(call, Ioctl) and not call.result:
            _edit_answer(call, [edit for rule in verdict.rules for edit in rule.edits])

    def is_delayed(self, call: Call) -> bool:
        """A delay is a driver's own sleep, which no signal cuts short."""
        verdict: Verdict | None = call.verdict
        return bool(
            verdict and self._world.now < verdict.not_before and not all(armed.removed for armed in verdict.fired)
        )

    # Frames

    def tick(self, stream: Stream) -> None:
        """A frame is due."""
        verdict = self._late.pop(stream, None) if self._late else None
        if not verdict and "frame" in self._by_trigger:
            verdict = self._judge("frame", stream.node, stream.queue.owner, count=stream.periods + 1)
            if verdict.fired:
                self._world.note_frame(stream.node, stream.periods + 1, [rule.text for rule in verdict.rules])
                self._change_world(verdict.fired, stream.node)
            if stream.node.stream is not stream:
                return
            if delay := sum(rule.delay for rule in verdict.rules):
                self._late[stream] = verdict
                return stream.postpone(delay)
        if verdict and verdict.fired:
            self._begin_failures(verdict, stream)
        if any(armed.holds_back(stream.node) for armed in self._stalls.get(stream, ())) or (
            verdict and verdict.has("drop")
        ):
            stream.skip()
        elif buffer := stream.take():
            if verdict and verdict.fired:
                self._damage(verdict, stream, buffer)
            elif self._edits:
                self._edits.pop(buffer, None)
            stream.queue.finish(buffer)

    def _begin_failures(self, verdict: Verdict, stream: Stream) -> None:
        if verdict.has("queue-error"):
            stream.queue.fail()
        stalling = (armed for armed in verdict.fired if "stall" in armed.rule.switches)
        self._stalls[stream] = list(dict.fromkeys([*self._stalls.get(stream, ()), *stalling]))

    def _damage(self, verdict: Verdict, stream: Stream, buffer: Buffer) -> None:
        buffer.error = verdict.has("flag-error")
        if verdict.has("corrupt") and not stream.queue.output:
            _corrupt(stream, buffer)
        for rule in verdict.rules:
            if rule.bytesused is not None:
                buffer.planes[0].bytesused = rule.bytesused
        self._edits[buffer] = [edit for rule in verdict.rules for edit in rule.edits]


def _edit_answer(call: Ioctl, edits: list[tuple[int, bytes]]) -> None:
    for offset, data in edits:
        call.answer = call.answer[:offset] + data + call.answer[offset + len(data) :]


def _corrupt(stream: Stream, buffer: Buffer) -> None:
    """Lose the second half of the transfer: a compressed frame is cut short, and a raw one ends in garbage."""
    for plane in buffer.planes:
        half = plane.bytesused // 2
        if pixel_format(stream.canvas.pixelformat).compressed:
            plane.bytesused = half
        elif plane.memory:
            plane.memory.write(half, random.Random(buffer.sequence).randbytes(plane.bytesused - half))
