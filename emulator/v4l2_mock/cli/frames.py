"""`v4l2-mock frames`."""

import gc
import os
import sys

import click

from v4l2_mock.cli import completion
from v4l2_mock.cli.failures import BadInput


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True, shell_complete=completion.files)
@click.option("--source", metavar="N", help="The camera that must have made them: its `source` in `ctl status`.")
@click.option(
    "--allow", metavar="KIND", multiple=True, help="A kind of problem that is meant, such as lost. Repeatable."
)
def frames(files: tuple[str, ...], source: str | None, allow: tuple[str, ...]) -> None:
    """Check the frames that a program captured and saved.

    They must show the default picture: colour bars with a frame number. Each FILE is an image, a video or a folder of
    them, and all are one sequence. Raw frames must be converted first.

    Lost, repeated or reordered frames, another camera's frames, shear from a wrong stride, swapped colours, a wrong
    range and damage are named, and the exit status is then 1.

    \b
    Try: v4l2-mock frames out/*.png
    """
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy would start a thread for each core, and none is used
    from v4l2_mock.pictures.checking.check import judge_frames
    from v4l2_mock.sweep import flaws

    gc.freeze()
    gc.enable()  # a video may be long
    try:
        wanted = int(source) if source and source.isdecimal() else source
        stamps, problems = judge_frames(files, source=wanted, allow=allow)
    except OSError as error:
        raise BadInput(f"cannot open {error.filename or 'a file'}: {error.strerror}") from None
    except ValueError as error:
        raise BadInput(str(error)) from None
    for problem in problems:
        click.echo(click.format_filename(str(problem)))
    if problems:
        flaws.tell_a_sweep(problems)
        sys.exit(1)
    if not stamps:
        click.echo("no frame has a number, and only what is allowed is wrong")
        return
    first, last = stamps[0], stamps[-1]
    of_source = f" of source {first.source}" if first.source else ""
    if len(stamps) == 1:
        click.echo(f"1 good frame{of_source}, number {first.number}")
    else:
        click.echo(f"{len(stamps)} good frames{of_source}, from number {first.number} to {last.number}")
