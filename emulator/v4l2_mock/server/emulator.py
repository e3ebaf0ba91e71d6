"""The heart of the server: it runs calls, holds those that block, and keeps time for streams and rules.

It waits for nothing itself. The doors bring it calls, and the loop calls `advance` after each
batch of them and at `deadline`.
"""

import contextlib
import errno
import heapq
import logging
import select
import time
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any, Protocol

from v4l2_mock.driver.calls import Call, Close
from v4l2_mock.driver.contract import Caller, Errno, Missing, Wait
from v4l2_mock.driver.state.device import Handle, Node
from v4l2_mock.driver.state.stream import Stream
from v4l2_mock.faults.armed import Armed
from v4l2_mock.faults.injector import Injector
from v4l2_mock.faults.rule import Change, Rule, RuleError, parse_rule
from v4l2_mock.pictures.canvas import PictureError
from v4l2_mock.profile.model import Profile
from v4l2_mock.server.host import Workshop
from v4l2_mock.server.registry import Board, Refusal, Shelf, Slot
from v4l2_mock.tracing.tracer import Journal

NEVER = 1 << 63
MOST_RULES = 10_000
_MOST_FRAMES_AT_ONCE = 256  # a stream that is further behind than this skips to the present

log = logging.getLogger("v4l2-mock")


class Watcher(Protocol):
    def refresh(self) -> None:
        """Its node has woken."""


def _fail(stream: Stream, error: Exception) -> None:
    if isinstance(error, PictureError):
        log.error("%s", error)
    elif not isinstance(error, Errno):
        log.error("a frame on %s failed inside v4l2-mock; please report this", stream.node.name, exc_info=error)
    stream.queue.fail()
    stream.skip()


