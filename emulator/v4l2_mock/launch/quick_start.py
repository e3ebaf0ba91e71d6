"""A faster start for `run`'s server: without trio, until something connects to the control socket.

Most runs never use that socket, and importing trio would delay their first frame by about a quarter. serving.py's
function of the same name does the same work without this module.
"""

import os
import threading
from functools import partial
from importlib import import_module

from v4l2_mock.launch.server import Server, freeze_heap
from v4l2_mock.server.event_loop import EventLoop


def serve_until_readable(server: Server, descriptor: int) -> None:
    if not server.tasks:
        freeze_heap()
        if _turn_until_readable(server.loop, descriptor, server.control_socket.fileno()) == {descriptor}:
            return server.finish()
        _import_while_turning(server.loop, "v4l2_mock.launch.serving")
    from v4l2_mock.launch import serving

    serving.serve_until_readable(server, descriptor)


def _import_while_turning(loop: EventLoop, module: str) -> None:
    """Import in a thread, so that streams lose no frames meanwhile."""
    finished, finishing = os.pipe()

    def load() -> None:
        with open(finishing, "wb"):
            import_module(module)

    threading.Thread(target=load).start()
    _turn_until_readable(loop, finished)
    os.close(finished)


def _turn_until_readable(loop: EventLoop, *descriptors: int) -> set[int]:
    """Serve the doors until some of the descriptors are readable, and return those."""
    readable: set[int] = set()
    for descriptor in descriptors:
        loop.watch(descriptor, partial(readable.add, descriptor))
    while not readable:
        if not loop.turn_if_imminent():
            loop.turn(loop.seconds_to_sleep())
    for descriptor in descriptors:
        loop.forget(descriptor)
    return readable
