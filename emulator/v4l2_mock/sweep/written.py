"""The files that a run has written and the addresses that it has bound, as the client's write_note.c tells them."""

import contextlib
import os
import socket
import stat
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from v4l2_mock.server.system.runtime_folders import JOB_VARIABLE, ROOT_VARIABLE
from v4l2_mock.sweep.flaws import without_numbers

_NOTE = struct.Struct("=iiqII")
_OPEN, _RENAME, _BIND = range(3)
_LARGEST_SEARCHED = 64 << 20  # bytes


class WrittenFile(NamedTuple):
    path: str
    status: os.stat_result  # at the end of the run
    start: int  # of what the run wrote
    is_new: bool  # the run made it, where there was none

    @property
    def series(self) -> str:
        """What the names of a recording's files have in common."""
        return without_numbers(self.path)

    def remove_if_unchanged(self) -> None:
        with contextlib.suppress(OSError):
            now = os.lstat(self.path)
            if os.path.samestat(now, self.status) and now.st_mtime_ns == self.status.st_mtime_ns:
                os.unlink(self.path)


@dataclass
class Writes:
    files: list[WrittenFile] = field(default_factory=list)  # in the order of their last opening
    claims: list[str] = field(default_factory=list)  # every path and address, even if the run only locked it


class _Note(NamedTuple):
    kind: int
    flags: int
    old_size: int
    name: str


class WriteLog:
    """The file in a server's root in which processes note what they are about to write."""

    def __init__(self, root: Path, *, is_out_of_turn: bool = False) -> None:
        """Start the log. A run that is out of turn stops just before its first write."""
        self._path = root / "written"
        (root / "out-of-turn").unlink(missing_ok=True)
        if is_out_of_turn:
            (root / "out-of-turn").touch()
        self._path.write_bytes(b"")
        self._path.chmod(0o666)  # a program may become another user
        self._began = self._path.stat().st_mtime_ns

    @property
    def is_empty(self) -> bool:
        return not self._path.stat().st_size

    def read(self) -> Writes:
        by_name: dict[str, list[_Note]] = {}
        for note in self._notes():
            by_name[note.name] = [*by_name.pop(note.name, ()), note]
        files = (self._written_file(notes) for notes in by_name.values() if notes[0].kind != _BIND)
        return Writes(list(filter(None, files)), list(by_name))

    def _notes(self) -> Iterator[_Note]:
        with self._path.open("rb") as log:
            while len(header := log.read(_NOTE.size)) == _NOTE.size:
                kind, flags, old_size, folder_length, name_length = _NOTE.unpack(header)
                folder, raw = os.fsdecode(log.read(folder_length)), log.read(name_length)
                if name := _address(folder, raw) if kind == _BIND else _path(folder, raw):
                    yield _Note(kind, flags, old_size, name)

    def _written_file(self, notes: list[_Note]) -> WrittenFile | None:
        first = notes[0]
        try:
            status = os.stat(first.name)
        except OSError:
            return None
        is_fresh = status.st_mtime_ns >= self._began
        was_emptied = any(note.kind == _OPEN and (note.flags & os.O_TRUNC or note.old_size < 0) for note in notes)
        if not stat.S_ISREG(status.st_mode) or not (is_fresh or was_emptied):
            return None
        only_appends = all(note.flags & os.O_APPEND for note in notes) and not was_emptied
        is_new = first.kind == _OPEN and first.old_size < 0 and is_fresh  # a moved file keeps its time
        return WrittenFile(first.name, status, first.old_size if only_appends else 0, is_new)


def _path(folder: str, name: bytes) -> str | None:
    """Return a real path, unless it is /dev/stdout or its like, which would mean this process's own."""
    path = os.path.normpath(os.path.join(folder, os.fsdecode(name)))
    is_special = path.startswith(("/dev/", "/proc/", "/sys/")) and not path.startswith("/dev/shm/")
    return None if is_special else os.path.realpath(os.path.join(folder, os.fsdecode(name)))


def _address(folder: str, address: bytes) -> str | None:
    family, rest = int.from_bytes(address[:2], "little"), address[2:]
    if family in (socket.AF_INET, socket.AF_INET6) and (port := int.from_bytes(rest[:2])):
        return f"port {port}"
    if family != socket.AF_UNIX or not rest:
        return None
    return _path(folder, rest.partition(b"\0")[0]) if rest[0] else "socket @" + os.fsdecode(rest.strip(b"\0"))


def first_shared(one: Writes, other: Writes, command: Sequence[str]) -> str | None:
    """Return a file or an address that two runs with different job numbers would share.

    A number that is not the job's may be a count or the time of day, and so the same in runs that go side by side.
    """
    likeness = str if _uses_job_number(command) else without_numbers
    claimed = set(map(likeness, other.claims))
    return next((name for name in one.claims if likeness(name) in claimed), None)


def _uses_job_number(command: Sequence[str]) -> bool:
    """Whether the command, or a file that it names, has a variable that differs between runs."""
    text = " ".join(command)
    files = (word.strip("'\";&|()") for word in (*command, *text.split()))
    marks = (JOB_VARIABLE.encode(), ROOT_VARIABLE.encode())
    return any(mark in content for content in (os.fsencode(text), *map(_content, files)) for mark in marks)


def _content(path: str) -> bytes:
    with contextlib.suppress(OSError, ValueError):
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return file.read(_LARGEST_SEARCHED)
    return b""
