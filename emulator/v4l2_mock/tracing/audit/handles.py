"""Checks of handles that outlive their use.

Another thread may be about to close or unmap, so these mostly stand only until the program has done that and gone on.
The closes of its death excuse nothing, since no call follows them.
"""

import errno
from collections.abc import Callable, Iterable

from v4l2_mock.tracing.audit.check import Check, Mistake
from v4l2_mock.tracing.audit.program import OpenHandle, Program
from v4l2_mock.tracing.entry import TraceEntry

MOST_IDLE_HANDLES = 3  # such as one each for frames, events and controls

_CLAIMS = ("S_FMT", "S_DV_TIMINGS", "S_STD", "S_INPUT", "S_PARM", "REQBUFS", "CREATE_BUFS", "STREAMON")
_SIGNS_OF_LIFE = (*_CLAIMS, "open", "QUERYCAP", "QUERY_DV_TIMINGS", "G_FMT", "DQBUF", "STREAMOFF")


def _is_idle(program: Program, opened: OpenHandle) -> bool:
    """Nothing has been done with it since the program's last open."""
    return opened.used_at < program.opens and not program.server.is_slept_on(opened.handle)


def _is_in_the_way(old: OpenHandle, entry: TraceEntry) -> bool:
    """Whether the old handle's buffers have made this call fail."""
    return entry.call in _CLAIMS and entry.result == -errno.EBUSY and not entry.rules and bool(old.own_queue)


class _AboutOldHandles(Check):
    def __init__(self, program: Program, report: Callable[[Mistake], None]) -> None:
        super().__init__(program, report)
        self._suspects: dict[OpenHandle, tuple[int, Mistake]] = {}  # with its `used_at` at that time

    def suspect(self, old: OpenHandle, mistake: Mistake) -> None:
        self._suspects.setdefault(old, (old.used_at, mistake))

    def suspect_of_renumbering(self, old: OpenHandle, plug: TraceEntry, how: str) -> None:
        """A program that looks for the old name never opens the node again, so no later call would show its leak."""
        if "STREAMON" in old.latest and not self.server.is_slept_on(old.handle):
            summary = f"It kept the unplugged device's {how}, so the device returned under another number."
            self.suspect(old, self.mistake(old, summary, [old.opening, *old.last("STREAMON", "STREAMOFF"), plug]))

    def forget_the_closed(self) -> None:
        if self._suspects:
            self._suspects = {old: case for old, case in self._suspects.items() if "close" not in old.latest}

    def standing(self) -> Iterable[Mistake]:
        return (mistake for old, (used_at, mistake) in self._suspects.items() if old.used_at == used_at)


class ReopenWhileMapped(_AboutOldHandles):
    name = "reopen-while-mapped"
    cure = "Unmap every buffer before close, since a mapping keeps its handle open."
    calls = _SIGNS_OF_LIFE

    def note(self, opened: OpenHandle, entry: TraceEntry) -> None:
        self.forget_the_closed()
        if entry.call != "open" and entry.call not in _CLAIMS:
            return
        for old in self.program.others_on_node(opened):
            is_closed = self.server.is_only_mapped(old.handle)
            # Python's mmap keeps a descriptor of its own, so there the old handle is only idle.
            is_replaced = (opened.own_queue or _is_in_the_way(old, entry)) and _is_idle(self.program, old)
            if not (is_closed or is_replaced) or not (mistake := self._judge(old, opened, entry)):
                continue
            if is_replaced and self._is_forsaken(old):
                self.report(mistake)
            else:
                self.suspect(old, mistake)

    def note_left_open(self, old: OpenHandle, plug: TraceEntry) -> None:
        if self.server.count_mappings(old.handle):
            self.suspect_of_renumbering(old, plug, "buffers mapped")

    def _is_forsaken(self, old: OpenHandle) -> bool:
        """False if it may yet prove to be in use, or its freed buffers to be in another thread's hands."""
        if old.own_queue:
            return self.server.is_only_mapped(old.handle) or not old.node.streaming
        return not self.server.has_threads(self.program.pid)

    def _judge(self, old: OpenHandle, new: OpenHandle, entry: TraceEntry) -> Mistake | None:
        count = self.server.count_mappings(old.handle)
        # A frame may outlive its freed buffer on purpose, in the hands of a consumer.
        if not count or (not old.own_queue and count < old.mappings_made):
            return None
        effect = ", so the new one gets EBUSY" if old.own_queue else ""
        summary = (
            f"It reopened the node with {count} of its buffers still mapped, which keeps the old handle open{effect}."
        )
        calls = [old.opening, *old.last("mmap", "STREAMOFF"), new.opening]
        return self.mistake(new, summary, calls if entry is new.opening else [*calls, entry])


class HandleLeftOpen(_AboutOldHandles):
    name = "handle-left-open"
    cure = "Close the old handle before opening the node again."
    calls = _SIGNS_OF_LIFE

    def note(self, opened: OpenHandle, entry: TraceEntry) -> None:
        self.forget_the_closed()
        if entry.call not in _CLAIMS:
            return
        streams = entry.call == "STREAMON" and not entry.result
        for old in self.program.others_on_node(opened):
            is_replaced = (streams and "STREAMON" in old.latest) or _is_in_the_way(old, entry)
            if is_replaced and _is_idle(self.program, old) and not self.server.count_mappings(old.handle):
                calls = [old.opening, *old.last("STREAMON", "STREAMOFF"), opened.opening, entry]
                self.suspect(old, self.mistake(opened, self._summary(old), calls))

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
    calls = _SIGNS_OF_LIFE

    def __init__(self, program: Program, report: Callable[[Mistake], None]) -> None:
        super().__init__(program, report)
        self._piles: dict[int, dict[OpenHandle, int]] = {}  # by the node: the idle handles, each with its `used_at`

    def note(self, opened: OpenHandle, entry: TraceEntry) -> None:
        if entry.call == "open":
            idle = [old for old in self.program.others_on_node(opened) if _is_idle(self.program, old)]
            self._piles.pop(entry.identity, None)
            if len(idle) > MOST_IDLE_HANDLES:
                self._piles[entry.identity] = {old: old.used_at for old in idle}
        elif self._piles:
            for identity, pile in self._piles.items():
                self._piles[identity] = {old: used_at for old, used_at in pile.items() if "close" not in old.latest}

    def standing(self) -> Iterable[Mistake]:
        for pile in self._piles.values():
            idle = [old for old, used_at in pile.items() if old.used_at == used_at]
            if len(idle) > MOST_IDLE_HANDLES:
                summary = f"It keeps opening the node, and has left {len(idle)} earlier handles open and unused."
                yield self.mistake(idle[-1], summary, [old.opening for old in idle[: MOST_IDLE_HANDLES + 1]])
