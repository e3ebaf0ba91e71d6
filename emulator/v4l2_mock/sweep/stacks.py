"""The stack of a native crash, from the addresses and the memory map that the client's crash_note.c has noted."""

import contextlib
import os
import re
import subprocess
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

_MAPPING = re.compile(r"([0-9a-f]+)-([0-9a-f]+) \S{4} ([0-9a-f]+) \S+ \d+ +(/.*)")
_ADDRESS = re.compile(r"at ([0-9a-f]{16})")
_NOT_THE_PROGRAMS = re.compile(r"(libc|libpthread|libstdc\+\+|libgcc_s|lib\w+san|ld|ld-linux|libv4l2-mock)[-.]")
_ET_EXEC = b"\x02\x00"
_MOST_FRAMES = 8


class Stack(NamedTuple):
    frames: list[str]  # the innermost first
    place: str  # the innermost that is not in libc or its like


def read_stack(notes: Sequence[str]) -> Stack | None:
    """Return the stack of the first crash in the notes."""
    starts: dict[str, int] = {}
    mappings: list[tuple[range, str]] = []
    addresses: list[int] = []
    for line in notes:
        if found := _ADDRESS.fullmatch(line):
            addresses.append(int(found[1], 16))
        elif addresses:
            break
        elif found := _MAPPING.fullmatch(line):
            mappings.append((range(int(found[1], 16), int(found[2], 16)), found[4]))
            starts.setdefault(found[4], int(found[1], 16) - int(found[3], 16))
    frames = [(file, each) for each in addresses for span, file in mappings if each in span]
    own = [frame for frame in frames if not _NOT_THE_PROGRAMS.match(os.path.basename(frame[0]))]
    first = max(frames.index(own[0]) - 1, 0) if own else 0  # one more says what it has called
    last = frames.index(own[-1], first) if own else len(frames)
    shown = frames[first : last + 1][:_MOST_FRAMES]
    lines = [_describe(file, address, starts[file]) for file, address in shown]
    return Stack(lines, lines[shown.index(own[0]) if own else 0]) if shown else None


def _describe(file: str, address: int, start: int) -> str:
    with contextlib.suppress(OSError), open(file, "rb") as program:
        start = 0 if program.read(18)[16:] == _ET_EXEC else start  # its addresses are fixed
    return _look_up(file, address - start)


@cache
def _look_up(file: str, address: int) -> str:
    """Return the function and the line at an address, as far as binutils and the file's symbols tell."""
    function, line = "??", "??"
    with contextlib.suppress(OSError, ValueError, subprocess.SubprocessError):
        command = ["addr2line", "--functions", "--demangle", "--basenames", "-e", file, hex(address)]
        local = os.environ | {"DEBUGINFOD_URLS": ""}
        answer = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=60, env=local)
        function, line = answer.stdout.splitlines()
    place = line.partition(" (")[0] if re.search(r":[1-9]", line) else f"{os.path.basename(file)}+{address:#x}"
    return place if function == "??" else f"{function} ({place})"
