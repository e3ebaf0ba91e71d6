"""What the Python API and sweep may ask of their own server, beyond what `ctl` may ask of any."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

import trio

from v4l2_mock.rpc.audit import start_audit
from v4l2_mock.rpc.listener import OperationTable, by_name
from v4l2_mock.rpc.operations import Operations
from v4l2_mock.rpc.status import node_status
from v4l2_mock.rpc.status_format import NodeStatus
from v4l2_mock.server.devices.numbering import RefusedError
from v4l2_mock.server.frames.worker_connection import check_content
from v4l2_mock.server.frames.worker_process import WorkerProcess
from v4l2_mock.server.profile_loading import LoadedSource, load_source
from v4l2_mock.tracing.audit.report import ReportRecord
from v4l2_mock.user_files.overwriting import CommandFiles, files_of_command


class ApiOperations:
    def __init__(self, operations: Operations, worker: WorkerProcess, shut_out_programs: Callable[[], Path]) -> None:
        self._worker, self._check_content = worker, partial(check_content, worker)
        self._loading = trio.Lock()  # since loading changes the current folder
        self._shut_out_programs = shut_out_programs
        self._operations, self._emulator = operations, operations.emulator
        self._files = CommandFiles()  # of all the devices since the last reset
        self._auditor = start_audit(self._emulator)

    def table(self) -> OperationTable:
        return by_name(
            self.add, self.check_command, self.reset, self.set_clock, self.describe, self.audit, self.failure
        )

    async def add(self, profiles: list[str | dict[str, object]], folder: str) -> dict[str, object]:
        """Add devices, and return their nodes by key, and the warnings. Relative paths start at `folder`."""
        async with self._loading:
            if any(node.handles for node in self._emulator.registry.all_nodes):  # their calls must not wait for this
                loaded = await trio.to_thread.run_sync(self._load, profiles, folder)
            else:
                loaded = self._load(profiles, folder)
        files = sum((each.files for each in loaded), self._files)
        files.check(begun=self._emulator.host.saved_to)
        try:
            with self._operations.synchronized():
                slots = self._emulator.add_devices([device for each in loaded for device in each.devices])
        except OSError as error:
            raise RefusedError(str(error)) from None
        self._files = files
        devices = [
            {
                "identities": {node.key: node.identity for node in slot.device.nodes},
                "nodeless": {node.key: node.identity for node in slot.device.nodeless},
                "names": {node.key: node.name for node in slot.device.nodes},
            }
            for slot in slots
        ]
        warnings = [line for each in loaded for line in each.warnings]
        return {"devices": devices, "warnings": warnings, "saves": bool(files.outputs)}

    def _load(self, sources: list[str | dict[str, object]], folder: str) -> list[LoadedSource]:
        os.chdir(folder)
        return [load_source(source, self._check_content) for source in sources]

    def check_command(self, command: list[str], folder: str) -> None:
        """Refuse a command whose program or argument an output's first frame would replace."""
        with self._operations.synchronized():
            (self._files + files_of_command(command, folder)).check(begun=self._emulator.host.saved_to)

    def describe(self, nodes: list[int]) -> list[NodeStatus]:
        with self._operations.synchronized():
            return [node_status(self._emulator, self._emulator.registry.find(node)) for node in nodes]

    def audit(self) -> list[ReportRecord]:
        with self._operations.synchronized():
            return self._auditor.reports()

    def set_clock(self, clock: str) -> None:
        if clock not in ("real", "fast"):
            raise ValueError(f"the clock is 'real' or 'fast', not {clock!r}")
        with self._operations.synchronized():
            if self._emulator.streams.running:
                raise ValueError("the clock cannot change while a node streams")
            self._emulator.clock.fast = clock == "fast"

    def failure(self, forget: bool = False) -> str | None:
        """Return why programs have met a failure that no rule caused, if they have."""
        worker, host = self._worker, self._emulator.host
        with self._operations.synchronized():
            worker.notice_death()
        cause = worker.failure or ("an output's frames could not be saved" if host.lost_frames else None)
        if forget:
            worker.failure, host.lost_frames = None, False
        return cause

    def reset(self, clock: str) -> str:
        """Remove every device and rule, shut out earlier programs, and return the new root."""
        with self._operations.synchronized():
            root = self._shut_out_programs()
        with self._operations.synchronized():  # only now are the handles known that mappings alone still hold
            self._emulator.reset()
        self._files = CommandFiles()
        self.set_clock(clock)
        return str(root)
