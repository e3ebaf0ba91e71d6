"""Running a server under trio: its event loop, its control socket and its other tasks."""

import math
from collections.abc import Awaitable, Callable

import trio

from v4l2_mock.launch.server import Server, freeze_heap
from v4l2_mock.rpc.call_queries import CallQueries
from v4l2_mock.rpc.listener import ControlServer, OperationTable, ctl_operations
from v4l2_mock.rpc.operations import Operations
from v4l2_mock.server.system.unix_sockets import Peer

_LINGER = 0.001  # seconds to wait for a program's next call before going back to trio
_LONGEST_BURST = 10_000_000  # nanoseconds, after which trio's other tasks get a turn


def serve(
    server: Server, until: Callable[[], Awaitable[object]], extra_operations: OperationTable | None = None
) -> None:
    """Serve until `until` returns. The control socket offers ctl's operations, and the extra ones."""
    operations = Operations(server.emulator, server.loop)
    queries = CallQueries(operations)
    for_ctl = ctl_operations(operations) | queries.table()

    def operations_for(peer: Peer) -> OperationTable:
        if not server.admission or server.admission.trusts(peer):
            return for_ctl | (extra_operations or {})
        # A profile names files to read and write, so a program that has dropped privilege gets only ctl's.
        return for_ctl if server.admission.admits(peer) else {}

    async def main() -> None:
        control = ControlServer(server.control_socket, operations_for, server.emulator.host.saving)
        async with trio.open_nursery() as nursery:
            nursery.start_soon(_run_event_loop, server)
            nursery.start_soon(control.serve)
            for task in server.tasks:
                nursery.start_soon(task)
            await until()
            queries.close()
            await control.finish_answers()
            nursery.cancel_scope.cancel()

    freeze_heap()
    trio.run(main)
    server.finish()


def serve_until_readable(server: Server, descriptor: int, extra_operations: OperationTable | None = None) -> None:
    serve(server, lambda: trio.lowlevel.wait_readable(descriptor), extra_operations)


async def _run_event_loop(server: Server) -> None:
    loop, clock = server.loop, server.emulator.clock
    while True:
        wait = loop.seconds_to_sleep()
        with trio.move_on_after(math.inf if wait is None else wait) as scope:
            loop.reschedule = scope.cancel
            await trio.lowlevel.wait_readable(loop)
        is_a_burst = loop.turn()  # or else another task, or a timer, has woken it
        end = clock.now + _LONGEST_BURST
        while loop.turn_if_imminent() or (is_a_burst and loop.turn(_LINGER)):
            is_a_burst = True
            if clock.now > end:
                await trio.lowlevel.checkpoint()
                end = clock.now + _LONGEST_BURST
