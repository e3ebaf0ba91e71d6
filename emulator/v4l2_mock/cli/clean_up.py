"""Cleaning up after a `serve` that is killed.

The hidden command `clean-up` is not for users. `serve` leaves one waiting beside it, and the systemd unit runs another,
since systemd may kill both.
"""

import contextlib
import os
import subprocess
import sys
import time
from collections.abc import Iterator

import click

from v4l2_mock.cli.failures import Failure
from v4l2_mock.doors.cuse import leftovers
from v4l2_mock.server import runtime_folders


@contextlib.contextmanager
def if_killed() -> Iterator[None]:
    """Keep a process ready to clean up. It has a session of its own, so that it outlives the killing of our group."""
    command = [sys.executable, "-P", "-m", "v4l2_mock", "clean-up", "--after", str(os.getpid())]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, env=environment, start_new_session=True
    ) as cleaner:
        try:
            yield
        finally:
            cleaner.kill()


@click.command("clean-up", hidden=True)
@click.option("--after", "parent", metavar="PID", type=int, help="Wait for this parent, which holds standard input.")
def clean_up(parent: int | None) -> None:
    """Remove what killed servers have left."""
    if parent:
        sys.stdin.read()
        while os.getppid() == parent:  # its pipe may close a moment before its devices do
            time.sleep(0.001)
    try:
        with leftovers.cleared(runtime_folders.serving_root()):
            pass
    except OSError as error:
        raise Failure(f"cannot remove what a killed server left: {error}") from None
