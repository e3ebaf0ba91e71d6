"""What a sweep may ask of its own server."""

from v4l2_mock.control.listener import Offered, by_name
from v4l2_mock.control.operations import Operations
from v4l2_mock.control.sweep.prompt_failures import PromptFailures
from v4l2_mock.tracing.entry import EVENTS, errno_name


class SweepOperations:
    def __init__(self, operations: Operations) -> None:
        self._operations, self._emulator = operations, operations.emulator
        self._prompt_failures = PromptFailures(self._emulator)

    def offered(self) -> Offered:
        return by_name(self.tally, self._prompt_failures.prompt_failures)

    def tally(self) -> dict[str, object]:
        """How often each call has had each result, in the order of first appearance."""
        counts = [
            (node, call, errno_name(error) if error else None, times)
            for (node, _, call, error), times in self._emulator.history.counts.items()
            if call not in EVENTS
        ]
        return {
            "calls": [*counts, ("", "poll", "POLLERR", self._prompt_failures.failed_polls)],
            "fired": any(armed.fired for armed in self._emulator.injector.armed if not armed.from_profile),
        }
