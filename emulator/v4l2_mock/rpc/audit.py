"""Attaching the audit to a server."""

from collections.abc import Callable
from pathlib import Path

from v4l2_mock.driver.core.device import Handle, Node
from v4l2_mock.server.emulator import Emulator
from v4l2_mock.server.system import process_table
from v4l2_mock.tracing.audit.auditor import Auditor


class _AuditedServer:
    def __init__(self, emulator: Emulator) -> None:
        self._emulator = emulator

    def now(self) -> int:
        return self._emulator.clock.now

    def later(self, delay: int, action: Callable[[], None]) -> None:
        self._emulator.clock.later(delay, action)

    def node(self, identity: int) -> Node | None:
        return next((node for node in self._emulator.registry.all_nodes if node.identity == identity), None)

    def count_mappings(self, handle: Handle) -> int:
        file = self._emulator.files.by_handle.get(handle)
        return file.count_mappings() if file else 0

    def is_only_mapped(self, handle: Handle) -> bool:
        file = self._emulator.files.by_handle.get(handle)
        return bool(file and not file.holders)

    def is_slept_on(self, handle: Handle) -> bool:
        return self._emulator.calls.waits.may_sleep_on(handle)

    def has_threads(self, pid: int) -> bool:
        return len(process_table.threads_of(pid)) != 1  # a process that cannot be seen gets the benefit of the doubt

    def has_ended(self, pid: int) -> bool:
        return process_table.has_ended(pid)

    def sleeps_in_epoll(self, pid: int) -> bool:
        try:
            places = [Path(f"/proc/{pid}/task/{thread}/wchan").read_text() for thread in process_table.threads_of(pid)]
        except OSError:
            return False
        return any("ep_poll" in place or "epoll" in place for place in places)


def start_audit(emulator: Emulator) -> Auditor:
    auditor = Auditor(_AuditedServer(emulator))
    emulator.tracer.readers.append(auditor)
    emulator.calls.waits.listeners.append(auditor)
    emulator.wakeups.listeners.append(auditor.note_wakeup)
    emulator.on_reset.append(auditor.clear)
    return auditor
