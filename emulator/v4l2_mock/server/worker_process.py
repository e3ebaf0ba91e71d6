"""Starting and ending the frame worker. This imports little, so that the worker can start while the server does."""

import contextlib
import os
import signal
import socket
import sys
import threading

from v4l2_mock.server.runtime_folders import ROOT_VARIABLE


class WorkerProcess:
    """It starts when it is first needed, and again after it has died."""

    def __init__(self, *, with_output: bool = True) -> None:
        """It inherits the files that the server was given, since frames may be saved to one of them."""
        self._silenced = (0,) if with_output else (0, 1)
        self._running: tuple[int, socket.socket] | None = None
        self._connecting = threading.Lock()  # profiles are checked in another thread

    def start(self) -> None:
        ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        # A standard stream that was closed would be given to a socket or a buffer, and a library may write to it.
        silenced = {*self._silenced, *(stream for stream in (1, 2) if not os.get_inheritable(stream))}
        with theirs, contextlib.ExitStack() as on_failure:
            on_failure.callback(ours.close)
            theirs.set_inheritable(True)
            pid = os.posix_spawn(
                sys.executable,
                [sys.executable, "-P", "-m", "v4l2_mock.worker.main", str(theirs.fileno())],
                _environment(),
                file_actions=[(os.POSIX_SPAWN_OPEN, each, os.devnull, os.O_RDWR, 0) for each in silenced],
                setpgroup=0,
                # A signal to the whole service is the server's to act on, which first has the last frames saved.
                setsigmask={signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGTTOU},
            )
            on_failure.pop_all()
        self._running = pid, ours

    def connect(self) -> socket.socket:
        """A new line to it."""
        ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        with theirs, self._connecting, contextlib.ExitStack() as on_failure:
            on_failure.callback(ours.close)
            if not self._hand_over(theirs):
                self.end()
                self.start()
                self._hand_over(theirs)
            on_failure.pop_all()
        return ours

    def _hand_over(self, line: socket.socket) -> bool:
        try:
            return bool(self._running and socket.send_fds(self._running[1], [b"+"], [line.fileno()]))
        except ConnectionError:
            return False

    def end(self) -> None:
        if self._running:
            (pid, end), self._running = self._running, None
            end.close()
            with contextlib.suppress(ProcessLookupError, ChildProcessError):
                if not os.waitpid(pid, os.WNOHANG)[0]:
                    os.kill(pid, signal.SIGKILL)
                    os.waitpid(pid, 0)


def _environment() -> dict[str, str]:
    inherited = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
    return inherited | {
        ROOT_VARIABLE: "",
        "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
        "OPENBLAS_NUM_THREADS": "1",  # numpy would start a thread for each processor, and none is used
    }
