"""Addresses for Unix sockets at paths of any length."""

import contextlib
import os
from collections.abc import Iterator


@contextlib.contextmanager
def address_of(path: str | os.PathLike[str]) -> Iterator[str]:
    """The folder is named through a descriptor: an address holds 107 bytes, and /proc/net/unix shows it to everyone."""
    parent, name = os.path.split(path)
    folder = os.open(parent or ".", os.O_PATH | os.O_CLOEXEC)
    try:
        yield f"/proc/self/fd/{folder}/{name}"
    finally:
        os.close(folder)
