"""Reading a file that a user has named, which may be huge, endless, or a FIFO that nobody writes to."""

import contextlib
import errno
import io
import os
import select
import stat
import sys
from collections.abc import Iterator
from contextvars import ContextVar

Name = str | os.PathLike[str]

_WRITER_TIMEOUT = 5  # seconds
_CHUNK_SIZE = 1 << 20

_noted: ContextVar[list[Name]] = ContextVar("noted")


def read_input(path: Name, limit: int) -> bytes:
    """Return a file's bytes. Raise OSError, also if there are more than `limit`."""
    with open_input(path, limit) as file:
        content = io.BytesIO()
        while chunk := file.read(_CHUNK_SIZE):
            content.write(chunk)
            _check_size(path, content.tell(), limit)
        return content.getvalue()


@contextlib.contextmanager
def open_input(path: Name, limit: int = sys.maxsize) -> Iterator[io.BufferedReader]:
    """Open a file, unless its size is over `limit`. Pipes and devices have no size, so the caller counts too."""
    with open(path, "rb", opener=lambda name, flags: os.open(name, flags | os.O_NONBLOCK)) as file:
        os.set_blocking(file.fileno(), True)
        status = os.fstat(file.fileno())
        _check_size(path, status.st_size, limit)
        if stat.S_ISFIFO(status.st_mode) and not _gets_a_writer(file):
            raise OSError(errno.ENXIO, f"nothing opened this FIFO to write within {_WRITER_TIMEOUT} s", path)
        _noted.get([]).append(path)
        yield file


@contextlib.contextmanager
def noting_inputs() -> Iterator[list[Name]]:
    """Yield a list that gains each file that is opened meanwhile, such as all those that a profile extends."""
    token = _noted.set([])
    try:
        yield _noted.get()
    finally:
        _noted.reset(token)


def _check_size(path: Name, size: int, limit: int) -> None:
    if size > limit:
        amount = f"{limit >> 20} MiB" if limit >> 20 else f"{limit >> 10} KiB"
        raise OSError(errno.EFBIG, f"the file is over the size limit of {amount}", path)


def _gets_a_writer(fifo: io.BufferedReader) -> bool:
    """Wait for a FIFO's writer. The read waits for one that is only slow, and ends at once if there is none."""
    poller = select.poll()
    poller.register(fifo, select.POLLIN)
    return bool(poller.poll(_WRITER_TIMEOUT * 1000) or fifo.peek(1))
