"""`v4l2-mock ctl`: watching and steering a server that runs."""

import json
import os
import re
from pathlib import Path
from typing import NamedTuple, cast

import click

from v4l2_mock.cli.failures import BadInput, Failure, warn
from v4l2_mock.control.client import Client
from v4l2_mock.control.status_format import Status, status_text
from v4l2_mock.doors.cuse import names
from v4l2_mock.server import runtime_folders


class _Servers(NamedTuple):
    reached: list[Client]
    passed_over: int


def _servers() -> _Servers:
    """The enclosing `run`, or else every `serve` of the machine. Each that is passed over is told of."""
    enclosing = os.environ.get(runtime_folders.ROOT_VARIABLE)
    reached, complaints = _connect([Path(enclosing)] if enclosing else runtime_folders.serving_roots())
    if not enclosing and not complaints and (strays := _nodes_of_other_servers(reached)):
        complaints.append(f"cannot control the server of {' '.join(strays)}: it is another user's, or a container's")
    for complaint in complaints:
        warn(complaint)
    if reached:
        return _Servers(reached, len(complaints))
    if complaints:
        raise click.exceptions.Exit(1)
    raise Failure("no server is running: use ctl inside `v4l2-mock run`, or beside `v4l2-mock serve`")


def _connect(roots: list[Path]) -> tuple[list[Client], list[str]]:
    """The servers that let us in, and a complaint for each that does not."""
    reached, complaints = [], []
    for root in roots:
        if os.path.exists(root) and not os.access(root, os.R_OK | os.X_OK):  # it would seem to hold no server
            complaints.append(f"cannot look for a server in {root}: it belongs to another user")
            continue
        for path in runtime_folders.control_sockets(root):
            try:
                reached.append(Client(path))
            except (ConnectionRefusedError, FileNotFoundError):
                continue  # it has ended
            except PermissionError:
                cause = "it belongs to another user; its --control-group can let others in"
                complaints.append(f"cannot control the server at {path}: {cause}")
            except OSError as error:
                complaints.append(f"cannot control the server at {path}: {error.strerror}")
    return reached, complaints


def _nodes_of_other_servers(reached: list[Client]) -> list[str]:
    """A server whose socket lies where we do not look still shows by its nodes."""
    known = {node["name"] for server in reached for node in _status(server)["nodes"]}
    return sorted(f"/dev/{name}" for name in names.live_nodes() - known)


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
    servers, passed_over = _servers()
    if len(servers) == 1 and not passed_over:
        return servers[0]
    owners = [
        server
        for server in servers
        if any(node in (each["name"], each["path"], each["key"]) for each in _status(server)["nodes"])
    ]
    if len(owners) > 1:
        raise BadInput(f"several servers have a node {node!r}: use its name in /dev")
    if passed_over and not owners:
        raise Failure(f"no server that you may control has a node {node!r}")
    return (owners or servers)[0]


def _order_all(operation: str, **arguments: object) -> object:
    """Fail unless the order reaches every server. Some may refuse it, as a signal need not suit all devices.

    Returns the last answer.
    """
    servers, missed = _servers()
    total = len(servers) + missed
    answer, refusals = None, []
    for server in servers:
        try:
            answer = _ask(server, operation, **arguments)
        except BadInput as refusal:
            refusals.append(refusal)
        except Failure as failure:
            failure.show()
            missed += 1
    if len(refusals) == len(servers):
        raise refusals[0]
    if missed:
        raise Failure(f"the order reached only {total - missed} of {total} servers")
    return answer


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
    for each in map(_status, _servers().reached):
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
@click.option("--renumber", is_flag=True, help="Take the first free numbers, as the kernel does, and print the names.")
@click.argument("node")
def plug(node: str, renumber: bool) -> None:
    """Bring an unplugged device back, by default under the same names. Old handles stay dead."""
    if renumber:
        new_names = cast("list[str]", _ask(_owner(node), "plug", node=node, renumber=True))
        click.echo(" ".join(f"/dev/{name}" for name in new_names))
    else:
        _ask(_owner(node), "plug", node=node)


@ctl.command()
@click.argument("rule")
def fault(rule: str) -> None:
    """Add a fault rule, such as STREAMON:error=EIO."""
    if named := re.search(r":\s*node\s*=([^:]+)", rule, re.IGNORECASE):
        answer = _ask(_owner(named[1].strip()), "fault", rules=[rule])
    else:
        answer = _order_all("fault", rules=[rule])
    for line in cast("list[str] | None", answer) or ():
        warn(line)


@ctl.command()
def clear() -> None:
    """Remove every fault rule but those of profiles."""
    _order_all("clear")
