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
from v4l2_mock.server.system.runtime_folders import JOB_VARIABLE
from v4l2_mock.sweep import verifier
from v4l2_mock.sweep.command_run import SweepSettings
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
        report = _run(settings, jobs or _default_jobs(settings), accepted, patterns)
        output.write_reports(report, write_junit, write_html, as_json=as_json)
    except ValueError as error:
        raise BadInput(str(error)) from None
    except KeyboardInterrupt:
        raise click.exceptions.Exit(130) from None
    if obstacle := report.first_run.obstacle:
        printed = printable(report.first_run.output).rstrip()
        raise BadInput(f"{obstacle}. Its output:\n{printed}" if printed else obstacle)
    for entry in () if patterns else accepted.unused(report.results):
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


def _default_jobs(settings: SweepSettings) -> int:
    if settings.verify is not None and not verifier.keeps_runs_apart(settings.command, settings.verify):
        warn(f"the runs take turns, since they seem to share their files; put ${JOB_VARIABLE} in those files' names")
        return 1
    return min(2 * len(os.sched_getaffinity(0)), 16)


def _run(settings: SweepSettings, jobs: int, known: KnownFindings, patterns: Sequence[str]) -> Report:
    results = []
    with contextlib.closing(Runner(settings, jobs, known)) as runner:
        try:
            first = runner.first_run()
            if not first.obstacle:
                output.show_first_run(settings, first)
                further = [] if first.fails_already else runner.sweep(first.baseline, patterns, output.ProgressLines())
                results = first.results + further
        except OSError as error:
            if error.filename == settings.command[0]:
                raise BadInput(f"cannot run {settings.command[0]!r}: {error.strerror}") from None
            raise BadInput(str(error)) from None  # since 1 would read as a finding
        finally:
            runner.finding_files.tidy(results)
    report = Report(settings, first, results, runner.finding_files.folder)
    if report.folder:
        runner.finding_files.write("findings.txt", "".join(f"{finding_line(each)}\n" for each in report.findings))
    return report
