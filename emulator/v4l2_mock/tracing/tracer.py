"""Telling readers of each finished call, and of what happens between calls.

The readers are trace files, the control filesystem, and the history that tests ask about.
"""

from collections.abc import Callable, Mapping
from itertools import count
from pathlib import Path

from v4l2_mock.driver.calls import Call, Ioctl, Mmap, Open, Transfer
from v4l2_mock.driver.host import Time
from v4l2_mock.driver.state.device import Handle, Node
from v4l2_mock.driver.state.pipeline import arriving_signal
from v4l2_mock.tracing.decoding import Decoded
from v4l2_mock.tracing.entry import Blocked, RawIoctl, TraceEntry

_MOST_NAMES = 4096


class Tracer:
    def __init__(self, clock: Time) -> None:
        self.readers: list[Callable[[TraceEntry], None]] = []
        self._clock, self._start = clock, clock.now
        self._process_names: dict[int, str] = {}
        self._handle_numbers = count(1)

    def note_call(self, call: Call, rules: list[str]) -> None:
        pid, node, handle, signal = call.sender.pid, call.node, call.handle, None
        if is_open := isinstance(call, Open):
            signal = arriving_signal(node)
            if handle:
                handle.number = next(self._handle_numbers)
        self._publish(
            TraceEntry(
                self._seconds(),
                pid,
                self.process_name(pid, fresh=is_open),
                node.name,
                node.identity,
                call.name,
                call.result,
                rules,
                _arguments(call),
                handle.number if handle else None,
                signal,
            )
        )

    def note_event(self, node: Node, name: str, details: Mapping[str, Decoded], rules: list[str]) -> TraceEntry:
        """What no program did: a frame on which a rule fired, or a change of signal or plug."""
        signal = arriving_signal(node) if name == "plug" else None
        entry = TraceEntry(self._seconds(), 0, "", node.name, node.identity, name, 0, rules, details, None, signal)
        self._publish(entry)
        return entry

    def note_blocked(self, node: Node, handle: Handle | None, pid: int, wait: Blocked) -> None:
        details: dict[str, Decoded] = {"call": wait["call"], "seconds": wait["seconds"], "why": wait["why"]}
        process, number = self.process_name(pid), handle.number if handle else None
        self._publish(
            TraceEntry(self._seconds(), pid, process, node.name, node.identity, "blocked", 0, [], details, number)
        )

    def process_name(self, pid: int, *, fresh: bool = False) -> str:
        names = self._process_names
        if fresh or pid not in names:
            if len(names) > _MOST_NAMES:
                names.clear()
            try:
                names[pid] = Path(f"/proc/{pid}/comm").read_bytes()[:-1].decode(errors="backslashreplace")
            except OSError:
                names.setdefault(pid, "?")
        return names[pid]

    def _seconds(self) -> float:
        return round((self._clock.now - self._start) / 1e9, 6)

    def _publish(self, entry: TraceEntry) -> None:
        for reader in list(self.readers):
            reader(entry)


def _arguments(call: Call) -> RawIoctl | dict[str, int]:
    match call:
        case Ioctl():
            return RawIoctl(call.number, call.data, call.sent_array, call.answer, bytes(call.array))
        case Open():
            return {"flags": call.flags}
        case Transfer():
            return {"length": call.length}
        case Mmap():
            return {"protection": call.protection, "flags": call.flags, "length": call.length, "offset": call.offset}
    return {}
