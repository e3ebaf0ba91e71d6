"""The control socket. A request is a line of JSON, {"op": NAME, "args": {...}}, and so is its answer:
{"result": ...} or {"error": MESSAGE}. A stranger gets {"error": MESSAGE, "denied": true}.

A long list comes as lines of {"part": [...]} before its result, which has the rest. The devices are served in between.
"""

import contextlib
import inspect
import json
import logging
import select
import socket
import time
from collections.abc import Awaitable, Callable, Collection, Iterator

import trio

from v4l2_mock.driver.host import Job
from v4l2_mock.rpc.operations import Operations
from v4l2_mock.server.system.unix_sockets import Peer, peer_of

_LONGEST_REQUEST = 4 << 20
_DENIAL = {"error": "the server is another user's, and did not start this process", "denied": True}
_TIME_FOR_DENIAL = 10  # seconds
_TIME_FOR_A_PART = 0.002  # seconds
_TIME_FOR_LAST_ANSWERS = 1  # seconds
_TIME_FOR_SAVING = 2  # seconds; a pipe may have no reader

log = logging.getLogger("v4l2-mock")

Operation = Callable[..., object]  # its arguments come as JSON, and are checked against its signature
OperationTable = dict[str, Operation]


class NoAnswer(Exception):
    """A connection ends without an answer: the client has gone, or the server is going."""


def by_name(*operations: Operation) -> OperationTable:
    return {operation.__name__: operation for operation in operations}


def ctl_operations(operations: Operations) -> OperationTable:
    """Return the operations that every server offers."""
    return by_name(
        operations.status, operations.signal, operations.unplug, operations.plug, operations.fault, operations.clear
    )


class ControlServer:
    def __init__(
        self, listener: socket.socket, operations_for: Callable[[Peer], OperationTable], saving: Collection[Job]
    ) -> None:
        """`operations_for` gives a peer's operations: none for a stranger. One may be async, or give a list's iterator.

        An answer waits for the frames that are `saving`, since whoever asks may look at their file next.
        """
        self._listener, self._operations_for, self._saving = listener, operations_for, saving
        self._answering: set[trio.Event] = set()

    async def serve(self) -> None:
        await trio.serve_listeners(
            self._serve_client, [trio.SocketListener(trio.socket.from_stdlib_socket(self._listener))]
        )

    async def finish_answers(self) -> None:
        with trio.move_on_after(_TIME_FOR_LAST_ANSWERS):
            for answered in list(self._answering):
                await answered.wait()

    async def _serve_client(self, stream: trio.SocketStream) -> None:
        table = self._operations_for(peer_of(stream.socket))
        pending = bytearray()
        with contextlib.suppress(trio.BrokenResourceError, NoAnswer):
            if not table:
                await _deny(stream)
                return
            async for data in stream:
                pending += data
                while (end := pending.find(b"\n")) >= 0:
                    await self._answer(stream, bytes(pending[:end]), table)
                    del pending[: end + 1]
                if len(pending) > _LONGEST_REQUEST:
                    return

    async def _answer(self, stream: trio.SocketStream, line: bytes, table: OperationTable) -> None:
        self._answering.add(answered := trio.Event())
        try:
            answer = await _carry_out(stream, line, table)
            await _wait_for(list(self._saving))
            await _send(stream, answer)
        finally:
            self._answering.remove(answered)
            answered.set()


async def _wait_for(jobs: list[Job]) -> None:
    with trio.move_on_after(_TIME_FOR_SAVING):
        for job in jobs:
            job.when_done((done := trio.Event()).set)
            await done.wait()


async def _send(stream: trio.SocketStream, answer: object) -> None:
    await stream.send_all(json.dumps(answer).encode() + b"\n")


async def _deny(stream: trio.SocketStream) -> None:
    with trio.move_on_after(_TIME_FOR_DENIAL):
        await stream.receive_some()  # the client reads an answer only if it could send its request
        await _send(stream, _DENIAL)


async def _carry_out(stream: trio.SocketStream, line: bytes, table: OperationTable) -> dict[str, object]:
    try:
        request = json.loads(line)
        operation, arguments = table[request["op"]], request.get("args", {})
        inspect.signature(operation).bind(**arguments)
    except (ValueError, LookupError, TypeError, RecursionError):
        return {"error": "the server does not understand this request; is it of another version?"}
    try:
        result = operation(**arguments)
        if inspect.isawaitable(result):
            result = await _while_connected(stream, result)
        return {"result": await _send_parts(stream, result) if isinstance(result, Iterator) else result}
    except (trio.BrokenResourceError, NoAnswer):
        raise
    except ValueError as error:
        return {"error": str(error)}
    except Exception as error:
        log.exception("%s failed inside v4l2-mock; please report this", request["op"])
        return {"error": f"the server failed: {error!r}"}


async def _send_parts(stream: trio.SocketStream, items: Iterator[object]) -> list[object]:
    """Send the items as parts, and return the last of them, which are for the result."""
    part, due = [], time.monotonic() + _TIME_FOR_A_PART
    for item in items:
        part.append(item)
        if time.monotonic() > due:
            await _send(stream, {"part": part})
            part, due = [], time.monotonic() + _TIME_FOR_A_PART
    return part


async def _while_connected(stream: trio.SocketStream, operation: Awaitable[object]) -> object:
    """Cancel the operation if the client goes. One that has only ended its requests still gets its answers."""

    async def watch(scope: trio.CancelScope) -> None:
        await trio.lowlevel.wait_readable(hang_ups)
        scope.cancel()

    with select.epoll() as hang_ups:
        hang_ups.register(stream.socket, select.EPOLLHUP)
        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(watch, nursery.cancel_scope)
                result = await operation
                nursery.cancel_scope.cancel()
                return result
        except ExceptionGroup as group:
            raise group.exceptions[0] from None
    raise NoAnswer
