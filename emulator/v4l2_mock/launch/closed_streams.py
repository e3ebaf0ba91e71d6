"""Starting with standard input, output or error closed.

The next file to be opened would take the closed one's number, and with it whatever is written there.
"""

import contextlib
import os
import sys
from collections.abc import Iterator


def _fill_gaps() -> list[int]:
    """Open /dev/null in place of each closed stream, but close-on-exec, so that a command still finds it closed."""
    stand_ins = []
    while (descriptor := os.open(os.devnull, os.O_RDWR | os.O_CLOEXEC)) <= 2:
        stand_ins.append(descriptor)
    os.close(descriptor)
    return stand_ins


def reserve() -> None:
    """Fill the closed streams for good, before anything is opened. Python has None for them, which few expect."""
    for descriptor in _fill_gaps():
        name, mode = (("stdin", "r"), ("stdout", "w"), ("stderr", "w"))[descriptor]
        setattr(sys, name, os.fdopen(descriptor, mode, errors="backslashreplace", closefd=False))


@contextlib.contextmanager
def avoided() -> Iterator[None]:
    """Fill the closed streams during the block only. This suits the user's process, which must be left as it was."""
    stand_ins = _fill_gaps()
    try:
        yield
    finally:
        for descriptor in stand_ins:
            os.close(descriptor)
