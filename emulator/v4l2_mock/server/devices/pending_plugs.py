"""The wait between a plain plug and the device's new nodes, in which programs can close their old handles.

Real hardware takes a while to enumerate, and that is what lets a correct program find its old name. Here the wait
ends with the last old handle, so only a leak costs time. Devices return in the order of their plugs, as on one hub.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

from v4l2_mock.driver.core.device import Node
from v4l2_mock.server.clock import Clock
from v4l2_mock.server.devices.numbering import RefusedError
from v4l2_mock.server.devices.registry import DeviceSlot, Registry
from v4l2_mock.server.open_file import OpenFiles
from v4l2_mock.server.system import process_table

# In nanoseconds:
_GRACE = 1_000_000_000  # for old handles to close, not counting time in which a program is kept from running
_LONGEST_GRACE = 10_000_000_000  # by the wall clock
_STEP = 50_000_000

log = logging.getLogger("v4l2-mock")


@dataclass(eq=False)
class PendingPlug:
    rules: Sequence[str]  # the rules that caused it
    deadline: int
    time_left: int = _GRACE
    cpu_times: dict[int, int] = field(default_factory=dict)  # by pid, at the last step
    refusal: RefusedError | None = None
    on_end: list[Callable[[], None]] = field(default_factory=list)


class PendingPlugs:
    def __init__(
        self, clock: Clock, registry: Registry, files: OpenFiles, plug_in: Callable[[DeviceSlot, Sequence[str]], None]
    ) -> None:
        self._clock, self._registry, self._files, self._plug_in = clock, registry, files, plug_in
        self.pending: dict[DeviceSlot, PendingPlug] = {}

    def begin(self, slot: DeviceSlot, rules: Sequence[str]) -> None:
        """Plug the device in at once, or add it to `pending`."""
        if not slot.device.unplugged or slot in self.pending:
            return
        if not self.pending and not self._registry.old_handles_of(slot.device.nodes):
            return self._plug_in(slot, rules)
        self.pending[slot] = plug = PendingPlug(rules, self._clock.now + _LONGEST_GRACE)
        self._clock.later(_STEP, partial(self._step, slot, plug))

    def end(self, slot: DeviceSlot, refusal: RefusedError | None = None) -> None:
        """Stop waiting for a device that is on its way: it has been plugged in, or the `refusal` says why not."""
        if plug := self.pending.pop(slot, None):
            plug.refusal = refusal
            for tell in plug.on_end:
                tell()

    def note_release(self) -> None:
        """Plug in the devices that a handle's end sets free: after the close, and in the same turn."""
        if self.pending:
            self._clock.later(0, self._plug_those_ready)

    def _plug_those_ready(self) -> None:
        for slot, plug in list(self.pending.items()):
            may_wait = plug.time_left > 0 and self._clock.now < plug.deadline
            if may_wait and self._registry.old_handles_of(slot.device.nodes):
                return
            try:
                self._plug_in(slot, plug.rules)
            except RefusedError as refusal:
                if plug.rules:
                    warn_of_refused_plug(slot.device.nodes[0], refusal)
                self.end(slot, refusal)

    def _step(self, slot: DeviceSlot, plug: PendingPlug) -> None:
        if self.pending.get(slot) is not plug:
            return
        files = (self._files.by_handle.get(each) for each in self._registry.old_handles_of(slot.device.nodes))
        openers = {file.opener.pid for file in files if file}
        plug.time_left -= min((_usable_time(pid, plug.cpu_times) for pid in openers), default=_STEP)
        self._plug_those_ready()
        self._clock.later(_STEP, partial(self._step, slot, plug))


def warn_of_refused_plug(node: Node, refusal: RefusedError) -> None:
    log.warning("a rule cannot plug %s in: %s", node.name, refusal)


def _usable_time(pid: int, cpu_times: dict[int, int]) -> int:
    """Return how much of the last step a process could use: all if it sleeps by choice, else as much as it ran."""
    if not (process := process_table.find(pid)):
        return _STEP
    ran = process.cpu_time - cpu_times.get(pid, process.cpu_time)
    cpu_times[pid] = process.cpu_time
    threads = filter(None, map(process_table.find, process_table.threads_of(pid)))
    return min(ran, _STEP) if any(thread.busy for thread in threads) else _STEP
