"""Standard output and error that never lose text unnoticed, whichever command writes to them."""

import contextlib
import io
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, TextIO

import click

from v4l2_mock.cli.failures import Failure
from v4l2_mock.user_files.descriptors import write_all

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class _ErrorStream(io.FileIO):
    """Standard error, which has nowhere to report its own failure. The work goes on, and the exit status tells."""

    failure: OSError | None = None

    def write(self, data: "ReadableBuffer", /) -> int:
        view = memoryview(data)
        if not self.failure:  # what came after a gap could pass for the whole
            try:
                write_all(self.fileno(), view)
            except OSError as error:
                self.failure = error
        return view.nbytes


class _OutputStream(_ErrorStream):
    """Standard output, whose failure ends the command. An OSError would pass for a failure of the command's work."""

    def write(self, data: "ReadableBuffer", /) -> int:
        size = super().write(data)
        if size and self.failure:
            raise Failure(f"cannot write to standard output: {self.failure.strerror}")
        return size


def _as_text(stream: io.FileIO, like: TextIO) -> TextIO:
    return io.TextIOWrapper(stream, like.encoding, like.errors, line_buffering=True)


@contextlib.contextmanager
def checked() -> Iterator[None]:
    """Check the writes of a whole command, which then does not exit 0 if any of its text was lost."""
    errors = _ErrorStream(2, "w", closefd=False)
    sys.stderr = _as_text(errors, like=sys.stderr)
    sys.stdout = _as_text(_OutputStream(1, "w", closefd=False), like=sys.stdout)
    try:
        yield
    except SystemExit as ending:
        sys.exit(ending.code or (1 if errors.failure else 0))


def warn(message: str) -> None:
    click.echo(f"v4l2-mock: {message}", err=True)
