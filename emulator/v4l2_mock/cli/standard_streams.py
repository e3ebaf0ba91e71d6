"""Standard output and error that never lose text unnoticed, whichever command writes to them."""

import io
from typing import TYPE_CHECKING, TextIO

from v4l2_mock.cli.failures import Failure
from v4l2_mock.output.descriptors import write_all

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class ErrorStream(io.FileIO):
    """It has nowhere to report its own failure. So the work goes on, and the exit status is left to tell."""

    failure: OSError | None = None

    def write(self, data: "ReadableBuffer", /) -> int:
        view = memoryview(data)
        if not self.failure:  # what came after a gap could pass for the whole
            try:
                write_all(self.fileno(), view)
            except OSError as error:
                self.failure = error
        return view.nbytes


class OutputStream(ErrorStream):
    """Its failure ends the command. It is no OSError, which a command would take for a failure of its own work."""

    def write(self, data: "ReadableBuffer", /) -> int:
        size = super().write(data)
        if size and self.failure:
            raise Failure(f"cannot write to standard output: {self.failure.strerror}")
        return size


def as_text(stream: io.FileIO, like: TextIO) -> TextIO:
    return io.TextIOWrapper(stream, like.encoding, like.errors, line_buffering=True)
