"""The options of `run`, and its first process.

This process waits for the command. The server is a second child, in a session of its own, so that
neither Ctrl-C nor the killing of the whole group reaches it: it ends, and removes its files, when
its line to this process closes. Only the server loads the emulator: see server.py.
"""

import contextlib
import os
import signal
import socket
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NoReturn, Unpack

import click

from v4l2_mock.cli import completion, options
from v4l2_mock.cli.failures import Failure
from v4l2_mock.cli.options import ServerOptions
from v4l2_mock.cli.run import child_process
from v4l2_mock.cli.run.server import COMMAND_STARTED, LOST_OUTPUT, serve_run
from v4l2_mock.doors.preload.environment import library_for, obstacle_to_other_users, preload_environment
from v4l2_mock.doors.syscalls.routes import INTERCEPT_CHOICES, INTERCEPT_VARIABLE, route_once_served
from v4l2_mock.rpc.client import Client
from v4l2_mock.server.system import process_table, runtime_folders, unix_sockets
from v4l2_mock.server.system.private_folder import PrivateFolder

_OWN_FAILURE = 125
_COULD_NOT_START = (126, 127)  # as a shell and the dynamic linker also say
_SIGSYS_HINT = (
    "a program died of SIGSYS. On this machine a static one does if it starts unseen below another, or below a Go "
    "program: `--intercept preload` avoids that"
)


class _RunCommand(click.Command):
    """A command whose own failures exit 125, so that they cannot be taken for those of the user's command."""

    def make_context(
        self, info_name: str | None, args: list[str], parent: click.Context | None = None, **extra: object
    ) -> click.Context:
        with _as_own_failure():
            return super().make_context(info_name, args, parent, **extra)

    def invoke(self, ctx: click.Context) -> object:
        with _as_own_failure():
            return super().invoke(ctx)


@contextlib.contextmanager
def _as_own_failure() -> Iterator[None]:
    try:
        try:
            yield
        except OSError as error:
            raise Failure(str(error)) from None
    except click.ClickException as error:
        error.show()
        raise click.exceptions.Exit(_OWN_FAILURE) from None


@click.command(cls=_RunCommand, context_settings={"allow_interspersed_args": False})
@options.profile_option
@options.fault_option
@options.trace_option
@options.clock_option
@options.control_fs_option
@click.option("--audit", is_flag=True, help="At the end, report misuses of V4L2 that worked only by luck.")
@click.option(
    "--attach",
    is_flag=True,
    help="Make no devices: use those of a running `serve`, and let COMMAND mmap their buffers.",
)
@click.option(
    "--intercept",
    type=click.Choice(INTERCEPT_CHOICES),
    envvar=INTERCEPT_VARIABLE,
    help="How calls are caught: preload in libc, with LD_PRELOAD; syscalls at the kernel's entry. "
    "auto takes syscalls for static and Go programs, and preload for the rest.  [default: auto]",
)
@click.argument("command", nargs=-1, required=True, type=click.UNPROCESSED, shell_complete=completion.command)
def run(
    audit: bool, attach: bool, intercept: str | None, command: Sequence[str], **given: Unpack[ServerOptions]
) -> None:
    """Run COMMAND with emulated devices of its own.

    COMMAND and its descendants find them as /dev/video0 and so on, in place of the machine's own V4L2 nodes. It needs
    no privilege and no kernel module. The exit status is the command's, 126 or 127 if that cannot be started, or 125
    if v4l2-mock itself fails.

    \b
    Try: v4l2-mock run -p webcam -- v4l2-ctl --list-formats-ext
    """
    if intercept:
        os.environ[INTERCEPT_VARIABLE] = intercept
    # A sweep's command may name its files by this, and `rm -r out/$V4L2_MOCK_JOB` must be as safe in a reproduction.
    os.environ.setdefault(runtime_folders.JOB_VARIABLE, "0")
    if attach:
        if audit or any(given.values()):
            raise click.UsageError("--attach uses what `serve` was given, and takes only --intercept; see `ctl fault`")
        child_process.exec_command(command, preload_environment(os.environ, _served_root()), route_once_served(command))
    _run_privately(given, command, audit=audit)


def _served_root() -> Path:
    for root in runtime_folders.serving_roots():
        for path in runtime_folders.control_sockets(root):
            try:
                Client(path).close()
            except PermissionError:
                pass  # it is another user's to control, and still anyone's to attach to
            except OSError:
                continue
            return root
    raise Failure("--attach needs a running `v4l2-mock serve`, and there is none")


def _run_privately(server_options: ServerOptions, command: Sequence[str], *, audit: bool) -> NoReturn:
    line, far_end = socket.socketpair()
    if not (server := os.fork()):
        line.close()
        serve_run(server_options, command, far_end, audit=audit)
    far_end.close()
    if process_table.may_change_user():
        child_process.adopt_orphans()  # the server admits another user's process only as a descendant of this one
    route = route_once_served(command)  # while the server loads
    root = Path(os.fsdecode(line.recv(8192)))
    folder = PrivateFolder(root) if root.is_absolute() else None
    try:
        if not folder:
            raise click.exceptions.Exit(_OWN_FAILURE)  # the server has said why
        library_for(folder)  # any copy is for programs that become other users. The rest may outlive the folder
        exited = child_process.supervise(command, preload_environment(os.environ, root), route)
        obstacle = obstacle_to_other_users(folder) if folder.is_shared and exited.changed_user else None
        if os.waitstatus_to_exitcode(exited.status) not in _COULD_NOT_START:
            with contextlib.suppress(OSError):
                line.send(COMMAND_STARTED, socket.MSG_NOSIGNAL)
    finally:
        server_status = _end_server(server, line)
        if folder:
            folder.remove()
    if obstacle:
        click.echo(f"v4l2-mock: the command became another user, who cannot reach the devices: {obstacle}", err=True)
    if route.uses_filter and os.waitstatus_to_exitcode(exited.status) in (-signal.SIGSYS, 128 + signal.SIGSYS):
        click.echo(f"v4l2-mock: {_SIGSYS_HINT}", err=True)
    if server_status not in (0, LOST_OUTPUT):
        click.echo("v4l2-mock: the server died while the command ran", err=True)
    child_process.exit_as(exited.status if exited.status or not server_status else _OWN_FAILURE << 8)


def _end_server(server: int, line: socket.socket) -> int:
    """End the server, and return its exit status. One that died has been reaped, and has closed its end of the line."""
    was_alive = not unix_sockets.has_hung_up(line.fileno())
    line.close()
    try:
        return os.waitstatus_to_exitcode(os.waitpid(server, 0)[1])
    except ChildProcessError:
        return 0 if was_alive else 1
