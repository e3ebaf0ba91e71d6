"""A whole server, put together."""

import contextlib
import gc
import logging
import os
import resource
import socket
import sys
import threading
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from v4l2_mock.doors.overlay.folder import Overlay
from v4l2_mock.doors.preload.context import DoorContext
from v4l2_mock.doors.preload.door import PreloadDoor
from v4l2_mock.doors.preload.environment import leave_enclosing_run
from v4l2_mock.faults.rule import Rule
from v4l2_mock.launch.admission import Admission
from v4l2_mock.profile.model import Profile
from v4l2_mock.rpc.operations import Operations
from v4l2_mock.server import live_runs, unix_sockets
from v4l2_mock.server.clock import Clock
from v4l2_mock.server.emulator import Emulator
from v4l2_mock.server.event_loop import EventLoop
from v4l2_mock.server.private_folder import PrivateFolder, writing_in
from v4l2_mock.server.worker_line import WorkerLine
from v4l2_mock.server.worker_process import WorkerProcess
from v4l2_mock.user_files.record_file import RecordFile

if TYPE_CHECKING:
    from v4l2_mock.rpc.listener import Offered  # which imports trio, and that can wait until it is needed

_TURN_OF_A_THREAD = 0.0002  # seconds for which one that imports or loads keeps a call waiting

log = logging.getLogger("v4l2-mock")


@dataclass
class Plan:
    """What a server starts with."""

    profiles: Sequence[tuple[str, Profile]] = ()
    rules: Sequence[Rule] = ()
    trace: RecordFile | None = None
    trace_as_json: bool = False
    fast: bool = False
    worker: WorkerProcess = field(default_factory=WorkerProcess)


class Server:
    """Once made, it has its nodes and sockets. Programs that call wait until `run` starts."""

    def __init__(
        self, place: Path | PrivateFolder, plan: Plan, *, real_nodes: bool = False, control_group: int = -1
    ) -> None:
        """`place` is a root that servers share, or a folder of this one's own.

        This takes over the process's log, umask, limit of descriptors and $V4L2_MOCK_ROOT.
        """
        logging.basicConfig(format="v4l2-mock: %(message)s")
        sys.setswitchinterval(_TURN_OF_A_THREAD)
        os.umask(0o022)
        leave_enclosing_run()
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
        root = place if isinstance(place, Path) else place.root
        self._admission = Admission(place) if isinstance(place, PrivateFolder) and place.is_shared else None
        name = os.urandom(4).hex()
        self._paths = door, control = root / f"door-{name}", root / f"control-{name}"
        node_mode = 0o666 if self._admission else 0o664 if real_nodes else 0o660
        self._overlay = overlay = Overlay(root, door.name, node_mode)
        self.worker = plan.worker
        cuse = None
        if real_nodes:
            from v4l2_mock.doors.cuse.door import CuseDoor

            cuse = CuseDoor(overlay)
        self.emulator = Emulator(cuse or overlay, Clock(fast=plan.fast), self._new_line)
        self.emulator.wakeups.listeners.append(overlay.refresh)
        self.loop = EventLoop(self.emulator)
        self.operations = Operations(self.emulator, self.loop)
        self.offered: Offered = {}  # on the control socket, beside what every server offers
        self.tasks: list[Callable[[], Awaitable[object]]] = []  # to run beside the doors
        self.closing = contextlib.ExitStack()
        self._trace = None
        if plan.trace:
            from v4l2_mock.tracing.trace_file import TraceFile

            self._trace = TraceFile(plan.trace, as_json=plan.trace_as_json)
            self.emulator.tracer.readers.append(self._trace)
        try:
            context = DoorContext(door, self.emulator, self.loop, cuse.redeem if cuse else None)
            overlay.announce = context.monitors.announce
            control_mode = 0o666 if self._admission else 0o600 if control_group == -1 else 0o660
            with writing_in(root):
                self._door = PreloadDoor(context, door, self._admission.admits if self._admission else None)
                self._control = unix_sockets.listen(control, socket.SOCK_STREAM, control_mode, control_group)
            self.emulator.add_devices(plan.profiles)
            self.emulator.add_rules(plan.rules)
            if isinstance(place, PrivateFolder) and plan.profiles:  # a Mock's and a sweep's servers start with none
                self.closing.enter_context(live_runs.findable(control))
        except BaseException:
            self.close()
            raise
        if cuse:
            cuse.serve(self.emulator, self.loop)

    def _new_line(self) -> WorkerLine:
        return WorkerLine(self.worker, self.loop)

    @property
    def lost_output(self) -> bool:
        """Whether the frame worker failed, or the trace or the saved frames are not whole. The log has said why."""
        return bool(self.worker.failure or self.emulator.host.lost_frames or (self._trace and self._trace.has_failed))

    def run_while_open(self, line: socket.socket) -> None:
        """As `run`. But trio takes longer to import than a first frame does, and most runs never steer their server."""
        _settle_memory()
        if not self.tasks:
            if self.loop.run_until_readable(line.fileno(), self._control.fileno()) == {line.fileno()}:
                return self._finish()
            self._import_while_serving("v4l2_mock.rpc.call_queries")
        import trio

        self.run(lambda: trio.lowlevel.wait_readable(line))

    def _import_while_serving(self, module: str) -> None:
        finished, finishing = os.pipe()

        def load() -> None:
            with open(finishing, "wb"):
                import_module(module)

        threading.Thread(target=load).start()
        self.loop.run_until_readable(finished)
        os.close(finished)

    def run(self, until: Callable[[], Awaitable[object]]) -> None:
        """Serve until `until` returns."""
        import trio

        from v4l2_mock.rpc.call_queries import CallQueries
        from v4l2_mock.rpc.listener import ControlListener, steering

        queries = CallQueries(self.operations)
        for_ctl = steering(self.operations) | queries.offered()

        def offered_to(peer: unix_sockets.Peer) -> "Offered":
            if not self._admission or self._admission.trusts(peer):
                return for_ctl | self.offered
            # A profile names files to read and write, so a program that has dropped privilege gets only ctl's.
            return for_ctl if self._admission.admits(peer) else {}

        async def main() -> None:
            control = ControlListener(self._control, offered_to, self.emulator.host.saving)
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self.loop.run)
                nursery.start_soon(control.serve)
                for task in self.tasks:
                    nursery.start_soon(task)
                await until()
                queries.close()
                await control.finish_answers()
                nursery.cancel_scope.cancel()

        _settle_memory()
        trio.run(main)
        self._finish()

    def _finish(self) -> None:
        self.loop.turn()
        self.emulator.calls.waits.tell_of_all()
        self.emulator.host.close_files()
        self.worker.end()
        if self.worker.failure:
            log.error("%s", self.worker.failure)

    def shut_out_programs(self, folder: PrivateFolder) -> Path:
        """Give the root a new name, and return it. A program that has the old one, or a handle, reaches nothing."""
        with writing_in(folder.root):
            folder.rename_root()
        self._overlay.follow_rename(folder.root)
        self._door.hang_up_on_all()
        return folder.root

    def close(self) -> None:
        """Blocked calls get ENODEV, and the nodes go."""
        self.closing.close()
        self.emulator.reset()
        self.worker.end()
        for path in self._paths:
            path.unlink(missing_ok=True)


def _settle_memory() -> None:
    """What start-up made stays, and collections in mid-stream need not look at it."""
    gc.freeze()
    gc.set_threshold(5000)  # more than the record of calls frees at once, so that its turnover starts none
    gc.enable()
