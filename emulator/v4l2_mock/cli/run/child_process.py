"""Running the user's command as env would: the same signals, terminal, descriptors and exit status."""

import contextlib
import errno
import os
import resource
import signal
import sys
from collections.abc import Mapping, Sequence
from typing import NamedTuple, NoReturn

from v4l2_mock.cli.run.group_signals import SignalWitness
from v4l2_mock.doors.preload.environment import INSTALLED_LOADER
from v4l2_mock.doors.syscalls.routes import ExecRoute

# Job control stops this process along with the command, so those signals are left alone.
_PASSED_ON = {
    signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGTERM, signal.SIGUSR1, signal.SIGUSR2,
    signal.SIGALRM, signal.SIGWINCH, signal.SIGABRT, signal.SIGCONT, *range(signal.SIGRTMIN, signal.SIGRTMAX + 1),
}  # fmt: skip


def exec_command(command: Sequence[str], environment: Mapping[str, str], route: ExecRoute) -> NoReturn:
    """exec the command, or exit 126 or 127 as a shell does."""
    for ignored_by_python in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(ignored_by_python, signal.SIG_DFL)
    try:
        if route.through_loader or route.obstacle:  # the loader says what the obstacle is, and runs it as it is
            os.execve(INSTALLED_LOADER, list(command), route.for_loader(environment))
        try:
            os.execvpe(command[0], list(command), environment)
        except OSError as error:
            if error.errno != errno.ENOEXEC:
                raise
            os.execve("/bin/sh", ["sh", "-c", 'exec "$@"', "sh", *command], environment)  # a script without #!
    except (OSError, ValueError) as error:
        print(
            f"v4l2-mock: cannot run {command[0]!r}: {getattr(error, 'strerror', error)}",
            file=sys.stderr,
            flush=True,
        )
        os._exit(127 if isinstance(error, FileNotFoundError | ValueError) else 126)


def release_stdin_and_stdout() -> None:
    """Replace our own with /dev/null, so that whoever is at their other ends sees when the command closes them."""
    nothing = os.open(os.devnull, os.O_RDWR)
    for descriptor in (0, 1):
        os.dup2(nothing, descriptor)
    os.close(nothing)


def adopt_orphans() -> None:
    """Make a descendant whose parent ends this process's child, and not init's."""
    import ctypes

    set_child_subreaper = 36
    ctypes.CDLL(None).prctl(set_child_subreaper, ctypes.c_ulong(1))


class ChildExit(NamedTuple):
    status: int  # as wait gives it
    changed_user: bool


def supervise(command: Sequence[str], environment: Mapping[str, str], route: ExecRoute) -> ChildExit:
    """Run the command to its end, and reap every other child that ends meanwhile. Signals stay blocked afterwards."""
    awaited = _PASSED_ON | {signal.SIGCHLD}
    on_child = signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, awaited)
    if not (child := os.fork()):
        signal.signal(signal.SIGCHLD, on_child)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        exec_command(command, environment, route)
    release_stdin_and_stdout()
    witness = SignalWitness()
    while True:
        received = signal.sigwaitinfo(awaited)
        if received.si_signo == signal.SIGCHLD:
            if exited := _reap_up_to(child):
                witness.close()
                return exited
        elif not witness.reached_group(received) or os.getpgid(child) != os.getpgrp():
            os.kill(child, received.si_signo)


def _reap_up_to(child: int) -> ChildExit | None:
    while ended := os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT):
        status = os.waitpid(ended.si_pid, 0)[1]
        if ended.si_pid == child:
            return ChildExit(status, changed_user=ended.si_uid != os.getuid())
    return None


def exit_as(status: int) -> NoReturn:
    sys.stderr.flush()
    if os.WIFSIGNALED(status):
        number = os.WTERMSIG(status)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(OSError):  # SIGKILL's action cannot be set
            signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {number})
        os.kill(os.getpid(), number)
        os._exit(128 + number)  # a container's first process is immune to its own signals
    os._exit(os.WEXITSTATUS(status))
