"""`v4l2-mock ctl`: watching and steering a server that runs."""

import json
import os
import re
from pathlib import Path
from typing import cast

import click

from v4l2_mock.cli.failures import BadInput, Failure
from v4l2_mock.control.client import Client
from v4l2_mock.control.status_format import Status, status_text
from v4l2_mock.server import runtime_folders


def _servers() -> list[Client]:
    """The enclosing `run`, or else every `serve` of the machine."""
    enclosing = os.environ.get(runtime_folders.ROOT_VARIABLE)
    clients, denied = [], False
    for root in [Path(enclosing)] if enclosing else runtime_folders.serving_roots():
        for path in runtime_folders.control_sockets(root):
            try:
                clients.append(Client(path))
            except OSError as error:
                denied |= isinstance(error, PermissionError)
    if clients:
        return clients
    if denied:
        raise Failure("the server belongs to another user; its --control-group can let others in")
    raise Failure("no server is running: use ctl inside `v4l2-mock run`, or beside `v4l2-mock serve`")


def _ask(server: Client, operation: str, **arguments: object) -> object:
    try:
        return server.ask(operation, **arguments)
    except ValueError as error:
        raise BadInput(str(error)) from None
    except OSError as error:
        raise Failure(str(error)) from None


def _status(server: Client) -> Status:
    return cast(Status, _ask(server, "status"))


def _owner(node: str) -> Client:
    """The server that has the node. If none has, the first, which will say so."""
    servers = _servers()
    owners = [
        server
        for server in (servers if len(servers) > 1 else ())
        if any(node in (each["name"], each["path"], each["key"]) for each in _status(server)["nodes"])
    ]
    if len(owners) > 1:
        raise BadInput(f"several servers have a node {node!r}: use its name in /dev")
    return (owners or servers)[0]


@click.group()
def ctl() -> None:
    """Watch and steer a running server.

    That is the enclosing `run`, or else the machine's `serve`. NODE is video0, /dev/video0, or
    the node's key in its profile.
    """


@ctl.command()
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def status(as_json: bool) -> None:
    """Show each node's state, and what each rule has counted."""
    merged = Status(nodes=[], rules=[])
    for each in map(_status, _servers()):
        merged["nodes"] += each["nodes"]
        merged["rules"] += each["rules"]
    click.echo(json.dumps(merged, indent=2) if as_json else status_text(merged))


@ctl.command()
@click.argument("node")
@click.argument("signal")
def signal(node: str, signal: str) -> None:
    """Change what arrives at NODE.

    SIGNAL is timings such as 1280x720p60, a standard such as PAL, or no-link, no-lock, out-of-range or locked.
    """
    _ask(_owner(node), "signal", node=node, signal=signal)


@ctl.command()
@click.argument("node")
def unplug(node: str) -> None:
    """Remove the device that NODE belongs to."""
    _ask(_owner(node), "unplug", node=node)


@ctl.command()
@click.argument("node")
def plug(node: str) -> None:
    """Bring an unplugged device back. Old handles stay dead."""
    _ask(_owner(node), "plug", node=node)


@ctl.command()
@click.argument("rule")
def fault(rule: str) -> None:
    """Add a fault rule, such as STREAMON:error=EIO."""
    named = re.search(r":\s*node\s*=([^:]+)", rule, re.IGNORECASE)
    refusals = []
    for server in (servers := [_owner(named[1].strip())] if named else _servers()):
        try:
            _ask(server, "fault", rules=[rule])
        except BadInput as refusal:  # a signal need not suit every server's devices
            refusals.append(refusal)
    if len(refusals) == len(servers):
        raise refusals[0]


@ctl.command()
def clear() -> None:
    """Remove every fault rule but those of profiles."""
    for server in _servers():
        _ask(server, "clear")
