"""What a sweep may ask of its own server."""

from collections import Counter

from v4l2_mock.rpc.listener import Offered, by_name
from v4l2_mock.rpc.operations import Operations
from v4l2_mock.rpc.sweep.deliveries import Delivered, Deliveries
from v4l2_mock.rpc.sweep.device_users import DeviceUsers
from v4l2_mock.rpc.sweep.prompt_failures import PromptFailures
from v4l2_mock.rpc.sweep.survey import survey_node
from v4l2_mock.rpc.sweep.survey_format import NodeSurvey
from v4l2_mock.tracing.entry import EVENTS, TraceRecord, errno_name

_TRACED_OF_A_KIND = 1000  # the latest, so that a spin or a long stream leaves room for the calls that led to it


class SweepOperations:
    def __init__(self, operations: Operations) -> None:
        self._operations, self._emulator = operations, operations.emulator
        self._prompt_failures = PromptFailures(self._emulator)
        self._deliveries, self._users = Deliveries(), DeviceUsers()
        self._names: dict[int, str] = {}  # by identity, as they were at the start of the run
        self._emulator.on_reset.append(self._end_run)

    def offered(self) -> Offered:
        asking = by_name(self.tally, self._prompt_failures.prompt_failures, self.survey, self.delivered, self.trace)
        return by_name(self.begin_run) | asking

    def begin_run(self) -> None:
        """Take notes from now until the next reset."""
        self._names = {node.identity: node.name for node in self._emulator.registry.all_nodes}
        self._emulator.tracer.start = self._emulator.clock.now  # a kept trace counts from its own run
        self._emulator.injector.on_frame = self._deliveries.note
        self._emulator.tracer.readers += (self._users.note, self._prompt_failures.note_call)

    def _end_run(self) -> None:
        readers = self._emulator.tracer.readers
        readers[:] = [each for each in readers if each not in (self._users.note, self._prompt_failures.note_call)]
        self._users.close()
        self._deliveries, self._users = Deliveries(), DeviceUsers()

    def tally(self) -> dict[str, object]:
        """Its `calls` say how often each call has had each result, in the order of first appearance."""
        emulator = self._emulator
        with self._operations.in_order():
            counts = [
                (self._names.get(identity, node), call, errno_name(error) if error else None, times)
                for (node, identity, call, error), times in emulator.history.counts.items()
                if call not in (*EVENTS, "frame")
            ]
        return {
            "calls": [*counts, ("", "poll", "POLLERR", self._prompt_failures.failed_polls)],
            "timed_out_polls": emulator.calls.waits.timed_out_polls,
            "poll_time_limit": emulator.calls.waits.longest_time_limit / 1e9,
            "fired": [armed.rule.text for armed in emulator.injector.armed if armed.fired and not armed.from_profile],
            "streaming": bool(emulator.streams.running),
            "unplugged": any(slot.device.unplugged or slot.device.replugs for slot in emulator.registry.slots),
            "ignores_a_return": self._ignores_a_return(),
            "killed": self._users.killed(),
        }

    def _ignores_a_return(self) -> bool:
        """Whether a device is back or on its way, and nobody has opened it since."""
        if self._emulator.enumeration.arrivals:
            return True
        plugs = list(self._emulator.history.kept("plug", None)[-1:])
        opens = self._emulator.history.kept("open", None)[-1:] if plugs else ()
        return bool(plugs) and not any(entry.time >= plugs[-1].time for entry in opens)

    def survey(self) -> list[NodeSurvey]:
        return [survey_node(node, self._names[node.identity]) for node in self._emulator.registry.all_nodes]

    def delivered(self) -> list[Delivered]:
        return self._deliveries.streams

    def trace(self) -> list[TraceRecord]:
        """The run is over, although its program may still be waiting."""
        with self._operations.in_order():
            self._emulator.calls.waits.tell_of_all()
        seen: Counter[str] = Counter()
        latest = []
        for entry in self._emulator.history.kept(None, None)[::-1]:
            seen[entry.call] += 1
            if seen[entry.call] <= _TRACED_OF_A_KIND:
                latest.append(entry.as_json())
        return latest[::-1]
