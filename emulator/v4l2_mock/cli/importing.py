"""`v4l2-mock import` and `clone`."""

import errno
from collections.abc import Callable
from typing import TYPE_CHECKING

import click

from v4l2_mock.cli import completion
from v4l2_mock.cli.failures import BadInput, Failure
from v4l2_mock.cli.standard_streams import warn

if TYPE_CHECKING:
    from v4l2_mock.importing.device_info import DeviceInfo, ImportNotes

_BAD_PATH = (errno.ENOENT, errno.ENOTDIR, errno.ELOOP, errno.ENAMETOOLONG)


def _failure(action: str, error: OSError | ValueError) -> Failure:
    """Return BadInput if the input names nothing or the wrong thing, and not for a busy or forbidden device."""
    if isinstance(error, OSError):
        return (BadInput if error.errno in _BAD_PATH else Failure)(f"cannot {action}: {error.strerror}")
    return BadInput(f"cannot {action}: {error}")


def _print_profiles(
    find_devices: Callable[["ImportNotes"], list["DeviceInfo"]], description: str, action: str, *, keep_numbers: bool
) -> None:
    """Print the devices' profiles. Print the notes even if there is no profile, since they may say why."""
    from v4l2_mock.importing.device_info import ImportNotes
    from v4l2_mock.importing.drafting.profile import draft_profiles

    notes = ImportNotes()
    try:
        text = draft_profiles(find_devices(notes), description, keep_numbers=keep_numbers)
    except (OSError, ValueError) as error:
        raise _failure(action, error) from None
    finally:
        for note in notes:
            warn(note)
    click.echo(text.encode(), nl=False)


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
    understood or cannot be emulated is listed on standard error.

    \b
    Try: v4l2-ctl --all -L --list-formats-ext | v4l2-mock import - > mine.yaml
    """
    from v4l2_mock.importing.dumps.parse import parse_dump
    from v4l2_mock.importing.dumps.pasted_text import MOST_BYTES
    from v4l2_mock.user_files.input_file import open_input

    def read(notes: "ImportNotes") -> list["DeviceInfo"]:
        with click.open_file("-", "rb") if dump == "-" else open_input(dump) as file:
            return parse_dump(file.read(MOST_BYTES + 1), notes)

    _print_profiles(
        read, "Imported from a dump", f"import {'<stdin>' if dump == '-' else dump}", keep_numbers=keep_numbers
    )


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
    from v4l2_mock.importing.live.device import query_device

    def ask(notes: "ImportNotes") -> list["DeviceInfo"]:
        return [query_device(node, notes, switch_inputs=switch_inputs)]

    _print_profiles(ask, "Cloned from a device", f"clone {node}", keep_numbers=keep_numbers)
