"""Failures that a program came straight back for. `sweep` tells a spin by them."""

from collections import Counter

from v4l2_mock.driver.core.device import Node
from v4l2_mock.server.emulator import Emulator
from v4l2_mock.tracing.entry import TraceEntry, errno_name

_PROMPT = 1_000_000  # nanoseconds; load only lengthens a gap, so a retry that sleeps this long is never prompt


class PromptFailures:
    def __init__(self, emulator: Emulator) -> None:
        self._clock = emulator.clock
        self.failed_polls = 0
        self._answered: dict[tuple[str, str, str], int] = {}
        self._counts: Counter[tuple[str, str]] = Counter()
        emulator.calls.on_failed_poll = self._note_failed_poll
        emulator.on_reset.append(self._clear)

    def _note_failed_poll(self, node: Node) -> None:
        self.failed_polls += 1
        self._note(node.name, "poll", "POLLERR")

    def note_call(self, entry: TraceEntry) -> None:
        if entry.result < 0:
            self._note(entry.node, entry.call, errno_name(-entry.result))

    def _note(self, node: str, call: str, error: str) -> None:
        # `now` is when this call arrived, and the clock is read just before its answer leaves.
        if self._clock.now - self._answered.get((node, call, error), 0) < _PROMPT:
            self._counts[call, error] += 1
        self._answered[node, call, error] = self._clock.read()

    def _clear(self) -> None:
        self.failed_polls = 0
        self._answered.clear()
        self._counts.clear()

    def prompt_failures(self) -> list[tuple[str, str, int]]:
        """How often each call has had each error within a millisecond of that same answer on that node."""
        return [(call, error, times) for (call, error), times in self._counts.items()]
