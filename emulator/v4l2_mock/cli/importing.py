"""`v4l2-mock import` and `clone`.

`--help` loads every command's module, so this one imports the readers and the drafting only when a command runs.
"""

import errno
from typing import BinaryIO

import click

from v4l2_mock.cli.failures import BadInput, Failure, warn
from v4l2_mock.importing.dumps.paste import MOST_BYTES
from v4l2_mock.importing.facts import Facts

_BAD_PATH = (errno.ENOENT, errno.ENOTDIR, errno.ELOOP, errno.ENAMETOOLONG)


def _failure(action: str, error: OSError | ValueError) -> Failure:
    """The input is bad if it names nothing, or is not what it should be. A busy or forbidden device is not."""
    if isinstance(error, OSError):
        return (BadInput if error.errno in _BAD_PATH else Failure)(f"cannot {action}: {error.strerror}")
    return BadInput(f"cannot {action}: {error}")


def _print_profile(facts: Facts, description: str) -> None:
    """The notes are printed even if no profile comes of the facts, since they may say why."""
    from v4l2_mock.importing.drafting.commented_yaml import as_yaml
    from v4l2_mock.importing.drafting.profile import draft_profile
    from v4l2_mock.profile import document

    try:
        text = as_yaml(draft_profile(facts, description)).encode()
        if len(text) > document.MOST_BYTES:
            raise ValueError(f"its profile would be over the size limit of {document.MOST_BYTES >> 10} KiB")
    finally:
        for note in facts.notes:
            warn(note)
    click.echo(text, nl=False)


@click.command("import")
@click.argument("dump", type=click.File("rb"))
def import_dump(dump: BinaryIO) -> None:
    """Print a profile from pasted v4l2-ctl or media-ctl output.

    DUMP is a file, or - for standard input. Guesses are marked in the profile, and what cannot be
    emulated is listed on standard error.
    """
    from v4l2_mock.importing.dumps.dump import read_dump

    try:
        _print_profile(read_dump(dump.read(MOST_BYTES + 1)), "Imported from a dump")
    except (OSError, ValueError) as error:
        raise _failure(f"import {dump.name}", error) from None


@click.command()
@click.argument("node", metavar="/dev/NODE")
@click.option(
    "--switch-inputs",
    is_flag=True,
    help="Select each input or output in turn, to ask about it, and then restore the first.",
)
def clone(node: str, switch_inputs: bool) -> None:
    """Print the profile of a real device.

    That includes its sub-devices and media graph. Without --switch-inputs, nothing on it changes.
    """
    from v4l2_mock.importing.live.device import query_device

    try:
        _print_profile(query_device(node, switch_inputs=switch_inputs), "Cloned from a device")
    except (OSError, ValueError) as error:
        raise _failure(f"clone {node}", error) from None
