"""`v4l2-mock ctl`: watching and steering a server that runs."""

import contextlib
import json
from collections.abc import Iterator

import click

from v4l2_mock.cli import ctl_orders
from v4l2_mock.cli.ctl_servers import find_servers, status_of
from v4l2_mock.cli.failures import BadInput, Failure
from v4l2_mock.control.status_format import Status, status_text

_node_option = click.option("--node", metavar="NODE", help="Only this node.")


@contextlib.contextmanager
def _as_failures() -> Iterator[None]:
    """What a server refuses is bad input."""
    try:
        yield
    except ValueError as error:
        raise BadInput(str(error)) from None
    except OSError as error:
        raise Failure(str(error)) from None


class _Orders(click.Group):
    def invoke(self, ctx: click.Context) -> object:
        with _as_failures():
            return super().invoke(ctx)


def end_with(error: BaseException) -> None:
    """Exit with the words and the status that an order gets from click when it raises this."""

    @click.command()
    def failing() -> None:
        with _as_failures():
            raise error

    failing.main([])


@click.group(cls=_Orders)
def ctl() -> None:
    """Watch and steer a running server.

    That is the enclosing `run`, or else the machine's `serve`, or else your only `run`. NODE is
    video0, /dev/video0, or the node's key in its profile.
    """


@ctl.command()
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def status(as_json: bool) -> None:
    """Show each node's state, and what each rule has counted."""
    merged = Status(nodes=[], rules=[])
    for each in map(status_of, find_servers()):
        merged["nodes"] += each["nodes"]
        merged["rules"] += each["rules"]
    click.echo(json.dumps(merged, indent=2) if as_json else status_text(merged))


@ctl.command()
@click.argument("node")
@click.argument("signal")
def signal(node: str, signal: str) -> None:
    """Change what arrives at NODE.

    SIGNAL is timings such as 1280x720p60, a standard such as PAL, or no-link, no-lock, out-of-range or locked.
    To reach an input that is not selected, add its number or name: no-link,input=1.
    """
    ctl_orders.signal(node, signal)


@ctl.command()
@click.argument("node")
def unplug(node: str) -> None:
    """Remove the device that NODE belongs to."""
    ctl_orders.unplug(node)


@ctl.command()
@click.option("--renumber", is_flag=True, help="Take the first free numbers, as the kernel does, and print the names.")
@click.argument("node")
def plug(node: str, renumber: bool) -> None:
    """Bring an unplugged device back, by default under the same names. Old handles stay dead."""
    if renumber:
        click.echo(" ".join(f"/dev/{name}" for name in ctl_orders.plug_renumbered(node)))
    else:
        ctl_orders.plug(node)


@ctl.command()
@click.argument("rule")
def fault(rule: str) -> None:
    """Add a fault rule, such as STREAMON:error=EIO."""
    ctl_orders.fault(rule)


@ctl.command()
def clear() -> None:
    """Remove every fault rule but those of profiles."""
    ctl_orders.clear()


@ctl.command()
@click.argument("name", required=False)
@_node_option
@click.option("--last", metavar="N", type=click.IntRange(min=1), help="Only the last N.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON Lines, as in a .jsonl trace.")
def calls(name: str | None, node: str | None, last: int | None, as_json: bool) -> None:
    """List the finished calls, oldest first.

    NAME is an ioctl's, or open, close, read, write or mmap. The lines signal, unplug, plug and blocked come only by
    their names.
    """
    from v4l2_mock.cli.ctl_calls import show_calls  # the other orders need none of V4L2's tables

    show_calls(name, node, last or 0, as_json=as_json)


@ctl.command()
@click.argument("what", metavar="NAME|streaming|stopped")
@_node_option
@click.option("--count", metavar="N", type=click.IntRange(min=1), help="Wait for the Nth such call. [default: 1]")
@click.option("--timeout", metavar="SECONDS", type=float, default=10.0, show_default=True, help="Then exit 1.")
@click.option("--json", "as_json", is_flag=True, help="Print the call as JSON, as in a .jsonl trace.")
def wait(what: str, node: str | None, count: int | None, timeout: float, as_json: bool) -> None:
    """Wait for a call, past or future, and print it; or until a node streams, or none does.

    NAME is as for `ctl calls`. A time-out says who is blocked and why, and shows the last calls.
    """
    from v4l2_mock.cli.ctl_calls import wait_for

    if not timeout >= 0:  # a range of click's would let NaN through
        raise click.BadParameter(f"{timeout} is not 0 or more seconds", param_hint="--timeout")
    wait_for(what, node, count, timeout, as_json=as_json)
