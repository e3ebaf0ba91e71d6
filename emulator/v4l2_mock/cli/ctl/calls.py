"""`ctl calls` and `ctl wait`: the calls of one server or of several, as if they were one."""

import contextlib
import heapq
import json
import math
import select
import sys
import time
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from typing import cast

import click

from v4l2_mock.cli.ctl.servers import find_servers, owner_of, status_of
from v4l2_mock.cli.failures import Failure
from v4l2_mock.cli.standard_streams import warn
from v4l2_mock.rpc.client import Client
from v4l2_mock.rpc.status_format import who_waits
from v4l2_mock.tracing.entry import TraceRecord, call_name

_STATES = ("streaming", "stopped")
_LAST_CALLS = 5  # that a time-out shows
_GRACE = 10.0  # seconds after a time-out, in which a server must have said so
_LONGEST_WAIT = 1e9  # seconds, which select can still count


def show_calls(name: str | None, node: str | None, last: int, *, as_json: bool) -> None:
    call = None if name is None else call_name(name)
    servers, shown = _servers_for(node), 0
    for record in _records(servers, call, node, last):
        _show(record, as_json=as_json)
        shown += 1
    if not 0 < last <= shown and any(server.ask("has_forgotten", name=call) for server in servers):
        warn("warning: earlier calls are no longer on record; `--trace` keeps them all")


def wait_for(what: str, node: str | None, count: int | None, timeout: float, *, as_json: bool) -> None:
    name = call_name(what, also=_STATES)
    if name in _STATES and (count or as_json):
        raise click.UsageError(f"--count and --json are for a call, and `{name}` is a state")
    servers = _servers_for(node)
    deadline = time.monotonic() + min(timeout, _LONGEST_WAIT)
    if name in _STATES:
        if not _wait_for_state(servers, node, deadline, streaming=name == "streaming"):
            raise _timed_out(servers, "streaming" if name == "streaming" else "the end of streaming", node, timeout)
        return
    found = _wait_for_call(servers, name, node, count or 1, deadline)
    if found is None:
        raise _timed_out(servers, f"call {count or 1} of {name}", node, timeout)
    if found:
        _show(found[0], as_json=as_json)
    else:
        warn("that call was made, but is no longer on record")


def _servers_for(node: str | None) -> list[Client]:
    return [owner_of(node)] if node else find_servers().reached


def _show(record: TraceRecord, *, as_json: bool) -> None:
    line = json.dumps(record) if as_json else _readable(record)
    encoding = sys.stdout.encoding  # not every one has the arrow of an adjustment
    click.echo(line.encode(encoding, "backslashreplace").decode(encoding))


def _readable(record: TraceRecord) -> str:
    # Imported late: it takes longer to load than the rest of ctl's own modules.
    from v4l2_mock.tracing.formatting.lines import format_line

    return format_line(record)


def _records(
    servers: list[Client], name: str | None, node: str | None, last: int = 0, *, events: bool = False
) -> Iterable[TraceRecord]:
    """Merge the servers' records, oldest first. Each server's times count from its own start."""

    def timed(server: Client) -> Iterator[tuple[float, TraceRecord]]:
        start = server.ask("start_time")
        for record in server.each("records", name=name, node=node, last=last, events=events):
            yield start + record["time"], record

    merged = (record for _, record in heapq.merge(*map(timed, servers), key=lambda each: each[0]))
    return deque(merged, maxlen=last) if last else merged


def _wait_for_state(servers: list[Client], node: str | None, deadline: float, *, streaming: bool) -> bool:
    """Wait until any server streams, or until none does. Say whether that came in time."""
    request = {"nodes": [node] if node else [], "streaming": streaming}
    groups = [servers] if streaming else [[server] for server in servers]
    return all(_first_success("wait_for_streaming", dict.fromkeys(group, request), deadline) for group in groups)


def _wait_for_call(
    servers: list[Client], name: str, node: str | None, count: int, deadline: float
) -> list[TraceRecord] | None:
    """Return the `count`th call in a list, which is empty if it is no longer on record. None is a time-out."""
    wanted = {"name": name, "node": node}
    if len(servers) == 1:
        found = _first_success("wait_for_record", {servers[0]: {**wanted, "count": count}}, deadline)
        return cast("list[TraceRecord] | None", found)
    while True:
        seen: dict[Client, int] = {server: server.ask("count_calls", **wanted) for server in servers}
        if (missing := count - sum(seen.values())) <= 0:
            break
        share = math.ceil(missing / len(servers))  # which one of them must get before they have enough together
        requests = {server: {**wanted, "count": seen[server] + share} for server in servers}
        if _first_success("wait_for_record", requests, deadline) is None:
            return None
    kept = list(_records(servers, name, node))
    is_whole = len(kept) >= sum(seen.values())  # otherwise the places of the rest are not known
    return [kept[count - 1]] if is_whole else []


def _first_success(operation: str, requests: Mapping[Client, Mapping[str, object]], deadline: float) -> object:
    """Send every server its request, and return the first answer that is no time-out, or None.

    Each wait has a connection of its own, whose closing ends it.
    """
    with contextlib.ExitStack() as stack:
        waiting = [stack.enter_context(contextlib.closing(Client(server.path))) for server in requests]
        timeout = max(deadline - time.monotonic(), 0)
        for connection, arguments in zip(waiting, requests.values(), strict=True):
            connection.send(operation, **arguments, timeout=timeout)
        while waiting:
            ready, _, _ = select.select(waiting, [], [], max(deadline - time.monotonic(), 0) + _GRACE)
            if not ready:
                raise Failure("the server does not answer")
            answer = ready[0].receive()
            if answer is not None and answer is not False:
                return answer
            waiting.remove(ready[0])
    return None


def _timed_out(servers: list[Client], what: str, node: str | None, timeout: float) -> Failure:
    lines = [f"waited {timeout:g} s for {what}{f' on {node}' if node else ''}"]
    for server in servers:
        lines += who_waits(status_of(server))
    last = [_readable(record) for record in _records(servers, None, None, _LAST_CALLS, events=True)]
    lines += ["The last calls:", *last] if last else ["No call has reached a device."]
    return Failure("\n".join(lines))
