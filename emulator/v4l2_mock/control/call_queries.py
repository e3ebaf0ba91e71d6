"""The operations with which tests and sweep look at calls, and wait for them."""

from collections.abc import Callable

import trio

from v4l2_mock.abi import requests
from v4l2_mock.arithmetic import notation
from v4l2_mock.control.operations import Operations
from v4l2_mock.server.registry import NodeAddress
from v4l2_mock.tracing.entry import EVENTS, TraceEntry
from v4l2_mock.tracing.history import MOST_OF_A_KIND
from v4l2_mock.tracing.text import readable

_PLAIN = ("open", "close", "read", "write", "mmap", "frame", *EVENTS)


def _call_name(name: str) -> str:
    """A misspelt name must not pass for a call that was never made."""
    if name.lower() in _PLAIN or name.startswith("0x"):
        return name.lower()
    if request := requests.named(name):
        return request.name
    raise ValueError(notation.unknown("call", name, (*requests.BY_NAME, *_PLAIN)))


def _shown(entry: TraceEntry) -> dict[str, object]:
    record = entry.as_json()
    return {**record, "errno": -entry.result if entry.result < 0 else None, "line": readable(record)}


class CallQueries:
    def __init__(self, operations: Operations) -> None:
        self._operations, self._emulator = operations, operations.emulator
        self._history = self._emulator.history
        self._waits: dict[trio.Event, Callable[[], bool]] = {}
        self._emulator.tracer.readers.append(self._note)
        self._emulator.streams.on_change = self._check_waits
        self._emulator.on_reset.append(self._end_waits)

    def _note(self, entry: TraceEntry) -> None:
        if self._waits:
            self._check_waits()

    def _check_waits(self) -> None:
        for event, holds in self._waits.items():
            if not event.is_set() and holds():
                event.set()

    def _end_waits(self) -> None:
        for event in self._waits:
            event.set()

    def _wanted(self, name: str | None, node: str | None) -> tuple[str | None, NodeAddress | None]:
        """A key follows its node through a renumbering, and a name in /dev means whichever node had it."""
        registry = self._emulator.registry
        call, in_dev = name and _call_name(name), node and node.removeprefix("/dev/")
        if in_dev and (in_dev in registry.nodes or self._history.knows(in_dev)):
            return call, in_dev
        return call, registry.find(node).identity if node else None

    def calls(self, name: str | None, node: str | None, last: int = 0, events: bool = False) -> list[dict[str, object]]:
        """Changes of signal or plug, and waits, come only by their names or with `events`."""
        with self._operations.in_order():
            kept = self._history.kept(*self._wanted(name, node))
        wanted = kept if name or events else [entry for entry in kept if entry.call not in EVENTS]
        return [_shown(entry) for entry in wanted[-last:]]

    async def _wait(self, holds: Callable[[], bool], timeout: float) -> bool:
        event = trio.Event()
        with self._operations.in_order():
            if holds():
                return True
        self._waits[event] = holds
        try:
            with trio.move_on_after(timeout):
                await event.wait()
        finally:
            del self._waits[event]
        return event.is_set() and bool(self._emulator.registry.slots)

    async def wait_for_call(self, name: str, node: str | None, count: int, timeout: float) -> dict[str, object] | None:
        """The `count`th such call, whether it is past or still to come."""
        call, address = self._wanted(name, node)

        if not await self._wait(lambda: self._history.seen(call, address) >= count, timeout):
            return None
        kept = self._history.kept(call, address)
        if (place := len(kept) - self._history.seen(call, address) + count - 1) < 0:
            raise ValueError(f"that call is no longer on record: only the last {MOST_OF_A_KIND} of a kind are")
        return _shown(kept[place])

    async def wait_for_streaming(self, nodes: list[NodeAddress], streaming: bool, timeout: float) -> bool:
        """Until one of the nodes streams, or none does. No nodes means all."""
        registry = self._emulator.registry
        identities = [registry.find(node).identity for node in nodes]

        def holds() -> bool:
            watched = (node for node in registry.all_nodes if node.identity in identities or not identities)
            return any(node.streaming for node in watched) == streaming

        return await self._wait(holds, timeout)
