"""What the Python API and sweep may ask of their own server, beyond what `ctl` may ask of any."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

import trio

from v4l2_mock.control.listener import Offered, by_name
from v4l2_mock.control.operations import Operations
from v4l2_mock.control.status import node_status
from v4l2_mock.control.status_format import NodeStatus
from v4l2_mock.faults.profiles import load_devices, with_labels
from v4l2_mock.profile.model import Profile
from v4l2_mock.server.numbering import Refusal
from v4l2_mock.server.worker_line import check_content
from v4l2_mock.server.worker_process import WorkerProcess


class ApiOperations:
    def __init__(self, operations: Operations, worker: WorkerProcess, shut_out_programs: Callable[[], Path]) -> None:
        self._check_content = partial(check_content, worker)
        self._loading = trio.Lock()  # for the current folder
        self._shut_out_programs = shut_out_programs
        self._operations, self._emulator = operations, operations.emulator

    def offered(self) -> Offered:
        return by_name(self.add, self.reset, self.set_clock, self.describe, self.lost_frames)

    async def add(self, profiles: list[str | dict[str, object]], folder: str) -> dict[str, object]:
        """Returns each device's nodes, by their keys, and the warnings. Relative paths start at `folder`."""
        async with self._loading:
            if any(node.handles for node in self._emulator.registry.all_nodes):  # whose calls must not wait for this
                labelled, warnings = await trio.to_thread.run_sync(self._load, profiles, folder)
            else:
                labelled, warnings = self._load(profiles, folder)
        try:
            with self._operations.in_order():
                slots = self._emulator.add_devices(labelled)
        except OSError as error:
            raise Refusal(str(error)) from None
        devices = [
            {
                "identities": {node.key: node.identity for node in slot.device.nodes},
                "names": {node.key: node.name for node in slot.device.nodes},
            }
            for slot in slots
        ]
        return {"devices": devices, "warnings": warnings}

    def _load(self, sources: list[str | dict[str, object]], folder: str) -> tuple[list[tuple[str, Profile]], list[str]]:
        os.chdir(folder)
        labelled, warnings = [], []
        for source in sources:
            found, lines = load_devices(source, self._check_content)
            labelled += with_labels(source, found)
            warnings += lines
        return labelled, warnings

    def describe(self, nodes: list[int]) -> list[NodeStatus]:
        with self._operations.in_order():
            return [node_status(self._emulator, self._emulator.registry.find(node)) for node in nodes]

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
        self.set_clock(clock)
        return str(root)
