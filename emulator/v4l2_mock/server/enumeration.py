"""The moment between a plain plug and the device's new nodes, in which programs can close their old handles.

Real hardware takes a while to enumerate, and that is what lets a correct program find its old name. Here the wait
ends with the last old handle, so only a leak costs time. Devices return in the order of their plugs, as on one hub.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

from v4l2_mock.driver.core.device import Node
from v4l2_mock.server import process_table
from v4l2_mock.server.clock import Clock
from v4l2_mock.server.numbering import Refusal
from v4l2_mock.server.open_file import OpenFiles
from v4l2_mock.server.registry import Registry, Slot

# In nanoseconds:
_MOMENT = 1_000_000_000  # not counting the time for which a program is kept from running
_LONGEST = 10_000_000_000  # by the wall clock
_STEP = 50_000_000

log = logging.getLogger("v4l2-mock")


@dataclass(eq=False)
class Arrival:
    """A plug that waits."""

    rules: Sequence[str]  # that have caused it
    deadline: int
    time_left: int = _MOMENT
    cpu_times: dict[int, int] = field(default_factory=dict)  # by pid, at the last step
    refusal: Refusal | None = None
    on_end: list[Callable[[], None]] = field(default_factory=list)


class Enumeration:
    def __init__(
        self, clock: Clock, registry: Registry, files: OpenFiles, plug: Callable[[Slot, Sequence[str]], None]
    ) -> None:
        self._clock, self._registry, self._files, self._plug = clock, registry, files, plug
        self.arrivals: dict[Slot, Arrival] = {}

    def begin(self, slot: Slot, rules: Sequence[str]) -> None:
        """Plug the device in at once, or add it to `arrivals`."""
        if not slot.device.unplugged or slot in self.arrivals:
            return
        if not self.arrivals and not self._registry.handles_on_names(slot.device.nodes):
            return self._plug(slot, rules)
        self.arrivals[slot] = arrival = Arrival(rules, self._clock.now + _LONGEST)
        self._clock.later(_STEP, partial(self._step, slot, arrival))

    def end(self, slot: Slot, refusal: Refusal | None = None) -> None:
        """Stop waiting for a device that is on its way: it has been plugged in, or the `refusal` says why not."""
        if arrival := self.arrivals.pop(slot, None):
            arrival.refusal = refusal
            for tell in arrival.on_end:
                tell()

    def note_release(self) -> None:
        """A handle has ended. The plug comes after the close that is under way, and in the same turn."""
        if self.arrivals:
            self._clock.later(0, self._plug_those_ready)

    def _plug_those_ready(self) -> None:
        for slot, arrival in list(self.arrivals.items()):
            may_wait = arrival.time_left > 0 and self._clock.now < arrival.deadline
            if may_wait and self._registry.handles_on_names(slot.device.nodes):
                return
            try:
                self._plug(slot, arrival.rules)
            except Refusal as refusal:
                if arrival.rules:
                    warn_of_refused_plug(slot.device.nodes[0], refusal)
                self.end(slot, refusal)

    def _step(self, slot: Slot, arrival: Arrival) -> None:
        if self.arrivals.get(slot) is not arrival:
            return
        files = (self._files.by_handle.get(each) for each in self._registry.handles_on_names(slot.device.nodes))
        openers = {file.opener.pid for file in files if file}
        arrival.time_left -= min((_time_had(pid, arrival.cpu_times) for pid in openers), default=_STEP)
        self._plug_those_ready()
        self._clock.later(_STEP, partial(self._step, slot, arrival))


def warn_of_refused_plug(node: Node, refusal: Refusal) -> None:
    log.warning("a rule cannot plug %s in: %s", node.name, refusal)


def _time_had(pid: int, cpu_times: dict[int, int]) -> int:
    """How much of the last step a process could use: all if it sleeps by choice, and otherwise as much as it ran."""
    if not (process := process_table.find(pid)):
        return _STEP
    ran = process.cpu_time - cpu_times.get(pid, process.cpu_time)
    cpu_times[pid] = process.cpu_time
    threads = filter(None, map(process_table.find, process_table.threads_of(pid)))
    return min(ran, _STEP) if any(thread.busy for thread in threads) else _STEP
