"""The operations with which tests, `ctl` and sweep look at calls, and wait for them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import get_args

import trio

from v4l2_mock.rpc.listener import NoAnswer, OperationTable, by_name
from v4l2_mock.rpc.operations import Operations
from v4l2_mock.server.devices.registry import NodeAddress
from v4l2_mock.tracing.entry import EVENTS, QueueName, TraceEntry, TraceRecord, call_name
from v4l2_mock.tracing.history import MOST_OF_ONE_CALL, EntryList

_FORGOTTEN = f"that call is no longer on record: at most the last {MOST_OF_ONE_CALL} of a kind are"


def _for_python(entry: TraceEntry) -> dict[str, object]:
    # Imported here, so that a command's first call need not wait for it.
    from v4l2_mock.tracing.formatting.lines import format_line

    record = entry.as_json()
    return {**record, "errno": -entry.result if entry.result < 0 else None, "line": format_line(record)}


@dataclass(eq=False)
class _Wait:
    holds: Callable[[], bool]
    call: str | None  # the only one that can make it hold, if there is one
    is_met: bool = False
    over: trio.Event = field(default_factory=trio.Event)


class CallQueries:
    def __init__(self, operations: Operations) -> None:
        self._operations, self._emulator = operations, operations.emulator
        self._history = self._emulator.history
        self._waits: set[_Wait] = set()
        self._server_ends = False
        self._emulator.streams.on_change = self._check_waits
        self._emulator.on_reset.append(self._forget)

    def table(self) -> OperationTable:
        for_python = by_name(self.calls, self.digest, self.wait_for_call, self.wait_for_streaming)
        for_ctl = by_name(self.records, self.wait_for_record, self.count_calls, self.has_forgotten, self.start_time)
        return for_python | for_ctl

    def close(self) -> None:
        """End the waits, since the server is about to. One that its last calls have met is still answered."""
        with self._operations.synchronized():
            self._server_ends = True
        self._end_waits()

    # Looking

    def _wanted(self, name: str | None, node: str | None) -> tuple[str | None, NodeAddress | None]:
        """Resolve a call and a node. A key follows a renumbered node, and a name in /dev means any that had it."""
        registry = self._emulator.registry
        call, in_dev = name and call_name(name), node and node.removeprefix("/dev/")
        if in_dev and (in_dev in registry.nodes or self._history.has_node(in_dev)):
            return call, in_dev
        return call, registry.find(node).identity if node else None

    def _entries(self, name: str | None, node: str | None, last: int, events: bool) -> EntryList:
        """Return the matching entries. Changes of signal or plug, and waits, come only by name or with `events`."""
        with self._operations.synchronized():
            return self._history.entries(*self._wanted(name, node), without=() if name or events else EVENTS)[-last:]

    def calls(self, name: str | None, node: str | None, last: int = 0, events: bool = False) -> Iterator[object]:
        return map(_for_python, self._entries(name, node, last, events))

    def digest(self) -> list[str]:
        from v4l2_mock.tracing.digest import digest  # which only a failed test needs

        with self._operations.synchronized():
            return digest(self._history)

    def records(self, name: str | None, node: str | None, last: int = 0, events: bool = False) -> Iterator[TraceRecord]:
        """Yield the same entries as `calls`, in the form of a JSON trace."""
        return map(TraceEntry.as_json, self._entries(name, node, last, events))

    def count_calls(self, name: str, node: str | None) -> int:
        with self._operations.synchronized():
            return self._history.count_calls(*self._wanted(name, node))

    def has_forgotten(self, name: str | None) -> bool:
        return self._history.has_forgotten(name and call_name(name))

    def start_time(self) -> float:
        """Return the trace's start on the machine's monotonic clock, by which several servers' calls are sorted."""
        return self._emulator.tracer.start / 1e9

    # Waiting

    async def wait_for_call(
        self, name: str, node: str | None, count: int, timeout: float, queue: str | None = None
    ) -> dict[str, object] | None:
        """Return the `count`th such call, whether it is past or still to come, or None after the time-out."""
        if queue not in (None, *get_args(QueueName)):
            raise ValueError(f"the queue is 'output' or 'capture', not {queue!r}")
        found = await self._wait_for_entry(name, node, count, timeout, queue)
        if found == []:
            raise ValueError(_FORGOTTEN)
        return _for_python(found[0]) if found else None

    async def wait_for_record(
        self, name: str, node: str | None, count: int, timeout: float
    ) -> list[TraceRecord] | None:
        found = await self._wait_for_entry(name, node, count, timeout)
        return None if found is None else [entry.as_json() for entry in found]

    async def _wait_for_entry(
        self, name: str, node: str | None, count: int, timeout: float, queue: str | None = None
    ) -> list[TraceEntry] | None:
        """Return a list of the entry; an empty list if it is no longer on record; or None after the time-out."""
        if count < 1:
            raise ValueError("calls are counted from 1")
        call, address = self._wanted(name, node)
        so_far = partial(self._history.count_calls, call, address, queue)
        if not await self._wait(_Wait(lambda: so_far() >= count, call), timeout):
            return None
        kept = self._history.entries(call, address, queue)
        place = len(kept) - so_far() + count - 1
        return list(kept[place : place + 1]) if place >= 0 else []

    async def wait_for_streaming(self, nodes: list[NodeAddress], streaming: bool, timeout: float) -> bool:
        """Wait until one of the nodes streams, or until none does. No nodes means all."""
        registry = self._emulator.registry
        identities = [registry.find(node).identity for node in nodes]

        def holds() -> bool:
            watched = (node for node in registry.all_nodes if node.identity in identities or not identities)
            return any(node.streaming for node in watched) == streaming

        return await self._wait(_Wait(holds, None), timeout)

    async def _wait(self, wait: _Wait, timeout: float) -> bool:
        """Return whether the wait is met in time. The tracer has our reader, which slows calls, only meanwhile."""
        with self._operations.synchronized():
            if wait.holds():
                return True
            if not self._waits:
                self._emulator.tracer.readers.append(self._check_waits)
            self._waits.add(wait)
        try:
            with trio.move_on_after(timeout):
                if not self._server_ends:
                    await wait.over.wait()
        finally:
            self._waits.remove(wait)
            if not self._waits:
                self._emulator.tracer.readers.remove(self._check_waits)
        if self._server_ends and not wait.is_met:
            raise NoAnswer
        return wait.is_met

    def _check_waits(self, entry: TraceEntry | None = None) -> None:
        call = entry.call if entry else None
        for wait in self._waits:
            if wait.call in (None, call) and not wait.is_met and wait.holds():
                wait.is_met = True
                wait.over.set()

    def _end_waits(self) -> None:
        for wait in self._waits:
            wait.over.set()

    def _forget(self) -> None:
        """End the waits as not met, since it was a reset that stopped the streams, and no program."""
        for wait in self._waits:
            wait.is_met = False
        self._end_waits()
