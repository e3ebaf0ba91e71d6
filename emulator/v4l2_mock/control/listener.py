"""The control socket. A request is a line of JSON, {"op": NAME, "args": {...}}, and so is its answer:
{"result": ...} or {"error": MESSAGE}.
"""

import contextlib
import inspect
import json
import logging
import socket
from collections.abc import Callable

import trio

from v4l2_mock.control.operations import Operations

_LONGEST_REQUEST = 4 << 20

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


async def serve_control(listener: socket.socket, offered: Offered) -> None:
    """The socket's permissions decide who may connect. An operation may be async."""

    async def converse(stream: trio.SocketStream) -> None:
        pending = bytearray()
        with contextlib.suppress(trio.BrokenResourceError):
            async for data in stream:
                pending += data
                while (end := pending.find(b"\n")) >= 0:
                    answer = await _carry_out(bytes(pending[:end]), offered)
                    del pending[: end + 1]
                    await stream.send_all(json.dumps(answer).encode() + b"\n")
                if len(pending) > _LONGEST_REQUEST:
                    return

    await trio.serve_listeners(converse, [trio.SocketListener(trio.socket.from_stdlib_socket(listener))])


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
