"""The options that commands share."""

from pathlib import Path

import click

from v4l2_mock.cli import completion

DEFAULT_PROFILE = "hdmi-capture"

profile_option = click.option(
    "-p",
    "--profile",
    "sources",
    metavar="PROFILE",
    multiple=True,
    shell_complete=completion.profiles,
    help=f"A built-in name or a file. Repeat it for more devices. [default: {DEFAULT_PROFILE}]",
)
fault_option = click.option(
    "--fault",
    "rules",
    metavar="RULE",
    multiple=True,
    help="A fault rule, such as STREAMON:error=EIO. Repeatable.",
)
trace_option = click.option(
    "--trace",
    metavar="FILE",
    shell_complete=completion.files,
    help="Record every call: as JSON Lines for a .jsonl name, or on standard error for -.",
)
clock_option = click.option(
    "--clock", type=click.Choice(["real", "fast"]), help="fast delivers a frame as soon as a buffer is queued."
)
control_fs_option = click.option(
    "--control-fs",
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="Mount the control filesystem here. It needs /dev/fuse and the extra `fs`.",
)
