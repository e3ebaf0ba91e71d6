"""`v4l2-mock serve`: real character devices, for the whole machine."""

import contextlib
import grp
import os
import signal
import socket
from pathlib import Path
from typing import TYPE_CHECKING

import click

from v4l2_mock.cli import options
from v4l2_mock.cli.failures import BadInput, Failure
from v4l2_mock.server import runtime_folders

if TYPE_CHECKING:
    from v4l2_mock.launch.server import Server, ServerConfig

_STOPS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)


@click.command()
@options.profile_option
@options.fault_option
@options.trace_option
@options.clock_option
@options.control_fs_option
@click.option("--control-group", metavar="GROUP", help="Let this group, too, use `ctl` and the files of --control-fs.")
def serve(
    sources: tuple[str, ...],
    rules: tuple[str, ...],
    trace: str | None,
    clock: str | None,
    control_fs: Path | None,
    control_group: str | None,
) -> None:
    """Make real nodes in /dev, for the whole machine.

    It prints their paths, and runs until SIGTERM or Ctrl-C. It needs /dev/cuse, and so usually root. The nodes take
    the first free numbers, and group video may use them.

    These nodes cannot be mapped. Start a program that uses MMAP buffers with `v4l2-mock run --attach`.
    """
    from v4l2_mock.cli import clean_up, server_setup
    from v4l2_mock.doors.cuse.availability import cuse_problem
    from v4l2_mock.doors.cuse.clashes import warn_of_clashes
    from v4l2_mock.launch import serving
    from v4l2_mock.user_files.overwriting import Files

    config = server_setup.load_config(sources, rules, trace, fast=clock == "fast", files=Files())
    group = _group_id(control_group)
    if problem := cuse_problem():
        raise Failure(
            f"{problem}\n`v4l2-mock run -- COMMAND` gives the same devices to one command, without /dev/cuse."
        )
    signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)  # until there is something to clean up after them
    try:
        with clean_up.if_killed(), contextlib.closing(_start(config, group)) as server:
            server_setup.mount_control_fs(server, control_fs, group)
            server.tasks.append(lambda: warn_of_clashes(server.emulator.registry))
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
    from v4l2_mock.doors.cuse import leftovers
    from v4l2_mock.launch.server import Server

    root = runtime_folders.serving_root()
    try:
        with leftovers.cleared(root):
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

    with trio.open_signal_receiver(*_STOPS) as received:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOPS)
        _tell_systemd(b"READY=1")
        await anext(received)
        signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)
        _tell_systemd(b"STOPPING=1")


def _tell_systemd(message: bytes) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
            line.sendto(message, "\0" + address[1:] if address.startswith("@") else address)
