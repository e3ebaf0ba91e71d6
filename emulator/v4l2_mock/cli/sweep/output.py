"""What `sweep` prints while it works, and the reports that it writes at its end."""

import contextlib
import errno
import json
import sys
from collections.abc import Callable

import click

from v4l2_mock.cli.failures import BadInput, Failure
from v4l2_mock.pages.markup import counted
from v4l2_mock.pages.sweep_page import sweep_page
from v4l2_mock.server.system.runtime_folders import JOB_VARIABLE
from v4l2_mock.sweep import report
from v4l2_mock.sweep.command_run import SweepSettings
from v4l2_mock.sweep.first_run import FirstRun
from v4l2_mock.sweep.outcome import exit_text
from v4l2_mock.sweep.runner import Progress
from v4l2_mock.sweep.saved_pictures import shortest_name
from v4l2_mock.user_files.overwriting import CommandFiles
from v4l2_mock.user_files.report_file import ReportFile

Writer = Callable[[bytes], None]


def write_reports(done: report.Report, write_junit: Writer | None, write_html: Writer | None, *, as_json: bool) -> None:
    """Write every report, even if another of them fails."""
    with contextlib.ExitStack() as afterwards:
        if write_html and done.first_run.baseline.has_started:
            page = sweep_page(report.as_json(done, report.shell_line))
            afterwards.callback(write_html, page.encode(errors="backslashreplace"))
        if write_junit and not done.first_run.obstacle:
            afterwards.callback(write_junit, report.as_junit(done))
        if as_json:
            click.echo(json.dumps(report.as_json(done), indent=2))
        elif not done.first_run.obstacle:
            click.echo(report.summary(done))


def open_report(path: str | None, files: CommandFiles) -> Writer | None:
    """Refuse at once a file that cannot be written."""
    if path is None:
        return None
    if path == "-":
        return lambda content: click.echo(content, nl=False)
    try:
        file = ReportFile(path)
    except OSError as error:
        kind = Failure if error.errno in (errno.ENOSPC, errno.EDQUOT) else BadInput
        raise kind(f"cannot write the report to {path}: {error.strerror}") from None

    def write(content: bytes) -> None:
        try:
            files.check()  # again, since the runs may have made a file of that name
            file.write(content)
        except ValueError as error:
            raise Failure(str(error)) from None
        except OSError as error:
            raise Failure(f"cannot write the report to {path}: {error.strerror}") from None

    return write


def show_first_run(settings: SweepSettings, first: FirstRun) -> None:
    baseline = first.baseline
    ending = f"gives {exit_text(baseline.status)}"
    if baseline.endless:
        ending = f"is stopped after {settings.timeout:g} s. If it would have gone further, give it a longer --timeout"
    frames = f"gets {baseline.frames or 'no'} {'frame' if baseline.frames < 2 else 'frames'}"
    lines = [f"With no fault, the command makes {len(baseline.calls)} kinds of call, {frames}, and {ending}."]
    if pictures := baseline.pictures.frames:
        lines.append(f"It saves {counted(pictures, 'picture')} of the colour bars, and each run's will be judged.")
    if first.fails_already:
        lines.append("With the rules of --fault it fails already, so nothing more is tried.")
    if first.shared:
        lines.append(f"The runs take turns, since they share {shortest_name(first.shared)}. To have them go side by "
                     f"side, make that depend on ${JOB_VARIABLE}.")  # fmt: skip
    lines += map(report.finding_line, (result for result in first.results if result.is_finding))
    click.echo(report.printable("\n".join(lines)), err=True)


class ProgressLines:
    """Progress on standard error: one rewritten line on a terminal, or else a line for every tenth of the runs.

    A finding with a new cause is printed at once.
    """

    def __init__(self) -> None:
        self._causes: set[tuple[str, str]] = set()

    def __call__(self, progress: Progress) -> None:
        result, done, total = progress
        terminal = sys.stderr.isatty()
        if terminal:
            click.echo("\r\x1b[K", nl=False, err=True)
        if result.is_finding and (result.verdict, result.cause) not in self._causes:
            self._causes.add((result.verdict, result.cause))
            click.echo(report.finding_line(result), err=True)
        ends_a_tenth = done * 10 // total > (done - 1) * 10 // total
        if done < total if terminal else ends_a_tenth:
            click.echo(f"{done}/{total} runs", nl=not terminal, err=True)
