"""Telling readers of each finished call: trace files, the control filesystem, and the history that tests ask about."""

from collections.abc import Callable
from pathlib import Path

from v4l2_mock.driver.calls import Call, Ioctl, Mmap, Open, Transfer
from v4l2_mock.driver.host import Time
from v4l2_mock.driver.state.device import Node
from v4l2_mock.tracing.entry import RawIoctl, TraceEntry

_MOST_NAMES = 4096


class Tracer:
    def __init__(self, clock: Time) -> None:
        self.readers: list[Callable[[TraceEntry], None]] = []  # with none, calls need not be noted
        self._clock, self._start = clock, clock.now
        self._process_names: dict[int, str] = {}

    def note_call(self, call: Call, rules: list[str]) -> None:
        pid = call.sender.pid
        process = self._process_name(pid, fresh=isinstance(call, Open))
        node, arguments = call.node, _arguments(call)
        self._publish(
            TraceEntry(
                self._seconds(), pid, process, node.name, node.identity, call.name, call.result, rules, arguments
            )
        )

    def note_frame(self, node: Node, number: int, rules: list[str]) -> None:
        arguments = {"number": number}
        self._publish(TraceEntry(self._seconds(), 0, "", node.name, node.identity, "frame", 0, rules, arguments))

    def _process_name(self, pid: int, *, fresh: bool) -> str:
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
