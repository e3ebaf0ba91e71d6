"""The server's parts, wired together: devices, rules, calls, streams and time.

It waits for nothing itself. The doors bring it calls, and the event loop calls `advance` after each batch of them and
at the clock's deadline. A test can do the same with no door and a clock of its own.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from v4l2_mock.abi.controls import control_key
from v4l2_mock.driver.core.device import Device, Node
from v4l2_mock.driver.core.signal_port import SignalPort
from v4l2_mock.faults.injector import Injector
from v4l2_mock.faults.rule import DeviceChange, PlugNaming, Rule, RuleError, parse_rule
from v4l2_mock.faults.variants import apply_variant
from v4l2_mock.notation.signals import Signal
from v4l2_mock.profile.model import Profile
from v4l2_mock.server.calls import CallRunner
from v4l2_mock.server.clock import Clock
from v4l2_mock.server.devices.numbering import DevDirectory, RefusedError
from v4l2_mock.server.devices.pending_plugs import PendingPlugs, warn_of_refused_plug
from v4l2_mock.server.devices.registry import DeviceSlot, NodeAddress, Registry, find_node, receiver_for
from v4l2_mock.server.devices.rule_targets import add_rules
from v4l2_mock.server.frames.host import ServerHost
from v4l2_mock.server.frames.worker_connection import WorkerConnection
from v4l2_mock.server.open_file import OpenFiles
from v4l2_mock.server.streams import StreamRunner
from v4l2_mock.server.wakeups import Wakeups
from v4l2_mock.tracing.entry import TraceEntry
from v4l2_mock.tracing.tracer import Tracer

_MOST_CHANGES = 100  # that are kept for each node


class Emulator:
    def __init__(
        self, directory: DevDirectory, clock: Clock, connect_to_worker: Callable[[], WorkerConnection]
    ) -> None:
        self.clock = clock
        self.host = ServerHost(clock, connect_to_worker)
        self.injector = Injector(clock, self)
        self.wakeups = Wakeups(clock, self.injector.rule_against_waking)
        self.registry = Registry(self.host, directory, self.wakeups.woken.add)
        self.tracer = Tracer(clock)
        self.history = self.tracer.history
        # The latest changes of signal and plug, by the node's identity:
        self.changes: dict[int, deque[TraceEntry]] = defaultdict(lambda: deque(maxlen=_MOST_CHANGES))
        self.on_reset: list[Callable[[], None]] = [self.history.clear, self.changes.clear]
        self.calls = CallRunner(clock, self.wakeups, self.injector, self.tracer)
        self.files = OpenFiles(clock, self.wakeups, self.calls)
        self.streams = StreamRunner(clock, self.wakeups, self.injector)
        self.plugs = PendingPlugs(clock, self.registry, self.files, self._plug)
        self.calls.on_release = self.plugs.note_release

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
        self.streams.plan()
        clock.deadline = min(self.streams.next_due, clock.next_timer)

    def add_devices(self, labelled: Sequence[tuple[str, Profile]]) -> list[DeviceSlot]:
        """Add all of the devices with their profiles' rules, or none."""
        slots = self.registry.add(labelled)
        try:
            devices = (slot.device for slot in slots)
            rules = ((parse_rule(text), each.nodes + each.nodeless) for each in devices for text in each.profile.faults)
            add_rules(self.injector, rules, from_profile=True)
        except RuleError:
            for slot in slots:
                self.registry.remove(slot)
            raise
        return slots

    def add_rules(self, rules: Sequence[Rule]) -> None:
        nodes = self.registry.all_nodes + self.registry.nodeless
        add_rules(self.injector, [(rule, nodes) for rule in rules], from_profile=False)

    def clear_rules(self) -> None:
        self.injector.remove(lambda active: not active.from_profile)
        self.calls.wake_all()

    def reset(self) -> None:
        """Remove every device and rule."""
        self.injector.remove(lambda active: True)
        self.wakeups.wake_pollers()
        self.clock.cancel_timers()
        self.calls.waits.reset()
        for slot in self.registry.slots:
            self.plugs.end(slot, RefusedError("the device was removed before it had returned"))
            self.registry.unplug(slot)
        self.calls.fail_blocked()  # while their door is still open
        self.files.reset()
        self.advance()
        while self.registry.slots:
            self.registry.remove(self.registry.slots[-1])
        self.registry.forget_old_handles()
        self.host.close_files()
        for forget in self.on_reset:
            forget()

    def change(self, address: NodeAddress, change: DeviceChange, rules: Sequence[str] = ()) -> DeviceSlot:
        """Apply a change, which `rules` caused. Raise RefusedError if there is no such node, or it does not suit.

        A plain plug may still be in `plugs.pending` when this returns.
        """
        node = find_node(address, self.registry.all_nodes + self.registry.nodeless, unplugged=change.action == "plug")
        slot = self.registry.slot_of(node)
        if change.signal:
            self._send_signal(node.device, receiver_for(node, change.signal, change.input), change.signal, rules)
        elif change.setting:
            if control := change.setting.apply(node):
                details: dict[str, str | int] = {"name": control_key(control.name), "value": control.number}
                self.tracer.note_event(node, "control", details, list(rules))
        elif change.action == "forget-controls":
            for each in node.device.by_key.values():
                for control in each.all_controls:
                    control.is_forgotten = True
        elif change.lacks:
            for each in node.device.nodes:
                each.lacks |= change.lacks
        elif change.action == "slow-udev":
            node.device.udev_delay = change.udev_delay
        elif change.action == "disconnect":
            node.device.disconnect()
            self.tracer.note_event(node, "disconnect", {}, list(rules))
        elif change.action == "fail-queues":
            for queue in (queue for each in node.device.nodes for queue in each.queues):
                if queue.streaming and queue.is_video:
                    queue.fail()
            self.tracer.note_event(node, "fail-queues", {}, list(rules))
        elif change.variant:
            self._swap(slot, apply_variant(slot.device.profile, change.variant), rules)
        elif change.naming:
            self._plug(slot, rules, change.naming)
        elif change.action == "plug":
            self.plugs.begin(slot, rules)
        else:
            self.plugs.end(slot, RefusedError("the device was unplugged again before it had returned"))
            self._unplug(slot, rules)
            self.injector.end("unplug", node)
        return slot

    def _send_signal(self, device: Device, port: SignalPort, signal: Signal, rules: Sequence[str]) -> None:
        port.receive(signal)
        for node in device.nodes:
            if port is node.signal_port():
                self._note_change(node, "signal", {"signal": str(port.signal)}, rules)
            elif port in node.ports:
                self._note_change(node, "signal", {"signal": str(port.signal), "input": node.ports.index(port)}, rules)

    def _unplug(self, slot: DeviceSlot, rules: Sequence[str]) -> None:
        if not slot.device.unplugged:
            for node in slot.device.nodes:
                self.calls.waits.note_unplug(node)
            self.registry.unplug(slot)
            for node in slot.device.nodes:
                self._note_change(node, "unplug", {}, rules)

    def _plug(
        self, slot: DeviceSlot, rules: Sequence[str], naming: PlugNaming | None = None, profile: Profile | None = None
    ) -> None:
        """Plug a device in at once. Without a `naming`, old handles have already had their time to close."""
        if not (old := slot.device).unplugged:
            return
        self.registry.plug(slot, same_names=naming == "same-names", profile=profile, awaits_udev=bool(old.udev_delay))
        if old.udev_delay:
            self.clock.later(old.udev_delay, partial(self.registry.run_udev, slot.device))
        self.plugs.end(slot)
        for before, node in zip(old.nodes, slot.device.nodes, strict=True):
            details: dict[str, str | int] = {} if node.name == before.name else {"was": before.name}
            if not naming and (left_open := self.registry.old_handles_of([before])):
                details["left_open"] = len(left_open)
            self._note_change(node, "plug", details, rules)

    def _swap(self, slot: DeviceSlot, profile: Profile, rules: Sequence[str]) -> None:
        """Replace a slot's device by one of another profile. That shows as a replug only if a node is open."""
        if any(node.handles for node in slot.device.nodes):
            self._unplug(slot, rules)
        if slot.device.unplugged:
            self._plug(slot, rules, "same-names", profile)
        else:
            self.registry.unplug(slot)
            self.registry.plug(slot, same_names=True, profile=profile)

    def _note_change(self, node: Node, name: str, details: Mapping[str, str | int], rules: Sequence[str]) -> None:
        self.changes[node.identity].append(self.tracer.note_event(node, name, details, list(rules)))

    # The injector's host

    def count_streams(self) -> int:
        return sum(stream.queue.is_video for stream in self.streams.running)

    def try_change(self, node: Node, change: DeviceChange, rule: str) -> None:
        """Apply a rule's change, and skip a node that it does not suit. A plug suits all, so its refusal is logged."""
        try:
            self.change(node.identity, change, [rule])
        except RefusedError as refusal:
            if change.action == "plug":
                warn_of_refused_plug(node, refusal)

    def note_frame(self, node: Node, number: int, rules: list[str]) -> None:
        self.tracer.note_event(node, "frame", {"number": number}, rules)
