"""`v4l2-mock report`: a trace as one HTML page."""

import click

from v4l2_mock.cli import completion
from v4l2_mock.cli.failures import BadInput


@click.command()
@click.argument("trace", metavar="TRACE.jsonl", shell_complete=completion.files)
def report(trace: str) -> None:
    """Print a trace as one self-contained HTML page.

    TRACE.jsonl is what --trace wrote under such a name, or - for standard input. The page has a timeline for each
    node, above a table of calls.

    \b
    Try: v4l2-mock run --trace trace.jsonl -- my-app /dev/video0
         v4l2-mock report trace.jsonl > trace.html
    """
    from v4l2_mock.pages.trace_page import trace_page
    from v4l2_mock.pages.trace_reader import TraceError
    from v4l2_mock.tracing.entry import MOST_TRACE_BYTES
    from v4l2_mock.user_files.input_file import open_input

    name = "standard input" if trace == "-" else trace
    try:
        with click.open_file("-", "rb") if trace == "-" else open_input(trace, MOST_TRACE_BYTES) as file:
            page = trace_page(file, name)
    except OSError as error:
        raise BadInput(f"cannot read {name}: {error.strerror}") from None
    except TraceError as error:
        raise BadInput(f"{name}, {error}") from None
    click.echo(page, nl=False)
