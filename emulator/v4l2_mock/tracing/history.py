"""The history, which keeps the latest calls and counts them all, for tests, `ctl` and sweep to ask about."""

from collections import Counter, deque
from collections.abc import Collection, Iterator
from itertools import chain
from operator import itemgetter
from typing import NamedTuple

from v4l2_mock.tracing.entry import EntryTuple, QueueName, TraceEntry, entry_from_tuple

MOST_OF_ONE_CALL = 20_000  # so that a stream's QBUFs never push out the calls that set it up
_USUAL_BYTE_LIMIT = 6 << 20  # every server has a history, whether or not anyone will ask
_MOST_LANDMARKS = 500
_LANDMARKS_OF_A_RULE = 5
_MOST_CALL_NAMES = 256  # beyond which unknown ioctls are not kept
_BYTES_OF_AN_ENTRY = 700  # of Python's objects, without what varies
_BYTES_FREED_AT_ONCE = 256 << 10  # so that the largest log is seldom looked for
_QUEUE = itemgetter(TraceEntry._fields.index("queue"))
_NAME_AND_IDENTITY = itemgetter(3, 4)  # of an entry's node

NumberedEntry = tuple[int, int, EntryTuple]  # an entry, after its number among all entries and its size in bytes


class CallResult(NamedTuple):
    node: str
    identity: int
    call: str
    errno: int  # 0 for a success
    queue: QueueName | None


class EntryList:
    """A list of entries. Each is made only when it is read, since a query often wants the last few of many."""

    def __init__(self, tuples: list[EntryTuple]) -> None:
        self._tuples = tuples

    def __len__(self) -> int:
        return len(self._tuples)

    def __getitem__(self, part: slice) -> "EntryList":
        return EntryList(self._tuples[part])

    def __iter__(self) -> Iterator[TraceEntry]:
        return map(entry_from_tuple, self._tuples)


class _CallLog:
    """The kept entries of one call's name."""

    def __init__(self) -> None:
        self.entries: deque[NumberedEntry] = deque()
        self.size = 0


class _ResultCount:
    """How often a call has had one result on one node. It holds the call's log, so that `add` looks up once."""

    def __init__(self, log: _CallLog) -> None:
        self.log = log
        self.times = 0


class CallHistory:
    def __init__(self) -> None:
        self.byte_limit = _USUAL_BYTE_LIMIT
        # By plain tuples, since a CallResult would be slower to make:
        self._counts: dict[tuple[str, int, str, int, QueueName | None], _ResultCount] = {}
        self._logs: dict[str, _CallLog] = {}
        # Entries that outlast a flood of their call: the first with each result, and each rule's first few.
        self._landmarks: list[NumberedEntry] = []
        self._firings: Counter[str] = Counter()
        self._added = 0
        self._size = 0

    @property
    def counts(self) -> Counter[CallResult]:
        """Return how often each result has come, in the order of first appearance."""
        return Counter({CallResult(*result): count.times for result, count in self._counts.items()})

    def add(self, entry: EntryTuple) -> None:
        _, _, _, node, identity, call, result, rules, arguments, _, _, _, queue, _ = entry
        key = node, identity, call, -result if result < 0 else 0, queue
        if not (count := self._counts.get(key)):
            if call not in self._logs and len(self._logs) >= _MOST_CALL_NAMES and call.startswith("0x"):
                return
            count = self._counts[key] = _ResultCount(self._logs.setdefault(call, _CallLog()))
        count.times += 1

        if isinstance(arguments, tuple):
            _, sent, sent_array, answer, _, _ = arguments
            size = _BYTES_OF_AN_ENTRY + len(sent) + len(answer) + 2 * len(sent_array)
        else:
            size = _BYTES_OF_AN_ENTRY + len(str(arguments))
        self._added += 1
        if rules:
            size += len(str(rules))
            self._firings[rules[-1]] += 1
        if count.times == 1 or (rules and self._firings[rules[-1]] <= _LANDMARKS_OF_A_RULE):
            self._landmarks.append((self._added, size, entry))
            del self._landmarks[_MOST_LANDMARKS:]
        entries = count.log.entries
        entries.append((self._added, size, entry))
        if len(entries) > MOST_OF_ONE_CALL:
            size -= entries.popleft()[1]
        if size:
            count.log.size += size
            self._size += size
            if self._size > self.byte_limit:
                self._drop_oldest()

    def _drop_oldest(self) -> None:
        """Drop entries from the largest log, so that a flood of one call costs the others nothing."""
        while self._size > self.byte_limit:
            largest = max(self._logs.values(), key=lambda log: log.size)
            freed = 0
            while largest.entries and freed < min(_BYTES_FREED_AT_ONCE, largest.size / 8):
                freed += largest.entries.popleft()[1]
            largest.size -= freed
            self._size -= freed

    def clear(self) -> None:
        self._logs.clear()
        self._counts.clear()
        self._landmarks.clear()
        self._firings.clear()
        self._size = 0

    def entries(
        self, call: str | None, node: str | int | None, queue: str | None = None, *, without: Collection[str] = ()
    ) -> "EntryList":
        """Return entries, oldest first. None matches any call, node or queue.

        A node is given by its name at the time of the call, or by its identity.
        """
        logs = (log.entries for name, log in self._logs.items() if call in (None, name) and name not in without)
        in_order = sorted(chain(*logs), key=itemgetter(0))
        on_node = [entry for _, _, entry in in_order if node is None or node in _NAME_AND_IDENTITY(entry)]
        return EntryList([entry for entry in on_node if _QUEUE(entry) == queue] if queue else on_node)

    def numbered_entries(self) -> list[NumberedEntry]:
        """Return all entries with the landmarks, oldest first. A gap in the numbers is of entries that were dropped."""
        by_number = {each[0]: each for each in chain(self._landmarks, *(log.entries for log in self._logs.values()))}
        return sorted(by_number.values(), key=itemgetter(0))

    def count_calls(self, call: str | None, node: str | int | None, queue: str | None = None) -> int:
        """Count a call's entries, with those that have been dropped."""
        return sum(
            count.times
            for (name, identity, counted, _, side), count in self._counts.items()
            if counted == call and node in (None, name, identity) and queue in (None, side)
        )

    def has_forgotten(self, call: str | None) -> bool:
        """Return whether any entries of a call, on any node, have been dropped."""
        seen = sum(count.times for (_, _, name, _, _), count in self._counts.items() if call in (None, name))
        return seen > sum(len(log.entries) for name, log in self._logs.items() if call in (None, name))

    def has_node(self, name: str) -> bool:
        return any(node == name for node, *_ in self._counts)
