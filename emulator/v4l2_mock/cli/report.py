"""`report`: a trace as one HTML page."""

import sys
from typing import IO

import click

from v4l2_mock.cli.failures import BadInput
from v4l2_mock.pages.trace_page import trace_page
from v4l2_mock.pages.trace_reader import TraceError


@click.command()
@click.argument("trace", metavar="TRACE.jsonl")
def report(trace: str) -> None:
    """Print a trace as one self-contained HTML page.

    The page has a timeline for each node, above a table of calls. `-` is standard input.

    \b
    Try: v4l2-mock run --trace trace.jsonl -- my-app /dev/video0
         v4l2-mock report trace.jsonl > trace.html
    """
    name = "standard input" if trace == "-" else trace
    try:
        with _opened(trace) as file:
            page = trace_page(file, name)
    except OSError as error:
        raise BadInput(f"cannot read {name}: {error.strerror}") from None
    except TraceError as error:
        raise BadInput(f"{name}, {error}") from None
    click.echo(page, nl=False)


def _opened(trace: str) -> IO[bytes]:
    if trace != "-":
        return open(trace, "rb")
    if not sys.stdin:
        raise BadInput("cannot read standard input: it is closed")
    return sys.stdin.buffer
