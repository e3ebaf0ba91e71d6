"""The files of the control filesystem: what each says, and what writing to it does."""

import json
from collections import deque
from collections.abc import Awaitable, Callable
from functools import partial
from typing import NamedTuple

from v4l2_mock.rpc.operations import Operations
from v4l2_mock.rpc.status import node_status
from v4l2_mock.rpc.status_format import NodeStatus, node_facts, status_text
from v4l2_mock.tracing.entry import TraceEntry, TraceRecord
from v4l2_mock.tracing.formatting.lines import format_line

_MOST_UNREAD = 10_000  # calls
_WINDOW = 8 << 20  # bytes of a trace that can still be read
_NODE_FILES = ("signal", "timings", "standard", "format", "interval", "buffers", "handles")


class TextFile(NamedTuple):
    """A small file. A write is one whole command. ValueError says that it is refused, or that the node has gone."""

    read: Callable[[], str]
    write: Callable[[str], Awaitable[None] | None] | None = None


class GrowingTrace:
    """A trace file that only grows, so that `tail -f` can follow it. Calls are formatted only when it is read."""

    def __init__(self, format_record: Callable[[TraceRecord], str]) -> None:
        self._format_record = format_record
        self._unread: deque[TraceEntry] = deque(maxlen=_MOST_UNREAD)
        self._text = bytearray()
        self.start = 0  # the offset of the oldest line that is kept

    def __call__(self, entry: TraceEntry) -> None:
        self._unread.append(entry)

    def size(self) -> int:
        while self._unread:
            self._text += self._format_record(self._unread.popleft().as_json()).encode() + b"\n"
        if len(self._text) > _WINDOW:
            cut = self._text.index(b"\n", len(self._text) - _WINDOW) + 1
            del self._text[:cut]
            self.start += cut
        return self.start + len(self._text)

    def read(self, offset: int, length: int) -> bytes:
        return bytes(self._text[offset - self.start : offset - self.start + length])


Folder = dict[str, "Folder | TextFile | GrowingTrace"]


def make_tree(operations: Operations) -> Callable[[], Folder]:
    """Return a function that gives the top folder as it is then, since a renumbered device has other names."""

    def read_rules() -> str:
        return "\n".join(rule["rule"] for rule in operations.status()["rules"])

    def write_rules(text: str) -> None:
        if text == "clear":
            return operations.clear()
        lines = (line.strip() for line in text.splitlines())
        operations.fault([line for line in lines if line and not line.startswith("#")])

    traces = {"trace": GrowingTrace(format_line), "trace.jsonl": GrowingTrace(json.dumps)}
    operations.emulator.tracer.readers += traces.values()
    fixed: Folder = {
        "status": TextFile(lambda: status_text(operations.status())),
        "status.json": TextFile(lambda: json.dumps(operations.status(), indent=2)),
        "faults": TextFile(read_rules, write_rules),
        **traces,
    }
    return lambda: fixed | {name: _node_folder(operations, name) for name in operations.emulator.registry.nodes}


def _node_folder(operations: Operations, name: str) -> Folder:
    def state() -> NodeStatus:
        with operations.synchronized():
            return node_status(operations.emulator, operations.emulator.registry.find(name))

    def fact(which: str) -> str:
        return node_facts(state()).get(which, "")

    async def set_plugged(text: str) -> None:
        if text == "0":
            operations.unplug(name)
        elif text in ("1", "renumber", "same-names"):
            await operations.plug(name, renumber=text == "renumber", same_names=text == "same-names")
        else:
            raise ValueError(f"plugged takes 0, 1, renumber or same-names, not {text[:40]!r}")

    return {
        **{which: TextFile(partial(fact, which)) for which in _NODE_FILES},
        "signal": TextFile(partial(fact, "signal"), partial(operations.signal, name)),
        "streaming": TextFile(lambda: str(int(state()["streaming"]))),
        "plugged": TextFile(lambda: str(int(state()["plugged"])), set_plugged),
    }
