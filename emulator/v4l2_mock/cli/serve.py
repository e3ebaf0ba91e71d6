"""`v4l2-mock serve`: real character devices, for the whole machine."""

import contextlib
import grp
import os
import signal
import socket
from pathlib import Path

import click

from v4l2_mock.cli import options, server_setup
from v4l2_mock.cli.doctor import cuse_problem
from v4l2_mock.cli.failures import BadInput, Failure
from v4l2_mock.control.client import Client
from v4l2_mock.launch.server import Server
from v4l2_mock.server import runtime_folders

_STOPS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)


@click.command()
@options.profile_option
@options.fault_option
@options.trace_option
@options.clock_option
@options.control_fs_option
@click.option("--control-group", metavar="GROUP", help="Let this group control the server, as well as its owner.")
def serve(
    sources: tuple[str, ...],
    rules: tuple[str, ...],
    trace: str | None,
    clock: str | None,
    control_fs: Path | None,
    control_group: str | None,
) -> None:
    """Make real nodes in /dev, until SIGTERM or Ctrl-C.

    It needs /dev/cuse, and so usually root. The nodes take the first free numbers, and are usable
    by group video.
    """
    plan = server_setup.make_plan(sources, rules, trace, fast=clock == "fast")
    group = _group_id(control_group)
    if problem := cuse_problem():
        raise Failure(
            f"{problem}\n`v4l2-mock run -- COMMAND` gives the same devices to one command, without /dev/cuse."
        )
    signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)  # until there is something to clean up after them
    try:
        root = runtime_folders.serving_root()
        _remove_dead_sockets(root)
        server = Server(root, plan, real_nodes=True, control_group=group)
    except ValueError as error:
        raise BadInput(str(error)) from None
    except OSError as error:
        raise Failure(str(error)) from None
    try:
        server_setup.mount_control_fs(server, control_fs, group)
        server.run(lambda: _until_stopped(server))
    except OSError as error:
        raise Failure(str(error)) from None
    finally:
        server.close()


def _group_id(name: str | None) -> int:
    try:
        return -1 if name is None else int(name) if name.isdecimal() else grp.getgrnam(name).gr_gid
    except KeyError:
        raise BadInput(f"there is no group {name!r}") from None


def _remove_dead_sockets(root: Path) -> None:
    """Those of a server that was killed."""
    for path in runtime_folders.control_sockets(root):
        try:
            Client(path).close()
        except ConnectionRefusedError:
            path.unlink(missing_ok=True)
            path.with_name(path.name.replace("control", "door")).unlink(missing_ok=True)
        except OSError:
            continue


async def _until_stopped(server: Server) -> None:
    import trio

    with trio.open_signal_receiver(*_STOPS) as received:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOPS)
        for slot in server.emulator.registry.slots:
            click.echo(f"{slot.label}: {' '.join(f'/dev/{node.name}' for node in slot.device.nodes)}")
        _tell_systemd(b"READY=1")
        await anext(received)
        signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)
        _tell_systemd(b"STOPPING=1")


def _tell_systemd(message: bytes) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
            line.sendto(message, "\0" + address[1:] if address.startswith("@") else address)
