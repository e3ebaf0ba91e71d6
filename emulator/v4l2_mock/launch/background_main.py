"""The process of a background server. It prints its root, or why it has none, and ends when its standard input does."""

import contextlib
import gc
import os
import sys

from v4l2_mock.launch import closed_streams, serving
from v4l2_mock.launch.server import Server, ServerConfig
from v4l2_mock.rpc.api_operations import ApiOperations
from v4l2_mock.rpc.operations import Operations
from v4l2_mock.rpc.sweep.operations import SweepOperations
from v4l2_mock.server.system.private_folder import PrivateFolder

_ROOM_FOR_CALLS = 64 << 20  # bytes; a test is promised the last 20,000 of each kind


def main() -> None:
    gc.disable()
    closed_streams.reserve()
    with contextlib.ExitStack() as clean_up:
        try:
            folder = PrivateFolder.make(for_links=True)
            clean_up.callback(folder.remove)
            server = Server(folder, ServerConfig())
        except OSError as error:
            _announce(str(error))
            return
        server.emulator.history.byte_limit = _ROOM_FOR_CALLS
        operations = Operations(server.emulator, server.loop)
        table = ApiOperations(operations, server.worker, lambda: server.shut_out_programs(folder)).table()
        table |= SweepOperations(operations).table()
        _announce(str(folder.root))
        serving.serve_until_readable(server, sys.stdin.fileno(), table)


def _announce(line: str) -> None:
    sys.stdout.buffer.write(os.fsencode(line) + b"\n")
    sys.stdout.flush()


if __name__ == "__main__":
    main()
