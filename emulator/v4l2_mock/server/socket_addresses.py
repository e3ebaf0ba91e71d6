"""Addresses for Unix sockets at paths of any length."""

import contextlib
import os
from collections.abc import Iterator


@contextlib.contextmanager
def address_of(path: str | os.PathLike[str]) -> Iterator[str]:
    """Name a socket through its folder's descriptor: an address holds 107 bytes, and everyone can read it in /proc."""
    parent, name = os.path.split(path)
    folder = os.open(parent or ".", os.O_PATH | os.O_CLOEXEC)
    try:
        yield f"/proc/self/fd/{folder}/{name}"
    finally:
        os.close(folder)
