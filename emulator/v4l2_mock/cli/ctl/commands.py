"""The commands of `ctl`."""

import json
import re

import click

from v4l2_mock.cli.ctl.servers import find_servers, order_all, owner_of, status_of
from v4l2_mock.cli.failures import BadInput, Failure
from v4l2_mock.cli.standard_streams import warn
from v4l2_mock.rpc.status_format import Status, status_text

_node_option = click.option("--node", metavar="NODE", help="Only this node.")


class _CtlGroup(click.Group):
    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except ValueError as error:  # a server's refusal
            raise BadInput(str(error)) from None
        except OSError as error:
            raise Failure(str(error)) from None


@click.group(cls=_CtlGroup)
def ctl() -> None:
    """Watch and change the devices of a `run` or a `serve`.

    Inside a `run`, ctl reaches that one. Elsewhere it reaches every `serve` on the machine, or, if there is none, your
    only `run`. If you have several, it says how to choose.

    NODE is video0, /dev/video0, or the node's key in its profile, such as `capture`. `ctl status` shows them.

    \b
    Try: v4l2-mock run -- sh -c \\
           'v4l2-mock ctl signal video0 no-link; v4l2-ctl --get-input'
    """


@ctl.command()
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def status(as_json: bool) -> None:
    """Show each node's state, and how often each rule has fired.

    That is its signal, timings, format, open handles and buffers, and who is blocked on it and why.
    """
    merged = Status(nodes=[], rules=[])
    for each in map(status_of, find_servers().reached):
        merged["nodes"] += each["nodes"]
        merged["rules"] += each["rules"]
    click.echo(json.dumps(merged, indent=2) if as_json else status_text(merged))


@ctl.command()
@click.argument("node")
@click.argument("signal")
def signal(node: str, signal: str) -> None:
    """Change the signal at NODE's selected input.

    That is the input which G_INPUT reports. If it cannot receive this kind of signal, as an HDMI input cannot receive
    PAL, the first input that can is changed instead. To choose an input yourself, add its number or name, as in
    no-link,input=1. This never selects an input, and never changes the timings that a program has set.

    If NODE is fed through media links, the signal goes to the receiver that feeds it. SIGNAL is one of:

    \b
      1280x720p60    a source with these DV timings
      PAL, NTSC      an analogue source of this standard
      no-link        no cable: QUERY_DV_TIMINGS gives ENOLINK
      asleep         a source with power, but no picture: ENOLINK
      no-lock        an unstable signal: ENOLCK
      out-of-range   timings that the receiver cannot take: ERANGE
      locked         the last good signal again
    """
    owner_of(node).ask("signal", node=node, signal=signal)


@ctl.command()
@click.argument("node")
def unplug(node: str) -> None:
    """Unplug the device that NODE belongs to, with all its nodes.

    They leave /dev, and ioctls on handles that are still open give ENODEV. `ctl plug` brings the device back.
    """
    owner_of(node).ask("unplug", node=node)


@ctl.command()
@click.option("--renumber", is_flag=True, help="Do not wait for old handles to close, and print the new paths.")
@click.option("--same-names", is_flag=True, help="Take the old names at once, even if old handles are open.")
@click.argument("node")
def plug(node: str, renumber: bool, same_names: bool) -> None:
    """Plug in again the unplugged device that NODE belongs to.

    Handles from before the unplug stay dead, and get a second to close. The nodes then take the first free numbers, as
    in the kernel, so a handle that is left open costs the device its old name.
    """
    names = owner_of(node).ask("plug", node=node, renumber=renumber, same_names=same_names)
    paths, name = " ".join(f"/dev/{each}" for each in names), node.removeprefix("/dev/")
    if renumber:
        click.echo(paths)
    elif re.fullmatch(r"(video|v4l-subdev|media)\d+", name) and name not in names:
        warn(f"{name} has returned under the first free numbers: {paths}")


@ctl.command()
@click.argument("rule")
def fault(rule: str) -> None:
    """Add a fault rule, as --fault does at the start.

    RULE is a trigger, such as an ioctl's name or `frame`, and then parts that say when it fires and what happens, with
    colons between. It holds for every node, unless it has a part node=NODE.

    \b
      STREAMON:error=EIO            every STREAMON fails
      DQBUF:when=3:error=EIO        the third DQBUF from now fails
      frame:when=30:drop            each stream loses its 30th frame
    """
    if named := re.search(r":\s*node\s*=([^:]+)", rule, re.IGNORECASE):
        warnings = owner_of(named[1].strip()).ask("fault", rules=[rule])
    else:
        warnings = order_all("fault", rules=[rule])
    for line in warnings or ():
        warn(line)


@ctl.command()
def clear() -> None:
    """Remove the rules of --fault and `ctl fault`.

    A profile's own rules stay. So does a signal that a rule has changed, or a device that it has unplugged.
    """
    order_all("clear")


@ctl.command()
@click.argument("name", required=False)
@_node_option
@click.option("--last", metavar="N", type=click.IntRange(min=1), help="Only the last N calls.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON Lines, as in a .jsonl trace.")
def calls(name: str | None, node: str | None, last: int | None, as_json: bool) -> None:
    """List the calls that programs have finished, oldest first.

    NAME keeps only one kind: an ioctl such as S_FMT, or open, close, read, write, mmap, or frame for the frames on
    which a rule fired. The events signal, unplug, plug and blocked are listed only if NAME is one of them.

    Only some thousands of calls are kept. `run --trace` records more.
    """
    from v4l2_mock.cli.ctl.calls import show_calls  # the other orders need none of V4L2's tables

    show_calls(name, node, last or 0, as_json=as_json)


@ctl.command()
@click.argument("what", metavar="NAME|streaming|stopped")
@_node_option
@click.option(
    "--count",
    metavar="N",
    type=click.IntRange(min=1),
    help="Wait for the Nth since the devices were made.  [default: 1]",
)
@click.option(
    "--timeout",
    metavar="SECONDS",
    type=float,
    default=10.0,
    show_default=True,
    help="How long to wait; inf is for ever.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the call as JSON, as in a .jsonl trace.")
def wait(what: str, node: str | None, count: int | None, timeout: float, as_json: bool) -> None:
    """Wait for a call, or for streaming to start or stop.

    NAME is a kind of call as for `ctl calls`, such as DQBUF. One that is past counts, and so does one that failed.
    The call is printed. `streaming` waits until some node streams, and `stopped` until none does.

    After a time-out it exits 1, says who is blocked and why, and shows the last calls.
    """
    from v4l2_mock.cli.ctl.calls import wait_for

    if not timeout >= 0:  # a range of click's would let NaN through
        raise click.BadParameter(f"{timeout} is not 0 or more seconds", param_hint="--timeout")
    wait_for(what, node, count, timeout, as_json=as_json)
