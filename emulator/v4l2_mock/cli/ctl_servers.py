"""Which servers `ctl` reaches, and asking things of them."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, cast

import click

from v4l2_mock.cli.failures import BadInput, Failure, warn
from v4l2_mock.control.client import Client
from v4l2_mock.control.status_format import Status
from v4l2_mock.doors.cuse import names
from v4l2_mock.server import runtime_folders


class Servers(NamedTuple):
    reached: list[Client]
    passed_over: int


def find_servers() -> Servers:
    """The enclosing `run`, or else every `serve` of the machine, or else this user's only `run`.

    Each server that is passed over is told of. An empty variable takes a program out of its `run`, so it finds none.
    """
    enclosing = os.environ.get(runtime_folders.ROOT_VARIABLE)
    reached, complaints = _connect([Path(enclosing)] if enclosing else runtime_folders.serving_roots())
    if not enclosing and not complaints and (strays := _nodes_of_other_servers(reached)):
        complaints.append(f"cannot control the server of {' '.join(strays)}: it is another user's, or a container's")
    for complaint in complaints:
        warn(complaint)
    if enclosing is None:
        from v4l2_mock.cli import ctl_runs  # which a ctl inside a run need not load

        if reached or complaints:
            ctl_runs.tell_of_runs()
        else:
            reached = ctl_runs.only_run()
    if reached:
        return Servers(reached, len(complaints))
    if complaints:
        raise click.exceptions.Exit(1)
    raise Failure("no server is running: use ctl inside or beside `v4l2-mock run`, or beside `v4l2-mock serve`")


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
    known = {node["name"] for server in reached for node in status_of(server)["nodes"]}
    return sorted(f"/dev/{name}" for name in names.live_nodes() - known)


@contextlib.contextmanager
def as_failures() -> Iterator[None]:
    """What a server refuses is bad input."""
    try:
        yield
    except ValueError as error:
        raise BadInput(str(error)) from None
    except OSError as error:
        raise Failure(str(error)) from None


def ask(server: Client, operation: str, **arguments: object) -> object:
    with as_failures():
        return server.ask(operation, **arguments)


def status_of(server: Client) -> Status:
    return cast(Status, ask(server, "status"))


def owner_of(node: str) -> Client:
    """The server that has the node. If none has, the first, which will say so."""
    servers, passed_over = find_servers()
    if len(servers) == 1 and not passed_over:
        return servers[0]
    owners = [
        server
        for server in servers
        if any(node in (each["name"], each["path"], each["key"]) for each in status_of(server)["nodes"])
    ]
    if len(owners) > 1:
        raise BadInput(f"several servers have a node {node!r}: use its name in /dev")
    if passed_over and not owners:
        raise Failure(f"no server that you may control has a node {node!r}")
    return (owners or servers)[0]


def order_all(operation: str, **arguments: object) -> object:
    """Fail unless the order reaches every server. Some may refuse it, as a signal need not suit all devices.

    Returns the last answer.
    """
    servers, missed = find_servers()
    total = len(servers) + missed
    answer, refusals = None, []
    for server in servers:
        try:
            answer = ask(server, operation, **arguments)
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
