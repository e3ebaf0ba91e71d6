"""Choosing among the user's runs, for a `ctl` that is inside none."""

import contextlib
import os
import shlex

from v4l2_mock.cli.standard_streams import warn
from v4l2_mock.rpc.client import Client
from v4l2_mock.rpc.status_format import Status
from v4l2_mock.server.live_runs import LiveRun, own_runs
from v4l2_mock.server.runtime_folders import ROOT_VARIABLE
from v4l2_mock.tracing.phrases import escaped

_LISTING_TIME = 2.0  # seconds that a run has to name its profiles


def only_run() -> list[Client]:
    """Empty if there is none. Several are a failure that says how to choose."""
    runs = own_runs()
    if len(runs) > 1:
        raise OSError(f"you have {len(runs)} runs. Choose one:\n{_listing(runs)}")
    try:
        return [_connect(run) for run in runs]
    except OSError:  # it has just ended
        return []


def tell_of_runs() -> None:
    if runs := own_runs():
        warn(f"a `serve` is running, so ctl leaves out your `run`. To choose that instead:\n{_listing(runs)}")


def _connect(run: LiveRun, timeout: float | None = None) -> Client:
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
        with contextlib.closing(_connect(run, _LISTING_TIME)) as client:
            status: Status = client.ask("status")
    except (OSError, ValueError):
        return "a server that does not answer"
    return escaped(", ".join(dict.fromkeys(node["profile"] for node in status["nodes"])))
