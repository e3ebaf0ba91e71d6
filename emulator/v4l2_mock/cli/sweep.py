"""The command `sweep`: its options, and what it prints."""

import errno
import functools
import json
import os
import resource
import shutil
import signal
import sys
from collections.abc import Callable

import click

from v4l2_mock.cli import options, server_setup
from v4l2_mock.cli.failures import BadInput, Failure
from v4l2_mock.doors.syscalls.routes import route_once_served
from v4l2_mock.output.report_file import ReportFile
from v4l2_mock.sweep import report, runner
from v4l2_mock.sweep.trial import Job
from v4l2_mock.sweep.verdicts import FINDINGS, Habits


@click.command(context_settings={"allow_interspersed_args": False})
@options.profile_option
@options.clock_option
@click.option(
    "--timeout",
    metavar="SECONDS",
    type=click.FloatRange(0.1, 86400),
    default=5.0,
    show_default=True,
    help="How long a silence makes a hang. A first run longer than this marks a program that never exits.",
)
@click.option(
    "-j", "--jobs", metavar="N", type=click.IntRange(1, 256), help="Runs at a time. [default: twice the processors]"
)
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@click.option(
    "--junit", metavar="FILE", type=click.Path(readable=False, allow_dash=True), help="Also write it as JUnit XML."
)
@click.argument("command", nargs=-1, required=True, type=click.UNPROCESSED)
def sweep(
    sources: tuple[str, ...],
    clock: str | None,
    timeout: float,
    jobs: int | None,
    as_json: bool,
    junit: str | None,
    command: tuple[str, ...],
) -> None:
    """Run COMMAND once for every way that its calls can fail.

    It reports each crash, hang or spin with the rule that reproduces it, and then exits 1.
    """
    server_setup.make_plan(sources, ())
    if not shutil.which(command[0]):
        raise BadInput(f"cannot run {command[0]!r}: there is no such program")
    try:
        route = route_once_served(command[0])
    except ValueError as error:
        raise BadInput(str(error)) from None
    if route.obstacle:
        raise BadInput(route.complaint(command[0]))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    job = Job(command, sources or [options.DEFAULT_PROFILE], clock or "real", timeout)
    jobs = jobs or min(2 * len(os.sched_getaffinity(0)), 16)
    try:
        junit_file = None if junit is None or junit == "-" else _prepare_report(junit)
        results = _run(job, jobs, functools.partial(_show_progress, quiet=as_json, has_file=bool(junit_file)))
        try:
            click.echo(json.dumps(report.as_json(job, results), indent=2) if as_json else report.summary(job, results))
        finally:  # neither output is given up because the other has failed
            if junit_file:
                _write_report(junit_file, report.as_junit(job, results))
        if junit == "-":
            click.echo(report.as_junit(job, results), nl=False)
    except KeyboardInterrupt:
        raise click.exceptions.Exit(130) from None
    if any(result.verdict in FINDINGS for result in results):
        raise click.exceptions.Exit(1)


def _run(job: Job, jobs: int, on_progress: Callable[[runner.Progress], None]) -> list[report.Result]:
    try:
        habits = runner.learn(job)
        _show_habits(habits)
        return runner.sweep(job, habits, jobs, on_progress)
    except ValueError as error:
        raise BadInput(str(error)) from None
    except OSError as error:
        if error.filename == job.command[0]:
            raise BadInput(f"cannot run {job.command[0]!r}: {error.strerror}") from None
        raise BadInput(str(error)) from None  # since 1 would read as a finding


def _prepare_report(path: str) -> ReportFile:
    try:
        return ReportFile(path)
    except OSError as error:
        kind = Failure if error.errno in (errno.ENOSPC, errno.EDQUOT) else BadInput
        raise kind(f"cannot write the report to {path}: {error.strerror}") from None


def _write_report(file: ReportFile, xml: bytes) -> None:
    try:
        file.write(xml)
    except OSError as error:
        raise Failure(f"cannot write the report to {file.path}: {error.strerror}") from None


def _show_habits(habits: Habits) -> None:
    ending = "is stopped, since it does not exit by itself" if habits.endless else f"gives {habits.outcome.detail}"
    click.echo(f"With no fault, the command makes {len(habits.calls)} kinds of call, and {ending}.", err=True)


def _show_progress(progress: runner.Progress, *, quiet: bool, has_file: bool) -> None:
    """A terminal gets one line of progress that is rewritten, and a log a line for every tenth."""
    result, done, total, repeated = progress
    terminal = sys.stderr.isatty()
    if terminal:
        click.echo("\r\x1b[K", nl=False, err=True)
    if result.verdict in FINDINGS:
        try:
            click.echo(report.finding_line(result), err=quiet)
        except Failure:
            if not has_file:  # with one, the sweep is worth finishing, and its summary will fail in the same way
                raise
    ends_a_tenth = done * 10 // total > (done - 1) * 10 // total
    if done < total if terminal else ends_a_tenth:
        click.echo(f"{done}/{total} {'runs repeated alone' if repeated else 'runs'}", nl=not terminal, err=True)
