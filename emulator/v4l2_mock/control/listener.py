"""The control socket. A request is a line of JSON, {"op": NAME, "args": {...}}, and so is its answer:
{"result": ...} or {"error": MESSAGE}. A stranger gets {"error": MESSAGE, "denied": true}.
"""

import contextlib
import inspect
import json
import logging
import socket
from collections.abc import Callable

import trio

from v4l2_mock.control.operations import Operations
from v4l2_mock.server.unix_sockets import Peer, peer_of

_LONGEST_REQUEST = 4 << 20
_DENIAL = {"error": "the server is another user's, and did not start this process", "denied": True}
_STRANGERS_TIME = 10  # seconds

log = logging.getLogger("v4l2-mock")

Operation = Callable[..., object]  # its arguments come as JSON, and are checked against its signature
Offered = dict[str, Operation]


def by_name(*operations: Operation) -> Offered:
    return {operation.__name__: operation for operation in operations}


def steering(operations: Operations) -> Offered:
    """What every server offers."""
    return by_name(
        operations.status, operations.signal, operations.unplug, operations.plug, operations.fault, operations.clear
    )


async def serve_control(listener: socket.socket, offered_to: Callable[[Peer], Offered]) -> None:
    """`offered_to` has nothing for a stranger. An operation may be async."""

    async def converse(stream: trio.SocketStream) -> None:
        offered = offered_to(peer_of(stream.socket))
        pending = bytearray()
        with contextlib.suppress(trio.BrokenResourceError):
            if not offered:
                await _deny(stream)
                return
            async for data in stream:
                pending += data
                while (end := pending.find(b"\n")) >= 0:
                    answer = await _carry_out(bytes(pending[:end]), offered)
                    del pending[: end + 1]
                    await stream.send_all(json.dumps(answer).encode() + b"\n")
                if len(pending) > _LONGEST_REQUEST:
                    return

    await trio.serve_listeners(converse, [trio.SocketListener(trio.socket.from_stdlib_socket(listener))])


async def _deny(stream: trio.SocketStream) -> None:
    with trio.move_on_after(_STRANGERS_TIME):
        await stream.receive_some()  # the client reads an answer only if it could send its request
        await stream.send_all(json.dumps(_DENIAL).encode() + b"\n")


async def _carry_out(line: bytes, offered: Offered) -> dict[str, object]:
    try:
        request = json.loads(line)
        operation, arguments = offered[request["op"]], request.get("args", {})
        inspect.signature(operation).bind(**arguments)
    except (ValueError, LookupError, TypeError, RecursionError):
        return {"error": "the server does not understand this request; is it of another version?"}
    try:
        result = operation(**arguments)
        return {"result": await result if inspect.isawaitable(result) else result}
    except ValueError as error:
        return {"error": str(error)}
    except Exception as error:
        log.exception("%s failed inside v4l2-mock; please report this", request["op"])
        return {"error": f"the server failed: {error!r}"}
