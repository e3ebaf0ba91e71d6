"""The process of a background server. It prints its folder, and ends when its standard input does."""

import gc
import os
import shutil
import sys

import trio

from v4l2_mock.control.api_operations import ApiOperations
from v4l2_mock.launch.server import Plan, Server
from v4l2_mock.server import runtime_folders


def main() -> None:
    gc.disable()
    root = runtime_folders.private_root()
    try:
        server = Server(root, Plan())
        server.offered |= ApiOperations(server.operations).offered()
        sys.stdout.buffer.write(os.fsencode(root) + b"\n")
        sys.stdout.flush()
        server.run(lambda: trio.lowlevel.wait_readable(sys.stdin))
    finally:
        shutil.rmtree(root, ignore_errors=True)


if __name__ == "__main__":
    main()
