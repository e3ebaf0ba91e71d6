"""Checks of handles that outlive their use.

Another thread may be about to close or unmap, so most findings are pending only until the program has done that and
gone on. The closes of its death excuse nothing, since no call follows them.
"""

import errno
from collections.abc import Iterable

from v4l2_mock.tracing.audit.program import AuditedProgram, AuditFinding, Check, OpenHandle
from v4l2_mock.tracing.entry import TraceEntry

_MOST_IDLE_HANDLES = 3  # such as one each for frames, events and controls

_SET_UP_CALLS = ("S_FMT", "S_DV_TIMINGS", "S_STD", "S_INPUT", "S_PARM", "REQBUFS", "CREATE_BUFS", "STREAMON")
_WATCHED_CALLS = (*_SET_UP_CALLS, "open", "QUERYCAP", "QUERY_DV_TIMINGS", "G_FMT", "DQBUF", "STREAMOFF")


def _is_idle(opened: OpenHandle) -> bool:
    """Return whether a handle has not been used since the program's last open."""
    return opened.used_at < opened.program.opens and not opened.program.server.is_slept_on(opened.handle)


def _caused_ebusy(old: OpenHandle, entry: TraceEntry) -> bool:
    """Return whether the old handle's buffers have made this call fail."""
    return entry.call in _SET_UP_CALLS and entry.result == -errno.EBUSY and not entry.rules and bool(old.own_queue)


class _OldHandleCheck(Check):
    def __init__(self, program: AuditedProgram) -> None:
        super().__init__(program)
        self._suspects: dict[OpenHandle, tuple[int, AuditFinding]] = {}  # with its `used_at` at that time

    def suspect(self, old: OpenHandle, finding: AuditFinding) -> None:
        self._suspects.setdefault(old, (old.used_at, finding))

    def suspect_of_renumbering(self, old: OpenHandle, plug: TraceEntry, how: str) -> None:
        """Suspect a handle at the plug: a program that looks for the old name makes no later call to show it."""
        if "STREAMON" in old.latest and not self.server.is_slept_on(old.handle):
            summary = f"It kept the unplugged device's {how}, so the device returned under another number."
            self.suspect(old, self.finding(old, summary, [old.open_entry, *old.last("STREAMON", "STREAMOFF"), plug]))

    def forget_closed_handles(self) -> None:
        if self._suspects:
            self._suspects = {old: suspicion for old, suspicion in self._suspects.items() if "close" not in old.latest}

    def pending_findings(self) -> Iterable[AuditFinding]:
        return (finding for old, (used_at, finding) in self._suspects.items() if old.used_at == used_at)


class ReopenWhileMapped(_OldHandleCheck):
    name = "reopen-while-mapped"
    cure = "Unmap every buffer before close, since a mapping keeps its handle open."
    calls = _WATCHED_CALLS

    def note(self, opened: OpenHandle, entry: TraceEntry) -> None:
        self.forget_closed_handles()
        if entry.call != "open" and entry.call not in _SET_UP_CALLS:
            return
        for old in opened.rivals():
            is_closed = self.server.is_only_mapped(old.handle)
            # Python's mmap keeps a descriptor of its own, so there the old handle is only idle.
            is_replaced = (opened.own_queue or _caused_ebusy(old, entry)) and _is_idle(old)
            if not (is_closed or is_replaced) or not (finding := self._find(old, opened, entry)):
                continue
            if is_replaced and self._is_abandoned(old):
                self.report(finding)
            else:
                self.suspect(old, finding)

    def note_left_open(self, old: OpenHandle, plug: TraceEntry) -> None:
        if self.server.count_mappings(old.handle):
            self.suspect_of_renumbering(old, plug, "buffers mapped")

    def _is_abandoned(self, old: OpenHandle) -> bool:
        """Return False if the handle may yet prove to be in use, or another thread to hold its freed buffers."""
        if old.own_queue:
            return self.server.is_only_mapped(old.handle) or not old.node.streaming
        return not self.server.has_threads(self.program.pid)

    def _find(self, old: OpenHandle, new: OpenHandle, entry: TraceEntry) -> AuditFinding | None:
        count = self.server.count_mappings(old.handle)
        # A frame may outlive its freed buffer on purpose, in the hands of a consumer.
        if not count or (not old.own_queue and count < old.mappings_made):
            return None
        effect = ", so the new one gets EBUSY" if old.own_queue else ""
        summary = (
            f"It reopened the node with {count} of its buffers still mapped, which keeps the old handle open{effect}."
        )
        calls = [old.open_entry, *old.last("mmap", "STREAMOFF"), new.open_entry]
        return self.finding(new, summary, calls if entry is new.open_entry else [*calls, entry])


class HandleLeftOpen(_OldHandleCheck):
    name = "handle-left-open"
    cure = "Close the old handle before opening the node again."
    calls = _WATCHED_CALLS

    def note(self, opened: OpenHandle, entry: TraceEntry) -> None:
        self.forget_closed_handles()
        if entry.call not in _SET_UP_CALLS:
            return
        streams = entry.call == "STREAMON" and not entry.result
        for old in opened.rivals():
            is_replaced = (streams and "STREAMON" in old.latest) or _caused_ebusy(old, entry)
            if is_replaced and _is_idle(old) and not self.server.count_mappings(old.handle):
                calls = [old.open_entry, *old.last("STREAMON", "STREAMOFF"), opened.open_entry, entry]
                self.suspect(old, self.finding(opened, self._summary(old), calls))

    def note_left_open(self, old: OpenHandle, plug: TraceEntry) -> None:
        if not self.server.count_mappings(old.handle):
            self.suspect_of_renumbering(old, plug, "handle open")

    def _summary(self, old: OpenHandle) -> str:
        if old.node.device.unplugged:
            return "It still holds the unplugged device's handle, so a real device would return under another number."
        effect = "whose buffers make the new one get EBUSY" if old.own_queue else "which it no longer uses"
        return f"It opened a new handle to stream from, and did not close the old one, {effect}."


class HandlesPileUp(Check):
    name = "handles-pile-up"
    cure = "Close each handle when it is done with, on the error paths too."
    calls = _WATCHED_CALLS

    def __init__(self, program: AuditedProgram) -> None:
        super().__init__(program)
        self._piles: dict[int, dict[OpenHandle, int]] = {}  # by the node: the idle handles, each with its `used_at`

    def note(self, opened: OpenHandle, entry: TraceEntry) -> None:
        if entry.call == "open":
            idle = [old for old in opened.others_on_node() if _is_idle(old)]
            self._piles.pop(entry.identity, None)
            if len(idle) > _MOST_IDLE_HANDLES:
                self._piles[entry.identity] = {old: old.used_at for old in idle}
        elif self._piles:
            for identity, pile in self._piles.items():
                self._piles[identity] = {old: used_at for old, used_at in pile.items() if "close" not in old.latest}

    def pending_findings(self) -> Iterable[AuditFinding]:
        for pile in self._piles.values():
            idle = [old for old, used_at in pile.items() if old.used_at == used_at]
            if len(idle) > _MOST_IDLE_HANDLES:
                summary = f"It keeps opening the node, and has left {len(idle)} earlier handles open and unused."
                yield self.finding(idle[-1], summary, [old.open_entry for old in idle[: _MOST_IDLE_HANDLES + 1]])
