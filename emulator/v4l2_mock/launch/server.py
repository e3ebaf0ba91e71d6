"""Putting a server together: the emulator, its doors and its control socket. serving.py runs it."""

import contextlib
import gc
import logging
import os
import resource
import socket
import sys
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from v4l2_mock.doors.overlay.folder import Overlay
from v4l2_mock.doors.preload.door import PreloadDoor
from v4l2_mock.doors.preload.environment import leave_enclosing_run, program_link_of
from v4l2_mock.doors.preload.services import DoorServices
from v4l2_mock.faults.rule import Rule
from v4l2_mock.profile.model import Profile
from v4l2_mock.server.clock import Clock
from v4l2_mock.server.emulator import Emulator
from v4l2_mock.server.event_loop import EventLoop
from v4l2_mock.server.frames.worker_connection import WorkerSocket
from v4l2_mock.server.frames.worker_process import WorkerProcess
from v4l2_mock.server.system import live_runs, process_table, unix_sockets
from v4l2_mock.server.system.private_folder import PrivateFolder, writing_in
from v4l2_mock.tracing.tracer import TraceFile
from v4l2_mock.user_files.record_file import RecordFile

_SWITCH_INTERVAL = 0.0002  # seconds for which a thread that imports or loads can keep a call waiting

log = logging.getLogger("v4l2-mock")


@dataclass
class ServerConfig:
    profiles: Sequence[tuple[str, Profile]] = ()
    rules: Sequence[Rule] = ()
    trace: RecordFile | None = None
    fast: bool = False
    worker: WorkerProcess = field(default_factory=WorkerProcess)


class Admission:
    """Who may use a private server whose programs can become other users.

    Its sockets' permissions must then let everyone connect, so each caller is judged by what the kernel says of it.
    """

    def __init__(self, folder: PrivateFolder) -> None:
        self._folder = folder
        self._owner = os.getppid()  # `run`, `sweep`, or the process that made the Mock
        self._started = next(process_table.lineage(os.getpid())).started
        self._refused_users: set[int] = set()

    def trusts(self, peer: unix_sockets.Peer) -> bool:
        return peer.is_own_user or peer.pid == self._owner

    def admits(self, peer: unix_sockets.Peer) -> bool:
        if self.trusts(peer) or self._was_started_here(peer.pid):
            return True
        if peer.user not in self._refused_users:  # a stranger must not be able to fill the log
            self._refused_users.add(peer.user)
            log.warning("refused process %d of user %d, which was not started with these devices", *peer)
        return False

    def _was_started_here(self, pid: int) -> bool:
        for process in process_table.lineage(pid):
            if process.started < self._started:  # such as a daemon of the script that went on to exec `run`
                break
            if process.parent == self._owner or program_link_of(self._folder, process.pid):
                return True
        return False


class Server:
    """A server with its nodes and sockets in place. Programs that call it wait until its event loop runs."""

    def __init__(
        self, place: Path | PrivateFolder, config: ServerConfig, *, real_nodes: bool = False, control_group: int = -1
    ) -> None:
        """Set the server up in `place`, which is a root that servers share, or a folder of this one's own.

        This takes over the process's log, umask, limit of descriptors and $V4L2_MOCK_ROOT.
        """
        logging.basicConfig(format="v4l2-mock: %(message)s")
        sys.setswitchinterval(_SWITCH_INTERVAL)
        os.umask(0o022)
        leave_enclosing_run()
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
        root = place if isinstance(place, Path) else place.root
        self.admission = Admission(place) if isinstance(place, PrivateFolder) and place.is_shared else None
        name = os.urandom(4).hex()
        self._paths = door, control = root / f"door-{name}", root / f"control-{name}"
        node_mode = 0o666 if self.admission else 0o664 if real_nodes else 0o660
        self._overlay = overlay = Overlay(root, door.name, node_mode)
        self.worker = config.worker
        cuse = None
        if real_nodes:
            from v4l2_mock.doors.cuse.door import CuseDoor

            cuse = CuseDoor(overlay)
        self.emulator = Emulator(cuse or overlay, Clock(fast=config.fast), lambda: WorkerSocket(self.worker, self.loop))
        self.emulator.wakeups.listeners.append(overlay.refresh)
        self.loop = EventLoop(self.emulator)
        self.tasks: list[Callable[[], Awaitable[object]]] = []  # for trio to run beside the doors
        self.closing = contextlib.ExitStack()
        self._trace = None
        if config.trace:
            self._trace = TraceFile(config.trace, as_json=config.trace.name.lower().endswith(".jsonl"))
            self.emulator.tracer.readers.append(self._trace)
        try:
            services = DoorServices(door, self.emulator, self.loop, cuse.file_for_ticket if cuse else None)
            overlay.announce = services.monitors.announce
            control_mode = 0o666 if self.admission else 0o600 if control_group == -1 else 0o660
            with writing_in(root):
                self._door = PreloadDoor(services, door, self.admission.admits if self.admission else None)
                self.control_socket = unix_sockets.listen(control, socket.SOCK_STREAM, control_mode, control_group)
            self.emulator.add_devices(config.profiles)
            self.emulator.add_rules(config.rules)
            if isinstance(place, PrivateFolder) and config.profiles:  # a Mock's and a sweep's servers start with none
                self.closing.callback(os.close, live_runs.make_findable(control))
        except BaseException:
            self.close()
            raise
        if cuse:
            cuse.serve(self.emulator, self.loop)

    @property
    def lost_output(self) -> bool:
        """Whether the frame worker failed, or the trace or the saved frames are not whole. The log has said why."""
        return bool(self.worker.failure or self.emulator.host.lost_frames or (self._trace and self._trace.has_failed))

    def finish(self) -> None:
        """Serve the last calls, and complete the trace and the saved frames."""
        self.loop.turn()
        self.emulator.calls.waits.trace_all()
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
        """Remove the nodes and the sockets. Blocked calls get ENODEV."""
        self.closing.close()
        self.emulator.reset()
        self.worker.end()
        for path in self._paths:
            path.unlink(missing_ok=True)


def freeze_heap() -> None:
    """Turn garbage collection on, sparing it all that start-up made, so that it is quick in mid-stream."""
    gc.freeze()
    gc.set_threshold(5000)  # more than the record of calls frees at once, so that its turnover starts none
    gc.enable()
