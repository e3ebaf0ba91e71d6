"""The command: it learns from one run, and shares the rest among several servers."""

import contextlib
import json
import os
import resource
import shutil
import signal
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from queue import SimpleQueue
from typing import BinaryIO

import click

from v4l2_mock.cli import options
from v4l2_mock.cli.failures import BadInput
from v4l2_mock.doors.preload.executables import unreachable
from v4l2_mock.launch.background import RemoteServer
from v4l2_mock.sweep import report
from v4l2_mock.sweep.faults import Fault, faults_for
from v4l2_mock.sweep.report import Result
from v4l2_mock.sweep.trial import FINDINGS, Habits, Job, Trial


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
    options.make_plan(sources, ())
    if not shutil.which(command[0]):
        raise BadInput(f"cannot run {command[0]!r}: there is no such program")
    if reason := unreachable(command[0]):
        raise BadInput(f"{command[0]} {reason}, so it would not see the devices")
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    job = Job(command, sources or [options.DEFAULT_PROFILE], clock or "real", timeout)
    try:
        results = _sweep(job, jobs or min(2 * len(os.sched_getaffinity(0)), 16), quiet=as_json)
    except (OSError, ValueError) as error:
        raise BadInput(str(error)) from None
    except KeyboardInterrupt:
        raise click.exceptions.Exit(130) from None
    click.echo(json.dumps(report.as_json(job, results), indent=2) if as_json else report.summary(job, results))
    if junit:
        junit.write(report.as_junit(job, results))
    if any(result.verdict in FINDINGS for result in results):
        raise click.exceptions.Exit(1)


def _learn(job: Job) -> Habits:
    with contextlib.closing(RemoteServer()) as server, Trial(job, server, 0, None) as trial:
        habits = trial.learn()
    if habits.outcome.verdict == "crash":
        raise BadInput(f"the command fails with no fault at all: {habits.outcome.detail}")
    if not habits.calls:
        raise BadInput(f"the command opened no emulated node ({habits.outcome.detail}); try it under `v4l2-mock run`")
    ending = "is stopped, since it does not exit by itself" if habits.endless else f"gives {habits.outcome.detail}"
    click.echo(f"With no fault, the command makes {len(habits.calls)} kinds of call, and {ending}.", err=True)
    return habits


def _sweep(job: Job, jobs: int, *, quiet: bool) -> list[Result]:
    habits = _learn(job)
    faults = list(faults_for(habits.calls, nonblocking=habits.nonblocking, receivers=habits.receivers))
    results: dict[str, Result] = {}
    for result in _run_all(job, habits, faults, jobs):
        results[result.rule] = result
        _show(result, len(results), len(faults), quiet=quiet)
    # Runs side by side can be in each other's way, over a port or a file.
    missed = [fault for fault in faults if results[fault.rule].verdict == "not-reached" and jobs > 1]
    for done, result in enumerate(_run_all(job, habits, missed, 1), 1):
        results[result.rule] = result
        _show(result, done, len(missed), quiet=quiet, what="runs repeated alone")
    return [results[fault.rule] for fault in faults]


def _run_all(job: Job, habits: Habits, faults: list[Fault], jobs: int) -> Iterator[Result]:
    idle: SimpleQueue[int] = SimpleQueue()
    servers: dict[int, RemoteServer] = {}
    for number in range(jobs):
        idle.put(number)

    def attempt(fault: Fault) -> Result:
        number = idle.get()
        try:
            if number not in servers:
                servers[number] = RemoteServer()
            start = time.monotonic()
            with Trial(job, servers[number], number, fault.rule) as trial:
                return Result(fault.rule, *trial.judge(habits, fault), time.monotonic() - start)
        finally:
            idle.put(number)

    pool = ThreadPoolExecutor(jobs)
    try:
        for finished in as_completed([pool.submit(attempt, fault) for fault in faults]):
            yield finished.result()
    except BaseException:
        job.cancelled.set()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
        for server in servers.values():
            server.close()


def _show(result: Result, done: int, total: int, *, quiet: bool, what: str = "runs") -> None:
    """A terminal gets one line of progress that is rewritten, and a log a line for every tenth."""
    terminal = sys.stderr.isatty()
    if terminal:
        click.echo("\r\x1b[K", nl=False, err=True)
    if result.verdict in FINDINGS:
        click.echo(report.finding_line(result), err=quiet)
    if done < total if terminal else done * 10 // total > (done - 1) * 10 // total:
        click.echo(f"{done}/{total} {what}", nl=not terminal, err=True)
