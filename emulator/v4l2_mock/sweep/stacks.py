"""The stack of a native crash, from the addresses and the memory map that the client's crash_note.c has noted."""

import contextlib
import os
import re
import subprocess
from collections.abc import Sequence
from functools import cache
from itertools import takewhile
from typing import NamedTuple

_MAPPING = re.compile(r"([0-9a-f]+)-([0-9a-f]+) \S{4} ([0-9a-f]+) \S+ \d+ +(/.*)")
_ADDRESS = re.compile(r"at ([0-9a-f]{16})")
_NOT_THE_PROGRAMS = re.compile(r"(libc|libpthread|libstdc\+\+|libgcc_s|lib\w+san|ld|ld-linux|libv4l2-mock)[-.]")
_ET_EXEC = b"\x02\x00"
_MOST_FRAMES = 8


class Stack(NamedTuple):
    frames: list[str]  # the innermost first
    place: str  # the innermost that is not in libc or its like


class _Frame(NamedTuple):
    file: str
    address: int
    start: int  # of the file in memory

    @property
    def is_the_programs(self) -> bool:
        return not _NOT_THE_PROGRAMS.match(os.path.basename(self.file))


def read_stack(notes: Sequence[str]) -> Stack | None:
    """Return the stack of the first crash in the notes: the program's own frames, and the one that they have called."""
    frames = _frames(notes)
    first = next((place for place, frame in enumerate(frames) if frame.is_the_programs), None)
    if first is None:
        lines = [line for frame in frames for line in _describe(frame)]
        return Stack(lines[:_MOST_FRAMES], lines[0]) if lines else None
    own = [line for frame in takewhile(lambda each: each.is_the_programs, frames[first:]) for line in _describe(frame)]
    called = _describe(frames[first - 1])[-1:] if first else []
    return Stack([*called, *own][:_MOST_FRAMES], own[0])


def _frames(notes: Sequence[str]) -> list[_Frame]:
    mappings: list[tuple[range, str, int]] = []
    addresses: list[int] = []
    start = 0
    for line in notes:
        if found := _ADDRESS.fullmatch(line):
            addresses.append(int(found[1], 16))
        elif addresses:
            break
        elif found := _MAPPING.fullmatch(line):
            low, high, offset = (int(number, 16) for number in found.groups()[:3])
            start = start if offset else low
            mappings.append((range(low, high), found[4], start))
    return [_Frame(file, each, start) for each in addresses for span, file, start in mappings if each in span]


def _describe(frame: _Frame) -> list[str]:
    is_fixed = False
    with contextlib.suppress(OSError), open(frame.file, "rb") as program:
        is_fixed = program.read(18)[16:] == _ET_EXEC
    return _look_up(frame.file, frame.address if is_fixed else frame.address - frame.start)


@cache
def _look_up(file: str, address: int) -> list[str]:
    """Return the function and line at an address, and those into which it was inlined, as far as binutils can tell."""
    answer = []
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        command = ["addr2line", "--functions", "--inlines", "--demangle", "--basenames", "-e", file, hex(address)]
        local = os.environ | {"DEBUGINFOD_URLS": ""}
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=60, env=local)
        answer = done.stdout.splitlines()
    lines, offset = [], f"{os.path.basename(file)}+{address:#x}"
    for function, line in zip(answer[::2], answer[1::2], strict=False):
        place = line.partition(" (")[0] if re.search(r":[1-9]", line) else offset
        lines.append(place if function == "??" else f"{function} ({place})")
    return lines or [offset]
