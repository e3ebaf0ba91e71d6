"""Writing to a descriptor with no buffer between, so that a failure shows at once and not at exit."""

import contextlib
import os
import select


def write_all(descriptor: int, data: bytes | memoryview) -> None:
    rest = memoryview(data)
    while rest:
        try:
            rest = rest[os.write(descriptor, rest) :]
        except BlockingIOError:  # whoever shares the pipe or the terminal has made it non-blocking
            poller = select.poll()
            poller.register(descriptor, select.POLLOUT)
            poller.poll()


def standard_stream_at(path: str) -> int | None:
    """Return the descriptor of standard output or error, if the path leads to the same file, as /dev/stdout does."""
    for descriptor in (1, 2):
        with contextlib.suppress(OSError):
            if os.path.samestat(os.stat(path), os.fstat(descriptor)):
                return descriptor
    return None