class Machine:
    def __init__(self, shelf: Shelf, *, fast: bool = False, clock: Callable[[], int] = time.monotonic_ns) -> None:
        self.host = Workshop(clock, fast=fast)
        self.board = Board(self.host, shelf)
        self.injector = Injector(self)
        self.journal = Journal(self.host.now)
        self.deadline = NEVER
        self.failed_polls = 0
        self.watchers: dict[Node, set[Watcher]] = {}
        self.on_stream: Callable[[], None] = lambda: None  # told when a stream starts or stops
        self._blocked: dict[Node, list[Call]] = {}
        self._to_retry: set[Node] = set()
        self._streams: dict[Node, Stream] = {}
        self._timers: list[tuple[int, int, Callable[[], None]]] = []
        self._order = count()

    # Calls

    def submit(self, call: Call) -> None:
        """Run a call. Its caller's `finish` follows now or later, unless the door must first fetch something."""
        try:
            if self.injector.armed or call.verdict:
                self.injector.run(call)
            else:
                call.run()
        except Wait:
            call.waiting = True
            self._blocked.setdefault(call.node, []).append(call)
            return
        except Missing:
            return
        except Exception:
            log.exception("%s on %s failed inside v4l2-mock; please report this", call.name, call.node.name)
            call.result = -errno.EIO
        self._finish(call)

    def _finish(self, call: Any) -> None:
        if self.journal.readers:
            self.journal.note_call(call, self.host.now)
        if self.host.woken:
            self._take_wakes()  # so that poll is up to date by the time the call returns
        call.caller.finish(call)

    def abandon(self, call: Call) -> None:
        """The caller has gone."""
        if call.waiting:
            call.waiting = False
            self._blocked[call.node].remove(call)
            if not self._blocked[call.node]:
                del self._blocked[call.node]

    def interrupt(self, call: Call) -> None:
        """A signal has reached the caller. A blocked call has taken nothing yet, so nothing is lost."""
        if not call.waiting:
            return
        if call.verdict and self.injector.is_delayed(call):
            self.later(call.verdict.not_before - self.host.now + 1, lambda: self._interrupt_again(call))
            return
        self.abandon(call)
        call.result, call.interrupted = -errno.EINTR, True
        self._finish(call)

    def _interrupt_again(self, call: Call) -> None:
        """The delay is over. The call goes ahead, and the signal counts only if it then blocks."""
        if call.waiting:
            self.abandon(call)
            self.submit(call)
            self.interrupt(call)

    def release(self, handle: Handle, caller: Caller) -> None:
        """The last holder of a handle has closed it."""
        call = Close(handle, caller)
        call.run()
        self.injector.end("close", handle.node, handle)
        if self.journal.readers:
            self.journal.note_call(call, self.host.now)
        self._take_wakes()

    def poll(self, handle: Handle, wanted: int) -> int:
        try:
            events = int(handle.node.poll(handle, wanted))
        except Exception:
            log.exception("poll on %s failed inside v4l2-mock; please report this", handle.node.name)
            events = select.POLLERR
        self.failed_polls += bool(events & select.POLLERR)
        return events

    # Time

    @property
    def now(self) -> int:
        return self.host.now

    @property
    def streams(self) -> int:
        return len(self._streams)

    def later(self, delay: int, action: Callable[[], None]) -> None:
        heapq.heappush(self._timers, (self.host.now + delay, next(self._order), action))
        self.deadline = min(self.deadline, self._timers[0][0])

    def _take_wakes(self) -> None:
        woken = self.host.woken
        while woken:
            node = woken.pop()
            if node in self._blocked:
                self._to_retry.add(node)
            for watcher in self.watchers.get(node, ()):
                watcher.refresh()
            if (stream := getattr(node, "stream", None)) is not self._streams.get(node):
                if self._streams.pop(node, None):
                    self.injector.end("streamoff", node)
                if stream:
                    self._streams[node] = stream
                self.on_stream()
        self.deadline = 0

    def advance(self) -> None:
        """Do all that has become possible or due."""
        host = self.host
        if host.now < self.deadline and not host.woken:
            return
        while self._timers and self._timers[0][0] <= host.now:
            heapq.heappop(self._timers)[2]()
        self._take_wakes()
        for stream in list(self._streams.values()):
            self._run_stream(stream)
        self._take_wakes()
        while self._to_retry:
            for call in self._blocked.pop(self._to_retry.pop(), ()):
                if call.waiting:
                    call.waiting = False
                    self.submit(call)
            self._take_wakes()  # a read may have started a stream, and blocked again
        dues = [due for stream in self._streams.values() if (due := stream.due) is not None]
        self.deadline = min((*dues, self._timers[0][0] if self._timers else NEVER))

    def _run_stream(self, stream: Stream) -> None:
        for _ in range(_MOST_FRAMES_AT_ONCE):
            if stream.node.stream is not stream or (due := stream.due) is None or due > self.host.now:
                return
            try:
                self.injector.tick(stream)
            except Exception as error:
                _fail(stream, error)
        stream.catch_up()

    def work_ahead(self) -> bool:
        """Use a quiet moment for one stream, so that frames that fall due together need not wait for each other."""
        for stream in () if self.host.fast else self._streams.values():
            try:
                if not stream.queue.failed and stream.work_ahead():
                    return True
            except Exception as error:
                _fail(stream, error)
                return True
        return False

    # The world

    def add_device(self, label: str, profile: Profile) -> Slot:
        slot = self.board.add(label, profile)
        try:
            self.add_rules([parse_rule(text) for text in profile.faults], slot)
        except RuleError:
            self.board.take_back(slot)
            raise
        return slot

    def add_rules(self, rules: Sequence[Rule], owner: Slot | None = None) -> None:
        """Add all of them or none. A profile's rules cover its own device, and `clear_rules` leaves them."""
        if len(self.injector.armed) + len(rules) > MOST_RULES:
            raise RuleError(f"the limit is {MOST_RULES} rules")
        for armed, targets in [self._arm(rule, owner) for rule in rules]:
            self.injector.add(armed)
            if armed.rule.trigger == "start":
                self.injector.start(armed, targets)

    def _arm(self, rule: Rule, owner: Slot | None) -> tuple[Armed, list[Node]]:
        nodes = list(owner.device.nodes if owner else self.board.nodes.values())
        try:
            nodes = [self.board.find(rule.node, nodes)] if rule.node else nodes
            targets = self._targets(rule, nodes)
        except Refusal as error:
            raise RuleError(f"bad rule {rule.text!r}: {error}") from None
        names = frozenset(node.name for node in nodes) if owner or rule.node else None
        return Armed(rule, names, permanent=bool(owner)), targets

    def _targets(self, rule: Rule, nodes: list[Node]) -> list[Node]:
        """One node for each cable that the rule's signals suit, or else one for each device."""
        signals = [change.signal for change in rule.changes if change.signal]
        targets: dict[object, Node] = {}
        refusals = []
        for node in nodes:
            try:
                cables = tuple(self.board.cable_for(node, signal) for signal in signals)
                targets.setdefault(cables or node.device, node)
            except Refusal as refusal:
                refusals.append(refusal)
        if not targets and (refusals or rule.trigger == "start"):
            raise refusals[0] if refusals else Refusal("there is no device yet")
        return list(targets.values())

    def clear_rules(self) -> None:
        self.injector.remove(lambda armed: not armed.permanent)
        self.host.woken.update(self._blocked)

    def reset(self) -> None:
        """Back to no devices and no rules."""
        self.injector.remove(lambda armed: True)
        self._timers.clear()
        for slot in self.board.slots:
            self.board.unplug(slot)
        self.advance()  # blocked calls get their ENODEV while their door is still open
        while self.board.slots:
            self.board.take_back(self.board.slots[-1])
        self.host.close_files()

    def apply(self, node: Node, change: Change) -> None:
        """Raise Refusal if the change does not suit the node."""
        if change.signal:
            self.board.cable_for(node, change.signal).receive(change.signal)
        elif change.action == "plug":
            self.board.plug(self.board.slot_of(node))
        else:
            self.board.unplug(self.board.slot_of(node))
            self.injector.end("unplug", node)

    def change(self, node: str, change: Change) -> None:
        """A rule's change. A rule for every node passes over those that it does not suit."""
        with contextlib.suppress(Refusal):
            self.apply(self.board.find(node), change)

    def note_frame(self, node: Node, number: int, rules: list[str]) -> None:
        if self.journal.readers:
            self.journal.note_frame(node, number, rules, self.host.now)
