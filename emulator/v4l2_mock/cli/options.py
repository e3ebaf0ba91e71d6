"""The options that commands share."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypedDict

import click

from v4l2_mock.cli import completion

DEFAULT_PROFILE = "hdmi-capture"


class ServerOptions(TypedDict):
    """The values of the options below."""

    sources: Sequence[str]
    rules: Sequence[str]
    trace: str | None
    clock: str | None
    control_fs: Path | None


profile_option = click.option(
    "-p",
    "--profile",
    "sources",
    metavar="PROFILE",
    multiple=True,
    shell_complete=completion.profiles,
    help="The device: a name from `v4l2-mock profiles`, or a YAML file. Repeat it for more.  "
    f"[default: {DEFAULT_PROFILE}]",
)
fault_option = click.option(
    "--fault",
    "rules",
    metavar="RULE",
    multiple=True,
    help="Make something go wrong, such as STREAMON:error=EIO: see `ctl fault --help`. Repeatable.",
)
trace_option = click.option(
    "--trace",
    metavar="FILE",
    shell_complete=completion.files,
    help="Record the calls on the devices in FILE: as text, or as JSON Lines if its name ends in .jsonl. "
    "- is standard error.",
)
clock_option = click.option(
    "--clock",
    type=click.Choice(["real", "fast"]),
    help="real keeps to the frame rate; fast delivers a frame as soon as a buffer is queued.  [default: real]",
)
control_fs_option = click.option(
    "--control-fs",
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="Mount files in DIR that show and change the devices, as `ctl` does. "
    "It needs /dev/fuse, and v4l2-mock installed with its extra `fs`.",
)
