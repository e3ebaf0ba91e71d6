"""Which servers `ctl` reaches, and giving orders to them.

As with one server's client, bad input raises ValueError, and any other failure OSError.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence

from v4l2_mock.cli.standard_streams import warn
from v4l2_mock.rpc.client import Client
from v4l2_mock.server import runtime_folders

TYPE_CHECKING = False  # `ctl` starts without typing and pathlib: see ctl_shortcut.py
if TYPE_CHECKING:
    from pathlib import Path

    from v4l2_mock.rpc.status_format import Status


def find_servers() -> list[Client]:
    reached, _ = _search()
    return reached


def _search() -> tuple[list[Client], int]:
    """The enclosing `run`, or else every `serve` of the machine, or else this user's only `run`.

    Each server that is passed over is told of, and their number is returned too. An empty variable takes a program out
    of its `run`, so it finds none.
    """
    enclosing = os.environ.get(runtime_folders.ROOT_VARIABLE)
    reached, complaints = _connect([enclosing] if enclosing else runtime_folders.serving_roots())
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
        return reached, len(complaints)
    if complaints:
        sys.exit(1)
    raise OSError("no server is running: use ctl inside or beside `v4l2-mock run`, or beside `v4l2-mock serve`")


def _connect(roots: Sequence[str | Path]) -> tuple[list[Client], list[str]]:
    """The servers that let us in, and a complaint for each that does not."""
    reached, complaints = [], []
    for root in roots:
        if os.path.exists(root) and not os.access(root, os.R_OK | os.X_OK):  # it would seem to hold no server
            complaints.append(f"cannot look for a server in {_tidy(root)}: it belongs to another user")
            continue
        for path in runtime_folders.control_sockets(root):
            try:
                reached.append(Client(path))
            except (ConnectionRefusedError, FileNotFoundError):
                continue  # it has ended
            except PermissionError:
                cause = "it belongs to another user; its --control-group can let others in"
                complaints.append(f"cannot control the server at {_tidy(path)}: {cause}")
            except OSError as error:
                complaints.append(f"cannot control the server at {_tidy(path)}: {error.strerror}")
    return reached, complaints


def _tidy(path: str | Path) -> Path:
    from pathlib import Path

    return Path(path)


def _nodes_of_other_servers(reached: list[Client]) -> list[str]:
    """A server whose socket lies where we do not look still shows by its nodes."""
    from v4l2_mock.doors.cuse import names

    known = {node["name"] for server in reached for node in status_of(server)["nodes"]}
    return sorted(f"/dev/{name}" for name in names.live_nodes() - known)


def status_of(server: Client) -> Status:
    status: Status = server.ask("status")
    return status


def owner_of(node: str) -> Client:
    """The server that has the node. If none has, the first, which will say so."""
    servers, passed_over = _search()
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
    """Fail unless the order reaches every server. Some may refuse it, as a signal need not suit all devices.

    Returns the last server's warnings.
    """
    servers, missed = _search()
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
