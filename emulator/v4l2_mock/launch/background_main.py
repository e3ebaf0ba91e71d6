"""The server's process. It prints its folder, and ends when its standard input does."""

import gc
import os
import shutil
import sys
from pathlib import Path
from typing import Any

import trio

from v4l2_mock.control.call_queries import Recorder
from v4l2_mock.faults import profiles
from v4l2_mock.launch.server import Plan, Server
from v4l2_mock.server import runtime_folders


class _Bench:
    """What a test may do, beyond what `ctl` may."""

    def __init__(self, server: Server) -> None:
        self._operations, self._machine = server.operations, server.machine
        self._recorder = recorder = Recorder(server.operations)
        offered = (self.add, self.reset, self.set_clock, recorder.calls, recorder.tally)
        for operation in (*offered, recorder.wait_for_call, recorder.wait_for_streaming):
            server.offered[operation.__name__] = operation

    def add(self, profile: str | dict[str, Any], folder: str) -> dict[str, str]:
        """Returns the nodes' names by their keys. Relative paths start at `folder`."""
        os.chdir(folder)
        loaded = profiles.load(profile)
        with self._operations.in_order():
            slot = self._machine.add_device(Path(profile).stem if isinstance(profile, str) else "custom", loaded)
        return {node.key: node.name for node in slot.device.nodes}

    def set_clock(self, clock: str) -> None:
        if clock not in ("real", "fast"):
            raise ValueError(f"the clock is 'real' or 'fast', not {clock!r}")
        with self._operations.in_order():
            if self._machine.streams:
                raise ValueError("the clock cannot change while a node streams")
            self._machine.host.fast = clock == "fast"

    def reset(self, clock: str) -> None:
        with self._operations.in_order():
            self._machine.reset()
        self._recorder.clear()
        self.set_clock(clock)


def main() -> None:
    gc.disable()
    root = runtime_folders.private_root()
    try:
        server = Server(root, Plan())
        _Bench(server)
        sys.stdout.buffer.write(os.fsencode(root) + b"\n")
        sys.stdout.flush()
        server.run(lambda: trio.lowlevel.wait_readable(sys.stdin))
    finally:
        shutil.rmtree(root, ignore_errors=True)


if __name__ == "__main__":
    main()
