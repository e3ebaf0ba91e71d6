"""Starting programs on a background server's devices, and killing them with all that they have started."""

import contextlib
import os
import signal
import subprocess
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from v4l2_mock.doors.preload.environment import loader_for, make_program_link, preload_environment, program_link_of
from v4l2_mock.doors.syscalls.routes import ExecRoute, route_of
from v4l2_mock.launch.background import BackgroundServer
from v4l2_mock.server.system import process_table
from v4l2_mock.server.system.private_folder import PrivateFolder
from v4l2_mock.server.system.process_table import Process

Command = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]

_LONGEST_DEATH = 10.0  # seconds; a process that waits for a dead disk never ends


class Program(NamedTuple):
    """A started program. As with subprocess alone, it is its starter's direct child, in the same process group."""

    process: "subprocess.Popen[bytes]"
    link: Path  # its own name for the preload library, by which its descendants are known
    started: int  # clock ticks since the machine's start
    route: ExecRoute


def words_of(args: Command) -> list[str]:
    return [os.fsdecode(word) for word in ([args] if isinstance(args, str | bytes | os.PathLike) else args)]


def start(server: BackgroundServer, args: Command, base: Mapping[str, str], options: Mapping[str, Any]) -> Program:
    """Start a program that sees the devices. `args` and `options` are those of subprocess.Popen."""
    link = make_program_link(server.folder, server.library)
    environment = preload_environment(base, server.folder.root, link)
    words = words_of(args)
    file = os.fsdecode(options.get("executable") or ("/bin/sh" if options.get("shell") else words[0]))
    route = route_of([file, *words[1:]], environment, options.get("cwd"))
    if route.through_loader:
        if options.get("shell"):  # Popen would give the shell the loader's name
            args = [file, "-c", *words]
        options = {**options, "shell": False, "executable": loader_for(server.folder)}
        environment = route.for_loader(environment)
    process = subprocess.Popen(args, env=environment, **options)
    found = process_table.find(process.pid)
    return Program(process, link, found.started if found else 0, route)


def kill(folder: PrivateFolder, programs: Sequence[Program]) -> None:
    """Kill the programs and their descendants, and return once they have ended."""
    if not programs:
        return
    killed: set[int] = set()
    # SIGSTOP lets a fork that has begun finish, so a child can be born after the last look.
    while newly_killed := _stop_and_kill(_family(folder, programs)) - killed:
        killed |= newly_killed
        _wait_for_end(newly_killed)
    for program in programs:
        program.process.kill()
        program.process.wait()


def _stop_and_kill(family: Iterator[int]) -> set[int]:
    """Stop all the processes before killing any, so that none starts another, or is orphaned and lost from sight."""
    stopped = set()
    try:
        for pid in family:
            if _signal(pid, signal.SIGSTOP):
                stopped.add(pid)
    finally:
        for pid in stopped:
            _signal(pid, signal.SIGKILL)
    return stopped


def _wait_for_end(pids: Iterable[int]) -> None:
    deadline = time.monotonic() + _LONGEST_DEATH
    for pid in pids:
        while not process_table.has_ended(pid) and time.monotonic() < deadline:
            time.sleep(0.001)


def _family(folder: PrivateFolder, programs: Sequence[Program]) -> Iterator[int]:
    """Yield the pids of the programs, of the processes that use their links, and of the children of either.

    Stop each before asking for the next.
    """
    links = {program.link for program in programs}
    earliest = min(program.started for program in programs)
    members = {program.process.pid for program in programs if program.process.poll() is None}
    yield from members
    seen = set(members)
    others: list[Process] = []
    while True:
        arrivals = process_table.all_pids() - seen
        seen |= arrivals
        recent = [each for each in map(process_table.find, arrivals) if each and each.started >= earliest]
        children = {each.pid for each in others + recent if each.parent in members} - members
        found = children | {each.pid for each in recent if program_link_of(folder, each.pid) in links}
        others += recent
        members |= found
        yield from found
        # A process that is exiting has lost its variables, so it may be ours.
        _wait_for_end(each.pid for each in recent if process_table.is_exiting(each.pid))
        # A process that ended before it could be looked at may have left a child, which the next round finds.
        if not found and not any(map(process_table.has_ended, arrivals)):
            return


def _signal(pid: int, number: int) -> bool:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.kill(pid, number)
        return True
    return False
