"""What `sweep` prints while it works, and the reports that it writes at its end."""

import contextlib
import errno
import json
import sys
from collections.abc import Callable

import click

from v4l2_mock.cli.failures import BadInput, Failure
from v4l2_mock.sweep import report, verdicts
from v4l2_mock.sweep.job import Job
from v4l2_mock.sweep.runner import FirstRun, Progress
from v4l2_mock.sweep.shell_line import shell_line
from v4l2_mock.user_files.overwriting import JUNIT, PAGE, Files, Output
from v4l2_mock.user_files.report_file import ReportFile


def report_files(*, junit: str | None = None, html: str | None = None) -> Files:
    named = ((junit, "--junit", JUNIT), (html, "--html", PAGE))
    return Files(outputs=[Output(path, option, kind) for path, option, kind in named if path and path != "-"])


class Outputs:
    def __init__(self, *, as_json: bool, junit: str | None, html: str | None) -> None:
        """A file that cannot be written is refused now."""
        self._as_json = as_json
        self._write_junit = _writer(junit, report_files(junit=junit))
        self._write_html = _writer(html, report_files(html=html))

    def write(self, done: report.Report) -> None:
        """None is given up because another has failed."""
        with contextlib.ExitStack() as afterwards:
            if self._write_html and done.first_run.has_started:
                afterwards.callback(self._write_html, _page(done))
            if self._write_junit and not done.first_run.obstacle:
                afterwards.callback(self._write_junit, report.as_junit(done))
            if self._as_json:
                click.echo(json.dumps(report.as_json(done), indent=2))
            elif not done.first_run.obstacle:
                click.echo(report.summary(done))


def _page(done: report.Report) -> bytes:
    from v4l2_mock.pages.sweep_page import sweep_page

    return sweep_page(report.as_json(done, shell_line)).encode(errors="backslashreplace")


def _writer(path: str | None, files: Files) -> Callable[[bytes], None] | None:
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


def show_first_run(job: Job, first: FirstRun) -> None:
    habits = first.habits
    ending = f"gives {verdicts.ending(habits.status)}"
    if habits.endless:
        ending = f"is stopped after {job.timeout:g} s. If it would have gone further, give it a longer --timeout"
    frames = f"gets {habits.frames or 'no'} {'frame' if habits.frames < 2 else 'frames'}"
    lines = [f"With no fault, the command makes {len(habits.calls)} kinds of call, {frames}, and {ending}."]
    if first.is_enough:
        lines.append("With the rules of --fault it fails already, so nothing more is tried.")
    elif job.verify is not None and not habits.verifies:
        lines.append(
            "The verifier is not asked again, since the result is wrong already or a rule of --fault deceives."
        )
    click.echo("\n".join(lines), err=True)


class ProgressLines:
    """A terminal gets one line that is rewritten, and a log a line for every tenth. Each new cause is told at once."""

    def __init__(self) -> None:
        self._causes: set[tuple[str, str]] = set()

    def __call__(self, progress: Progress) -> None:
        result, done, total, repeated = progress
        terminal = sys.stderr.isatty()
        if terminal:
            click.echo("\r\x1b[K", nl=False, err=True)
        if result.is_finding and (result.verdict, result.cause) not in self._causes:
            self._causes.add((result.verdict, result.cause))
            click.echo(report.finding_line(result), err=True)
        ends_a_tenth = done * 10 // total > (done - 1) * 10 // total
        if done < total if terminal else ends_a_tenth:
            click.echo(f"{done}/{total} {'runs repeated alone' if repeated else 'runs'}", nl=not terminal, err=True)
