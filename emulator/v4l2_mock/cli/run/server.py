"""The server's side of `run`: what the forked child does, from loading the profiles to its exit."""

import contextlib
import os
import shutil
import socket
import sys
import traceback
from collections.abc import Sequence
from typing import TYPE_CHECKING, NoReturn

import click

from v4l2_mock.cli.options import ServerOptions
from v4l2_mock.cli.run import child_process
from v4l2_mock.server.frames.worker_process import WorkerProcess
from v4l2_mock.server.system.private_folder import PrivateFolder
from v4l2_mock.tracing.audit.report import ReportRecord, report_text

if TYPE_CHECKING:
    from v4l2_mock.user_files.record_file import RecordFile

LOST_OUTPUT = 3  # the server's exit status if it served to the end, but lost frames or part of its trace
COMMAND_STARTED = b"+"  # `run` sends this as it ends, unless the command could not start


def serve_run(options: ServerOptions, command: Sequence[str], line: socket.socket, *, audit: bool) -> NoReturn:
    """Send the server's root down the line, and serve until the line closes. A failure is reported here."""
    status = 1
    try:
        with contextlib.ExitStack() as clean_up:
            served = _serve(options, command, line, clean_up, audit=audit)
        status = served
    except BrokenPipeError:
        pass  # `run` was stopped before the server was ready
    except click.ClickException as error:
        error.show()
    except (OSError, ValueError) as error:
        click.echo(f"v4l2-mock: {error}", err=True)
    except BaseException:
        traceback.print_exc()
    finally:
        with contextlib.suppress(OSError):
            sys.stderr.flush()
        os._exit(status)


def _serve(
    options: ServerOptions, command: Sequence[str], line: socket.socket, clean_up: contextlib.ExitStack, *, audit: bool
) -> int:
    worker = WorkerProcess(with_output=False)
    clean_up.callback(worker.end)
    if len(os.sched_getaffinity(0)) > 1:  # it can then be ready as soon as the server, at no cost in time
        with contextlib.suppress(OSError):  # the first stream tries again, and tells
            worker.start()
    # pydantic would search every installed package for plugins. The command's environment is another process's.
    os.environ["PYDANTIC_DISABLE_PLUGINS"] = "__all__"
    from v4l2_mock.cli import server_setup
    from v4l2_mock.launch import quick_start
    from v4l2_mock.launch.server import Server
    from v4l2_mock.user_files.overwriting import CommandFiles, InputFile, files_of_command

    files = files_of_command(command) + CommandFiles([InputFile("/dev/stdin", "the command's standard input")])
    config = server_setup.load_config(options, files, worker)
    os.setsid()  # only now, since the trace may be /dev/tty
    folder = PrivateFolder.make()
    clean_up.callback(folder.remove)
    server = Server(folder, config)
    auditor = None
    if audit:
        from v4l2_mock.rpc.audit import start_audit

        auditor = start_audit(server.emulator)
    child_process.release_stdin_and_stdout()
    with server.closing:
        server_setup.mount_control_fs(server, options["control_fs"])
        if config.trace:
            if shutil.which(command[0]):
                config.trace.set_aside()
            clean_up.callback(_end_trace, config.trace, line)
        line.send(os.fsencode(folder.root), socket.MSG_NOSIGNAL)
        quick_start.serve_until_readable(server, line.fileno())
    for active in server.emulator.injector.active_rules:
        if not active.fired and not active.from_profile:
            click.echo(f"v4l2-mock: the rule {active.rule.text} never fired", err=True)
    if auditor:
        _print_audit(auditor.reports())
    return LOST_OUTPUT if server.lost_output else 0


def _end_trace(trace: "RecordFile", line: socket.socket) -> None:
    """Keep the new trace, or the file's earlier one if the command could not start."""
    has_started = False
    with contextlib.suppress(OSError):
        has_started = line.recv(1, socket.MSG_DONTWAIT) == COMMAND_STARTED
    trace.settle(keep_earlier=not has_started)


def _print_audit(reports: list[ReportRecord]) -> None:
    with contextlib.suppress(OSError):  # the command's exit status stands, even if nobody can read this
        for text in map(report_text, reports) if reports else ["nothing to report"]:
            click.echo(f"v4l2-mock: audit: {text}", err=True)
