"""Which servers `ctl` reaches, and asking things of them."""

import contextlib
import os
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, cast

import click

from v4l2_mock.cli.failures import BadInput, Failure, warn
from v4l2_mock.control.client import Client
from v4l2_mock.control.status_format import Status
from v4l2_mock.doors.cuse import names
from v4l2_mock.server import live_runs, runtime_folders
from v4l2_mock.server.live_runs import LiveRun
from v4l2_mock.server.runtime_folders import ROOT_VARIABLE
from v4l2_mock.tracing.phrases import escaped

_LISTING_TIME = 2.0  # seconds that a run has to name its profiles


class Servers(NamedTuple):
    reached: list[Client]
    passed_over: int


def find_servers() -> Servers:
    """The enclosing `run`, or else every `serve` of the machine, or else this user's only `run`.

    Each server that is passed over is told of. An empty variable takes a program out of its `run`, so it finds none.
    """
    enclosing = os.environ.get(ROOT_VARIABLE)
    reached, complaints = _connect([Path(enclosing)] if enclosing else runtime_folders.serving_roots())
    if not enclosing and not complaints and (strays := _nodes_of_other_servers(reached)):
        complaints.append(f"cannot control the server of {' '.join(strays)}: it is another user's, or a container's")
    for complaint in complaints:
        warn(complaint)
    if enclosing is None and (runs := live_runs.own_runs()):
        if reached or complaints:
            warn(f"a `serve` is running, so ctl leaves out your `run`. To choose that instead:\n{_listing(runs)}")
        elif len(runs) > 1:
            raise Failure(f"you have {len(runs)} runs. Choose one:\n{_listing(runs)}")
        else:
            with contextlib.suppress(OSError):  # it has just ended
                reached = [_connect_to_run(runs[0])]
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


def _connect_to_run(run: LiveRun, timeout: float | None = None) -> Client:
    """The kernel says who listens there, which a path alone does not."""
    client = Client(run.control, timeout)
    if client.server != (run.server, os.geteuid()):
        client.close()
        raise PermissionError
    return client


def _listing(runs: list[LiveRun]) -> str:
    lines = []
    for run in runs:
        lines.append(f"  process {run.pid}, with {_profiles(run)}: {escaped(shlex.join(['run', *run.arguments]))}")
        lines.append(f"    {ROOT_VARIABLE}={shlex.quote(str(run.control.parent))} v4l2-mock ctl ...")
    return "\n".join(lines)


def _profiles(run: LiveRun) -> str:
    try:
        with contextlib.closing(_connect_to_run(run, _LISTING_TIME)) as client:
            status: Status = client.ask("status")
    except (OSError, ValueError):
        return "a server that does not answer"
    return escaped(", ".join(dict.fromkeys(node["profile"] for node in status["nodes"])))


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
