"""Starting with standard input, output or error closed.

The next file to be opened would take the closed one's number, and with it whatever is written there.
"""

import contextlib
import os
import sys
from collections.abc import Iterator


def _fill_gaps() -> list[int]:
    """The stand-ins close at exec, so a command finds closed what was closed."""
    stand_ins = []
    while (descriptor := os.open(os.devnull, os.O_RDWR | os.O_CLOEXEC)) <= 2:
        stand_ins.append(descriptor)
    os.close(descriptor)
    return stand_ins


def reserve() -> None:
    """For a process of ours, before it opens anything. Python has None for a closed stream, which few expect."""
    for descriptor in _fill_gaps():
        name, mode = (("stdin", "r"), ("stdout", "w"), ("stderr", "w"))[descriptor]
        setattr(sys, name, os.fdopen(descriptor, mode, errors="backslashreplace", closefd=False))


@contextlib.contextmanager
def avoided() -> Iterator[None]:
    """For the user's process: what is opened in the block gets a higher number, and the gaps are left as they were."""
    stand_ins = _fill_gaps()
    try:
        yield
    finally:
        for descriptor in stand_ins:
            os.close(descriptor)
