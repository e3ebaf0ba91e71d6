"""The command `sweep`: its options, and what it prints."""

import functools
import json
import os
import resource
import shutil
import signal
import sys
from typing import BinaryIO

import click

from v4l2_mock.cli import options, server_setup
from v4l2_mock.cli.failures import BadInput
from v4l2_mock.doors.preload.executables import unreachable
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
@click.option("--junit", metavar="FILE", type=click.File("wb", lazy=False), help="Also write it as JUnit XML.")
@click.argument("command", nargs=-1, required=True, type=click.UNPROCESSED)
def sweep(
    sources: tuple[str, ...],
    clock: str | None,
    timeout: float,
    jobs: int | None,
    as_json: bool,
    junit: BinaryIO | None,
    command: tuple[str, ...],
) -> None:
    """Run COMMAND once for every way that its calls can fail.

    It reports each crash, hang or spin with the rule that reproduces it, and then exits 1.
    """
    server_setup.make_plan(sources, ())
    if not shutil.which(command[0]):
        raise BadInput(f"cannot run {command[0]!r}: there is no such program")
    if reason := unreachable(command[0]):
        raise BadInput(f"{command[0]} {reason}, so it would not see the devices")
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    job = Job(command, sources or [options.DEFAULT_PROFILE], clock or "real", timeout)
    jobs = jobs or min(2 * len(os.sched_getaffinity(0)), 16)
    try:
        habits = runner.learn(job)
        _show_habits(habits)
        results = runner.sweep(job, habits, jobs, functools.partial(_show_progress, quiet=as_json))
    except (OSError, ValueError) as error:
        raise BadInput(str(error)) from None
    except KeyboardInterrupt:
        raise click.exceptions.Exit(130) from None
    click.echo(json.dumps(report.as_json(job, results), indent=2) if as_json else report.summary(job, results))
    if junit:
        junit.write(report.as_junit(job, results))
    if any(result.verdict in FINDINGS for result in results):
        raise click.exceptions.Exit(1)


def _show_habits(habits: Habits) -> None:
    ending = "is stopped, since it does not exit by itself" if habits.endless else f"gives {habits.outcome.detail}"
    click.echo(f"With no fault, the command makes {len(habits.calls)} kinds of call, and {ending}.", err=True)


def _show_progress(progress: runner.Progress, *, quiet: bool) -> None:
    """A terminal gets one line of progress that is rewritten, and a log a line for every tenth."""
    result, done, total, repeated = progress
    terminal = sys.stderr.isatty()
    if terminal:
        click.echo("\r\x1b[K", nl=False, err=True)
    if result.verdict in FINDINGS:
        click.echo(report.finding_line(result), err=quiet)
    ends_a_tenth = done * 10 // total > (done - 1) * 10 // total
    if done < total if terminal else ends_a_tenth:
        click.echo(f"{done}/{total} {'runs repeated alone' if repeated else 'runs'}", nl=not terminal, err=True)
