"""What the command `sweep` does, from checking its options to its exit status."""

import contextlib
import os
import resource
import shutil
import signal
from collections.abc import Sequence

import click

from v4l2_mock.cli import server_setup
from v4l2_mock.cli.failures import BadInput
from v4l2_mock.cli.options import ServerOptions
from v4l2_mock.cli.standard_streams import warn
from v4l2_mock.cli.sweep import output
from v4l2_mock.doors.syscalls.routes import route_once_served
from v4l2_mock.sweep.command_run import SweepSettings
from v4l2_mock.sweep.first_run import first_run
from v4l2_mock.sweep.jobs import Jobs
from v4l2_mock.sweep.outcome import Result
from v4l2_mock.sweep.report import Report, finding_line, printable
from v4l2_mock.sweep.runner import Runner
from v4l2_mock.sweep.selection import KnownFindings
from v4l2_mock.user_files.overwriting import JUNIT, PAGE, CommandFiles, InputFile, files_of_command, files_of_option


def run_sweep(
    settings: SweepSettings,
    jobs: int | None,
    known: str | None,
    patterns: Sequence[str],
    *,
    as_json: bool,
    junit: str | None,
    html: str | None,
) -> None:
    options = ServerOptions(sources=settings.profiles, rules=settings.rules, trace=None, clock=None, control_fs=None)
    junit_file, html_file = files_of_option(junit, "--junit", JUNIT), files_of_option(html, "--html", PAGE)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    try:
        server_setup.load_config(options, _inputs(settings, known) + junit_file + html_file)
        _check_program(settings.command)
        accepted = KnownFindings() if known is None else KnownFindings.read(known)
        write_junit, write_html = output.open_report(junit, junit_file), output.open_report(html, html_file)
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):  # from here on there are runs to clean up after
            if signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, signal.default_int_handler)
        report = _run(settings, jobs or min(2 * len(os.sched_getaffinity(0)), 16), accepted, patterns)
        output.write_reports(report, write_junit, write_html, as_json=as_json)
    except ValueError as error:
        raise BadInput(str(error)) from None
    except KeyboardInterrupt:
        raise click.exceptions.Exit(130) from None
    if obstacle := report.first_run.obstacle:
        printed = printable(report.first_run.output).rstrip()
        raise BadInput(f"{obstacle}. Its output:\n{printed}" if printed else obstacle)
    for entry in () if patterns else accepted.unused(report.results, report.spared):
        warn(f"warning: {known} lists {entry!r}, which is no finding now")
    if report.findings:
        raise click.exceptions.Exit(1)


def _inputs(settings: SweepSettings, known: str | None) -> CommandFiles:
    """Return the files that no report may replace. The verifier's arguments are left out, as a run may write them."""
    files = files_of_command(settings.command)
    if settings.verify:
        files += files_of_command([settings.verify.split()[0].strip("'\"")])
    return files + CommandFiles([InputFile(known, "the file of --known")] if known else [])


def _check_program(command: Sequence[str]) -> None:
    if not shutil.which(name := command[0]):
        raise BadInput(f"cannot run {name!r}: there is no such program")
    if (route := route_once_served(command)).obstacle:
        raise BadInput(route.complaint(name))


def _run(settings: SweepSettings, most_jobs: int, known: KnownFindings, patterns: Sequence[str]) -> Report:
    results: list[Result] = []
    spared: list[str] = []
    with contextlib.closing(Jobs(settings, most_jobs, known)) as jobs:
        try:
            first = first_run(jobs)
            if not first.obstacle:
                output.show_first_run(settings, first)
                if not first.fails_already:
                    results, spared = Runner(jobs, first, output.ProgressLines()).sweep(patterns)
                results = first.results + results
        except OSError as error:
            if error.filename == settings.command[0]:
                raise BadInput(f"cannot run {settings.command[0]!r}: {error.strerror}") from None
            raise BadInput(str(error)) from None  # since 1 would read as a finding
        finally:
            jobs.finding_files.tidy(results)
    report = Report(settings, first, results, spared, jobs.finding_files.folder)
    if report.folder:
        jobs.finding_files.write("findings.txt", "".join(f"{finding_line(each)}\n" for each in report.findings))
    return report
