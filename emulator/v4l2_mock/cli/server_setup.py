"""Setting a server up from the options of `run`, `serve` or `sweep`. Importing this loads the whole emulator."""

from functools import partial
from pathlib import Path

import click

from v4l2_mock.cli.failures import BadInput
from v4l2_mock.cli.options import DEFAULT_PROFILE, ServerOptions
from v4l2_mock.faults.rule import RuleError, parse_rule
from v4l2_mock.faults.rule_warnings import rule_warnings
from v4l2_mock.launch.server import Server, ServerConfig
from v4l2_mock.pictures.profile_mistakes import check_content_here
from v4l2_mock.profile.document import ProfileError
from v4l2_mock.server.frames.worker_connection import check_content
from v4l2_mock.server.frames.worker_process import WorkerProcess
from v4l2_mock.server.profile_loading import load_source
from v4l2_mock.user_files.overwriting import TRACE, CommandFiles, files_of_option
from v4l2_mock.user_files.record_file import RecordFile


def mount_control_fs(server: Server, folder: Path | None, group: int = -1) -> None:
    if folder:
        from v4l2_mock.cli.doctor import control_fs_problem

        if problem := control_fs_problem():
            raise OSError(f"--control-fs does not work here: {problem}")
        import pyfuse3

        from v4l2_mock.rpc.filesystem.mount import mount
        from v4l2_mock.rpc.operations import Operations

        mount(Operations(server.emulator, server.loop), folder, group)
        server.tasks.append(pyfuse3.main)
        server.closing.callback(pyfuse3.close)


def load_config(options: ServerOptions, files: CommandFiles, worker: WorkerProcess | None = None) -> ServerConfig:
    """Load the profiles and rules, and print their warnings. Raise BadInput with every mistake in them.

    `files` are the command's other inputs and outputs. An output that would destroy a file is a mistake too.
    """
    loaded, parsed, mistakes, warnings = [], [], [], []
    check = partial(check_content, worker) if worker else check_content_here
    for source in options["sources"] or [DEFAULT_PROFILE]:
        try:
            found, lines, used = load_source(source, check)
            loaded += found
            files += used
            warnings += lines
        except ProfileError as error:
            mistakes.append(str(error))
    for text in options["rules"]:
        try:
            parsed.append(parse_rule(text))
        except RuleError as error:
            mistakes.append(f"v4l2-mock: {error}")
    try:
        (files + files_of_option(options["trace"], "--trace", TRACE)).check()
    except ValueError as error:
        mistakes.append(f"v4l2-mock: {error}")
    if mistakes:
        raise BadInput("\n".join(mistakes), prefix=False)
    devices = [profile for _, profile in loaded]
    warnings += (f"v4l2-mock: warning: {line}" for rule in parsed for line in rule_warnings(rule, devices))
    for line in dict.fromkeys(warnings):
        click.echo(line, err=True)
    config = ServerConfig(loaded, parsed, fast=options["clock"] == "fast", worker=worker or WorkerProcess())
    if trace := options["trace"]:
        try:
            config.trace = RecordFile.sharing(2, "standard error") if trace == "-" else RecordFile.open(trace)
        except OSError as error:
            raise BadInput(f"cannot write the trace to {trace}: {error.strerror}") from None
    return config
