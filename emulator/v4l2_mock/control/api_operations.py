"""What the Python API and sweep may ask of their own server, beyond what `ctl` may ask of any."""

import os
from collections.abc import Callable
from pathlib import Path

from v4l2_mock.control.call_queries import CallQueries
from v4l2_mock.control.listener import Offered, by_name
from v4l2_mock.control.operations import Operations
from v4l2_mock.control.prompt_failures import PromptFailures
from v4l2_mock.faults import profiles
from v4l2_mock.server.registry import Refusal


class ApiOperations:
    def __init__(self, operations: Operations, shut_out_programs: Callable[[], Path]) -> None:
        self._shut_out_programs = shut_out_programs
        self._operations, self._emulator = operations, operations.emulator
        self._queries = CallQueries(operations)
        self._prompt_failures = PromptFailures(operations.emulator)

    def offered(self) -> Offered:
        queries = self._queries
        asking = by_name(queries.calls, queries.tally, queries.wait_for_call, queries.wait_for_streaming)
        asking |= by_name(self.lost_frames)
        return by_name(self.add, self.reset, self.set_clock, self._prompt_failures.prompt_failures) | asking

    def add(self, profile: str | dict[str, object], folder: str) -> dict[str, object]:
        """Returns the nodes' names by their keys, and any warnings. Relative paths start at `folder`."""
        os.chdir(folder)
        loaded, warnings = profiles.load_with_warnings(profile)
        try:
            with self._operations.in_order():
                slot = self._emulator.add_device(Path(profile).stem if isinstance(profile, str) else "custom", loaded)
        except OSError as error:
            raise Refusal(str(error)) from None
        return {"names": {node.key: node.name for node in slot.device.nodes}, "warnings": warnings}

    def set_clock(self, clock: str) -> None:
        if clock not in ("real", "fast"):
            raise ValueError(f"the clock is 'real' or 'fast', not {clock!r}")
        with self._operations.in_order():
            if self._emulator.streams.running:
                raise ValueError("the clock cannot change while a node streams")
            self._emulator.clock.fast = clock == "fast"

    def lost_frames(self) -> bool:
        return self._emulator.host.lost_frames

    def reset(self, clock: str) -> str:
        """Returns the new root."""
        with self._operations.in_order():
            root = self._shut_out_programs()
        with self._operations.in_order():  # only now are the handles known that mappings alone still hold
            self._emulator.reset()
        self._queries.clear()
        self._prompt_failures.clear()
        self.set_clock(clock)
        return str(root)
