"""The tracer, which tells its readers of each finished call and of what happens between calls.

The history gets every entry. The readers are trace files, the control filesystem and the audit.
"""

import json
import logging
import math
from collections.abc import Callable, Mapping
from itertools import count
from pathlib import Path

from v4l2_mock.abi import structs, v4l2
from v4l2_mock.driver.calls import Call, Ioctl, Mmap, Open, Poll, Transfer
from v4l2_mock.driver.core.device import Handle, Node
from v4l2_mock.driver.host import Time
from v4l2_mock.tracing.decoding import Decoded
from v4l2_mock.tracing.entry import (
    CONTROL_CALLS,
    MOST_TRACE_BYTES,
    BlockedWait,
    IoctlTuple,
    NamedControl,
    QueueName,
    TraceEntry,
    TraceRecord,
    entry_from_tuple,
)
from v4l2_mock.tracing.history import CallHistory
from v4l2_mock.user_files.record_file import RecordFile

_MOST_NAMES = 4096
_TYPE_OFFSETS = {  # of the buffer type in an ioctl's argument
    **dict.fromkeys(("G_FMT", "S_FMT", "TRY_FMT", "G_SELECTION", "S_SELECTION", "STREAMON", "STREAMOFF"), 0),
    **dict.fromkeys(("QUERYBUF", "PREPARE_BUF", "QBUF", "DQBUF"), structs.v4l2_buffer.type.offset),
    "REQBUFS": structs.v4l2_requestbuffers.type.offset,
}

log = logging.getLogger("v4l2-mock")


class Tracer:
    def __init__(self, clock: Time) -> None:
        self.history = CallHistory()
        self.readers: list[Callable[[TraceEntry], None]] = []
        self.start = clock.now  # from which the entries' times count
        self._clock = clock
        self._controls: dict[int, dict[int, NamedControl]] = {}  # by the node's identity
        self._process_names: dict[int, str] = {}
        self._handle_numbers = count(1)

    def note_call(self, call: Call, rules: list[str]) -> None:
        """Record a finished call. Every call comes through here, so an ioctl's path has as few steps as it can."""
        pid, node, handle, name = call.sender.pid, call.node, call.handle, call.name
        signal = route = None
        arguments: IoctlTuple | dict[str, int]
        if isinstance(call, Ioctl):
            controls = self._controls_of(node) if name in CONTROL_CALLS else None
            array = bytes(call.array) if call.array else b""
            arguments = call.number, call.data, call.sent_array, call.answer, array, controls
            if name == "S_INPUT":
                signal = _arriving_signal(node)
            elif name == "STREAMON" and not call.result:
                route = node.describe().route
        else:
            arguments = _arguments(call)
            if isinstance(call, Open):
                signal = _arriving_signal(node)
                self.process_name(pid, fresh=True)
                if handle:
                    handle.number = next(self._handle_numbers)
        process = self._process_names.get(pid) or self.process_name(pid)
        time, number = (self._clock.now - self.start) // 1000 / 1e6, handle.number if handle else None
        queue = queue_of(call) if handle and handle.queues is not node.queues else None
        fields = (
            time, pid, process, node.name, node.identity, name, call.result, rules, arguments,
            number, signal, call.why, queue, route,
        )  # fmt: skip
        if self.readers:
            self._publish(entry_from_tuple(fields))
        else:
            self.history.add(fields)

    def note_event(self, node: Node, name: str, details: Mapping[str, Decoded], rules: list[str]) -> TraceEntry:
        """Record what no program did: a frame on which a rule fired, or a change of signal or plug."""
        signal = _arriving_signal(node) if name == "plug" else None
        entry = TraceEntry(self._seconds(), 0, "", node.name, node.identity, name, 0, rules, details, None, signal)
        self._publish(entry)
        return entry

    def note_blocked(self, node: Node, handle: Handle | None, pid: int, wait: BlockedWait) -> None:
        details: dict[str, Decoded] = {"call": wait["call"], "seconds": wait["seconds"], "why": wait["why"]}
        process, number = self.process_name(pid), handle.number if handle else None
        entry = TraceEntry(self._seconds(), pid, process, node.name, node.identity, "blocked", 0, [], details, number)
        self._publish(entry._replace(queue=wait["queue"]))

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

    def _controls_of(self, node: Node) -> dict[int, NamedControl]:
        """Return a node's controls as plain data, so that entries keep no unplugged device alive."""
        if len(self._controls.get(node.identity, ())) != len(node.controls):  # a program may have mapped one more
            if len(self._controls) > _MOST_NAMES:
                self._controls.clear()
            self._controls[node.identity] = {
                each.id: NamedControl(id=each.id, name=each.name, type=each.type) for each in node.controls.values()
            }
        return self._controls.get(node.identity, {})

    def _seconds(self) -> float:
        return (self._clock.now - self.start) // 1000 / 1e6

    def _publish(self, entry: TraceEntry) -> None:
        self.history.add(entry)
        for reader in self.readers:
            reader(entry)


def queue_of(call: Call) -> QueueName | None:
    """Return the queue that a call on a memory-to-memory node names by its buffer type."""
    if not (isinstance(call, Ioctl) and call.node.spec.is_mem2mem and call.name in _TYPE_OFFSETS):
        return None
    start = _TYPE_OFFSETS[call.name]
    return "output" if int.from_bytes(call.data[start : start + 4], "little") in v4l2.OUTPUT_BUF_TYPES else "capture"


def _arriving_signal(node: Node) -> str | None:
    port = node.signal_port()
    return str(port.signal) if port and not port.transmitter else None


def _arguments(call: Call) -> dict[str, int]:
    match call:
        case Open():
            return {"flags": call.flags}
        case Transfer():
            return {"length": call.length}
        case Poll():
            return {"timeout_ms": math.ceil(call.time_limit / 1e6)} if call.time_limit else {}
        case Mmap():
            return {"protection": call.protection, "flags": call.flags, "length": call.length, "offset": call.offset}
    return {}


class TraceFile:
    """The reader that writes the file of `--trace`. Each line is written before its call returns."""

    def __init__(self, file: RecordFile, *, as_json: bool) -> None:
        from v4l2_mock.tracing.formatting.lines import format_line  # which a server without a trace need not wait for

        self.has_failed = False
        self._file = file
        self._format: Callable[[TraceRecord], str] = json.dumps if as_json else format_line
        self._bytes_left = MOST_TRACE_BYTES

    def __call__(self, entry: TraceEntry) -> None:
        if self.has_failed or self._bytes_left < 0:
            return
        line = f"{self._format(entry.as_json())}\n".encode(errors="backslashreplace")
        self._bytes_left -= len(line)
        if self._bytes_left < 0:
            log.warning("the trace ends here: it has reached its limit of %d MiB", MOST_TRACE_BYTES >> 20)
            return
        try:
            self._file.write(line)
        except OSError as error:
            log.error("cannot write the trace to %s: %s; the trace ends here", self._file.name, error.strerror)
            self.has_failed = True
