"""The calls that tests look at and wait for."""

import errno
import heapq
from collections import Counter, deque
from collections.abc import Callable
from itertools import count
from typing import Any

import trio

from v4l2_mock.abi import requests
from v4l2_mock.arithmetic import notation
from v4l2_mock.control.operations import Operations
from v4l2_mock.control.status import is_streaming
from v4l2_mock.tracing.tracer import Entry, readable

MOST_OF_A_KIND = 20_000  # so that a stream's QBUFs never push out the calls that set it up
_MOST_KINDS = 256
_PLAIN = ("open", "close", "read", "write", "mmap", "frame")


def _call_name(name: str) -> str:
    """A misspelt name must not pass for a call that was never made."""
    if name.lower() in _PLAIN or name.startswith("0x"):
        return name.lower()
    if request := requests.named(name):
        return request.name
    raise ValueError(notation.unknown("call", name, (*requests.BY_NAME, *_PLAIN)))


def _shown(entry: Entry) -> dict[str, Any]:
    record = entry.as_json()
    return record | {"errno": -entry.result if entry.result < 0 else None, "line": readable(record)}


class Recorder:
    def __init__(self, operations: Operations) -> None:
        self._operations, self._machine = operations, operations.machine
        self._entries: dict[str, deque[tuple[int, Entry]]] = {}
        self._counts: Counter[tuple[str, str, int]] = Counter()  # by node, call and errno
        self._order = count()
        self._waits: dict[trio.Event, Callable[[], bool]] = {}
        self._machine.journal.readers.append(self._note)
        self._machine.on_stream = self._check_waits

    def _note(self, entry: Entry) -> None:
        if entry.call not in self._entries:
            if len(self._entries) >= _MOST_KINDS and entry.call.startswith("0x"):
                return
            self._entries[entry.call] = deque(maxlen=MOST_OF_A_KIND)
        self._entries[entry.call].append((next(self._order), entry))
        self._counts[entry.node, entry.call, max(-entry.result, 0)] += 1
        if self._waits:
            self._check_waits()

    def _check_waits(self) -> None:
        for event, holds in self._waits.items():
            if not event.is_set() and holds():
                event.set()

    def clear(self) -> None:
        self._entries.clear()
        self._counts.clear()
        self._machine.failed_polls = 0
        for event in self._waits:
            event.set()

    def _matching(self, name: str | None, node: str | None) -> list[Entry]:
        kinds = [self._entries.get(name, ())] if name else self._entries.values()
        return [entry for _, entry in heapq.merge(*kinds) if node in (None, entry.node)]

    def _names(self, name: str | None, node: str | None) -> tuple[str | None, str | None]:
        return name and _call_name(name), node and self._machine.board.find(node).name

    def calls(self, name: str | None, node: str | None, last: int = 0) -> list[dict[str, Any]]:
        with self._operations.in_order():
            return [_shown(entry) for entry in self._matching(*self._names(name, node))[-last:]]

    def tally(self) -> dict[str, Any]:
        """How often each call has had each result, in the order of first appearance."""
        counts = [
            (node, call, errno.errorcode.get(error, str(error) if error else None), times)
            for (node, call, error), times in self._counts.items()
        ]
        return {
            "calls": [*counts, ("", "poll", "POLLERR", self._machine.failed_polls)],
            "fired": any(armed.fired for armed in self._machine.injector.armed if not armed.permanent),
        }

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
        return event.is_set() and bool(self._machine.board.slots)

    async def wait_for_call(self, name: str, node: str | None, count: int, timeout: float) -> dict[str, Any] | None:
        """The `count`th such call, whether it is past or still to come."""
        call, node = self._names(name, node)

        def seen() -> int:
            return sum(times for key, times in self._counts.items() if key[1] == call and node in (None, key[0]))

        if not await self._wait(lambda: seen() >= count, timeout):
            return None
        kept = self._matching(call, node)
        if (place := len(kept) - seen() + count - 1) < 0:
            raise ValueError(f"that call is no longer on record: only the last {MOST_OF_A_KIND} of a kind are")
        return _shown(kept[place])

    async def wait_for_streaming(self, nodes: list[str], streaming: bool, timeout: float) -> bool:
        """Until one of the nodes streams, or none does. No nodes means all."""
        board = self._machine.board
        names = [board.find(node).name for node in nodes]

        def holds() -> bool:
            watched = (node for name, node in board.nodes.items() if name in names or not names)
            return any(map(is_streaming, watched)) == streaming

        return await self._wait(holds, timeout)
