"""`v4l2-mock import` and `clone`."""

import contextlib
import errno
from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from v4l2_mock.cli import completion
from v4l2_mock.cli.failures import BadInput, Failure
from v4l2_mock.cli.standard_streams import warn

if TYPE_CHECKING:
    from v4l2_mock.importing.device_info import ImportNotes

_BAD_PATH = (errno.ENOENT, errno.ENOTDIR, errno.ELOOP, errno.ENAMETOOLONG)


@contextlib.contextmanager
def _taking_notes(action: str) -> Iterator["ImportNotes"]:
    """Yield notes, and print them even if there is no profile, since they may say why."""
    from v4l2_mock.importing.device_info import ImportNotes

    notes = ImportNotes()
    try:
        yield notes
    except OSError as error:  # a busy or forbidden device is no bad input
        raise (BadInput if error.errno in _BAD_PATH else Failure)(f"cannot {action}: {error.strerror}") from None
    except ValueError as error:
        raise BadInput(f"cannot {action}: {error}") from None
    finally:
        for note in notes:
            warn(note)


_keep_numbers = click.option(
    "--keep-numbers",
    is_flag=True,
    help="Give the nodes their original names, such as /dev/video11, and not the first free ones.",
)


@click.command("import")
@click.argument("dump", type=click.Path(exists=True, dir_okay=False, allow_dash=True))
@_keep_numbers
def import_dump(dump: str, keep_numbers: bool) -> None:
    """Print a profile made from the output of v4l2-ctl and others.

    DUMP is a text file, such as a bug report, with the output of v4l2-ctl, media-ctl -p or ffmpeg -list_formats; - is
    standard input. It may show several devices. Guesses are marked `# assumed` in the profile, and what is not
    understood, and each fact that the profile does not keep, is listed on standard error.

    \b
    Try: v4l2-ctl --all -L --list-formats-ext | v4l2-mock import - > mine.yaml
    """
    from v4l2_mock.importing.drafting.profile import draft_profiles
    from v4l2_mock.importing.dumps.parse import parse_dump
    from v4l2_mock.importing.dumps.pasted_text import MOST_BYTES
    from v4l2_mock.user_files.input_file import open_input

    with _taking_notes(f"import {'<stdin>' if dump == '-' else dump}") as notes:
        with click.open_file("-", "rb") if dump == "-" else open_input(dump) as file:
            devices = parse_dump(file.read(MOST_BYTES + 1), notes)
        text = draft_profiles(devices, "Imported from a dump", keep_numbers=keep_numbers)
    click.echo(text.encode(), nl=False)


@click.command()
@click.argument("node", metavar="/dev/NODE", shell_complete=completion.files)
@click.option(
    "--switch-inputs",
    is_flag=True,
    help="Select each input or output in turn, to ask about it, and then restore the one that was selected.",
)
@_keep_numbers
def clone(node: str, switch_inputs: bool, keep_numbers: bool) -> None:
    """Print a profile made by querying a real device.

    That includes its other nodes, sub-devices and media graph. Without --switch-inputs, nothing on it changes, and
    only the selected input's formats and timings are learnt.

    \b
    Try: v4l2-mock clone /dev/video0 > mine.yaml
    """
    from v4l2_mock.importing.drafting.profile import draft_profiles
    from v4l2_mock.importing.live.device import query_device

    with _taking_notes(f"clone {node}") as notes:
        device = query_device(node, notes, switch_inputs=switch_inputs)
        text = draft_profiles([device], "Cloned from a device", keep_numbers=keep_numbers)
    click.echo(text.encode(), nl=False)
