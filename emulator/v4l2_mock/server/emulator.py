"""The server's parts, wired together: devices, rules, calls, streams and time.

It waits for nothing itself. The doors bring it calls, and the event loop calls `advance` after each batch of them and
at the clock's deadline. A test can do the same with no door and a clock of its own.
"""

import logging
from collections.abc import Sequence

from v4l2_mock.driver.state.device import Node
from v4l2_mock.faults.injector import Injector
from v4l2_mock.faults.rule import Change, Rule, RuleError, parse_rule
from v4l2_mock.profile.model import Profile
from v4l2_mock.server.arming import arm
from v4l2_mock.server.calls import CallRunner
from v4l2_mock.server.clock import Clock
from v4l2_mock.server.host import ServerHost
from v4l2_mock.server.numbering import Refusal
from v4l2_mock.server.open_file import OpenFiles
from v4l2_mock.server.registry import Arrival, DevDirectory, NodeAddress, Registry, Slot, port_for
from v4l2_mock.server.streams import StreamRunner
from v4l2_mock.server.wakeups import Wakeups
from v4l2_mock.tracing.tracer import Tracer

log = logging.getLogger("v4l2-mock")


class Emulator:
    def __init__(self, directory: DevDirectory, clock: Clock) -> None:
        self.clock = clock
        self.host = ServerHost(clock)
        self.wakeups = Wakeups(clock)
        self.registry = Registry(self.host, directory, self.wakeups.woken.add)
        self.injector = Injector(clock, self)
        self.tracer = Tracer(clock)
        self.calls = CallRunner(clock, self.wakeups, self.injector, self.tracer)
        self.files = OpenFiles(clock, self.wakeups, self.calls)
        self.streams = StreamRunner(clock, self.wakeups, self.injector)

    def advance(self) -> None:
        """Do all that has become possible or due."""
        clock, wakeups = self.clock, self.wakeups
        if clock.now < clock.deadline and not wakeups.woken:
            return
        clock.run_timers()
        wakeups.deliver()
        self.streams.make_due_frames()
        wakeups.deliver()
        self.calls.retry_woken()
        clock.deadline = min(self.streams.next_due, clock.next_timer)

    def add_devices(self, labelled: Sequence[tuple[str, Profile]]) -> list[Slot]:
        arrivals = self.registry.expect([profile for _, profile in labelled])
        return [self._add_device(*each, arrival) for each, arrival in zip(labelled, arrivals, strict=True)]

    def _add_device(self, label: str, profile: Profile, arrival: Arrival) -> Slot:
        slot = self.registry.add(label, profile, arrival)
        try:
            arm(self.injector, [parse_rule(text) for text in profile.faults], slot.device.nodes, from_profile=True)
        except RuleError:
            self.registry.take_back(slot)
            raise
        return slot

    def add_rules(self, rules: Sequence[Rule]) -> None:
        arm(self.injector, rules, self.registry.all_nodes, from_profile=False)

    def clear_rules(self) -> None:
        self.injector.remove(lambda armed: not armed.from_profile)
        self.calls.wake_all()

    def reset(self) -> None:
        """Back to no devices and no rules."""
        self.injector.remove(lambda armed: True)
        self.clock.cancel_timers()
        for slot in self.registry.slots:
            self.registry.unplug(slot)
        self.calls.fail_blocked()  # while their door is still open
        self.files.reset()
        self.advance()
        while self.registry.slots:
            self.registry.take_back(self.registry.slots[-1])
        self.registry.forget_old_handles()
        self.host.close_files()

    def change(self, address: NodeAddress, change: Change) -> None:
        """Raise Refusal if there is no such node, or the change does not suit it."""
        node = self.registry.find(address, unplugged=change.action == "plug")
        if change.signal:
            port_for(node, change.signal).receive(change.signal)
        elif change.action == "plug":
            self.registry.plug(self.registry.slot_of(node), renumber=change.renumber)
        else:
            self.registry.unplug(self.registry.slot_of(node))
            self.injector.end("unplug", node)

    # The injector's World

    def count_streams(self) -> int:
        return len(self.streams.running)

    def try_change(self, node: Node, change: Change) -> None:
        """A rule for every node passes over those that it does not suit, but a plug suits them all."""
        try:
            self.change(node.identity, change)
        except Refusal as refusal:
            if change.action == "plug":
                log.warning("a rule cannot plug %s in: %s", node.name, refusal)

    def note_frame(self, node: Node, number: int, rules: list[str]) -> None:
        self.tracer.note_frame(node, number, rules)
