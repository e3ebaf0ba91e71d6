"""Starting a server in another process, and asking things of it from any thread."""

import contextlib
import os
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

from v4l2_mock.doors.preload.environment import library_for, remove_program_links
from v4l2_mock.launch import closed_streams
from v4l2_mock.rpc.client import ENDED, Client
from v4l2_mock.server.frames.worker_process import own_environment
from v4l2_mock.server.system import runtime_folders
from v4l2_mock.server.system.private_folder import PrivateFolder


class BackgroundServer:
    def __init__(self) -> None:
        with closed_streams.avoided():
            # In a session of its own, Ctrl-C does not reach it, and it outlives the clean-up that follows.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "v4l2_mock.launch.background_main"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=own_environment(),
                start_new_session=True,
            )
        assert self._process.stdout
        with self._process.stdout as announcement:
            line = os.fsdecode(announcement.readline()[:-1])
        if not os.path.isabs(line):
            self._process.communicate()
            raise OSError(line or "the v4l2-mock server did not start; its reason is on standard error")
        self.folder = PrivateFolder(Path(line))
        (control,) = runtime_folders.control_sockets(self.folder.root)
        self._control_name = os.path.basename(control)
        self._connecting = threading.RLock()  # `reset` moves the socket

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    @property
    def is_closed(self) -> bool:
        return not self._process.stdin or self._process.stdin.closed

    @property
    def library(self) -> Path:
        return library_for(self.folder)

    def ask(self, operation: str, **arguments: object) -> Any:
        if not self.alive:
            raise ConnectionError(ENDED)
        with self._connecting, closed_streams.avoided():
            client = Client(self.folder.root / self._control_name)
        with contextlib.closing(client):
            return client.ask(operation, **arguments)

    def reset(self, clock: str) -> None:
        """Forget everything, and rename the root, so that no earlier program can reach what comes next."""
        remove_program_links(self.folder)
        with self._connecting:
            self.folder.root = Path(self.ask("reset", clock=clock))

    def close(self) -> None:
        assert self._process.stdin
        # A forked child may hold the pipe open, so its end is not enough.
        with contextlib.suppress(OSError, ValueError), self._process.stdin as lifeline:
            lifeline.write(b"\n")
        self._process.wait()
        self.folder.remove()
