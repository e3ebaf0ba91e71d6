"""Starting and ending the frame worker. This imports little, so that the worker can start while the server does."""

import contextlib
import os
import signal
import socket
import sys
import threading

from v4l2_mock.server.system.runtime_folders import ROOT_VARIABLE
from v4l2_mock.server.system.unix_sockets import has_hung_up

_SUBJECT = "the process that makes the frames"
# Nothing else sends this. SIGKILL would leave no way to tell the server's own from that of the OOM killer.
_END_SIGNAL = signal.SIGVTALRM
_TIME_TO_DIE = 1  # seconds between the closing of its first descriptor and of its last


class WorkerProcess:
    """The frame worker's process, which starts when it is first needed, and again after it has died."""

    def __init__(self, *, with_output: bool = True) -> None:
        """The worker will inherit the files that the server was given, since frames may be saved to one of them."""
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # if that is ignored, its exit status is lost
        self.failure: str | None = None  # the first failure, which stays until someone has been told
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
                # numpy would start a thread for each processor, and none is used.
                own_environment() | {"OPENBLAS_NUM_THREADS": "1"},
                file_actions=[(os.POSIX_SPAWN_OPEN, each, os.devnull, os.O_RDWR, 0) for each in silenced],
                setpgroup=0,
                # A signal to the whole service is the server's to act on, which first has the last frames saved.
                setsigmask={signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGTTOU},
                setsigdef={_END_SIGNAL},
            )
            on_failure.pop_all()
        self._running = pid, ours

    def connect(self) -> socket.socket:
        """Return a new connection to the worker, which is started if need be."""
        ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        with theirs, self._connecting, contextlib.ExitStack() as on_failure:
            on_failure.callback(ours.close)
            if not self._hand_over(theirs):
                self.end()
                try:
                    self.start()
                except OSError as error:
                    self.note_failure(f"{_SUBJECT} could not start: {error.strerror}")
                    raise
                self._hand_over(theirs)
            on_failure.pop_all()
        return ours

    def _hand_over(self, connection: socket.socket) -> bool:
        try:
            return bool(self._running and socket.send_fds(self._running[1], [b"+"], [connection.fileno()]))
        except ConnectionError:
            return False

    def note_failure(self, cause: str) -> None:
        self.failure = self.failure or cause

    def explain_broken_connection(self) -> str:
        """Note a failure, and return its cause."""
        if self.failure:
            return f"{_SUBJECT} has failed"
        self.notice_death(_TIME_TO_DIE)
        self.failure = self.failure or f"{_SUBJECT} has dropped a connection"
        return self.failure

    def notice_death(self, seconds: float = 0) -> None:
        """Set `failure` if the worker has died, or does so within that time."""
        with self._connecting:
            if self._running and has_hung_up(self._running[1].fileno(), seconds):
                self.end()

    def end(self) -> None:
        """End the worker. If it had already ended, or begun to, that is a failure."""
        if not self._running:
            return
        (pid, end), self._running = self._running, None
        with end:
            os.kill(pid, _END_SIGNAL)
            os.kill(pid, signal.SIGCONT)
            status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        if status >= 0:
            self.note_failure(f"{_SUBJECT} has died, with exit status {status}")
        elif status != -_END_SIGNAL:
            hint = ", as when memory runs out" if status == -signal.SIGKILL else ""
            self.note_failure(f"{_SUBJECT} has died of signal {-status} ({signal.strsignal(-status)}){hint}")


def own_environment() -> dict[str, str]:
    """Return the environment for another process of v4l2-mock, which finds the same modules and sees no devices."""
    inherited = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
    return inherited | {ROOT_VARIABLE: "", "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
