"""The options of `sweep`."""

import click

from v4l2_mock.cli import completion, options
from v4l2_mock.cli.failures import BadInput

_REPORT_FILE = click.Path(readable=False, allow_dash=True)


@click.command(context_settings={"allow_interspersed_args": False})
@options.profile_option
@options.clock_option
@click.option(
    "--verify",
    metavar="COMMAND",
    help="A shell command that judges each run that exits 0, in place of the check of saved pictures.",
)
@click.option(
    "--strict",
    is_flag=True,
    help="Make it a finding to give up where a good program goes on, as after one bad frame or a pause.",
)
@click.option("--fault", "rules", metavar="RULE", multiple=True, help="A fault rule to add to every run. Repeatable.")
@click.option(
    "--only",
    "patterns",
    metavar="PATTERN",
    multiple=True,
    help="Try only the faults whose rules contain this, where * is any text. Repeatable.",
)
@click.option(
    "--known",
    metavar="FILE",
    shell_complete=completion.files,
    help="Accept the findings in FILE: an earlier sweep's findings.txt or JSON.",
)
@click.option(
    "--timeout",
    metavar="SECONDS",
    type=click.FloatRange(0.1, 86400),
    default=5.0,
    show_default=True,
    help="How long COMMAND may make no call before that is a hang. "
    "If its first run takes longer than this, it is taken for a program that never exits by itself.",
)
@click.option(
    "-j",
    "--jobs",
    metavar="N",
    type=click.IntRange(1, 256),
    help="How many runs at a time.  [default: twice the processors, up to 16]",
)
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@click.option("--junit", metavar="FILE", type=_REPORT_FILE, help="Also write the result as JUnit XML.")
@click.option(
    "--html", metavar="FILE", type=_REPORT_FILE, help="Also write it as an HTML page, with the findings' traces."
)
@click.argument("command", nargs=-1, required=True, type=click.UNPROCESSED, shell_complete=completion.command)
def sweep(
    sources: tuple[str, ...],
    clock: str | None,
    verify: str | None,
    strict: bool,
    rules: tuple[str, ...],
    patterns: tuple[str, ...],
    known: str | None,
    timeout: float,
    jobs: int | None,
    as_json: bool,
    junit: str | None,
    html: str | None,
    command: tuple[str, ...],
) -> None:
    """Run COMMAND many times, with one fault each time.

    A first run shows which calls COMMAND makes. Each further run meets one failing call, change of signal, bad frame,
    unplug or awkward device. A crash, a hang, a busy loop, a wrong picture in a file that COMMAND saves, or a report of
    the audit is a finding, and is printed with the fault rule that reproduces it. Exiting with an error is no finding.

    Runs that would share a file or a port take turns; with $V4L2_MOCK_JOB in its name they need not. The exit status is
    1 if there is a finding, and 2 if COMMAND cannot be swept, as when it opens no device.

    \b
    Try: v4l2-mock sweep -p webcam --clock fast -- my-app out
    """
    from v4l2_mock.cli.sweep import execution
    from v4l2_mock.sweep.command_run import SweepSettings

    if verify is not None and not verify.strip():
        raise BadInput("--verify is empty, and would pass every run")
    settings = SweepSettings(
        command, sources or [options.DEFAULT_PROFILE], clock or "real", timeout, rules, verify, strict
    )
    execution.run_sweep(settings, jobs, known, patterns, as_json=as_json, junit=junit, html=html)
