"""The record that keeps the latest calls, and counts them all, for tests, `ctl` and sweep to ask about."""

from collections import Counter, deque
from collections.abc import Collection, Iterator
from itertools import chain
from operator import itemgetter
from typing import NamedTuple

from v4l2_mock.tracing.entry import PlainEntry, TraceEntry, entry_of

MOST_OF_A_KIND = 20_000  # so that a stream's QBUFs never push out the calls that set it up
_USUAL_ROOM = 6 << 20  # bytes; every server has a history, whether or not anyone will ask
_MOST_KINDS = 256  # beyond which unknown ioctls are not kept
_BYTES_OF_AN_ENTRY = 700  # of Python's objects, without what varies
_BYTES_FREED_AT_ONCE = 256 << 10  # so that the largest kind is seldom looked for
_NAME_AND_IDENTITY = itemgetter(3, 4)  # of an entry's node


class Result(NamedTuple):
    node: str
    identity: int
    call: str
    errno: int  # 0 for a success


class Entries:
    """Each is made only when it is looked at, since a question is often about the last few of many."""

    def __init__(self, plain: list[PlainEntry]) -> None:
        self._plain = plain

    def __len__(self) -> int:
        return len(self._plain)

    def __getitem__(self, part: slice) -> "Entries":
        return Entries(self._plain[part])

    def __iter__(self) -> Iterator[TraceEntry]:
        return map(entry_of, self._plain)


class _Kind:
    """The entries of one call, each after its place among all and its size."""

    def __init__(self) -> None:
        self.entries: deque[tuple[int, int, PlainEntry]] = deque()
        self.size = 0


class _Tally:
    """How often a call has had one result on one node. It leads to the call's kind, so that adding looks up once."""

    def __init__(self, kind: _Kind) -> None:
        self.kind = kind
        self.times = 0


class CallHistory:
    def __init__(self) -> None:
        self.room = _USUAL_ROOM
        self._tallies: dict[tuple[str, int, str, int], _Tally] = {}  # by a Result, which is slower to make
        self._kinds: dict[str, _Kind] = {}
        self._added = 0
        self._size = 0

    @property
    def counts(self) -> Counter[Result]:
        """In the order of first appearance."""
        return Counter({Result(*result): tally.times for result, tally in self._tallies.items()})

    def add(self, entry: PlainEntry) -> None:
        _, _, _, node, identity, call, result, rules, arguments, _, _, _ = entry
        key = node, identity, call, -result if result < 0 else 0
        if not (tally := self._tallies.get(key)):
            if call not in self._kinds and len(self._kinds) >= _MOST_KINDS and call.startswith("0x"):
                return
            tally = self._tallies[key] = _Tally(self._kinds.setdefault(call, _Kind()))
        tally.times += 1

        if isinstance(arguments, tuple):
            _, sent, sent_array, answer, _, _ = arguments
            size = _BYTES_OF_AN_ENTRY + len(sent) + len(answer) + 2 * len(sent_array)
        else:
            size = _BYTES_OF_AN_ENTRY + len(str(arguments))
        if rules:
            size += len(str(rules))
        self._added += 1
        entries = tally.kind.entries
        entries.append((self._added, size, entry))
        if len(entries) > MOST_OF_A_KIND:
            size -= entries.popleft()[1]
        if size:
            tally.kind.size += size
            self._size += size
            if self._size > self.room:
                self._make_room()

    def _make_room(self) -> None:
        """The kind that takes the most gives way, so that a flood of one call costs the others nothing."""
        while self._size > self.room:
            largest = max(self._kinds.values(), key=lambda kind: kind.size)
            freed = 0
            while largest.entries and freed < min(_BYTES_FREED_AT_ONCE, largest.size / 8):
                freed += largest.entries.popleft()[1]
            largest.size -= freed
            self._size -= freed

    def clear(self) -> None:
        self._kinds.clear()
        self._tallies.clear()
        self._size = 0

    def kept(self, call: str | None, node: str | int | None, *, without: Collection[str] = ()) -> "Entries":
        """Oldest first. None matches every call, or every node. A node is its name at the time, or its identity."""
        kinds = (kind.entries for name, kind in self._kinds.items() if call in (None, name) and name not in without)
        in_order = sorted(chain(*kinds), key=itemgetter(0))
        return Entries([plain for _, _, plain in in_order if node is None or node in _NAME_AND_IDENTITY(plain)])

    def seen(self, call: str | None, node: str | int | None) -> int:
        """With those that are no longer kept."""
        return sum(
            tally.times
            for (name, identity, counted, _), tally in self._tallies.items()
            if counted == call and node in (None, name, identity)
        )

    def has_forgotten(self, call: str | None) -> bool:
        """Whether some such calls, on any node, are no longer kept."""
        seen = sum(tally.times for (_, _, name, _), tally in self._tallies.items() if call in (None, name))
        return seen > sum(len(kind.entries) for name, kind in self._kinds.items() if call in (None, name))

    def knows(self, name: str) -> bool:
        return any(node == name for node, _, _, _ in self._tallies)
