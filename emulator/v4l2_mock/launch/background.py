"""Starting a server in another process, and asking things of it from any thread."""

import contextlib
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from v4l2_mock.control.client import Client
from v4l2_mock.server import runtime_folders


class BackgroundServer:
    def __init__(self) -> None:
        environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
        environment |= {runtime_folders.ROOT_VARIABLE: "", "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        # In a session of its own, Ctrl-C does not reach it, and it outlives the clean-up that follows.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "v4l2_mock.launch.background_main"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,
        )
        assert self._process.stdout
        with self._process.stdout as announcement:
            line = announcement.readline()
        if not line:
            self._process.communicate()
            raise OSError("the v4l2-mock server did not start; its reason is on standard error")
        self.root = Path(os.fsdecode(line[:-1]))
        (self._control,) = runtime_folders.control_sockets(self.root)

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, operation: str, **arguments: object) -> Any:
        if not self.alive:
            raise ConnectionError("the v4l2-mock server has ended")
        with contextlib.closing(Client(self._control)) as client:
            return client.ask(operation, **arguments)

    def close(self) -> None:
        assert self._process.stdin
        # A forked child may hold the pipe open, so its end is not enough.
        with contextlib.suppress(OSError, ValueError), self._process.stdin as lifeline:
            lifeline.write(b"\n")
        self._process.wait()
        shutil.rmtree(self.root, ignore_errors=True)
