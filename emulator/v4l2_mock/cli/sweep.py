"""`v4l2-mock sweep`: its options."""

import click

from v4l2_mock.cli import completion, options
from v4l2_mock.cli.failures import BadInput

_REPORT_FILE = click.Path(readable=False, allow_dash=True)


@click.command(context_settings={"allow_interspersed_args": False})
@options.profile_option
@options.clock_option
@click.option("--verify", metavar="COMMAND", help="A shell command that judges each run that exits 0.")
@click.option("--strict", is_flag=True, help="Also report what the audit does, and giving up on a legal device.")
@click.option("--fault", "rules", metavar="RULE", multiple=True, help="A rule that holds in every run. Repeatable.")
@click.option(
    "--only", "patterns", metavar="PATTERN", multiple=True, help="Try only the rules that contain this. Repeatable."
)
@click.option(
    "--known", metavar="FILE", shell_complete=completion.files, help="Accept the findings that this file lists."
)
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
@click.option("--junit", metavar="FILE", type=_REPORT_FILE, help="Also write it as JUnit XML.")
@click.option("--html", metavar="FILE", type=_REPORT_FILE, help="Also write it as one page, with the traces.")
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
    """Run COMMAND against failing calls, mode changes and awkward devices, one at a time.

    It reports each crash, hang, spin or wrong result with the rule that reproduces it, and then exits 1.
    """
    from v4l2_mock.cli import server_setup, sweep_work
    from v4l2_mock.sweep.job import Job

    server_setup.make_plan(sources, rules)
    if verify is not None and not verify.strip():
        raise BadInput("--verify is empty, and would pass every run")
    job = Job(command, sources or [options.DEFAULT_PROFILE], clock or "real", timeout, rules, verify, strict)
    sweep_work.carry_out(job, jobs, known, patterns, as_json=as_json, junit=junit, html=html)
