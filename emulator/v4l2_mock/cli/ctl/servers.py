"""Which servers `ctl` reaches, and giving orders to them.

As with one server's client, bad input raises ValueError, and any other failure OSError.
"""

import contextlib
import os
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import click

from v4l2_mock.cli.standard_streams import warn
from v4l2_mock.doors.cuse import names
from v4l2_mock.rpc.client import Client
from v4l2_mock.rpc.status_format import Status
from v4l2_mock.server.system import runtime_folders
from v4l2_mock.server.system.live_runs import LiveRun, own_runs
from v4l2_mock.server.system.runtime_folders import ROOT_VARIABLE
from v4l2_mock.tracing.formatting.printable import escaped

_LISTING_TIME = 2.0  # seconds that a run has to name its profiles


class Servers(NamedTuple):
    reached: list[Client]
    passed_over: int = 0  # how many others this user may not control


def status_of(server: Client) -> Status:
    status: Status = server.ask("status")
    return status


def owner_of(node: str) -> Client:
    """Return the server that has the node. If none has, return the first, which will say so."""
    servers, passed_over = find_servers()
    if len(servers) == 1 and not passed_over:
        return servers[0]
    owners = [
        server
        for server in servers
        if any(node in (each["name"], each["path"], each["key"]) for each in status_of(server)["nodes"])
    ]
    if len(owners) > 1:
        raise ValueError(f"several servers have a node {node!r}: use its name in /dev")
    if passed_over and not owners:
        raise OSError(f"no server that you may control has a node {node!r}")
    return (owners or servers)[0]


def order_all(operation: str, **arguments: object) -> list[str] | None:
    """Give an order to every server, and return the last one's warnings.

    It must reach them all. Some may refuse it, as a signal need not suit all devices.
    """
    servers, missed = find_servers()
    total = len(servers) + missed
    answer, refusals = None, []
    for server in servers:
        try:
            answer = server.ask(operation, **arguments)
        except ValueError as refusal:
            refusals.append(refusal)
        except OSError as failure:
            warn(str(failure))
            missed += 1
    if len(refusals) == len(servers):
        raise refusals[0]
    if missed:
        raise OSError(f"the order reached only {total - missed} of {total} servers")
    return answer


def find_servers() -> Servers:
    """Return the enclosing `run`, or else every `serve` of the machine, or else this user's only `run`.

    Warn of each server that is passed over. An empty variable takes a program out of its `run`, so it finds none.
    """
    if given := click.get_current_context().find_object(Servers):
        return given
    enclosing = os.environ.get(ROOT_VARIABLE)
    reached, complaints = _connect([enclosing] if enclosing else runtime_folders.serving_roots())
    if not enclosing and not complaints and (strays := _nodes_of_other_servers(reached)):
        complaints.append(f"cannot control the server of {' '.join(strays)}: it is another user's, or a container's")
    for complaint in complaints:
        warn(complaint)
    if enclosing is None and (runs := own_runs()):
        if reached or complaints:
            warn(f"a `serve` is running, so ctl leaves out your `run`. To choose that instead:\n{_listing(runs)}")
        elif len(runs) > 1:
            raise OSError(f"you have {len(runs)} runs. Choose one:\n{_listing(runs)}")
        else:
            with contextlib.suppress(OSError):  # it has just ended
                reached = [_connect_to_run(runs[0])]
    if reached:
        return Servers(reached, len(complaints))
    if complaints:
        sys.exit(1)
    raise OSError("no server is running: use ctl inside or beside `v4l2-mock run`, or beside `v4l2-mock serve`")


def _connect(roots: Sequence[str | Path]) -> tuple[list[Client], list[str]]:
    """Return the servers in these folders that let us in, and a complaint for each that does not."""
    reached, complaints = [], []
    for root in roots:
        if os.path.exists(root) and not os.access(root, os.R_OK | os.X_OK):  # it would seem to hold no server
            complaints.append(f"cannot look for a server in {Path(root)}: it belongs to another user")
            continue
        for path in runtime_folders.control_sockets(root):
            try:
                reached.append(Client(path))
            except (ConnectionRefusedError, FileNotFoundError):
                continue  # it has ended
            except PermissionError:
                cause = "it belongs to another user; its --control-group can let others in"
                complaints.append(f"cannot control the server at {Path(path)}: {cause}")
            except OSError as error:
                complaints.append(f"cannot control the server at {Path(path)}: {error.strerror}")
    return reached, complaints


def _nodes_of_other_servers(reached: list[Client]) -> list[str]:
    """Return the CUSE nodes that no reached server has. They show a server whose socket lies where we do not look."""
    known = {node["name"] for server in reached for node in status_of(server)["nodes"]}
    return sorted(f"/dev/{name}" for name in names.live_nodes() - known)


def _connect_to_run(run: LiveRun, timeout: float | None = None) -> Client:
    """Connect, and check with the kernel that it is the run's server that listens, which a path does not prove."""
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
            status = status_of(client)
    except (OSError, ValueError):
        return "a server that does not answer"
    return escaped(", ".join(dict.fromkeys(node["profile"] for node in status["nodes"])))
