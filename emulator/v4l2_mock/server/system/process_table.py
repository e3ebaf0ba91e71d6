"""What /proc says of other processes."""

import contextlib
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_CAP_SETUID = 7
_PF_EXITING = 0x4
_LONGEST_EXEC = 1.0  # seconds
_LARGEST_ENVIRONMENT = 6 << 20  # bytes, the most that exec accepts


class Process(NamedTuple):
    pid: int
    parent: int
    started: int  # clock ticks since the machine's start
    exiting: bool  # and not yet a zombie
    ended: bool  # and not yet reaped
    loading: bool  # exec has given it new memory, and has not yet filled it
    environment_size: int
    busy: bool  # the thread runs, or waits for a processor or a disk
    cpu_time: int  # nanoseconds, of all its threads


def all_pids() -> set[int]:
    return {int(name) for name in os.listdir("/proc") if name.isdecimal()}


def find(pid: int) -> Process | None:
    try:
        after_name = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2]
    except OSError:
        return None
    field = dict(enumerate(after_name.split(), start=3))  # numbered as in proc(5)
    return Process(
        pid,
        parent=int(field[4]),
        started=int(field[22]),
        exiting=bool(int(field[9]) & _PF_EXITING) and field[3] not in b"ZX",
        ended=field[3] in b"ZX" and int(field[20]) <= 1,  # other threads can outlive the first
        loading=int(field[23]) > 0 and int(field[26]) == 0,
        environment_size=int(field[51]) - int(field[50]),
        busy=field[3] in b"RD",
        cpu_time=(int(field[14]) + int(field[15])) * 10**9 // os.sysconf("SC_CLK_TCK"),
    )


def threads_of(pid: int) -> list[int]:
    """Return the IDs of a process's threads, or none if it has gone."""
    try:
        return [int(name) for name in os.listdir(f"/proc/{pid}/task")]
    except OSError:
        return []


def has_ended(pid: int) -> bool:
    process = find(pid)
    return not process or process.ended


def is_exiting(pid: int) -> bool:
    process = find(pid)
    return process is not None and process.exiting


def lineage(pid: int) -> Iterator[Process]:
    """Yield the process, its parent, and so on."""
    while process := find(pid):
        yield process
        pid = process.parent


def may_change_user() -> bool:
    """Return whether this process, and so one that it starts, can become another user."""
    permitted = Path("/proc/self/status").read_bytes().rpartition(b"\nCapPrm:")[2].split()[0]
    return bool(int(permitted, 16) >> _CAP_SETUID & 1)


def environment_of(pid: int) -> bytes:
    """Return the variables that a process's program started with; nothing if it has gone, or they are not ours."""
    deadline = time.monotonic() + _LONGEST_EXEC
    with contextlib.suppress(OSError):
        while time.monotonic() < deadline:
            if variables := _read_environment(pid):
                return variables
            process = find(pid)
            if not process or not (process.loading or process.environment_size):
                break
            time.sleep(0.001)  # they read as empty in the middle of an exec
    return b""


def _read_environment(pid: int) -> bytes:
    path = Path(f"/proc/{pid}/environ")
    try:
        return _read_at_once(path)
    except PermissionError:
        if not may_change_user():
            raise
    with _reading_as_owner_of(path):
        return _read_at_once(path)


def _read_at_once(path: Path) -> bytes:
    """Read the variables in one call, since an exec between two reads would cut them short."""
    with path.open("rb", buffering=0) as file:
        return file.read(_LARGEST_ENVIRONMENT)


@contextlib.contextmanager
def _reading_as_owner_of(path: Path) -> Iterator[None]:
    """Access files as the path's owner, since a container's root lacks the CAP_SYS_PTRACE to read its variables.

    These calls change the calling thread alone, but for the mark "dumpable", which the kernel clears at each.
    """
    import ctypes

    get_dumpable, set_dumpable = 3, 4
    libc, owner = ctypes.CDLL(None), path.stat()
    dumpable = libc.prctl(get_dumpable)
    group, user = libc.setfsgid(owner.st_gid), libc.setfsuid(owner.st_uid)
    try:
        yield
    finally:
        libc.setfsuid(user)
        libc.setfsgid(group)
        libc.prctl(set_dumpable, ctypes.c_ulong(dumpable))
