"""A reader of the tracer that keeps the latest calls, and counts them all, for tests and sweep to ask about."""

import heapq
from collections import Counter, deque
from itertools import count
from typing import NamedTuple

from v4l2_mock.tracing.entry import TraceEntry

MOST_OF_A_KIND = 20_000  # so that a stream's QBUFs never push out the calls that set it up
_MOST_KINDS = 256  # beyond which unknown ioctls are not kept


class Result(NamedTuple):
    node: str
    identity: int
    call: str
    errno: int  # 0 for a success


class CallHistory:
    def __init__(self) -> None:
        self.counts: Counter[Result] = Counter()
        self._by_call: dict[str, deque[tuple[int, TraceEntry]]] = {}
        self._order = count()

    def add(self, entry: TraceEntry) -> None:
        if entry.call not in self._by_call:
            if len(self._by_call) >= _MOST_KINDS and entry.call.startswith("0x"):
                return
            self._by_call[entry.call] = deque(maxlen=MOST_OF_A_KIND)
        self._by_call[entry.call].append((next(self._order), entry))
        self.counts[Result(entry.node, entry.identity, entry.call, max(-entry.result, 0))] += 1

    def clear(self) -> None:
        self._by_call.clear()
        self.counts.clear()

    def kept(self, call: str | None, node: str | int | None) -> list[TraceEntry]:
        """Oldest first. None matches every call, or every node. A node is its name at the time, or its identity."""
        kinds = [self._by_call.get(call, ())] if call else self._by_call.values()
        return [entry for _, entry in heapq.merge(*kinds) if node in (None, entry.node, entry.identity)]

    def seen(self, call: str | None, node: str | int | None) -> int:
        """With those that are no longer kept."""
        of_call = ((result, times) for result, times in self.counts.items() if result.call == call)
        return sum(times for result, times in of_call if node in (None, result.node, result.identity))

    def knows(self, name: str) -> bool:
        return any(result.node == name for result in self.counts)
