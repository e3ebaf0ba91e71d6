"""`v4l2-mock serve`: real character devices, for the whole machine, and cleaning up after it is killed."""

import contextlib
import grp
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Unpack

import click

from v4l2_mock.cli import options
from v4l2_mock.cli.failures import BadInput, Failure
from v4l2_mock.server.system import runtime_folders

if TYPE_CHECKING:
    from v4l2_mock.launch.server import Server, ServerConfig

_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)


@click.command()
@options.profile_option
@options.fault_option
@options.trace_option
@options.clock_option
@options.control_fs_option
@click.option("--control-group", metavar="GROUP", help="Let this group, too, use `ctl` and the files of --control-fs.")
def serve(control_group: str | None, **given: Unpack[options.ServerOptions]) -> None:
    """Make real nodes in /dev, for the whole machine.

    It prints their paths, and runs until SIGTERM or Ctrl-C. It needs /dev/cuse, and so usually root. The nodes take
    the first free numbers, and group video may use them.

    These nodes cannot be mapped. Start a program that uses MMAP buffers with `v4l2-mock run --attach`.
    """
    from v4l2_mock.cli import server_setup
    from v4l2_mock.doors.cuse.availability import cuse_problem
    from v4l2_mock.doors.cuse.door import warn_of_name_conflicts
    from v4l2_mock.launch import serving
    from v4l2_mock.user_files.overwriting import CommandFiles

    config = server_setup.load_config(given, CommandFiles())
    group = _group_id(control_group)
    if problem := cuse_problem():
        raise Failure(
            f"{problem}\n`v4l2-mock run -- COMMAND` gives the same devices to one command, without /dev/cuse."
        )
    signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)  # until there is something to clean up after them
    try:
        with _clean_up_if_killed(), contextlib.closing(_start(config, group)) as server:
            server_setup.mount_control_fs(server, given["control_fs"], group)
            server.tasks.append(lambda: warn_of_name_conflicts(server.emulator.registry))
            if config.trace:
                config.trace.empty()  # only now, so that a failure to start keeps the earlier one
            for slot in server.emulator.registry.slots:
                click.echo(f"{slot.label}: {' '.join(f'/dev/{node.name}' for node in slot.device.nodes)}")
            serving.serve(server, _until_stopped)
    except OSError as error:
        raise Failure(str(error)) from None
    if server.lost_output:
        raise click.exceptions.Exit(1)


def _start(config: "ServerConfig", group: int) -> "Server":
    from v4l2_mock.doors.cuse import stale_files
    from v4l2_mock.launch.server import Server

    root = runtime_folders.serving_root()
    try:
        with stale_files.remove_and_lock(root):
            return Server(root, config, real_nodes=True, control_group=group)
    except ValueError as error:
        raise BadInput(str(error)) from None


def _group_id(name: str | None) -> int:
    try:
        return -1 if name is None else int(name) if name.isdecimal() else grp.getgrnam(name).gr_gid
    except KeyError:
        raise BadInput(f"there is no group {name!r}") from None


async def _until_stopped() -> None:
    import trio

    with trio.open_signal_receiver(*_STOP_SIGNALS) as received:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)
        _tell_systemd(b"READY=1")
        await anext(received)
        signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
        _tell_systemd(b"STOPPING=1")


def _tell_systemd(message: bytes) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
            line.sendto(message, "\0" + address[1:] if address.startswith("@") else address)


@contextlib.contextmanager
def _clean_up_if_killed() -> Iterator[None]:
    """Keep a process ready to clean up. It has a session of its own, so that it outlives the killing of our group."""
    from v4l2_mock.doors.cuse import stale_files

    command = [sys.executable, "-P", "-m", "v4l2_mock", "clean-up", "--after", str(os.getpid())]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, env=environment, start_new_session=True
    ) as cleaner:
        try:
            yield
        finally:
            cleaner.kill()
            with contextlib.suppress(OSError), stale_files.remove_and_lock(runtime_folders.serving_root()):
                pass  # the last server takes what all of them share


# This command is not for users. `serve` leaves one waiting beside it, and the systemd unit runs another, since systemd
# may kill both.
@click.command("clean-up", hidden=True)
@click.option("--after", "parent", metavar="PID", type=int, help="Wait for this parent, which holds standard input.")
def clean_up(parent: int | None) -> None:
    """Remove what killed servers have left."""
    from v4l2_mock.doors.cuse import stale_files

    if parent:
        sys.stdin.read()
        while os.getppid() == parent:  # its pipe may close a moment before its devices do
            time.sleep(0.001)
    try:
        with stale_files.remove_and_lock(runtime_folders.serving_root()):
            pass
    except OSError as error:
        raise Failure(f"cannot remove what a killed server left: {error}") from None
