"""What a sweep may ask of its own server."""

from collections import Counter

from v4l2_mock.driver.core.device import Node
from v4l2_mock.pictures.checking.delivered import Delivered
from v4l2_mock.rpc.listener import OperationTable, by_name
from v4l2_mock.rpc.operations import Operations
from v4l2_mock.rpc.sweep.recorders import Deliveries, DeviceUsers, QuickRetries
from v4l2_mock.rpc.sweep.survey import survey_node
from v4l2_mock.rpc.sweep.survey_format import NodeSurvey
from v4l2_mock.tracing.entry import EVENTS, FRAME_CALLS, TraceRecord, errno_name

_TRACED_OF_A_KIND = 1000  # the latest, so that a spin or a long stream leaves room for the calls that led to it


class SweepOperations:
    def __init__(self, operations: Operations) -> None:
        self._operations, self._emulator = operations, operations.emulator
        self._names: dict[int, str] = {}  # by identity, as they were at the start of the run
        self._new_recorders()
        self._emulator.on_reset.append(self._end_run)

    def table(self) -> OperationTable:
        return by_name(self.begin_run, self.tally, self.quick_retries, self.survey, self.delivered, self.trace)

    def _new_recorders(self) -> None:
        self._deliveries, self._users, self._retries = Deliveries(), DeviceUsers(), QuickRetries(self._emulator.clock)
        self._emulator.calls.on_failed_poll = self._retries.note_failed_poll

    def begin_run(self) -> None:
        """Record from now until the next reset."""
        self._names = {node.identity: node.name for node in self._emulator.registry.all_nodes}
        self._emulator.tracer.start = self._emulator.clock.now  # a kept trace counts from its own run
        self._emulator.injector.on_frame = self._deliveries.note
        self._emulator.injector.on_rules_on_frame = self._deliveries.note_rules_on_frame
        self._emulator.tracer.readers += (self._users.note, self._retries.note_call)

    def _end_run(self) -> None:
        readers = self._emulator.tracer.readers
        readers[:] = [each for each in readers if each not in (self._users.note, self._retries.note_call)]
        self._users.close()
        self._new_recorders()

    def tally(self) -> dict[str, object]:
        """Return the run's counts. `calls` says how often each call has had each result, in order of appearance."""
        emulator = self._emulator
        with self._operations.synchronized():
            results = emulator.history.counts
        counts = [
            (self._names.get(identity, node), call, errno_name(error) if error else None, times)
            for (node, identity, call, error, _), times in results.items()
            if call not in (*EVENTS, "frame", "poll")
        ]
        frames = [
            (self._names.get(identity, node), call, times)
            for (node, identity, call, error, queue), times in results.items()
            if call in FRAME_CALLS and not error and queue != "output"
        ]
        return {
            "calls": [*counts, ("", "poll", "POLLERR", self._retries.failed_polls)],
            "frames": frames,
            "timed_out_polls": emulator.calls.waits.timed_out_polls,
            "poll_time_limit": emulator.calls.waits.longest_time_limit / 1e9,
            "waits": [(self._names.get(identity), times) for identity, times in emulator.calls.waits.begun.items()],
            "fired": {each.rule.text: each.fired for each in emulator.injector.active_rules if not each.from_profile},
            "streaming": any(_is_at_work(stream.node) for stream in emulator.streams.running),
            "unplugged": any(slot.device.unplugged or slot.device.replugs for slot in emulator.registry.slots),
            "ignores_a_return": self._ignores_a_return(),
            "killed": self._users.killed(),
        }

    def _ignores_a_return(self) -> bool:
        """Return whether a device is back or on its way, and nobody has opened it since."""
        if self._emulator.plugs.pending:
            return True
        plugs = list(self._emulator.history.entries("plug", None)[-1:])
        opens = self._emulator.history.entries("open", None)[-1:] if plugs else ()
        return bool(plugs) and not any(entry.time >= plugs[-1].time for entry in opens)

    def quick_retries(self) -> list[tuple[str, str, int]]:
        """Return how often each call has had each error within a millisecond of that same answer on that node."""
        return [(call, error, times) for (call, error), times in self._retries.counts.items()]

    def survey(self) -> list[NodeSurvey]:
        nodes, contexts = self._emulator.registry.all_nodes, self._deliveries.contexts
        return [survey_node(node, self._names[node.identity], contexts.get(node.identity)) for node in nodes]

    def delivered(self) -> list[Delivered]:
        return self._deliveries.streams + self._deliveries.losses

    def trace(self) -> list[TraceRecord]:
        """Return the latest calls of each kind, with a line for each wait of a program that is still blocked."""
        with self._operations.synchronized():
            self._emulator.calls.waits.trace_all()
        seen: Counter[str] = Counter()
        latest = []
        for entry in self._emulator.history.entries(None, None)[::-1]:
            seen[entry.call] += 1
            if seen[entry.call] <= _TRACED_OF_A_KIND:
                latest.append(entry.as_json())
        return latest[::-1]


def _is_at_work(node: Node) -> bool:
    """Return whether a streaming node is to make frames. A memory-to-memory one rests until it is sent some."""
    contexts = node.describe().contexts
    return not contexts or any(each.backlog for each in contexts)
