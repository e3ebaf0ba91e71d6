"""Telling a signal that was sent to `run` alone from one that its whole process group got, the command included.

The kernel does not say which it was. So a witness waits in the group with every signal blocked, and is asked whether
the same sender has signalled it too.
"""

import contextlib
import os
import signal
import socket
import struct
from pathlib import Path
from typing import NoReturn

_PROCESS_NAME = b"signal-witness"
_QUESTION = struct.Struct("=iif")  # the signal, its sender, and the seconds to wait for it
_GROUP_DELAY = 0.05  # `timeout` signals its child and then the group, and a service manager one process after another


class SignalWitness:
    def __init__(self) -> None:
        """Fork the witness. Block the signals first, and fork the command: it then has all that the witness gets."""
        self._line, far_end = socket.socketpair()
        self._pid = os.fork()
        if not self._pid:
            _run_witness(far_end)
        far_end.close()

    def reached_group(self, received: signal.struct_siginfo) -> bool:
        number, sender = received.si_signo, received.si_pid
        if number >= signal.SIGRTMIN:  # these queue, so the witness has as many as this process
            return self._has_got(number, sender, 0)
        if not self._has_got(number, sender, _GROUP_DELAY):
            return False
        while signal.sigtimedwait({number}, 0):  # the command alone would have had the two merged
            self._has_got(number, sender, 0)
        return True

    def _has_got(self, number: int, sender: int, seconds: float) -> bool:
        with contextlib.suppress(OSError):
            self._wake()
            self._line.send(_QUESTION.pack(number, sender, seconds))
            return self._line.recv(1) == b"\1"
        return False

    def _wake(self) -> None:
        if os.waitid(os.P_PID, self._pid, os.WSTOPPED | os.WNOHANG):
            os.kill(self._pid, signal.SIGCONT)

    def close(self) -> None:
        self._line.close()
        with contextlib.suppress(ChildProcessError):
            self._wake()
        with contextlib.suppress(ChildProcessError):
            os.waitpid(self._pid, 0)


def _run_witness(line: socket.socket) -> NoReturn:
    try:
        signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
        for descriptor in set(map(int, os.listdir("/proc/self/fd"))) - {line.fileno()}:
            with contextlib.suppress(OSError):  # the listing's own is closed already
                os.close(descriptor)
        with contextlib.suppress(OSError):
            _rename_process()
        while question := line.recv(_QUESTION.size):
            number, sender, seconds = _QUESTION.unpack(question)
            got = signal.sigtimedwait({number}, seconds)
            line.send(b"\1" if got and got.si_pid == sender else b"\0")
    finally:
        os._exit(0)


def _rename_process() -> None:
    """Drop v4l2-mock's name, or `pkill v4l2-mock` would reach the witness too, and the command would miss it."""
    Path("/proc/self/comm").write_bytes(_PROCESS_NAME)
    start, end = map(int, Path("/proc/self/stat").read_bytes().split()[47:49])  # of the arguments
    with open("/proc/self/mem", "r+b", buffering=0) as memory:
        os.pwrite(memory.fileno(), _PROCESS_NAME.ljust(end - start, b"\0"), start)
